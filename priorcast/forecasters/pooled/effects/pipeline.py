"""All the effects together: each is fitted with the earlier ones in its exposure."""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import add
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects.closures import Closures
from priorcast.forecasters.pooled.effects.contract import (
    SEASON,
    Component,
    Effect,
    FittedEffect,
    Observations,
)
from priorcast.forecasters.pooled.effects.covariates import Covariates
from priorcast.forecasters.pooled.effects.dated.effect import Dates
from priorcast.forecasters.pooled.effects.seasonal.effect import Season, YearOfDays
from priorcast.forecasters.pooled.effects.workdays import Workdays
from priorcast.forecasters.pooled.history import history_of

EFFECTS: tuple[type[Effect], ...] = (Closures, Workdays, Covariates, Dates, Season, YearOfDays)
"""In the order of fitting, so an earlier one has the first claim on what two could explain."""
_OFF_SEASON = 0.25  # of the mean seasonal index
_MOST_INFLUENCE = 1.0
_MOST_VARIANCE = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Effects:
    """The effects that the data have, with their priors."""

    steps: tuple[Effect, ...]
    sample: tuple[Panel, FittedEffects] | None = None
    """Kept because the next panel to be fitted is often the sample itself."""

    @classmethod
    def learn(
        cls, sample: Panel, groups: Ints, group_count: int, earlier: tuple[Effect, ...] = ()
    ) -> tuple[Effects, FittedEffects]:
        """The effects, and their fit to the sample. `earlier` are those of an earlier origin."""
        steps, sweep = [], _Sweep(sample, groups, group_count)
        seasons: dict[type, Season | YearOfDays] = {
            type(each): each for each in earlier if isinstance(each, Season | YearOfDays)
        }
        for kind in EFFECTS if sample.periods else ():
            old = seasons.get(kind)
            if effect := old.learn(sweep.seen, old.profiles) if old else kind.learn(sweep.seen):
                steps.append(effect)
                sweep.add(effect)
        found = sweep.result()
        return cls(tuple(steps), (sample, found)), found

    def fit(self, panel: Panel, groups: Ints, group_count: int) -> FittedEffects:
        if self.sample and (rows := _rows_in(self.sample[0], panel)) is not None:
            return self.sample[1].reordered(rows)
        sweep = _Sweep(panel, groups, group_count)
        for effect in self.steps if panel.periods else ():
            sweep.add(effect)
        return sweep.result()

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
        past = self.factors[rows], self.held_out[rows], self.usual_variance[rows]
        return FittedEffects(self.parts, *past, self.rows[rows], of_sample=True)

    def components(self, start: int, stop: int) -> dict[str, Component]:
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

        Past errors already show an effect's usual doubt, so only the excess over it is counted.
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
        return {
            name: values[self.rows]
            for fitted in self.parts
            for name, values in fitted.explain().items()
        }


class _Sweep:
    """Effects fitted to one panel in turn, each with those before it in the exposure."""

    def __init__(self, panel: Panel, groups: Ints, group_count: int) -> None:
        plain = history_of(panel)
        self.seen = Observations(panel, plain.demand, plain.exposure, groups, group_count)
        self._parts: list[FittedEffect] = []
        self._log, self._season, self._variance, self._influence = np.zeros(
            (4, *plain.demand.shape)
        )

    def add(self, effect: Effect) -> None:
        self._parts.append(fitted := effect.fit(self.seen))
        self._influence += fitted.influence
        exposure = self.seen.exposure
        for name, each in fitted.components(0, self.seen.panel.periods).items():
            if name == SEASON:
                self._season += each.log
            self._log += each.log
            self._variance += each.variance
            exposure = exposure * np.exp(each.log)
        self.seen = replace(self.seen, exposure=exposure)

    def result(self) -> FittedEffects:
        factors = np.exp(self._log) * ~_off_season(np.exp(self._season), self.seen.demand)
        influence, items = self._influence, len(factors)
        usual = np.median(self._variance, axis=1) if factors.size else np.zeros(items)
        held_out = factors * np.exp(-np.clip(influence, -_MOST_INFLUENCE, _MOST_INFLUENCE))
        return FittedEffects(
            tuple(self._parts), factors, held_out, usual[:, None], np.arange(items)
        )


def _off_season(indices: Floats, demand: Floats) -> Bools:
    """Periods to hide from the level: a small error in so low an index would multiply it."""
    low = indices * indices.shape[1] < _OFF_SEASON * indices.sum(axis=1, keepdims=True)
    return low & ((demand * low).sum(axis=1) < demand.sum(axis=1) / 2)[:, None]


def _rows_in(sample: Panel, panel: Panel) -> Ints | None:
    """Where the panel's items are in the sample, if the two differ only in their order."""
    if panel.calendar != sample.calendar or set(panel.items) != set(sample.items):
        return None
    places = {name: row for row, name in enumerate(sample.items)}
    rows = np.array([places[name] for name in panel.items], np.int64)

    def inputs(each: Panel) -> list[Any]:
        arrays = each.demand, each.past_exposure(), each.stockout, each.groups
        return [list(each.covariates), *arrays, *each.covariates.values()]

    same = (
        np.array_equal(
            ours, theirs, equal_nan=np.asarray(ours).dtype == np.asarray(theirs).dtype == float
        )
        for ours, theirs in zip(inputs(sample.take(rows)), inputs(panel), strict=False)
    )
    return rows if all(same) else None
