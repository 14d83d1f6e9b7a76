"""Demand as Gamma-Poisson orders of random size, mixed over scenarios."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import Distribution, nbinom
from priorcast.forecasters.pooled.scenarios import Scenarios

_TINY = 1e-12
_MOST_ORDERS = 1e18  # NumPy's limit on a Poisson mean
_CALM = np.array([1.0, 0.0])[:, None, None]
_WALK = 40  # adding this many masses costs about as much as one search
_WALKED_MEAN = 30  # a larger mean has few quantiles within the walk's reach
_PRUNE_EVERY = 8  # masses, after which the walk drops the cells that are done
_SEARCHED_AT_ONCE = 8_000  # cells, so that the intermediate arrays stay in the cache
_SMALL_STEP = 0.2  # of the variance that the level has so far
_NEWTON_ROUNDS = 8  # after these the search only halves


class Orders(Distribution):
    """A mixture of a calm and a wild compound Gamma-Poisson process.

    The weights of `scenarios` are scenarios × items × 1, and its other parts scenarios × items ×
    periods. Each scenario's level is a gamma random walk. `persistence` is, for each item, the
    correlation of two periods' scenarios: near 0 the wild one is a passing burst, and at 1 a
    lasting state. `standing` units are added to each calm period, and need a persistence of 1.
    `loading` is the signed relative standard deviation of a factor that a path draws once.
    Columns that are pieces of one period have the same number in `periods`, and one scenario.

    Periods and totals have the paths' exact mean and variance.
    """

    def __init__(
        self,
        scenarios: Scenarios,
        persistence: Floats,
        standing: Floats | float = 0.0,
        loading: Floats | float = 0.0,
        periods: Ints | None = None,
    ) -> None:
        variance = np.maximum(scenarios.level_variance, _TINY)
        self._scenarios = scenarios._replace(level_variance=variance)
        self._persistence = np.clip(persistence, _TINY, 1 - _TINY)
        self._standing = np.broadcast_to(standing, self.shape)
        self._loading = np.broadcast_to(loading, self.shape)
        self._periods = np.arange(self.shape[1]) if periods is None else periods

    @property
    def shape(self) -> tuple[int, int]:
        return self._scenarios.mean.shape[1], self._scenarios.mean.shape[2]

    def mean(self) -> Floats:
        weight, mean = self._scenarios[:2]
        return np.asarray((weight * mean).sum(axis=0) + weight[0] * self._standing)

    def variance(self) -> Floats:
        weight, mean, _, dispersion, level_variance = self._marginal
        away = mean + _CALM * self._standing - self.mean()
        return np.asarray((weight * (mean * (dispersion + level_variance * mean) + away**2)).sum(0))

    def dispersion(self) -> Floats:
        """Variance over mean, given the level and the scenario."""
        weight, mean, _, dispersion, _ = self._scenarios
        return ratio((weight * mean * dispersion).sum(axis=0), self.mean(), 1.0)

    def order_size(self) -> Floats:
        """Mean units an order."""
        weight, mean, size, *_ = self._scenarios
        orders = (weight * mean / size).sum(axis=0) + weight[0] * (self._standing > 0)
        return ratio(self.mean(), orders, 1.0)

    @property
    def _marginal(self) -> Scenarios:
        variance = self._scenarios.level_variance
        return self._scenarios._replace(level_variance=variance + self._loading**2 * (1 + variance))

    @cached_property
    def _parts(self) -> Floats:
        """For each scenario and cell: its least demand, the chances of the scenario with just
        that and with more, and the mean and excess of the rest beyond one more.
        """
        weight, mean = self._scenarios[:2]
        log_zero, beyond, excess = self._marginal._replace(mean=np.maximum(mean, _TINY)).hurdle()
        log_zero *= mean > 0
        chances = weight * np.exp(log_zero), weight * -np.expm1(log_zero)
        return np.stack([_CALM * self._standing, *chances, beyond, excess])

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, _cdf(x, self._parts[..., None]))

    def _log_probability(self, x: Floats) -> Floats:
        return _log_mass(np.floor(x + 0.5), self._parts[..., None])

    def _shortfall(self, x: Floats) -> Floats:
        least, bare, more, beyond, excess = self._parts[..., None]
        over = np.maximum(x - least, 0.0)
        unmet = more * nbinom.shortfall(over - 1, beyond, excess)
        return np.asarray((unmet + (bare + more) * np.maximum(least - x, 0.0)).sum(axis=0))

    def _quantile(self, levels: Floats) -> Floats:
        parts = self._parts.reshape(*self._parts.shape[:2], -1)
        mean, variance = self.mean().ravel(), self.variance().ravel()
        targets = levels * (1 - _TINY)
        found = np.full((len(levels), len(mean)), float(_WALK))
        small = np.flatnonzero((mean < _WALKED_MEAN) & (self._standing.ravel() == 0))
        found[:, small] = _walk(targets, parts[2:, :, small])
        large = np.flatnonzero((found >= _WALK).any(axis=0))
        for cells in np.array_split(large, len(large) // _SEARCHED_AT_ONCE + 1):
            moments = mean[cells], variance[cells]
            found[:, cells] = _search_levels(targets, found[:, cells], parts[:, :, cells], *moments)
        return found.T.reshape(*self.shape, len(levels))

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        weight, mean, size, dispersion, level_variance = (each[:, row] for each in self._scenarios)
        firmness, periods = 1 / self._persistence[row] - 1, self.shape[1]
        calm_shape, wild_shape = np.maximum(weight[:, 0] * firmness, _TINY**2).tolist()
        chance = generator.beta(wild_shape, calm_shape, draws)
        wild = (generator.random((self._periods[-1] + 1, draws)) < chance)[self._periods]
        ever, usual = np.flatnonzero(wild.any(axis=0)), mean / size
        rate = _drifting(usual[0], level_variance[0], draws, generator)
        rate[wild] = _drifting(usual[1], level_variance[1], len(ever), generator)[wild[:, ever]]
        if (loading := self._loading[row, :, None]).any():
            spread = np.sign(loading) * np.sqrt(np.log1p(loading**2))
            rate *= np.exp(spread * generator.standard_normal(draws) - spread**2 / 2)
        # The wait for a cell's first order settles the empty ones, which are often most.
        after_first = rate.ravel() - generator.standard_exponential(rate.size)
        cells = np.flatnonzero(after_first > 0)
        orders = 1.0 + generator.poisson(np.minimum(after_first[cells], _MOST_ORDERS))
        excess = np.maximum(ratio(size * (dispersion - size), size - 1) - 1, 0.0)
        kinds = cells // draws + periods * wild.take(cells)
        further = nbinom.sample(orders * (size - 1).take(kinds), excess.take(kinds), generator)
        demand = np.zeros((periods, draws))
        demand.put(cells, orders + further)
        if (standing := self._standing[row, :, None]).any():
            demand += ~wild * standing
        return demand.T

    def _total(self, start: int, stop: int) -> Distribution:
        weight, *cells = self._scenarios
        mean, size, dispersion, level_variance = (each[..., start:stop] for each in cells)
        periods = self._periods[start:stop]
        total, running = mean.sum(axis=-1), mean.cumsum(axis=-1)
        # The level's covariance of each column with all later ones, and with those of its period.
        shared, unshared = (
            (level_variance * mean * (mean + 2 * (running[..., last] - running))).sum(axis=-1)
            for last in ([-1], np.searchsorted(periods, periods, side="right") - 1)
        )
        staying = Scenarios(
            weight[..., 0],
            np.maximum(total, _TINY),
            ratio(total, (mean / size).sum(axis=-1), 1.0),
            ratio((dispersion * mean).sum(axis=-1), total, 1.0),
            ratio(shared, total**2),
        )
        # Where one period holds most of the gap between the scenarios, they switch less.
        gaps = np.add.reduceat(mean[1] - mean[0], np.unique(periods, return_index=True)[1], axis=1)
        effective = np.maximum(ratio(gaps.sum(axis=1) ** 2, (gaps**2).sum(axis=1)), 1.0)
        summed = staying.switching(self._persistence, effective, ratio(unshared, shared))
        summed = summed._replace(mean=summed.mean * total.any(axis=0))
        expected = (weight * mean).sum(axis=0)
        loading = ratio((expected * self._loading[:, start:stop]).sum(axis=1), expected.sum(axis=1))
        return Orders(
            Scenarios(*(each[..., None] for each in summed)),
            self._persistence,
            self._standing[:, start:stop].sum(axis=1, keepdims=True),
            loading[:, None],
        )

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution:
        weight, *cells = self._scenarios
        pieces = Scenarios(weight, *(each[..., columns] for each in cells))
        # Rounding the running total keeps a standing order in whole units.
        standing = np.round((self._standing[:, columns] * shares).cumsum(axis=1))
        return Orders(
            pieces._replace(mean=pieces.mean * shares),
            self._persistence,
            np.diff(standing, prepend=0.0),
            self._loading[:, columns],
            self._periods[columns],
        )

    def _take(self, rows: Any) -> Distribution:
        scenarios = Scenarios(*(each[:, rows] for each in self._scenarios))
        persistence, standing = self._persistence[rows], self._standing[rows]
        return Orders(scenarios, persistence, standing, self._loading[rows], self._periods)


def _drifting(
    means: Floats, variances: Floats, draws: int, generator: np.random.Generator
) -> Floats:
    """Periods × draws of a gamma random walk with these means and relative variances."""
    rates, level, before = np.empty((len(means), draws)), np.ones(draws), 0.0
    for rate, mean, variance in zip(rates, means.tolist(), variances.tolist(), strict=True):
        # Independent steps of mean 1 multiply the level's second moment, 1 + c.
        step = (variance - before) / (1 + before)
        if step > _SMALL_STEP * min(before, 0.5):
            level *= generator.gamma(1 / step, step, draws)
        elif step > _TINY:  # its shape hardly shows, and a uniform is far quicker to draw
            level *= generator.uniform(1 - (3 * step) ** 0.5, 1 + (3 * step) ** 0.5, draws)
        np.multiply(level, mean, out=rate)
        before = variance
    return rates


def _cdf(x: Floats, parts: Floats) -> Floats:
    least, bare, more, beyond, excess = parts
    above = more * (1 - nbinom.cdf(x - least - 1, beyond, excess)) + bare * (x < least)
    return np.asarray(np.maximum(1 - above.sum(axis=0), 0.0))


def _log_mass(count: Floats, parts: Floats) -> Floats:
    least, bare, more, beyond, excess = parts
    with np.errstate(divide="ignore"):
        rest = np.log(more) + nbinom.log_mass(count - least - 1, beyond, excess)
        return np.asarray(np.logaddexp(*np.where(count == least, np.log(bare), rest)))


def _walk(targets: Floats, parts: Floats) -> Floats:
    """Quantiles, levels × cells, by adding masses from zero; `_WALK` where that is too few."""
    chance, beyond, excess = parts
    found = np.zeros((len(targets), chance.shape[1]))
    cells, passed = np.arange(chance.shape[1]), found.astype(np.int8)
    first, growth = beyond / (1 + excess), excess / (1 + excess)
    mass = chance * np.exp(-beyond * np.log1p(excess) / excess)
    below = 1 - chance.sum(axis=0)
    for count in range(_WALK):
        if count % _PRUNE_EVERY == 2:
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


def _search_levels(
    targets: Floats, found: Floats, parts: Floats, mean: Floats, variance: Floats
) -> Floats:
    """Complete the walk's quantiles. Each search starts where the last two levels point to."""
    spread = np.sqrt(np.log1p(variance / mean**2))
    # Each level's normal score, and there the log of the quantile and its slope.
    scores = np.append([np.nan, np.nan], special.ndtri(targets))
    logs, slopes = np.full((2, len(scores), len(mean)), np.nan)
    for level, (row, target) in enumerate(zip(found, targets, strict=True), start=2):
        rest, score, earlier = np.flatnonzero(row >= _WALK), scores[level], slice(level - 2, level)
        with np.errstate(all="ignore"):
            guess = np.exp(_onward(scores[earlier], logs[earlier], slopes[earlier], score))
        lognormal = mean * np.exp(spread * (0.9 * score - spread / 2))
        guess = np.where(np.isfinite(guess), guess, lognormal)[rest]
        enough = mean + np.sqrt(variance * target / (1 - target))  # Cantelli's inequality
        row[rest], between, slope = _search(target, parts[:, :, rest], guess, np.ceil(enough[rest]))
        with np.errstate(all="ignore"):
            logs[level, rest], slopes[level, rest] = np.log(between), slope / between
    return found


