"""From pandas and Polars objects to a table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.reading.finding.header import joined_rows
from priorcast.data.reading.table import Column, Table, text_of


def pandas_table(frame: pd.DataFrame, name: str) -> Table:
    """The frame's columns, after those of its index unless that only counts the rows."""
    index = frame.index
    counts_rows = isinstance(index, pd.RangeIndex) and index.start == 0 and index.name is None
    levels = [] if counts_rows else [index.get_level_values(n) for n in range(index.nlevels)]
    names = column_names(frame.columns)
    columns = [
        Column(text_of(level.name), _cells(level))
        for level in levels
        if level.name is None or text_of(level.name) not in names
    ]
    columns += [Column(n, _cells(c)) for n, (_, c) in zip(names, frame.items(), strict=True)]
    return Table(name, columns, np.arange(len(frame)) + 1, "frame")


def polars_table(frame: Any, name: str) -> Table:
    """Without `to_pandas`, which needs pyarrow."""
    columns = []
    for series in frame.get_columns():
        if zone := getattr(series.dtype, "time_zone", None):
            series = series.dt.replace_time_zone(None)
        if series.dtype.is_nested():
            continue
        cells = pd.Series(series.to_numpy())
        cells = cells.dt.tz_localize(zone) if zone == "UTC" else cells
        columns.append(Column(text_of(series.name), _cells(cells)))
    return Table(name, columns, np.arange(len(frame)) + 1, "frame")


def column_names(columns: pd.Index[Any]) -> list[str]:
    if columns.nlevels == 1:
        names = list(map(text_of, columns))
        # What pandas calls a column that had no header in its file.
        return ["" if name.startswith("Unnamed: ") else name for name in names]
    levels = [column_names(columns.get_level_values(n)) for n in range(columns.nlevels)]
    top, bottom = ([text_of(columns.names[n]), *levels[n]] for n in (-2, -1))
    if joined := joined_rows(top, bottom):
        return [name or first for name, first in zip(joined[1:], levels[0], strict=True)]
    # pivot(values=["demand"]) puts one word above all the columns.
    levels = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" ".join(filter(None, parts)) for parts in zip(*levels, strict=True)]


def _cells(values: Any) -> Any:
    if values.dtype.kind == "M":
        try:
            stamps = pd.DatetimeIndex(values)
        except (TypeError, ValueError):
            return values.to_numpy(dtype=object)
        # One or two times of day may be local midnights, which the reading of dates must see.
        some = stamps[:: len(stamps) // 1000 + 1].dropna()
        if some.hour.any() and len(set(some.time)) <= 2:
            return stamps.array
        return stamps.tz_localize(None).normalize().array
    plain = isinstance(values.dtype, np.dtype) and values.dtype.kind != "m"
    return values.to_numpy() if plain else values.array
