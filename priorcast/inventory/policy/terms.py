"""What a firm asks of a stock policy, from the options and from the columns of its item list."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.checks import one_of, whole_number
from priorcast.data.companions.item_roles import (
    ROLES,
    do_not_reorder,
    dormant,
    recognise_roles,
    roles_sentence,
    successors,
)
from priorcast.data.durations import durations
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.inventory.policy.term import Term, Time
from priorcast.inventory.rules import (
    AMOUNT,
    BALANCE,
    COST,
    LEAD_TIME,
    LEVEL,
    REVIEW,
    SHARE,
    TIME_TO_SELL,
    UNITS,
    Rule,
)

DEFAULT_TARGET = 0.95
DEFAULT_DRAWS = 1_000


class _Default(int):
    """Tells a default from the same number given on purpose."""


ONE_PERIOD: int = _Default(1)
"""The default time, which gives way to a column of the item list."""

_TERMS: dict[str, tuple[type[Term], str, Rule, float | None]] = {
    "review": (Time, "review period", REVIEW, None),
    "lead_time": (Time, "lead time", LEAD_TIME, None),
    "sell_within": (Time, "time to sell", TIME_TO_SELL, np.nan),
    "price": (Term, "price", AMOUNT, None),
    "on_hand": (Term, "stock on hand", BALANCE, 0),
    "on_order": (Term, "stock on order", UNITS, 0),
    "pack_size": (Term, "pack size", LEVEL, 1),
    "min_order": (Term, "minimum order", UNITS, 0),
    "min_stock": (Term, "minimum stock", UNITS, 0),
    "max_stock": (Term, "maximum stock", UNITS, 0),
    "holding_cost": (Term, "holding cost", COST, None),
    "shortage_cost": (Term, "shortage cost", COST, None),
}
"""By keyword: the kind of term, its name, its rule, and what a blank cell means."""
_BLANK_IS_PLAIN = ("on_order", "pack_size", "min_order", "min_stock", "max_stock", "sell_within")


@dataclass(frozen=True)
class Terms:
    """`measure` is the column that the target is for. With costs, they set the target."""

    target: Term
    measure: str
    lost_sales: bool
    scope: str
    draws: int
    review: Term
    lead_time: Term
    sell_within: Term | None = None
    """NaN for an item that has the default."""
    price: Term | None = None
    on_hand: Term | None = None
    on_order: Term | None = None
    pack_size: Term | None = None
    min_order: Term | None = None
    min_stock: Term | None = None
    max_stock: Term | None = None
    holding_cost: Term | None = None
    shortage_cost: Term | None = None
    supplier: str | None = None
    description: str | None = None
    has_status: bool = False
    """Whether a recognised column says which items not to reorder."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Terms:
        """A job's options, checked as far as they can be without data. Others are passed over."""
        given = {key: options[key] for key in _TERMS if options.get(key) is not None}
        given = {"review": ONE_PERIOD, "lead_time": ONE_PERIOD} | given
        measure, target = _target(options)
        scope = one_of(options["scope"], "scope", ("item", "catalogue"))
        if scope == "catalogue" and "holding_cost" in given:
            raise InputError("Costs already weigh the items against each other; leave out --scope.")
        if scope == "catalogue" and not target.is_number:
            raise InputError(
                "--scope catalogue meets one target over all items; give a number, or use --scope "
                "item for a target of each item's own."
            )
        return cls(
            target,
            measure,
            bool(options["lost_sales"]),
            scope,
            whole_number(options["draws"], "The number of draws", least=100, most=100_000),
            supplier=options.get("supplier"),
            **{key: _term(key, value) for key, value in given.items()},
        )

    def settled(self, sample: Panel, *, recognise: bool, skip: tuple[str, ...] = ()) -> Terms:
        """The terms for this catalogue. With `recognise`, usual headers fill those left open."""
        given = [*skip, *(role for role in ROLES if not self.is_open(role))]
        roles = recognise_roles(sample, given) if recognise else {}
        found: dict[str, Any] = {
            role: _term(role, key) if role in _TERMS else key
            for role, key in roles.items()
            if hasattr(self, role)
        }
        terms = replace(self, has_status="do_not_reorder" in roles, **found)
        notes = [roles_sentence(roles, sample)] if roles else []
        for key, term in terms._terms():
            if isinstance(term, Time) and (isinstance(term.value, str) or term.is_number):
                term.given(sample)
                read = durations(term.value, sample, term.flag)
                if read.doubt and key in roles:
                    raise InputError(read.doubt)
                if read.doubt and key != "sell_within":
                    warn(read.doubt)
                notes += [read.note] * bool(read.note and term.is_column(sample))
        if terms.supplier is not None:
            sample.attribute(terms.supplier)
        blanks: dict[str, Any] = {key: term.settled(sample) for key, term in terms._terms()}
        return replace(terms, notes=tuple(notes), **blanks)

    def check(self, panel: Panel) -> None:
        """Refuse a wrong value, and name the items whose blank had to be guessed."""
        wanted = panel.take(~self.withdrawn(panel))
        for key, term in self._terms():
            term.of(panel)
            if key not in _BLANK_IS_PLAIN and len(wanted):
                term.warn_of_blanks(wanted)

    def timings(self, panel: Panel) -> Floats:
        """Items × 2: the review period and the lead time."""
        return np.column_stack([self.review.of(panel), self.lead_time.of(panel)])

    def prices(self, panel: Panel) -> Floats:
        return self.values("price", panel, 1.0)

    def values(self, key: str, panel: Panel, otherwise: float = 0.0) -> Floats:
        """Each item's value of a term that may not have been given."""
        term = getattr(self, key)
        return np.full(len(panel), otherwise) if term is None else term.of(panel)

    def targets(self, panel: Panel) -> Floats:
        """With costs, the service level at which one cycle's two costs balance."""
        if self.holding_cost is None or self.shortage_cost is None:
            return self.target.of(panel)
        shortage = self.shortage_cost.of(panel)
        balance = shortage / (shortage + self.holding_cost.of(panel) * self.review.of(panel))
        return np.clip(balance, 1e-9, 1 - 1e-9)

    def withdrawn(self, panel: Panel) -> Bools:
        """The items that the list says not to reorder, that were replaced, or that are dormant."""
        gone = np.asarray(successors(panel) != "") | dormant(panel)
        return gone | do_not_reorder(panel) if self.has_status else gone

    def describe(self, panel: Panel) -> str:
        if self.holding_cost and self.shortage_cost:
            aim = f"{self.holding_cost.describe(panel)}, {self.shortage_cost.describe(panel)}"
        else:
            scope = "for each item" if self.scope == "item" else "over the catalogue"
            aim = f"{self.target.describe(panel)} {scope}"
        return (
            f"{aim}, {self.review.describe(panel)}, {self.lead_time.describe(panel)}, "
            f"{'lost sales' if self.lost_sales else 'backorders'}"
        )

    def is_open(self, role: str) -> bool:
        value = getattr(self, role, None)
        return value is None or isinstance(getattr(value, "value", None), _Default)

    def _terms(self) -> Iterator[tuple[str, Term]]:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        return ((key, value) for key, value in values if isinstance(value, Term))


