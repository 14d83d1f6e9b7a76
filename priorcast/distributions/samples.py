"""A distribution given by simulated paths."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints
from priorcast.distributions.base import Distribution
from priorcast.distributions.mean_difference import of_draws
from priorcast.errors import InvalidForecast


class Samples(Distribution):
    """A distribution given by equally likely joint paths.

    Parameters
    ----------
    paths
        Items × draws × periods, none negative.
    mean
        Items × periods, where the mean is known more precisely than the paths' average.

    Examples
    --------
    >>> demand = Samples([[[0, 0], [1, 3], [2, 6]]])
    >>> demand.mean()
    array([[1., 3.]])
    >>> demand.total().quantile(0.5)
    array([[4.]])
    """

    def __init__(self, paths: ArrayLike, *, mean: ArrayLike | None = None) -> None:
        self._paths = np.asarray(paths, dtype=float)
        if self._paths.ndim != 3 or not self._paths.shape[1]:
            raise InvalidForecast(
                f"Paths have shape {self._paths.shape}; give items × draws × periods."
            )
        if not (self._paths.min(initial=0) >= 0 and self._paths.max(initial=0) < np.inf):
            raise InvalidForecast("Paths hold negative or non-finite demand; clip them at zero.")
        self._draws = self._paths.shape[1]
        self._mean = self._paths.mean(axis=1) if mean is None else np.array(mean, dtype=float)
        if self._mean.shape != self.shape:
            raise InvalidForecast(f"The mean has shape {self._mean.shape}; give {self.shape}.")

    @property
    def shape(self) -> tuple[int, int]:
        return self._paths.shape[0], self._paths.shape[2]

    def mean(self) -> Floats:
        return self._mean.copy()

    def variance(self) -> Floats:
        return self._paths.var(axis=1)

    @cached_property
    def _ordered(self) -> Floats:
        """Items × periods × draws, rising."""
        ordered = self._paths.transpose(0, 2, 1).copy()
        ordered.sort(axis=-1)
        return ordered

    @cached_property
    def _upper_sums(self) -> Floats:
        """At position k, the sum of all but the k smallest draws."""
        sums = np.zeros((*self.shape, self._draws + 1))
        sums[..., :-1] = self._ordered[..., ::-1].cumsum(axis=-1)[..., ::-1]
        return sums

    def _quantile(self, levels: Floats) -> Floats:
        ranks = np.ceil(levels * self._draws - 1e-9).astype(int)
        return self._ordered[..., np.maximum(ranks - 1, 0)]

    def _cdf(self, x: Floats) -> Floats:
        return self._count_up_to(x) / self._draws

    def _log_probability(self, x: Floats) -> Floats:
        """Smoothed over the nearest √draws draws, as few or none may hit a value exactly."""
        low, high = self._count_up_to(x - 0.5), self._count_up_to(x + 0.5)
        reach = max(int(np.sqrt(self._draws) / 2), 1)
        left = np.take_along_axis(self._ordered, np.maximum(low - reach, 0), axis=-1)
        right = np.take_along_axis(self._ordered, np.minimum(high + reach, self._draws) - 1, -1)
        left, right = np.minimum(left, x), np.maximum(right, x)
        nearby = np.minimum(high + reach, self._draws) - np.maximum(low - reach, 0)
        # Beyond the last draw, half a draw's mass thins out with the distance.
        nearby = np.where((high == 0) | (low == self._draws), 0.5, nearby)
        count = np.where(high - low >= reach, high - low, nearby / (right - left + 1))
        return np.where(x < -0.5, -np.inf, np.log(count / self._draws))

    def _shortfall(self, x: Floats) -> Floats:
        covered = self._count_up_to(x)
        above = np.take_along_axis(self._upper_sums, covered, axis=-1)
        return np.maximum(above - x * (self._draws - covered), 0.0) / self._draws

    def _mean_difference(self) -> Floats:
        return of_draws(self._ordered, self._draws)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        return self._paths[row, generator.choice(self._draws, draws, replace=draws > self._draws)]

    def _total(self, start: int, stop: int) -> Distribution:
        return Samples(
            self._paths[..., start:stop].sum(axis=-1, keepdims=True),
            mean=self._mean[:, start:stop].sum(axis=-1, keepdims=True),
        )

    def _take(self, rows: Any) -> Distribution:
        return Samples(self._paths[rows], mean=self._mean[rows])

    def _count_up_to(self, x: Floats) -> Ints:
        """How many draws are at most x: a binary search in every cell at once."""
        count = np.zeros(x.shape, dtype=np.int64)
        for bit in reversed(range(self._draws.bit_length())):
            trial = np.minimum(count + (1 << bit), self._draws)
            count = np.where(np.take_along_axis(self._ordered, trial - 1, -1) <= x, trial, count)
        return count
