"""From dates to the columns of a calendar: the frequency, the span and the end of the history."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Ints
from priorcast.checks import MAX_PERIODS
from priorcast.data.calendar import FINEST_FIRST, MONTHS_IN, Calendar, Frequency
from priorcast.data.reading.options import Settings
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.dates import Labels, Stamps, stamps_of
from priorcast.errors import InputError, plural, warn

_A_MONDAY = 4
DENSE = 0.6
"""The share of days with a row from which data is daily. Working days are 0.71 of all."""


@dataclass(frozen=True)
class Axis:
    calendar: Calendar
    columns: Ints
    """The column of each label."""
    stamps: Stamps
    source: Frequency | None
    """The frequency of the labels themselves; None for irregular dates."""
    texts: Sequence[str] = ()
    """The labels."""
    last_day: int | None = None
    """The date on which the data ends, if a few stray rows come long after it."""

    @property
    def sums(self) -> bool:
        """Whether one period takes in several of the source's."""
        return self.source != self.calendar.freq


def axis_of(
    labels: Labels,
    stamps: Stamps,
    end: int | None,
    weeks: Ints | None,
    daily: Callable[[Ints], bool],
    settings: Settings,
) -> Axis:
    """The calendar of these labels and their stamps, and each label's column in it.

    `end` is the last day before any stray dates. `weeks` tells apart the weeks that another
    column gives the labels. `daily(days)` tells whether items have a row on most days, given the
    day of each label.
    """
    own = stamps if end is None else replace(stamps, values=np.minimum(stamps.values, end))
    source = _own_frequency(own, labels.unit, daily)
    week_start = None if weeks is None or source else _week_start(stamps.values, weeks)
    if source is None and settings.freq is None:
        stamps, source = _if_evenly_spaced(stamps, labels)
    freq = _frequency(stamps, source or (None if week_start is None else "week"), settings)
    if source and stamps.unit == "day" and FINEST_FIRST.index(freq) < FINEST_FIRST.index(source):
        source = freq
    # A week belongs to the month that holds its Thursday, as it does to the year.
    values = stamps.values + (3 if stamps.unit == "week" and freq != "week" else 0)
    start, usual = int(values.min()), values if end is None else values[stamps.values <= end]
    if freq in MONTHS_IN:
        start = int(spacing.months_of(start)) // MONTHS_IN[freq]
    elif freq == "week" and ((usual - start) % 7).any():
        start -= (start - (week_start or _A_MONDAY)) % 7
    month_end = freq in MONTHS_IN and spacing.at_month_ends(usual)
    calendar = Calendar(freq, start, settings.season_length or stamps.season_length, month_end)
    if stamps.form in ("day first", "month first"):
        calendar = replace(calendar, day_first=stamps.form == "day first")
    columns = columns_of(calendar, values)
    _check_span(columns, calendar, labels, bool(settings.until) or end is not None)
    if end is not None:
        stray = int(stamps.values.argmax())
        ending, kept = calendar.labels([columns[stamps.values == end][0], columns[stray]])
        warn(
            f"{labels.place(stray)}: {labels.texts[stray]} lies long after the other dates, so the "
            f"history ends with {ending}, and the few later rows were left out. Correct the date, "
            f"or add --until {kept} if the export does run to then."
        )
    return Axis(calendar, columns, stamps, source, labels.texts, end)


def _week_start(days: Ints, weeks: Ints) -> int | None:
    """A day on which those weeks start, best a Monday; None if they are not these days' weeks."""

    def mismatch(start: int) -> int:
        ours = (days - start) // 7
        return len(set(zip(ours.tolist(), weeks.tolist(), strict=True))) - len(np.unique(ours))

    best = min((_A_MONDAY + later for later in (0, 6, 5, 1, 2, 3, 4)), key=mismatch)
    # Only the turn of a year may split a week.
    return best if mismatch(best) <= np.ptp(days) // 365 + 1 < len(np.unique(weeks)) else None


def columns_of(calendar: Calendar, values: ArrayLike) -> Ints:
    """The column that holds each day, or each number."""
    if calendar.freq in MONTHS_IN:
        return spacing.months_of(values) // MONTHS_IN[calendar.freq] - calendar.start
    return (np.asarray(values) - calendar.start) // (7 if calendar.freq == "week" else 1)


def last_day(day: int, unit: str) -> int:
    """The end of the period of this length that starts on `day`."""
    if unit in MONTHS_IN:
        return int(spacing.first_days(spacing.months_of(day) + MONTHS_IN[unit])) - 1
    return day + 6 if unit == "week" else day


