"""Putting holidays, and the events of a file, on the calendar of the sales."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.tables import (
    column_for,
    days_in,
    holds_dates,
    open_tables,
    texts_in,
)
from priorcast.data.events import Event, holiday_code
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.errors import InputError, plural, some_of

_NAME = Wordings(
    "event, holiday, evento, festivo, feriado; name, nombre; campaign, promotion, promo, campana, "
    "promocion, occasion; description, descripcion, title, label",
    "name nombre",
)
_START = Wordings(
    "start, from, begin, first, inicio, desde, comienzo; date, day, ds, fecha, dia; period, week, "
    "month, periodo, semana, mes",
    "date day fecha dia event evento holiday",
)
_END = Wordings(
    "end, to, until, last, finish, fin, final, hasta", "date day fecha dia event evento"
)
_LONGEST_DAYS = 3660


def with_events(
    calendar: Calendar, holidays: str | None, source: Any, encoding: str | None
) -> tuple[Calendar, list[str]]:
    """The calendar with these holidays and events in place of its own, and notes on them."""
    events, notes = calendar.events, []
    if calendar.freq == "period" and (holidays is not None or source is not None):
        flag = "--events" if holidays is None else "--holidays"
        raise InputError(
            f"{flag} needs dates, and the periods of the sales are only numbered. Give the sales "
            "dates, or mark the periods in a column and name it with --covariates."
        )
    if holidays is not None:
        events = replace(events, holidays=holiday_code(holidays))
        notes.append(f"The public holidays are those of {events.holidays}.")
    if source is not None:
        tables = open_tables(source, "--events", encoding)
        table = _with_first_row(max(tables, key=_likeness))
        events = replace(events, listed=_events_in(table, calendar.day_first))
        names = list(dict.fromkeys(event.name for event in events.listed))
        found = plural(len(names), "event") + f" ({some_of(names)})" * bool(names)
        notes.append(" ".join([f"Read {found} from {table.name}.", *table.remarks]))
    return replace(calendar, events=events), notes


def _likeness(table: Table) -> tuple[bool, int]:
    """Of a workbook's sheets, the events have a column that says so, and few others."""
    return any(_NAME.rank(column.name) == 0 for column in table.columns), -len(table.columns)


def _with_first_row(table: Table) -> Table:
    """A list with no header has had its first event taken for one."""
    cells = [Column("", np.array([c.name, *c.cells], dtype=object)) for c in table.columns]
    whole = replace(table, columns=cells, rows=np.r_[table.header_row or 0, table.rows])
    first = whole.take(np.arange(1))
    dated = any(holds_dates(first, j) for j in range(len(cells)))
    return whole if dated and table.origin != "frame" else table


def _events_in(table: Table, day_first: bool | None) -> tuple[Event, ...]:
    if not len(table):
        return ()
    name, dates = _columns(table)
    names, days = texts_in(table, name), days_in(table, dates, day_first)
    first = days[:, 0]
    last = np.where(np.isnat(days[:, -1]), first, days[:, -1])
    for wrong, column, problem in (
        (names == "", name, "the event has no name; give it one"),
        (np.isnat(first), dates[0], "the event has no date; give it one, or remove the row"),
        (last < first, dates[-1], "the event ends before it starts; correct the dates"),
        (last > first + _LONGEST_DAYS, dates[-1], "the event lasts over ten years; correct it"),
    ):
        if wrong.any():
            raise InputError(f"{table.place(int(wrong.argmax()), column)}: {problem}.")
    spellings: dict[str, str] = {}
    alike = [spellings.setdefault(" ".join(each.casefold().split()), each) for each in names]
    return tuple(map(Event, alike, first.tolist(), last.tolist()))


def _columns(table: Table) -> tuple[int, list[int]]:
    """The column of the names, and that of the dates with that of the end dates if any."""
    name, end = column_for(table, _NAME, "event"), column_for(table, _END, "end")
    start = column_for(table, _START, "date", [name, end])
    rest = [j for j in range(len(table.columns)) if j not in (name, start, end)]
    dated = [j for j in rest if holds_dates(table, j)]
    if start is None and dated:
        start = dated[0]
        if end is None and len(dated) == 2 and not table[dated[1]].name:
            end = dated[1]
    if name is None:
        name = next((j for j in rest if j not in dated and not table[j].is_native), None)
    if name is None or start is None:
        raise InputError(
            f"{table.name} needs a column of {'names' if name is None else 'dates'} for --events, "
            f"and has {some_of(quoted(column.name) for column in table.columns)}. "
            "Give it the columns event and date, and end for events of several days."
        )
    if unused := [j for j in rest if j not in (name, start, end) and table[j].name]:
        table.remarks.append(f"Left out {some_of(table.titles(unused))}.")
    return name, [start] if end is None else [start, end]
