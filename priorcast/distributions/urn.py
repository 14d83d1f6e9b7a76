"""Counts whose every period updates the Gamma posterior of the next: a Pólya urn."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import nbinom
from priorcast.distributions.base import Distribution
from priorcast.distributions.negative_binomial import NegativeBinomial


class Urn(NegativeBinomial):
    """Given the sum S of the periods before it, period t is negative binomial with size a_t + S
    and mean g_t·(a_t + S). S is multiplied by `decay` before the period is added to it. `size` a,
    `gain` g and `decay` are items × periods.

    Paths, means, variances and the variances of totals are exact. Periods and totals are the
    negative binomials with those moments: exact too for the first period, and wherever all
    periods share one Gamma prior.
    """

    def __init__(self, size: Floats, gain: Floats, decay: Floats | float = 1.0) -> None:
        self._decay = np.broadcast_to(decay, size.shape)
        self._size, self._gain = size, gain
        # Each period's mean, and the variance of the sum before it.
        means, self._spreads = np.empty(size.shape), np.empty(size.shape)
        total = spread = np.zeros(len(size))
        for period, (rate, kept) in enumerate(zip(gain.T, self._decay.T, strict=True)):
            mean = rate * (size[:, period] + total)
            means[:, period], self._spreads[:, period] = mean, spread
            total, spread = kept * total + mean, (1 + rate) * mean + (kept + rate) ** 2 * spread
        super().__init__(means, dispersion=1 + gain + ratio(gain**2 * self._spreads, means))

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        paths, total = np.empty((draws, self.shape[1])), np.zeros(draws)
        for period, (size, gain) in enumerate(zip(self._size[row], self._gain[row], strict=True)):
            paths[:, period] = nbinom.sample(gain * (size + total), gain, generator)
            total = self._decay[row, period] * total + paths[:, period]
        return paths

    def _total(self, start: int, stop: int) -> Distribution:
        means, spreads = self._mean, self._spreads
        # What one more unit in S adds to the total, from the last period back to the first.
        reach = variance = np.zeros(self.shape[0])
        for period in reversed(range(start, stop)):
            gain = self._gain[:, period]
            variance = variance + (1 + gain) * means[:, period] * (1 + reach) ** 2
            reach = gain + (self._decay[:, period] + gain) * reach
        variance = variance + spreads[:, start] * reach**2
        total = means[:, start:stop].sum(axis=1)
        dispersion = np.maximum(ratio(variance, total), 1.0)
        return NegativeBinomial(total[:, None], dispersion=dispersion[:, None])

    def _take(self, rows: Any) -> Distribution:
        return Urn(self._size[rows], self._gain[rows], self._decay[rows])

    def _subdivided(self, columns: Ints, shares: Floats) -> None:
        return None
