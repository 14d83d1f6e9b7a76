"""Counts whose every period updates the Gamma posterior of the next: a Pólya urn."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.distributions import nbinom
from priorcast.distributions.base import Distribution
from priorcast.distributions.negative_binomial import NegativeBinomial


class Urn(Distribution):
    """Given the sum S of the periods before it, period t is negative binomial with size a_t + S
    and mean g_t·(a_t + S). `size` a and `gain` g are items × periods.

    Paths, means, variances and the variances of totals are exact. Periods and totals are the
    negative binomials with those moments: exact too for the first period, and wherever all
    periods share one Gamma prior.
    """

    def __init__(self, size: Floats, gain: Floats) -> None:
        self._size, self._gain = size, gain

    @property
    def shape(self) -> tuple[int, int]:
        return self._size.shape[0], self._size.shape[1]

    def mean(self) -> Floats:
        return self._moments[0].copy()

    def variance(self) -> Floats:
        return self._periods.variance()

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Each period's mean, and the variance of the sum before it."""
        means, spreads = np.empty(self.shape), np.empty(self.shape)
        total = spread = np.zeros(self.shape[0])
        for period, gain in enumerate(self._gain.T):
            mean = gain * (self._size[:, period] + total)
            means[:, period], spreads[:, period] = mean, spread
            total, spread = total + mean, (1 + gain) * (mean + (1 + gain) * spread)
        return means, spreads

    @cached_property
    def _periods(self) -> Distribution:
        means, spreads = self._moments
        dispersion = 1 + self._gain + ratio(self._gain**2 * spreads, means)
        return NegativeBinomial(means, dispersion=dispersion)

    def _quantile(self, levels: Floats) -> Floats:
        return self._periods._quantile(levels)

    def _cdf(self, x: Floats) -> Floats:
        return self._periods._cdf(x)

    def _log_probability(self, x: Floats) -> Floats:
        return self._periods._log_probability(x)

    def _shortfall(self, x: Floats) -> Floats:
        return self._periods._shortfall(x)

    def _crps(self, x: Floats) -> Floats:
        return self._periods._crps(x)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        paths, total = np.empty((draws, self.shape[1])), np.zeros(draws)
        for period, (size, gain) in enumerate(zip(self._size[row], self._gain[row], strict=True)):
            paths[:, period] = nbinom.sample(gain * (size + total), gain, generator)
            total = total + paths[:, period]
        return paths

    def _total(self, start: int, stop: int) -> Distribution:
        means, spreads = (moment[:, start:stop] for moment in self._moments)
        gain = self._gain[:, start:stop]
        # One more unit in a period adds `reach` to the total, and one before them reach − 1.
        reach = np.cumprod(1 + gain[:, ::-1], axis=1)[:, ::-1]
        variance = (means * reach**2 / (1 + gain)).sum(axis=1)
        variance += spreads[:, 0] * (reach[:, 0] - 1) ** 2
        total = means.sum(axis=1)
        dispersion = np.maximum(ratio(variance, total), 1.0)
        return NegativeBinomial(total[:, None], dispersion=dispersion[:, None])

    def _take(self, rows: Any) -> Distribution:
        return Urn(self._size[rows], self._gain[rows])
