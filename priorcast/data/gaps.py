"""Bridging the periods that were not observed."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats


def carried_forward(values: Floats) -> Floats:
    """Each NaN replaced by the last number before it on the last axis, if there is one."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    latest = np.maximum.accumulate(~missing * np.arange(values.shape[-1]), axis=-1)
    return np.take_along_axis(values, latest, axis=-1)
