"""A policy: a model and terms at one forecast origin, which set the levels of any chunk."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, predict
from priorcast.forecasting.silences import SilenceJudge, chance_of_return
from priorcast.inventory.cycles import warm_up
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.delayed import simulated_steps
from priorcast.inventory.cycles.from_forecast import cycle_cuts
from priorcast.inventory.cycles.lead_times import WEIGHTS, Arrivals
from priorcast.inventory.cycles.lost_sales import BLOCK_CELLS
from priorcast.inventory.cycles.timeline import DIGITS, Timeline, paths_to_split
from priorcast.inventory.ordering.deliveries import now_in
from priorcast.inventory.policy.allocation import Ladder, Steps, Threshold
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.covariates import with_covariates_carried_on
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.terms import Terms
from priorcast.randomness import DEFAULT_SEED, Seeds, seeds_for

if TYPE_CHECKING:
    from priorcast.inventory.ordering.customer_orders import CustomerOrders

_CELLS_PER_CHUNK = 250_000
_ITEMS_PER_BLOCK = 5_000
_LEAST_PIECES = 8
"""Into which a path is cut where lead times vary, so that part periods keep their noise."""
_WAITS = (1, 2, 3, 5, 8, 12)


@dataclass(frozen=True)
class Policy:
    model: Forecaster
    terms: Terms
    overview: Overview
    origin: int
    """The number of periods that the policy may see."""
    orders: bool
    """Whether it decides one order from a known stock, and not a level to keep ordering up to."""
    seed: int = DEFAULT_SEED
    judge: SilenceJudge | None = None
    """None for a past origin, where nobody is told of silences."""
    booked: CustomerOrders | None = None
    threshold: Threshold | None = None
    """Set where one target is met over the whole catalogue."""

    @property
    def month(self) -> float:
        """Periods in a month."""
        return self.overview.month

    @property
    def items_per_chunk(self) -> int | None:
        size = chunk_size(self.model)
        return size and max(min(size, _CELLS_PER_CHUNK // self._horizon), 1)

    def waits(self, review: float) -> list[float]:
        """The times of some later reviews, up to a year on, until which an order could wait."""
        return [review * count for count in _WAITS if count <= max(12 * self.month / review, 1)]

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
            block.silences = silences.take(block.rows) if silences else None
            yield block

    def blocks_at(
        self, past: Panel, forecast: Distribution, rows: Ints, elapsed: float, now: float
    ) -> Iterator[Block]:
        """Any items, ordered at the column `now`."""
        panel = past.take(rows)
        timings, arrivals = self.terms.timings(panel), self.terms.arrivals(panel, now)
        reach = np.zeros(len(rows)) if arrivals is None else arrivals.reach
        fixed, varying = np.flatnonzero(reach == 0), np.flatnonzero(reach)
        for some, review, lead_time in alike(timings[fixed]):
            yield from self.blocks_of(past, forecast, rows[fixed[some]], elapsed, review, lead_time)
        for some, review, _ in alike(np.column_stack([timings[:, 0], reach])[varying]):
            own = arrivals and arrivals.take(varying[some])
            yield from self.blocks_of(past, forecast, rows[varying[some]], elapsed, review, 0, own)

    def forecast(self, chunk: Panel, origin: int, now: float | None = None) -> Distribution:
        past = chunk.window(0, origin)
        if past.covariates:
            # The horizon also serves longer lead times and later cycles, and a replay's may
            # outlast the data. Values are asked for only within an item's own cycle.
            needed = origin + self.terms.timings(past).sum(axis=1)
            if self.origin < chunk.periods:
                needed = np.minimum(needed, chunk.periods)
            past = with_covariates_carried_on(past, self._horizon, needed)
        return predict(self.model, past, self._horizon, now=now)

    def blocks_of(
        self,
        past: Panel,
        forecast: Distribution,
        rows: Ints,
        elapsed: float,
        review: float,
        lead_time: float,
        arrivals: Arrivals | None = None,
    ) -> Iterator[Block]:
        """Items with these times, ordered once a share of the forecast's first period is over.

        With `arrivals`, each has its own lead times, `lead_time` is not used, and they share
        only the reach.
        """
        if arrivals is None:
            reach, means = lead_time + review, np.full(len(rows), lead_time)
            cuts, cells = self._fixed_layout(forecast, elapsed, review, lead_time)
        else:
            reach, means = arrivals.reach[0], arrivals.cycles[0] @ WEIGHTS
            cuts, cells = self._delayed_layout(forecast, elapsed, review, reach)
        size = min(max(BLOCK_CELLS // cells, 1), _ITEMS_PER_BLOCK)
        for some in np.split(np.arange(len(rows)), range(size, len(rows), size)):
            part, panel = rows[some], past.take(rows[some])
            seeds = partial(_seeds_by_history, panel, self.seed)
            timeline = Timeline(forecast.take(part), elapsed, cuts, seeds)
            back = chance_of_return(forecast, part, elapsed + reach)
            times = review, means[some], reach
            own = arrivals and arrivals.take(some)
            yield Block(part, panel, self.terms, self.month, timeline, *times, back, own)

    def _fixed_layout(
        self, forecast: Distribution, elapsed: float, review: float, lead_time: float
    ) -> tuple[ArrayLike, int]:
        """Where the timeline is cut, and how many numbers an item takes in memory."""
        # A forecast that is being scored may end with the cycle.
        last = max(forecast.shape[1] - elapsed, lead_time + review) + 10.0**-DIGITS
        cuts = [cut for cut in self._cuts(review, lead_time) if cut <= last]
        draws = self.terms.draws if self._simulates(lead_time) else 1
        paths = max(draws, paths_to_split(forecast, [elapsed, *cuts]))
        return cuts, paths * max(self._horizon, len(cuts))

    def _delayed_layout(
        self, forecast: Distribution, elapsed: float, review: float, reach: float
    ) -> tuple[ArrayLike, int]:
        """The same where lead times vary."""
        cuts = np.linspace(0, reach, _LEAST_PIECES + 1 if reach < _LEAST_PIECES else 2)
        cuts = np.minimum([*cuts, *self._cuts(review, reach - review)[2:]], self._horizon - elapsed)
        cells = max(paths_to_split(forecast, 0.5), len(WEIGHTS)) * (self._horizon + len(cuts))
        if self._simulates(reach):
            cells = max(cells, self.terms.draws * math.prod(simulated_steps(review, reach)) // 4)
        return cuts, cells

    def system(self, block: Block) -> Cycle:
        """The cycle that this policy's levels are judged on."""
        lead_time = block.lead_time[0] if block.arrivals is None else block.reach
        return block.lost_sales if self._simulates(lead_time) else block.backorders

    def levels(self, block: Block, targets: Floats | None = None) -> Floats:
        """For the terms' own targets, unless others are given."""
        if self.threshold is not None:
            return self._ladder(block).levels(self.threshold)
        measure, system, targets = self.terms.measure, self.system(block), self.aims(block, targets)
        least = 0 if measure == "service_level" else 1
        levels = system.level_for(system.measure(measure), targets, least=least)
        return np.minimum(levels, block.sellable) * (targets > 0)

    def aims(self, block: Block, targets: Floats | None = None) -> Floats:
        """An item that is away may be short by as many units as its target allows when on sale.

        A fill rate is a share of whatever demand comes, however unlikely it is that any does. By
        itself it would stock a product that is almost surely gone for its full return.
        """
        targets = block.targets if targets is None else targets
        if self.terms.measure == "service_level":
            return targets
        allowed = (1 - targets) / np.maximum(block.returning, 1 - targets)
        return np.where(block.returning < 1, 1 - allowed, targets)

    def steps(self, chunk: Panel) -> Steps:
        """What each unit of the chunk's stock would buy."""
        return Steps.summed([self._ladder(block).steps() for block in self.blocks(chunk)])

    def _ladder(self, block: Block) -> Ladder:
        counted = ~block.withdrawn
        if self.judge is None:  # at a past origin, an item with no history is not on sale yet
            counted &= block.panel.observed.any(axis=1)
        return Ladder(block, self.system(block), counted, self.overview, self.seed)

    @cached_property
    def _horizon(self) -> int:
        """One for all chunks, since a simulated forecast may change with its horizon."""
        timings = self.overview.timings.tolist()
        last = max(max(self._cuts(*timing)) for timing in timings)
        for review, lead_time in timings:
            if self.overview.reach:
                last = max(last, *self._cuts(review, self.overview.reach - review))
            if self._simulates(lead_time):
                last = max(last, warm_up.end(review, lead_time))
        # An order may be placed within the first period: in a replay, or on an unfinished one.
        return math.ceil(round(last, DIGITS)) + int(self.overview.within_periods)

    def _cuts(self, review: float, lead_time: float) -> list[float]:
        later = (lead_time + review + wait for wait in self.waits(review))
        return [*cycle_cuts(review, lead_time), *later]

    def _simulates(self, lead_time: float) -> bool:
        """With no lead time, a level does the same whether sales are lost or not."""
        return self.terms.lost_sales and lead_time > 0 and not self.orders


def alike(timings: Floats) -> Iterator[tuple[Ints, float, float]]:
    """The rows that share each review period and lead time."""
    distinct, back = np.unique(timings, axis=0, return_inverse=True)
    for index, (review, lead_time) in enumerate(distinct.tolist()):
        yield np.flatnonzero(back.ravel() == index), review, lead_time


def _seeds_by_history(panel: Panel, seed: int, rows: Ints) -> Seeds:
    """So that renaming an item does not change its order, and twins get the same one."""
    histories = np.nan_to_num(panel.demand[rows], nan=-1.0)
    return seeds_for((history.tobytes().hex() for history in histories), seed)
