"""Demand as Gamma-Poisson orders of random size, mixed over scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats, Ints, ratio, slices
from priorcast.distributions import Distribution, nbinom
from priorcast.distributions.mean_difference import by_quadrature
from priorcast.forecasters.pooled import hurdles
from priorcast.forecasters.pooled.paths import sample_paths
from priorcast.forecasters.pooled.scenarios import Scenarios

_TINY = 1e-12
_CALM = np.array([1.0, 0.0])[:, None, None]
_SAMPLED_AT_ONCE = 200_000  # cells, so that the intermediate arrays stay in the cache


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
        """As `hurdles` takes them."""
        weight, mean = self._scenarios[:2]
        log_zero, beyond, excess = self._marginal._replace(mean=np.maximum(mean, _TINY)).hurdle()
        log_zero *= mean > 0
        chances = weight * np.exp(log_zero), weight * -np.expm1(log_zero)
        return np.stack([_CALM * self._standing, *chances, beyond, excess])

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, hurdles.cdf(x, self._parts[..., None]))

    def _log_probability(self, x: Floats) -> Floats:
        return hurdles.log_mass(np.floor(x + 0.5), self._parts[..., None])

    def _shortfall(self, x: Floats) -> Floats:
        least, bare, more, beyond, excess = self._parts[..., None]
        over = np.maximum(x - least, 0.0)
        unmet = more * nbinom.shortfall(over - 1, beyond, excess)
        return np.asarray((unmet + (bare + more) * np.maximum(least - x, 0.0)).sum(axis=0))

    def _quantile(self, levels: Floats) -> Floats:
        parts = self._parts.reshape(*self._parts.shape[:2], -1)
        found = hurdles.quantiles(levels, parts, self.mean().ravel(), self.variance().ravel())
        return found.T.reshape(*self.shape, len(levels))

    def _mean_difference(self) -> Floats:
        found = hurdles.mean_difference(self._parts, self.mean())
        if len(rows := np.flatnonzero(np.isnan(found).any(axis=1))):
            large = by_quadrature(self.take(rows))
            found[rows] = np.where(np.isnan(found[rows]), large, found[rows])
        return found

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        return self._paths(slice(row, row + 1), draws, [generator])[0].T

    def _sample_items(self, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        paths = np.empty((*self.shape, draws))
        size = max(_SAMPLED_AT_ONCE // (self.shape[1] * draws), 1)
        for rows in slices(len(paths), size):
            paths[rows] = self._paths(rows, draws, generators[rows])
        return paths

    def _paths(self, rows: slice, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        scenarios = Scenarios(*(each[:, rows] for each in self._scenarios))
        own = self._persistence[rows], self._standing[rows], self._loading[rows]
        return sample_paths(scenarios, *own, self._periods, draws, generators)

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
