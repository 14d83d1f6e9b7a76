"""Demand for a unit of exposure: the shared trend, each item's level, and its noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.distributions.shocks import SharedShocks
from priorcast.errors import warn
from priorcast.forecasters.pooled.defaults import coefficient_prior
from priorcast.forecasters.pooled.features import Traits, Window, gather
from priorcast.forecasters.pooled.filters import SLOPED, Summary, memories, pace_of
from priorcast.forecasters.pooled.history import PreparedHistory
from priorcast.forecasters.pooled.learning import TrainingSet, correction_of_means, estimate
from priorcast.forecasters.pooled.life.model import Life
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.orders import Orders, Stepped
from priorcast.forecasters.pooled.peers import Peers
from priorcast.forecasters.pooled.predictive import Predictive, predictive, quantities
from priorcast.forecasters.pooled.scenarios import Scenarios
from priorcast.forecasters.pooled.shared_errors import SharedErrors
from priorcast.forecasters.pooled.shared_trend import SharedTrend
from priorcast.forecasters.pooled.standing_orders import StandingOrders
from priorcast.forecasters.pooled.training_set import choose_examples

EXAMPLES = 12_000
_BLOCK = 4096  # cells at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class LevelModel:
    """What the items' levels and noise have in common. Group `group_count` is the catalogue."""

    life: Life
    trend: SharedTrend
    errors: SharedErrors
    peers: Peers
    coefficients: Floats
    correction: float
    """Of every mean, from how far the past forecasts' sum was off."""
    sample: tuple[Summary, Prospects] | None = None
    """Kept because the next items to be fitted are often those that were learnt from."""

    @classmethod
    def learn(
        cls, history: PreparedHistory, groups: Ints, group_count: int, start: Floats | None = None
    ) -> LevelModel:
        """`start` is a guess at the coefficients."""
        life, trend, errors, peers, training, sample = prepare(
            history, groups, group_count, EXAMPLES
        )
        coefficients, converged = estimate(training, coefficient_prior(history.months), start)
        if not converged:
            warn(
                "The search for pooled's coefficients did not converge, so its forecasts may be "
                "less accurate than usual; compare it with other models in a backtest"
            )
        correction = correction_of_means(training, coefficients)
        return cls(life, trend, errors, peers, coefficients, correction, sample)

    def fit(
        self, history: PreparedHistory, groups: Ints, in_sample: Ints | None = None
    ) -> FittedLevel:
        """`in_sample` are the items' rows in the sample, if they have the same history there."""
        items, periods = history.demand.shape
        if self.sample and in_sample is not None:
            summary, prospects = self.sample[0].take(in_sample), self.sample[1].take(in_sample)
        else:
            index = self.trend.at(history.calendar, np.arange(periods), groups)[0]
            now = np.arange(items), np.full(items, periods)
            lives = self.life.follow(history, *now)
            summary = history.scaled(index).summarise(*now, lives.on_sale, lives.starts)
            prospects = lives.prospects
        future = history.calendar.shifted(periods)
        return FittedLevel(self, summary, prospects, StandingOrders.find(history), groups, future)

    def __reduce__(self) -> tuple[type[LevelModel], tuple[object, ...]]:
        """A worker needs no sample."""
        shared = self.life, self.trend, self.errors, self.peers
        return LevelModel, (*shared, self.coefficients, self.correction)


