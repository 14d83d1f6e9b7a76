"""Months differ in their days and weekdays, which a catalogue's demand may or may not follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import (
    WORKDAYS,
    Component,
    FittedEffect,
    Observations,
)

_MONTHS_USED = 120  # the cost grows with their cube


@dataclass(frozen=True)
class Workdays(FittedEffect):
    """days^a · (share of weekdays)^b, the same for every item, and 1 in an average month."""

    powers: Floats
    calendar: Calendar

    @classmethod
    def learn(cls, sample: Observations) -> Workdays | None:
        calendar = sample.panel.calendar
        if calendar.freq != "month" or sample.panel.periods < 4:
            return None
        return cls(_learn_powers(sample.demand, sample.exposure, calendar), calendar)

    def fit(self, data: Observations) -> Workdays:
        return Workdays(self.powers, data.panel.calendar)

    def components(self, start: int, stop: int) -> dict[str, Component]:
        counts = _log_counts(self.calendar.shifted(start), stop - start)
        return {WORKDAYS: Component((counts @ self.powers)[None])}


def _learn_powers(demand: Floats, exposure: Floats, calendar: Calendar) -> Floats:
    """The powers a and b, by Bayesian regression on the catalogue's month-to-month changes.

    The errors are noise, a random walk with jumps, and a season. Their sizes are averaged over.
    """
    periods = demand.shape[1]
    recent = slice(-_MONTHS_USED, None)
    rates, seen = ratio(demand, exposure)[:, recent], exposure[:, recent] > 0
    rates = ratio(rates, rates.max(axis=1, keepdims=True))  # so that no item or lump dominates
    both = seen[:, 1:] & seen[:, :-1]
    later, earlier = (rates[:, 1:] * both).sum(axis=0), (rates[:, :-1] * both).sum(axis=0)
    usable = (later > 0) & (earlier > 0)
    changes = np.log(later[usable] / earlier[usable])
    steps = np.diff(np.eye(rates.shape[1]), axis=0)[usable]
    counts = steps @ _log_counts(calendar, periods)[recent]
    design, changes = counts * priors.WORKDAY_SDS, changes - counts @ priors.WORKDAY_POWERS
    months = steps @ np.eye(12)[np.arange(rates.shape[1]) % 12]
    noise = steps @ steps.T + priors.WORKDAY_DRIFT * np.eye(len(steps))
    sizes = np.reshape(np.meshgrid(priors.WORKDAY_NOISES, priors.WORKDAY_SEASONS), (2, -1, 1, 1))
    covariances = sizes[0] ** 2 * noise + sizes[1] ** 2 * (months @ months.T) + design @ design.T
    jumped = np.abs(changes) > priors.WORKDAY_JUMP * np.sqrt(np.median(np.append(changes, 0) ** 2))
    covariances += np.diag(jumped * changes**2)
    solved = np.linalg.solve(covariances, changes)
    weights = special.softmax(-(solved @ changes + np.linalg.slogdet(covariances)[1]) / 2)
    return np.asarray(priors.WORKDAY_POWERS + weights @ solved @ design * priors.WORKDAY_SDS)


def _log_counts(calendar: Calendar, periods: int) -> Floats:
    firsts = (calendar.start + np.arange(periods + 1)).astype("datetime64[M]").astype("<M8[D]")
    days = np.diff(firsts).astype(float)
    weekdays = np.busday_count(firsts[:-1], firsts[1:])
    return np.log(np.column_stack([days / (365.25 / 12), weekdays / days / (5 / 7)]))
