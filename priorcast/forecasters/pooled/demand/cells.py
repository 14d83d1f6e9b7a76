"""The distribution of demand in each period, or in one total: a mixture of hurdle distributions."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.distributions import Distribution, nbinom
from priorcast.distributions.mean_difference import by_quadrature
from priorcast.forecasters.pooled.demand import hurdles
from priorcast.forecasters.pooled.demand.scenarios import Scenarios

_TINY = 1e-12


class Cells(Distribution):
    """What can be asked of one cell at a time."""

    @property
    @abstractmethod
    def _mixture(self) -> tuple[Scenarios, Floats]:
        """The scenarios × items × periods, and the floor: units that each adds for certain.

        What their weights leave of 1 is the chance of not being on sale.
        """

    def mean(self) -> Floats:
        (weight, mean, *_), floor = self._mixture
        return np.asarray((weight * (mean + floor)).sum(axis=0))

    def variance(self) -> Floats:
        (weight, mean, _, dispersion, level_variance), floor = self._mixture
        overall = self.mean()
        spread = mean * (dispersion + level_variance * mean) + (mean + floor - overall) ** 2
        return np.asarray((weight * spread).sum(axis=0) + self._away * overall**2)

    @property
    def _away(self) -> Floats:
        return np.maximum(1 - self._mixture[0].weight.sum(axis=0), 0.0)

    @cached_property
    def _parts(self) -> Floats:
        """As `hurdles` takes them."""
        scenarios, floor = self._mixture
        weight, mean = scenarios[:2]
        log_zero, rest_mean, excess = scenarios._replace(mean=np.maximum(mean, _TINY)).hurdle()
        log_zero *= mean > 0
        parts = np.stack(
            [floor, weight * np.exp(log_zero), weight * -np.expm1(log_zero), rest_mean, excess]
        )
        parts[1, -1] += self._away  # the last scenario adds no units
        return parts

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, hurdles.cdf(x, self._parts[..., None]))

    def _log_probability(self, x: Floats) -> Floats:
        return hurdles.log_mass(np.floor(x + 0.5), self._parts[..., None])

    def _shortfall(self, x: Floats) -> Floats:
        floor, at_floor, above_floor, rest_mean, excess = self._parts[..., None]
        over = np.maximum(x - floor, 0.0)
        unmet = above_floor * nbinom.shortfall(over - 1, rest_mean, excess)
        return np.asarray(
            (unmet + (at_floor + above_floor) * np.maximum(floor - x, 0.0)).sum(axis=0)
        )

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


class Total(Cells):
    """The demand of some periods together: one column."""

    def __init__(self, scenarios: Scenarios, floor: Floats) -> None:
        self._scenarios, self._floor = scenarios, floor

    @property
    def shape(self) -> tuple[int, int]:
        return self._floor.shape[1], 1

    @property
    def _mixture(self) -> tuple[Scenarios, Floats]:
        return self._scenarios, self._floor

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        floor, at_floor, above_floor, rest_mean, excess = self._parts[:, :, row, 0]
        chances = np.append(at_floor, above_floor)
        above, scenario = np.divmod(
            generator.choice(len(chances), draws, p=chances / chances.sum()), len(floor)
        )
        rest = 1 + nbinom.sample(rest_mean[scenario], excess[scenario], generator)
        return np.asarray(floor[scenario] + above * rest)[:, None]

    def _total(self, start: int, stop: int) -> Distribution:
        return self

    def _take(self, rows: Any) -> Distribution:
        return Total(Scenarios(*(each[:, rows] for each in self._scenarios)), self._floor[:, rows])
