"""The calendar's own season, and the year of daily data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import SEASON, Component, Observations
from priorcast.forecasters.pooled.effects.dated.terms import day_of_year, week_of_year
from priorcast.forecasters.pooled.effects.seasonal.likelihood import Cycles
from priorcast.forecasters.pooled.effects.seasonal.profiles import ProfilePrior

_WEEKS = 52


@dataclass(frozen=True)
class Season:
    """The week of daily data, and the year of the others, unless a season length was given."""

    prior: ProfilePrior

    @classmethod
    def learn(cls, sample: Observations) -> Season | None:
        cycles = Cycles(sample.demand, sample.exposure, sample.panel.seasons())
        length = sample.panel.calendar.season_length
        prior = ProfilePrior.learn(cycles, length, sample.groups, sample.group_count)
        return prior and cls(prior)

    def fit(self, seen: Observations) -> FittedSeason:
        cycles = Cycles(seen.demand, seen.exposure, seen.panel.seasons())
        return FittedSeason(seen.panel.calendar, *self.prior.fit(cycles, seen.groups))


@dataclass(frozen=True)
class FittedSeason:
    calendar: Calendar
    profiles: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        return {SEASON: Component(self.profiles[:, self.calendar.seasons(np.arange(start, stop))])}

    def explain(self) -> dict[str, Floats]:
        return {}


@dataclass(frozen=True)
class YearOfDays:
    """The smooth year of daily data: a season of their weekly totals."""

    prior: ProfilePrior

    @classmethod
    def learn(cls, sample: Observations) -> YearOfDays | None:
        calendar = sample.panel.calendar
        if calendar.freq != "day" or calendar.season_length > 360:
            return None
        prior = ProfilePrior.learn(_weekly(sample)[0], _WEEKS, sample.groups, sample.group_count)
        return prior and cls(prior)

    def fit(self, seen: Observations) -> FittedYear:
        cycles, weeks = _weekly(seen)
        profiles, influence = self.prior.fit(cycles, seen.groups)
        return FittedYear(seen.panel.calendar, profiles, influence[:, weeks])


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
