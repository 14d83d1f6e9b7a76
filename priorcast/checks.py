"""Checks on options, and the limits that keep a typing mistake from filling the memory."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.errors import InputError

MAX_CELLS = 250_000_000
"""Items × periods in one panel, and numbers in one result table: 2 GB."""
MAX_PERIODS = 40_000
MAX_HORIZON = 5_000
MAX_DRAWS = 10_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
"""A workbook or a gzip file, unpacked."""
MAX_SHEET_CELLS = 50_000_000


def whole_number(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """`value` as an int, or an error that names the option and its range."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    allowed = f"of at least {least:,}" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{name} is {value!r}; give a whole number {allowed}.")


def check_cells(count: int, what: str, remedy: str) -> None:
    """Refuse to compute `what`, such as "The forecasts", if that is more than `MAX_CELLS`."""
    if count > MAX_CELLS:
        raise InputError(
            f"{what} would hold {count:,} numbers, above the limit of {MAX_CELLS:,}; {remedy}."
        )


def probabilities(values: ArrayLike, name: str) -> Floats:
    """`values` as an array strictly between 0 and 1, or an error that names the option."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {values!r}; give numbers between 0 and 1.") from None
    outside = numbers[~((numbers > 0) & (numbers < 1))]
    if outside.size:
        wrong = outside[0]
        example = f"{wrong / 100:g} for {wrong:g}%" if 1 < wrong < 100 else "0.95"
        raise InputError(
            f"{name} is {wrong:g}, but must lie strictly between 0 and 1: write {example}, say."
        )
    return numbers


def quantile_levels(values: ArrayLike) -> tuple[float, ...]:
    """The checked levels in the order given, each once."""
    return tuple(dict.fromkeys(probabilities(values, "A quantile").ravel().tolist()))


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """`value` if it is among `choices`, or an error that lists them."""
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = f"The choices are: {', '.join(choices)}." if choices else "There is none to choose."
    raise InputError(f"Unknown {name} {value!r}.{hint} {listed}")
