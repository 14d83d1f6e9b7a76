"""Cells under a header, whatever they came from, and where each one stood."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Ints
from priorcast.checks import one_of
from priorcast.data.reading.options import Settings
from priorcast.data.reading.words import Heading, folded, heading, split_names
from priorcast.errors import InputError, plural, some_of

NOT_AVAILABLE = frozenset(
    {"na", "n/a", "#n/a", "nan", "null", "none", "<na>", "n/d", "#n/d", "\\n", ":", "..", "..."}
)
PLACEHOLDERS = NOT_AVAILABLE | {"", "-", "--", "–", "—", "?", "tbd", "tba", "tbc", "unknown"}
"""What people write in a cell that they leave blank."""
ROWS_JUDGED = 2500
"""How many rows suffice to tell what a column holds."""
_SAMPLE = 300
_FIRST_LOOK = 2000
_INVISIBLE = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def text_of(cell: Any) -> str:
    """A cell as a person would type it: 9001.0 is 9001, a date is ISO, and nothing is ""."""
    if isinstance(cell, str):
        return cell.strip(_INVISIBLE)
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True, eq=False)
class Column:
    """A header and its cells. Rules run once for each distinct cell, not once a row."""

    name: str
    cells: Any
    """A NumPy or pandas array."""

    @property
    def heading(self) -> Heading:
        return heading(self.name)

    @property
    def is_native(self) -> bool:
        """Whether the source itself holds the cells as numbers."""
        return self.cells.dtype.kind in "iuf"

    @cached_property
    def distinct(self) -> tuple[Ints, list[Any]]:
        """Each row's index into the distinct cells, which come in order of appearance.

        The indices may be of a narrow type: a categorical's own are used, to save memory.
        """
        if isinstance(self.cells, pd.Categorical) and _in_order(self.cells):
            return self.cells.codes, self.cells.categories.tolist()
        try:
            codes, values = pd.factorize(self.cells)
        except (TypeError, NotImplementedError):  # cells that hold lists
            codes, values = pd.factorize(np.array([str(c) for c in self.cells], dtype=object))
        listed = list(values) if values.dtype.kind in "mM" else np.asarray(values).tolist()
        if (codes < 0).any():
            return np.where(codes < 0, len(listed), codes), [*listed, None]
        return codes, listed

    @cached_property
    def texts(self) -> tuple[Ints, list[str]]:
        """The same for the cells as trimmed text."""
        codes, values = self.distinct
        texts = [v.strip(_INVISIBLE) if type(v) is str else text_of(v) for v in values]
        if texts == values:
            return codes, texts
        merged, kept = pd.factorize(np.array(texts, dtype=object))
        return merged[codes], kept.tolist()

    @cached_property
    def filled(self) -> list[str]:
        """The distinct texts that are no placeholders."""
        return [text for text in self.texts[1] if text.lower() not in PLACEHOLDERS]

    @cached_property
    def blank(self) -> Bools:
        if self.is_native:
            return np.asarray(pd.isna(self.cells))
        codes, texts = self.texts
        return codes == texts.index("") if "" in texts else np.zeros(len(codes), dtype=bool)

    @cached_property
    def sample(self) -> list[str]:
        """The text of some filled cells from all over the column."""
        rows = np.arange(0, len(self.cells), max(len(self.cells) // _SAMPLE, 1))
        return [text for text in map(text_of, self.cells[rows]) if text]

    def mapped(self, function: Callable[[str], object], dtype: type = object) -> NDArray[Any]:
        """The function of each row's text."""
        codes, texts = self.texts
        return np.array(list(map(function, texts)), dtype=dtype)[codes]

    def where(self, wanted: Callable[[str], object]) -> Bools:
        return self.mapped(lambda text: bool(wanted(text)), bool)

    def text(self, row: int) -> str:
        return text_of(self.cells[row])

    def take(self, rows: Ints | Bools | slice) -> Column:
        return Column(self.name, self.cells[rows])


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: list[Column]
    rows: NDArray[np.integer[Any]]
    """The number by which the user knows each row."""
    origin: Literal["text", "workbook", "frame"]
    header_row: int | None = None
    separator: str | None = None
    form: list[str] = field(default_factory=list)
    """What was unusual about the file: its sheet, encoding, separator, marks and dates."""
    remarks: list[str] = field(default_factory=list)
    """What the reader did to the data, as sentences for the notes."""
    skipped: list[tuple[str, Table]] = field(default_factory=list)
    """The rows that were left out, under their reasons."""
    serial_offset: int = 0
    """Days to add to a date's serial number: 1462 in a workbook that counts from 1904."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: int) -> Column:
        return self.columns[column]

    @property
    def headers(self) -> list[str]:
        return [column.name for column in self.columns]

    def other_columns(self, taken: Collection[int | None]) -> list[int]:
        return [j for j in range(len(self.columns)) if j not in taken]

    def take(self, rows: Ints | Bools | slice) -> Table:
        return replace(self, columns=[c.take(rows) for c in self.columns], rows=self.rows[rows])

    def with_cells(self, column: int, cells: Any) -> Table:
        columns = list(self.columns)
        columns[column] = Column(columns[column].name, cells)
        return replace(self, columns=columns)

    def without(self, rows: Bools, reason: str) -> Table:
        """The only way in which filled rows leave a table, so that each has a stated reason."""
        if not rows.any():
            return self
        self.skipped.append((reason, self.take(rows)))
        numbers = self.rows[rows]
        listed = f"row{'s' if len(numbers) > 1 else ''} {some_of(numbers[:3])}"
        where = plural(len(numbers), "row") if len(numbers) > 3 else listed
        self.remarks.append(f"Skipped {reason} in {where}.")
        return self.take(~rows)

    def texts(self, row: int) -> list[str]:
        return [column.text(row) for column in self.columns]

    def codes(self, columns: Sequence[int]) -> Ints:
        """Each row's index into the distinct combinations of these columns."""
        parts = [self[j].texts[0] for j in columns]
        return parts[0] if len(parts) == 1 else combined(parts)[0]

    def never_repeats(self, columns: Sequence[int]) -> bool:
        """Whether no two rows are alike in these columns, of the rows that fill the last one."""
        filled = ~self[columns[-1]].blank
        return len(pd.unique(self.codes(columns)[filled])) == int(filled.sum())

    def some_rows(self) -> Ints:
        """The first rows, where neighbours can be compared, and others from all over."""
        first = np.arange(min(len(self), ROWS_JUDGED))
        return np.union1d(first, np.arange(0, len(self), len(self) // len(first)))

    def first_alike(self) -> Ints:
        """For each row, the first that has the same cells."""
        lines, firsts = combined([column.texts[0] for column in self.columns])
        return firsts[lines]

    def all_blank(self, first: Iterable[int] = ()) -> Bools:
        """The empty rows.

        Each column, those in `first` first, is read only in the rows that may still be empty.
        """
        blank = np.ones(len(self), dtype=bool)
        for j in (*first, *range(len(self.columns))):
            if blank.all():
                blank = self[j].blank.copy()
            elif blank.any():
                blank[blank] = self[j].take(blank).blank
        return blank

    def flag(self, flag: str, columns: Sequence[int], rest: str = "") -> str:
        """An option that names these columns, by position where a header would not do."""
        names = [self[j].name for j in columns]
        usable = all(
            n and len(self.called(n)) == 1 and not set(n) & set('"=$`!\\\n') for n in names
        )
        return f'{flag} "{",".join(names if usable else (str(j + 1) for j in columns))}{rest}"'

    def title(self, column: int) -> str:
        """A column as messages name it."""
        return quoted(self[column].name) if self[column].name else f"column {column + 1}"

    def titles(self, columns: Iterable[int]) -> list[str]:
        return [self.title(column) for column in columns]

    def place(self, row: int | None, column: int) -> str:
        """A cell's place; a row of None is the header."""
        if row is None:
            header = "the header" if self.header_row is None else f"row {self.header_row}"
            return f"{self.name}, {header}, column {column + 1}"
        name = f" ({quoted(self[column].name)})" if self[column].name else ""
        return f"{self.name}, row {self.rows[row]}, column {column + 1}{name}"

    def first(self, marked: Bools, columns: Sequence[int]) -> tuple[str, str]:
        """The place and the text of the first cell that is marked, in rows × these columns."""
        row, k = map(int, np.argwhere(marked.reshape(len(self), -1))[0])
        column = columns[min(k, len(columns) - 1)]
        return self.place(row, column), self[column].text(row)

    def refuse(self, wrong: Bools, columns: Sequence[int], problem: str) -> None:
        """Stop at the first cell that is marked, if there is one."""
        if wrong.any():
            place, text = self.first(wrong, columns)
            cell = quoted(text) if text else "the cell is empty, and"
            raise InputError(f"{place}: {cell} {problem}.")

    def refuse_rows(self, wrong: Bools, column: int, problem: str) -> None:
        """Stop at the first row that is marked, if there is one, without quoting its cell."""
        if wrong.any():
            raise InputError(f"{self.place(int(wrong.argmax()), column)}: {problem}.")

    def called(self, name: str) -> list[int]:
        """The columns with this header, in any case and accents; or else at this position."""
        names = self.headers
        found = [j for j, other in enumerate(names) if other == name]
        found = found or [j for j, other in enumerate(names) if folded(other) == folded(name)]
        position = folded(name).removeprefix("column ")
        return found or [j for j in range(len(names)) if str(j + 1) == position]

    def find(self, name: str, flag: str) -> int:
        if len(found := self.called(name)) > 1:
            raise InputError(
                f"{self.name} has {len(found)} columns called {name!r}; give {flag} the position "
                f"of one: {some_of(j + 1 for j in found)}."
            )
        if not found:
            shown = [column.name or str(j + 1) for j, column in enumerate(self.columns[:30])]
            one_of(name, f"{flag} column in {self.name}:", shown)
        return found[0]

    def drivers(self, settings: Settings) -> list[str]:
        """The names that the options give for the exposure, stock-outs and covariates."""
        names = (settings.exposure, settings.stockout, *self.split(settings.covariates))
        return [name for name in names if name]

    def split(self, names: Sequence[str]) -> list[str]:
        """The names, with any list such as "year,month" taken apart unless it is a header."""
        return split_names(names, self.headers)


def _in_order(cells: pd.Categorical) -> bool:
    """Whether every category is used and they are in order of appearance already."""
    if not len(cells) or cells.codes[0] != 0 or cells.codes.min() < 0:
        return False
    # Once the last category has come, the rest of the rows cannot spoil the order.
    highest = np.maximum.accumulate(cells.codes[: cells.codes.argmax() + 1])
    return bool(np.count_nonzero(highest[1:] != highest[:-1]) == len(cells.categories) - 1)


def combined(codes: Sequence[Ints]) -> tuple[Ints, Ints]:
    """One code for each distinct combination, in order of appearance, and its first row."""
    joint = pd.factorize(codes[0])[0] if len(codes) == 1 else codes[0]
    for more in codes[1:]:
        joint = pd.factorize(joint.astype(np.int64) * (int(more.max()) + 1) + more)[0]
    return joint, np.flatnonzero(np.diff(np.maximum.accumulate(joint), prepend=-1))


def joined_texts(parts: Sequence[tuple[Ints, list[str]]]) -> tuple[Ints, list[tuple[str, ...]]]:
    """Each row's index into the distinct combinations of several columns' texts."""
    codes, rows = combined([index for index, _ in parts])
    pieces = [[texts[n] for n in index[rows]] for index, texts in parts]
    return codes, list(zip(*pieces, strict=True))


def differing_row(column: Column, items: Ints) -> int | None:
    """The first row whose filled cell is not that of its item's first.

    Most columns that vary do so early, so the first rows and the first item are tried alone.
    """
    if len(items) > _FIRST_LOOK:
        start = np.arange(_FIRST_LOOK)
        start = np.union1d(start, np.flatnonzero(items == items[0])[:_FIRST_LOOK])
        if (row := _first_difference(column.take(start), items[start])) is not None:
            return int(start[row])
    return _first_difference(column, items)


def _first_difference(column: Column, items: Ints) -> int | None:
    rows = np.flatnonzero(~column.blank)
    codes = (column.distinct if column.is_native else column.texts)[0]
    first = np.full(int(items.max()) + 1, len(items))
    np.minimum.at(first, items[rows], rows)
    differs = codes[rows] != codes[first[items[rows]]]
    return int(rows[differs.argmax()]) if differs.any() else None
