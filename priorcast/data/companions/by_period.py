"""A second table by period (values, events, forecasts), found as the sales are found."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.data.account import Account
from priorcast.data.calendar import Calendar
from priorcast.data.companions.matching import Key, Names, codes_in
from priorcast.data.companions.reader import rows_where
from priorcast.data.companions.tables import days_in, period_numbers, spans_of, title_of
from priorcast.data.pins import IGNORE, Pins
from priorcast.data.reading import words
from priorcast.data.reading.assembly.row_labels import cell_labels, row_labels
from priorcast.data.reading.checks.account import close_account
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, with_periods
from priorcast.data.reading.roles.period_headers import period_runs
from priorcast.data.reading.roles.scoring import CloseCall, holds_dates, label_kind
from priorcast.data.reading.roles.statuses import says_status, without_dropped
from priorcast.data.reading.table import Table
from priorcast.errors import InputError


@dataclass(frozen=True)
class Measure:
    """Where a table holds one kind of value: in a column, or under a run of periods or items."""

    name: str
    table: Table
    layout: Layout
    """Its `demand` is the columns of the values."""
    title: str
    """What the whole table is called."""
    account: Account
    end: int | None = None
    """The column that says until when each row holds."""

    @property
    def is_unnamed(self) -> bool:
        """Whether no header says what the values are."""
        return self.layout.kind != "long" and self.name == self.title

    @property
    def is_value(self) -> bool:
        return bool(self.name) and not words.heading(self.name).plainly("item", "code")

    @property
    def columns(self) -> list[int | None]:
        """Those of the values and of their periods."""
        return [*self.layout.demand, *self.layout.dates, self.end]

    def close(self, roles: Mapping[str, Iterable[int | None]]) -> None:
        """Account for the table's columns. Those of periods or of items come and go."""
        passing = self.layout.headers.columns if self.layout.headers else self.layout.demand
        self.account.periods.update(passing if self.layout.kind != "long" else ())
        self.account.use_all({"date": self.layout.dates, "end": [self.end], **roles})
        close_account(self.table, self.layout, self.account)

    def codes(self, key: Key | None) -> NDArray[Any]:
        """The item of each cell: its row's under `key`, or else its column's header."""
        if key is None or self.layout.kind == "columns":
            return np.array([[self.table[j].name for j in self.layout.demand]], dtype=object)
        return codes_in(self.table, key)[:, None]

    def numbers(self, calendar: Calendar) -> Floats:
        """The column of each cell's period, where the sales have no dates."""
        return period_numbers(*cell_labels(self.table, self.layout), calendar)

    def check_known(self, periods: NDArray[Any]) -> None:
        problem = "gives no period; fill it in, or remove the row"
        self.table.refuse(np.isnan(periods), self.layout.dates[-1:], problem)

    def days(self, calendar: Calendar) -> NDArray[np.datetime64]:
        """The first and the last day of each cell's period, which a row's `end` may put off."""
        parts = [cell_labels(self.table, self.layout)]
        if self.end is not None:
            parts.append(row_labels(self.table, [self.end]))
        (first, last), *ends = spans_of(parts, calendar, self.table.remarks)
        if ends:
            until = ends[0].last[:, None]
            last = np.where(np.isnat(until), last, until)
        return np.array([first, last])


def measures_in(
    table: Table,
    name: str | None,
    pins: Pins,
    where: Collection[str],
    taken: Collection[int | None] = (),
) -> list[Measure]:
    """Periods with no word beside them hold `name`, or else what the sheet or file is called."""
    title = name or title_of(table)
    runs = period_runs(table, table.other_columns(taken))
    # Columns that are periods or items come and go, so only a long table is held to its pins.
    is_long = {"value", "event", "forecast"} & set(pins.roles.values())
    account = Account(table, pins if is_long else replace(pins, complete=False))
    table = table.take(rows_where(table, where, Account(table, Pins("")))[0]) if where else table
    if where and not len(table):
        raise InputError(f"No row of {table.name} passes --where; check the values.")
    statuses = [j for j, header in enumerate(table.headers) if says_status(header)]
    table = without_dropped(table, Layout("long", [], spare=statuses), account)
    taken = [*taken, *account.columns(IGNORE, "item", "date")]
    dates, ends = account.columns("date"), account.columns("end")
    end = ends[0] if ends else _end_column(table, taken, dates)
    free = table.other_columns([*taken, end])
    draft = Layout("long", [], dates=dates, spare=free)
    has_dates = dates or any(
        words.period_unit(table[j].name) or holds_dates(table[j]) for j in free
    )
    found = []
    try:
        for word in runs:
            layout = with_periods(table, draft, Settings(demand_column=word))
            # Beside a column of dates, "Price 1" and "Price 2" are no periods.
            if layout.headers and (layout.headers.certain or layout.dates or not has_dates):
                found.append(Measure(word or title, table, layout, title, account))
        if found:
            return found
        layout = with_periods(table, draft, Settings(layout="long"))
    except CloseCall as call:
        remedy = f'Name it, as in --columns "{pins.file}:HEADER=date"'
        raise InputError(f"{call.question} {remedy}.") from None
    return [
        Measure(table[j].name, table, replace(layout, demand=[j]), title, account, end)
        for j in free
        if layout.dates and j not in layout.dates
    ]


def with_items_down(measures: list[Measure], names: Names) -> list[Measure]:
    """A table with a column for each item holds one measure."""
    found = []
    for _, group in groupby(measures, lambda measure: id(measure.table)):
        same = list(group)
        items = [measure for measure in same if names.candidates(measure.name)]
        if same[0].layout.kind == "long" and len(items) * 2 > len(same):
            columns = [m.layout.demand[0] for m in same if m.name and not words.is_total(m.name)]
            layout = replace(same[0].layout, kind="columns", demand=columns)
            same = [replace(same[0], name=same[0].title, layout=layout)]
        found += same
    return found


def _end_column(table: Table, taken: Collection[int | None], dates: list[int]) -> int | None:
    """The second of two columns of dates, if its header says so or it is never the earlier."""
    free = table.other_columns(taken)
    ends = [j for j in free if words.is_end(table[j].name)]
    ends = [j for j in ends if label_kind(table[j]) or not table[j].sample]
    dated = dates or [j for j in free if holds_dates(table[j]) or words.period_unit(table[j].name)]
    if ends and {*dated, *ends} != {ends[-1]}:
        return ends[-1]
    topics = [table[j].heading.topic for j in dated]
    if topics in (["", ""], ["date", ""]):  # beside a month, a date says something else
        with suppress(InputError):
            start, end = (s.first for s in days_in(replace(table, remarks=[]), dated, True))
            if not (end < start).any() and len(np.unique(end)) * 2 > len(np.unique(start)):
                table.remarks.append(f"Took {table.title(dated[1])} as the last day.")
                return dated[1]
    return None
