"""Names for array types, and array operations that several layers need."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Floats:
    """numerator / denominator, and `otherwise` where the denominator is zero."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)


def observed_mean(values: Floats, otherwise: float = 0.0) -> Floats:
    """The mean over the last axis, leaving NaN out; `otherwise` where nothing is left."""
    return ratio(np.nansum(values, axis=-1), (~np.isnan(values)).sum(axis=-1), otherwise)


def observed_variance(values: Floats, otherwise: float = 0.0) -> Floats:
    """The sample variance over the last axis, leaving NaN out; `otherwise` below two values."""
    squares = np.nansum((values - observed_mean(values)[..., None]) ** 2, axis=-1)
    return ratio(squares, np.maximum((~np.isnan(values)).sum(axis=-1) - 1, 0), otherwise)
