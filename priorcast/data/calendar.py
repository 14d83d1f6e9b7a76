"""The time axis of a panel: which period each column is, and its place in the season."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from priorcast.arrays import Floats, Ints
from priorcast.checks import one_of, whole_number
from priorcast.data.events import Events
from priorcast.errors import InputError

Frequency = Literal["day", "week", "month", "quarter", "year", "period"]

PERIODS_A_YEAR = {"day": 365.25, "week": 365.25 / 7, "month": 12, "quarter": 4, "year": 1}
_SEASON_LENGTHS = {"day": 7, "week": 52, "month": 12, "quarter": 4, "year": 1, "period": 12}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
FINEST_FIRST = ("day", "week", "month", "quarter", "year")
_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday


@dataclass(frozen=True)
class Calendar:
    """Evenly spaced periods, addressed by column number; the first column is 0.

    Parameters
    ----------
    freq
        "day", "week", "month", "quarter", "year", or "period" where there are no dates.
    start
        The first column's distance from 1970-01-01: in days for "day" and "week" (a week is known
        by one date in it), otherwise in months, quarters or years. With no dates, its number.
    season_length
        Periods in a cycle; 0 takes the usual one: 7 days, 52 weeks, 12 months or periods,
        4 quarters.
    month_end
        Whether the source dated its months, quarters or years by their last day.
    week_end
        Whether the source dated its weeks by their last day.
    day_first
        Whether the source wrote 03/04/2024 for the 3rd of April, if that is known.
    events
        The holidays and other named days that `read` was given.

    Examples
    --------
    >>> Calendar.starting("2024-11").labels([0, 1, 2])
    ['2024-11', '2024-12', '2025-01']
    """

    freq: Frequency = "period"
    start: int = 1
    season_length: int = 0
    month_end: bool = False
    week_end: bool = field(default=False, repr=False)
    day_first: bool | None = field(default=None, repr=False, compare=False)
    events: Events = field(default=Events(), repr=False)

    def __post_init__(self) -> None:
        one_of(self.freq, "frequency", get_args(Frequency))
        length = whole_number(self.season_length, "The season length", least=0, most=1000)
        object.__setattr__(self, "season_length", length or _SEASON_LENGTHS[self.freq])

    @classmethod
    def starting(cls, date: str, freq: Frequency = "month") -> Calendar:
        """The calendar whose first period holds an ISO date or month, such as "2024-01"."""
        if freq in MONTHS_IN:
            return cls(freq, int(np.datetime64(date, "M").astype(np.int64)) // MONTHS_IN[freq])
        return cls(freq, int(np.datetime64(date, "D").astype(np.int64)))

    def shifted(self, periods: int) -> Calendar:
        """The calendar whose column 0 is this one's column `periods`."""
        return replace(self, start=int(self._ordinals(periods)))

    def column_of(self, other: Calendar) -> int:
        """The column at which another calendar of the same frequency starts."""
        return (other.start - self.start) // (7 if self.freq == "week" else 1)

    def dates(self, columns: ArrayLike) -> NDArray[np.datetime64] | Ints:
        """Each column's date as the source gave it, or its number where there are no dates."""
        ordinals = self._ordinals(columns)
        if self.freq == "period":
            return ordinals
        if self.freq not in MONTHS_IN:
            return ordinals.astype("datetime64[D]")
        months = (ordinals + self.month_end) * MONTHS_IN[self.freq]
        return months.astype("datetime64[M]").astype("datetime64[D]") - int(self.month_end)

    def first_days(self, columns: ArrayLike) -> NDArray[np.datetime64]:
        """The day on which each column's period begins."""
        if self.freq == "period":
            raise InputError("These periods are only numbered; give the data dates.")
        ordinals = self._ordinals(columns)
        if self.freq in MONTHS_IN:
            return (ordinals * MONTHS_IN[self.freq]).astype("datetime64[M]").astype("datetime64[D]")
        days_back = 6 if self.week_end and self.freq == "week" else 0
        return (ordinals - days_back).astype("datetime64[D]")

    def positions(self, days: ArrayLike) -> Floats:
        """Where each day begins, in columns: 2.5 is halfway through column 2, and NaT is NaN."""
        days = np.asarray(days, dtype="datetime64[D]")
        origin = self.first_days(0)
        if self.freq not in MONTHS_IN:
            return np.asarray((days - origin) / (self.first_days(1) - origin))
        months = np.where(np.isnat(days), origin, days).astype("datetime64[M]").astype(np.int64)
        columns = months // MONTHS_IN[self.freq] - self.start
        first = self.first_days(columns)
        return np.asarray(columns + (days - first) / (self.first_days(columns + 1) - first))

    def labels(self, columns: ArrayLike) -> list[str]:
        """Names such as 2024-01, 2024Q1 and 2024-01-31; weeks from Monday are 2024-W07."""
        ordinals = np.atleast_1d(self._ordinals(columns))
        if self.freq == "period":
            return [str(number) for number in ordinals]
        if self.freq == "year":
            return [str(1970 + year) for year in ordinals]
        if self.freq == "quarter":
            return [f"{1970 + quarter // 4}Q{quarter % 4 + 1}" for quarter in ordinals]
        if self.freq == "week" and (self.start + _EPOCH_WEEKDAY) % 7 == 0:
            return [f"{y}-W{w:02}" for y, w in zip(*_iso_weeks(ordinals), strict=True)]
        unit = "datetime64[M]" if self.freq == "month" else "datetime64[D]"
        return [str(date) for date in ordinals.astype(unit)]

    def seasons(self, columns: ArrayLike) -> Ints:
        """Each column's place in the season, from 0: January, Monday, week 1, period 1."""
        ordinals = self._ordinals(columns)
        if self.freq == "week" and self.season_length == 52:
            return np.minimum(_iso_weeks(ordinals)[1], 52) - 1
        if self.freq == "week":
            return ordinals // 7 % self.season_length
        offset = {"day": _EPOCH_WEEKDAY, "period": -1}.get(self.freq, 0)
        return (ordinals + offset) % self.season_length

    def _span(self, first: int, last: int) -> str:
        """The columns from `first` to `last` in words: "2024-01 to 2024-06", or one label."""
        return " to ".join(dict.fromkeys(self.labels([first, last])))

    def _ordinals(self, columns: ArrayLike) -> Ints:
        return self.start + np.asarray(columns, dtype=np.int64) * (7 if self.freq == "week" else 1)


def periods_a_month(calendar: Calendar) -> float:
    """Periods with no dates count as months."""
    return PERIODS_A_YEAR.get(calendar.freq, 12) / 12


def _iso_weeks(days: Ints) -> tuple[Ints, Ints]:
    """The ISO year and week of each day: those of its week's Thursday."""
    thursdays = (days - (days + _EPOCH_WEEKDAY) % 7 + 3).astype("datetime64[D]")
    years = thursdays.astype("datetime64[Y]")
    return years.astype(np.int64) + 1970, (thursdays - years).astype(np.int64) // 7 + 1
