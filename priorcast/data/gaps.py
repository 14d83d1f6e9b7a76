"""Bridging the periods that were not observed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats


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
