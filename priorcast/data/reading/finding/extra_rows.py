"""Dropping the rows that are not data: empty rows, repeated headers, footnotes and totals."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.reading import words
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.numbers import is_number, value_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, plural, some_of, warn

_FOOTNOTE = re.compile(
    r"[#*(`]|-{3}|={3}|_{3}|.*: |\d+ (rows?|records?|filas|registros)\b|(source|fuente|notes?|"
    r"notas?|page|pagina|generated|generado|printed|impreso|exported|exportado|"
    r"end of|fin del?)\b"
)
_RULE = re.compile(r"[-=_+ ]{3,}|:?-+:?")


def tidied(table: Table, layout: Layout) -> Table:
    """The table with only its rows of data, each of which has its item and its date."""
    anchors = [*layout.keys, *layout.dates]
    empty = _all_blank(table, [*anchors, *range(len(table.columns))])
    if not anchors and layout.kind != "wide" and not empty.all():
        # With no dates, an empty row is a period that was not observed.
        last = len(table) if table.origin == "frame" else np.flatnonzero(~empty)[-1] + 1
        empty = np.arange(len(table)) >= last
    notes = _footnotes(table, layout, empty) | _repeated_headers(table, layout)
    notes[empty.argmin()] |= _gives_units(table, layout, int(empty.argmin()))
    totals = _unnamed_totals(table, layout, empty | notes)
    if notes.any():
        table.remarks.append(f"Skipped text in {_rows(table, notes)}.")
    if totals.any():
        table.remarks.append(f"Skipped totals in {_rows(table, totals)}.")
    dropped = empty | notes | totals
    if dropped.all():
        raise InputError(
            f"{table.name} has a header but no rows of data; export it again with its rows."
        )
    table = table.take(~dropped) if dropped.any() else table
    for j in anchors:
        if table[j].blank.any():
            table = _filled_down(table, j, layout)
    return table


def total_items(names: list[str], demand: Floats) -> Bools:
    """Items that are sums or averages of the others. A name alone decides only at the edges."""
    suspects = _mentioning_totals(names)
    if names[-1] == "All":  # the margin of a pandas pivot table
        suspects.append(len(names) - 1)
    totals = np.zeros(len(names), dtype=bool)
    if not suspects or len(suspects) == len(names):
        return totals
    values, plain = np.nan_to_num(demand), np.ones(len(names), dtype=bool)
    plain[suspects] = False
    everything, count = values[plain].sum(axis=0), plain.sum()
    fences = [-1, *suspects, len(names)]
    blocks = list(zip(fences, fences[1:], fences[2:], strict=False))
    # Subtotals first: one that turns out to be an item is part of the grand total.
    for before, row, after in sorted(blocks, key=lambda block: words.is_total(names[block[1]])):
        above, below = values[before + 1 : row].sum(axis=0), values[row + 1 : after].sum(axis=0)
        adds_up = any(np.allclose(values[row], s, 1e-6, 0.01) for s in (everything, above, below))
        if words.is_average(names[row]):
            adds_up = np.allclose(values[row], everything / count, atol=0.5)
        exact = words.is_total(names[row])
        totals[row] = adds_up and (exact or values[row].any())
        if exact and not adds_up and suspects == [len(names) - 1] and (heads := _heads(values)):
            totals[[*heads, row]] = True
        elif exact and not adds_up:
            totals[row] = row in (0, len(names) - 1)
            outcome = "was left out as a total" if totals[row] else "was kept as an item"
            warn(f"{names[row]!r} {outcome}, though it is not the sum of the other items.")
        if not totals[row]:
            everything, count = everything + values[row], count + 1
    return totals


def _heads(values: Floats) -> list[int]:
    """A compact pivot table puts each group's sum above its items, under the group's name alone.

    The last row is the grand total. The answer is empty unless all the sums agree.
    """
    heads, left = [], np.zeros(values.shape[1])
    if not np.allclose(values[:-1].sum(axis=0), 2 * values[-1], 1e-6, 0.01):
        return []
    for row in np.flatnonzero(values[:-1].any(axis=1)).tolist():
        if np.abs(left).max() < 0.01:
            heads.append(row)
            left = values[row]
        else:
            left = left - values[row]
    return heads if np.abs(left).max() < 0.01 else []


def _mentioning_totals(names: list[str]) -> list[int]:
    everything = " ".join(names).lower()  # one search rules out most catalogues
    hints = [h for h in ("tot", "sum", "result", "aver", "avg", "mean", "medi") if h in everything]
    likely = sorted({i for hint in hints for i, name in enumerate(names) if hint in name.lower()})
    return [i for i in likely if words.mentions_total(names[i])]


def _all_blank(table: Table, columns: Iterable[int]) -> Bools:
    """Looks at ever fewer rows, so that a clean table costs one column."""
    rows: Ints | None = None
    for j in columns:
        rows = np.flatnonzero(table[j].blank) if rows is None else rows[table[j].take(rows).blank]
        if not len(rows):
            break
    blank = np.zeros(len(table), dtype=bool)
    blank[slice(None) if rows is None else rows] = True
    return blank


def _cells(table: Table, row: int) -> list[str]:
    return [text for column in table.columns if (text := column.text(row))]


def _footnotes(table: Table, layout: Layout, empty: Bools) -> Bools:
    """Lines of prose after the data, and rules drawn with dashes."""
    notes = np.zeros(len(table), dtype=bool)
    if table.origin == "frame":
        return notes
    filled = np.flatnonzero(~empty) if empty.any() else range(len(table))
    for row in [*filled[:1], *filled[-3:]]:
        cells = _cells(table, row)
        notes[row] = (len(cells) > 1 or len("".join(cells)) > 8) and all(
            map(_RULE.fullmatch, cells)
        )
    tail: list[tuple[int, str]] = []
    for row in filled[:-21:-1]:
        cells = _cells(table, row)
        captioned = len(cells) == 2 and cells[0].endswith(":") and len(table.columns) > 2
        if (
            not notes[row]
            and (len(cells) > 1 or not cells or is_number(cells[0]))
            and not captioned
        ):
            break
        tail.append((int(row), cells[0]))
    apart = False
    for row, text in reversed(tail):
        # In wide data a lone name may be an item that was never observed.
        apart |= row > 0 and bool(empty[row - 1]) and not empty[: row - 1].all()
        prose = _FOOTNOTE.match(words.folded(text) + " ") or len(text.split()) > 6
        no_period = bool(layout.dates) and layout.kind != "wide"
        if (prose or (layout.has_periods and apart) or no_period) and not parse_label(text):
            notes[row] = True
    return notes


def _gives_units(table: Table, layout: Layout, row: int) -> bool:
    """Whether a row under the header has no item or date, and words in place of numbers."""
    anchors = [table[j].text(row) for j in [*layout.keys, *layout.dates]]
    unplaced = bool(anchors) and all(not text or text[0] in "([" for text in anchors)
    cells = _cells(table, row)
    return unplaced and bool(cells) and not any(map(is_number, cells))


def _repeated_headers(table: Table, layout: Layout) -> Bools:
    """Exports that are cut into pages, or files joined end to end, repeat the header."""
    repeated = np.zeros(len(table), dtype=bool)
    first = [*layout.dates, *layout.keys, *layout.demand][0]
    name = table[first].name
    if not name or table[first].is_native or name not in table[first].texts[1]:
        return repeated
    codes, texts = table[first].texts
    rows = np.flatnonzero(codes == texts.index(name))
    for j in [*layout.keys, *layout.demand]:
        codes, texts = table[j].take(rows).texts
        rows = rows[np.array([text == table[j].name for text in texts], dtype=bool)[codes]]
    repeated[rows] = True
    return repeated


def _unnamed_totals(table: Table, layout: Layout, dropped: Bools) -> Bools:
    """Rows that say total in place of their date, or beside an empty item or date."""
    totals = np.zeros(len(table), dtype=bool)
    lacking = np.zeros(len(table), dtype=bool)
    for j in [*layout.keys, *layout.dates]:
        lacking |= table[j].blank
    for j in layout.dates:
        totals |= _says_total(table[j])
    if len(rows := np.flatnonzero(lacking & ~dropped)):
        for column in table.columns:
            totals[rows] |= _says_total(column.take(rows))
        last = np.flatnonzero(~dropped)[-1]
        anchors = [table[j].text(last) for j in [*layout.keys, *layout.dates]]
        if not any(anchors) and not totals[last]:
            totals[last] = _adds_up(table, layout, ~dropped & ~totals)
    return totals & ~dropped


def _says_total(column: Column) -> Bools:
    if column.is_native:
        return np.zeros(len(column.cells), dtype=bool)
    codes, texts = column.texts
    found = _mentioning_totals(texts)
    return np.isin(codes, found) if found else np.zeros(len(codes), dtype=bool)


def _adds_up(table: Table, layout: Layout, rows: Bools) -> bool:
    for mark in ".,":
        values = np.nan_to_num(
            [[value_of(c, mark, False) for c in table[j].cells[rows]] for j in layout.demand],
            posinf=0,
        )
        if values[:, -1].any() and np.allclose(values[:, :-1].sum(axis=1), values[:, -1]):
            return True
    return False


def _filled_down(table: Table, column: int, layout: Layout) -> Table:
    """Pivot tables name an item, or a year, only on the first of its rows."""
    blank, (codes, _) = table[column].blank, table[column].texts
    anchors = [*layout.keys, *layout.dates]
    if column in layout.keys[1:] and not blank[0] and blank.mean() < 0.5:
        return table  # an item with no site
    outer = column != anchors[-1] or any(words.is_site(table[j].name) for j in layout.spare)
    once_each = len(np.unique(codes[~blank])) == (~blank).sum() or column in layout.dates
    if blank[0] or not (outer and once_each and blank.mean() >= 0.5):
        what = "date" if column in layout.dates else "item"
        raise InputError(
            f"{table.place(int(blank.argmax()), column)}: the row has no {what}. Fill the cell or "
            f"remove the row, or name the right column with --{what}-column."
        )
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
    table.remarks.append(f"Empty cells in {quoted(table[column].name)} repeat the one above.")
    columns = [each.take(source) if j == column else each for j, each in enumerate(table.columns)]
    return replace(table, columns=columns)


def _rows(table: Table, rows: Bools) -> str:
    numbers = table.rows[rows]
    if len(numbers) > 3:
        return plural(len(numbers), "row")
    return f"row{'s' * (len(numbers) > 1)} {some_of(numbers)}"
