"""Values by item and period in a second file, long or wide: in-stock flags, planned prices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.checks import MAX_HORIZON
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.matching import (
    ITEM,
    Key,
    Names,
    codes_in,
    find_key,
    match,
    without_extra_rows,
)
from priorcast.data.companions.stock_flags import marks_in_stock
from priorcast.data.companions.tables import (
    amounts_in,
    column_for,
    days_in,
    headers_of,
    holds_dates,
    period_numbers_in,
    texts_in,
    title_of,
)
from priorcast.data.panel import Panel
from priorcast.data.reading.assembly.grid import Grid, check_size
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, plural, some_of, warn

Role = Literal["exposure", "stockout", "covariates"]

_DATE = Wordings(
    "date, fecha, ds, period, periodo, day, dia, week, semana, month, mes; from, start, desde",
    "date fecha start starting beginning commencing ending valid effective inicio",
)
_END = Wordings("end, to, until, hasta, fin", "date fecha valid")
_YEAR, _WEEK = Wordings("year, ano"), Wordings("week, semana")
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_LENGTHS = ("day", "week", "month", "quarter", "year")


@dataclass(frozen=True)
class Measure:
    """Where a file holds one kind of value: in a column, or under the periods of a wide table."""

    name: str
    table: Table
    columns: list[int]
    date: int | None
    """The column of periods; None if they are the headers."""
    title: str = ""
    """What the whole table is called."""


@dataclass(frozen=True)
class PeriodValues:
    values: pd.DataFrame
    """By item name and column of the panel; NaN where the file says nothing."""
    for_all: bool
    """Whether the file names no items, so that its one row is every item's."""

    def of(self, items: list[str]) -> Floats:
        if self.for_all:
            return np.repeat(self.values.to_numpy(), len(items), axis=0)
        return self.values.reindex(items).to_numpy(copy=True)


def measures_in(table: Table, name: str | None) -> list[Measure]:
    """A wide table is called `name`, or else after its sheet or file."""
    table, title = _with_years_joined(table), name or title_of(table)
    periods = [j for j, header in enumerate(headers_of(table)) if parse_label(header)]
    date = None if len(periods) > 1 else column_for(table, _DATE, "date")
    if date is None and periods:
        return [Measure(title, table, periods, None)]
    if date is None:
        texts = (j for j in range(len(table.columns)) if not table[j].is_native)
        date = next((j for j in texts if holds_dates(table, j)), None)
    if date is None:
        return []
    return [
        Measure(header, table, [j], date, title)
        for j, header in enumerate(headers_of(table))
        if header and j != date and ITEM.rank(header) is None and _END.rank(header) is None
    ]


def with_items_down(measures: list[Measure], names: Names) -> list[Measure]:
    """A table with a column for each item holds one measure, and is turned into a wide one."""
    found = []
    for _, group in groupby(measures, lambda measure: id(measure.table)):
        same = list(group)
        table, date = same[0].table, same[0].date
        if date is None or sum(bool(names.candidates(m.name)) for m in same) * 2 <= len(same):
            found += same
            continue
        cells = np.array([np.asarray(table[m.columns[0]].cells, dtype=object) for m in same])
        columns = [Column("item", np.array([m.name for m in same], dtype=object))]
        columns += map(Column, texts_in(table, date), cells.T)
        rows = np.array([m.columns[0] + 1 for m in same])
        turned = replace(
            table, name=f"{table.name} (turned on its side)", columns=columns, rows=rows
        )
        found.append(Measure(same[0].title, turned, list(range(1, len(columns))), None))
    return found


def _with_years_joined(table: Table) -> Table:
    """A column of years and one of month or week numbers make one of periods."""
    year = column_for(table, _YEAR, "year")
    part = None if year is None else column_for(table, _DATE, "date")
    if (
        year is None
        or part is None
        or not all(t.isdigit() and len(t) < 3 for t in table[part].sample)
    ):
        return table
    mark = "-W" if _WEEK.rank(table[part].name) is not None else "-"
    pairs = zip(texts_in(table, year), texts_in(table, part), strict=True)
    periods = np.array([f"{y}{mark}{n:0>2}" for y, n in pairs], dtype=object)
    rest = [column for j, column in enumerate(table.columns) if j != year]
    return replace(
        table, columns=[Column(c.name, periods) if c is table[part] else c for c in rest]
    )


