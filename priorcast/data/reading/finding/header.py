"""Finding the header among the first rows of a file: under titles, in two rows, or not at all."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, pairwise, zip_longest
from typing import Any, Literal

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import is_number
from priorcast.data.reading.values.period_labels import DATED, in_year, is_dated, parse_label
from priorcast.errors import plural

HEAD_ROWS = 200
"""How many rows are searched for the header, unless they are all lines of text."""
MOST_TITLES = 10_000
_CELLS_JUDGED = 60
_QUARTER = re.compile(r"(total )?(q|qtr|trim\.?) ?[1-4]( total)?$", re.IGNORECASE)
_HISTORY = ("history", "historical", "historia", "historico")

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    names: list[str]
    """Empty when the file has no header."""
    body: int
    """The index of the first row of data."""
    titles: int
    """How many filled rows stand above."""

    def over(self, cells: Sequence[Any], name: str, origin: Literal["text", "workbook"]) -> Table:
        """The table of this header over `cells`, which has an array for each column."""
        columns = [Column(*pair) for pair in zip_longest(self.names, cells, fillvalue="")]
        rows = np.arange(len(cells[0]), dtype=np.int32) + self.body + 1
        remarks = [f"Skipped {plural(self.titles, 'row')} above the header."] if self.titles else []
        return Table(
            name, columns, rows, origin, self.body if self.names else None, remarks=remarks
        )


def only_titles(head: Sequence[Row]) -> bool:
    """Whether too few of these rows have several cells for the table to have begun."""
    return sum(sum(map(bool, row)) > 1 for row in head) <= 2


def find_header(head: Sequence[Row]) -> Header:
    """The header in `head`, the first rows as trimmed text. At least one cell is filled."""
    filled = [index for index, row in enumerate(head) if any(row)]
    index = _header_row(head, filled)
    at = filled.index(index)
    # A header of three rows: years above quarters above months.
    for n in range(max(at - 2, 0), min(at + 1, len(filled) - 2)):
        years, quarters, months = (head[i] for i in filled[n : n + 3])
        if all(map(_QUARTER.match, filter(None, quarters))) and not any(map(is_number, months)):
            below = [b or a for a, b in zip_longest(quarters, months, fillvalue="")]
            if any(map(parse_label, months[1:])) and (names := joined_rows(years, below)):
                return Header(names, filled[n + 2] + 1, n)
    # A header of two rows.
    for top, bottom in pairwise(filled[max(at - 1, 0) : at + 2]):
        if names := joined_rows(head[top], head[bottom]) or _with_measures(head[top], head[bottom]):
            return Header(names, bottom + 1, filled.index(top))
    if _is_data(head[index]) or any(_are_alike(head[index], head[i]) for i in filled[at + 1 :][:1]):
        return Header([], index, at)
    return Header(list(head[index]), index + 1, at)


def header_score(row: Row) -> int:
    """How many cells read as headers."""
    cells = [cell for cell in row[:_CELLS_JUDGED] if cell]
    periods = sum(not is_number(cell) and parse_label(cell) is not None for cell in cells)
    known = sum(words.heading(cell).plain for cell in cells)
    numbered = len(cells) // 2 if _counts_periods(cells) else 0
    return known + (periods if periods > 1 else 0) + numbered


def is_next_header(row: Row, header: Row, data: Row) -> bool:
    """Whether a row heads another table: it has words where a row of data has its values."""
    cells = [cell for cell in row if cell]
    if _counts_periods(cells) and _counts_periods(header):
        return len(cells) > 2 and all(is_dated(cell) for cell in cells[1:])
    pairs = [(_type(ours), _type(theirs)) for ours, theirs in zip(row, data, strict=True) if ours]
    typed = [ours != theirs for ours, theirs in pairs if theirs]
    return all(typed) and not any(map(is_number, cells)) and header_score(row) > (not typed)


def _type(cell: str) -> str:
    if is_number(cell):
        return "number"
    return "period" if is_dated(cell) else ""


def _are_alike(row: Row, below: Row) -> bool:
    """A date above a date is data, though the row may have no number or some telling word."""
    dated = [j for j, cell in enumerate(row[:_CELLS_JUDGED]) if _type(cell) == "period"]
    return len(dated) == 1 and dated[0] < len(below) and _type(below[dated[0]]) == "period"


def joined_rows(top: Row, bottom: Row) -> list[str] | None:
    """One header from years above weeks, months or quarters; None if the rows are not that."""
    cells = list(zip_longest(top, bottom, fillvalue=""))
    start = next((j for j, (above, _) in enumerate(cells) if _year(above)), None)
    if start is None:
        return None
    units = [words.period_unit(cell) for pair in cells[:start] for cell in pair[::-1]]
    unit = next((unit for unit in units if unit in ("week", "month", "quarter")), None)
    names = [_left_name(above, below) for above, below in cells[:start]]
    year, parts = "", []
    # Weeks may start before their years are written, in that year or in the one before.
    later, earlier_year = parse_label(cells[start][1]), _year(cells[start][0])
    for j in reversed(range(start)):
        part = parse_label(cells[j][1])
        if not part or not later or part.kind != later.kind or part.kind in DATED:
            break
        earlier_year -= part.numbers >= later.numbers
        names[j], later = in_year(str(earlier_year), cells[j][1], unit), part
    for above, below in cells[start:]:
        year = above if _year(above) else "" if above else year
        if year and (label := in_year(year, below, unit)) != below:
            parts.append((year, below))
            names.append(label)
        elif words.mentions_total(above):
            names.append(above)
        else:
            names.append(below or above)
    # Years that each head one column are an ordinary header, over a row of data.
    spans = len({year for year, _ in parts}) < len(parts)
    worded = any(not is_number(part) for _, part in parts)
    return names if len(parts) > 1 and (spans or worded) else None


def _with_measures(top: Row, bottom: Row) -> list[str] | None:
    """One header from Actual and Forecast above the periods, or Qty and Value below each."""
    cells = list(zip_longest(top, bottom, fillvalue=""))
    periods_below = sum(map(is_dated, bottom)) > 1
    names, spanning, measures = [], "", []
    for above, below in cells:
        spanning = above or spanning
        measure, period = (spanning, below) if periods_below else (below, spanning)
        if measure and words.folded(measure) not in _HISTORY and is_dated(period):
            measures.append(measure)
            names.append(f"{measure} {period}")
        else:
            names.append(f"{above} {below}".strip() if words.is_total(spanning) else below or above)
            spanning = spanning if is_dated(spanning) or words.is_total(spanning) else ""
    kinds = set(measures)
    demand = {kind for kind in kinds if words.heading(kind).plainly(*words.QUANTITIES)}
    others = kinds - demand
    if not all(words.heading(k).plainly(*words.MEASURES) or words.is_not_demand(k) for k in others):
        return None
    # The history may have no word for demand above it.
    bare = periods_below and sum(map(is_dated, bottom)) - len(measures) > 1
    return names if (demand and len(kinds) > 1) or (bare and others) else None


def _left_name(above: str, below: str) -> str:
    """The header of a column before the periods, where "Year" and "Week" only label the rows."""
    return next((cell for cell in (below, above) if cell and not words.period_unit(cell)), "")


def _year(text: str) -> int:
    label = parse_label(text)
    number = label.numbers[0] if label and label.kind in ("integer", "year") else 0
    return number if 1900 < number < 2200 else 0


def _header_row(head: Sequence[Row], filled: list[int]) -> int:
    """The first row that is about as full as the table, unless a likelier one comes before data."""
    sizes = {index: sum(map(bool, head[index])) for index in filled}
    table = list(dropwhile(lambda size: size < 2, sizes.values()))
    counted = table if sum(size > 1 for size in table) * 2 > len(table) > 2 else sizes.values()
    usual = sorted(counted)[len(counted) * 3 // 4]
    full = [
        i
        for i in filled
        if sizes[i] * 2 > usual or (header_score(head[i]) > 1 and not _is_caption(head[i]))
    ]
    # A header with nothing in its corner: ",Sales".
    corner = [i for i in filled if i < full[0] and not head[i][0]]
    best = corner[-1] if corner and usual == 2 else full[0]
    for index in full[1:20]:
        row = head[index]
        if _is_caption(row):
            continue
        # "Unit, kg, kg" is a note on the header above, and two rows of data confirm that header.
        is_note = len(set(row[1:])) == 1 < len(row) - 1 and sizes[best] >= usual - 1
        has_rows = header_score(head[best]) > 1 and _are_alike(row, head[best + 1])
        if (is_note or (has_rows and index == best + 2)) and not _is_caption(head[best]):
            break
        likelier = header_score(row) > max(header_score(head[best]), 1) and not _is_data(row)
        set_off = sizes[index] > sizes[best] or not any(head[index - 1])
        if _is_caption(head[best]) or (likelier and set_off) or _is_banner(head[best], row):
            best = index
        elif sizes[index] >= usual:
            break
    return best


def _is_banner(row: Row, below: Row) -> bool:
    """Whether a row only groups the real headers below it."""
    only_words = not any(is_number(cell) or parse_label(cell) for cell in [*row, *below] if cell)
    names_period = [any(map(words.period_unit, each)) for each in (row, below)]
    return only_words and (header_score(below) > header_score(row) or names_period == [False, True])


def _is_caption(row: Row) -> bool:
    """A line such as "From:, 2024-01", or a comment."""
    cells = [cell for cell in row if cell]
    comment = cells[0].startswith("# ") and header_score(row) < 2
    return comment or (cells[0].endswith(":") and not all(c.endswith(":") for c in cells[1:2]))


def _counts_periods(cells: Row) -> bool:
    """Whether the bare numbers in a row run evenly, as numbered periods, years and dates do."""
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 9]
    steps = [abs(b - a) for a, b in pairwise(numbers)]
    if not steps or min(numbers) < 1900:
        return False
    return sum(step in (1, 7, 28, 29, 30, 31, 100) for step in steps) * 2 >= len(steps)


def _is_data(row: Row) -> bool:
    """Whether a row holds quantities. Bare numbers in a header are periods or item codes."""
    cells = [cell for cell in row[:_CELLS_JUDGED] if cell]
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers or any(words.heading(cell).plain for cell in cells):
        return False
    dated = [cell for cell in cells if not is_number(cell) and parse_label(cell)]
    # 2024.01 and 2024.02 are months.
    dotted = all(parse_label(n) and "." in n[2:] and len(n) > 6 for n in numbers)
    if len(dated) > 1 or dotted or _counts_periods(cells):
        return False
    counted = [str(n) for n in range(len(numbers) + 1)]
    is_count = numbers in (counted[1:], counted[:-1])
    return bool(dated) or len(numbers) == 1 or (bool(row[0]) and not is_count)
