"""Counts as a Gaussian model on the log scale, with a drifting level that is integrated out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects import priors

_RIDGE = 1e-10  # keeps a series with no observations solvable
_LEAST_SHAPE = 0.5  # of the negative binomial, so that one lump cannot flatten all the weights


def bandwidth_of(calendar: Calendar) -> float:
    """About how many periods on each side a level is taken from while an effect is measured."""
    return priors.BANDWIDTHS.get(calendar.freq, priors.OTHER_BANDWIDTH)


def mean_weight(weights: Floats) -> Floats:
    """A column with each row's mean over its observed periods."""
    return ratio(weights.sum(axis=1), np.count_nonzero(weights, axis=1), 1.0)[:, None]


class LocalLevel:
    """A random walk under each row. All rows make one tridiagonal system, solved in linear time.

    The step after each period has the variance 1 / `bandwidth`² + `jumps`, in units of the noise
    of an observation of average weight. `_links` holds its inverse.
    """

    def __init__(self, weights: Floats, bandwidth: float, jumps: Floats | float = 0.0) -> None:
        self.weights, self.mean_weight = weights, mean_weight(weights)
        self._links = np.zeros(weights.shape)
        self._links[:, :-1] = 1 / (bandwidth**-2 + jumps)
        self._relative = weights / self.mean_weight
        links = self._links.ravel()
        self._diagonal = self._relative.ravel() + (links + _RIDGE)
        self._diagonal[1:] += links[:-1]
        self._beside = -links[: max(len(links) - 1, 1)]
        self._pivots, self._lower, _ = lapack.dpttrf(self._diagonal, self._beside)

    def level(self, values: Floats) -> Floats:
        """Its posterior mean. `values` are rows × periods, or a stack of such."""
        weighted = np.multiply(self._relative, values, order="C")
        columns = weighted.reshape(-1, self.weights.size).T
        solved = lapack.dpttrs(self._pivots, self._lower, columns, overwrite_b=True)[0]
        return np.asarray(solved.T.reshape(weighted.shape))

    def detrended(self, values: Floats) -> Floats:
        """`values` less their level."""
        level = self.level(values)
        return np.subtract(values, level, out=level)

    def scores(self, values: Floats) -> Floats:
        """The inverse covariance of level plus noise, times `values`."""
        return self.weights * self.detrended(values)

    def step_information(self) -> Floats:
        """The precision with which the data measure a shift of the level after each period.

        Its inverse is the step's variance plus those of the level as filtered from both ends.
        """
        reverse = lapack.dpttrf(self._diagonal[::-1], self._beside[::-1])[0][::-1]
        links = self._links[:, :-1]
        before = self._pivots.reshape(self.weights.shape)[:, :-1] - links
        after = reverse.reshape(self.weights.shape)[:, 1:] - links
        return np.asarray(1 / (1 / before.clip(_RIDGE) + 1 / links + 1 / after.clip(_RIDGE)))


class LocalTrend(LocalLevel):
    """The same with a steady slope, lest growth pass for a season that rises all year."""

    def __init__(self, weights: Floats, bandwidth: float, jumps: Floats) -> None:
        super().__init__(weights, bandwidth, jumps)
        time = np.arange(weights.shape[1], dtype=float)
        line = super().detrended(time)
        information = (weights * line) @ time + self.mean_weight[:, 0] / priors.SLOPE**2
        self._line = line / np.sqrt(information)[:, None]

    def detrended(self, values: Floats) -> Floats:
        slopes = np.vecdot(self.weights * self._line, values)
        return super().detrended(values) - slopes[..., None] * self._line

    def step_information(self) -> Floats:
        explained = (self.weights * self._line)[:, :-1].cumsum(axis=1) ** 2
        return super().step_information() - explained / self.mean_weight


def level_of(values: Floats, weights: Floats, bandwidth: float) -> Floats:
    """A `LocalLevel`'s posterior mean. With an infinite bandwidth it is the weighted mean."""
    if bandwidth < np.inf:
        return LocalLevel(weights, bandwidth).level(values)
    return ratio(np.vecdot(weights, values), weights.sum(axis=1))[:, None]


@dataclass(frozen=True)
class LogRates:
    """Gaussian values of the log of demand over exposure, series × periods.

    Their variance is a series' noise over `weights`, and Poisson counts set a floor to that noise.
    """

    values: Floats
    weights: Floats
    least_noise: Floats

    def take(self, rows: Ints | slice, columns: slice = slice(None)) -> LogRates:
        values, weights = self.values[rows, columns], self.weights[rows, columns]
        return LogRates(values, weights, self.least_noise[rows])

    def linearised(self, effect: Floats | float, bandwidth: float) -> LogRates:
        """They are linear already, so means of items can go wherever `Counts` can."""
        return self

    def noise(self, squares: Floats, used: Floats | float = 0.0) -> Floats:
        """Each series' noise, from the residual `squares` of a fit with `used` parameters."""
        freedom = np.maximum(np.count_nonzero(self.weights, axis=1) - 1 - used, 0.0)
        return np.maximum((squares + 1) / (freedom + 1), self.least_noise)


@dataclass(frozen=True)
class Counts:
    """Demand and exposure, series × periods; both 0 where unobserved."""

    demand: Floats
    exposure: Floats

    @property
    def weights(self) -> Floats:
        """Positive where a period was observed, like those of `LogRates`."""
        return self.exposure

    def take(self, rows: Ints | slice, columns: slice = slice(None)) -> Counts:
        return Counts(self.demand[rows, columns], self.exposure[rows, columns])

    def totals(self, labels: Ints) -> tuple[Counts, Ints, Ints]:
        """Over each run of periods with one label; each run's label; and each period's run."""
        begins = np.diff(labels, prepend=-1) != 0
        demand = np.add.reduceat(self.demand, np.flatnonzero(begins), axis=1)
        exposure = np.add.reduceat(self.exposure, np.flatnonzero(begins), axis=1)
        return Counts(demand, exposure), labels[begins], begins.cumsum() - 1

    def linearised(self, effect: Floats | float, bandwidth: float) -> LogRates:
        """Working values and weights, around a smooth level and the log `effect` found so far.

        For a negative binomial of shape k, log(demand + k) is the log for large counts and linear
        for small ones, and its bias is the same at every mean, so that the level absorbs it.
        """
        demand, exposure = self.demand, self.exposure * np.exp(effect)
        overall = ratio(demand.sum(axis=1) + 0.5, exposure.sum(axis=1), 1.0)[:, None]
        level = 0.99 * level_of(ratio(demand, exposure), exposure, bandwidth) + 0.01 * overall
        mean = level * exposure
        typical = mean_weight(mean)
        weights = 1 / (mean + typical) ** 2
        excess = ratio(np.vecdot(weights, (demand - mean) ** 2 - mean), np.vecdot(weights, mean**2))
        shape = np.maximum(1 / np.maximum(excess, 1e-6), _LEAST_SHAPE)[:, None]
        shifted = mean + shape
        working = ratio(shifted, mean) * np.log((demand + shape) / shifted)
        floor = 0.5 * shape / (typical + shape)
        return LogRates(np.log(level) + effect + working, mean * shape / shifted, floor[:, 0])


Series = Counts | LogRates
"""What a calendar effect is fitted to: items, or means of items."""
