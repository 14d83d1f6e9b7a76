"""Checks on the lists of counts and times that the spare-parts models take."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.errors import InputError


def amounts(values: ArrayLike, name: str) -> Floats:
    """A flat array of finite numbers, none below zero."""
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; give a number or a flat list.")
    if (wrong := ~(np.isfinite(array) & (array >= 0))).any():
        raise InputError(
            f"Value {wrong.argmax() + 1} of {name} is {array[wrong][0]:g}; give finite numbers of "
            "at least 0, and leave out what was not observed."
        )
    return array


def paired(**named: ArrayLike) -> tuple[Floats, ...]:
    """Amounts of one length; a plain number is repeated."""
    arrays = [amounts(values, name) for name, values in named.items()]
    lengths = {len(a) for a, given in zip(arrays, named.values(), strict=True) if np.ndim(given)}
    if len(lengths) > 1:
        found = ", ".join(f"{name} {len(a)}" for name, a in zip(named, arrays, strict=True))
        raise InputError(f"The lists differ in length ({found}); give equally many of each.")
    return tuple(np.broadcast_arrays(*arrays))
