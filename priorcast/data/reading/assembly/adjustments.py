"""What the numbers mean, whatever their source: returns, fractions, and later items."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.data.reading.options import Settings
from priorcast.errors import InputError, plural, warn

_ROUNDING = 1e-9


def netted(demand: Floats, names: list[str], remarks: list[str]) -> Floats:
    """Demand with negative periods as zero."""
    if not ((demand < 0) | (demand > np.floor(demand))).any():
        return demand
    whole = np.round(demand) + 0.0  # never -0.0
    # Sums of decimal fractions miss whole numbers by a hair.
    demand = np.where(np.abs(demand - whole) < _ROUNDING, whole, demand)
    if (negative := demand < 0).any():
        warn(
            f"Returns exceed sales in {plural(int(negative.sum()), 'period')}, counted as zero",
            [names[row] for row in np.flatnonzero(negative.any(axis=1))],
        )
        demand[negative] = 0.0
    if fractional := int(((demand > 0) & (demand != whole)).sum()):
        remarks.append(f"Demand is fractional in {plural(fractional, 'period')}.")
    return demand


def with_future_exposure(
    exposure: Floats | None, periods: int, settings: Settings
) -> Floats | None:
    """The exposure of the history, and then one column of any --future-exposure."""
    if settings.future_exposure is None:
        return exposure
    if exposure is None:
        raise InputError(
            "--future-exposure needs the past exposure too; name its column with --exposure."
        )
    if not np.isnan(exposure[:, periods:]).all():
        warn("--future-exposure replaces the future exposure that the data gives.")
    return np.pad(exposure[:, :periods], ((0, 0), (0, 1)), constant_values=settings.future_exposure)


def begin_later(past: Floats, demand: Floats, remarks: list[str]) -> Bools:
    """The items whose first demand comes after the history, which cannot know of them."""
    later: Any = np.isnan(past).all(axis=1) & ~np.isnan(demand).all(axis=1)
    if later.any():
        remarks.append(f"Left out {plural(int(later.sum()), 'item')} with only later demand.")
    return later
