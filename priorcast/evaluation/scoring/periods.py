"""Where a forecast's periods fall on the calendar of the sales."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import numpy as np

from priorcast.arrays import Ints
from priorcast.data.calendar import Calendar
from priorcast.data.companions.tables import days_in, period_numbers_in
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, warn

_SHORTEST_FIRST = ("day", "week", "month", "quarter", "year")


def columns_on(calendar: Calendar, table: Table, column: int, *, check_length: bool = True) -> Ints:
    """The sales' column for each row. Periods of another length are refused."""
    codes, texts = table[column].texts
    first_rows = np.unique(codes, return_index=True)[1]
    distinct = table.take(first_rows)
    if "" in texts:
        place = distinct.place(texts.index(""), column)
        raise InputError(f"{place}: the period is empty; fill it in, or remove the row.")
    if _is_span(texts[0]):
        raise InputError(
            f"{distinct.place(0, column)}: {quoted(texts[0])} is a total over several periods; "
            "score a forecast that was made without --total."
        )
    if calendar.freq == "period":
        positions = period_numbers_in(distinct, column) - calendar.start
    else:
        days = _days(calendar, distinct, column)
        positions = calendar.positions(days)
    if (unknown := np.isnan(positions)).any():
        place = distinct.place(int(unknown.argmax()), column)
        raise InputError(f"{place}: the period is not known; fill it in, or remove the row.")
    columns = np.floor(positions).astype(np.int64)
    if calendar.freq != "period" and check_length:
        _check_length(calendar, table.name, texts[0], np.unique(days))
        if (
            calendar.freq == "week"
            and (shifted := np.flatnonzero(days != calendar.dates(columns))).size
        ):
            text, week = texts[shifted[0]], calendar.first_days(columns[shifted[0]])
            warn(
                f"{table.name} dates its weeks on another day than the sales do; {quoted(text)} "
                f"was taken as the week from {week}."
            )
    return columns[codes]


def _days(calendar: Calendar, table: Table, column: int) -> np.ndarray:
    """Where only one reading of 01/05/2025 puts every date on the start of a period, it is that."""
    try:
        return days_in(table, [column], calendar.day_first)[:, 0]
    except InputError as doubt:
        readings = [days_in(replace(table, remarks=[]), [column], x)[:, 0] for x in (True, False)]
        fitting = [days for days in readings if not (calendar.positions(days) % 1).any()]
        if len(fitting) != 1:
            raise doubt from None
        return fitting[0]


def _is_span(text: str) -> bool:
    ends = text.split("/")
    return len(ends) == 2 and (
        all(map(parse_label, ends)) if "-" in text or "Q" in text else parse_label(text) is None
    )


def _check_length(calendar: Calendar, name: str, label: str, days: np.ndarray) -> None:
    own = _SHORTEST_FIRST.index(calendar.freq)
    written = _as_written(label)
    unit = _by_spacing(days.astype(np.int64)) or written
    if unit and _SHORTEST_FIRST.index(unit) > own and written != calendar.freq:
        _refuse(name, f"by the {unit}", calendar, f"sum the sales with --freq {unit}")
    columns = np.floor(calendar.positions(days))
    if len(np.unique(columns)) < len(days) or (written and _SHORTEST_FIRST.index(written) < own):
        remedy = "give the sales by the same period (see --freq), or sum the forecast"
        _refuse(name, "by shorter periods", calendar, remedy)
    if calendar.freq == "day" and len(days) == 1 and spacing.at_month_starts(days.astype(np.int64)):
        warn(f"{name} was taken to forecast the one day {days[0]}; for a month, add --freq month.")


def _as_written(label: str) -> str | None:
    """The length of period that a label names. A date may stand for any."""
    for day_first in (True, False):
        with suppress(InputError):
            unit = stamps_of(Labels([label], str), Settings(day_first=day_first)).unit
            return unit if unit in _SHORTEST_FIRST[1:] else None
    return None


def _by_spacing(days: Ints) -> str | None:
    """The length of period that dates show by the gaps between them."""
    if len(days) < 2:
        return None
    if spacing.at_month_starts(days) or spacing.at_month_ends(days):
        gap = int(np.gcd.reduce(np.diff(spacing.months_of(days))))
        return {3: "quarter", 12: "year"}.get(gap, "month") if len(days) > 2 else "month"
    return "week" if (np.diff(days) == 7).all() else None


def _refuse(name: str, how: str, calendar: Calendar, remedy: str) -> NoReturn:
    raise InputError(f"{name} forecasts {how}, but the sales are by the {calendar.freq}; {remedy}.")
