"""A policy: a model and terms at one forecast origin, which set the levels of any chunk."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.gaps import carried_forward
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.from_forecast import (
    COARSE_BINS,
    FINE_BINS,
    ForecastCycle,
    positive_lognormal,
)
from priorcast.inventory.cycles.lost_sales import BLOCK_CELLS, SimulatedLostSales
from priorcast.inventory.policy.allocation import Ladder, Steps, Threshold, grade_width
from priorcast.inventory.policy.overview import Survey, timings_of
from priorcast.inventory.policy.terms import DEFAULT_TARGET, Terms
from priorcast.randomness import Seeds

_CELLS_PER_CHUNK = 250_000
_ITEMS_PER_BLOCK = 5_000
_WARM_UP_SPANS = 4  # with 2, the fill rate of fast, steady items is up to a point too high


@dataclass(frozen=True)
class Block:
    """The items at `rows` of a chunk, which share a review period and a lead time."""

    rows: Ints
    panel: Panel
    review: int
    lead_time: int
    backorders: ForecastCycle
    system: Cycle
    """The same as `backorders`, unless sales are lost."""


@dataclass(frozen=True)
class Policy:
    model: Forecaster
    terms: Terms
    survey: Survey
    origin: int
    """The number of periods that the policy may see."""
    seed: int
    grade_width: float
    launched_only: bool
    """Whether a catalogue's target leaves out the items that have no history yet."""
    threshold: Threshold | None = None

    @property
    def horizon(self) -> int:
        """One for all chunks, since a simulated forecast may change with its horizon."""
        return max(
            lead_time + review * (1 + self._warm_up(review, lead_time))
            for review, lead_time in self.survey.timings.tolist()
        )

    @property
    def items_per_chunk(self) -> int | None:
        size = chunk_size(self.model)
        return size and max(min(size, _CELLS_PER_CHUNK // self.horizon), 1)

    def blocks(self, chunk: Panel) -> Iterator[Block]:
        past = self._past(chunk)
        forecast = predict(self.model, past, self.horizon)
        timings, back = np.unique(timings_of(self.terms, past), axis=0, return_inverse=True)
        paths_fitting = max(BLOCK_CELLS // (self.terms.draws * self.horizon), 1)
        size = paths_fitting if self.terms.lost_sales else _ITEMS_PER_BLOCK
        bins = FINE_BINS if self.terms.measure == "cycle_fill_rate" else COARSE_BINS
        for index, (review, lead_time) in enumerate(timings.tolist()):
            alike = np.flatnonzero(back.ravel() == index)
            for rows in np.split(alike, range(size, len(alike), size)):
                panel, part = past.take(rows), forecast.take(rows)
                system: Cycle
                system = backorders = ForecastCycle(part, review, lead_time, bins)
                if self._warm_up(review, lead_time):
                    seeds = panel.seeds(self.seed)
                    system = self._lost_sales(backorders, part, seeds, review, lead_time)
                yield Block(rows, panel, review, lead_time, backorders, system)

    def levels(self, block: Block) -> Floats:
        if self.threshold is not None:
            return self.ladder(block).levels(self.threshold)
        measure, target = self.terms.measure, self.terms.target.of(block.panel)
        least = 0 if measure == "service_level" else 1
        return block.system.level_for(block.system.measure(measure), target, least=least)

    def steps(self, catalogue: Catalogue) -> Steps:
        """A pass over the catalogue, for what each unit of stock would buy."""
        work = partial(_chunk_steps, self)
        parts = catalogue.map(work, items_per_chunk=self.items_per_chunk, label="Weighing stock")
        return Steps.summed(parts)

    def ladder(self, block: Block) -> Ladder:
        terms, cycle = self.terms, block.backorders
        # Units, cycles with demand, or cycles, in a period: review periods may differ.
        counted = {"fill_rate": cycle.demand, "cycle_fill_rate": cycle.demand_chance}
        weights = counted.get(terms.measure, cycle.demand > 0) / block.review
        if self.launched_only:
            weights = weights * block.panel.observed.any(axis=1)
        return Ladder(
            block.system,
            terms.measure,
            terms.target.of(block.panel)[0] if terms.target.is_number else DEFAULT_TARGET,
            shape=positive_lognormal(cycle.whole),
            weights=weights,
            prices=np.maximum(terms.prices(block.panel), self.survey.least_price),
            luck=block.panel.seeds(self.seed) / 2.0**64,
            width=self.grade_width,
        )

    def _past(self, chunk: Panel) -> Panel:
        """The history, with covariates carried on past the periods that an item is judged on.

        The horizon also serves longer lead times and the warm-up of lost sales, and in a replay
        it may outlast the data. Nobody should have to supply values for those periods.
        """
        past, columns = chunk.window(0, self.origin), np.arange(self.origin + self.horizon)
        if not past.covariates:
            return past
        needed = self.origin + timings_of(self.terms, past).sum(axis=1, keepdims=True)
        if self.origin < chunk.periods:
            needed = np.minimum(needed, chunk.periods)
        covariates = {}
        for name, given in past.covariates.items():
            values = np.full((len(past), len(columns)), np.nan)
            values[:, : given.shape[1]] = given[:, : len(columns)]
            covariates[name] = np.where(columns < needed, values, carried_forward(values))
        return replace(past, covariates=covariates)

    def _warm_up(self, review: int, lead_time: int) -> int:
        """Cycles to simulate before the scored one. With no lead time, lost sales need none."""
        simulated = self.terms.lost_sales and lead_time > 0
        return -(-_WARM_UP_SPANS * (review + lead_time) // review) * simulated

    def _lost_sales(
        self, backorders: Cycle, forecast: Distribution, seeds: Seeds, review: int, lead_time: int
    ) -> Cycle:
        # A path's later periods serve as its warm-up, since they share its uncertain level. They
        # are scaled to the coming periods' mean, so that another season cannot empty the shelf.
        warm_up, span = self._warm_up(review, lead_time), review + lead_time
        paths, means = forecast.sample(self.terms.draws, seeds), forecast.mean()[:, None, :]
        later = np.s_[..., span : span + warm_up * review]
        scale = ratio(means[..., :span].mean(axis=-1, keepdims=True), means[later])
        scaled = np.diff(np.round((paths[later] * scale).cumsum(axis=-1)), prepend=0.0)
        paths = np.concatenate([scaled, paths[..., :span]], axis=-1)
        return SimulatedLostSales(backorders, paths, review, lead_time, warm_up)


def plan(
    catalogue: Catalogue,
    model: Forecaster,
    terms: Terms,
    survey: Survey,
    origin: int,
    seed: int,
    *,
    launched_only: bool = False,
) -> tuple[Policy, Steps | None]:
    """The policy after `origin` periods and, for catalogue scope, the sums that it came from."""
    learnt = learn(model, catalogue.sample.window(0, origin))
    policy = Policy(learnt, terms, survey, origin, seed, grade_width(catalogue.size), launched_only)
    if terms.scope == "item":
        return policy, None
    steps = policy.steps(catalogue)
    target = terms.target.of(catalogue.sample)[0]
    return replace(policy, threshold=steps.threshold(target)), steps


def _chunk_steps(policy: Policy, chunk: Panel) -> Steps:
    return Steps.summed([policy.ladder(block).steps() for block in policy.blocks(chunk)])