def read_values(
    measure: Measure, role: Role, names: Names, like: Panel, decimal: str | None
) -> tuple[PeriodValues, str]:
    """The measure on the columns of `like` and after them, with a note. A stock-out is 1."""
    table, calendar = replace(measure.table, remarks=[]), like.calendar
    key = _key(measure, names, like)
    table = table if key is None else without_extra_rows(table, key, names)
    if not len(table):
        raise InputError(f"{table.name} has no rows of {measure.name!r}; export it again.")
    cells = amounts_in(table, measure.columns, decimal, yes_no=role != "exposure")
    cells = _checked(cells, table, measure, role)
    rows, items, owners = _rows(table, key, names)
    first, after, stamps = _spans(table, measure, calendar, role)
    rows, first, after, stamps, cells = (
        each[~np.isnan(cells) & (rows >= 0)]
        for each in np.broadcast_arrays(rows, first, after, stamps, cells)
    )
    rows, first, after, cells = _once_each(rows, first, after, stamps, cells, measure, role, owners)
    first, after = np.maximum(first, 0), np.minimum(after, like.periods + MAX_HORIZON)
    lengths = np.maximum(after - first, 0)
    if not lengths.any():
        span = " to ".join(calendar.labels([0, like.periods - 1]))
        raise InputError(
            f"{table.name} has no value of {measure.name!r} for the items of the sales in {span} "
            "or later; check its codes and dates."
        )
    check_size(len(names.exact), int(after.max()), table.name)
    source = np.repeat(np.arange(len(cells)), lengths)
    columns = first[source] + np.arange(len(source)) - (np.cumsum(lengths) - lengths)[source]
    grid = Grid(rows[source], columns, (len(owners), max(int(columns.max()) + 1, like.periods)))
    values = grid.mean(cells[source]) if role == "covariates" else grid.sum(cells[source])
    frame = pd.DataFrame(values[list(items.values())], list(items))
    span = " to ".join(calendar.labels([columns.min(), columns.max()]))
    whose = "all items" if key is None else plural(len(items), "item")
    note = f"Read {measure.name!r} from {table.name} as --{role}: {whose}, {span}."
    return PeriodValues(frame, key is None), " ".join(dict.fromkeys([note, *table.remarks]))


def _key(measure: Measure, names: Names, like: Panel) -> Key | None:
    table = measure.table
    key = find_key(table, names, [*measure.columns, measure.date], like.attributes)
    if key is None and (named := ITEM.best(headers_of(table))):
        raise InputError(
            f"{table.name}: no code under {named[0]!r} is an item of the sales "
            f"({some_of(names.exact)}); use the same codes."
        )
    return key


def _checked(cells: Floats, table: Table, measure: Measure, role: Role) -> Floats:
    wrong, problem = np.zeros(cells.shape, dtype=bool), ""
    if role == "exposure":
        wrong, problem = cells < 0, "is a negative exposure; correct it"
    if role == "stockout":
        wrong, problem = (
            ~np.isnan(cells) & ~np.isin(cells, (0, 1)),
            "is not yes or no; write 1 or 0",
        )
    if wrong.any():
        row, k = map(int, np.argwhere(wrong)[0])
        column = measure.columns[k]
        raise InputError(
            f"{table.place(row, column)}: {quoted(table[column].text(row))} {problem}."
        )
    if role == "stockout" and marks_in_stock(measure.name):
        table.remarks.append("It marks the periods in stock, so no or 0 is a stock-out.")
        return 1 - cells
    return cells


