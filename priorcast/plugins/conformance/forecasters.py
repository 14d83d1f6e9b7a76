"""What every forecaster must do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar, Frequency
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import SeriesRefused
from priorcast.forecasters.contract import Deferred, Fitted, Forecaster, Itemwise
from priorcast.forecasters.function import FunctionForecaster, MissingCovariate
from priorcast.forecasters.prediction import predict, predict_fitted
from priorcast.plugins.conformance.support import (
    HORIZON,
    LEVELS,
    ORIGIN,
    monthly,
    ordinary_panel,
    require,
    require_equal,
    require_same_on_a_worker,
    summary,
)

_DRAWS = 2_000
_SHORT = 12


def _shapes(model: Forecaster) -> None:
    panel = ordinary_panel()
    fitted = model.fit(panel)
    for horizon in (1, 14):
        forecast = predict_fitted(fitted, panel, horizon)
        cells = (len(panel), horizon)
        answers: list[tuple[str, Any, tuple[int, ...]]] = [
            ("mean()", forecast.mean(), cells),
            ("variance()", forecast.variance(), cells),
            ("cdf(1)", forecast.cdf(1), cells),
            ("quantile(levels)", forecast.quantile(LEVELS), (*cells, len(LEVELS))),
            ("sample(7)", forecast.sample(7), (len(panel), 7, horizon)),
            ("total()", forecast.total(), (len(panel), 1)),
            ("take([0])", forecast.take([0]), (1, horizon)),
        ]
        for call, answer, shape in answers:
            require(answer.shape == shape, f"{call} has shape {answer.shape}; it must be {shape}.")


def _sound_on(panel: Callable[[], Panel], model: Forecaster) -> None:
    items = panel()
    try:
        values = summary(model, items)
    except SeriesRefused:  # another library may refuse a short history, which fails that item alone
        longer = items.take(items.observed.sum(axis=1) > _SHORT)
        if not len(longer):
            return
        values = summary(model, longer)
    require(np.isfinite(values), "A mean or a quantile is not finite; guard your divisions.")
    require(values >= 0, "A mean or a quantile is negative; demand is not, so clip at zero.")


def _ordered_quantiles(model: Forecaster) -> None:
    forecast = predict(model, ordinary_panel(), HORIZON)
    quantiles = forecast.quantile(LEVELS)
    require(np.diff(quantiles) >= 0, "Quantiles cross; make them rise with the level.")
    require(
        forecast.cdf(quantiles) >= LEVELS - 1e-6,
        "cdf(quantile(level)) is below the level; return the smallest x whose cdf reaches it.",
    )


def _paths_and_totals(model: Forecaster) -> None:
    forecast = predict(model, ordinary_panel(), HORIZON)
    total, paths = forecast.total(), forecast.sample(_DRAWS)
    require(paths >= 0, "A sample path is negative; demand is not, so clip at zero.")
    noise = 6 * np.sqrt(total.variance()[:, 0] / _DRAWS) + 0.05 * total.mean()[:, 0] + 0.01
    for name, value in [
        ("total()", total.mean()[:, 0]),
        ("sample()", paths.sum(axis=2).mean(axis=1)),
        ("shortfall(0)", forecast.shortfall(0).sum(axis=1)),
    ]:
        require(
            np.abs(value - forecast.mean().sum(axis=1)) <= noise,
            f"{name} and mean() disagree; derive both from one distribution.",
        )


def _repeatable(model: Forecaster) -> None:
    first, second = (predict(model, ordinary_panel(), HORIZON) for _ in range(2))
    remedy = (
        "Two runs differ; give the class a `seed` field, and draw only from "
        "np.random.default_rng(s) for each s in panel.seeds(self.seed)."
    )
    require_equal(first.mean(), second.mean(), remedy)
    require_equal(first.sample(20, seed=1), second.sample(20, seed=1), remedy)


def _fits_are_separate(model: Forecaster) -> None:
    panel = ordinary_panel()
    fitted = model.fit(panel)
    before = predict_fitted(fitted, panel, HORIZON).mean()
    model.fit(replace(panel, demand=3 * panel.demand + 1))
    require_equal(
        before,
        predict_fitted(fitted, panel, HORIZON).mean(),
        "A second fit changed the first one's forecast; have fit() return a new object.",
    )


def _no_leak(model: Forecaster) -> None:
    def from_the_origin(panel: Panel) -> Floats:
        model.fit(panel)  # as a backtest's later window would
        return summary(model, panel.window(0, ORIGIN))

    panel = ordinary_panel()
    other_future = np.where(np.arange(panel.periods) >= ORIGIN, 5 * panel.demand + 40, panel.demand)
    require_equal(
        from_the_origin(panel),
        from_the_origin(replace(panel, demand=other_future)),
        "Demand after the origin changed the forecast; use only the panel that fit() is given, "
        "and keep nothing between fits.",
    )


def _on_calendar(freq: Frequency) -> Panel:
    return replace(ordinary_panel(), calendar=Calendar.starting("2021-03-01", freq))


def _with_gaps() -> Panel:
    demand = ordinary_panel().demand.copy()
    demand[0, :25] = demand[1, 3::4] = demand[2, -2:] = demand[3] = np.nan
    return monthly(demand)


CHECKS: dict[str, Callable[[Forecaster], None]] = {
    "shapes": _shapes,
    "no negative demand": partial(_sound_on, lambda: monthly([[19, 16, 12, 9, 6, 3, 1, 0, 0]])),
    "ordered quantiles": _ordered_quantiles,
    "paths and totals": _paths_and_totals,
    "repeatable": _repeatable,
    "fits are separate": _fits_are_separate,
    "no leak from the future": _no_leak,
    "one period of history": partial(_sound_on, lambda: monthly([[3], [0]])),
    "three periods of history": partial(_sound_on, lambda: monthly([[3, 0, 5]])),
    "all zeros": partial(_sound_on, lambda: monthly(np.zeros((2, 26)))),
    "unobserved periods": partial(_sound_on, _with_gaps),
    "millions": partial(_sound_on, lambda: monthly(ordinary_panel().demand * 1e5)),
    "weeks": partial(_sound_on, partial(_on_calendar, "week")),
    "quarters": partial(_sound_on, partial(_on_calendar, "quarter")),
    "travels to workers": partial(require_same_on_a_worker, summary),
}


def with_simulated_covariates(model: Any) -> Any:
    """The checks' panels have no covariates, so a function gets whichever it asks for."""
    return _Supplied(model) if isinstance(model, FunctionForecaster) and model.uses else model


@dataclass(frozen=True)
class _Supplied(Itemwise):
    model: FunctionForecaster

    def fit(self, panel: Panel) -> Fitted:
        return Deferred(self._forecast, panel)

    def _forecast(self, panel: Panel, horizon: int) -> Distribution:
        columns, names = np.arange(panel.periods + horizon), ["covariate"]
        while True:
            # Ones and twos, each in its own rhythm: they suit a switch, a price or a logarithm.
            values = {name: 1.0 + (columns % (3 + at) == 0) for at, name in enumerate(names)}
            try:
                return predict(self.model, replace(panel, covariates=values), horizon)
            except MissingCovariate as missing:
                if missing.args[0] in names:
                    raise
                names.append(missing.args[0])
