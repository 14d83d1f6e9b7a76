"""A policy: a model and terms at one forecast origin, which set the levels of any chunk."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, Ints, ratio, slices
from priorcast.data.calendar import periods_a_month
from priorcast.data.gaps import carried_forward
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.job import warn_of_doubts
from priorcast.forecasting.silences import SilenceJudge, chance_of_return
from priorcast.inventory.cycles import warm_up
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.delayed import DelayedCycle, DelayedLostSales, simulated_steps
from priorcast.inventory.cycles.from_forecast import (
    COARSE_BINS,
    FINE_BINS,
    ForecastCycle,
    cycle_cuts,
    positive_lognormal,
)
from priorcast.inventory.cycles.lead_times import WEIGHTS, Arrivals
from priorcast.inventory.cycles.lost_sales import BLOCK_CELLS
from priorcast.inventory.cycles.search import smallest_level
from priorcast.inventory.cycles.timeline import DIGITS, Timeline, paths_to_split
from priorcast.inventory.ordering.deliveries import now_in
from priorcast.inventory.policy.allocation import (
    Ladder,
    Steps,
    Threshold,
    grade_width,
    service_weights,
)
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.supply import ExpectedDemand
from priorcast.inventory.policy.terms import DEFAULT_TARGET, Terms
from priorcast.randomness import DEFAULT_SEED, Seeds, seeds_for

if TYPE_CHECKING:
    from priorcast.inventory.ordering.customer_orders import CustomerOrders

_CELLS_PER_CHUNK = 250_000
_ITEMS_PER_BLOCK = 5_000
_MONTHS_TO_SELL, _LEAST_CHANCE = 60, 1 / 3
"""By default, a unit is stocked only if it has this chance of selling within so many months."""
_RECENT = 7
_LEAST_PIECES = 8
"""Into which a path is cut where lead times vary, so that part periods keep their noise."""
_LATER_CYCLES = (2, 3, 4, 6, 9, 13)


@dataclass(frozen=True)
class Policy:
    model: Forecaster
    terms: Terms
    overview: Overview
    origin: int
    """The number of periods that the policy may see."""
    seed: int
    month: float
    """Periods in a month."""
    grade_width: float
    orders: bool
    """Whether it decides one order from a known stock, and not a level to keep ordering up to."""
    launched_only: bool
    """Whether a catalogue's target leaves out the items that have no history yet."""
    judge: SilenceJudge | None
    """None for a past origin, where nobody is told of silences."""
    threshold: Threshold | None = None
    booked: CustomerOrders | None = None

    @property
    def items_per_chunk(self) -> int | None:
        size = chunk_size(self.model)
        return size and max(min(size, _CELLS_PER_CHUNK // self._horizon), 1)

    def later_ends(self, review: float, lead_time: float) -> list[float]:
        """The ends of some later cycles, up to a year on, in which an order's leftover may sell."""
        reach = max(12 * self.month / review, 1)
        return [lead_time + review * cycle for cycle in _LATER_CYCLES if cycle - 1 <= reach]

    def blocks(self, chunk: Panel) -> Iterator[Block]:
        """The chunk's items, ordered at the moment at which their history ends."""
        past = chunk.window(0, self.origin)
        # A forecast covers whole periods, so it starts at the period's edge nearer to that moment.
        early = past.last_share < 0.5 and past.periods > 1
        forecast = self.forecast(chunk, self.origin - early, past.periods - 1 + past.last_share)
        silences = self.judge.judge(past, forecast) if self.judge else None
        elapsed = past.last_share * early
        if self.booked:
            forecast = self.booked.unbooked(forecast, past, elapsed)
        for block in self.blocks_at(past, forecast, np.arange(len(past)), elapsed, now_in(past)):
            yield replace(block, silences=silences.take(block.rows) if silences else None)

    def blocks_at(
        self, past: Panel, forecast: Distribution, rows: Ints, elapsed: float, now: float
    ) -> Iterator[Block]:
        """Any items, ordered at the column `now`."""
        panel = past.take(rows)
        timings, arrivals = self.terms.timings(panel), self.terms.arrivals(panel, now)
        reach = np.zeros(len(rows)) if arrivals is None else arrivals.reach
        fixed, varying = np.flatnonzero(reach == 0), np.flatnonzero(reach)
        for some, review, lead_time in alike(timings[fixed]):
            yield from self.blocks_of(past, forecast, rows[fixed[some]], review, lead_time, elapsed)
        if arrivals is not None:
            for some, *_ in alike(np.column_stack([timings[:, 0], reach])[varying]):
                own = arrivals.take(varying[some])
                yield from self._delayed_blocks(past, forecast, rows[varying[some]], own, elapsed)

    def forecast(self, chunk: Panel, origin: int, now: float | None = None) -> Distribution:
        return predict(self.model, self._past(chunk, origin), self._horizon, now=now)

    def blocks_of(
        self,
        past: Panel,
        forecast: Distribution,
        rows: Ints,
        review: float,
        lead_time: float,
        elapsed: float,
    ) -> Iterator[Block]:
        """Items with these times, ordered once a share of the forecast's first period is over."""
        # A forecast that is being scored may end with the cycle.
        reach = max(forecast.shape[1] - elapsed, lead_time + review) + 10.0**-DIGITS
        cuts = [cut for cut in self._cuts(review, lead_time) if cut <= reach]
        draws, simulated = self.terms.draws, self._simulates(lead_time)
        paths = max(draws * simulated, paths_to_split(forecast, [elapsed, *cuts]), 1)
        size = min(max(BLOCK_CELLS // (paths * max(self._horizon, len(cuts))), 1), _ITEMS_PER_BLOCK)
        for part in np.split(rows, range(size, len(rows), size)):
            panel = past.take(part)
            seeds = partial(_seeds_by_history, panel, self.seed)
            own = forecast.take(part)
            timeline = Timeline(own, elapsed, cuts, seeds)
            system: Cycle
            system = backorders = ForecastCycle(timeline, review, lead_time, self._bins)
            if simulated:
                steps = Timeline(own, elapsed, warm_up.cuts(review, lead_time), seeds)
                system = warm_up.lost_sales(backorders, steps, review, lead_time, draws)
            means = np.full(len(part), lead_time)
            back = chance_of_return(forecast, part, elapsed + lead_time + review)
            most = self._sellable(panel, timeline, review, means, lead_time + review, back)
            yield Block(part, panel, review, means, timeline, backorders, system, most, back)

    def _delayed_blocks(
        self, past: Panel, forecast: Distribution, rows: Ints, arrivals: Arrivals, elapsed: float
    ) -> Iterator[Block]:
        """Items that share a review period and a reach, each with its own lead times."""
        review, reach, draws = arrivals.review[0], arrivals.reach[0], self.terms.draws
        cuts = np.linspace(0, reach, _LEAST_PIECES + 1 if reach < _LEAST_PIECES else 2)
        cuts = np.minimum([*cuts, *self._cuts(review, reach - review)[2:]], self._horizon - elapsed)
        cells = max(paths_to_split(forecast, 0.5), len(WEIGHTS)) * (self._horizon + len(cuts))
        if simulated := self._simulates(reach):
            cells = max(cells, draws * math.prod(simulated_steps(review, reach)) // 4)
        for some in slices(len(rows), min(max(BLOCK_CELLS // cells, 1), _ITEMS_PER_BLOCK)):
            part, own = rows[some], arrivals.take(np.arange(len(rows))[some])
            panel = past.take(part)
            seeds = partial(_seeds_by_history, panel, self.seed)
            timeline = Timeline(forecast.take(part), elapsed, cuts, seeds)
            system: Cycle
            system = backorders = DelayedCycle(timeline, own, self._bins)
            if simulated:
                steady = timeline.scaled_total(reach, np.full(len(part), 2.0))
                system = DelayedLostSales(backorders, steady, own, draws, seeds(backorders.rows))
            means = own.cycles[0] @ WEIGHTS
            back = chance_of_return(forecast, part, elapsed + reach)
            most = self._sellable(panel, timeline, review, means, reach, back)
            yield Block(
                part, panel, review, means, timeline, backorders, system, most, back, arrivals=own
            )

    def levels(self, block: Block, targets: Floats | None = None) -> Floats:
        """For the terms' own targets, unless others are given."""
        if self.threshold is not None:
            return self.ladder(block).levels(self.threshold)
        measure, system = self.terms.measure, block.system
        targets = self.aims(block, targets)
        least = 0 if measure == "service_level" else 1
        levels = system.level_for(system.measure(measure), targets, least=least)
        return np.minimum(levels, block.sellable) * (targets > 0)

    def aims(self, block: Block, targets: Floats | None = None) -> Floats:
        """An item that is away may be short by as many units as its target allows when on sale.

        A fill rate is a share of whatever demand comes, however unlikely it is that any does. By
        itself it would stock a product that is almost surely gone for its full return.
        """
        targets = self.terms.targets(block.panel) if targets is None else targets
        if self.terms.measure == "service_level":
            return targets
        allowed = (1 - targets) / np.maximum(block.returning, 1 - targets)
        return np.where(block.returning < 1, 1 - allowed, targets)

    def _sellable(
        self,
        panel: Panel,
        timeline: Timeline,
        review: float,
        lead_time: Floats,
        end: float,
        returning: Floats,
    ) -> Floats:
        """The units with a fair chance of selling in time if on sale; none of a withdrawn item.

        Without this, a launch would be stocked as the best seller that it might turn out to be.
        Costs already weigh the wait, so with them there is no such time unless one is given.
        """
        usual = _MONTHS_TO_SELL * self.month if self.terms.holding_cost is None else np.inf
        times = np.nan_to_num(self.terms.values("sell_within", panel, np.nan), nan=usual)
        limited, expected = np.isfinite(times), ExpectedDemand(timeline.times, timeline.expected)
        most = np.full(len(panel), np.inf)
        if limited.any():
            # The coming cycle gives the doubt about the level, and later periods only their means.
            until = lead_time + np.maximum(np.where(limited, times, 0.0), review)
            factors = ratio(expected.until(until), expected.until(end), 1.0)
            demand = timeline.scaled_total(end, factors)
            most[limited] = _upper_quantile(demand, _LEAST_CHANCE * returning)[limited]
        return np.where(self.terms.withdrawn(panel), 0.0, most)

    def balanced(self, catalogue: Catalogue) -> tuple[Policy, Steps | None]:
        """For catalogue scope, the policy that meets the target over all, and its sums."""
        if self.terms.scope == "item":
            return self, None
        steps = self.steps(catalogue)
        target = self.terms.target.of(catalogue.sample)[0]
        return replace(self, threshold=steps.threshold(target)), steps

    def steps(self, catalogue: Catalogue) -> Steps:
        """A pass over the catalogue, for what each unit of stock would buy."""
        work = partial(_chunk_steps, self)
        parts = catalogue.map(work, items_per_chunk=self.items_per_chunk, label="Weighing stock")
        return Steps.summed(parts)

    def ladder(self, block: Block) -> Ladder:
        terms, cycle = self.terms, block.backorders
        weights = service_weights(cycle, terms.measure, block.review)
        weights = weights * ~terms.withdrawn(block.panel)
        if self.launched_only:
            weights = weights * block.panel.observed.any(axis=1)
        return Ladder(
            block.system,
            terms.measure,
            terms.target.of(block.panel)[0] if terms.target.is_number else DEFAULT_TARGET,
            shape=positive_lognormal(cycle.whole),
            weights=weights,
            most=block.sellable,
            prices=np.maximum(terms.prices(block.panel), self.overview.least_price),
            luck=block.panel.seeds(self.seed) / 2.0**64,
            width=self.grade_width,
        )

    @property
    def _bins(self) -> Floats:
        return FINE_BINS if self.terms.measure == "cycle_fill_rate" else COARSE_BINS

    @cached_property
    def _horizon(self) -> int:
        """One for all chunks, since a simulated forecast may change with its horizon."""
        timings = self.overview.timings.tolist()
        last = max(max(self._cuts(*timing)) for timing in timings)
        for review, lead_time in timings:
            if self.overview.reach:
                last = max(last, *self._cuts(review, self.overview.reach - review))
            if self._simulates(lead_time):
                last = max(last, *warm_up.cuts(review, lead_time))
        # An order may be placed within the first period: in a replay, or on an unfinished one.
        return math.ceil(round(last, DIGITS)) + int(self.overview.within_periods)

    def _cuts(self, review: float, lead_time: float) -> list[float]:
        return cycle_cuts(review, lead_time) + self.later_ends(review, lead_time)

    def _simulates(self, lead_time: float) -> bool:
        """With no lead time, a level does the same whether sales are lost or not."""
        return self.terms.lost_sales and lead_time > 0 and not self.orders

    def _past(self, chunk: Panel, origin: int) -> Panel:
        """The history, with covariates carried on past the periods that an item is judged on.

        The horizon also serves longer lead times and later cycles, and in a replay it may outlast
        the data. Nobody should have to supply values for those periods.
        """
        past, columns = chunk.window(0, origin), np.arange(origin + self._horizon)
        if not past.covariates:
            return past
        needed = origin + self.terms.timings(past).sum(axis=1, keepdims=True)
        if self.origin < chunk.periods:
            needed = np.minimum(needed, chunk.periods)
        covariates = {}
        for name, given in past.covariates.items():
            values = np.full((len(past), len(columns)), np.nan)
            values[:, : given.shape[1]] = given[:, : len(columns)]
            carried = carried_forward(values)
            # A promotion in the last planned period is not taken to last for ever.
            known = (~np.isnan(values) * columns).max(axis=1, keepdims=True)
            recent = np.take_along_axis(carried, np.maximum(known - np.arange(_RECENT), 0), axis=1)
            usual = np.sort(np.where(np.isnan(recent), recent[:, :1], recent))[:, [_RECENT // 2]]
            later = np.where(columns > known, usual, carried)
            covariates[name] = np.where(columns < needed, values, later)
        return replace(past, covariates=covariates)


def plan(
    catalogue: Catalogue,
    model: Forecaster,
    terms: Terms,
    overview: Overview,
    seed: int | None,
    *,
    orders: bool,
    origin: int | None = None,
    booked: CustomerOrders | None = None,
) -> tuple[Policy, Steps | None]:
    """The policy now, or after `origin` periods. For catalogue scope, also the sums behind it."""
    sample = catalogue.sample if origin is None else catalogue.sample.window(0, origin)
    learnt = learn(model, sample)
    if origin is None:
        warn_of_doubts(learnt)
    policy = Policy(
        learnt,
        terms,
        overview,
        sample.periods,
        seed or DEFAULT_SEED,
        periods_a_month(sample.calendar),
        grade_width(catalogue.size),
        orders=orders,
        launched_only=origin is not None,
        judge=SilenceJudge.beside(learnt, sample) if origin is None else None,
        booked=booked,
    )
    return policy.balanced(catalogue)


def alike(timings: Floats) -> Iterator[tuple[Ints, float, float]]:
    """The rows that share each review period and lead time."""
    distinct, back = np.unique(timings, axis=0, return_inverse=True)
    for index, (review, lead_time) in enumerate(distinct.tolist()):
        yield np.flatnonzero(back.ravel() == index), review, lead_time


def _upper_quantile(total: Distribution, chances: Floats) -> Floats:
    """The units that each item's total passes with no more than its chance."""

    def cdf(rows: Ints, units: Floats) -> Floats:
        return total.take(rows).cdf(units[:, None])[:, 0]

    mean, rows = total.mean()[:, 0], np.arange(len(chances))
    return smallest_level(cdf, rows, 1 - chances, guess=mean, stride=mean / 4, least=0)


def _seeds_by_history(panel: Panel, seed: int, rows: Ints) -> Seeds:
    """So that renaming an item does not change its order, and twins get the same one."""
    histories = np.nan_to_num(panel.demand[rows], nan=-1.0)
    return seeds_for((history.tobytes().hex() for history in histories), seed)


def _chunk_steps(policy: Policy, chunk: Panel) -> Steps:
    return Steps.summed([policy.ladder(block).steps() for block in policy.blocks(chunk)])
