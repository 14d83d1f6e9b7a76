"""How a set of days is spaced. Days count from 1970, and come sorted with no repeats."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Ints


def months_of(days: ArrayLike) -> Ints:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: ArrayLike) -> Ints:
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def at_month_starts(days: Ints) -> bool:
    return bool((first_days(months_of(days)) == days).all())


def at_month_ends(days: Ints) -> bool:
    return at_month_starts(days + 1)


def on_one_day_of_the_month(days: Ints) -> bool:
    """Whether each day stands for its month: the same day in all, or one near the same end."""
    months = months_of(days)
    if len(np.unique(months)) < len(days):
        return False
    after, before = days - first_days(months), first_days(months + 1) - days
    return bool(np.ptp(after) == 0 or after.max() <= 3 or before.max() <= 4)


def evenly_spaced(days: Ints) -> bool:
    """Whether the days are one step apart, in days or in months, with none left out."""
    steps = np.diff(months_of(days) if on_one_day_of_the_month(days) else days)
    return len(np.unique(steps)) <= 1


def weekly(days: Ints) -> bool:
    """All on one weekday, and too close or too many for that to be chance."""
    gaps = np.diff(days)
    if not len(gaps) or (gaps % 7).any():
        return False
    return bool((gaps == 7).mean() >= 0.5 or (len(gaps) >= 5 and gaps.min() == 7))
