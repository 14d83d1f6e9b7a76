"""Names for array types, and array operations that several layers need."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Floats:
    """numerator / denominator, and `otherwise` where the denominator is zero."""
    top, bottom = np.asarray(numerator, float), np.asarray(denominator, float)
    # Mending the few zeros afterwards is quicker than a masked division.
    with np.errstate(divide="ignore", invalid="ignore"):
        result = np.asarray(np.divide(top, bottom, order="C"))
    if (zero := bottom == 0).any():
        np.copyto(result, otherwise, where=zero)
    return result


def slices(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of `size` entries that cover `count` of them."""
    return (slice(first, first + size) for first in range(0, count, size))


def running_sums(steps: Floats) -> Floats:
    """Zero, then the sum after each entry of the first axis. For few, `cumsum` is far slower."""
    sums = np.empty((len(steps) + 1, *steps.shape[1:]))
    sums[0] = 0.0
    for before, step, after in zip(sums, steps, sums[1:], strict=False):
        np.add(before, step, out=after)
    return sums


def observed_mean(values: Floats, otherwise: float = 0.0) -> Floats:
    """The mean over the last axis, leaving NaN out; `otherwise` where nothing is left."""
    return ratio(np.nansum(values, axis=-1), (~np.isnan(values)).sum(axis=-1), otherwise)


def observed_variance(values: Floats) -> Floats:
    """The sample variance over the last axis, leaving NaN out; 0 below two values."""
    squares = np.nansum((values - observed_mean(values)[..., None]) ** 2, axis=-1)
    return ratio(squares, np.maximum((~np.isnan(values)).sum(axis=-1) - 1, 0))


def carried_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last number before it on the last axis, if there is one."""
    missing = np.isnan(values)
    # Only a NaN that follows a number changes, and most rows have none.
    if not (gappy := (missing[..., 1:] > missing[..., :-1]).any(axis=-1)).any():
        return values
    latest = np.maximum.accumulate(~missing[gappy] * np.arange(values.shape[-1]), axis=-1)
    filled = values.copy()
    filled[gappy] = np.take_along_axis(values[gappy], latest, axis=-1)
    return filled


def widened(values: NDArray[Any], width: int, fill: Any = np.nan) -> NDArray[Any]:
    """Items × periods, with empty periods added up to `width`."""
    return np.pad(values, ((0, 0), (0, max(width - values.shape[1], 0))), constant_values=fill)
