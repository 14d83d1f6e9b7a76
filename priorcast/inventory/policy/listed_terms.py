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
        self.statuses = tuple(
            self._columns.all(STATUS) if recognise and "do_not_reorder" not in skip else ()
        )
        self._taken[STATUS] = list(self.statuses)

    def notes(self, skip: Collection[str]) -> list[str]:
        """Also warn of the columns that could change an order, and that nothing explains."""
        used = {entry.header for entries in self._taken.values() for entry in entries}
        used |= {e.header for key in skip for e in self._columns.all(key.replace("_", "-"))}
        for term in self.terms.values():
            name = getattr(term, "value", term)
            names = (
                [name, name.rpartition(":")[0], name.removesuffix(SUMMED.format(""))]
                if isinstance(name, str)
                else []
            )
            used |= {entry.header for entry in filter(None, map(self._columns.called, names))}
        if "on_hand" not in self.terms or not isinstance(self.terms["on_hand"].value, str):
            used |= {entry.header for entry in self._columns.all(*DEDUCTIONS)}
        entries = self._columns.close(used)
        if self._of_today:
            warn_of_doubts(entries)
        of_rows = {role: [e for e in entries if e.role == role] for role in _OF_ROWS}
        return roles_sentence(self._taken | of_rows) + (
            left_aside(entries) if self._of_today else []
        )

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
            entry = self._columns.called(getattr(term, "value", None))
            if entry and entry.unit and key.replace("_", "-") in TIMES:
                self.terms[key] = replace(term, value=f"{entry.header}:{entry.unit}")
            elif (
                entry
                and key in ("on_hand", "on_order")
                and SUMMED.format(entry.header) in self._sample.attributes
            ):
                self.terms[key] = replace(term, value=SUMMED.format(entry.header))

    def _header(self, role: str) -> str | None:
        if entry := self._columns.best(role):
            self._taken[role] = [entry]
        return entry.header if entry else None

    def _packing(self) -> Packing:
        pack_size = self.terms.get("pack_size")
        for entry in self._columns.all("pack-size")[:1] if pack_size is None else []:
            pack_size = term_for("pack_size", entry.header)
        return Packing(pack_size, *map(self._header, ("conversion", "purchase-unit", "unit")))

    def _convert(self) -> None:
        terms, packing = self.terms, self.packing
        if (self._sample_sizes("purchase units") > 1).any():
            self._settle_purchase_units()
            if self._of_today and ("pack_size" in self.found or "pack_size" not in terms):
                terms["pack_size"] = _as(
                    PackSize, terms.get("pack_size", term_for("pack_size", 1)), packing=packing
                )
        if "price" in terms:
            per = self._header("price-per") if isinstance(terms["price"].value, str) else None
            terms["price"] = self._quantity(Price, terms["price"], per=per)
        for key in (key for key in _COUNTED if key in terms):
            terms[key] = self._quantity(Quantity, terms[key])
        if "on_hand" in terms:
            terms["on_hand"] = self._stock(terms["on_hand"])

    def _sample_sizes(self, measure: str) -> Any:
        return np.nan_to_num(
            self.packing.pieces_per(measure, self._sample),
            nan=2.0 if measure == "purchase units" else 1.0,
        )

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
        measure = (
            one_of(entry.unit, f"unit for {entry.header!r}", MEASURES)
            if entry and entry.unit
            else ""
        )
        price = None if kind is Price else self.terms.get("price")
        return _as(
            kind,
            term,
            measure="" if kind is Price and measure == "money" else measure,
            packing=self.packing,
            price=price,
            **more,
        )

    def _stock(self, term: Term) -> Stock:
        """What is free already, or given as a number, has nothing more taken off."""
        entry = self._columns.called(
            str(term.value).removesuffix(SUMMED.format("")) if isinstance(term.value, str) else None
        )
        if entry is None:
            return self._quantity(Stock, term)
        if not entry.unit and (self._sample_sizes("stock units") > 1).any():
            doubt = f"was taken as pieces, though {self.packing.unit!r} names packs"
            self._columns.change(entry, doubt=doubt, likely="on-hand in stock units")
        less = []
        for kind in DEDUCTIONS:
            parts = self._columns.parts(kind)
            allowed_for = entry.role == "available" or (
                kind != "reserved" and "unrestricted" in words_of(entry.header)
            )
            for part in (part for part in parts if allowed_for and not part.derived):
                self._columns.change(part, role="ignore", unit="")
            parts = [
                part
                for part in parts
                if part.derived or not allowed_for or (part.pinned and entry.role != "available")
            ]
            parts = [part for part in parts if self._is_within(part, entry)]
            self._taken |= {kind: parts} if parts else {}
            less += [
                (kind, self._quantity(Quantity, term_for("on_hand", part.header))) for part in parts
            ]
        free = self._columns.best("available") if entry.role != "available" else None
        if free is not None and self._is_stock(free, entry):
            self._taken["available"] = [free]
            return self._quantity(
                Stock,
                term,
                less=tuple(less),
                available=self._quantity(Quantity, term_for("on_hand", free.header)),
            )
        return self._quantity(Stock, term, less=tuple(less))

    def _numbers(self, entry: Entry) -> Any:
        return self._quantity(Quantity, term_for("on_hand", entry.header)).given(self._sample)

    def _is_within(self, part: Entry, whole: Entry) -> bool:
        """Blocked stock that exceeds the stock on hand is counted apart from it."""
        if (
            part.role == "reserved"
            or part.pinned
            or part.derived
            or whole.header not in self._sample.attributes
        ):
            return True
        if apart := (self._numbers(part) > np.maximum(self._numbers(whole), 0)).any():
            doubt = f"was not taken off {whole.header!r}, which it sometimes exceeds"
            self._columns.change(part, role="ignore", unit="", doubt=doubt, likely=part.role)
        return not apart

    def _is_stock(self, free: Entry, whole: Entry) -> bool:
        """Not so "Available" over nothing but 0 and 1, or in money."""
        if free.unit == "money" or free.pinned or whole.header not in self._sample.attributes:
            return free.pinned
        if (
            is_flag := set(np.nan_to_num(self._numbers(free))) <= {0, 1}
            and (self._numbers(whole) > 1).sum() > 1
        ):
            self._columns.change(
                free,
                role="ignore",
                doubt="was not used, as it looks like yes and no",
                likely="available",
            )
        return not is_flag


def _as(kind: type[Kind], term: Term, **more: Any) -> Kind:
    return kind(**{field.name: getattr(term, field.name) for field in fields(Term)}, **more)
