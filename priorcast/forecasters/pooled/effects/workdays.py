"""Months differ in their days and weekdays, which a catalogue's demand may or may not follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import WORKDAYS, Component, Observations

_PRIOR_MEAN = np.array([0.5, 0.2])  # halfway between no effect and one that is usual for trade
_PRIOR_SD = np.array([0.5, 0.25])
_MONTHS_USED = 120


@dataclass(frozen=True)
class Workdays:
    """days^a · (share of weekdays)^b, the same for every item, and 1 in an average month."""

    powers: Floats
    calendar: Calendar
    influence: float = 0.0

    @classmethod
    def learn(cls, sample: Observations) -> Workdays | None:
        calendar = sample.panel.calendar
        if calendar.freq != "month" or sample.panel.periods < 4:
            return None
        return cls(_learn_powers(sample.demand, sample.exposure, calendar), calendar)

    def fit(self, seen: Observations) -> Workdays:
        return Workdays(self.powers, seen.panel.calendar)

    def components(self, start: int, stop: int) -> dict[str, Component]:
        counts = _log_counts(self.calendar.shifted(start), stop - start)
        return {WORKDAYS: Component((counts @ self.powers)[None])}

    def explain(self) -> dict[str, Floats]:
        return {}


def _learn_powers(demand: Floats, exposure: Floats, calendar: Calendar) -> Floats:
    """The powers a and b, by Bayesian regression on the catalogue's month-to-month changes.

    The errors are noise, a random walk and a season, with their sizes averaged over a grid.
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
    design, changes = counts * _PRIOR_SD, changes - counts @ _PRIOR_MEAN
    months = steps @ np.eye(12)[np.arange(rates.shape[1]) % 12]
    noise = steps @ steps.T + 0.3 * np.eye(len(steps))
    means, fits = [], []
    for size in np.geomspace(0.002, 1, 14):
        for season in (0.0, 0.02, 0.1, 0.5):
            covariance = size**2 * noise + season**2 * months @ months.T + design @ design.T
            solved = np.linalg.solve(covariance, changes)
            means.append(design.T @ solved)
            fits.append(-(changes @ solved + np.linalg.slogdet(covariance)[1]) / 2)
    weights = np.exp(np.array(fits) - max(fits))
    return np.asarray(_PRIOR_MEAN + weights @ np.array(means) / weights.sum() * _PRIOR_SD)


def _log_counts(calendar: Calendar, periods: int) -> Floats:
    firsts = (calendar.start + np.arange(periods + 1)).astype("datetime64[M]").astype("<M8[D]")
    days = np.diff(firsts).astype(float)
    weekdays = np.busday_count(firsts[:-1], firsts[1:])
    return np.log(np.column_stack([days / (365.25 / 12), weekdays / days / (5 / 7)]))
