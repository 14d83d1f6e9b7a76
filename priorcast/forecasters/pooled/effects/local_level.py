"""Counts as a regression on the log scale, with a drifting level that is integrated out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import Calendar

_MEMORIES = {"day": 14.0, "week": 3.0}
_RIDGE = 1e-10  # keeps a series with no observations solvable
_LEAST_SHAPE = 0.5  # of the negative binomial that weighs the periods


def memory_of(calendar: Calendar) -> float:
    """The periods on each side that a level is taken from while an effect is measured."""
    return _MEMORIES.get(calendar.freq, 4.0)


class LocalLevel:
    """A random walk under each row. All rows make one tridiagonal system, solved in linear time.

    A step's variance is that of an observation of average weight, over `memory` squared.
    """

    def __init__(self, weights: Floats, memory: Floats | float) -> None:
        self.weights = weights
        self.mean_weight = ratio(weights.sum(axis=1), (weights > 0).sum(axis=1), 1.0)[:, None]
        self._relative = weights / self.mean_weight
        links = np.zeros(weights.shape)
        links[:, :-1] = np.reshape(memory, (-1, 1)) ** 2
        diagonal = self._relative + links + np.roll(links, 1, axis=1) + _RIDGE
        self._factors = lapack.dpttrf(diagonal.ravel(), -links.ravel()[: max(links.size - 1, 1)])[
            :2
        ]

    def level(self, values: Floats) -> Floats:
        """Its posterior mean. `values` are rows × periods, or a stack of such."""
        weighted = (self._relative * values).reshape(-1, self.weights.size)
        solved = lapack.dpttrs(*self._factors, weighted.T, overwrite_b=True)[0]
        return np.asarray(solved.T.reshape(values.shape))

    def scores(self, values: Floats) -> Floats:
        """The inverse covariance of level plus noise, times `values`."""
        return self.weights * (values - self.level(values))

    def log_determinant(self) -> Floats:
        return np.asarray(np.log(self._factors[0]).reshape(self.weights.shape).sum(axis=1))


def level_of(values: Floats, weights: Floats, memory: float) -> Floats:
    """A `LocalLevel`'s posterior mean. With an endless memory it is the weighted mean."""
    if memory < np.inf:
        return LocalLevel(weights, memory).level(values)
    return ratio(np.einsum("it,it->i", weights, values), weights.sum(axis=1))[:, None]


@dataclass(frozen=True)
class LogRates:
    """Working values for the log of demand over exposure, rows × periods.

    Their variance is a row's noise over `weights`, and Poisson counts set a floor to that noise.
    """

    values: Floats
    weights: Floats
    least_noise: Floats

    @classmethod
    def of(
        cls, demand: Floats, exposure: Floats, effect: Floats | float, memory: float
    ) -> LogRates:
        """Linearise the counts around a smooth level and the log `effect` found so far.

        For a negative binomial of shape k, log(demand + k) is the log for large counts and linear
        for small ones, and its bias is the same at every mean, so that the level absorbs it.
        """
        exposure = exposure * np.exp(effect)
        overall = ratio(demand.sum(axis=1) + 0.5, exposure.sum(axis=1), 1.0)[:, None]
        level = 0.99 * level_of(ratio(demand, exposure), exposure, memory) + 0.01 * overall
        mean = level * exposure
        typical = ratio(mean.sum(axis=1), (mean > 0).sum(axis=1), 1.0)[:, None]
        even = 1 / (mean + typical) ** 2
        excess = ratio((even * ((demand - mean) ** 2 - mean)).sum(1), (even * mean**2).sum(1))
        shape = np.maximum(1 / np.maximum(excess, 1e-6), _LEAST_SHAPE)[:, None]
        shifted = mean + shape
        working = ratio(shifted, mean) * np.log((demand + shape) / shifted)
        floor = 0.5 * shape / (typical + shape)
        return cls(np.log(level) + effect + working, mean * shape / shifted, floor[:, 0])

    def noise(self, residuals: Floats, scores: Floats, used: Floats | float = 0.0) -> Floats:
        """Each row's noise, from a fit that has `used` so many degrees of freedom."""
        left = np.maximum((self.weights > 0).sum(axis=1) - 1 - used, 0.0)
        return np.maximum(((residuals * scores).sum(axis=1) + 1) / (left + 1), self.least_noise)
