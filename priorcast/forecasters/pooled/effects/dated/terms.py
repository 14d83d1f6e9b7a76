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
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS, SEASON

Days = NDArray[np.datetime64]

HARMONICS = 12
"""The most in a smooth season. What is sharper than they can draw is left to the dated terms."""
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
    decay: float  # of the log chance from each size to the next, so 0 where large ones are common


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
        for component, decay, block in self._blocks(calendar, np.arange(start, stop)):
            blocks.append(sparse.csc_array(block))
            families.append(Family(component, slice(count, count + block.shape[1]), decay))
            count += block.shape[1]
        return sparse.hstack(blocks, format="csc"), tuple(families)

    def _blocks(
        self, calendar: Calendar, columns: Ints
    ) -> Iterator[tuple[str | None, float, Floats]]:
        """Each family's component, its `decay`, and its terms over these columns."""
        length, fine = calendar.season_length, calendar.freq in _WINDOWS
        places = indicators(calendar.seasons(columns), length)
        if is_long(length):
            yield SEASON, priors.BROAD_DECAY, places
            # A peak may come a period sooner or later each year.
            shifting = places + np.roll(places, -1, axis=1) + np.roll(places, 1, axis=1)
            yield SEASON, priors.NARROW_DECAY, shifting
        elif self.events and calendar.freq != "week":
            # A control, or an event on a fixed weekday or month would take up its season too.
            yield None, priors.EVENT_DECAY, places
        if not (fine or self.events):
            return
        edges = calendar.first_days(np.append(columns, columns[-1] + 1))
        days, firsts = np.arange(edges[0], edges[-1]), (edges[:-1] - edges[0]).astype(np.int64)
        lengths = np.diff(edges).astype(float)[:, None]
        if fine:
            sixths = indicators(day_of_month(days) * 6 // _MONTH_LENGTH, 6)
            yield SEASON, priors.BROAD_DECAY, np.add.reduceat(sixths, firsts) / lengths
        if calendar.freq == "day":
            yield SEASON, priors.NARROW_DECAY, indicators(day_of_month(days), _MONTH_LENGTH)
            yield SEASON, priors.BROAD_DECAY, indicators(week_of_year(days), 52)
            yield SEASON, priors.NARROW_DECAY, indicators(day_of_year(days), 366)
        if self.events:
            for decay, marks, widths in self._windows(calendar, days):
                yield HOLIDAYS, decay, np.add.reduceat(marks, firsts) / np.minimum(widths, lengths)

    def _windows(self, calendar: Calendar, days: Days) -> Iterator[tuple[float, Floats, Ints]]:
        """For each window around the events: its `decay`, days × events in it, and its widths."""
        named = calendar.events.between(days[0] - _MONTH_LENGTH, days[-1] + _MONTH_LENGTH)
        for window in (_FAST, *_WINDOWS.get(calendar.freq, _COARSE_WINDOWS)):
            names = [name for name in self.events if window != _FAST or name in self.moving]
            marks = [_within(days, named.get(name, days[:0]), window) for name in names]
            widths = dict.fromkeys(names, window[1] - window[0] + 1)
            decay = priors.ADJACENT_DECAY if 1 in map(abs, window) else priors.BROAD_DECAY
            if window == (0, 0):
                decay = priors.EVENT_DECAY
                for event in calendar.events.listed:
                    if event.name in widths:
                        span = (event.last - event.first).days + 1
                        widths[event.name] = max(widths[event.name], span)
            if names:
                yield decay, np.column_stack(marks).astype(float), np.array(list(widths.values()))


def is_long(length: int) -> bool:
    """Whether a season has more places than its harmonics can tell apart."""
    return length > 2 * HARMONICS + 1


def shifting_terms(calendar: Calendar) -> slice:
    """The terms three periods wide, which follow those for the places of a long season."""
    length = calendar.season_length
    return slice(length, 2 * length) if is_long(length) else slice(0)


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


def indicators(places: Ints, count: int) -> Floats:
    """Periods × places: 1 in each period's own place."""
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
