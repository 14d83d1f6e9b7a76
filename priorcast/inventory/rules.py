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
SHARE = Rule(
    lambda x: (x > 0) & (x < 1), "give a share strictly between 0 and 1, such as 0.95 for 95%"
)
AMOUNT = Rule(lambda x: np.isfinite(x) & (x >= 0), "give a number of at least 0")
COST = Rule(lambda x: np.isfinite(x) & (x > 0), "give a cost above 0")
LEVEL = Rule(
    lambda x: (x >= 0) & (x <= MAX_LEVEL) & (x == np.round(x)), "give a whole number from 0 up"
)
BALANCE = Rule(np.isfinite, "give a number, below 0 if backorders are waiting")
