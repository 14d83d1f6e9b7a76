"""What the columns that describe items are for, and what a panel keeps of an item list."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.account import Account, Entry
from priorcast.data.companions.headers import Wordings, words_of
from priorcast.data.companions.item_words import (
    CURRENCIES,
    PACKS,
    ROLES,
    meaning_of,
    measure_in,
    says_status,
)
from priorcast.data.panel import Panel
from priorcast.data.pins import IGNORE, ITEM_ROLES, STATUS
from priorcast.data.reading.table import PLACEHOLDERS, Column, Table, quoted
from priorcast.data.reading.values.numbers import YES_NO, number_in, numbers_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.data.reading.words import in_english
from priorcast.errors import InputError

MOVED_TO = "history moved to"
"""The attribute that names the item which took over a replaced item's history."""
LISTED = "in the item list"
"""The attribute that is 1 for an item that the list has, and 0 for the others."""
DORMANT = "listed but never sold"
"""The attribute that is 1 for a listed item with no sales that is not marked as new."""
NEW, LAUNCH = "marked as new", "launched in column"
"""What the item list says of launches, until the history has taken it up."""

STOCKS, BOUNDS = ITEM_ROLES["stock"].split(), ITEM_ROLES["bound"].split()
TERMS, TIMES = ITEM_ROLES["term"].split(), ITEM_ROLES["time"].split()
AMOUNTS = (*STOCKS, *BOUNDS, *TERMS)
_PRICE_PER = re.compile("price (unit|per)|peinh")
_NO_PLAIN_BLANK = (*TIMES, "price")
"""A blank takes the other items' median, so some item must have a value."""


def role_of(header: str) -> str | None:
    """By the header alone."""
    return next((role for role, _ in _roles_of(header) if role != "price-per"), None)


def guess_roles(table: Table, account: Account) -> None:
    """Give a role to each column whose header is usual, and whose cells suit it."""
    has_maximum = any(role_of(column.name) == "max-stock" for column in table.columns)
    for j in account.unsettled():
        name = table[j].name
        fitting = [each for each in _roles_of(name) if _could_be(each[0], table, j)]
        if has_maximum and re.fullmatch("min(imum)?( qty| quantity)?", " ".join(words_of(name))):
            fitting = [("min-stock", 1)]
        if table[j].sample and set(map(str.lower, table[j].sample)) <= set(CURRENCIES.split()):
            fitting = [("currency", 0)]
        for role, rank in fitting[:1]:
            unit = measure_in(table[j]) if role in (*STOCKS, *BOUNDS, "min-order") else ""
            if role == "price" and set(words_of(name)) & set(PACKS.split()):
                unit = "packs"
            is_flag = role == "on-hand" and len(table) > 1 and set(table[j].filled) <= {"0", "1"}
            # A value in money, or "In stock?" over 0 and 1, ranks after a count.
            account.use(j, role, unit=unit, rank=rank + 10 * (unit == "money") + is_flag)
            if unit == "money" and role == "min-order":
                doubt = "was not used, as a minimum in money is usually for a whole order"
                account.use(j, IGNORE, doubt=doubt, likely="min-order in money")
        if not fitting:
            _doubt_near_misses(table[j], j, account)


def _doubt_near_misses(column: Column, j: int, account: Account) -> None:
    """A header such as "MOQ (kg)" is not cleared by its harmless word."""
    account.doubt_labels(j, _stops)
    words = " ".join(words_of(column.name))
    for role in ("reserved", "on-order", "min-order", "pack-size", "lead-time"):
        is_near = Wordings(ROLES[role].phrases.partition(";")[0], words).fits(words)
        numbers = numbers_of(column) if is_near and measure_in(column) != "money" else None
        if numbers is not None and np.nansum(numbers):
            account.use(j, IGNORE, doubt=f"was not used, though it may be {role}", likely=role)


def best_of(entries: Iterable[Entry], role: str) -> list[Entry]:
    """The pinned columns for a role, or else those that fit best. Several are a close call."""
    fitting = [entry for entry in entries if entry.role == role]
    least = min((entry.rank for entry in fitting), default=0)
    return [entry for entry in fitting if entry.rank == least]


def stock_of(entries: Collection[Entry]) -> list[Entry]:
    """Those that fit the stock best: on hand, or else available, and in money only at need."""
    on_hand, free = best_of(entries, "on-hand"), best_of(entries, "available")
    counts_pieces = any(entry.unit != "money" or entry.pinned for entry in on_hand)
    return on_hand if counts_pieces else free or on_hand