@dataclass(frozen=True, eq=False, repr=False)
class FittedLevel:
    """The items' filters at the end of their history, where the calendar `future` starts."""

    model: LevelModel
    summary: Summary
    prospects: Prospects
    standing: StandingOrders
    groups: Ints
    future: Calendar

    @property
    def guessed(self) -> Bools:
        """Which items have neither a history nor peers with one."""
        return np.asarray((self.summary.seen == 0) & (not self.model.peers.informed))

    def predict(
        self,
        exposure: Floats,
        effect_variance: Floats | float = 0.0,
        effect_loading: Floats | float = 0.0,
    ) -> Orders | Stepped:
        """Demand under a future exposure, items × horizon.

        The exposure's relative error has a part of each period's own, with `effect_variance`, and
        a part that is one draw for all periods, with the signed deviation `effect_loading`.
        """
        usual, step = self._orders(exposure, effect_variance, effect_loading), self.model.trend.step
        if step is None:
            return usual
        stepped = self._orders(exposure * step.factor, effect_variance, effect_loading)
        return Stepped(usual, stepped, step)

    def _orders(
        self, exposure: Floats, effect_variance: Floats | float, effect_loading: Floats | float
    ) -> Orders:
        items, horizon = exposure.shape
        index, shared_variance = self.model.trend.at(self.future, np.arange(horizon), self.groups)
        parts, persistence = np.empty((len(Scenarios._fields), 2, items, horizon)), np.empty(items)
        for rows in np.array_split(np.arange(items), items * horizon // _BLOCK + 1):
            found = self._ahead(rows, exposure[rows] * index[rows] * self.model.correction)
            parts[:, :, rows] = np.reshape(found.scenarios, (*parts.shape[:2], len(rows), horizon))
            persistence[rows] = found.persistence[::horizon]
        weight, mean, size, dispersion, variance = parts
        variance = np.maximum.accumulate(variance + shared_variance * (1 + variance), axis=-1)
        dispersion += (effect_variance + self.model.trend.scatter) * mean * (1 + variance)
        ordinary = Scenarios(weight[..., :1], mean, size, dispersion, variance)
        scenarios, persistence, standing = self.standing.added_to(ordinary, persistence, exposure)
        trend, factors = self.model.trend, np.arange(len(self.model.errors.passing))
        doubts = trend.at(self.future, np.arange(horizon), factors)[1]
        shocks = SharedShocks(self.groups, *self.model.errors.beside(doubts, trend.scatter))
        return Orders(
            scenarios, persistence, standing, effect_loading, self.prospects, None, shocks
        )

    def explain(self, exposure: Floats) -> dict[str, Floats]:
        """Columns of one value an item, given the next period's exposure."""
        exposure = np.where(exposure > 0, exposure, 1.0)
        forecast = self._orders(np.column_stack([exposure, exposure]), 0.0, 0.0)
        level, later = forecast.mean().T
        found = self._ahead(np.arange(len(exposure)), exposure[:, None])
        lengths = memories(pace_of(self.future))
        return {
            "level": level / exposure,
            "trend": ratio(later, level, 1.0) - 1,
            "on_sale": self.prospects.on_sale(np.array([0]))[:, 0],
            "memory": 1 / (1 / np.append(lengths, lengths[SLOPED]) @ found.blend),
            "dispersion": forecast.dispersion()[:, 0],
            "order_size": forecast.order_size()[:, 0],
            "own_weight": found.own_weight.round(12),
        }

    def traits(self, rows: Ints) -> Traits:
        prior = self.model.peers.prior(self.groups[rows])
        return Traits(
            self.summary.take(rows),
            prior,
            self.prospects.away[:, rows].sum(axis=0),
            pace_of(self.future),
        )

    def _ahead(self, rows: Ints, exposure: Floats) -> Predictive:
        """For each of the `rows`, each period of its exposure."""
        items, steps = np.indices(exposure.shape).reshape(2, exposure.size)
        window = Window(steps.astype(float), np.ones(len(items)), exposure.ravel())
        known = gather(self.traits(rows), items, window)
        return predictive(quantities(self.model.coefficients, known), known)


class Prepared(NamedTuple):
    """What comes straight from a sample's history, and its items as they stand at the end."""

    life: Life
    trend: SharedTrend
    errors: SharedErrors
    peers: Peers
    training: TrainingSet
    now: tuple[Summary, Prospects]


def prepare(history: PreparedHistory, groups: Ints, group_count: int, examples: int) -> Prepared:
    """All that is learnt before the coefficients, with this many examples to learn them from.

    Past forecasts are given the shared index that came true. A move of the whole catalogue is one
    event, and must not be learnt as a rule from its thousands of items.
    """
    items, periods = history.demand.shape
    life = Life.learn(history)
    on_sale = life.in_hindsight(history)
    trend = SharedTrend.learn(history, on_sale, groups, group_count)
    errors = SharedErrors.learn(history, on_sale, groups, group_count)
    scaled = history.scaled(trend.at(history.calendar, np.arange(periods), groups)[0])
    chosen = choose_examples(scaled, examples)
    rows, last = np.arange(len(chosen.items)), len(chosen.items) + np.arange(items)
    asked = np.append(chosen.items, np.arange(items)), np.append(chosen.origins, [periods] * items)
    lives = life.follow(history, *asked)
    summary = scaled.summarise(*asked, lives.on_sale, lives.starts)
    young = np.flatnonzero(chosen.ages)
    summary.put(young, scaled.summarise_last(*(x[young] for x in (*asked, chosen.ages))))
    final, prospects, window = summary.take(last), lives.prospects.take(rows), chosen.window
    peers = Peers.learn(final, groups, group_count)
    prior = peers.prior(groups, without=final).take(chosen.items)
    traits = Traits(summary.take(rows), prior, prospects.away.sum(axis=0), history.pace)
    ahead = np.arange((window.start + window.length).max(initial=1))[:, None] - window.start
    within = (ahead >= 0) & (ahead < window.length)
    presence = prospects.presence(np.ones(within.shape), within)
    weight = np.full(len(rows), chosen.worth / max(len(rows), 1))
    training = TrainingSet(gather(traits, rows, window), chosen.outcome, weight, presence)
    return Prepared(life, trend, errors, peers, training, (final, lives.prospects.take(last)))
