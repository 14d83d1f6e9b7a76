"""The report's forecasts: of the coming periods, and of the last ones from before them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import check_cells
from priorcast.data.panel import Panel
from priorcast.errors import collected_warnings
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.totals import Grouping, Sums

LEVELS = (0.025, 0.1, 0.9, 0.975)
FIELDS = ("mean", "low95", "low80", "high80", "high95")

_CELLS_PER_CHUNK = 250_000
_LEAST_HISTORY = 2
_Work = Callable[[Forecaster, int, Panel], Any]


@dataclass(frozen=True, eq=False)
class Forecasts:
    """`periods` is items × horizon × FIELDS and `total` items × FIELDS; NaN for a failed item.

    `families` is the history of the whole catalogue and then of each family, and `of_families`
    their forecasts: rows × (each period, then the total) × FIELDS.
    """

    periods: Floats
    total: Floats
    failures: Mapping[str, str]
    families: Panel
    of_families: Floats
    in_money: bool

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
    check_cells(len(panel) * horizon * len(FIELDS), "The forecasts", "shorten the horizon")


def forecast_ahead(
    catalogue: Catalogue, model: Forecaster, horizon: int, prices: Floats | None
) -> Forecasts:
    """With `prices`, one an item, the families' sums are in money."""
    assert catalogue.panel is not None
    learnt, panel = learn(model, catalogue.sample), catalogue.panel
    by_item = None if prices is None else dict(zip(panel.items, prices, strict=True))
    grouping = Grouping.of_families(panel, by_item)
    parts = _map(catalogue, partial(_forecasts, grouping), learnt, horizon, "Forecasting")
    values = _by_item(catalogue, [items for items, _ in parts])
    answered = panel.take([name not in catalogue.failures for name in panel.items])
    families = grouping.with_catalogue(answered, Sums.joined([sums for _, sums in parts]), LEVELS)
    failures, in_money = dict(catalogue.failures), prices is not None
    return Forecasts(values[:, :-1], values[:, -1], failures, *families, in_money)


def forecast_recent(catalogue: Catalogue, model: Forecaster, periods: int) -> RecentForecast:
    """Forecast the total of the last `periods` from what came before them."""
    # The backtest's PIT will not do: it is random where demand is zero.
    with collected_warnings():  # the backtest gave them
        learnt = learn(model, catalogue.sample.window(0, catalogue.sample.periods - periods))
        parts = _map(catalogue, _outcomes, learnt, periods, "Checking")
        return RecentForecast(periods, *_by_item(catalogue, parts).T)


def _map(
    catalogue: Catalogue, work: _Work, learnt: Forecaster, horizon: int, label: str
) -> list[Any]:
    catalogue.failures = {}
    size = chunk_size(learnt, most=_CELLS_PER_CHUNK // horizon)
    return catalogue.map(partial(work, learnt, horizon), items_per_chunk=size, label=label)


def _by_item(catalogue: Catalogue, parts: list[Floats]) -> Floats:
    """The chunks' rows, with NaN for the items that failed."""
    assert catalogue.panel is not None
    values = np.full((catalogue.size, *parts[0].shape[1:]), np.nan)
    answered = [name not in catalogue.failures for name in catalogue.panel.items]
    values[answered] = np.concatenate(parts)
    return values


def _forecasts(
    grouping: Grouping, model: Forecaster, horizon: int, panel: Panel
) -> tuple[Floats, Sums]:
    forecast = predict(model, panel, horizon)
    both = [
        np.dstack([each.mean(), each.quantile(LEVELS)]) for each in (forecast, forecast.total())
    ]
    return np.concatenate(both, axis=1), grouping.sums(panel, forecast)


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
