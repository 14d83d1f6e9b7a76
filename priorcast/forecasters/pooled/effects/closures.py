"""Days on which a shop is always closed: a weekday, a date, or a holiday."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from priorcast.arrays import Bools, Floats, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import (
    HOLIDAYS,
    SEASON,
    Component,
    FittedEffect,
    Observations,
)
from priorcast.forecasters.pooled.effects.dated.terms import day_of_year

_WEEKDAYS, _DATES = 7, 366
_REACH = 14  # days on each side, whose share of idle ones is the chance of one more


@dataclass(frozen=True)
class Closures(FittedEffect):
    """The kinds of closed day: as learnt, the whole catalogue's, and as fitted, each item's."""

    calendar: Calendar
    events: tuple[str, ...]
    closed: Bools

    @classmethod
    def learn(cls, sample: Observations) -> Closures | None:
        calendar, periods = sample.panel.calendar, sample.panel.periods
        if calendar.freq != "day":
            return None
        events = tuple(calendar.events.between(*calendar.first_days([0, periods - 1])))
        # A day on which no item has a record is taken as closed too.
        sold = sample.demand.sum(axis=0, keepdims=True) > 0
        begun, going = np.maximum.accumulate(sold, 1), np.maximum.accumulate(sold[:, ::-1], 1)
        recorded = (begun & going[:, ::-1]) | (sample.exposure > 0).any(axis=0)
        closed = _always_closed(sold, recorded, _kinds(calendar, events, 0, periods))
        return cls(calendar, events, closed)

    def fit(self, data: Observations) -> Closures:
        calendar, sold = data.panel.calendar, data.demand > 0
        kinds = _kinds(calendar, self.events, 0, data.panel.periods)
        own = _always_closed(sold, data.exposure > 0, kinds)
        return Closures(calendar, self.events, own | (self.closed & (sold @ kinds == 0)))

    def components(self, start: int, stop: int) -> dict[str, Component]:
        kinds = _kinds(self.calendar, self.events, start, stop)
        parts = {SEASON: slice(_WEEKDAYS), HOLIDAYS: slice(_WEEKDAYS, None)}
        return {
            name: Component(np.where(self.closed[:, own] @ kinds[:, own].T > 0, -np.inf, 0.0))
            for name, own in parts.items()
            if self.closed[:, own].any()
        }


def _kinds(calendar: Calendar, events: tuple[str, ...], start: int, stop: int) -> sparse.csc_array:
    """Days × kinds: the weekdays, the dates, and the events."""
    days = calendar.first_days(np.arange(start, stop))
    named = calendar.events.between(days[0], days[-1])
    marks = [
        days.astype(np.int64)[:, None] % _WEEKDAYS == np.arange(_WEEKDAYS),
        day_of_year(days)[:, None] == np.arange(_DATES),
        *(np.isin(days, named.get(name, days[:0])) for name in events),
    ]
    return sparse.csc_array(np.column_stack(marks), dtype=float)


def _always_closed(sold: Bools, recorded: Bools, kinds: sparse.csc_array) -> Bools:
    """Rows × kinds: no sale on any such day, where the other days make that too unlikely."""
    closed = np.zeros((len(sold), kinds.shape[1]), bool)
    levels = np.full(kinds.shape[1], priors.CLOSED_HOLIDAY_LEVEL)
    levels[: _WEEKDAYS + _DATES] = priors.CLOSED_LEVEL
    # Weekdays go first, since a holiday that fell on closed Sundays shows nothing.
    for own in (slice(_WEEKDAYS), slice(_WEEKDAYS, None)):
        marks, days = kinds[:, own], recorded & (closed @ kinds.T == 0)
        never = (sold @ marks == 0) & (days @ marks >= 2)
        if not (rows := np.flatnonzero(never.any(axis=1))).size:
            continue
        never, days, idle = never[rows], days[rows], days[rows] & ~sold[rows]
        plain = days & (never @ marks.T == 0)
        overall = ((idle & plain).sum(axis=1) + 1) / (plain.sum(axis=1) + 2)
        # Idle days nearby, as before a launch or out of season, make one more no surprise.
        near = days if own.start else plain
        lately = ratio(_neighbours(idle & near), _neighbours(near), 1.0)
        log_chance = np.log(np.maximum(lately, overall[:, None])) * days
        closed[rows, own] = never & (log_chance @ marks < np.log(levels[own]))
    return closed


def _neighbours(marked: Bools) -> Floats:
    """How many of the other days within reach are marked."""
    totals = np.pad(marked, ((0, 0), (_REACH + 1, _REACH))).cumsum(axis=1)
    return np.asarray(totals[:, 2 * _REACH + 1 :] - totals[:, : -2 * _REACH - 1] - marked, float)