def until_on(calendar: Calendar, settings: Settings, totals: Ints | None) -> tuple[int, int | None]:
    """How many periods there are up to the one in which `until` ends, and the day if it is one.

    A day names its whole period if it is the period's label, or the date of one of the `totals`.
    """
    until, first = str(settings.until), calendar.labels(0)[0]
    # With weekly data, 202407 is a week.
    labels = Labels([until], str, "week" if calendar.freq == "week" and until.isdigit() else None)
    stamps = None
    if calendar.freq != "period":
        with suppress(InputError):
            stamps = stamps_of(labels, Settings(day_first=settings.day_first))
    elif until.isascii() and until.isdigit() and len(until) < 10:
        stamps = Stamps("period", np.array([int(until)]))
    if stamps is None or (stamps.unit == "period") != (calendar.freq == "period"):
        raise InputError(f"--until {until} is not a period of this data; write it like {first}.")
    end = last_day(int(stamps.values[0]), stamps.unit)
    periods = int(columns_of(calendar, end)) + 1
    if periods < 1:
        raise InputError(f"--until {until} is before the first period, {first}; give a later one.")
    if periods > MAX_PERIODS:
        raise InputError(
            f"--until {until} makes {periods:,} periods, above the limit of {MAX_PERIODS:,}; "
            "give an earlier one."
        )
    if stamps.unit != "day":
        return periods, None
    day = np.datetime64(end, "D")
    is_date = totals is not None and (end in totals or day == calendar.dates(periods - 1))
    return periods, None if is_date or str(day) == calendar.labels(periods - 1)[0] else end


def _own_frequency(
    stamps: Stamps, named: str | None, daily: Callable[[Ints], bool]
) -> Frequency | None:
    """The frequency of the labels, whose header may have `named` one; None if irregular."""
    if stamps.unit not in ("day", "month"):
        return stamps.unit
    days = np.unique(stamps.values)
    if stamps.unit == "month" or spacing.on_one_day_of_the_month(days):
        gaps = np.diff(np.unique(spacing.months_of(days))).astype(np.int64)
        if named == "month" or (len(days) == 1 and named not in ("day", "week")):
            return "month"
        # A few months that happen to lie a quarter apart are sparse sales, not quarters.
        least = 3 if stamps.unit == "month" else 1
        if len(gaps) >= least and not (gaps % 12).any() and (gaps == 12).mean() >= 0.5:
            return "year"
        enough = len(gaps) >= max(least, 2) or named == "quarter"
        if enough and not (gaps % 3).any() and (gaps == 3).mean() >= 0.5:
            return "quarter"
        if stamps.unit == "month" or (len(days) > 1 and not spacing.weekly(days)):
            return "month"
    if spacing.weekly(days) or (named == "week" and not ((days - days[0]) % 7).any()):
        return "week"
    return "day" if len(days) >= DENSE * (np.ptp(days) + 1) and daily(stamps.values) else None


def _if_evenly_spaced(stamps: Stamps, labels: Labels) -> tuple[Stamps, Frequency | None]:
    """Fortnights and four-week periods would give lumpy months, so they are numbered."""
    gaps = np.diff(np.unique(stamps.values))
    if len(gaps) < 4 or np.ptp(gaps) or gaps[0] < 10:
        return stamps, None
    step = int(gaps[0])
    warn(
        f"The dates are {step} days apart, so the periods were numbered from 1 "
        f"({labels.texts[int(stamps.values.argmin())]}). --freq month sums them to months."
    )
    numbers = (stamps.values - stamps.values.min()) // step + 1
    return Stamps("period", numbers, max(round(365 / step), 1), stamps.form), "period"


def _frequency(stamps: Stamps, source: Frequency | None, settings: Settings) -> Frequency:
    """The frequency of the panel. It cannot be finer than that of the labels."""
    freq = settings.freq or source or "month"
    if stamps.unit == "period" and freq != "period":
        raise InputError(
            f"--freq {freq} needs dates, and these periods are only numbered. Leave it out; "
            "--season-length sets how many make a season."
        )
    if stamps.unit != "period" and (
        freq == "period" or FINEST_FIRST.index(freq) < FINEST_FIRST.index(stamps.unit)
    ):
        raise InputError(
            f"--freq {freq} cannot split data that comes by the {stamps.unit}; "
            f"give {stamps.unit} or a longer period."
        )
    return freq


def _check_span(columns: Ints, calendar: Calendar, labels: Labels, has_end: bool) -> None:
    """Refuse too long a history, and warn of a gap that is longer than all the rest.

    Both are signs of a mistyped year. With `has_end`, a late stray date is cut off anyway.
    """
    used = np.unique(columns)
    if len(used) < 2:
        return
    widest = int(np.diff(used).argmax())
    gap = int(used[widest + 1] - used[widest])
    stray = used[widest] if widest + 1 < len(used) / 2 else used[widest + 1]
    index = int((columns == stray).argmax())
    if used[-1] >= MAX_PERIODS:
        labels.refuse(
            index,
            f"makes the history {plural(int(used[-1]) + 1, calendar.freq)} long, above the limit "
            f"of {MAX_PERIODS:,}. Correct it, or sum to longer periods with --freq",
        )
    three_years = {"day": 1095, "week": 156, "quarter": 12, "year": 10}.get(calendar.freq, 36)
    if gap > max(used[-1] - gap, three_years) and not (has_end and stray > used[widest]):
        warn(
            f"{labels.place(index)}: {labels.texts[index]} lies {plural(gap, calendar.freq)} "
            "from the other periods. Check that it is not mistyped."
        )
