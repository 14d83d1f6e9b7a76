"""The same period of the last season."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.gaps import carried_forward
from priorcast.data.panel import Panel
from priorcast.distributions import NegativeBinomial
from priorcast.forecasters.baselines.flat import error_dispersion
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.known_demand import KnownDemand, exposure_from, without_first


@dataclass(frozen=True)
class SeasonalNaive(Itemwise):
    """The latest value a whole number of seasons back; failing that, the latest of all.

    The season's length is the calendar's.

    Examples
    --------
    >>> from priorcast.data import Calendar
    >>> panel = Panel([5, 9, 2, 1, 6], calendar=Calendar.starting("2024-01", "quarter"))
    >>> SeasonalNaive().fit(panel).predict(4).mean()
    array([[9., 2., 1., 6.]])
    """

    uses: ClassVar[tuple[str, ...]] = ()

    def fit(self, panel: Panel) -> _LastSeason:
        """See `Forecaster.fit`."""
        history = KnownDemand.of(panel)
        path, periods = _path(history, panel.calendar.season_length), panel.periods
        scored = without_first(history.known)
        # Errors from before a whole season was seen are the naive method's, not this one's.
        seasonal = scored & (history.known.cumsum(axis=1) > panel.calendar.season_length)
        scored = np.where(seasonal.sum(axis=1, keepdims=True) >= 3, seasonal, scored)
        dispersion = error_dispersion(history, path[:, :periods], scored)

        errors = (history.demand - path[:, :periods] * history.exposure) * scored
        squares = (errors**2).sum(axis=1)
        shared = np.clip(ratio((errors[:, 1:] * errors[:, :-1]).sum(axis=1), squares), 0, 1)
        # Short of a season, the latest value is repeated, and its own error with it.
        shared = np.maximum(shared, 0.5 * (history.count < panel.calendar.season_length))
        level = np.minimum(ratio(squares, (history.demand**2 * scored).sum(axis=1)), 1)
        # Two Poisson draws differ by at least twice a Poisson's variance.
        noise = np.maximum((1 - shared) * np.maximum(dispersion, 2.0), 1.0)
        return _LastSeason(path[:, periods:].copy(), noise, shared * level, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """See `Rolling.roll`."""
        path = _path(KnownDemand.of(panel), panel.calendar.season_length)
        return path[:, start : panel.periods] * exposure_from(panel, start)


@dataclass(frozen=True, eq=False)
class _LastSeason:
    """What neighbouring errors share is the level's change, which grows with each season."""

    rates: Floats
    dispersion: Floats
    level_variance: Floats
    panel: Panel

    def predict(self, horizon: int) -> NegativeBinomial:
        seasons_ahead, place = np.divmod(np.arange(horizon), self.rates.shape[1])
        return NegativeBinomial(
            self.rates[:, place] * self.panel.future_exposure(horizon),
            dispersion=self.dispersion[:, None],
            level_variance=self.level_variance[:, None] * (1 + seasons_ahead),
        )


def _path(history: KnownDemand, length: int) -> Floats:
    """The rate forecast for each column, and for one more season."""
    items, periods = history.known.shape
    seasons = periods // length + 2
    before = np.full((items, seasons * length), np.nan)
    before[:, length : length + periods] = history.rates
    by_place = before.reshape(items, seasons, length).transpose(0, 2, 1)
    seasonal = carried_forward(by_place).transpose(0, 2, 1).reshape(before.shape)
    seasonal = seasonal[:, : periods + length]
    latest = carried_forward(np.pad(history.rates, ((0, 0), (1, 0))))
    return np.where(np.isnan(seasonal), np.pad(latest, ((0, 0), (0, length - 1)), "edge"), seasonal)
