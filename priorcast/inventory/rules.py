"""The values that each kind of option allows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.errors import InputError
from priorcast.inventory.cycles.search import MAX_LEVEL

MAX_SPAN = 750
"""The longest review period or lead time, in periods."""
_SHORTEST_REVIEW = 1 / 400  # a day, on yearly data
_LONGEST_TO_SELL = 36_525  # a century, on daily data
_MOST_UNITS = 1e12
"""Sums of stocks and orders stay whole numbers in floating point."""


@dataclass(frozen=True)
class Rule:
    allows: Callable[[Floats], Bools]
    remedy: str

    def checked(self, given: Any, name: str) -> Floats:
        try:
            values = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"The {name} is {given!r}; {self.remedy}.") from None
        if (wrong := values[~self.allows(values)]).size:
            raise InputError(f"The {name} is {wrong[0]:g}; {self.remedy}.")
        return values


def _whole_periods(least: int) -> Rule:
    return Rule(
        lambda x: (x >= least) & (x <= MAX_SPAN) & (x == np.round(x)),
        f"give a whole number of periods from {least} to {MAX_SPAN}, rounding a part period up",
    )


WHOLE_REVIEW, WHOLE_LEAD_TIME = _whole_periods(1), _whole_periods(0)
REVIEW = Rule(
    lambda x: (x >= _SHORTEST_REVIEW) & (x <= MAX_SPAN),
    f"give a time such as 7d or 1m, or a number of periods above 0 and up to {MAX_SPAN}",
)
LEAD_TIME = Rule(
    lambda x: (x >= 0) & (x <= MAX_SPAN),
    f"give a time such as 45d or 6w, or a number of periods from 0 to {MAX_SPAN}",
)
TIME_TO_SELL = Rule(
    lambda x: np.isnan(x) | (x > 0) & (x <= _LONGEST_TO_SELL),
    "give a time such as 18m or 2y, or a number of periods above 0",
)
SHARE = Rule(
    lambda x: (x > 0) & (x < 1), "give a share strictly between 0 and 1, such as 0.95 for 95%"
)
AMOUNT = Rule(lambda x: np.isfinite(x) & (x >= 0), "give a number of at least 0")
COST = Rule(lambda x: np.isfinite(x) & (x > 0), "give a cost above 0")
LEVEL = Rule(
    lambda x: (x >= 0) & (x <= MAX_LEVEL) & (x == np.round(x)), "give a whole number from 0 up"
)
UNITS = Rule(lambda x: (x >= 0) & (x <= _MOST_UNITS), f"give a number from 0 to {_MOST_UNITS:g}")
BALANCE = Rule(
    lambda x: abs(x) <= _MOST_UNITS,
    f"give a number up to {_MOST_UNITS:g}, below 0 if backorders are waiting",
)
