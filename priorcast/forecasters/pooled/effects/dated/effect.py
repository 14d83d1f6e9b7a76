"""Holidays and events with the days around them, and the sharp parts of the month and year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar
from priorcast.errors import some_of, warn
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import (
    HOLIDAYS,
    Component,
    FittedEffect,
    Observations,
)
from priorcast.forecasters.pooled.effects.dated.regression import Design, regress
from priorcast.forecasters.pooled.effects.dated.shrinkage import Chances
from priorcast.forecasters.pooled.effects.dated.terms import DatedTerms
from priorcast.forecasters.pooled.effects.local_level import Counts, LogRates
from priorcast.forecasters.pooled.effects.shared import Estimates, Shared

_LEARNING_CELLS, _LEAST_LEARNT = 50_000, 150  # items × periods, and items, to learn chances from


@dataclass(frozen=True)
class Dates:
    """The terms' estimates in each group, and the prior of an item's departure from them."""

    terms: DatedTerms
    calendar: Calendar
    shared: Shared
    chances: Chances

    @classmethod
    def learn(cls, sample: Observations) -> Dates | None:
        calendar, periods = sample.panel.calendar, sample.panel.periods
        terms = DatedTerms.of(calendar, periods)
        if not terms.design(calendar, 0, periods)[1]:
            return None
        design, counts = Design.of(terms, calendar, periods), Counts(sample.demand, sample.exposure)

        def fit(means: LogRates) -> Estimates:
            chances = Chances.default(design.families, priors.SHARED_RECURS)
            return regress(design, means, chances, learn=True)[0]

        shared = Shared.learn(counts, sample, design.terms, design.bandwidth, fit)
        rows = np.arange(len(sample.groups))[: max(_LEARNING_CELLS // periods, _LEAST_LEARNT)]
        departures = shared.departures(counts.take(rows), sample.groups[rows], design.terms, 0)[0]
        chances = Chances.default(design.families, priors.ITEM_RECURS)
        return cls(terms, calendar, shared, regress(design, departures, chances, learn=True)[1])

    def fit(self, data: Observations) -> FittedDates:
        calendar, counts = data.panel.calendar, Counts(data.demand, data.exposure)
        design = Design.of(self.terms, calendar, data.panel.periods)
        first = self.calendar.column_of(calendar)
        departures, shared = self.shared.departures(counts, data.groups, design.terms, first)
        own = regress(design, departures, self.chances, learn=False)[0]
        return FittedDates(self.terms, calendar, *map(np.add, shared, own))


@dataclass(frozen=True)
class FittedDates(FittedEffect):
    terms: DatedTerms
    calendar: Calendar
    coefficients: Floats
    variances: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        matrix, families = self.terms.design(self.calendar, start, stop)
        self._warn_of_new_events(stop)
        found = {}
        for name in dict.fromkeys(family.component for family in families if family.component):
            own = np.r_[tuple(each.terms for each in families if each.component == name)]
            part = matrix[:, own].T
            variance = self.variances[:, own] @ part.power(2)
            # An event that is busier than expected is so on all its days.
            loading = np.sqrt(variance) if name == HOLIDAYS else 0.0
            found[name] = Component(self.coefficients[:, own] @ part, variance, loading)
        return found

    def _warn_of_new_events(self, stop: int) -> None:
        periods, events = self.influence.shape[1], self.calendar.events
        if events and stop > periods:
            first, now, end = self.calendar.first_days([0, periods, stop])
            if new := sorted(events.between(now, end - 1).keys() - events.between(first, now - 1)):
                warn(f"The history has no {some_of(new)}, so the forecast expects no effect of it.")
