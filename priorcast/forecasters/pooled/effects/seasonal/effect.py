"""The calendar's own season, and the year of daily data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import (
    SEASON,
    Component,
    FittedEffect,
    Observations,
)
from priorcast.forecasters.pooled.effects.dated.terms import day_of_year, indicators, week_of_year
from priorcast.forecasters.pooled.effects.local_level import Counts, LogRates, bandwidth_of
from priorcast.forecasters.pooled.effects.seasonal.profiles import Profiles, recent
from priorcast.forecasters.pooled.effects.shared import Estimates, Shared

_WEEKS = 52


@dataclass(frozen=True)
class Season:
    """The week of daily data, and the year of the others, unless a season length was given."""

    calendar: Calendar
    shared: Shared  # each group's log index at each place in the season
    profiles: Profiles  # the prior of an item's departure from that

    @classmethod
    def learn(cls, sample: Observations) -> Self | None:
        counts = Counts(sample.demand, sample.exposure)
        return cls._learn(sample, counts, sample.panel.seasons(), sample.panel.calendar)

    def fit(self, data: Observations) -> FittedSeason:
        counts, calendar = Counts(data.demand, data.exposure), data.panel.calendar
        first = self.calendar.column_of(calendar)
        return FittedSeason(calendar, *self._fit(counts, data.groups, data.panel.seasons(), first))

    @classmethod
    def _learn(
        cls, sample: Observations, counts: Counts, places: Ints, unit: Calendar
    ) -> Self | None:
        """None if no item was seen at the same place twice. `counts` are in periods of `unit`."""
        length = unit.season_length
        lately = counts.take(slice(None), recent(length))
        twice = (lately.exposure[:, length:] > 0) & (lately.exposure[:, :-length] > 0)
        if length < 2 or not twice[lately.demand.any(axis=1)].any():
            return None

        def fit(means: LogRates) -> Estimates:
            return Profiles.learn(means, places, length).fit(means, places)

        terms = indicators(places, length)
        shared = Shared.learn(counts, sample, terms, bandwidth_of(unit), fit)
        departures = shared.departures(counts, sample.groups, terms, 0)[0]
        return cls(sample.panel.calendar, shared, Profiles.learn(departures, places, length))

    def _fit(self, counts: Counts, groups: Ints, places: Ints, first: int) -> Estimates:
        """Log indices whose mean index is 1. The counts begin in column `first` of the sample."""
        terms = indicators(places, self.profiles.length)
        departures, shared = self.shared.departures(counts, groups, terms, first)
        indices, variances, influence = map(np.add, shared, self.profiles.fit(departures, places))
        indices -= np.log(np.exp(indices).mean(axis=1, keepdims=True))
        return Estimates(indices, variances, influence)


@dataclass(frozen=True)
class FittedSeason(FittedEffect):
    calendar: Calendar
    log_indices: Floats
    variances: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        places = self.calendar.seasons(np.arange(start, stop))
        return {SEASON: Component(self.log_indices[:, places], self.variances[:, places])}


class YearOfDays(Season):
    """The smooth year of daily data: a season of their weekly totals."""

    @classmethod
    def learn(cls, sample: Observations) -> Self | None:
        calendar = sample.panel.calendar
        if calendar.freq != "day" or calendar.season_length > 360:
            return None
        counts, places, _ = _weekly(sample)
        return cls._learn(sample, counts, places, Calendar("week"))

    def fit(self, data: Observations) -> FittedYear:
        counts, places, weeks = _weekly(data)
        first = round(self.calendar.column_of(data.panel.calendar) * _WEEKS / 365.25)
        log_indices, variances, influence = self._fit(counts, data.groups, places, first)
        return FittedYear(data.panel.calendar, log_indices, variances, influence[:, weeks])


class FittedYear(FittedSeason):
    def components(self, start: int, stop: int) -> dict[str, Component]:
        """A straight line from the middle of each week to that of the next."""
        days = self.calendar.first_days(np.arange(start, stop))
        weeks, parts = np.divmod((day_of_year(days) + 0.5) * _WEEKS / 366 - 0.5, 1)
        before, after = (self.log_indices[:, (weeks.astype(int) + n) % _WEEKS] for n in (0, 1))
        return {SEASON: Component(before + (after - before) * parts)}


def _weekly(data: Observations) -> tuple[Counts, Ints, Ints]:
    days = data.panel.calendar.first_days(np.arange(data.panel.periods))
    return Counts(data.demand, data.exposure).totals(week_of_year(days))