def _term(key: str, value: Any) -> Any:
    kind, name, rule, blank = _TERMS[key]
    return kind(name, "--" + key.replace("_", "-"), value, rule, blank)


def _target(options: Mapping[str, Any]) -> tuple[str, Term]:
    aims = ("fill_rate", "service_level", "holding_cost", "shortage_cost")
    flags = [f"--{key.replace('_', '-')}" for key in aims if options.get(key) is not None]
    costs = [flag for flag in flags if flag.endswith("cost")]
    if len(flags) > max(len(costs), 1):
        raise InputError(f"{flags[0]} and {flags[1]} both set the target; give one.")
    if len(costs) == 1:
        raise InputError("--holding-cost and --shortage-cost are weighed together; give both.")
    by_cycle = one_of(options["definition"], "definition", ("volume", "cycle")) == "cycle"
    if flags in ([], ["--fill-rate"]):
        key, measure = "fill_rate", "cycle_fill_rate" if by_cycle else "fill_rate"
    elif by_cycle:
        raise InputError(f"--definition is that of a fill rate; leave it out with {flags[0]}.")
    else:
        key = measure = "service_level"
    wanted = DEFAULT_TARGET if options.get(key) is None else options[key]
    return measure, Term(measure.replace("_", " "), "--" + key.replace("_", "-"), wanted, SHARE)
