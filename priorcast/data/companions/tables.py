"""Opening a companion file with the reader of the sales, and taking its columns as values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.companions.headers import Wordings
from priorcast.data.reading.formats.sources import tables_of
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, some_of


def open_tables(source: Any, flag: str) -> list[Table]:
    """The table in a file or a frame, or one for each sheet of a workbook."""
    if isinstance(source, pd.Series):
        source = source.to_frame()
    try:
        if isinstance(source, Mapping | list):
            source = pd.DataFrame(source)
        tables = tables_of(source, Settings()).values()
    except (TypeError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None
    return [
        without_empty_rows(
            replace(table, name=f"the {flag} frame") if table.name == "the frame" else table
        )
        for table in tables
    ]


def without_empty_rows(table: Table) -> Table:
    empty = np.ones(len(table), dtype=bool)
    for column in table.columns:
        empty &= column.blank
    return table.take(~empty) if empty.any() else table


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


def holds_dates(table: Table, column: int) -> bool:
    sample = table[column].sample
    return bool(sample) and sum(parse_label(text) is not None for text in sample) * 2 > len(sample)


def days_in(table: Table, columns: list[int], day_first: bool | None) -> NDArray[np.datetime64]:
    """Rows × columns of dates, with NaT for an empty cell. A month or a week is its first day.

    Such dates follow no rhythm, so only an impossible date or `day_first` settles 03/04/2024.
    """
    cells = np.stack([texts_in(table, j) for j in columns], axis=1)
    codes, texts = pd.factorize(cells.ravel())
    filled = np.flatnonzero(texts != "")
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
