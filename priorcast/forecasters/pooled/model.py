"""`Pooled`: learning what items share from a sample, then fitting each item by itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from priorcast.arrays import Ints
from priorcast.data.calendar import periods_a_month
from priorcast.data.panel import Panel
from priorcast.distributions.shocks import SharedShocks
from priorcast.errors import warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.pooled.effects.pipeline import Effects
from priorcast.forecasters.pooled.fitted import FittedPooled
from priorcast.forecasters.pooled.history import history_of
from priorcast.forecasters.pooled.level import LevelModel
from priorcast.forecasters.pooled.life.blanks import with_off_seasons
from priorcast.forecasters.pooled.life.model import Life
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.shared_errors import SharedErrors
from priorcast.forecasters.pooled.shared_trend import SharedTrend
from priorcast.forecasters.pooled.training_set import training_items

_NOTABLE_STEP, _NOTABLE_SWING = 1.25, 2.0


@dataclass(frozen=True)
class Pooled:
    """The default forecaster: Gamma-Poisson demand, with priors learnt across the items.

    An item's expected demand is its exposure, times the effects of the season, holidays and
    covariates, times a level that drifts and trends. What the items have in common is estimated
    from the catalogue and its groups (empirical Bayes), so short histories borrow from the others.
    It has no parameters.

    Examples
    --------
    >>> from priorcast import Panel
    >>> promotion = [0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0]
    >>> sales = [20, 22, 61, 19, 21, 18, 58, 20, 23, 63, 19, 20]
    >>> fitted = Pooled().fit(Panel(sales, covariates={"promotion": promotion}))
    >>> fitted.predict(2).mean().round(-1)
    array([[60., 20.]])
    """

    uses: ClassVar[tuple[str, ...]] = ("covariates", "groups", "holidays", "events")
    weighs_exposure: ClassVar[bool] = True

    def learn(self, sample: Panel) -> LearntPooled:
        """Estimate all that the items of `sample` share, and return a model that holds it."""
        return LearntPooled.of(sample)

    def fit(self, panel: Panel) -> FittedPooled:
        """Learn from `panel`, and return its items' fit, which can `predict` and `explain`."""
        return self.learn(panel).fit(panel)


@dataclass(frozen=True, eq=False, repr=False)
class LearntPooled(Itemwise):
    """`Pooled` with its priors fixed, so that items no longer depend on each other."""

    weighs_exposure: ClassVar[bool] = True

    groups: dict[str, int]
    effects: Effects
    level: LevelModel
    doubts: tuple[str, ...] = ()
    """What the user should be told cannot be known from this history."""

    @classmethod
    def of(cls, sample: Panel, earlier: LearntPooled | None = None) -> LearntPooled:
        """`earlier` was learnt from the same catalogue at an earlier origin, and saves time."""
        sample = training_items(with_off_seasons(sample))
        numbers = _group_numbers(sample)
        groups = _numbered(sample, numbers)
        steps, start = (
            (earlier.effects.steps, earlier.level.coefficients) if earlier else ((), None)
        )
        effects, found = Effects.learn(sample, groups, len(numbers), steps)
        history = history_of(sample, found.factors, found.held_out)
        level = LevelModel.learn(history, groups, len(numbers), start)
        return cls(numbers, effects, level, tuple(_doubts(sample, level.trend)))

    def fit(self, panel: Panel) -> FittedPooled:
        panel, groups = with_off_seasons(panel), _numbered(panel, self.groups)
        effects = self.effects.fit(panel, groups, len(self.groups))
        history = history_of(panel, effects.factors, effects.held_out)
        level = self.level.fit(history, groups, effects.rows if effects.of_sample else None)
        if level.guessed.any():
            guessed = panel.take(level.guessed).items
            warn("No demand was ever observed, so the forecast is a guess", guessed)
        return FittedPooled(panel, effects, level)

    def shocks_among(
        self, labels_of: Callable[[Panel], Any], horizon: int
    ) -> tuple[dict[str, int], SharedShocks] | None:
        """The factors of other groups than its own, each with its number, from the sample."""
        if self.effects.sample is None:
            return None
        sample, found = self.effects.sample
        names, groups = np.unique(labels_of(sample), return_inverse=True)
        if len(names) == 1 or np.all(names[groups] == sample.groups):
            return None
        history, trend = history_of(sample, found.factors, found.held_out), self.level.trend
        on_sale = self.level.life.in_hindsight(history)
        errors = SharedErrors.learn(history, on_sale, groups, len(names))
        ahead, whole = sample.periods + np.arange(horizon), np.array([len(self.groups)])
        doubt = trend.at(sample.calendar, ahead, whole)[1]
        shocks = SharedShocks(groups[:0], *errors.beside(doubt, trend.scatter), trend.step)
        return {name: number for number, name in enumerate(names)}, shocks


@dataclass(frozen=True, eq=False, repr=False)
class LearntLife:
    """Only as much of `Pooled` as it takes to tell whether items are on sale."""

    groups: dict[str, int]
    effects: Effects
    life: Life

    @classmethod
    def of(cls, sample: Panel) -> LearntLife:
        sample = training_items(_for_life(sample))
        numbers = _group_numbers(sample)
        effects, found = Effects.learn(sample, _numbered(sample, numbers), len(numbers))
        return cls(numbers, effects, Life.learn(history_of(sample, found.factors)))

    def prospects(self, panel: Panel) -> Prospects:
        panel = _for_life(panel)
        effects = self.effects.fit(panel, _numbered(panel, self.groups), len(self.groups))
        now = np.arange(len(panel)), np.full(len(panel), panel.periods)
        return self.life.follow(history_of(panel, effects.factors), *now).prospects


def _doubts(sample: Panel, trend: SharedTrend) -> Iterator[str]:
    if trend.step and abs(np.log(trend.step.factor)) > np.log(_NOTABLE_STEP):
        last = sample.calendar.labels([sample.periods - 1])[0]
        yield (
            f"The whole catalogue {'rose' if trend.step.factor > 1 else 'fell'} sharply in {last}. "
            f"The forecast gives that a {trend.step.chance:.0%} chance of lasting, and its ranges "
            "cover both; run it again when the next period is in"
        )
    elif sample.periods <= 12 * periods_a_month(sample.calendar) and trend.swing > _NOTABLE_SWING:
        yield (
            f"The catalogue's best period sold {trend.swing:.1f} times its worst, and a year of "
            "history or less cannot tell a season from a trend. The ranges are wide for that; "
            "export more than a year if you can"
        )


def _for_life(panel: Panel) -> Panel:
    """Covariates are dear to fit, and say little of a silence."""
    return with_off_seasons(panel)._changed(covariates={})


def _group_numbers(sample: Panel) -> dict[str, int]:
    names = [] if sample.groups is None else np.unique(sample.groups).tolist()
    return {name: number for number, name in enumerate(names)}


def _numbered(panel: Panel, numbers: dict[str, int]) -> Ints:
    """Each item's group; one that the sample did not have is the whole catalogue."""
    if panel.groups is None:
        return np.full(len(panel), len(numbers))
    return np.array([numbers.get(name, len(numbers)) for name in panel.groups.tolist()], np.int64)
