"""All the effects together: each is fitted with the others in its exposure."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects.closures import Closures
from priorcast.forecasters.pooled.effects.contract import (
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
_BLOCK = 150_000  # cells at a time, so that the intermediate arrays stay in the cache
_MOST_VARIANCE = 0.8


@dataclass(frozen=True, eq=False, repr=False)
class Effects:
    """The effects that the data have, with their priors. An effect may come up more than once."""

    steps: tuple[Effect, ...]

    @classmethod
    def learn(cls, sample: Panel, groups: Ints, group_count: int) -> tuple[Effects, FittedEffects]:
        """The effects, and their fit to the sample."""
        steps, backfit = [], _Backfit(sample, groups, group_count)
        # Promotions and seasons may coincide, and a second sweep tells them apart.
        for kind in EFFECTS * (2 if sample.covariates else 1) if sample.periods else ():
            seen = backfit.without(kind)
            if effect := kind.learn(seen):
                steps.append(effect)
                backfit.add(effect, seen)
        return cls(tuple(steps)), backfit.result()

    def fit(self, panel: Panel, groups: Ints, group_count: int) -> FittedEffects:
        backfit = _Backfit(panel, groups, group_count)
        for effect in self.steps if panel.periods else ():
            backfit.add(effect, backfit.without(type(effect)))
        return backfit.result()


@dataclass(frozen=True, eq=False, repr=False)
class FittedEffects:
    """`factors` is the product of the effects in each past period.

    `held_out` is the same had that period been unseen, which past forecasts are scored with.
    """

    parts: tuple[FittedEffect, ...]
    factors: Floats
    held_out: Floats
    usual_variance: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        found: dict[str, Component] = {}
        for fitted in self.parts:
            for name, new in fitted.components(start, stop).items():
                old = found.get(name, Component(np.zeros((len(self.factors), stop - start))))
                found[name] = Component(old.log + new.log, old.variance + new.variance)
        return found

    def ahead(self, horizon: int) -> tuple[dict[str, Floats], Floats]:
        """Each component's expected factor, and their product's squared coefficient of variation.

        Past errors already show an effect's usual doubt, so only the excess over it is counted.
        """
        items, periods = self.factors.shape
        components = self.components(periods, periods + horizon)
        total = sum((each.variance for each in components.values()), np.zeros((items, horizon)))
        excess = np.clip(total - self.usual_variance, 0.0, _MOST_VARIANCE)
        share = excess / np.maximum(total, 1e-12)
        factors = {
            name: np.exp(each.log + share * each.variance / 2) for name, each in components.items()
        }
        return factors, np.expm1(excess)

    def explain(self) -> dict[str, Floats]:
        return {name: values for fitted in self.parts for name, values in fitted.explain().items()}


class _Backfit:
    """The latest fit of each kind of effect to one panel."""

    def __init__(self, panel: Panel, groups: Ints, group_count: int) -> None:
        plain = history_of(panel)
        self._plain = Observations(panel, plain.demand, plain.exposure, groups, group_count)
        self._fits: dict[type, FittedEffect] = {}
        self._past: dict[type, Component] = {}

    def without(self, kind: type) -> Observations:
        others = sum(each.log for key, each in self._past.items() if key is not kind)
        exposure = self._plain.exposure * np.exp(others)
        return replace(self._plain, demand=self._plain.demand * (exposure > 0), exposure=exposure)

    def add(self, effect: Effect, seen: Observations) -> None:
        self._fits[type(effect)] = fitted = effect.fit(seen)
        parts = fitted.components(0, seen.panel.periods).values()
        self._past[type(effect)] = Component(
            sum(each.log for each in parts), sum(each.variance for each in parts)
        )

    def result(self) -> FittedEffects:
        zero = np.zeros(self._plain.demand.shape)
        factors = np.exp(sum((each.log for each in self._past.values()), zero))
        influence = sum((each.influence for each in self._fits.values()), zero)
        variance = sum((each.variance for each in self._past.values()), zero)
        usual = (
            np.median(variance, axis=1, keepdims=True)
            if variance.size
            else np.zeros((len(zero), 1))
        )
        return FittedEffects(
            tuple(self._fits.values()), factors, factors * np.exp(-np.clip(influence, -1, 1)), usual
        )
