"""The items of a table: their names, and the columns that hold one value for each."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Ints
from priorcast.data.formulas import unescaped
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Column, Table, differing_row, joined_texts, quoted
from priorcast.data.reading.values.numbers import mostly_numbers, read_numbers
from priorcast.errors import InputError, warn

JOINER = " / "
_LEAD_TIME = {"lead", "leadtime", "lt"}


@dataclass(frozen=True)
class Items:
    names: list[str]
    codes: Ints
    """Each cell's item: one column if rows belong to items, one row if columns do."""
    keys: list[int]

    @property
    def by_row(self) -> Ints:
        return self.codes[:, 0]

    def of_rows(self, count: int) -> Ints:
        """Each row's item; the first one, where the items are columns."""
        return np.broadcast_to(self.by_row, count)


def items_of(table: Table, layout: Layout) -> Items:
    keys = layout.keys
    if layout.kind == "columns":
        names = [table[j].name or f"column {j + 1}" for j in layout.demand]
        codes, names = Column("", np.array(names, dtype=object)).texts
        return Items(_as_written(names, table), codes[None, :], [])
    if not keys and layout.kind == "wide" and not layout.dates:
        codes, names = np.arange(len(table)), [str(n + 1) for n in range(len(table))]
    elif not keys:
        name = table[layout.demand[0]].name if layout.kind == "long" and layout.demand else ""
        codes, names = np.zeros(len(table), np.int64), [name or "1"]
    elif len(keys) == 1:
        codes, names = table[keys[0]].texts
    else:
        codes, parts = joined_texts([table[j].texts for j in keys])
        names = [JOINER.join(filter(None, each)) for each in parts]
    return _one_spelling(_as_written(names, table), codes, keys)


def attributes_of(
    table: Table, columns: list[int], items: Items, recency: Ints | None, settings: Settings
) -> dict[str, NDArray[Any]]:
    """Columns that are constant within each item; of a price or lead time, the latest value.

    `recency` orders the rows in time, and is negative for those after the history.
    """
    found: dict[str, NDArray[Any]] = {}
    for j in columns:
        name = table[j].name
        if not name or name in found or words.is_total(name):
            continue
        latest = "price" in table[j].heading.kinds and mostly_numbers(table[j])
        constant = differing_row(table[j], items.by_row) is None
        if constant or latest:
            if latest and recency is not None and not words.tokens(name) & _LEAD_TIME:
                table = _without_credits(table, j)
            rows = _latest_rows(table[j].blank, items, recency)
            found[name] = _typed(table, j, rows, j in items.keys, settings)
            if not constant:
                table.remarks.append(f"{quoted(name)} varies, and an item has its latest value.")
    return found


def groups_of(table: Table, items: Items, name: str) -> NDArray[np.str_]:
    j = table.find(name, "--group")
    if (row := differing_row(table[j], items.by_row)) is not None:
        raise InputError(
            f"{table.place(row, j)}: item {quoted(items.names[items.by_row[row]])} is in more "
            "than one group. Give it one, or make this column part of --item-column."
        )
    codes, texts = table[j].texts
    return np.array(texts)[codes[_latest_rows(table[j].blank, items, None)]]


def _without_credits(table: Table, j: int) -> Table:
    """A negative price belongs to a credit or a correction, and is no item's own."""
    column = table[j]
    credits = column.cells < 0 if column.is_native else column.where(re.compile("[-(]").match)
    if not credits.any():
        return table
    return table.with_cells(j, pd.Series(column.cells).mask(credits).array)


def _as_written(names: list[str], table: Table) -> list[str]:
    return [unescaped(n) if n[0] == "'" else n for n in names] if table.origin == "text" else names


def _one_spelling(names: list[str], codes: Ints, keys: list[int]) -> Items:
    """Names that look exactly alike are one item. Those that nearly do are only pointed out."""
    if not all(map(str.isascii, names)):
        looks = [unicodedata.normalize("NFC", name).replace("\u00a0", " ") for name in names]
        same, distinct = Column("", np.array(looks, dtype=object)).distinct
        spellings = np.bincount(same)
        first = np.unique(same, return_index=True)[1]
        names = [distinct[i] if spellings[i] > 1 else names[row] for i, row in enumerate(first)]
        codes = same[codes]
    loose = " ".join("\0".join(names).casefold().split()).split("\0")
    if len(set(loose)) < len(loose) == len(names):
        counts = Counter(loose)
        alike = [name for name, key in zip(names, loose, strict=True) if counts[key] > 1]
        warn("Names that differ only in capitals or spaces were kept apart", alike)
    return Items(names, codes[:, None], keys)


def _latest_rows(blank: Bools, items: Items, recency: Ints | None) -> Ints:
    """For each item, its latest row with a filled cell, or else any of its rows.

    It is the maximum of rank × count + row, so that among equal ranks the last row wins.
    """
    count = len(blank)
    rank = np.where(blank, 0, 1 if recency is None else 2 + np.maximum(recency, -1))
    best = np.zeros(len(items.names), dtype=np.int64)
    np.maximum.at(best, items.by_row, rank * count + np.arange(count))
    return best % count


def _typed(table: Table, column: int, rows: Ints, is_key: bool, settings: Settings) -> NDArray[Any]:
    """Floats if every cell is a number; codes such as 007 stay text."""
    cells = table[column].take(rows)
    part = replace(table, columns=[cells], rows=table.rows[rows], remarks=[], form=[])
    padded = not cells.is_native and any(t[:1] == "0" and t[1:2].isdigit() for t in cells.texts[1])
    is_code = is_key or (padded and cells.heading.topic not in words.MEASURES)
    if not is_code and mostly_numbers(cells):
        with suppress(InputError):  # whoever uses the column as a number reports the cell
            return read_numbers(part, [0], settings, context=table)[:, 0]
    return cells.mapped(str)
