"""What a firm asks of a stock policy, from the options and from the columns of its item list."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.checks import one_of, whole_number
from priorcast.data.account import Entry
from priorcast.data.companions.item_roles import do_not_reorder, dormant, successors
from priorcast.data.durations import durations
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.inventory.cycles.lead_times import Arrivals, LeadTime
from priorcast.inventory.options import DEFAULTS
from priorcast.inventory.policy.listed_terms import ListedTerms
from priorcast.inventory.policy.term import ONE_PERIOD, TERMS, PerItemTerms, Term, Time, term_for
from priorcast.inventory.policy.units import Packing, Quantity
from priorcast.inventory.rules import SHARE

DEFAULT_TARGET = 0.95
_BLANK_IS_PLAIN = {key for key, (*_, blank) in TERMS.items() if blank is not None} - {"on_hand"}
"""A blank means none, or the default. A blank stock is taken as 0, but may not be."""


@dataclass(frozen=True, eq=False)
class Suppliers:
    """By item name: what past purchases show, and the closures as pairs of the panel's columns."""

    learnt: Mapping[str, LeadTime] = field(default_factory=dict)
    closures: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Terms(PerItemTerms):
    """`measure` is the column that the target is for. With costs, they set the target."""

    target: Term
    measure: str
    lost_sales: bool
    scope: str
    draws: int
    supplier: str | None = None
    supplier_item: str | None = None
    description: str | None = None
    statuses: tuple[Entry, ...] = ()
    """The columns that may say which items not to reorder."""
    packing: Packing = field(default_factory=Packing)
    currency: str | None = None
    quoted_price: Term | None = None
    """Takes the place of `price` where there are several currencies, and so no sum of values."""
    suppliers: Suppliers = field(default_factory=Suppliers)
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, **options: Any) -> Terms:
        """A job's options, checked as far as they can be without data. Others are passed over."""
        options = DEFAULTS | options
        given = {key: options[key] for key in TERMS if options.get(key) is not None}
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
        terms: dict[str, Any] = {key: term_for(key, value) for key, value in given.items()}
        draws = whole_number(options["draws"], "The number of draws", least=100, most=100_000)
        lost_sales = bool(options["lost_sales"])
        return cls(
            target, measure, lost_sales, scope, draws, supplier=options.get("supplier"), **terms
        )

    def settled(self, sample: Panel, *, recognise: bool, skip: tuple[str, ...] = ()) -> Terms:
        """The terms for this catalogue. With `recognise`, usual headers fill those left open."""
        given = {key: term for key, term in self._terms() if not self.is_open(key)}
        listed = ListedTerms(
            sample, given | ({"supplier": self.supplier} if self.supplier else {}), recognise, skip
        )
        terms = replace(
            self,
            statuses=listed.statuses,
            packing=listed.packing,
            currency=listed.currency,
            **listed.terms,
        )
        notes = listed.notes(skip)
        for key, term in terms._terms():
            if isinstance(term, Time) and (isinstance(term.value, str) or term.is_number):
                term.given(sample)
                read = durations(term.value, sample, term.flag)
                if read.doubt and key in listed.found:
                    raise InputError(read.doubt)
                if read.doubt and key != "sell_within":
                    warn(read.doubt)
                if read.note and term.is_column(sample):
                    notes.append(read.note)
        if terms.supplier is not None:
            sample.attribute(terms.supplier)
        blanks: dict[str, Any] = {key: term.settled(sample) for key, term in terms._terms()}
        return replace(terms, notes=tuple(notes), **blanks)._by_currency(sample)

    def check(self, panel: Panel) -> None:
        """Refuse a wrong value, and name the items whose blank had to be guessed."""
        wanted = panel.take(~self.withdrawn(panel))
        for key, term in self._terms():
            term.of(panel)
            if key not in _BLANK_IS_PLAIN and len(wanted):
                term.warn_of_blanks(wanted)
            if isinstance(term, Quantity) and len(wanted):
                term.warn_of_units(wanted)

    def timings(self, panel: Panel, *, rounded: bool = False) -> Floats:
        """Items × 2: the review period and the mean lead time.

        If `rounded`, a learnt one is a whole number of periods, so that many items share it.
        """
        lead_times, learnt = self.lead_time.of(panel).copy(), self.suppliers.learnt
        if learnt:
            for row, item in enumerate(panel.items):
                if (time := learnt.get(item)) is not None:
                    lead_times[row] = math.ceil(time.mean) if rounded else time.mean
        return np.column_stack([self.review.of(panel), lead_times])

    def arrivals(self, panel: Panel, now: float) -> Arrivals | None:
        """For orders at the column `now`. None if they all come as promised."""
        learnt, closed = self.suppliers.learnt, self.suppliers.closures
        if not ((ranges := self.lead_time.ranges(panel)).any() or learnt or closed):
            return None
        is_open = self.lead_time.is_default
        promised = self.timings(panel)[:, 1] if is_open else self.lead_time.of(panel)
        stated = map(LeadTime, (promised - ranges).tolist(), (2 * ranges).tolist())
        times = list(map(learnt.get, panel.items, stated))
        closures = np.zeros((len(panel), max(map(len, closed.values()), default=0), 2))
        for row, item in enumerate(panel.items):
            if (own := closed.get(item)) is not None:
                closures[row, : len(own)] = own - now
        return Arrivals(times, promised, self.review.of(panel), closures)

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
        replaced = np.asarray(successors(panel) != "")
        return replaced | dormant(panel) | do_not_reorder(panel, self.statuses)

    def describe(self, panel: Panel) -> str:
        if self.holding_cost and self.shortage_cost:
            aim = f"{self.holding_cost.describe(panel)}, {self.shortage_cost.describe(panel)}"
        else:
            scope = "for each item" if self.scope == "item" else "over the catalogue"
            aim = f"{self.target.describe(panel)} {scope}"
        lead = "lead times as learnt" if self.suppliers.learnt else self.lead_time.describe(panel)
        return (
            f"{aim}, {self.review.describe(panel)}, {lead}, "
            f"{'lost sales' if self.lost_sales else 'backorders'}"
        )

    def is_open(self, role: str) -> bool:
        """Whether neither an option nor a column has given this term."""
        term = getattr(self, role)
        return term is None or term.is_default

    def _by_currency(self, sample: Panel) -> Terms:
        currencies = sorted(set(Packing.texts(self.currency, sample)) - {""})
        if len(currencies) < 2:
            return self
        note = f"Prices are in {', '.join(currencies).upper()}, so stock is weighed in units"
        if self.scope == "catalogue":
            warn(f"{note}; give them in one currency to weigh it by value.")
        return replace(self, price=None, quoted_price=self.price, notes=(*self.notes, f"{note}."))

    def _terms(self) -> Iterator[tuple[str, Term]]:
        keys = ("target", *TERMS, "quoted_price")
        return ((key, term) for key in keys if (term := getattr(self, key)) is not None)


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
