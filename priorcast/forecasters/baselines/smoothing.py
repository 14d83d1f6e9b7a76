"""Exponential smoothing, and the methods for intermittent demand that are built from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Bools, Floats
from priorcast.data.panel import Panel
from priorcast.forecasters.baselines.flat import FlatMethod, Spread, one_step_dispersion
from priorcast.forecasters.known_demand import KnownDemand
from priorcast.forecasters.tunable import Range, Vectorized, check_range, column


@dataclass(frozen=True)
class _Smoothing(FlatMethod, Vectorized):
    """A method whose every field is a smoothing weight."""

    def __post_init__(self) -> None:
        for name, weight in self._weights().items():
            check_range(weight, name, "a weight above 0 and at most 1", 1, above=True)

    def search_space(self, panel: Panel) -> Mapping[str, Range]:
        """Each weight from 0.01 to 0.9; see `Tunable.search_space`."""
        return dict.fromkeys(self._weights(), Range(0.01, 0.9))

    def _weights(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _spread(self, history: KnownDemand, path: Floats) -> Spread:
        """Under the model for which smoothing at α is best, a share α of the one-step variance
        is the level's, and each further step adds α² of it."""
        weight = sum(map(np.asarray, self._weights().values())) / len(self._weights())
        # A young item's level is still mostly its first value.
        gain = np.maximum(weight, 1 / (1 + history.count))
        variance = np.maximum(one_step_dispersion(history, path), 1 + gain)
        return (1 - gain) * variance, gain * variance, weight**2 * variance


@dataclass(frozen=True, kw_only=True)
class SES(_Smoothing):
    """Simple exponential smoothing: each period moves the level by alpha times its error.

    Parameters
    ----------
    alpha
        The weight of the latest period: above 0, and at most 1.

    Examples
    --------
    >>> panel = Panel([4, 8])
    >>> SES(alpha=0.25).fit(panel).predict(2).mean().round(2)
    array([[5., 5.]])
    """

    alpha: float = 0.2

    def _path(self, history: KnownDemand) -> Floats:
        return smooth(history.known, self.alpha, history.rates)[0]


@dataclass(frozen=True, kw_only=True)
class Croston(_Smoothing):
    """Croston's method: the smoothed size of a demand over the smoothed interval between two.

    The forecast changes only in a period with demand.

    Parameters
    ----------
    alpha
        The weight of the latest size and interval: above 0, and at most 1.

    Examples
    --------
    >>> panel = Panel([0, 6, 0, 6])
    >>> Croston().fit(panel).predict(2).mean().round(2)
    array([[3., 3.]])
    """

    alpha: float = 0.1

    def _path(self, history: KnownDemand) -> Floats:
        sold = history.demand > 0
        elapsed = history.known.cumsum(axis=1, dtype=np.int32)
        intervals = elapsed.copy()
        intervals[:, 1:] -= np.maximum.accumulate(elapsed * sold, axis=1)[:, :-1]
        size, interval = smooth(sold, self.alpha, history.rates, intervals)
        return size / np.maximum(interval, 1.0)


@dataclass(frozen=True, kw_only=True)
class SBA(Croston):
    """The Syntetos-Boylan approximation: Croston's forecast times 1 − alpha/2, to undo its bias.

    Parameters
    ----------
    alpha
        The weight of the latest size and interval: above 0, and at most 1.

    Examples
    --------
    >>> panel = Panel([0, 6, 0, 6])
    >>> SBA().fit(panel).predict(2).mean().round(2)
    array([[2.85, 2.85]])
    """

    def _path(self, history: KnownDemand) -> Floats:
        return super()._path(history) * (1 - column(self.alpha) / 2)


@dataclass(frozen=True, kw_only=True)
class TSB(_Smoothing):
    """Teunter-Syntetos-Babai: the smoothed size of a demand times its smoothed probability.

    Unlike Croston's, its forecast falls while nothing sells.

    Parameters
    ----------
    alpha_size
        The weight of the latest size: above 0, and at most 1.
    alpha_probability
        The weight of the latest period in the probability of a sale: above 0, and at most 1.

    Examples
    --------
    >>> panel = Panel([10, 0, 0])
    >>> TSB().fit(panel).predict(2).mean().round(2)
    array([[8.1, 8.1]])
    """

    alpha_size: float = 0.1
    alpha_probability: float = 0.1

    def _path(self, history: KnownDemand) -> Floats:
        sold = history.demand > 0
        size = smooth(sold, self.alpha_size, history.rates)[0]
        return size * smooth(history.known, self.alpha_probability, sold)[0]


def smooth(counted: Bools, alpha: ArrayLike, *series: Floats | Bools) -> Floats:
    """Each series' level before each column and after the last, moved only by counted values.

    A level is 0 until the first of them, and then starts from that one.
    """
    items, periods = counted.shape
    # Time runs down the rows, so that each step works on contiguous memory.
    gain = np.ascontiguousarray(counted.T) * np.asarray(alpha, dtype=float)
    if periods:
        first, rows = counted.argmax(axis=1), np.arange(items)
        gain[first, rows] = counted[rows, first]
    levels = np.zeros((periods + 1, len(series), items))
    for position, values in enumerate(series):
        np.fmax(values.T, 0, out=levels[1:, position])  # NaN becomes 0
    for before, level, weight in zip(levels, levels[1:], gain, strict=False):
        level *= weight
        level += (1 - weight) * before
    return levels.transpose(1, 2, 0)
