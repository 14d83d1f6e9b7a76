"""Demand as Gamma-Poisson orders of random size, mixed over scenarios."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio
from priorcast.distributions import Distribution, nbinom
from priorcast.forecasters.pooled.gradient import Values

_TINY = 1e-12
_WALK = 40  # adding this many masses costs about as much as one search


def hurdle(
    mean: Values, size: Values, dispersion: Values, level_variance: Values
) -> tuple[Values, Values, Values]:
    """log P(D = 0), and the mean and excess of the negative binomial that D − 1 is otherwise.

    With m / size orders expected, P(D = 0) = (1 + c·m / size)^(−1/c). The rest keeps the mean m
    and the variance d·m + c·m².
    """
    log_zero = -np.log1p(level_variance * mean / size) / level_variance
    positive = mean / -np.expm1(log_zero)
    variance = positive * (dispersion + level_variance * mean - positive * np.exp(log_zero))
    beyond = np.maximum(positive - 1, 1e-6)
    return log_zero, beyond, np.maximum(variance / beyond - 1, 1e-5)


class Orders(Distribution):
    """A mixture of compound Gamma-Poisson processes; a path keeps one scenario throughout.

    `weight` is scenarios × items × 1, and the rest scenarios × items × periods. In a scenario
    the level is a gamma random walk with squared coefficient of variation `level_variance`,
    orders are Poisson given the level, and an order is 1 plus a negative binomial, with mean
    `size` and E[size²] / E[size] = `dispersion`.

    Periods and totals have the paths' exact mean and variance, and are evaluated by `hurdle`.
    """

    def __init__(
        self, weight: Floats, mean: Floats, size: Floats, dispersion: Floats, level_variance: Floats
    ) -> None:
        self._weight, self._mean, self._size = weight, mean, size
        self._dispersion, self._level_variance = dispersion, np.maximum(level_variance, _TINY)

    @property
    def shape(self) -> tuple[int, int]:
        return self._mean.shape[1], self._mean.shape[2]

    def mean(self) -> Floats:
        return np.asarray((self._weight * self._mean).sum(axis=0))

    def variance(self) -> Floats:
        within = self._mean * (self._dispersion + self._level_variance * self._mean)
        return np.asarray((self._weight * (within + (self._mean - self.mean()) ** 2)).sum(axis=0))

    @cached_property
    def _parts(self) -> Floats:
        """For each scenario and cell: P(scenario and D > 0), and the mean and excess of D − 1."""
        log_zero, beyond, excess = hurdle(
            np.maximum(self._mean, _TINY), self._size, self._dispersion, self._level_variance
        )
        return np.stack([-np.expm1(log_zero) * self._weight * (self._mean > 0), beyond, excess])

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, _cdf(x, self._parts[..., None]))

    def _log_probability(self, x: Floats) -> Floats:
        count = np.floor(x + 0.5)
        chance, beyond, excess = self._parts[..., None]
        with np.errstate(divide="ignore"):
            each = np.log(chance) + nbinom.log_mass(count - 1, beyond, excess)
            log_zero = np.log((self._weight * self._zero_chance()).sum(axis=0))[..., None]
        return np.where(count == 0, log_zero, np.logaddexp.reduce(each, axis=0))

    def _zero_chance(self) -> Floats:
        orders = self._mean / self._size
        return np.exp(-np.log1p(self._level_variance * orders) / self._level_variance)

    def _shortfall(self, x: Floats) -> Floats:
        chance, beyond, excess = self._parts[..., None]
        unmet = chance * nbinom.shortfall(np.maximum(x, 0.0) - 1, beyond, excess)
        return np.asarray(unmet.sum(axis=0) - np.minimum(x, 0.0))

    def _quantile(self, levels: Floats) -> Floats:
        parts = self._parts.reshape(3, len(self._weight), -1)
        mean, variance = self.mean().ravel(), self.variance().ravel()
        targets = levels * (1 - _TINY)
        found = np.zeros((len(levels), len(mean)))
        small = np.flatnonzero(mean < _WALK * 0.75)
        found[:, small] = _walk(targets, parts[:, :, small])
        for row, target in zip(found, targets, strict=True):
            rest = np.flatnonzero((mean >= _WALK * 0.75) | (row >= _WALK))
            row[rest] = _search(target, parts[:, :, rest], mean[rest], variance[rest])
        return found.T.reshape(*self.shape, len(levels))

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        scenario = generator.choice(len(self._weight), draws, p=self._weight[:, row, 0])
        mean, size, dispersion, level_variance = (values[:, row] for values in self._cells)
        # Independent steps of mean 1 multiply the level's second moment, 1 + c.
        steps = np.expm1(np.diff(np.log1p(level_variance), prepend=0.0)).clip(_TINY)[scenario]
        level = generator.gamma(1 / steps, steps).cumprod(axis=1)
        orders = generator.poisson(np.minimum((mean / size)[scenario] * level, 1e18))
        excess = np.maximum(ratio(size * (dispersion - size), size - 1) - 1, 0.0)
        return orders + nbinom.sample(orders * (size - 1)[scenario], excess[scenario], generator)

    def _total(self, start: int, stop: int) -> Distribution:
        mean, size, dispersion, level_variance = (each[..., start:stop] for each in self._cells)

        def add(values: Floats) -> Floats:
            return np.asarray(values.sum(axis=-1, keepdims=True))

        total = add(mean)
        later = np.maximum(total - mean.cumsum(axis=-1), 0.0)
        return Orders(
            self._weight,
            total,
            ratio(total, add(mean / size), 1.0),
            ratio(add(dispersion * mean), total, 1.0),
            ratio(add(level_variance * mean * (mean + 2 * later)), total**2),
        )

    def _take(self, rows: Any) -> Distribution:
        return Orders(self._weight[:, rows], *(values[:, rows] for values in self._cells))

    @property
    def _cells(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self._mean, self._size, self._dispersion, self._level_variance


def _cdf(x: Floats, parts: Floats) -> Floats:
    chance, beyond, excess = parts
    above = (chance * (1 - nbinom.cdf(x - 1, beyond, excess))).sum(axis=0)
    return np.asarray(np.maximum(1 - above, 0.0))


def _walk(targets: Floats, parts: Floats) -> Floats:
    """Quantiles, levels × cells, by adding masses from zero; `_WALK` where that is too few."""
    chance, beyond, excess = parts
    found = np.zeros((len(targets), chance.shape[1]))
    cells, passed = np.arange(chance.shape[1]), found.astype(np.int8)
    first, growth = beyond / (1 + excess), excess / (1 + excess)
    mass = chance * np.exp(-beyond * np.log1p(excess) / excess)
    below = 1 - chance.sum(axis=0)
    for count in range(_WALK):
        if count % 8 == 2:
            found[:, cells] = passed
            going = np.flatnonzero(below < targets.max(initial=0.0))
            cells, below = cells[going], below[going]
            passed, mass, first, growth = (
                values.take(going, axis=1) for values in (passed, mass, first, growth)
            )
        passed += below < targets[:, None]
        below += mass.sum(axis=0)
        mass *= (first + count * growth) / (count + 1)
    found[:, cells] = passed
    return found


def _search(target: float, parts: Floats, mean: Floats, variance: Floats) -> Floats:
    """A quantile by Newton steps on the probit scale, inside a bracket that only narrows."""
    goal = special.ndtri(target)
    spread = np.sqrt(np.log1p(variance / mean**2))
    short = np.full(mean.shape, -1.0)
    enough = np.ceil(mean + np.sqrt(variance * target / (1 - target)))  # Cantelli's inequality
    probe = np.minimum(np.round(mean * np.exp(spread * (0.9 * goal - spread / 2))), enough)
    cells, rounds = np.arange(len(mean)), 0
    while len(cells):
        chance, beyond, excess = here = parts[:, :, cells]
        below = _cdf(probe, here)
        mass = (chance * np.exp(nbinom.log_mass(probe - 1, beyond, excess))).sum(axis=0)
        reached = below >= target
        low = np.where(reached, short[cells], probe)
        high = np.where(reached, probe, enough[cells])
        low = np.where(reached & (below - mass < target), probe - 1, low)
        short[cells], enough[cells] = low, high
        with np.errstate(all="ignore"):
            score = special.ndtri(below)
            step = (goal - score) * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / mass
        newton, middle = np.ceil(probe + step), np.floor((low + high) / 2)
        trusted = (newton >= low) & (newton <= high) & (rounds < 8)
        probe = np.where(trusted, np.clip(newton, low + 1, high - 1), middle)
        going = (middle > low) & (middle < high)
        cells, probe, rounds = cells[going], probe[going], rounds + 1
    return enough
