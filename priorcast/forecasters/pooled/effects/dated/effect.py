"""Dated terms for the catalogue, then for each group's departure from it, then for each item's.

The catalogue and a group are each one series, the mean of their items. A busy week that all the
items share is then one sighting, however many the items are.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import Component, Observations
from priorcast.forecasters.pooled.effects.dated.regression import Design, TermFit, regress
from priorcast.forecasters.pooled.effects.dated.terms import Terms
from priorcast.forecasters.pooled.effects.local_level import LocalLevel, LogRates

_CROWD = 3  # fewer items than this have no mean to speak of
_OWN_OUTLIERS, _SHARED_OUTLIERS = 0.01, 0.002
_PASSES = 3
_LEARNING_CELLS = 100_000


@dataclass(frozen=True)
class _Shared:
    """By group, the last being the catalogue: terms × groups, then groups × periods."""

    coefficients: Floats
    variances: Floats
    shocks: Floats  # what the items had in common in each period beyond the terms
    influence: Floats


@dataclass(frozen=True)
class Dates:
    """Holidays and events with the days around them, and the sharp parts of the month and year."""

    terms: Terms
    calendar: Calendar
    shared: _Shared
    chances: Floats

    @classmethod
    def learn(cls, sample: Observations) -> Dates | None:
        calendar, periods = sample.panel.calendar, sample.panel.periods
        terms = Terms.of(calendar, periods)
        if not terms.design(calendar, 0, periods)[1]:
            return None
        design = Design.of(terms, calendar, periods)
        shared = _learn_shared(design, sample)
        rows = slice(max(_LEARNING_CELLS // periods, 200))
        common = ((design.terms @ shared.coefficients).T + shared.shocks)[sample.groups[rows]]
        own = _own(design, sample.demand[rows], sample.exposure[rows] * np.exp(common), None)
        return cls(terms, calendar, shared, own.chances)

    def fit(self, seen: Observations) -> FittedDates:
        calendar, periods = seen.panel.calendar, seen.panel.periods
        design, shared, groups = Design.of(self.terms, calendar, periods), self.shared, seen.groups
        columns = self.calendar.column_of(calendar) + np.arange(periods)
        known = (columns >= 0) & (columns < shared.shocks.shape[1])
        shocks, influence = (
            each[groups][:, columns * known] * known for each in (shared.shocks, shared.influence)
        )
        common = (design.terms @ shared.coefficients[:, groups]).T + shocks
        own = _own(design, seen.demand, seen.exposure * np.exp(common), self.chances)
        return FittedDates(
            self.terms,
            calendar,
            shared.coefficients[:, groups] + own.coefficients,
            shared.variances[:, groups] + own.variances,
            influence + own.influence,
        )


@dataclass(frozen=True)
class FittedDates:
    terms: Terms
    calendar: Calendar
    coefficients: Floats
    variances: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        matrix, families = self.terms.design(self.calendar, start, stop)
        found = {}
        for name in dict.fromkeys(family.component for family in families):
            if name:
                own = np.r_[tuple(each.terms for each in families if each.component == name)]
                part = matrix[:, own]
                found[name] = Component(
                    (part @ self.coefficients[own]).T, (part.power(2) @ self.variances[own]).T
                )
        return found

    def explain(self) -> dict[str, Floats]:
        return {}


def _own(design: Design, demand: Floats, exposure: Floats, chances: Floats | None) -> TermFit:
    linearised = partial(LogRates.of, demand, exposure, memory=design.memory)
    return regress(design, linearised, chances, _OWN_OUTLIERS)


def _learn_shared(design: Design, sample: Observations) -> _Shared:
    count, (periods, terms) = sample.group_count + 1, design.terms.shape
    shared = _Shared(*np.zeros((2, terms, count)), *np.zeros((2, count, periods)))
    selling = sample.demand.any(axis=1)
    if selling.sum() < _CROWD:
        return shared
    large = np.bincount(sample.groups[selling], minlength=count) >= _CROWD
    groups = np.where(large[sample.groups], sample.groups, count - 1)[selling]
    values, weights = _group_means(
        sample.demand[selling], sample.exposure[selling], groups, count, design.memory
    )
    present = np.flatnonzero(weights.any(axis=1))
    evened = _evened(weights[present]) if len(present) > 1 else weights[present]
    total = evened.sum(axis=0, keepdims=True)
    whole = ratio((evened * values[present]).sum(axis=0), total)
    precision = ratio(total**2, ratio(evened**2, weights[present]).sum(axis=0))
    _add(shared, np.arange(count), design, whole, precision)
    if len(present) > 1 and len(own := present[present < count - 1]):
        common = design.terms @ shared.coefficients[:, -1] + shared.shocks[-1]
        _add(shared, own, design, values[own] - common, weights[own])
    return shared


def _add(shared: _Shared, groups: Ints, design: Design, values: Floats, weights: Floats) -> None:
    """Regress means of items, whose `weights` are precisions if the items shared no shocks."""
    rates = LogRates(values, _capped(weights), np.ones(len(values)))
    fit = regress(design, lambda _: rates, None, _SHARED_OUTLIERS)
    shared.coefficients[:, groups] += fit.coefficients
    shared.variances[:, groups] += fit.variances
    shared.shocks[groups] += fit.residuals * (1 - 1 / fit.noise[:, None]) * (weights > 0)
    shared.influence[groups] += fit.influence


def _group_means(
    demand: Floats, exposure: Floats, groups: Ints, count: int, memory: float
) -> tuple[Floats, Floats]:
    """Groups × periods: the mean of the items' log rates less their levels, and its precision."""
    from scipy import sparse

    members = sparse.csr_array(
        (np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups))
    )
    means = np.zeros((count, demand.shape[1]))
    for _ in range(_PASSES):
        rates = LogRates.of(demand, exposure, means[groups], memory)
        own = rates.values - means[groups]
        residuals = own - LocalLevel(rates.weights, memory).level(own)
        precision = rates.weights / rates.noise(own, residuals * rates.weights)[:, None]
        evened = _evened(precision)
        total = members @ evened
        means += np.clip(ratio(members @ (evened * residuals), total), -3, 3)
    return means, ratio(total**2, members @ ratio(evened**2, precision))


def _evened(precision: Floats) -> Floats:
    """Weights under which no precise series speaks for all the others."""
    typical = ratio(precision.sum(axis=1), (precision > 0).sum(axis=1))
    return np.asarray(precision / (1 + typical / np.median(typical))[:, None])


def _capped(precision: Floats) -> Floats:
    """More items in a period do not average away the shock that they share."""
    return np.minimum(precision, ratio(precision.sum(axis=1), (precision > 0).sum(axis=1))[:, None])