def _onward(places: Floats, values: Floats, slopes: Floats, to: float) -> Floats:
    """Hermite's cubic through two points and their slopes; a line if only the second is known."""
    width, step = places[1] - places[0], to - places[1]
    chord = (values[1] - values[0]) / width
    bend = (slopes[1] - chord) / width
    bend += (slopes[0] + slopes[1] - 2 * chord) / width**2 * (width + step)
    return np.asarray(values[1] + step * (slopes[1] + step * np.where(np.isnan(bend), 0.0, bend)))


def _search(
    target: float, parts: Floats, guess: Floats, enough: Floats
) -> tuple[Floats, Floats, Floats]:
    """A quantile by Newton steps on the probit scale, inside a bracket that only narrows.

    Also where it would lie between whole numbers, and how fast that grows with the normal score.
    """
    goal, short = special.ndtri(target), np.full(guess.shape, -1.0)
    probe, (between, slope) = np.minimum(np.ceil(guess), enough), np.empty((2, len(guess)))
    cells, rounds, (below, mass, moved) = np.arange(len(guess)), 0, np.zeros((3, len(guess)))
    while len(cells):
        here = parts[:, :, cells]
        earlier, mass = mass, np.exp(_log_mass(probe, here))
        # Next to the last probe, one mass gives the cdf.
        below, far = below + np.where(moved > 0, mass, -earlier), np.abs(moved) != 1
        below[far] = _cdf(probe[far], here[:, :, far])
        reached = below >= target
        low = np.where(reached, short[cells], probe)
        high = np.where(reached, probe, enough[cells])
        low = np.where(reached & (below - mass < target), probe - 1, low)
        short[cells], enough[cells] = low, high
        with np.errstate(all="ignore"):
            score = special.ndtri(below)
            slope[cells] = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / mass
            between[cells] = probe + (goal - score) * slope[cells]
        newton, middle = np.ceil(between[cells]), np.floor((low + high) / 2)
        trusted = (newton >= low) & (newton <= high) & (rounds < _NEWTON_ROUNDS)
        onward = np.where(trusted, np.clip(newton, low + 1, high - 1), middle)
        going = (middle > low) & (middle < high)
        cells, moved, probe = cells[going], (onward - probe)[going], onward[going]
        below, mass, rounds = below[going], mass[going], rounds + 1
    return enough, between, slope
