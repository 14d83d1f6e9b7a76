"""The calendar's own season, and the year of daily data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar, periods_a_month
from priorcast.forecasters.pooled.effects.contract import SEASON, Component, Observations
from priorcast.forecasters.pooled.effects.dated.terms import day_of_year, week_of_year
from priorcast.forecasters.pooled.effects.local_level import memory_of
from priorcast.forecasters.pooled.effects.seasonal.likelihood import Cycles, MeanCycles
from priorcast.forecasters.pooled.effects.seasonal.profiles import ProfilePrior
from priorcast.forecasters.pooled.effects.shared import Shared

_WEEKS = 52
_KEPT_SHARE, _KEPT_MONTHS = 0.1, 4  # the most history that may have come since a prior was learnt


@dataclass(frozen=True)
class _Profiles:
    """Each group's log index at each place in the season, and the prior of an item's departure."""

    shared: Shared
    prior: ProfilePrior
    unseen: Calendar  # starts with the first period that the prior was not learnt from

    @classmethod
    def learn(
        cls,
        series: Cycles,
        length: int,
        sample: Observations,
        memory: float,
        earlier: _Profiles | None,
    ) -> _Profiles | None:
        """None if no item was seen at the same place in the season twice."""
        seen, sold = series.recent(length).exposure > 0, series.recent(length).demand.any(axis=1)
        if length < 2 or not (sold & (seen[:, length:] & seen[:, :-length]).any(axis=1)).any():
            return None

        def fit(values: Floats, precision: Floats) -> tuple[Floats, Floats, Floats]:
            counts = MeanCycles(precision * np.exp(values), precision, series.seasons)
            profiles, variances, influence = ProfilePrior.learn(counts, length).fit(counts)
            return np.hstack([profiles, variances]), profiles[:, series.seasons], influence

        shared = Shared.learn(
            series.demand,
            series.exposure,
            sample.groups,
            sample.group_count,
            memory,
            fit,
            2 * length,
        )
        now = sample.panel.calendar.shifted(sample.panel.periods)
        # How items differ from their groups changes slowly, once all places were seen twice.
        if earlier and not earlier.prior.vague and len(series.seasons) > 2 * length:
            most = min(_KEPT_SHARE * sample.panel.periods, _KEPT_MONTHS * periods_a_month(now))
            if earlier.unseen.column_of(now) <= most:
                return replace(earlier, shared=shared)
        departures = _departures(series, shared, sample.groups, 0)[0]
        return cls(shared, ProfilePrior.learn(departures, length), now)

    def fit(self, series: Cycles, groups: Ints, first: int) -> tuple[Floats, Floats, Floats]:
        """As `ProfilePrior.fit`, with indices averaging 1. `first` is a column of the sample."""
        departures, shared_influence = _departures(series, self.shared, groups, first)
        *own, influence = self.prior.fit(departures)
        profiles, variances = np.split(self.shared.estimates[groups] + np.hstack(own), 2, axis=1)
        profiles -= np.log(np.exp(profiles).mean(axis=1, keepdims=True))
        return profiles, variances, shared_influence + influence


def _departures(series: Cycles, shared: Shared, groups: Ints, first: int) -> tuple[Cycles, Floats]:
    shocks, influence = shared.at(groups, first + np.arange(len(series.seasons)))
    common = shared.estimates[:, series.seasons][groups] + shocks
    return Cycles(series.demand, series.exposure * np.exp(common), series.seasons), influence


@dataclass(frozen=True)
class Season:
    """The week of daily data, and the year of the others, unless a season length was given."""

    profiles: _Profiles
    calendar: Calendar

    @classmethod
    def learn(cls, sample: Observations, earlier: _Profiles | None = None) -> Season | None:
        calendar = sample.panel.calendar
        cycles = Cycles(sample.demand, sample.exposure, sample.panel.seasons())
        length, memory = calendar.season_length, memory_of(calendar)
        profiles = _Profiles.learn(cycles, length, sample, memory, earlier)
        return cls(profiles, calendar) if profiles else None

    def fit(self, seen: Observations) -> FittedSeason:
        cycles, calendar = (
            Cycles(seen.demand, seen.exposure, seen.panel.seasons()),
            seen.panel.calendar,
        )
        return FittedSeason(
            calendar, *self.profiles.fit(cycles, seen.groups, self.calendar.column_of(calendar))
        )


@dataclass(frozen=True)
class FittedSeason:
    calendar: Calendar
    profiles: Floats
    variances: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        places = self.calendar.seasons(np.arange(start, stop))
        return {SEASON: Component(self.profiles[:, places], self.variances[:, places])}

    def explain(self) -> dict[str, Floats]:
        return {}


@dataclass(frozen=True)
class YearOfDays:
    """The smooth year of daily data: a season of their weekly totals."""

    profiles: _Profiles
    calendar: Calendar

    @classmethod
    def learn(cls, sample: Observations, earlier: _Profiles | None = None) -> YearOfDays | None:
        calendar = sample.panel.calendar
        if calendar.freq != "day" or calendar.season_length > 360:
            return None
        memory = memory_of(Calendar("week"))
        profiles = _Profiles.learn(_weekly(sample)[0], _WEEKS, sample, memory, earlier)
        return cls(profiles, calendar) if profiles else None

    def fit(self, seen: Observations) -> FittedYear:
        cycles, weeks = _weekly(seen)
        first = round(self.calendar.column_of(seen.panel.calendar) * _WEEKS / 365.25)
        profiles, variances, influence = self.profiles.fit(cycles, seen.groups, first)
        return FittedYear(seen.panel.calendar, profiles, variances, influence[:, weeks])


class FittedYear(FittedSeason):
    def components(self, start: int, stop: int) -> dict[str, Component]:
        days = self.calendar.first_days(np.arange(start, stop))
        weeks, parts = np.divmod((day_of_year(days) + 0.5) * _WEEKS / 366 - 0.5, 1)
        before, after = (self.profiles[:, (weeks.astype(int) + step) % _WEEKS] for step in (0, 1))
        return {SEASON: Component(before + (after - before) * parts)}


def _weekly(seen: Observations) -> tuple[Cycles, Ints]:
    """Totals for each week of the year, and the total that each day is in."""
    weeks = week_of_year(seen.panel.calendar.first_days(np.arange(seen.panel.periods)))
    begins = np.diff(weeks, prepend=-1) != 0
    demand, exposure = (
        np.add.reduceat(each, np.flatnonzero(begins), axis=1)
        for each in (seen.demand, seen.exposure)
    )
    return Cycles(demand, exposure, weeks[begins]), begins.cumsum() - 1
