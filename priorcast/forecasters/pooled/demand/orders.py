"""Demand as Gamma-Poisson orders of random size, mixed over scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats, Ints, ratio, slices
from priorcast.distributions import Distribution
from priorcast.distributions.mixture import Mixture
from priorcast.distributions.shocks import SharedShocks, Step
from priorcast.forecasters.pooled.demand.cells import Cells, Total
from priorcast.forecasters.pooled.demand.paths import sample_paths
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.life.prospects import Prospects

_TINY = 1e-12
_CALM = np.array([1.0, 0.0])[:, None, None]
_SAMPLED_AT_ONCE = 200_000  # cells, so that the intermediate arrays stay in the cache


class Orders(Cells):
    """A mixture of a calm and a volatile compound Gamma-Poisson process.

    The weights of `scenarios` are scenarios × items × 1, and its other parts scenarios × items ×
    periods. Each scenario's level is a gamma random walk. `persistence` is, for each item, the
    correlation of two periods' scenarios: near 0 the volatile one is a passing burst, and at 1
    a lasting state. `standing` units are added to each calm period, and need a persistence of 1.
    `loading` is the signed relative standard deviation of a factor that a path draws once.
    Columns that are pieces of one period have the same number in `periods`, and one scenario.
    There is no demand in a period in which, by its `prospects`, the item is not on sale.
    `shocks` say how much of the level's doubt and of the noise the items share.

    Periods and totals have the paths' mean and variance.
    """

    def __init__(
        self,
        scenarios: Scenarios,
        persistence: Floats,
        standing: Floats | float = 0.0,
        loading: Floats | float = 0.0,
        prospects: Prospects | None = None,
        periods: Ints | None = None,
        shocks: SharedShocks | None = None,
    ) -> None:
        variance = np.maximum(scenarios.level_variance, _TINY)
        self._scenarios = scenarios._replace(level_variance=variance)
        self._persistence = np.clip(persistence, _TINY, 1 - _TINY)
        self._standing = np.broadcast_to(standing, self.shape)
        self._loading = np.broadcast_to(loading, self.shape)
        self.prospects = prospects or Prospects.certain(self.shape[0])
        self._shared = shocks
        self._periods = np.arange(self.shape[1]) if periods is None else periods

    @property
    def shape(self) -> tuple[int, int]:
        return self._scenarios.mean.shape[1], self._scenarios.mean.shape[2]

    def mean_on_sale(self) -> Floats:
        """The expected demand of a period, if the item is on sale in it."""
        weight, mean = self._scenarios[:2]
        return np.asarray((weight * mean).sum(axis=0) + weight[0] * self._standing)

    def dispersion(self) -> Floats:
        """Variance over mean, given the level and the scenario."""
        weight, mean, _, dispersion, _ = self._scenarios
        return ratio((weight * mean * dispersion).sum(axis=0), self.mean_on_sale(), 1.0)

    def order_size(self) -> Floats:
        """Mean units an order."""
        weight, mean, size, *_ = self._scenarios
        orders = (weight * mean / size).sum(axis=0) + weight[0] * (self._standing > 0)
        return ratio(self.mean_on_sale(), orders, 1.0)

    @cached_property
    def _mixture(self) -> tuple[Scenarios, Floats]:
        weight = self._scenarios.weight * self.prospects.on_sale(self._periods)
        scenarios = _loaded(self._scenarios, self._loading)._replace(weight=weight)
        return scenarios, _CALM * self._standing

    def _shocks(self) -> SharedShocks | None:
        return self._shared

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        return self._paths(slice(row, row + 1), draws, [generator], None)[0].T

    def _sample_items(self, draws: int, generators: Sequence[np.random.Generator]) -> Floats:
        return self._sample_together(draws, generators, None)

    def _sample_together(
        self, draws: int, generators: Sequence[np.random.Generator], seed: int | None
    ) -> Floats:
        paths = np.empty((*self.shape, draws))
        size = max(_SAMPLED_AT_ONCE // (self.shape[1] * draws), 1)
        for rows in slices(len(paths), size):
            paths[rows] = self._paths(rows, draws, generators[rows], seed)
        return paths

    def _paths(
        self, rows: slice, draws: int, generators: Sequence[np.random.Generator], seed: int | None
    ) -> Floats:
        """Without a `seed` for the shared shocks, each item draws them as a part of its own."""
        scenarios, factors = Scenarios(*(each[:, rows] for each in self._scenarios)), None
        if self._shared and seed is not None:
            shocks = self._shared.take(rows)
            scenarios, factors = scenarios.without(*shocks.of_items()), shocks.sample(draws, seed)
        own = self._persistence[rows], self._standing[rows], self._loading[rows]
        prospects = self.prospects.take(rows)
        return sample_paths(scenarios, *own, prospects, factors, self._periods, draws, generators)

    def _total(self, start: int, stop: int) -> Distribution:
        """Each scenario's moments are summed, then corrected for switching and for pauses."""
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
            ratio(shared, total**2, _TINY),
        )
        # Where one period holds most of the gap between the scenarios, they switch less.
        gaps = np.add.reduceat(mean[1] - mean[0], np.unique(periods, return_index=True)[1], axis=1)
        effective = np.maximum(ratio(gaps.sum(axis=1) ** 2, (gaps**2).sum(axis=1)), 1.0)
        summed = staying.switching(self._persistence, effective, ratio(unshared, shared))
        expected = (weight * mean).sum(axis=0)
        loading = ratio((expected * self._loading[:, start:stop]).sum(axis=1), expected.sum(axis=1))
        summed, standing = _loaded(summed, loading), self._standing[:, start:stop]
        floor = _CALM[..., 0] * standing.sum(axis=1)

        # The item is on sale throughout, in only some of the periods, or in none.
        in_period = periods == np.arange(periods[-1] + 1)[:, None]
        by_period = in_period @ (expected + weight[0] * standing).T
        within = np.arange(periods[-1] + 1)[:, None] >= periods[0]
        always, partly, share, square = self.prospects.presence(by_period, within)
        parts = summed._replace(weight=summed.weight * always)
        if periods[-1] > periods[0]:
            rest = summed.with_constant(floor).interrupted(share, square)
            rest = rest._replace(weight=summed.weight * partly)
            parts = Scenarios(*map(np.vstack, zip(parts, rest, strict=True)))
            floor = np.pad(floor, ((0, 2), (0, 0)))
        parts = parts._replace(mean=parts.mean * total.any(axis=0))
        return Total(Scenarios(*(each[..., None] for each in parts)), floor[..., None])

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
            self.prospects,
            self._periods[columns],
        )

    def _take(self, rows: Any) -> Orders:
        scenarios = Scenarios(*(each[:, rows] for each in self._scenarios))
        persistence, standing = self._persistence[rows], self._standing[rows]
        loading, prospects = self._loading[rows], self.prospects.take(rows)
        shocks = self._shared and self._shared.take(rows)
        return Orders(scenarios, persistence, standing, loading, prospects, self._periods, shocks)


class Stepped(Mixture):
    """The forecast after a jump of the whole catalogue, which may pass or last."""

    def __init__(self, passes: Orders, lasts: Orders, step: Step) -> None:
        super().__init__([passes, lasts], [1 - step.chance, step.chance])
        self._passes, self._lasts, self._step = passes, lasts, step
        self.prospects = passes.prospects

    def _shocks(self) -> SharedShocks | None:
        shocks = self._passes._shocks()
        return shocks and replace(shocks, step=self._step)

    def _sample_together(
        self, draws: int, generators: Sequence[np.random.Generator], seed: int
    ) -> Floats:
        lasted = np.random.default_rng(seed).random(draws) < self._step.chance
        passes, lasts = (each._sample_together(draws, generators, seed) for each in self._members)
        return np.where(lasted, lasts, passes)

    def _take(self, rows: Any) -> Stepped:
        return Stepped(self._passes._take(rows), self._lasts._take(rows), self._step)


def _loaded(scenarios: Scenarios, loading: Floats) -> Scenarios:
    """With the doubt of a factor that multiplies the level."""
    variance = scenarios.level_variance
    return scenarios._replace(level_variance=variance + loading**2 * (1 + variance))
