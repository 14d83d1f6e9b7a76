"""Opening a companion file with the reader of the sales, and taking its columns as values."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats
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
from priorcast.errors import InputError, some_of

_NO_DATE = PLACEHOLDERS | {"00.00.0000", "00/00/0000", "0000-00-00", "31.12.9999", "9999-12-31"}
_PACKING = r"(?:box|case|pack|carton|caja|paquete|pk|cs)"
_PACKED = re.compile(
    rf"(?:{_PACKING}(?: of| de)? ?|x ?)?(-?[\d.,]+) ?"
    rf"(?:x|pcs?|pieces|ea|each|units?|uds?|unidades|un|u)?\.?(?:(?:[ /-]| per )?{_PACKING})?",
    re.IGNORECASE,
)


def open_tables(source: Any, flag: str, encoding: str | None = None) -> list[Table]:
    """The table in a file or a frame, or one for each sheet of a workbook.

    `encoding` was given for the sales, and serves for a text file that is not Unicode.
    """
    if isinstance(source, Table):
        return [source]
    if isinstance(source, pd.Series):
        source = source.to_frame()
    try:
        if isinstance(source, Mapping | list):
            source = pd.DataFrame(source)
        encoding = encoding if encoding and _is_legacy_text(source) else None
        tables = tables_of(source, Settings(encoding=encoding)).values()
    except (TypeError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None
    return [
        without_empty_rows(
            replace(table, name=f"the {flag} frame") if table.name == "the frame" else table
        )
        for table in tables
    ]


def _is_legacy_text(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        data = Path(source).read_bytes()
        data.decode()
    except UnicodeDecodeError:
        return b"\0" not in data  # workbooks, Parquet and UTF-16 all have zero bytes
    except (OSError, ValueError):
        pass  # the reader explains
    return False


def without_empty_rows(table: Table) -> Table:
    empty = table.all_blank()
    return table.take(~empty) if empty.any() else table


def title_of(table: Table) -> str:
    """The title of a workbook's sheet, or else the name of the file less its suffix."""
    file, _, sheet = table.name.partition(", sheet ")
    return sheet[1:-1] or re.sub(r"(\.\w+)?(\.gz)?$", "", file, count=1)


def headers_of(table: Table) -> list[str]:
    return [column.name for column in table.columns]


def best_headed(tables: Sequence[Table], roles: Collection[Wordings]) -> Table:
    """The first of the tables that have a header for the most of these roles."""
    return max(tables, key=lambda table: sum(bool(role.best(headers_of(table))) for role in roles))


def lacking(table: Table, column: str, flag: str, remedy: str) -> InputError:
    """The error for a file without a `column` that it needs, such as "a column of dates"."""
    headers = some_of(map(quoted, headers_of(table)))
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


def period_numbers_in(table: Table, column: int) -> Floats:
    codes, labels = row_labels(table, [column])
    return period_numbers(labels)[codes]


def period_numbers(labels: Labels) -> Floats:
    """The periods of undated sales, such as 14 or "Week 14"; NaN for a blank."""
    numbers = list(map(period_number, labels.texts))
    for index, text in enumerate(labels.texts):
        if numbers[index] is None and text.lower() not in PLACEHOLDERS:
            remedy = "The sales have no dates, so number these periods as they do"
            labels.refuse(index, f"is not the number of a period. {remedy}")
    return np.array(numbers, dtype=float)


def period_number(text: str) -> int | None:
    label = parse_label(text)
    return label.numbers[0] if label and label.kind in ("integer", "numbered") else None


def days_in(
    table: Table, columns: list[int], day_first: bool | None, *, ends: bool = False
) -> NDArray[np.datetime64]:
    """Rows × columns of dates, with NaT for an empty cell.

    A month or a week is its first day, or with `ends` its last.
    """
    parts = [row_labels(table, [j]) for j in columns]
    labels, starts = chained([each for _, each in parts])
    days = spans_of(labels, Calendar(day_first=day_first), table.remarks)[int(ends)]
    return np.column_stack(
        [days[start:][codes] for (codes, _), start in zip(parts, starts, strict=True)]
    )


def chained(parts: Sequence[Labels]) -> tuple[Labels, list[int]]:
    """The labels of several columns as one set, so that all settle how to read each."""
    owners = [(each, index) for each in parts for index in range(len(each.texts))]
    texts = [each.texts[index] for each, index in owners]
    starts = np.cumsum([0, *(len(each.texts) for each in parts[:-1])]).tolist()
    return replace(parts[0], texts=texts, place=lambda n: owners[n][0].place(owners[n][1])), starts


def spans_of(labels: Labels, calendar: Calendar, remarks: list[str]) -> NDArray[np.datetime64]:
    """The first day of each label's period, above the last. Both are NaT for an empty one."""
    filled = [index for index, text in enumerate(labels.texts) if text.lower() not in _NO_DATE]
    days = np.full((2, len(labels.texts)), np.datetime64("NaT"), dtype="datetime64[D]")
    texts = [labels.texts[index] for index in filled]
    if texts:
        dates = replace(labels, texts=texts, place=lambda index: labels.place(filled[index]))
        stamps = _stamps(dates, calendar, remarks)
        for index, text, day in zip(filled, texts, stamps.values.tolist(), strict=True):
            is_day = kind_of(text) in ("day", "either")  # among months
            days[:, index] = day, day if is_day else last_day(day, stamps.unit)
    return days


def _stamps(labels: Labels, calendar: Calendar, remarks: list[str]) -> Stamps:
    """Such dates follow no rhythm, so an impossible date or the calendar must settle 03/04/2024."""
    for index, text in enumerate(labels.texts):
        if kind_of(text) not in DATED:
            labels.refuse(index, "is not a date; write it like 2024-01-31")
    readings, faults = [], []
    for order in (True, False) if calendar.day_first is not False else (False, True):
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
