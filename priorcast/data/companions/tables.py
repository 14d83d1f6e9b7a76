"""Opening a companion file with the reader of the sales, and taking its columns as values."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.data.companions.headers import Wordings
from priorcast.data.reading.formats.sources import tables_of
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.numbers import NOT_AVAILABLE, is_number, read_numbers
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, some_of

PLACEHOLDERS = NOT_AVAILABLE | {"", "-", "--", "–", "—", "?", "tbd", "tba", "tbc", "unknown"}
"""What people write in a cell that they leave blank."""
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
    empty = np.ones(len(table), dtype=bool)
    for column in table.columns:
        empty &= column.blank
    return table.take(~empty) if empty.any() else table


def title_of(table: Table) -> str:
    """The title of a workbook's sheet, or else the name of the file less its suffix."""
    file, _, sheet = table.name.partition(", sheet ")
    return sheet[1:-1] or re.sub(r"(\.\w+)?(\.gz)?$", "", file, count=1)


def headers_of(table: Table) -> list[str]:
    return [column.name for column in table.columns]


def column_for(
    table: Table, wordings: Wordings, what: str, taken: Collection[int | None] = ()
) -> int | None:
    """The one column whose header says `what`. Two that say it equally well are refused."""
    headers = {j: name for j, name in enumerate(headers_of(table)) if j not in taken}
    best = wordings.best(headers.values())
    found = [j for j, name in headers.items() if name in best]
    if len(found) > 1:
        raise InputError(
            f"{table.name}: {some_of(table.titles(found))} could each be the {what}. "
            f"Call the right one {what!r}."
        )
    return found[0] if found else None


def texts_in(table: Table, column: int) -> NDArray[Any]:
    codes, texts = table[column].texts
    return np.array(texts, dtype=object)[codes]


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
    cleaned = list(table.columns)
    for j in (j for j in columns if not table[j].is_native):
        codes, cells = table[j].distinct
        bare = np.array([_bare(cell, packs) for cell in cells], dtype=object)
        cleaned[j] = Column(table[j].name, bare[codes])
    table = replace(table, columns=cleaned)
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
    """The periods of undated sales, such as 14 or "Week 14"; NaN for a blank."""
    codes, texts = table[column].texts
    numbers = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if (number := period_number(text)) is not None:
            numbers[index] = number
        elif text.lower() not in PLACEHOLDERS:
            raise InputError(
                f"{table.place(int(np.argmax(codes == index)), column)}: {quoted(text)} is not the "
                "number of a period. The sales have no dates, so number these periods as they do."
            )
    return numbers[codes]


def period_number(text: str) -> int | None:
    label = parse_label(text)
    return label.numbers[0] if label and label.kind in ("integer", "numbered") else None


def days_in(table: Table, columns: list[int], day_first: bool | None) -> NDArray[np.datetime64]:
    """Rows × columns of dates, with NaT for an empty cell. A month or a week is its first day.

    Such dates follow no rhythm, so only an impossible date or `day_first` settles 03/04/2024.
    """
    cells = np.stack([texts_in(table, j) for j in columns], axis=1)
    codes, texts = pd.factorize(cells.ravel())
    filled = np.flatnonzero([text.lower() not in _NO_DATE for text in texts])
    days = np.full(len(texts), np.datetime64("NaT"), dtype="datetime64[D]")

    def place(index: int) -> str:
        row, k = divmod(int(np.argmax(codes == filled[index])), len(columns))
        return table.place(row, columns[k])

    labels = Labels(list(texts[filled]), place)
    for index, text in enumerate(labels.texts):
        if parse_label(text) is None:
            labels.refuse(index, "is not a date; write it like 2024-01-31")
    if len(filled):
        days[filled] = _days(labels, day_first, table.remarks)
    return days[codes].reshape(cells.shape)


def _days(labels: Labels, day_first: bool | None, remarks: list[str]) -> NDArray[np.datetime64]:
    readings, faults = {}, []
    for order in (True, False) if day_first is not False else (False, True):
        try:
            stamps = stamps_of(labels, Settings(day_first=order))
        except InputError as error:
            faults.append(error)
            continue
        if stamps.unit == "period":
            labels.refuse(0, "is not a date; write it like 2024-01-31")
        readings[order] = stamps.values.astype("datetime64[D]")
    if not readings:
        raise faults[0]
    order, days = next(iter(readings.items()))
    if (open_ := np.flatnonzero(days != readings.get(not order, days))).size:
        if day_first is None:
            labels.refuse(
                int(open_[0]),
                "may have the day or the month first, and no other date settles it. "
                "Add --day-first or --month-first",
            )
        remarks.append(f"Took {quoted(labels.texts[open_[0]])} as {days[open_[0]]}.")
    return days