def _roles_of(header: str) -> list[tuple[str, int]]:
    ranks = [(role, known.rank(header)) for role, known in ROLES.items()]
    ranks.append((STATUS, 2 if says_status(header) else None))
    return [(role, rank) for role, rank in ranks if rank is not None]


def _stops(text: str) -> bool:
    return meaning_of("", text) == "do-not-reorder"


def _could_be(role: str, table: Table, column: int) -> bool:
    """Not so "In stock" over yes and no, "Reorder" over quantities, or a column nobody keeps."""
    filled = table[column].filled[:999]
    numbers = numbers_of(Column("", np.array(filled, dtype=object)))
    is_flag = numbers is not None and set(numbers) <= {0, 1}
    if not filled:
        return role in STOCKS or role not in (*AMOUNTS, *TIMES)
    if role == "price-per":  # "Unit price" has the same words
        is_round = numbers is not None and set(numbers) <= {1, 10, 100, 1000, 10_000}
        return is_round and bool(_PRICE_PER.fullmatch(" ".join(in_english(table[column].name))))
    if role in ("expiry", "as-of", "launch"):
        return 2 * sum(map(bool, map(parse_label, filled))) > len(filled) and not is_flag
    if role in _NO_PLAIN_BLANK and numbers is not None:
        return role == "lead-time" or bool(numbers.any())
    if role == STATUS:
        return numbers is None or is_flag or says_status(table[column].name)
    if role == "blocked" and is_flag and _stops(table[column].name):
        return False
    if role in ("supplier", "priority"):
        is_answer = all(text.lower() in YES_NO for text in filled) and len(filled[0]) > 1
        return role == "priority" or not (is_answer or (is_flag and len(filled) == 2))
    return role not in AMOUNTS or any(c.isdigit() for text in filled for c in text)


def numbers_in(panel: Panel, column: str, flag: str) -> Floats:
    """An attribute as numbers, with NaN for a blank. Any other cell is refused."""
    return as_numbers(panel.attribute(column), panel.items, f"{flag}: column {column!r}")


def as_numbers(cells: NDArray[Any], items: Any, place: str, yes_no: bool = False) -> Floats:
    """One cell for each of the `items`, as a number. `place` opens any error."""
    if cells.dtype.kind in "iufb":
        return cells.astype(float)
    codes, texts = Column("", cells).texts
    numbers, faults = np.full(len(texts), np.nan), {}
    for index, text in enumerate(texts):
        readings = {number_in(text.rstrip("% "), mark) for mark in ".,"} - {None}
        if yes_no and (word := " ".join(words_of(text))) in YES_NO:
            readings = {YES_NO[word]}
        if len(readings) == 1:
            numbers[index] = (readings.pop() or 0) / (100 if text.endswith("%") else 1)
        elif text.lower() not in PLACEHOLDERS:
            faults[index] = bool(readings)
    if faults:
        index = min(faults, key=faults.__getitem__)
        problem = (
            "may have a decimal mark or a thousands mark; add --decimal point or --decimal comma"
            if faults[index]
            else "is not a number; correct it, or leave it empty"
        )
        item = items[int(np.argmax(codes == index))]
        raise InputError(f"{place}, item {quoted(item)}: {quoted(texts[index])} {problem}.")
    return numbers[codes]


def do_not_reorder(panel: Panel, entries: Iterable[Entry]) -> Bools:
    """The items that any of the statuses among these columns rules out."""
    stopped = np.zeros(len(panel), dtype=bool)
    for entry in (e for e in entries if e.role == STATUS and e.header in panel.attributes):
        column = Column(entry.header, panel.attributes[entry.header])
        meanings = {t: entry.meanings.get(t) or meaning_of(column.name, t) for t in column.texts[1]}
        stopped |= column.mapped(meanings.get) == "do-not-reorder"
    return stopped


def dormant(panel: Panel) -> Bools:
    """The listed items that never sold and are not marked as new, which are never ordered."""
    return np.asarray(panel.attributes.get(DORMANT, np.zeros(len(panel))) == 1)


def has_item_list(panel: Panel) -> bool:
    return LISTED in panel.attributes


def unlisted(panel: Panel) -> Bools:
    """The items of the sales that the item list lacks; none if there is no list."""
    return np.asarray(panel.attributes.get(LISTED, np.ones(len(panel))) == 0)


def successors(panel: Panel) -> NDArray[Any]:
    """The item that now has each item's history, or "" if it was not replaced."""
    return panel.attributes.get(MOVED_TO, np.full(len(panel), "", dtype=object))
