"""One term of a stock policy, such as the lead time: a number, or a value for each item."""

# ruff: noqa: RUF009 (`_term` returns a dataclass field)

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.companions.item_roles import numbers_in
from priorcast.data.durations import durations, written
from priorcast.data.panel import Panel
from priorcast.errors import InputError, some_of, warn
from priorcast.inventory import rules

PerItem: TypeAlias = float | str | Mapping[Any, float | str] | pd.Series
"""A number, the name of a column with one value an item, or values by item name."""
_PERCENT = r"(\d+(?:[.,]\d+)?) ?%"


class _Default(int):
    """Tells a default from the same number given on purpose."""


ONE_PERIOD: int = _Default(1)
"""The default time, which gives way to a column of the item list."""


@dataclass(frozen=True)
class Term:
    """`blank` stands in for a column's empty cells; if None, `settled` finds the median."""

    name: str
    flag: str
    value: PerItem
    rule: rules.Rule
    blank: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.value, timedelta):
            object.__setattr__(self, "value", f"{self.value / timedelta(days=1):g}d")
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
        elif self.rule is rules.SHARE and (
            share := re.fullmatch(_PERCENT, str(self.value).strip())
        ):
            object.__setattr__(self, "value", float(share[1].replace(",", ".")) / 100)
            self.rule.checked(self.value, self.name)
        elif self.is_number or re.fullmatch(r"[\d.,]+ ?%", str(self.value)):
            self.rule.checked(self.value, self.name)

    @property
    def is_number(self) -> bool:
        return isinstance(self.value, Real)

    @property
    def is_default(self) -> bool:
        return isinstance(self.value, _Default)

    def settled(self, sample: Panel) -> Self:
        """The term with a value for its blanks."""
        if self.blank is not None or not isinstance(self.value, str):
            return self
        filled = np.sort((values := self.given(sample))[~np.isnan(values)])
        return replace(self, blank=float(filled[len(filled) // 2]) if len(filled) else None)

    def given(self, panel: Panel) -> Floats:
        """Each item's value, unchecked, and NaN where it has none."""
        if self.is_number:
            return np.full(len(panel), self.value, dtype=float)
        return self._read(*self._as_column(panel))

    def _as_column(self, panel: Panel) -> tuple[str, Panel]:
        if isinstance(self.value, pd.Series):
            cells = self.value.reindex(list(panel.items)).to_numpy()
            return self.name, panel._changed(attributes={self.name: cells})
        return str(self.value), panel

    def of(self, panel: Panel) -> Floats:
        """Each item's value, checked."""
        values, column = self.given(panel), isinstance(self.value, str)
        if column and self.blank is not None:
            values = np.where(np.isnan(values), self.blank, values)
        wrong = np.flatnonzero(~self.rule.allows(values))
        if len(wrong):
            first, others = values[wrong[0]], [panel.items[row] for row in wrong[1:]]
            shown = "missing" if np.isnan(first) else f"{first:g}"
            place = f" in column {self.value!r}" if self.is_column(panel) else ""
            also = f" It is also wrong for {some_of(others)}." if others else ""
            raise InputError(
                f"The {self.name}{place} is {shown} for item {panel.items[wrong[0]]!r}; "
                f"{self.rule.remedy}.{also}"
            )
        return values

    def warn_of_blanks(self, panel: Panel) -> None:
        if self.blank is not None and (blanks := np.isnan(self.given(panel))).any():
            problem = f"The {self.name} is blank, so {self._written(self.blank, panel)} stands in"
            warn(problem, panel.take(blanks).items)

    def describe(self, panel: Panel) -> str:
        if isinstance(self.value, Real):
            return f"{self.name} {self.value:g}"
        source = f"from column {self.value!r}" if isinstance(self.value, str) else "by item"
        return f"{self.name} {source}"

    def _written(self, value: float, panel: Panel) -> str:
        return f"{value:g}"

    def _read(self, column: str, panel: Panel) -> Floats:
        panel.attribute(column)
        return numbers_in(panel, column, self.flag)

    def is_column(self, panel: Panel) -> bool:
        return isinstance(self.value, str)


@dataclass(frozen=True)
class Time(Term):
    """A length of time in periods, which may be given with a unit and need not be whole."""

    def describe(self, panel: Panel) -> str:
        if isinstance(self.value, pd.Series) or self.is_column(panel):
            return super().describe(panel)
        length = self._written(self.of(panel.take(slice(1)))[0], panel)
        if not self.is_number and self.ranges(panel.take(slice(1)))[0]:
            length += " on average"
        return f"{self.name} {length if self.is_number else f'{self.value} ({length})'}"

    def ranges(self, panel: Panel) -> Floats:
        """How far each item's time may lie on either side of its value."""
        if self.is_number:
            return np.zeros(len(panel))
        column, panel = self._as_column(panel)
        return durations(column, panel, self.flag).ranges

    def _written(self, value: float, panel: Panel) -> str:
        return written(value, panel.calendar.freq)

    def _read(self, column: str, panel: Panel) -> Floats:
        if not column[:1].isdigit() and ":" not in column and not column.endswith("ly"):
            panel.attribute(column)  # for its "Did you mean"
        read = durations(column, panel, self.flag)
        if self.rule is not rules.LEAD_TIME and read.ranges.any():
            raise InputError(f"The {self.name} {column!r} has a range; give one time in its place.")
        return read.periods

    def is_column(self, panel: Panel) -> bool:
        if not isinstance(self.value, str):
            return False
        names = {self.value.strip().casefold(), self.value.rpartition(":")[0].casefold()}
        return any(key.casefold() in names for key in panel.attributes)


def _term(name: str, rule: rules.Rule, blank: float | None = None, kind: type[Term] = Term) -> Any:
    """A field with the term's name in messages, its rule, and what a blank cell means."""
    return field(default=None, metadata={"term": (kind, name, rule, blank)})


@dataclass(frozen=True, kw_only=True)
class PerItemTerms:
    """The terms that an option or a column may give, by keyword; None where neither does."""

    review: Term = _term("review period", rules.REVIEW, kind=Time)
    lead_time: Time = _term("lead time", rules.LEAD_TIME, kind=Time)
    sell_within: Term | None = _term("time to sell", rules.TIME_TO_SELL, np.nan, kind=Time)
    price: Term | None = _term("price", rules.AMOUNT)
    on_hand: Term | None = _term("stock on hand", rules.BALANCE, 0)
    on_order: Term | None = _term("stock on order", rules.UNITS, 0)
    pack_size: Term | None = _term("pack size", rules.LEVEL, 1)
    min_order: Term | None = _term("minimum order", rules.UNITS, 0)
    min_stock: Term | None = _term("minimum stock", rules.UNITS, 0)
    max_stock: Term | None = _term("maximum stock", rules.UNITS, 0)
    min_value: Term | None = _term("minimum value", rules.AMOUNT, 0)
    max_value: Term | None = _term("budget", rules.AMOUNT, 0)
    load: Term | None = _term("load of a unit", rules.AMOUNT)
    min_load: Term | None = _term("minimum load", rules.AMOUNT, 0)
    max_load: Term | None = _term("maximum load", rules.AMOUNT, 0)
    holding_cost: Term | None = _term("holding cost", rules.COST)
    shortage_cost: Term | None = _term("shortage cost", rules.COST)


TERMS = {each.name: each.metadata["term"] for each in fields(PerItemTerms)}


def term_for(key: str, value: Any) -> Term:
    kind, name, rule, blank = TERMS[key]
    return kind(name, "--" + key.replace("_", "-"), value, rule, blank)
