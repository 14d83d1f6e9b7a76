"""From the labels of a whole column to dates or numbers. What one label leaves open, all decide."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from priorcast.arrays import Ints
from priorcast.data.calendar import Frequency
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import quoted
from priorcast.data.reading.values import shifted_dates
from priorcast.data.reading.values.period_labels import (
    DATED,
    FIRST_YEAR,
    LAST_YEAR,
    Label,
    from_integer,
    full_year,
    parse_label,
)
from priorcast.data.reading.values.spacing import at_month_starts, evenly_spaced
from priorcast.errors import InputError, some_of, warn

NO_PERIOD = (
    "is not a date or a period. Write it like 2024-01-31, 2024-01, 2024-W07 or 2024Q1, or name "
    "the right column with --date-column"
)
OPEN_ORDER = (
    "may have the day or the month first, and no other date settles it. "
    "Add --day-first or --month-first"
)
_EPOCH = dt.date(1970, 1, 1).toordinal()
_CYCLES = {"quarter": (4,), "month": (12,), "week": (52, 53)}
_SEASONS = {"day": 7, "week": 52, "quarter": 4, "year": 1}


@dataclass(frozen=True)
class Stamps:
    """The first day of each label's period, counted from 1970, or its number."""

    unit: Frequency
    values: Ints
    season_length: int = 0
    form: str = ""
    """How an open question was settled, for the notes."""


@dataclass(frozen=True)
class Labels:
    """The labels of the periods, with what their header calls them and where each stands."""

    texts: Sequence[str]
    place: Callable[[int], str]
    unit: str | None = None
    serial_offset: int = 0

    def refuse(self, index: int, problem: str) -> NoReturn:
        raise InputError(f"{self.place(index)}: {quoted(self.texts[index])} {problem}.")


def stamps_of(source: Labels, settings: Settings) -> Stamps:
    """The period of each label. A label that is none, or is unlike the others, is refused."""
    labels = []
    for index, text in enumerate(shifted_dates.local_days(source.texts)):
        if (label := parse_label(text)) is None:
            source.refuse(index, NO_PERIOD)
        labels.append(label)
    labels = _short_months(labels)
    dated = [from_integer(label, source.serial_offset) for label in labels]
    integers = [label.numbers[0] for label in labels if label.kind == "integer"]
    are_counts = len(integers) == len(labels) and any(number < 1000 for number in integers)
    if are_counts or sum(label.kind in DATED for label in dated) * 2 <= len(labels):
        return _undated(labels, source, settings)
    settings.refuse(["newest_first"], "periods with dates, which are put in order by date")
    shifted_dates.refuse_half_converted(dated, source.refuse)
    shifted_dates.refuse_years_as_days(dated, source.refuse)
    order = _likely_order(dated, source, settings)
    dated = [_ordered(label, order) for label in dated]
    dated = _settle_parts(_settle_pairs(dated, source), source, settings)
    kinds = Counter(label.kind for label in dated)
    usual = kinds.most_common(1)[0][0]
    days = []
    for index, label in enumerate(dated := _from_week_zero(dated)):
        if label.kind != usual and {label.kind, usual} != {"day", "month"}:
            source.refuse(index, f"is not a {usual} like the other periods; correct or remove it")
        if not FIRST_YEAR <= label.numbers[0] <= LAST_YEAR:
            source.refuse(index, f"is outside the years {FIRST_YEAR} to {LAST_YEAR}; correct it")
        if (day := _first_day(label)) is None:
            weeks = ", or add --freq week if these are weeks" if label.kind == "month" else ""
            source.refuse(index, f"is no {label.kind} of the calendar; correct it{weeks}")
        days.append(day)
    _check_years(dated, source)
    unit: Frequency = "month" if "month" in kinds else usual  # type: ignore[assignment]
    return Stamps(unit, np.array(days, dtype=np.int64), form=f"{order} first" if order else "")


