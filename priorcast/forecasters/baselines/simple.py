"""Zero, the last value, the last season and the mean."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats, carried_forward, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.baselines.flat import (
    FlatMethod,
    RepeatedRates,
    Spread,
    error_dispersion,
    one_step_dispersion,
)
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.known_demand import KnownDemand, exposure_from, without_first

_LONG_LAG = 6


@dataclass(frozen=True)
class Zero(FlatMethod):
    """No demand, for certain. A metric on which it wins says little about sparse demand.

    Examples
    --------
    >>> from priorcast import Panel
    >>> Zero().fit(Panel([4, 0, 2])).predict(2).mean()
    array([[0., 0.]])
    """

    def _path(self, history: KnownDemand) -> Floats:
        return np.zeros((len(history.known), history.known.shape[1] + 1))


@dataclass(frozen=True)
class Naive(FlatMethod):
    """The last observed value.

    Its ranges come from the history's own changes, and widen with the horizon.

    Examples
    --------
    >>> from priorcast import Panel
    >>> Naive().fit(Panel([4, 0, 5])).predict(2).mean()
    array([[5., 5.]])
    """

    def _path(self, history: KnownDemand) -> Floats:
        return carried_forward(np.pad(history.rates, ((0, 0), (1, 0))))

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        """With noise r on a level that drifts by q, the error h steps ahead has variance
        2r + hq. The history's errors at two lags give both."""
        near = one_step_dispersion(history, path)
        earlier = np.pad(history.rates, ((0, 0), (_LONG_LAG, 0)), constant_values=np.nan)
        earlier = earlier[:, :-_LONG_LAG]
        scored = history.known & ~np.isnan(earlier)
        far = error_dispersion(history, np.nan_to_num(earlier), scored)
        drift = np.clip((far - near) / (_LONG_LAG - 1), 0, near)
        drift = np.where(scored.sum(axis=1) >= _LONG_LAG, drift, near / _LONG_LAG)
        noise = np.maximum((near - drift) / 2, 1.0)
        return noise, noise + drift, drift


@dataclass(frozen=True)
class Mean(FlatMethod):
    """The mean of the whole history, with the history's own variance.

    Examples
    --------
    >>> from priorcast import Panel
    >>> Mean().fit(Panel([4, 0, 5])).predict(2).mean()
    array([[3., 3.]])
    """

    def _path(self, history: KnownDemand) -> Floats:
        return ratio(*history.running_sums)

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        """The history's variance about its mean, and 1/n of that for the mean itself."""
        count = history.count
        scored = history.known & (count > 1)[:, None]
        about_the_mean = error_dispersion(history, path[:, -1:], scored)
        noise = np.maximum(about_the_mean * ratio(count, count - 1, 1.0), 1.0)
        return noise, ratio(noise, count), np.zeros(len(path))


@dataclass(frozen=True)
class Poisson(FlatMethod):
    """Poisson demand at the sample mean Σ/n, which is taken as certain.

    Its ranges are too narrow for a short history, and for demand that comes in lumps.

    Examples
    --------
    >>> panel = Panel([4, 0, 5])
    >>> Poisson().fit(panel).predict(2).mean().round(2)
    array([[3., 3.]])
    """

    weighs_exposure: ClassVar[bool] = True

    def _path(self, history: KnownDemand) -> Floats:
        return ratio(*history.running_sums)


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

    def fit(self, panel: Panel) -> RepeatedRates:
        """See `Forecaster.fit`."""
        history = KnownDemand.of(panel)
        path, periods = _seasonal_path(history, panel.calendar.season_length), panel.periods
        scored = without_first(history.known)
        # Errors from before a whole season was seen are the naive method's, not this one's.
        seasonal = scored & (history.known.cumsum(axis=1) > panel.calendar.season_length)
        scored = np.where(seasonal.sum(axis=1, keepdims=True) >= 3, seasonal, scored)
        dispersion = error_dispersion(history, path[:, :periods], scored)

        # What neighbouring errors share is the level's change, which grows with each season.
        errors = (history.demand - path[:, :periods] * history.exposure) * scored
        squares = (errors**2).sum(axis=1)
        shared = np.clip(ratio((errors[:, 1:] * errors[:, :-1]).sum(axis=1), squares), 0, 1)
        # Short of a season, the latest value is repeated, and its own error with it.
        shared = np.maximum(shared, 0.5 * (history.count < panel.calendar.season_length))
        level = shared * np.minimum(ratio(squares, (history.demand**2 * scored).sum(axis=1)), 1)
        # Two Poisson draws differ by at least twice a Poisson's variance.
        noise = (1 - shared) * np.maximum(dispersion, 2.0)
        return RepeatedRates(path[:, periods:].copy(), noise, level, level, panel)

    def roll(self, panel: Panel, start: int) -> Floats:
        """See `Rolling.roll`."""
        path = _seasonal_path(KnownDemand.of(panel), panel.calendar.season_length)
        return path[:, start : panel.periods] * exposure_from(panel, start)


def _seasonal_path(history: KnownDemand, length: int) -> Floats:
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
