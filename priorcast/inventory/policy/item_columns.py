"""Which of a panel's attributes fills each term, and which are left unexplained."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from priorcast.data.account import Account, Entry, record
from priorcast.data.companions.item_roles import (
    AMOUNTS,
    DORMANT,
    LISTED,
    MOVED_TO,
    TIMES,
    best_of,
    guess_roles,
    stock_of,
)
from priorcast.data.companions.item_words import meaning_of
from priorcast.data.companions.stock_rows import SUMMED
from priorcast.data.panel import Panel
from priorcast.data.pins import IGNORE, KEEP, OF_AN_ITEM, STATUS, Pins
from priorcast.data.reading.assembly.items import JOINER
from priorcast.data.reading.table import Column, Table, text_of
from priorcast.data.reading.words import called, folded, heading, is_site, tokens
from priorcast.errors import InputError, some_of

_SAID = {
    "price": "unit cost",
    "min-order": "minimum order",
    "review": "review period",
    "min-stock": "minimum stock",
    "max-stock": "maximum stock",
}
_VARIANTS = {"colour", "color", "size", "variant"}
_FLAGGED = ("on-hand", "on-order", "lead-time", "review", "price", "pack-size", "min-order")
_ADDING_UP = ("reserved", "blocked", "expired")


class Tie(InputError):
    """Several columns fit one role equally well."""

    def __init__(self, entries: list[Entry], role: str) -> None:
        self.entries, self.role = entries, role
        flag = f"--{role}" if role in _FLAGGED else f'--columns "{entries[0].file}:COLUMN={role}"'
        headers = some_of(repr(entry.header) for entry in entries)
        super().__init__(f"{headers} could each be the {_said(role)}; name one with {flag}.")


class ItemColumns:
    """The reader's entries for the item list, and a judgement of the sales' own attributes."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        keys = {folded(name): name for name in panel.attributes}
        # The list comes after the sales, and has the last word on a header that both have.
        read = {folded(entry.header): entry for entry in panel._account}
        own = {LISTED, DORMANT, MOVED_TO, *(SUMMED.format(e.header) for e in read.values())}
        unread = [name for key, name in keys.items() if key not in read and name not in own]
        self.entries = {e.header: e for e in _judged(panel, unread)}
        for key, entry in read.items():
            header = keys.get(key, entry.header)
            self.entries[header] = replace(entry, header=header)

    def all(self, *roles: str) -> list[Entry]:
        held = (e for e in self.entries.values() if e.header in self._panel.attributes)
        return [entry for entry in held if entry.role in roles]

    def parts(self, role: str) -> list[Entry]:
        """The columns that add up. Of "Reserved" and "On sales order" one, as they may overlap."""
        found = [entry for entry in self.all(role) if entry.unit != "money" or entry.pinned]
        if role != "reserved":
            return found
        return [entry for entry in found if entry.pinned] or best_of(found, role)[:1]

    def best(self, role: str) -> Entry | None:
        """Two headers that fit an amount or a time equally well are refused."""
        found = self.all(role, "available" if role == "on-hand" else role)
        best = stock_of(found) if role == "on-hand" else best_of(found, role)
        if len(best) > 1 and role in (*AMOUNTS, *TIMES):
            raise Tie(best, role)
        return next(iter(best), None)

    def called(self, name: object) -> Entry | None:
        """The entry of the column that an option names."""
        header = called(name, self.entries) if isinstance(name, str) else None
        return self.entries[header] if header else None

    def change(self, entry: Entry, **changes: object) -> Entry:
        """What the terms add to the reader's account. A pinned column stays as it is."""
        if not entry.pinned:
            self.entries[entry.header] = entry = replace(entry, **changes)  # type: ignore[arg-type]
        return entry

    def close(self, used: Collection[str]) -> list[Entry]:
        """The entries once these columns are used. A rival that lost is left aside."""
        for entry in list(self.entries.values()):
            if entry.header in used and entry.role == IGNORE:
                self.change(entry, role="attribute", doubt="", unknown=())
            elif entry.header not in used and entry.role in _ADDING_UP and entry.unit != "money":
                doubt = "was not taken off the stock, as another column may allow for it"
                self.change(entry, role=IGNORE, unit="", doubt=doubt, likely=entry.role)
            elif entry.header not in used and entry.role in OF_AN_ITEM.split():
                self.change(entry, role=IGNORE, unit="")
        # To the reader of the sales, these are attributes, which a flag may still name.
        record(e for e in self.entries.values() if e.file != "sales" or e.role != IGNORE or e.doubt)
        return list(self.entries.values())


