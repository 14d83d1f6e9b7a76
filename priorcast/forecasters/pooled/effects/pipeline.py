"""All the effects together: each is fitted with the earlier ones in its exposure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.closures import Closures
from priorcast.forecasters.pooled.effects.contract import (
    SEASON,
    Component,
    Effect,
    FittedEffect,
    Observations,
)
from priorcast.forecasters.pooled.effects.covariates.effect import Covariates
from priorcast.forecasters.pooled.effects.dated.effect import Dates
from priorcast.forecasters.pooled.effects.seasonal.effect import Season, YearOfDays
from priorcast.forecasters.pooled.effects.workdays import Workdays
from priorcast.forecasters.pooled.history import history_of

EFFECTS: tuple[type[Effect], ...] = (Closures, Workdays, Covariates, Dates, Season, YearOfDays)
"""In the order of fitting, so an earlier one has the first claim on what two could explain."""
_MOST_INFLUENCE, _MOST_VARIANCE = 1.0, 0.8  # of a log factor, beyond which linearisation fails


@dataclass(frozen=True, eq=False, repr=False)
class Effects:
    """The effects that the data have, with their priors."""

    steps: tuple[Effect, ...]
    sample: tuple[Panel, FittedEffects] | None = None
    """Kept because the next panel to be fitted is often the sample itself."""

    @classmethod
    def learn(cls, sample: Panel, groups: Ints, group_count: int) -> tuple[Effects, FittedEffects]:
        """The effects, and their fit to the sample."""
        steps, found = _fit_in_turn(sample, groups, group_count, EFFECTS)
        return cls(steps, (sample, found)), found

    def fit(self, panel: Panel, groups: Ints, group_count: int) -> FittedEffects:
        if self.sample and (rows := _rows_in(self.sample[0], panel)) is not None:
            return self.sample[1].reordered(rows)
        return _fit_in_turn(panel, groups, group_count, self.steps)[1]

    def __reduce__(self) -> tuple[type[Effects], tuple[object, ...]]:
        return Effects, (self.steps,)  # a worker has no use for the sample


@dataclass(frozen=True, eq=False, repr=False)
class FittedEffects:
    """`factors` is the product of the effects in each past period, and 0 in one to be ignored.

    `held_out` is the same had that period been unseen, which past forecasts are scored with.
    """

    parts: tuple[FittedEffect, ...]
    factors: Floats
    held_out: Floats
    usual_variance: Floats
    rows: Ints  # of the items in `parts`
    of_sample: bool = False

    def reordered(self, rows: Ints) -> FittedEffects:
        """The sample's fit, for a panel of the same items in these `rows`."""
        past = self.factors[rows], self.held_out[rows], self.usual_variance[rows]
        return FittedEffects(self.parts, *past, self.rows[rows], of_sample=True)

    def components(self, start: int, stop: int) -> dict[str, Component]:
        """Those of all the effects, items × these columns, summed where they share a name."""
        found: dict[str, Component] = {}
        zero = np.zeros((len(self.rows), stop - start))
        for fitted in self.parts:
            for name, new in fitted.components(start, stop).items():
                old = found.get(name, Component(zero))
                added = ((zero + each)[self.rows] for each in new)
                found[name] = Component(*map(add, old, added))
        return found

    def ahead(self, horizon: int) -> tuple[dict[str, Floats], Floats, Floats]:
        """Each component's expected factor; their product's own relative variance, and its loading.

        Past errors already show an effect's usual variance, so only the excess over it is counted.
        """
        items, periods = self.factors.shape
        found, zero = self.components(periods, periods + horizon), np.zeros((items, horizon))
        total = sum((each.variance for each in found.values()), zero)
        excess = np.clip(total - self.usual_variance, 0.0, _MOST_VARIANCE)
        counted = ratio(excess, total)
        factors = {
            name: np.exp(each.log + counted * each.variance / 2) for name, each in found.items()
        }
        loading = sum((each.loading for each in found.values()), zero)
        shared = np.clip(ratio(loading, np.sqrt(total)), -1, 1)
        return factors, np.expm1(excess) * (1 - shared**2), np.sqrt(np.expm1(excess)) * shared

    def explain(self) -> dict[str, Floats]:
        columns = (column for fitted in self.parts for column in fitted.explain().items())
        return {name: values[self.rows] for name, values in columns}


def _fit_in_turn(
    panel: Panel, groups: Ints, group_count: int, effects: Sequence[Effect | type[Effect]]
) -> tuple[tuple[Effect, ...], FittedEffects]:
    """Each with those before it in the exposure. One that is given as a class is learnt first."""
    history, steps, parts = history_of(panel), [], []
    factors, season = np.ones((2, *history.demand.shape))
    variance, influence = np.zeros((2, *history.demand.shape))
    if not panel.periods:
        effects = ()
    for effect in effects:
        data = Observations(panel, history.demand, history.exposure * factors, groups, group_count)
        if learnt := effect.learn(data) if isinstance(effect, type) else effect:
            steps.append(learnt)
            parts.append(learnt.fit(data))
            influence += parts[-1].influence
            for name, each in parts[-1].components(0, panel.periods).items():
                factor = np.exp(each.log)
                factors *= factor
                season *= factor if name == SEASON else 1.0
                variance += each.variance
    factors *= ~_off_season(season, history.demand)
    held_out = factors * np.exp(-np.clip(influence, -_MOST_INFLUENCE, _MOST_INFLUENCE))
    usual = np.median(variance, axis=1) if factors.size else np.zeros(len(panel))
    found = FittedEffects(tuple(parts), factors, held_out, usual[:, None], np.arange(len(panel)))
    return tuple(steps), found


def _off_season(indices: Floats, demand: Floats) -> Bools:
    """Periods to hide from the level: a small error in so low an index would multiply it."""
    low = indices * indices.shape[1] < priors.OFF_SEASON * indices.sum(axis=1, keepdims=True)
    return low & ((demand * low).sum(axis=1) < demand.sum(axis=1) / 2)[:, None]


def _rows_in(sample: Panel, panel: Panel) -> Ints | None:
    """Where the panel's items are in the sample, if the two differ only in their order."""
    if panel.calendar != sample.calendar or set(panel.items) != set(sample.items):
        return None
    places = {name: row for row, name in enumerate(sample.items)}
    rows = np.array([places[name] for name in panel.items], np.int64)

    def labels(each: Panel) -> list[Any]:
        return [list(each.covariates), each.stockout, each.groups]

    def numbers(each: Panel) -> list[Floats]:
        return [each.demand, each.past_exposure(), *each.covariates.values()]

    ours, equal = sample.take(rows), partial(np.array_equal, equal_nan=True)
    same = all(map(np.array_equal, labels(ours), labels(panel)))
    return rows if same and all(map(equal, numbers(ours), numbers(panel))) else None
