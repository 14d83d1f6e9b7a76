"""Putting holidays, and the events of a file, on the calendar of the sales."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from priorcast.data.calendar import Calendar
from priorcast.data.companions.by_period import Measure, measures_in
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.tables import holds_dates, lacking, open_tables, texts_in
from priorcast.data.events import Event, holiday_code, holidays_note
from priorcast.data.pins import IGNORE
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.errors import InputError, plural, some_of

_NAME = Wordings(
    "event, holiday; name; campaign, promotion, promo, campana, occasion; "
    "description, title, label",
    "name",
)
_MOST_DAYS = 3660


def with_events(
    calendar: Calendar, periods: int, holidays: str | None, source: Any, settings: Settings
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
        first, last = calendar.first_days([0, periods]).tolist()
        notes.append(holidays_note(str(events.holidays), range(first.year, last.year + 1)))
    if source is not None:
        tables = open_tables(source, "--events", settings.encoding)
        table = _with_first_row(max(tables, key=_likeness))
        events = replace(events, listed=_events_in(table, calendar.day_first, settings))
        names = list(dict.fromkeys(event.name for event in events.listed))
        found = plural(len(names), "event") + (f" ({some_of(names)})" if names else "")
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


def _events_in(table: Table, day_first: bool | None, settings: Settings) -> tuple[Event, ...]:
    if not len(table):
        return ()
    measure = _names_in(table, settings)
    table = measure.table
    name, date, end = measure.layout.demand[0], measure.layout.dates[-1], measure.end or 0
    names = texts_in(table, name)
    first, last = measure.days(Calendar(day_first=day_first))[..., 0]
    table.refuse_rows(names == "", name, "the event has no name; give it one")
    table.refuse_rows(np.isnat(first), date, "the event has no date; give one, or remove the row")
    table.refuse_rows(last < first, end, "the event ends before it starts; correct the dates")
    table.refuse_rows(last > first + _MOST_DAYS, end, "the event lasts over ten years; correct it")
    spellings: dict[str, str] = {}
    alike = [spellings.setdefault(" ".join(each.casefold().split()), each) for each in names]
    return tuple(map(Event, alike, first.tolist(), last.tolist()))


def _names_in(table: Table, settings: Settings) -> Measure:
    """The column of the names, with those of their dates."""
    found = measures_in(table, None, settings.pins("events"), settings.where)
    found = [each for each in found if each.layout.kind == "long"]
    pinned = [each for each in found if each.layout.demand == each.account.columns("event")]
    headed = [each for each in found if each.name in _NAME.best(m.name for m in found)]
    texts = [each for each in found if not mostly_numbers(table[each.layout.demand[0]])]
    named = pinned or headed or texts
    if not named:
        remedy = "Give it the columns event and date, and end for events of several days."
        raise lacking(table, f"a column of {'names' if found else 'dates'}", "--events", remedy)
    for j in (j for j in named[0].account.unsettled() if table[j].heading.plainly("item", "site")):
        doubt = "was not used: an event applies to all items, and --period-values to some"
        named[0].account.use(j, IGNORE, doubt=doubt)
    named[0].close({"event": named[0].layout.demand})
    return named[0]
