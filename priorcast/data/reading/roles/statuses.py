"""The columns of the sales that say whether a row is demand, and what their values mean."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from priorcast.data.account import Account
from priorcast.data.pins import DROP, KEEP, STATUS
from priorcast.data.reading import words
from priorcast.data.reading.roles.layout import Layout, units_of
from priorcast.data.reading.roles.scoring import holds_dates
from priorcast.data.reading.table import PLACEHOLDERS, Table, differing_row, quoted
from priorcast.data.reading.values.numbers import yes_or_no
from priorcast.errors import InputError, some_of

_MOST_VALUES = 20
_CANCELLED = re.compile(r"cancel+(ed|ation|)|void(ed)?|rejected")
_SOLD = re.compile(
    r"(un)?(paid|fulfil+ed|shipped)|(complet|deliver|invoic|clos|post|confirm|approv|accept|process"
    r"|dispatch|authori[sz]|resolv|releas|bill|pack|pick|plac|order|finish|issu)(e|ed|es|ing)?|done|"
    r"ok|open|new|pending|partial(ly)?|hold|progress|transit|sold|sales?|out|actuals?|real|salida"
    r"|success(ful)?|active|cash|card"
)
_FILLERS = frozenset(words.in_english("order goods on wc to by fully is at am date flag"))


def without_dropped(table: Table, layout: Layout, account: Account) -> Table:
    """The table less the rows that a status, known or pinned, says are no demand."""
    for j in account.unsettled():
        if j in layout.spare and _is_status(table, j) and not _is_of_items(table, layout, j):
            account.use(j, STATUS)
    for j in account.columns(STATUS):
        marked, is_flag = table, _is_cancelled(table[j].name)
        if is_flag and holds_dates(table[j]):  # as in "Cancelled at"
            marked = table.with_cells(j, np.where(table[j].blank, "", "any date").astype(object))
        guess = partial(_meaning, is_flag, len(marked[j].texts[1]) == 1)
        has_unknown = not all(map(guess, marked[j].texts[1]))
        units = units_of(table, layout) if layout.demand and has_unknown else None
        account.meanings(marked, j, guess, units)
        values = [text for text, meaning in account.entries[j].meanings.items() if meaning == DROP]
        if len(values) == len(marked[j].texts[1]):
            raise InputError(
                f"{table.name}: {table.title(j)} leaves out every row; check its values."
            )
        if values:
            reason = f"{some_of(map(quoted, values))} under {table.title(j)}"
            table = table.without(marked[j].where(values.__contains__), reason)
    return table


def of_rows(account: Account) -> list[int]:
    """The statuses that only keep or drop rows, and so describe no item."""
    entries = ((j, account.entries[j]) for j in account.columns(STATUS))
    return [j for j, entry in entries if set(entry.meanings.values()) <= {KEEP, DROP}]


def says_status(name: str) -> bool:
    is_state = "state" in words.tokens(name) and "order" in words.heading(name).kinds
    return _is_cancelled(name) or is_state or "status" in words.tokens(name)


def _is_status(table: Table, j: int) -> bool:
    said, is_named = table[j].heading, says_status(table[j].name)
    if _is_cancelled(table[j].name):  # unless it counts the units that were
        return holds_dates(table[j]) or all(_meaning(True, False, t) for t in table[j].sample)
    if table[j].is_native and not (is_named or said.plainly("movement")):
        return False
    texts = table[j].take(table.some_rows()).texts[1]
    if len(texts) > _MOST_VALUES or said.topic in ("item", "name", "family", *words.MEASURES):
        return False
    is_ledger = said.plainly("movement") or {"in", "out"} <= set(map(words.folded, texts))
    is_payment = "payment" in words.tokens(table[j].name)
    is_status = is_named and (is_payment or not said.kinds & {"item", *words.PARTIES})
    return bool(is_ledger or is_status or (len(texts) > 1 and any(map(_is_no_sale, texts))))


def _is_of_items(table: Table, layout: Layout, j: int) -> bool:
    """A status such as "Discontinued" is the item's, and says nothing against its sales."""
    texts = table[j].texts[1]
    is_sale = len(texts) == 1 and _meaning(False, False, texts[0]) and texts[0].lower() != "new"
    is_of_rows = is_sale or "" in texts or any(map(_is_no_sale, texts))
    if not layout.keys or (is_of_rows and layout.kind == "long"):
        return False
    return differing_row(table[j], table.codes(layout.keys)) is None


def _is_no_sale(text: str) -> bool:
    is_return = re.fullmatch(r"return(s|ed)?|refund(ed)?|credit (note|memo)|draft", text.lower())
    return bool(is_return) or _is_cancelled(text) or words.is_not_demand(text)


def _is_cancelled(text: str) -> bool:
    return bool(found := words.tokens(text) - _FILLERS) and all(map(_CANCELLED.fullmatch, found))


def _meaning(is_flag: bool, is_only: bool, text: str) -> str | None:
    """Whether to keep or drop the rows with this status; None if they may be demand or not.

    `is_flag` is for a column such as "Cancelled", which holds yes or no. `is_only` says that all
    rows have this status. Returns, receipts and words that we lack are left open.
    """
    if text.lower() in PLACEHOLDERS:
        return KEEP
    if is_flag:
        is_set = text == "any date" or yes_or_no(text)
        return None if is_set is None else DROP if is_set else KEEP
    if _is_cancelled(text):
        return DROP
    said = words.tokens(text) - _FILLERS or {text}
    return KEEP if is_only or all(map(_SOLD.fullmatch, said)) else None
