"""Exponential smoothing, and the methods for intermittent demand that are built from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Bools, Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.baselines.flat import FlatMethod, Spread, one_step_dispersion
from priorcast.forecasters.history import History
from priorcast.forecasters.parameters import check_range, column
from priorcast.forecasters.tunable import Range, Vectorized


@dataclass(frozen=True)
class _Smoothing(FlatMethod, Vectorized):
    """A method whose every field is a smoothing weight."""

    def __post_init__(self) -> None:
        for name, weight in self._weights().items():
            check_range(weight, name, "a weight above 0 and at most 1", 0, 1, above=True)

    def search_space(self, panel: Panel) -> Mapping[str, Range]:
        return dict.fromkeys(self._weights(), Range(0.01, 0.9))

    def _weights(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _spread(self, history: History, path: Floats) -> Spread:
        """Under the model for which smoothing at α is best, a share α of the one-step variance
        is the level's, and each further step adds α² of it."""
        weight = sum(map(np.asarray, self._weights().values())) / len(self._weights())
        # A young item's level is still mostly its first value.
        gain = np.maximum(weight, 1 / (1 + history.known.sum(axis=1)))
        variance = np.maximum(one_step_dispersion(history, path), 1 + gain)
        return Spread((1 - gain) * variance, gain * variance, weight**2 * variance)


@dataclass(frozen=True, kw_only=True)
class SES(_Smoothing):
    """Simple exponential smoothing: each period moves the level by alpha times its error."""

    alpha: float = 0.2

    def _path(self, history: History) -> Floats:
        return smooth(history.rates, history.known, self.alpha)


@dataclass(frozen=True, kw_only=True)
class Croston(_Smoothing):
    """Croston's method: the smoothed size of a demand over the smoothed interval between two."""

    alpha: float = 0.1

    def _path(self, history: History) -> Floats:
        sold = history.demand > 0
        elapsed = history.known.cumsum(axis=1, dtype=np.int32)
        intervals = elapsed.copy()
        intervals[:, 1:] -= np.maximum.accumulate(elapsed * sold, axis=1)[:, :-1]
        return ratio(smooth(history.rates, sold, self.alpha), smooth(intervals, sold, self.alpha))


@dataclass(frozen=True, kw_only=True)
class SBA(Croston):
    """The Syntetos-Boylan approximation: Croston's forecast times 1 − alpha/2, to undo its bias."""

    def _path(self, history: History) -> Floats:
        return super()._path(history) * (1 - column(self.alpha) / 2)


@dataclass(frozen=True, kw_only=True)
class TSB(_Smoothing):
    """Teunter-Syntetos-Babai: the smoothed size of a demand times its smoothed probability."""

    alpha_size: float = 0.1
    alpha_probability: float = 0.1

    def _path(self, history: History) -> Floats:
        sold = history.demand > 0
        size = smooth(history.rates, sold, self.alpha_size)
        return size * smooth(sold, history.known, self.alpha_probability)


def smooth(values: ArrayLike, counted: Bools, alpha: ArrayLike) -> Floats:
    """The level before each column and after the last, moved only by the counted values.

    It is 0 until the first of them, and then starts from that one.
    """
    items, periods = counted.shape
    # Time runs down the rows, so that each step works on contiguous memory.
    gain = np.multiply(counted.T, np.asarray(alpha, dtype=float), order="C")
    if periods:
        first, rows = counted.argmax(axis=1), np.arange(items)
        gain[first, rows] = counted[rows, first]
    levels = np.zeros((periods + 1, items))
    np.multiply(np.transpose(values), gain, out=levels[1:], where=counted.T)
    kept = np.subtract(1, gain, out=gain)
    for period in range(periods):
        levels[period + 1] += kept[period] * levels[period]
    return levels.T
