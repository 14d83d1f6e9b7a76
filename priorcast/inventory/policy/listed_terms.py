"""The terms that the item columns fill, in the units that their headers or the settings give."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from priorcast.checks import one_of
from priorcast.data.account import Entry, left_aside, warn_of_doubts
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.item_roles import TIMES
from priorcast.data.companions.stock_rows import SUMMED
from priorcast.data.panel import Panel
from priorcast.data.pins import STATUS
from priorcast.inventory.policy.item_columns import ItemColumns, roles_sentence
from priorcast.inventory.policy.position import DEDUCTIONS, Stock
from priorcast.inventory.policy.term import Term, term_for
from priorcast.inventory.policy.units import MEASURES, Packing, PackSize, Price, Quantity

Kind = TypeVar("Kind", bound=Term)

_FROM_COLUMNS = (
    "description", "supplier", "on_hand", "on_order", "lead_time", "review", "pack_size",
    "min_order", "min_stock", "max_stock", "price", "supplier_item",
)  # fmt: skip
RECOGNISED = (*_FROM_COLUMNS, "do_not_reorder")
"""What a job can ask to skip."""
_OF_ROWS = ("site", "lot", "expiry", "as-of", "priority", "launch", "replaced-by")
_COUNTED = ("on_order", "min_order", "min_stock", "max_stock")


class ListedTerms:
    """`terms` starts as those that options give, by keyword, and ends complete."""

    def __init__(
        self, sample: Panel, given: Mapping[str, Any], recognise: bool, skip: Collection[str]
    ) -> None:
        self._sample, self._columns = sample, ItemColumns(sample)
        self._of_today = recognise and "on_hand" not in skip
        self._taken: dict[str, list[Entry]] = {}
        self.terms = dict(given)
        self.found = [
            key
            for key in _FROM_COLUMNS
            if recognise and key not in (*given, *skip) and self._find(key)
        ]
        """The keywords that a header filled."""
        self._note_named_columns()
        self.packing = self._packing()
        self._convert()
        self.currency = self._header("currency") if "price" in self.terms else None
        has_statuses = recognise and "do_not_reorder" not in skip
        self.statuses = tuple(self._columns.all(STATUS)) if has_statuses else ()
        self._taken[STATUS] = list(self.statuses)

    def notes(self, skip: Collection[str]) -> list[str]:
        """Also warn of the columns that could change an order, and that nothing explains."""
        used = {entry.header for entries in self._taken.values() for entry in entries}
        used |= {e.header for key in skip for e in self._columns.all(key.replace("_", "-"))}
        named = (self._entry(getattr(term, "value", term)) for term in self.terms.values())
        used |= {entry.header for entry in named if entry}
        if "on_hand" not in self.terms or not isinstance(self.terms["on_hand"].value, str):
            used |= {entry.header for entry in self._columns.all(*DEDUCTIONS)}
        entries = self._columns.close(used)
        of_rows = {role: [e for e in entries if e.role == role] for role in _OF_ROWS}
        notes = roles_sentence(self._taken | of_rows)
        if self._of_today:
            warn_of_doubts(entries)
            notes += left_aside(entries)
        return notes

    def _entry(self, name: object) -> Entry | None:
        """The column behind a term, which may name its sum over lots or add a unit of time."""
        if not isinstance(name, str):
            return None
        names = (name, name.removesuffix(SUMMED.format("")), name.rpartition(":")[0])
        return next(filter(None, map(self._columns.called, names)), None)

    def _find(self, key: str) -> bool:
        role = key.replace("_", "-")
        entry = self._columns.best(role)
        if entry is None or (entry.unit == "money" and key != "on_hand" and not entry.pinned):
            return False
        self._taken[role] = [entry]
        is_text = key in ("description", "supplier", "supplier_item")
        self.terms[key] = entry.header if is_text else term_for(key, entry.header)
        return True

    def _note_named_columns(self) -> None:
        """A pinned unit serves a flag too. A flag that names a stock asks for its sum over lots."""
        for key, term in self.terms.items():
            if not (entry := self._columns.called(getattr(term, "value", None))):
                continue
            summed = SUMMED.format(entry.header)
            if entry.unit and key.replace("_", "-") in TIMES:
                self.terms[key] = replace(term, value=f"{entry.header}:{entry.unit}")
            elif key in ("on_hand", "on_order") and summed in self._sample.attributes:
                self.terms[key] = replace(term, value=summed)

    def _header(self, role: str) -> str | None:
        if entry := self._columns.best(role):
            self._taken[role] = [entry]
        return entry.header if entry else None

    def _packing(self) -> Packing:
        pack_size = self.terms.get("pack_size")
        if pack_size is None and (entries := self._columns.all("pack-size")):
            pack_size = term_for("pack_size", entries[0].header)
        return Packing(pack_size, *map(self._header, ("conversion", "purchase-unit", "unit")))

    def _convert(self) -> None:
        terms, packing = self.terms, self.packing
        if not (packing.purchased(self._sample) <= 1).all():  # a pack of unknown size is NaN
            self._settle_purchase_units()
            if self._of_today and ("pack_size" in self.found or "pack_size" not in terms):
                own = terms.get("pack_size", term_for("pack_size", 1))
                terms["pack_size"] = _as(PackSize, own, packing=packing)
        if "price" in terms:
            per = self._header("price-per") if isinstance(terms["price"].value, str) else None
            terms["price"] = self._quantity(Price, terms["price"], per=per)
        for key in (key for key in _COUNTED if key in terms):
            terms[key] = self._quantity(Quantity, terms[key])
        if "on_hand" in terms:
            terms["on_hand"] = self._stock(terms["on_hand"])

    def _settle_purchase_units(self) -> None:
        """A purchase price is that of the unit that is bought. A cost or a minimum may be."""
        bought_by = self.packing.purchase_unit or self.packing.conversion
        for key, role in (("price", "price"), ("min_order", "min-order")):
            entry = self._columns.called(getattr(self.terms.get(key), "value", None))
            if entry is None or entry.unit:
                continue
            if role == "price" and entry.rank == 0:
                self._taken[role] = [self._columns.change(entry, unit="purchase units")]
            else:
                doubt = f"was taken as by the piece, though some items are bought by {bought_by!r}"
                self._columns.change(entry, doubt=doubt, likely=f"{role} in purchase units")

    def _quantity(self, kind: type[Kind], term: Term, **more: Any) -> Kind:
        entry = self._columns.called(term.value)
        measure = entry.unit if entry else ""
        if entry and measure:
            one_of(measure, f"unit for {entry.header!r}", MEASURES)
        if kind is Price:
            measure = "" if measure == "money" else measure
        else:
            more["price"] = self.terms.get("price")
        return _as(kind, term, measure=measure, packing=self.packing, **more)

    def _stock(self, term: Term) -> Stock:
        """What is free already, or given as a number, has nothing more taken off."""
        if (entry := self._entry(term.value)) is None:
            return self._quantity(Stock, term)
        if not entry.unit and (self.packing.pieces_per("stock units", self._sample) > 1).any():
            doubt = f"was taken as pieces, though {self.packing.unit!r} names packs"
            self._columns.change(entry, doubt=doubt, likely="on-hand in stock units")
        less = []
        for kind in DEDUCTIONS:
            for part in (p for p in self._columns.parts(kind) if self._is_within(p, entry)):
                self._taken.setdefault(kind, []).append(part)
                less.append((kind, self._counted(part)))
        free = self._columns.best("available") if entry.role != "available" else None
        if free is None or not self._is_stock(free, entry):
            return self._quantity(Stock, term, less=tuple(less))
        self._taken["available"] = [free]
        return self._quantity(Stock, term, less=tuple(less), available=self._counted(free))

    def _counted(self, entry: Entry) -> Quantity:
        return self._quantity(Quantity, term_for("on_hand", entry.header))

    def _numbers(self, entry: Entry) -> Any:
        return self._counted(entry).given(self._sample)

    def _is_within(self, part: Entry, whole: Entry) -> bool:
        """Whether to take `part` off the stock: not if it is net already, or is ever less."""
        if part.derived or (part.pinned and whole.role != "available"):
            return True
        is_unrestricted = part.role != "reserved" and "unrestricted" in words_of(whole.header)
        if whole.role == "available" or is_unrestricted:
            self._columns.change(part, role="ignore", unit="")
            return False
        if part.role == "reserved" or whole.header not in self._sample.attributes:
            return True
        if apart := (self._numbers(part) > np.maximum(self._numbers(whole), 0)).any():
            doubt = f"was not taken off {whole.header!r}, which it sometimes exceeds"
            self._columns.change(part, role="ignore", unit="", doubt=doubt, likely=part.role)
        return not apart

    def _is_stock(self, free: Entry, whole: Entry) -> bool:
        """Whether a column "Available" counts units, and is not money or a yes and no."""
        if free.unit == "money" or free.pinned or whole.header not in self._sample.attributes:
            return free.pinned
        is_binary = set(np.nan_to_num(self._numbers(free))) <= {0, 1}
        if is_flag := is_binary and (self._numbers(whole) > 1).sum() > 1:
            doubt = "was not used, as it looks like yes and no"
            self._columns.change(free, role="ignore", doubt=doubt, likely="available")
        return not is_flag


def _as(kind: type[Kind], term: Term, **more: Any) -> Kind:
    return kind(**{field.name: getattr(term, field.name) for field in fields(Term)}, **more)
