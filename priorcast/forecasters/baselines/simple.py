"""Zero, the last value and the mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.gaps import carried_forward
from priorcast.forecasters.baselines.flat import (
    FlatMethod,
    Spread,
    error_dispersion,
    one_step_dispersion,
)
from priorcast.forecasters.known_demand import KnownDemand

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

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        return Spread(*np.zeros((3, len(path))))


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
        return Spread(noise, noise + drift, drift)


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
        return ratio(*history.running_sums())

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        count = history.count
        scored = history.known & (count > 1)[:, None]
        about_the_mean = error_dispersion(history, path[:, -1:], scored)
        noise = np.maximum(about_the_mean * ratio(count, count - 1, 1.0), 1.0)
        return Spread(noise, ratio(noise, count), np.zeros(len(path)))
