"""From placed cells to arrays of items × periods."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.checks import MAX_CELLS
from priorcast.errors import InputError


@dataclass(frozen=True)
class Grid:
    """The item and the column of every cell, as arrays that broadcast together."""

    items: Ints
    columns: Ints
    shape: tuple[int, int]

    @cached_property
    def flat(self) -> Ints:
        """Each cell's index into the flattened items × periods."""
        return np.multiply(self.items, self.shape[1], dtype=np.int64) + self.columns

    @cached_property
    def occupied(self) -> Bools:
        marks = np.zeros(self.shape, dtype=bool)
        marks.ravel()[self.flat] = True
        return marks

    @cached_property
    def overlaps(self) -> bool:
        """Whether some period of some item has several cells."""
        return bool(np.count_nonzero(self.occupied) < self.flat.size)

    def gaps(self) -> Bools:
        """The periods that have no cell, after an item's first that has one."""
        return np.logical_or.accumulate(self.occupied, axis=1) & ~self.occupied

    def filled(self, values: Floats) -> Ints:
        """How many of the cells in each item and period are not NaN."""
        return self._count(~np.isnan(values))

    def sum(self, values: Floats) -> Floats:
        """NaN where no cell is filled."""
        if not self.overlaps:
            placed = np.full(self.shape, np.nan)
            placed.ravel()[self.flat] = values
            return placed
        has_empty = np.isnan(values).any()
        weights = np.broadcast_to(np.nan_to_num(values) if has_empty else values, self.flat.shape)
        sums: Any = np.bincount(self.flat.ravel(), weights.ravel(), self.occupied.size)
        sums[(self.filled(values) == 0 if has_empty else ~self.occupied).ravel()] = np.nan
        return sums.reshape(self.shape)

    def mean(self, values: Floats) -> Floats:
        return ratio(self.sum(values), self.filled(values), np.nan)

    def any(self, marks: Bools) -> Bools:
        return self._count(marks) > 0

    def _count(self, marks: Bools) -> Ints:
        flat = self.flat[np.broadcast_to(marks, self.flat.shape)]
        return np.bincount(flat, minlength=self.shape[0] * self.shape[1]).reshape(self.shape)


def check_size(items: int, periods: int, name: str) -> None:
    if items * periods > MAX_CELLS:
        raise InputError(
            f"{name} makes {items:,} items × {periods:,} periods, above the limit of "
            f"{MAX_CELLS:,} cells. Look for a mistyped date, sum to longer periods with --freq, "
            "or split it by item into a folder of Parquet files."
        )
