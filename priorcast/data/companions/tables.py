"""Opening a companion file with the reader of the sales, and taking its columns as values."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.reading.assembly.row_labels import row_labels
from priorcast.data.reading.formats.sources import tables_of
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import PLACEHOLDERS, Table, quoted
from priorcast.data.reading.values.dates import OPEN_ORDER, Labels, Stamps, stamps_of
from priorcast.data.reading.values.frequency import last_day
from priorcast.data.reading.values.numbers import is_number, read_numbers
from priorcast.data.reading.values.period_labels import DATED, kind_of, parse_label
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, some_of

_NO_DATE = PLACEHOLDERS | {"00.00.0000", "00/00/0000", "0000-00-00", "31.12.9999", "9999-12-31"}
_PACKING = r"(?:box|case|pack|carton|caja|paquete|pk|cs)"
_PACKED = re.compile(
    rf"(?:{_PACKING}(?: of| de)? ?|x ?)?(-?[\d.,]+) ?"
    rf"(?:x|pcs?|pieces|ea|each|units?|uds?|unidades|un|u)?\.?(?:(?:[ /-]| per )?{_PACKING})?",
    re.IGNORECASE,
)


class Spans(NamedTuple):
    """The first and the last day of what each cell names, such as a month; NaT for a blank."""

    first: NDArray[np.datetime64]
    last: NDArray[np.datetime64]


def tables_given(
    source: Any, flag: str, encoding: str | None, sheets: Iterable[Table]
) -> list[Table]:
    """What a flag names: nothing for "none", one of the `sheets` by its title, or a source."""
    if isinstance(source, str) and not os.path.lexists(source):
        if source.lower() == "none":
            return []
        if titled := [sheet for sheet in sheets if folded(title_of(sheet)) == folded(source)]:
            return titled
    return [] if source is None or source is False else open_tables(source, flag, encoding)


def open_tables(source: Any, flag: str, encoding: str | None = None) -> list[Table]:
    """The table in a file or a frame, or one for each sheet of a workbook.

    `encoding` was given for the sales, and serves for a text file that is not Unicode.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame()
    try:
        if isinstance(source, Mapping | list):
            source = pd.DataFrame(source)
        encoding = encoding if encoding and _is_legacy_text(source) else None
        tables = tables_of(source, Settings(encoding=encoding)).values()
    except (TypeError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None
    named = (replace(t, name=f"the {flag} frame") if t.name == "the frame" else t for t in tables)
    return list(map(without_empty_rows, named))


def _is_legacy_text(source: Any) -> bool:
    try:
        data = Path(source).read_bytes()
        data.decode()
    except UnicodeDecodeError:
        return b"\0" not in data  # workbooks, Parquet and UTF-16 all have zero bytes
    except (TypeError, OSError, ValueError):
        pass  # it is no path, or the reader will explain
    return False


def without_empty_rows(table: Table) -> Table:
    empty = table.all_blank()
    return table.take(~empty) if empty.any() else table


def title_of(table: Table) -> str:
    """The title of a workbook's sheet, or else the name of the file less its suffix."""
    file, _, sheet = table.name.partition(", sheet ")
    return sheet[1:-1] or re.sub(r"(\.\w+)?(\.gz)?$", "", file, count=1)


def best_headed(tables: Sequence[Table], roles: Collection[Wordings]) -> Table:
    """The first of the tables that have a header for the most of these roles."""
    return max(tables, key=lambda table: sum(bool(role.best(table.headers)) for role in roles))


def lacking(table: Table, column: str, flag: str, remedy: str) -> InputError:
    """The error for a file without a `column` that it needs, such as "a column of dates"."""
    headers = some_of(map(quoted, table.headers))
    return InputError(f"{table.name} needs {column} for {flag}, and has {headers}. {remedy}")


def texts_in(table: Table, column: int) -> NDArray[Any]:
    return table[column].mapped(str)


def holds_numbers(table: Table, column: int) -> bool:
    filled = [text for text in table[column].sample if text.lower() not in PLACEHOLDERS]
    return table[column].is_native or (bool(filled) and all(map(is_number, filled)))


def amounts_in(
    table: Table,
    columns: list[int],
    decimal: str | None,
    *,
    yes_no: bool = False,
    packs: bool = False,
) -> Floats:
    """Rows × columns, with NaN for a blank. With `packs`, "12 pcs" and "box of 12" are 12.

    `decimal` was given for the sales, so a file that cannot be read with it keeps its own mark.
    """
    for j in (j for j in columns if not table[j].is_native):
        codes, cells = table[j].distinct
        bare = np.array([_bare(cell, packs) for cell in cells], dtype=object)
        table = table.with_cells(j, bare[codes])
    if decimal:
        with suppress(InputError):
            return read_numbers(table, columns, Settings(decimal=decimal), yes_no=yes_no)
    return read_numbers(table, columns, Settings(), yes_no=yes_no)


def _bare(cell: Any, packs: bool) -> Any:
    if not isinstance(cell, str):
        return cell
    if cell.strip().lower() in PLACEHOLDERS:
        return ""
    return found[1] if packs and (found := _PACKED.fullmatch(cell.strip())) else cell


def holds_dates(table: Table, column: int) -> bool:
    sample = table[column].sample
    return bool(sample) and sum(parse_label(text) is not None for text in sample) * 2 > len(sample)


def period_numbers(codes: Ints, labels: Labels, calendar: Calendar) -> Floats:
    """The panel's column for each label of undated sales, such as 14 or "Week 14", or NaN."""
    numbers = np.full(len(labels.texts), np.nan)
    for index, text in enumerate(labels.texts):
        if (label := parse_label(text)) and label.kind in ("integer", "numbered"):
            numbers[index] = label.numbers[0] - calendar.start
        elif text.lower() not in PLACEHOLDERS:
            remedy = "The sales have no dates, so number these periods as they do"
            labels.refuse(index, f"is not the number of a period. {remedy}")
    return numbers[codes]


def period_numbers_in(table: Table, column: int, calendar: Calendar) -> Floats:
    return period_numbers(*row_labels(table, [column]), calendar)


def days_in(table: Table, columns: Iterable[int], day_first: bool | None) -> list[Spans]:
    """The span of each cell, for each of these columns."""
    parts = [row_labels(table, [j]) for j in columns]
    return spans_of(parts, Calendar(day_first=day_first), table.remarks)


def spans_of(
    parts: Sequence[tuple[Ints, Labels]], calendar: Calendar, remarks: list[str]
) -> list[Spans]:
    """`parts` are indices into labels. All are read as one set, so each settles the others."""
    filled = [
        (labels, index)
        for _, labels in parts
        for index, text in enumerate(labels.texts)
        if text.lower() not in _NO_DATE
    ]
    known = {}
    if texts := [labels.texts[index] for labels, index in filled]:
        dates = replace(parts[0][1], texts=texts, place=lambda n: filled[n][0].place(filled[n][1]))
        stamps = _stamps(dates, calendar, remarks)
        for text, day in zip(texts, stamps.values.tolist(), strict=True):
            is_day = kind_of(text) in ("day", "either")  # among months
            known[text] = day, day if is_day else last_day(day, stamps.unit)
    spans = []
    for codes, labels in parts:
        days = np.array([known.get(text, (None, None)) for text in labels.texts], "datetime64[D]")
        spans.append(Spans(*days.reshape(-1, 2).T[:, codes]))
    return spans


def _stamps(labels: Labels, calendar: Calendar, remarks: list[str]) -> Stamps:
    """Such dates follow no rhythm, so an impossible date or the calendar must settle 03/04/2024."""
    for index, text in enumerate(labels.texts):
        if kind_of(text) not in DATED:
            labels.refuse(index, "is not a date; write it like 2024-01-31")
    readings, faults = [], []
    orders = (False, True) if calendar.day_first is False else (True, False)
    for order in orders:
        try:
            readings.append(stamps_of(labels, Settings(day_first=order)))
        except InputError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    if not (open_ := np.flatnonzero(readings[0].values != readings[-1].values).tolist()):
        return readings[0]
    if calendar.day_first is None:
        dated = readings if calendar.freq != "period" else []
        readings = [each for each in dated if not (calendar.positions(each.values) % 1).any()]
        if len(readings) != 1:
            labels.refuse(open_[0], OPEN_ORDER)
    day = np.datetime64(int(readings[0].values[open_[0]]), "D")
    remarks.append(f"Took {quoted(labels.texts[open_[0]])} as {day}.")
    return readings[0]