def _short_months(labels: list[Label]) -> list[Label]:
    """2311, 2312, 2401 are months. As numbered periods they would lie 89 apart."""
    numbers = [label.numbers[0] for label in labels if label.kind == "integer"]
    months = [n for n in numbers if 1000 < n < 10_000 and 1 <= n % 100 <= 12]
    if len(months) < max(len(labels), 2):
        return labels
    if max(months) - min(months) < 12 and max(months) <= LAST_YEAR:  # 2001 to 2012 are years
        return labels
    return [Label("month", (full_year(n // 100), n % 100)) for n in months]


def _from_week_zero(labels: list[Label]) -> list[Label]:
    """Weeks that count from a year's first Monday, or Sunday, as ISO weeks."""
    weeks = [label.numbers for label in labels if label.kind == "week"]
    years = sorted({year for year, week in weeks if week == 0})
    if not years or not all(FIRST_YEAR <= y <= LAST_YEAR and week <= 53 for y, week in weeks):
        return labels
    warn(f"Week 0 of {some_of(years)} was joined to the last week of the year before.")
    # A year that starts on a Monday has a week 0 only if weeks start on Sundays.
    sundays = any(dt.date(year, 1, 1).weekday() == 0 for year in years)

    def iso(year: int, week: int) -> Label:
        start = dt.date(year, 1, 1 + sundays)
        monday = start + dt.timedelta(-start.weekday() % 7 + 7 * (week - 1))
        return Label("week", monday.isocalendar()[:2])

    return [iso(*label.numbers) if label.kind == "week" else label for label in labels]


def _first_day(label: Label) -> int | None:
    """The day on which the period starts, counted from 1970; None if there is no such period."""
    year, number, day = (*label.numbers, 1, 1)[:3]
    try:
        if label.kind == "week":
            # Calendars other than ISO have a week 53 every year: it runs into the next week 1.
            monday = dt.date.fromisocalendar(year, 1, 1).toordinal() + 7 * (number - 1)
            return monday - _EPOCH if 1 <= number <= 53 else None
        month = 3 * number - 2 if label.kind == "quarter" else number
        return dt.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return None


def _ordered(label: Label, order: str) -> Label:
    if label.kind != "either":
        return label
    a, b, c = label.numbers
    year, month, day = {"day": (c, b, a), "month": (c, a, b), "year": (a, b, c)}[order]
    return Label("day", (full_year(year), month, day))


def _likely_order(labels: list[Label], source: Labels, settings: Settings) -> str:
    """Day, month or year first: by the dates that exist, then by their spacing.

    It is empty if no label leaves that open.
    """
    open_ = [index for index, label in enumerate(labels) if label.kind == "either"]
    if not open_:
        return ""
    if settings.day_first is not None:
        return "day" if settings.day_first else "month"
    dates = [label for label in labels if label.kind in ("either", "day")]
    orders = ("day", "month", "year")
    days = {order: [_first_day(_ordered(each, order)) for each in dates] for order in orders}
    valid = {order: np.unique(np.array(each)) for order, each in days.items() if None not in each}
    by_year = valid.pop("year", None)
    if by_year is not None and _is_year_first(by_year, list(valid.values())):
        warn(f"Dates such as {source.texts[open_[0]]} were read year first; else set --day-first.")
        return "year"
    if not valid:
        day_first = [i for i in open_ if 12 < labels[i].numbers[0] <= 31]
        month_first = [i for i in open_ if 12 < labels[i].numbers[1] <= 31]
        if day_first and month_first:
            source.refuse(
                month_first[0],
                f"has the month first, but {source.texts[day_first[0]]!r} has the day first. "
                "Write all dates one way, best as 2024-01-31",
            )
        return "month" if month_first else "day"  # the impossible date is refused later
    if len(valid) == 1 or days["day"] == days["month"]:
        return next(iter(valid))
    even = [order for order, each in valid.items() if len(each) > 2 and evenly_spaced(each)]
    monthly = [order for order, each in valid.items() if len(each) > 1 and at_month_starts(each)]
    example = next(i for i in open_ if labels[i].numbers[0] != labels[i].numbers[1])
    if len(even) == 1:
        return even[0]
    unit = settings.freq or source.unit
    if len(monthly) == 1 and unit in ("month", "quarter"):
        return monthly[0]
    if len(monthly) == 1 and even and unit not in ("day", "week"):
        other = "--month-first" if monthly == ["day"] else "--day-first"
        warn(
            f"Dates such as {source.texts[example]} were read as the first days of months. "
            f"If they are days in January, add {other}."
        )
        return monthly[0]
    return source.refuse(example, OPEN_ORDER)


def _is_year_first(days: Ints, rivals: list[Ints]) -> bool:
    """Whether dates like 24-01-31 make clearly more sense with the year first."""
    if not rivals:
        return True
    if len(days) < 3 or any(at_month_starts(rival) for rival in rivals):
        return False
    tighter = all(np.ptp(days) * 4 < np.ptp(r) and not evenly_spaced(r) for r in rivals)
    return tighter or at_month_starts(days)


def _settle_pairs(labels: list[Label], source: Labels) -> list[Label]:
    """01/24 and 24/01 are months only if one of the two orders gives a run of months."""
    pairs = {n: label.numbers for n, label in enumerate(labels) if label.kind == "pair"}
    if not pairs:
        return labels
    fitting = []
    for year, month in ((1, 0), (0, 1)):
        months = {n: (full_year(pair[year]), pair[month]) for n, pair in pairs.items()}
        run = np.unique([12 * y + m for y, m in months.values()])
        if all(1 <= m <= 12 for _, m in months.values()) and np.ptp(run) < 2 * len(run):
            fitting.append(months)
    if len(fitting) != 1:
        source.refuse(min(pairs), "does not show its year clearly; write the year in four digits")
    return [Label("month", fitting[0][n]) if n in pairs else each for n, each in enumerate(labels)]


def _settle_parts(labels: list[Label], source: Labels, settings: Settings) -> list[Label]:
    """Whether the 7 of 202407, or a 7 under 2024, is a week, a month or a quarter."""
    parts = [label for label in labels if label.kind == "part"]
    if not parts:
        return labels
    numbers = {label.numbers[1] for label in parts}
    years = {label.numbers[0] for label in parts}
    past_twelve = sum(12 < number <= 53 for number in numbers)
    unit: str | None
    if source.unit in ("week", "month", "quarter"):
        unit = source.unit
    elif past_twelve > 4 or max(numbers) in (52, 53):
        unit = "week"
    elif parts[0].stem:
        skips_weeks = len(years) > 1 and max(numbers) <= 12
        unit = "week" if settings.freq == "week" and not skips_weeks else "month"
    elif len(years) > 1 and max(numbers) in (4, 12):
        unit = "quarter" if max(numbers) == 4 else "month"
    elif settings.freq in ("week", "month", "quarter"):
        unit = settings.freq
    elif max(numbers) > 13 or max(numbers) == 12:
        unit = "month" if max(numbers) == 12 else "week"
    else:
        remedy = "say which with --freq week, month or quarter"
        source.refuse(labels.index(parts[0]), f"may count weeks, months or quarters; {remedy}")
    return [Label(unit, each.numbers) if each.kind == "part" else each for each in labels]


def _check_years(labels: list[Label], source: Labels) -> None:
    """Refuse "Jan 24" where the 24 may be a day, and warn of a week 53 that ISO lacks."""
    months = {label.numbers for label in labels if label.stem == "short"}
    if len(months) > 2:
        ordinals = [12 * year + month for year, month in months]
        if np.median(np.diff(sorted(ordinals))) > 3:
            source.refuse(0, "may be a month or a day with no year; write the year in four digits")
    for year, week in {label.numbers for label in labels if label.kind == "week"}:
        if week == 53 and dt.date(year, 12, 28).isocalendar().week == 52:
            warn(f"{year} has no ISO week 53, so that week was counted in {year + 1}-W01.")


def _undated(labels: list[Label], source: Labels, settings: Settings) -> Stamps:
    """The numbers of periods that have no year, rising with time."""
    kinds = {label.kind for label in labels}
    numbers = np.array([label.numbers[0] for label in labels], dtype=np.int64)
    usual = Counter(label.kind for label in labels).most_common(1)[0][0]
    for index, label in enumerate(labels):
        if label.kind != usual and not kinds <= {"back", "hyphened", "numbered", "integer"}:
            source.refuse(index, "is not written like the other periods; correct or remove it")
    unit = labels[0].stem if usual == "numbered" and labels[0].stem != "period" else source.unit
    season = _SEASONS.get(unit or "", 0)
    if settings.newest_first is not None:
        order = np.arange(1, len(labels) + 1)
        return Stamps("period", order[::-1] if settings.newest_first else order, season)
    if kinds == {"name"}:
        return Stamps("period", _run_of_months(numbers, source), 12)
    if "back" not in kinds and "hyphened" in kinds and numbers.min() > 0:
        source.refuse(0, "may count forwards or backwards; add --oldest-first or --newest-first")
    if kinds & {"back", "hyphened"}:
        if any(label.stem == "now" for label in labels):  # "this month, last month"
            numbers[[label.stem == "last" for label in labels]] = 1
        signed = np.where([each.kind in ("back", "hyphened") for each in labels], -numbers, numbers)
        return Stamps("period", signed - signed.min() + 1, season, "counted back from the latest")
    shift = 1 - numbers.min() if numbers.min() < 0 else 0  # -2, -1, 0 become 1, 2, 3
    return Stamps("period", _unwrapped(numbers, unit) + shift, season)


def _unwrapped(numbers: Ints, unit: str | None) -> Ints:
    """Weeks 51, 52, 1, 2 with no year run on as 51 to 54."""
    top = int(numbers.max())
    if numbers.min() != 1 or top not in _CYCLES.get(unit or "", (12, 13, 52, 53)):
        return numbers
    for step in (1, -1):
        if (np.diff(numbers) % top == step % top).all():
            run = numbers[0] + step * np.arange(len(numbers))
            return run - (run.min() - 1) // top * top
    return numbers


def _run_of_months(months: Ints, source: Labels) -> Ints:
    """Month names with no year, numbered so that the season keeps its place: Nov is 11, Jan 13."""
    forwards, backwards = np.diff(months) % 12, -np.diff(months) % 12
    steps = forwards if forwards.sum() <= backwards.sum() else -backwards
    if (np.abs(steps) > 5).any() or (steps == 0).any():
        source.refuse(0, "has no year, and the months are not in order; add the year")
    run = months[0] + np.concatenate([[0], np.cumsum(steps)])
    return run - (run.min() - 1) // 12 * 12
