"""Poisson demand whose rate has any distribution, given on a fine grid."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from priorcast.arrays import Floats, slices
from priorcast.distributions import Distribution, nbinom
from priorcast.distributions.bisection import count_quantile

_CELLS_PER_BLOCK = 1_000_000


class PoissonMixture(Distribution):
    """One item, Poisson(θ·exposure) in each period, with θ shared and drawn from `rates`.

    `items` repeats the item, which is all that `take` can ask for.
    """

    def __init__(self, rates: Floats, weights: Floats, exposure: Floats, items: int = 1) -> None:
        self._rates, self._weights, self._periods = rates, weights, exposure
        self._exposure = np.tile(exposure, (items, 1))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._exposure), len(self._periods)

    def mean(self) -> Floats:
        return self._exposure * (self._weights @ self._rates)

    def variance(self) -> Floats:
        spread = self._weights @ (self._rates - self._weights @ self._rates) ** 2
        return self.mean() + self._exposure**2 * spread

    def _quantile(self, levels: Floats) -> Floats:
        moments = self.mean()[..., None], self.variance()[..., None]
        return count_quantile(lambda x, at: self._cdf(x)[at], levels * (1 - 1e-12), *moments)

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._average(nbinom.cdf, x), 1.0)

    def _log_probability(self, x: Floats) -> Floats:
        mass = self._average(lambda *given: np.exp(nbinom.log_mass(*given)), np.floor(x + 0.5))
        with np.errstate(divide="ignore"):
            return np.log(mass)

    def _shortfall(self, x: Floats) -> Floats:
        return self._average(nbinom.shortfall, x)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        rates = generator.choice(self._rates, (draws, 1), p=self._weights)
        return generator.poisson(rates * self._periods).astype(float)

    def _total(self, start: int, stop: int) -> Distribution:
        total = self._periods[start:stop].sum(keepdims=True)
        return PoissonMixture(self._rates, self._weights, total, len(self._exposure))

    def _take(self, rows: Any) -> Distribution:
        return PoissonMixture(self._rates, self._weights, self._periods, len(rows))

    def _average(self, poisson: Callable[[Floats, Floats, Floats], Floats], x: Floats) -> Floats:
        """The mean over θ of a function of (x, mean, excess variance), some rates at a time."""
        total = np.zeros(x.shape)
        for block in slices(len(self._rates), max(_CELLS_PER_BLOCK // max(x.size, 1), 1)):
            means = self._exposure[..., None, None] * self._rates[block]
            total += poisson(x[..., None], means, np.zeros_like(means)) @ self._weights[block]
        return total
