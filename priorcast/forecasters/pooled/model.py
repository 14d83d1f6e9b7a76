"""The whole of `pooled`, in the order and the words of docs/methods/pooled.md.

    expected demand = exposure × effects × chance of being on sale × shared trend × level

1. The history   Stock-outs are filled in, and outliers capped            history.py
2. Effects       Seasons, holidays and covariates scale the exposure      effects/
3. Life          Whether the item is on sale, and where its level starts  life/
4. Shared trend  An index of the catalogue, and of each group             shared_trend.py
5. Level         A blend of seven filters updates the peers' prior        filters.py, peers.py
6. Noise         Orders of random size, in a calm or a volatile scenario  predictive.py, demand/
7. Coefficients  Those of 5 and 6 are learnt from replayed forecasts      learning.py

`LearntPooled.of` learns what the items share, `LearntPooled.fit` takes each item through its own
history, and `FittedPooled.predict` looks ahead. The priors are in priors.py.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from priorcast.arrays import Floats, Ints, slices
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.shocks import SharedShocks
from priorcast.errors import warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.pooled import explanation
from priorcast.forecasters.pooled.demand.orders import Orders, Stepped
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.demand.standing_orders import StandingOrders
from priorcast.forecasters.pooled.effects.pipeline import Effects, FittedEffects
from priorcast.forecasters.pooled.features import Estimates, Window, gather
from priorcast.forecasters.pooled.filters import Summary, pace_of
from priorcast.forecasters.pooled.history import history_of
from priorcast.forecasters.pooled.learning import CoefficientPrior, correction_of_means, estimate
from priorcast.forecasters.pooled.life.blanks import with_off_seasons
from priorcast.forecasters.pooled.life.model import Life
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.peers import Groups, Peers
from priorcast.forecasters.pooled.predictive import Predictive, predictive, quantities
from priorcast.forecasters.pooled.shared_errors import SharedErrors
from priorcast.forecasters.pooled.shared_trend import SharedTrend
from priorcast.forecasters.pooled.training_set import (
    EXAMPLES,
    TrainingSet,
    choose_examples,
    training_items,
)

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 8192  # cells at a time, so that the intermediate arrays stay in the cache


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
    """`Pooled` with what the items share fixed, so that they no longer depend on each other."""

    weighs_exposure: ClassVar[bool] = True

    groups: Groups
    effects: Effects
    life: Life
    trend: SharedTrend
    errors: SharedErrors  # how the items' errors go together, for sums of them
    peers: Peers
    doubts: tuple[str, ...]  # what the user should be told cannot be known from this history
    coefficients: Floats
    correction: float  # of every mean, from how far the sum of the replayed forecasts was off
    today: tuple[Summary, Prospects] | None  # of the sample, which is often fitted next

    @classmethod
    def of(cls, sample: Panel, start: Floats | None = None) -> LearntPooled:
        """`start` is a guess at the coefficients, which saves time."""
        model, training, prior = cls.before_coefficients(sample, EXAMPLES)
        # 7. Coefficients
        coefficients, converged = estimate(training, prior, start)
        if not converged:
            warn(
                "The search for pooled's coefficients did not converge, so its forecasts may be "
                "less accurate than usual; compare it with other models in a backtest"
            )
        correction = correction_of_means(training, coefficients)
        return replace(model, coefficients=coefficients, correction=correction)

    @classmethod
    def before_coefficients(
        cls, sample: Panel, example_count: int
    ) -> tuple[LearntPooled, TrainingSet, CoefficientPrior]:
        """The model with its coefficients at their prior, and the forecasts to learn them from."""
        # 1 and 2. The history, and its effects. `numbers` are those of the items' groups.
        sample = training_items(with_off_seasons(sample))
        groups = Groups.of(sample)
        numbers = groups.numbers(sample)
        effects, fitted = Effects.learn(sample, numbers, len(groups))
        history = history_of(sample, fitted.factors, fitted.held_out)

        # 3. Life, today and at the origin of each replayed forecast
        life, examples = Life.learn(history), choose_examples(history, example_count)
        lives = life.follow(history, examples.items, examples.origins)
        # `lives` has a row for each item now, and then one for each example.
        now, then = np.arange(len(sample)), len(sample) + np.arange(len(examples.items))

        # 4. Shared trend. Replayed forecasts are given the index that came true, since a move of
        # the whole catalogue is one event, and must not be learnt from its thousands of items.
        trend = SharedTrend.learn(history, lives.since_start, numbers, len(groups))
        errors = SharedErrors.learn(history, lives.since_start, numbers, len(groups))
        history = history.scaled(trend.of_past(history, numbers))

        # 5 and 6. What the filters and the peers say of the level and the noise
        summary = history.summarise(lives.starts, lives.on_sale)
        today = summary.take(now), lives.prospects.take(now)
        peers = Peers.learn(today[0], numbers, len(groups))
        training = examples.replayed(
            history,
            summary.take(then),
            peers.prior(numbers, without=today[0]).take(examples.items),
            lives.prospects.take(then),
        )
        prior = CoefficientPrior.given(history.months)
        doubts = tuple(explanation.doubts(sample, trend))
        model = cls(groups, effects, life, trend, errors, peers, doubts, prior.centre, 1.0, today)
        return model, training, prior

    def fit(self, panel: Panel) -> FittedPooled:
        # 1 and 2. The history, and its effects
        panel, numbers = with_off_seasons(panel), self.groups.numbers(panel)
        effects = self.effects.fit(panel, numbers, len(self.groups))
        history = history_of(panel, effects.factors, effects.held_out)
        if self.today and effects.of_sample:
            summary, prospects = self.today[0].take(effects.rows), self.today[1].take(effects.rows)
        else:
            # 3, 4 and 5. Life, shared trend and filters
            lives = self.life.follow(history)
            scaled = history.scaled(self.trend.of_past(history, numbers))
            summary, prospects = scaled.summarise(lives.starts, lives.on_sale), lives.prospects
        if not self.peers.informed and (guessed := summary.seen == 0).any():
            warn(
                "No demand was ever observed, so the forecast is a guess", panel.take(guessed).items
            )
        standing = StandingOrders.find(history)
        return FittedPooled(self, panel, numbers, effects, prospects, summary, standing)

    def shocks_among(
        self, labels_of: Callable[[Panel], Any], horizon: int
    ) -> tuple[dict[str, int], SharedShocks] | None:
        """The factors of other groups than its own, each with its number, from the sample."""
        if self.effects.sample is None:
            return None
        sample, found = self.effects.sample
        names, numbers = np.unique(labels_of(sample), return_inverse=True)
        if len(names) == 1 or np.all(names[numbers] == sample.groups):
            return None
        history, trend = history_of(sample, found.factors, found.held_out), self.trend
        on_sale = self.life.follow(history).since_start
        errors = SharedErrors.learn(history, on_sale, numbers, len(names))
        ahead, catalogue = sample.periods + np.arange(horizon), np.array([len(self.groups)])
        variances = errors.beside(trend.at(sample.calendar, ahead, catalogue)[1], trend.scatter)
        shocks = SharedShocks(numbers[:0], *variances, trend.step)
        return {name: number for number, name in enumerate(names)}, shocks

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"today": None}  # a worker has no use for the sample


@dataclass(frozen=True, eq=False, repr=False)
class FittedPooled:
    """The items as they stand at the end of their history."""

    model: LearntPooled
    panel: Panel
    groups: Ints
    effects: FittedEffects
    prospects: Prospects
    summary: Summary
    standing: StandingOrders

    def predict(self, horizon: int) -> Distribution:
        horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
        # 2. Effects
        factors, variance, loading = self.effects.ahead(horizon)
        exposure = prod(factors.values(), start=self.panel.future_exposure(horizon))
        usual, step = self._demand(exposure, variance, loading), self.model.trend.step
        if step is None:
            return usual
        return Stepped(usual, self._demand(exposure * step.factor, variance, loading), step)

    def _demand(
        self, exposure: Floats, effect_variance: Floats | float = 0.0, loading: Floats | float = 0.0
    ) -> Orders:
        """Demand under a future exposure, items × horizon.

        The exposure's relative error has a part of each period's own, with `effect_variance`, and
        a part that is one draw for all periods, with the signed deviation `loading`.
        """
        # 4. Shared trend, by group
        model, (items, horizon) = self.model, exposure.shape
        ahead, trend = self.panel.periods + np.arange(horizon), model.trend
        index, trend_variance = trend.at(
            self.panel.calendar, ahead, np.arange(len(model.groups) + 1)
        )
        shocks = SharedShocks(self.groups, *model.errors.beside(trend_variance, trend.scatter))

        # 5 and 6. Level and noise
        scaled = exposure * index[self.groups] * model.correction
        parts, persistence = np.empty((len(Scenarios._fields), 2, items, horizon)), np.empty(items)
        for rows in slices(items, _BLOCK // horizon + 1):
            found = self._level_and_noise(np.arange(items)[rows], scaled[rows])
            parts[:, :, rows] = np.reshape(found.scenarios, (*parts.shape[:2], -1, horizon))
            persistence[rows] = found.persistence[::horizon]

        # The trend's variance v joins the level's c, as 1 + c ← (1 + c)(1 + v). A random walk's
        # cannot fall. Errors of one period alone join the dispersion d.
        weight, mean, size, dispersion, variance = parts
        variance = variance + trend_variance[self.groups] * (1 + variance)
        variance = np.maximum.accumulate(variance, axis=-1)
        dispersion = dispersion + (effect_variance + trend.scatter) * mean * (1 + variance)
        ordinary = Scenarios(weight[..., :1], mean, size, dispersion, variance)
        scenarios, persistence, standing = self.standing.added_to(ordinary, persistence, exposure)

        # 3. Life: there is no demand while an item is away.
        return Orders(scenarios, persistence, standing, loading, self.prospects, shocks=shocks)

    def _level_and_noise(self, rows: Ints, exposure: Floats) -> Predictive:
        """For each of the `rows`, each period of its exposure."""
        prior, pace = self.model.peers.prior(self.groups[rows]), pace_of(self.panel.calendar)
        items, steps = np.indices(exposure.shape).reshape(2, exposure.size)
        window = Window(steps.astype(float), np.ones(len(items)), exposure.ravel())
        known = gather(Estimates(self.summary.take(rows), prior, pace), items, window)
        return predictive(quantities(self.model.coefficients, known), known)

    def components(self, horizon: int) -> dict[str, Floats]:
        """Items × horizon: a level in units, and the factors that make the mean forecast of it."""
        return self._explanation.components(self.predict(horizon).mean())

    def explain(self) -> pd.DataFrame:
        """One row an item, as of the next period; docs/guides/forecasts.md has the columns."""
        return self._explanation.table()

    @property
    def indices(self) -> Floats:
        """Each item's seasonal indices, items × season length, averaging 1."""
        return self._explanation.indices

    @cached_property
    def _explanation(self) -> explanation.Explanation:
        exposure = self.panel.future_exposure(1)
        exposure = np.where(exposure > 0, exposure, 1.0)
        found = self._level_and_noise(np.arange(len(exposure)), exposure)
        demand = self._demand(np.hstack([exposure, exposure]))
        return explanation.Explanation(self.panel, self.effects, exposure[:, 0], demand, found)
