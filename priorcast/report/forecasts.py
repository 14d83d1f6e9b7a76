"""The report's forecasts: of the coming periods, and of the last ones from before them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import MAX_CELLS
from priorcast.data.panel import Panel
from priorcast.errors import InputError, collected_warnings
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict

LEVELS = (0.025, 0.1, 0.9, 0.975)
FIELDS = ("mean", "low95", "low80", "high80", "high95")

_CELLS_PER_CHUNK = 250_000
_LEAST_HISTORY = 2
_Work = Callable[[Forecaster, int, Panel], Floats]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """`periods` is items × horizon × FIELDS and `total` items × FIELDS; NaN for a failed item."""

    periods: Floats
    total: Floats
    failures: Mapping[str, str]

    @property
    def horizon(self) -> int:
        return self.periods.shape[1]


class RecentForecast(NamedTuple):
    """Each item's demand in the last `periods`, and the mean that was forecast for it.

    `chance` is that of so extreme a demand, on its own side. NaN means that it is not known.
    """

    periods: int
    actual: Floats
    mean: Floats
    chance: Floats


def check_size(panel: Panel, horizon: int) -> None:
    if (cells := len(panel) * horizon * len(FIELDS)) > MAX_CELLS:
        raise InputError(
            f"The forecasts would hold {cells:,} numbers, above the limit of {MAX_CELLS:,}; "
            "shorten the horizon."
        )


def forecast_ahead(catalogue: Catalogue, model: Forecaster, horizon: int) -> Forecasts:
    learnt = learn(model, catalogue.sample)
    values = _by_item(catalogue, _forecasts, learnt, horizon, "Forecasting")
    return Forecasts(values[:, :-1], values[:, -1], dict(catalogue.failures))


def forecast_recent(catalogue: Catalogue, model: Forecaster, periods: int) -> RecentForecast:
    """Forecast the total of the last `periods` from what came before them."""
    # The backtest's PIT will not do: it is random where demand is zero.
    with collected_warnings():  # the backtest gave them
        learnt = learn(model, catalogue.sample.window(0, catalogue.sample.periods - periods))
        return RecentForecast(
            periods, *_by_item(catalogue, _outcomes, learnt, periods, "Checking").T
        )


def _by_item(
    catalogue: Catalogue, work: _Work, learnt: Forecaster, horizon: int, label: str
) -> Floats:
    """`work` for every item, with NaN for those that it failed on."""
    assert catalogue.panel is not None
    size, catalogue.failures = chunk_size(learnt), {}
    parts = catalogue.map(
        partial(work, learnt, horizon),
        items_per_chunk=size and max(min(size, _CELLS_PER_CHUNK // horizon), 1),
        label=label,
    )
    values = np.full((catalogue.size, *parts[0].shape[1:]), np.nan)
    answered = [name not in catalogue.failures for name in catalogue.panel.items]
    values[answered] = np.concatenate(parts)
    return values


def _forecasts(model: Forecaster, horizon: int, panel: Panel) -> Floats:
    forecast = predict(model, panel, horizon)
    both = (forecast, forecast.total())
    return np.concatenate([np.dstack([each.mean(), each.quantile(LEVELS)]) for each in both], 1)


def _outcomes(model: Forecaster, periods: int, panel: Panel) -> Floats:
    past = panel.window(0, panel.periods - periods)
    known = past.observed.sum(axis=1) >= _LEAST_HISTORY
    if panel.stockout is not None:
        known &= ~panel.stockout[:, -periods:].any(axis=1)
    outcomes = np.full((len(panel), 3), np.nan)
    if known.any():
        total = predict(model, past.take(known), periods).total()
        actual = panel.demand[known, -periods:].sum(axis=1, keepdims=True)
        chance = np.minimum(total.cdf(actual + 0.5), 1 - total.cdf(actual - 0.5))
        outcomes[known] = np.hstack([actual, total.mean(), chance])
    return outcomes
