"""Checking a model's numeric parameter, which a tuner may set to one value an item."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.errors import InputError


def check_range(
    value: ArrayLike, name: str, wanted: str, low: float, high: float, *, above: bool = False
) -> None:
    """Refuse a value outside low…high, or with `above` one equal to `low`."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}; give {wanted}.") from None
    if values.ndim > 1 or (values.ndim and not isinstance(value, np.ndarray)):
        raise InputError(f"{name} holds {values.size} values; give one: {wanted}.")
    wrong = values[~((values > low if above else values >= low) & (values <= high))]
    if wrong.size:
        raise InputError(f"{name} is {'missing' if value is None else wrong[0]}; give {wanted}.")


def check_discount(value: ArrayLike) -> None:
    check_range(value, "The discount", "a number above 0, up to 1", 0, 1, above=True)


def column(value: ArrayLike) -> Floats:
    """One number, or one an item, ready to broadcast against items × periods."""
    return np.asarray(value, dtype=float).reshape(-1, 1)


def for_each_candidate(means: Floats, values: Floats) -> Floats:
    """Means that were worked out once for candidates of equal `values`, repeated for each."""
    return means if means.shape[1] >= values.shape[1] else means.repeat(values.shape[1], axis=1)
