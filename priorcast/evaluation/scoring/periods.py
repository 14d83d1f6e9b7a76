"""Where a forecast's periods fall on the calendar of the sales."""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

import numpy as np

from priorcast.arrays import Ints
from priorcast.data.calendar import FINEST_FIRST, Calendar
from priorcast.data.companions.by_period import Measure
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, warn

_LENGTHS = {"week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (365, 366)}


def columns_on(calendar: Calendar, measure: Measure, *, check_length: bool = True) -> Ints:
    """The sales' column for each cell. Periods of another length are refused."""
    if calendar.freq == "period":
        measure.check_known(numbers := measure.numbers(calendar))
        return numbers.astype(np.int64)
    days, last = replace(measure, end=None).days(calendar)
    measure.check_known(days)
    distinct, index = np.unique(days, return_inverse=True)
    columns = np.floor(calendar.positions(distinct)).astype(np.int64)
    if check_length:
        name, length = measure.table.name, int((last - days).astype(np.int64).flat[0]) + 1
        written = next((unit for unit, (a, b) in _LENGTHS.items() if a <= length <= b), None)
        _check_length(calendar, name, written, distinct)
        shifted = np.flatnonzero(distinct != calendar.dates(columns))
        if calendar.freq == "week" and shifted.size:
            warn(
                f"{name} dates its weeks on another day than the sales do; {distinct[shifted[0]]} "
                f"was taken as the week from {calendar.first_days(columns[shifted[0]])}."
            )
    return columns[index].reshape(days.shape)


def refuse_totals(table: Table) -> None:
    """Our own forecast with --total has periods such as 2026-01/2026-06."""
    for j in table.called("period"):
        if _is_span(text := table[j].text(0)):
            raise InputError(
                f"{table.place(0, j)}: {quoted(text)} is a total over several periods; "
                "score a forecast that was made without --total."
            )


def _is_span(text: str) -> bool:
    ends = text.split("/")
    return len(ends) == 2 and (
        all(map(parse_label, ends)) if "-" in text or "Q" in text else parse_label(text) is None
    )


def _check_length(calendar: Calendar, name: str, written: str | None, days: np.ndarray) -> None:
    own = FINEST_FIRST.index(calendar.freq)
    unit = _by_spacing(days.astype(np.int64)) or written
    if unit and FINEST_FIRST.index(unit) > own and written != calendar.freq:
        _refuse(name, f"by the {unit}", calendar, f"sum the sales with --freq {unit}")
    columns = np.floor(calendar.positions(days))
    if len(np.unique(columns)) < len(days) or (written and FINEST_FIRST.index(written) < own):
        remedy = "give the sales by the same period (see --freq), or sum the forecast"
        _refuse(name, "by shorter periods", calendar, remedy)
    if calendar.freq == "day" and len(days) == 1 and spacing.at_month_starts(days.astype(np.int64)):
        warn(f"{name} was taken to forecast the one day {days[0]}; for a month, add --freq month.")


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
