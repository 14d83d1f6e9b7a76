"""The terms of a stock policy, each of which is one number or a value for each item."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from priorcast.arrays import Bools, Floats, Ints
from priorcast.checks import one_of, whole_number
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, some_of
from priorcast.inventory.cycles.search import MAX_LEVEL

PerItem: TypeAlias = float | str | Mapping[Any, float] | pd.Series
"""A number, the name of a column with one value an item, or values by item name."""

MAX_SPAN = 750
"""The longest review period or lead time."""
DEFAULT_TARGET = 0.95
DEFAULT_DRAWS = 1_000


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


REVIEW, LEAD_TIME = _whole_periods(1), _whole_periods(0)
SHARE = Rule(
    lambda x: (x > 0) & (x < 1), "give a share strictly between 0 and 1, such as 0.95 for 95%"
)
AMOUNT = Rule(lambda x: np.isfinite(x) & (x >= 0), "give a number of at least 0")
LEVEL = Rule(
    lambda x: (x >= 0) & (x <= MAX_LEVEL) & (x == np.round(x)), "give a whole number from 0 up"
)
BALANCE = Rule(np.isfinite, "give a number, below 0 if backorders are waiting")


@dataclass(frozen=True)
class Term:
    name: str
    value: PerItem
    rule: Rule

    def __post_init__(self) -> None:
        if isinstance(self.value, Mapping | pd.Series):
            by_name = pd.Series(self.value).rename(index=str)
            if by_name.index.has_duplicates:
                raise InputError(f"The {self.name} names some items twice; give each one value.")
            object.__setattr__(self, "value", by_name)
        elif isinstance(self.value, bool) or not isinstance(self.value, str | Real):
            raise InputError(
                f"The {self.name} is {self.value!r}; give a number, a column's name, or a "
                "mapping from item to number."
            )
        elif self.is_number or re.fullmatch(r"[\d.,]+ ?%", str(self.value)):
            self.rule.checked(self.value, self.name)

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, Real)

    def of(self, panel: Panel) -> Floats:
        """Each item's value, checked."""
        if self.is_number:
            return np.full(len(panel), self.value, dtype=float)
        if isinstance(self.value, pd.Series):
            given, place = self.value.reindex(list(panel.items)).to_numpy(), ""
        else:
            given, place = panel.attribute(str(self.value)), f" in column {self.value!r}"
        values = pd.to_numeric(pd.Series(given), errors="coerce").to_numpy(float, na_value=np.nan)
        wrong = np.flatnonzero(~self.rule.allows(values))
        if len(wrong):
            first, others = given[wrong[0]], [panel.items[row] for row in wrong[1:]]
            shown = "missing" if pd.isna(first) or first == "" else first
            raise InputError(
                f"The {self.name}{place} is {shown} for item {panel.items[wrong[0]]!r}; "
                f"{self.rule.remedy}." + f" It is also wrong for {some_of(others)}." * bool(others)
            )
        return values

    def periods_of(self, panel: Panel) -> Ints:
        return self.of(panel).astype(np.int64)

    def describe(self, unit: str = "") -> str:
        if isinstance(self.value, Real):
            amount = plural(int(float(self.value)), unit) if unit else f"{self.value:g}"
            return f"{self.name} {amount}"
        source = f"from column {self.value!r}" if isinstance(self.value, str) else "by item"
        return f"{self.name} {source}" + f" (in {unit}s)" * bool(unit)


@dataclass(frozen=True)
class Terms:
    """What the user asks of a policy. `measure` is the column that the target is for."""

    review: Term
    lead_time: Term
    target: Term
    measure: str
    lost_sales: bool
    scope: str
    price: Term | None
    draws: int

    def prices(self, panel: Panel) -> Floats:
        return np.ones(len(panel)) if self.price is None else self.price.of(panel)

    def describe(self, period: str) -> str:
        scope = "for each item" if self.scope == "item" else "over the catalogue"
        return (
            f"{self.target.describe()} {scope}, {self.review.describe(period)}, "
            f"{self.lead_time.describe(period)}, "
            f"{'lost sales' if self.lost_sales else 'backorders'}"
        )


def check_terms(
    *,
    review: PerItem,
    lead_time: PerItem,
    fill_rate: PerItem | None,
    service_level: PerItem | None,
    definition: str,
    lost_sales: bool,
    scope: str,
    price: PerItem | None,
    draws: int,
) -> Terms:
    """The options that `stock` and `replay` share, checked as far as they can be without data."""
    by_cycle = one_of(definition, "definition", ("volume", "cycle")) == "cycle"
    if service_level is None:
        measure = "cycle_fill_rate" if by_cycle else "fill_rate"
        wanted = DEFAULT_TARGET if fill_rate is None else fill_rate
    elif fill_rate is not None:
        raise InputError("--fill-rate and --service-level both set the target; give one.")
    elif by_cycle:
        raise InputError("--definition is that of a fill rate; leave it out with --service-level.")
    else:
        measure, wanted = "service_level", service_level
    target = Term(measure.replace("_", " "), wanted, SHARE)
    if one_of(scope, "scope", ("item", "catalogue")) == "catalogue" and not target.is_number:
        raise InputError(
            "--scope catalogue meets one target over all items; give a number, or use --scope item "
            "for a target of each item's own."
        )
    return Terms(
        Term("review period", review, REVIEW),
        Term("lead time", lead_time, LEAD_TIME),
        target,
        measure,
        bool(lost_sales),
        scope,
        None if price is None else Term("price", price, AMOUNT),
        whole_number(draws, "The number of draws", least=100, most=100_000),
    )
