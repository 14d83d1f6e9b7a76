"""A distribution given by paths of unequal probability."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.distributions import Distribution

_TIE = 1e-12
"""Cumulative weights that fall short of a level by rounding alone still reach it."""


class WeightedPaths(Distribution):
    """One item's joint paths, draws × periods, with weights that sum to 1.

    `items` repeats the item, which is all that `take` can ask for.
    """

    def __init__(self, paths: Floats, weights: Floats, items: int = 1) -> None:
        self._paths, self._weights, self._items = paths, weights, items

    @property
    def shape(self) -> tuple[int, int]:
        return self._items, self._paths.shape[1]

    def mean(self) -> Floats:
        return np.tile(self._weights @ self._paths, (self._items, 1))

    def variance(self) -> Floats:
        squares = (self._paths - self._weights @ self._paths) ** 2
        return np.tile(self._weights @ squares, (self._items, 1))

    @cached_property
    def _ordered(self) -> tuple[Floats, Floats, Floats]:
        """For each period: rising values, and the weight and weighted sum from each place up."""
        order = self._paths.T.argsort(axis=1)
        values, weights = np.take_along_axis(self._paths.T, order, axis=1), self._weights[order]
        return values, _sums_from(weights), _sums_from(weights * values)

    def _quantile(self, levels: Floats) -> Floats:
        """The least value that leaves no more than 1 − level of the weight above it."""
        values, above, _ = self._ordered
        pairs = zip(values, above, strict=True)
        found = [row[np.searchsorted(-tail[1:], levels - 1 - _TIE)] for row, tail in pairs]
        return np.tile(found, (self._items, 1, 1))

    def _cdf(self, x: Floats) -> Floats:
        above = self._ordered[1]
        return 1 - self._from_above(above, x) / above[:, :1]

    def _shortfall(self, x: Floats) -> Floats:
        _, weights, sums = self._ordered
        weight = self._from_above(weights, x)
        return np.maximum(self._from_above(sums, x) - np.where(weight > 0, x, 0.0) * weight, 0.0)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        return self._paths[generator.choice(len(self._paths), draws, p=self._weights)]

    def _total(self, start: int, stop: int) -> Distribution:
        totals = self._paths[:, start:stop].sum(axis=1, keepdims=True)
        return WeightedPaths(totals, self._weights, self._items)

    def _take(self, rows: Any) -> Distribution:
        return WeightedPaths(self._paths, self._weights, len(rows))

    def _from_above(self, sums: Floats, x: Floats) -> Floats:
        """What `sums` holds for the values above x."""
        found = np.empty(x.shape)
        for period, values in enumerate(self._ordered[0]):
            found[:, period] = sums[period, np.searchsorted(values, x[:, period], side="right")]
        return found


def _sums_from(terms: Floats) -> Floats:
    """In column k, the sum of each row's terms from k on; and a last column of zeros."""
    return np.pad(terms[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
