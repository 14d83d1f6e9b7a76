"""The dated terms of a calendar: which periods each one covers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS, SEASON
from priorcast.forecasters.pooled.effects.seasonal.profiles import HARMONICS

Days = NDArray[np.datetime64]

_WINDOWS = {
    "day": ((-14, -8), (-7, -4), (-3, -2), (-1, -1), (0, 0), (1, 1), (2, 3), (4, 7)),
    "week": ((-14, -8), (-7, -1), (0, 0), (1, 7)),
}
"""Days before an event's first day, its own days, and days after its last."""
_COARSE_WINDOWS = ((-14, -1), (0, 0), (1, 7))
_FAST = (-30, -15)  # Ramadan and Lent come before a moving feast
_MOVING = 10  # days in the year by which a feast must move to count as moving
_MONTH_LENGTH = 31


class Family(NamedTuple):
    """Terms whose sizes are alike. Those with no component are only allowed for."""

    component: str | None
    terms: slice
    rarity: float  # 0 where an effect is as likely as not


@dataclass(frozen=True)
class DatedTerms:
    """The events that have terms, and those of them that move through the year."""

    events: tuple[str, ...]
    moving: frozenset[str]

    @classmethod
    def of(cls, calendar: Calendar, periods: int) -> DatedTerms:
        if not calendar.events:
            return cls((), frozenset())
        first, end = calendar.first_days([0, periods])
        listed = {event.name for event in calendar.events.listed}
        named = calendar.events.between(first, end + 3 * 365)
        moving = {name for name, days in named.items() if _moves(days)}
        # In months and longer periods, a fixed holiday is part of the season.
        kept = set(named) if calendar.freq in _WINDOWS else moving
        return cls(tuple(sorted(kept | listed)), frozenset(moving - listed))

    @lru_cache(maxsize=8)  # noqa: B019 - small, immutable and equal by value
    def design(
        self, calendar: Calendar, start: int, stop: int
    ) -> tuple[sparse.csc_array, tuple[Family, ...]]:
        """Periods × terms, each 1 at its full strength."""
        blocks, families, count = [sparse.csc_array((stop - start, 0))], [], 0
        for component, rarity, block in self._blocks(calendar, np.arange(start, stop)):
            if block.shape[1]:
                blocks.append(sparse.csc_array(block))
                families.append(Family(component, slice(count, count + block.shape[1]), rarity))
                count += block.shape[1]
        return sparse.hstack(blocks, format="csc"), tuple(families)

    def _blocks(
        self, calendar: Calendar, columns: Ints
    ) -> Iterator[tuple[str | None, float, Floats]]:
        length = calendar.season_length
        if length > 2 * HARMONICS + 1:
            places = _indicators(calendar.seasons(columns), length)
            yield SEASON, 1.0, places
            # A peak may come a period sooner or later each year.
            yield SEASON, 1.5, places + np.roll(places, -1, axis=1) + np.roll(places, 1, axis=1)
        elif self.events and calendar.freq not in _WINDOWS:
            yield None, 0.0, _indicators(calendar.seasons(columns), length)
        if calendar.freq not in _WINDOWS and not self.events:
            return
        edges = calendar.first_days(np.append(columns, columns[-1] + 1))
        days, firsts = np.arange(edges[0], edges[-1]), (edges[:-1] - edges[0]).astype(np.int64)
        lengths = np.diff(edges).astype(float)[:, None]

        def counted(marks: Floats) -> Floats:
            return np.add.reduceat(marks, firsts, axis=0)

        if calendar.freq in _WINDOWS:
            yield (
                SEASON,
                1.0,
                counted(_indicators(day_of_month(days) * 6 // _MONTH_LENGTH, 6)) / lengths,
            )
        if calendar.freq == "day":
            yield SEASON, 1.5, _indicators(day_of_month(days), _MONTH_LENGTH)
            yield SEASON, 1.0, _indicators(week_of_year(days), 52)
            yield SEASON, 1.5, _indicators(day_of_year(days), 366)
        if not self.events:
            return
        named = calendar.events.between(days[0] - _MONTH_LENGTH, days[-1] + _MONTH_LENGTH)
        for window in (_FAST, *_WINDOWS.get(calendar.freq, _COARSE_WINDOWS)):
            names = [name for name in self.events if window != _FAST or name in self.moving]
            marks, widths = (
                np.zeros((len(days), len(names))),
                np.full(len(names), window[1] - window[0] + 1),
            )
            for place, name in enumerate(names):
                marks[:, place] = _within(days, named.get(name, days[:0]), window)
                if window == (0, 0):
                    spans = [
                        (each.last - each.first).days
                        for each in calendar.events.listed
                        if each.name == name
                    ]
                    widths[place] += max(spans, default=0)
            rarity = 0.0 if window == (0, 0) else 0.5 if min(map(abs, window)) == 1 else 1.0
            yield HOLIDAYS, rarity, counted(marks) / np.minimum(widths, lengths)


def shifting_terms(calendar: Calendar) -> slice:
    """The terms three periods wide, which follow those for the places of a long season."""
    length = calendar.season_length
    return slice(length, 2 * length) if length > 2 * HARMONICS + 1 else slice(0)


def day_of_year(days: Days) -> Ints:
    """From 0, counted as in a leap year, so that a date keeps its number."""
    months = days.astype("datetime64[M]")
    in_2000 = (360 + months.astype(np.int64) % 12).astype("datetime64[M]") + (days - months)
    return np.asarray((in_2000 - np.datetime64("2000-01-01")).astype(np.int64))


def week_of_year(days: Days) -> Ints:
    """52 stretches of the same dates each year."""
    return day_of_year(days) * 52 // 366


def day_of_month(days: Days) -> Ints:
    """From 0. The second half is counted back from the end, so the last day is always 30."""
    months = days.astype("datetime64[M]")
    gone, left = (days - months).astype(np.int64), ((months + 1) - days).astype(np.int64)
    return np.where(gone < 20, gone, _MONTH_LENGTH - left)


def _indicators(places: Ints, count: int) -> Floats:
    return (places[:, None] == np.arange(count)) * 1.0


def _within(days: Days, event: Days, window: tuple[int, int]) -> Bools:
    """Which days lie in the window around a run of the event's days."""
    during = np.isin(days, event)
    if window == (0, 0):
        return during
    ends = event[~np.isin(event + np.sign(window[0]), event)]
    return np.isin(days, ends[:, None] + np.arange(window[0], window[1] + 1)) & ~during


def _moves(days: Days) -> bool:
    """Whether a feast, of about one occurrence a year, comes on very different dates."""
    firsts = days[~np.isin(days - 1, days)]
    gaps = np.diff(firsts).astype(np.int64)
    return bool(len(gaps) and gaps.min() > 300 and np.abs(gaps - 365).max() >= _MOVING)