def roles_sentence(taken: Mapping[str, Iterable[Entry]]) -> list[str]:
    """A note on the columns that were taken, with their units."""
    parts = [
        f"{_said(role)} from {entry.header!r}" + (f" in {entry.unit}" if entry.unit else "")
        for role, entries in taken.items()
        for entry in entries
    ]
    return [f"Took {', '.join(parts)}."] if parts else []


def site_places(panel: Panel) -> tuple[int, ...]:
    """Which parts of names such as "bolt / Leeds" are a site, and not the item's code."""
    places, parts = set(), [name.split(JOINER) for name in panel.items]
    for header, place in _name_parts(panel).items():
        is_unknown = place > 0 and not heading(header).topic
        if (is_site(header) or is_unknown) and not tokens(header) & _VARIANTS:
            places.add(place)
    return tuple(sorted(places)) if len(places) < max(map(len, parts)) else ()


def codes_and_sites(panel: Panel, sites: tuple[int, ...]) -> dict[str, list[str]]:
    """The columns `code` and `site`, or none if the names have no site."""
    columns: dict[str, list[str]] = {"code": [], "site": []} if sites else {}
    if sites:
        for name in panel.items:
            parts = list(enumerate(name.split(JOINER)))
            columns["code"].append(JOINER.join(part for k, part in parts if k not in sites))
            columns["site"].append(JOINER.join(part for k, part in parts if k in sites))
    return columns


def _name_parts(panel: Panel) -> dict[str, int]:
    """The attributes that the items' names are made of, with their places in them."""
    joined = {
        row: name.split(JOINER) for row, name in enumerate(panel.items[:200]) if JOINER in name
    }
    found: dict[str, int] = {}
    for header, cells in panel.attributes.items():
        places: Counter[int] = Counter()
        for row, parts in joined.items():
            places.update(k for k, part in enumerate(parts) if part == text_of(cells[row]))
        if places and max(places.values()) > 0.9 * len(joined):
            found[header] = places.most_common(1)[0][0]
    return found


def _judged(panel: Panel, names: list[str]) -> list[Entry]:
    columns = [Column(name, panel.attributes[name]) for name in names]
    table = Table("the sales", columns, np.arange(len(panel)) + 1, "frame")
    account, parts = Account(table, Pins("sales")), _name_parts(panel)
    guess_roles(table, account)
    for j, column in enumerate(columns):
        entry = account.entries.get(j)
        is_group = panel.groups is not None and (panel.groups == column.cells.astype(str)).all()
        if column.name in parts:
            account.use(j, "item", derived=True)  # the reader of the sales accounts for it
        elif entry is None and (is_group or column.name in panel.covariates):
            account.use(j, "attribute")
        elif entry is not None and entry.role == STATUS:
            account.meanings(table, j, partial(_meaning, column), None)
        elif entry is not None and entry.role not in (*OF_AN_ITEM.split(), IGNORE):
            del account.entries[j]  # only an item list has lots, launches and successors
    return account.close(table, today=panel._today())


def _meaning(column: Column, text: str) -> str | None:
    """One status for all the sales, such as Paid, is not about their items."""
    meaning = meaning_of(column.name, text)
    if meaning is None and len(column.texts[1]) > 1:
        return None
    return meaning if meaning == "do-not-reorder" else KEEP


def _said(role: str) -> str:
    return _SAID.get(role, role.replace("-", " "))
