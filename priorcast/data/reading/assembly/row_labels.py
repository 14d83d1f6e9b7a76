"""The label of each cell's period: from a column, a year and its parts, or the headers."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from priorcast.arrays import Ints
from priorcast.data.reading import words
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Column, Table, joined_texts, text_of
from priorcast.data.reading.values.dates import Labels
from priorcast.data.reading.values.period_labels import MONTHS, TIME, in_year, plain_year

_TIME_OF_DAY = re.compile(rf"{TIME}$", re.IGNORECASE)
_MANY_LABELS = 5000


def cell_labels(
    table: Table, layout: Layout, further: Mapping[int, str] | None = None
) -> tuple[Ints, Labels]:
    """Indices into the labels, which broadcast to the rows × the columns of `layout.demand`.

    The labels of `further` columns of a wide table follow, where they are new.
    """
    across = layout.headers.demand if layout.headers else {}
    if not layout.dates:
        known = set(across.values())
        later = {text: j for j, text in (further or {}).items() if text not in known}
        columns, texts = [*across, *later.values()], [*across.values(), *later]
        return np.arange(len(across))[None], Labels(texts, lambda n: table.place(None, columns[n]))
    by_row, down = row_labels(table, layout.dates)
    if not across:
        return by_row[:, None], down
    years_down = all(len(text) == 4 and text.isdigit() for text in down.texts)
    pairs = [(a, b) if years_down else (b, a) for a in down.texts for b in across.values()]
    texts = [in_year(year, part, "month") for year, part in pairs]
    codes = by_row.astype(np.int64)[:, None] * len(across) + np.arange(len(across))
    return codes, Labels(texts, lambda index: down.place(index // len(across)))


def row_labels(table: Table, columns: Sequence[int]) -> tuple[Ints, Labels]:
    """Each row's index into the distinct labels."""
    parts = [_labels(table[j]) for j in columns]
    unit = words.period_unit(table[columns[-1]].name)
    codes, texts = parts[0]
    if len(parts) > 1:
        codes, pieces = joined_texts(parts)
        texts = [_joined(each, unit) for each in pieces]
    return codes, Labels(
        texts,
        lambda index: table.place(int((codes == index).argmax()), columns[-1]),
        unit,
        table.serial_offset,
    )


def without_time(text: str) -> str:
    return _TIME_OF_DAY.sub("", text)


def _joined(parts: Sequence[str], unit: str | None) -> str:
    if len(parts) == 2:
        return in_year(parts[0], parts[1], unit)
    year, month, day = parts
    return f"{year}-{MONTHS.get(words.folded(month), month)}-{day}"


def _labels(column: Column) -> tuple[Ints, list[str]]:
    """Each row's index into the column's distinct labels.

    Times of day are dropped where they would make every row distinct. One or two times are kept,
    since they may be local midnights in UTC.
    """
    if column.heading.topic == "year":
        return column.texts[0], list(map(plain_year, column.texts[1]))
    some = column.cells[:: max(len(column.cells) // 300, 1)]
    clocks = {cell.time() for cell in some[pd.notna(some)] if isinstance(cell, dt.datetime)}
    if len(clocks) <= 2 and any(clock.hour for clock in clocks):
        codes, cells = column.distinct
        return codes, [str(c) if getattr(c, "hour", 0) else text_of(c) for c in cells]
    times = {text.removeprefix(without_time(text)) for text in column.sample}
    if len(times) <= 2 or len(column.cells) < _MANY_LABELS:
        return column.texts
    is_iso = all(re.match(r"\d{4}-..-..[ T]..:", text) for text in column.sample)
    if is_iso and column.cells.dtype == object:
        days = [c[:10] if type(c) is str and c[13:14] == ":" else c for c in column.cells]
        return Column("", np.array(days, dtype=object)).texts
    codes, texts = column.texts
    merged, days = Column("", np.array(list(map(without_time, texts)), dtype=object)).texts
    return merged[codes], days
