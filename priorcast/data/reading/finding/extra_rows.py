"""Dropping the rows that are not data: notes, repeated headers, totals and a second table."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from priorcast.arrays import Bools, Ints
from priorcast.data.reading import words
from priorcast.data.reading.finding.header import is_next_header
from priorcast.data.reading.finding.totals import total_rows
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values.numbers import is_number, number_in
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, some_of, warn

FOOTNOTE = re.compile(
    r"[#*(`]|-{3}|={3}|_{3}|.*: |\d+ (rows?|records?|items|filas|registros)\b|"
    r"(source|fuente|notes?|notas?|page|pagina|generated|generado|printed|impreso|exported|exportado|"
    r"end of|fin del?)\b"
)
_RULE = re.compile(r"[-=_+ ]{3,}|:?-+:?")
_MOST_NOTES = 100
_MOST_GAPS = 500


def first_table(table: Table) -> Table:
    """Without a second table below an empty row. A new page of the same table is not one."""
    if table.origin == "frame" or table.header_row is None or not len(table):
        return table
    cheapest = min(range(len(table.columns))[:8], key=lambda j: len(set(table[j].sample)) or 999)
    empty = table.all_blank([cheapest])
    names = table.headers
    first = next((r for r in range(len(table))[:_MOST_NOTES] if _has_number(table.texts(r))), None)
    for gap in np.flatnonzero(empty[:-1] & ~empty[1:])[:_MOST_GAPS].tolist():
        below = [(row, table.texts(row)) for row in range(gap + 1, min(gap + 6, len(table) - 1))]
        row, cells = next((each for each in below if sum(map(bool, each[1])) > 1), (0, []))
        if first is None or gap < first or not cells:
            continue
        # Under the same header and a title of its own, the same rows come again.
        again = row > gap + 1 and _labels(table, row + 1) == _labels(table, first)
        if again if cells == names else is_next_header(cells, names, table.texts(first)):
            warn(
                f"{table.name} has a second table from row {table.rows[gap + 1]}; it was not read."
            )
            return table.without(np.arange(len(table)) >= gap, "a second table")
    return table


def without_notes(table: Table, layout: Layout, anchors: list[int]) -> Table:
    """The rows that are data. `anchors` are the columns that each must fill."""
    empty = table.all_blank(anchors)
    if not anchors and layout.kind != "wide" and not empty.all():
        # With no dates, an empty row is a period that was not observed.
        last = len(table) if table.origin == "frame" else np.flatnonzero(~empty)[-1] + 1
        empty = np.arange(len(table)) >= last
    notes = _notes(table, layout, empty)
    table = table.without(notes, "text")
    table = table.take(~empty[~notes]) if empty.any() else table
    table = table.without(total_rows(table, layout, anchors), "totals")
    if not len(table):
        raise InputError(f"{table.name} has no rows of data; export it again with its rows.")
    return table


def meets(table: Table, condition: str, part: bool) -> Bools:
    """The rows that pass COLUMN=A,B or COLUMN!=A,B. Text is compared in any case, and 0261 is 261.

    If the table is only a `part` of a larger one, it is no fault that no row passes.
    """
    name, _, wanted = (each.strip() for each in condition.partition("="))
    j = table.find(name.removesuffix("!").strip(), "--where")
    codes, texts = table[j].texts
    wanted_texts = [wanted] if wanted in texts else [each.strip() for each in wanted.split(",")]
    matches = np.zeros(len(texts), dtype=bool)
    for value in wanted_texts:
        found = [text == value for text in texts] if value in texts else _alike(texts, value)
        matches |= found
        if value and not part and not any(found):
            warn(f"--where {condition!r}: no row has {value!r} in {table.title(j)}.")
    matches ^= name.endswith("!")
    if not part and not matches.any():
        raise InputError(
            f"No row of {table.name} passes --where {condition!r}. {table.title(j)} holds "
            f"{some_of(map(quoted, texts))}."
        )
    return matches[codes]


def _alike(texts: list[str], value: str) -> list[bool]:
    if (number := number_in(value, ".")) is None:
        return [words.folded(text) == words.folded(value) for text in texts]
    return [number_in(text, ".") == number for text in texts]


def _has_number(cells: Iterable[str]) -> bool:
    return any(map(is_number, cells))


def _labels(table: Table, row: int) -> list[str]:
    return [text for text in table.texts(row) if text and not is_number(text)]


def _notes(table: Table, layout: Layout, empty: Bools) -> Bools:
    """Rules drawn with dashes, repeated headers, and text before and after the data."""
    repeated = _repeated_headers(table, layout)
    notes = repeated.copy()
    filled = np.flatnonzero(~empty) if empty.any() else np.arange(len(table))
    for row in [*filled[:1], *filled[-3:], *np.flatnonzero(repeated[:-1])[:_MOST_GAPS] + 1]:
        cells = list(filter(None, table.texts(row)))
        is_long = len(cells) > 1 or len("".join(cells)) > 8
        notes[row] |= is_long and all(map(_RULE.fullmatch, cells))
    for row in np.flatnonzero(repeated[1:])[:_MOST_GAPS]:  # the title of a new page
        cells = list(filter(None, table.texts(row)))
        notes[row] |= len(cells) == 1 and bool(FOOTNOTE.match(words.folded(cells[0])))
    filled = filled[~notes[filled]] if notes.any() else filled
    notes[_under_header(table, layout, filled[:_MOST_NOTES])] = True
    if table.origin != "frame":
        notes[_footnotes(table, layout, filled[: -_MOST_NOTES - 1 : -1], empty)] = True
    return notes


def _under_header(table: Table, layout: Layout, rows: Ints) -> Ints:
    """The first rows with no period, or no item, down to the last that has no quantity either."""
    count = 0
    for n, row in enumerate(rows.tolist(), 1):
        keys, dates = ([table[j].text(row) for j in js] for js in (layout.keys, layout.dates))
        unnamed = all(not k or k[0] in "([" or words.heading(k).plainly("uom") for k in keys)
        if any(map(parse_label, dates)) or not (dates or (keys and unnamed)):
            return rows[:count]
        has_quantity = _has_number(table[j].text(row) for j in layout.demand)
        if not has_quantity and (unnamed or layout.demand):
            count = n
    return rows[:0]


def _footnotes(table: Table, layout: Layout, last_rows: Ints, empty: Bools) -> list[int]:
    """The last rows that hold a cell or two of text, and neither a quantity nor a period."""
    tail = []
    for row in last_rows.tolist():
        cells = list(filter(None, table.texts(row)))
        captioned = len(cells) == 2 and cells[0].endswith(":") and len(table.columns) > 2
        has_quantity = _has_number(table[j].text(row) for j in layout.demand if j) and not captioned
        if not cells or len(cells) > 2 or has_quantity or (len(cells) == 1 and is_number(cells[0])):
            break
        tail.append((row, cells, captioned))
    notes, apart = [], False
    for row, cells, captioned in reversed(tail):
        apart |= row > 0 and bool(empty[row - 1]) and not empty[: row - 1].all()
        prose = FOOTNOTE.match(words.folded(cells[0]) + " ") or len(cells[0].split()) > 6
        dated = any(parse_label(text) and not is_number(text) for text in cells) and not captioned
        # In wide data a lone name may be an item that was never observed.
        needs_date = layout.dates and layout.kind != "wide"
        lone = (len(cells) == 1 or captioned) and (prose or needs_date)
        if (lone or (layout.has_periods and apart)) and not dated:
            notes.append(row)
    return notes


def _repeated_headers(table: Table, layout: Layout) -> Bools:
    """Exports that are cut into pages, or files joined end to end, repeat the header."""
    repeated = np.zeros(len(table), dtype=bool)
    first, *others = [*layout.dates, *layout.keys, *layout.demand] or [0]
    name = table[first].name
    if not name or table[first].is_native or name not in table[first].texts[1]:
        return repeated
    rows = np.flatnonzero(table[first].where(name.__eq__))
    for j in others:
        rows = rows[table[j].take(rows).where(table[j].name.__eq__)]
    repeated[rows] = True
    return repeated
