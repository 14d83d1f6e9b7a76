"""Holidays and events with the days around them, and the sharp parts of the month and year."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from priorcast.arrays import Floats, slices
from priorcast.data.calendar import Calendar
from priorcast.errors import some_of, warn
from priorcast.forecasters.pooled.effects.contract import (
    HOLIDAYS,
    OWN_RECURS,
    SHARED_RECURS,
    Component,
    Observations,
)
from priorcast.forecasters.pooled.effects.dated.regression import Design, TermFit, regress
from priorcast.forecasters.pooled.effects.dated.shrinkage import Chances
from priorcast.forecasters.pooled.effects.dated.terms import DatedTerms
from priorcast.forecasters.pooled.effects.local_level import LogRates
from priorcast.forecasters.pooled.effects.shared import Shared

_LEARNING_CELLS, _LEAST_LEARNT = 50_000, 150
_BLOCK = 30_000  # terms × items at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True)
class Dates:
    """`shared` estimates each term and then each term's variance; `chances` are an item's."""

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
        design = Design.of(terms, calendar, periods)
        count = design.terms.shape[1]

        def fit(values: Floats, precision: Floats) -> tuple[Floats, Floats, Floats]:
            rates = LogRates(values, precision, np.ones(len(values)))
            chances = Chances.default(design.families, SHARED_RECURS)
            found = regress(design, lambda _: rates, chances, learn=True)
            estimates = np.vstack([found.coefficients, found.variances]).T
            return estimates, (design.terms @ found.coefficients).T, found.influence

        shared = Shared.learn(
            sample.demand,
            sample.exposure,
            sample.groups,
            sample.group_count,
            design.memory,
            fit,
            2 * count,
        )
        dates = cls(terms, calendar, shared, Chances.default(design.families, OWN_RECURS))
        rows = slice(max(_LEARNING_CELLS // periods, _LEAST_LEARNT))
        return cls(terms, calendar, shared, dates._own(sample, rows, learn=True).chances)

    def fit(self, seen: Observations) -> FittedDates:
        coefficients, variances = np.split(self.shared.estimates[seen.groups].T, 2)
        influence, block = self._shared_past(seen, slice(None))[1], _BLOCK // len(variances) + 1
        for rows in slices(len(seen.groups), block):
            own = self._own(seen, rows, learn=False)
            coefficients[:, rows] += own.coefficients
            variances[:, rows] += own.variances
            influence[rows] += own.influence
        return FittedDates(self.terms, seen.panel.calendar, coefficients, variances, influence)

    def _own(self, seen: Observations, rows: slice, *, learn: bool) -> TermFit:
        """These items' departures from their groups."""
        design = Design.of(self.terms, seen.panel.calendar, seen.panel.periods)
        shared = self.shared.estimates[seen.groups[rows], : design.terms.shape[1]]
        exposure = seen.exposure[rows] * np.exp(
            shared @ design.terms.T + self._shared_past(seen, rows)[0]
        )
        linearised = partial(LogRates.of, seen.demand[rows], exposure, memory=design.memory)
        return regress(design, linearised, self.chances, learn=learn)

    def _shared_past(self, seen: Observations, rows: slice) -> tuple[Floats, Floats]:
        first = self.calendar.column_of(seen.panel.calendar)
        return self.shared.at(seen.groups[rows], first + np.arange(seen.panel.periods))


@dataclass(frozen=True)
class FittedDates:
    terms: DatedTerms
    calendar: Calendar
    coefficients: Floats
    variances: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        matrix, families = self.terms.design(self.calendar, start, stop)
        self._warn_of_new_events(stop)
        found = {}
        for name in dict.fromkeys(family.component for family in families):
            if name:
                own = np.r_[tuple(each.terms for each in families if each.component == name)]
                part = matrix[:, own]
                variance = (part.power(2) @ self.variances[own]).T
                # An event that is busier than expected is so on all its days.
                loading = np.sqrt(variance) if name == HOLIDAYS else 0.0
                found[name] = Component((part @ self.coefficients[own]).T, variance, loading)
        return found

    def explain(self) -> dict[str, Floats]:
        return {}

    def _warn_of_new_events(self, stop: int) -> None:
        periods, events = self.influence.shape[1], self.calendar.events
        if events and stop > periods:
            first, now, end = self.calendar.first_days([0, periods, stop])
            if new := sorted(events.between(now, end - 1).keys() - events.between(first, now - 1)):
                warn(f"The history has no {some_of(new)}, so the forecast expects no effect of it.")