def _rows(table: Table, key: Key | None, names: Names) -> tuple[Ints, dict[str, int], list[str]]:
    """Each row's owner (-1 for none), each item's owner, and what the owners are called."""
    if key is None:
        return np.zeros((len(table), 1), dtype=np.int64), {"": 0}, ["all items"]
    index, codes = pd.factorize(codes_in(table, key))
    found = match(codes, key, names, once=False)
    table.remarks.extend(found.remarks())
    if lost := [*found.ambiguous, *found.unknown, *(["(blank)"] if "" in codes else [])]:
        warn(f"Left out the codes in {table.name} that match no single item", lost)
    owners = {each[0]: each for each in found.items.values()}
    number = {name: k for k, name in enumerate(owners)}
    own = np.array([number[found.items[c][0]] if c in found.items else -1 for c in codes])
    items = {name: number[owner] for owner, each in owners.items() for name in each}
    return own[index][:, None], items, list(owners)


def _spans(table: Table, measure: Measure, calendar: Calendar, role: Role) -> tuple[Ints, ...]:
    """For each period of the file: its first column, the column after its last, and its date."""
    dates, date, shape = table, measure.date, (-1, 1)
    if date is None:
        headers = np.array([table[j].name for j in measure.columns], dtype=object)
        rows = np.full(len(headers), table.header_row or 0)
        dates, date, shape = replace(table, columns=[Column("", headers)], rows=rows), 0, (1, -1)
    if dates[date].blank.any():
        place = dates.place(int(dates[date].blank.argmax()), date)
        raise InputError(f"{place}: the period is empty; fill it in, or remove the row.")
    if calendar.freq == "period":
        first = (period_numbers_in(dates, date) - calendar.start).astype(np.int64).reshape(shape)
        return first, first + 1, first
    end = None if measure.date is None else column_for(table, _END, "end")
    days = days_in(dates, [date] if end is None else [date, end], calendar.day_first)
    start, unit = days[:, 0], _unit(dates[date].text(0))
    if np.isnat(start).any():
        place = dates.place(int(np.isnat(start).argmax()), date)
        raise InputError(f"{place}: the period is not known; fill it in, or remove the row.")
    longer = _LENGTHS.index(unit) > _LENGTHS.index(calendar.freq)
    if role == "exposure" and (longer or end is not None):
        raise InputError(
            f"{table.name} gives exposure for spans longer than a {calendar.freq}; give it by "
            f"the {calendar.freq}, or sum the sales with --freq."
        )
    thursday = 3 * (unit == "week" and calendar.freq in _MONTHS_IN)  # which month has the week
    first = np.floor(calendar.positions(start + thursday))
    after = first + 1
    if end is not None:
        after = np.fmax(np.floor(calendar.positions(days[:, 1])) + 1, after)
    elif longer:
        stop = start + 7 if unit == "week" else start.astype("datetime64[M]") + _MONTHS_IN[unit]
        first, after = np.ceil(calendar.positions(start)), np.ceil(calendar.positions(stop))
    return tuple(each.astype(np.int64).reshape(shape) for each in (first, after, start))


def _unit(text: str) -> str:
    """What one period of the file is: 2024-03 a month, and 2024-03-01 a day."""
    kind = label.kind if (label := parse_label(text)) else "day"
    return kind if kind in _LENGTHS else "month" if kind in ("pair", "part") else "day"


def _once_each(
    rows: Ints,
    first: Ints,
    after: Ints,
    stamps: Ints,
    cells: Floats,
    measure: Measure,
    role: Role,
    owners: list[str],
) -> tuple[Ints, Ints, Ints, Floats]:
    """Rows of one item and date may repeat a value, but not contradict it."""
    frame = pd.DataFrame({"row": rows, "date": stamps, "value": cells})
    repeats = frame.duplicated(["row", "date"]).to_numpy()
    if repeats.any() and (clash := repeats & ~frame.duplicated().to_numpy()).any():
        raise InputError(
            f"{measure.table.name} gives {quoted(owners[rows[clash.argmax()]])} two values of "
            f"{measure.name!r} for one date, for --{role}; keep one row for each item and date."
        )
    return rows[~repeats], first[~repeats], after[~repeats], cells[~repeats]
