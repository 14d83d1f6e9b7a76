"""How much of each item to order now, given its stock and what is on its way."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.inventory.cycles.cycle import MEASURES, Cycle
from priorcast.inventory.ordering.costs import Costs, LaterCycle, lost_sale_cost
from priorcast.inventory.ordering.lots import Lots
from priorcast.inventory.ordering.projection import DelayedProjection, ProjectedCycle
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.supply import Supply

_PATH_CELLS = 500_000


class Decision:
    """The orders for a block's items.

    `levels` are those that the exact totals of the forecast ask for, which is right where unmet
    demand waits and all open orders come before this one. Other items are projected along paths.
    """

    def __init__(self, policy: Policy, block: Block) -> None:
        self._policy, self._block, terms = policy, block, policy.terms
        self._end = block.lead_time + block.length
        self.lots = Lots.of(terms, block.panel)
        self.booked = policy.booked.of(block, terms) if policy.booked else None
        exact = block.backorders
        if terms.holding_cost is None:
            self.levels, self._aims = policy.levels(block), policy.aims(block)
            if policy.threshold is not None:
                self._aims = exact.measure(terms.measure)(exact.rows, self.levels)
            return
        self._holding = terms.values("holding_cost", block.panel)
        self._shortage = stated = terms.values("shortage_cost", block.panel)
        if terms.lost_sales:
            self._shortage = lost_sale_cost(
                self._holding * block.length,
                self._shortage,
                mean=exact.demand,
                variance=exact.within.variance()[:, 0],
                spread=exact.spread,
                smallest_order=self.lots.smallest,
                lead_cycles=block.lead_time / block.review,
            )
        self._later_shortage = np.maximum(self._shortage, stated)
        self._aims = self._shortage / (self._shortage + self._holding * block.length)
        levels = exact.level_for(exact.service_level, self._aims, least=0)
        self.levels = np.minimum(levels, block.sellable)
        ends = [0.0, *policy.later_ends(block.review, -block.review)]
        self._later = [(*times, block.until(times[1])) for times in pairwise(ends)]
        """Counted from the end of the coming cycle."""

    def given(
        self, supply: Supply, measures: tuple[str, ...] = MEASURES, settled: Floats | None = None
    ) -> dict[str, Floats]:
        """Each item's `order`, the `level` it aims at, its `safety_stock`, and what it gives.

        `settled` are orders that were decided for the catalogue as a whole.
        """
        names = ("order", "level", "safety_stock", *measures)
        columns = {name: np.zeros(len(supply.on_hand)) for name in names}
        for rows, cycle, levels, position, own in self.choices(supply):
            orders = own if settled is None else settled[rows]
            safety = np.maximum(levels - cycle.lead_demand - cycle.demand, 0)
            rates = [cycle.measure(name)(cycle.rows, position + orders) for name in measures]
            for name, values in zip(names, [orders, levels, safety, *rates], strict=True):
                columns[name][rows] = values
        return columns

    def choices(self, supply: Supply) -> Iterator[tuple[Ints, Cycle, Floats, Floats, Floats]]:
        """Rows, their cycle, the levels aimed at, the levels with no order, and their orders."""
        supply = self.free(supply)
        terms, position = self._policy.terms, supply.before(self._end)
        wanted = ~terms.withdrawn(self._block.panel)
        for rows, cycle, levels, lost in self._cycles(supply):
            lots = self.lots.take(rows)
            steps = lots.step_for(levels - position[rows])
            if terms.holding_cost is not None:
                steps = self._costs(cycle, rows, supply.take(rows), lost).best_step(most=steps)
            if self.booked:  # whatever the costs say
                owed = np.minimum(self.booked.covered, -position)[rows]
                steps = np.maximum(steps, lots.step_for(owed))
            orders = lots.quantity(lots.bounded(steps, position[rows])) * wanted[rows]
            yield rows, cycle, levels, position[rows], orders

    def free(self, supply: Supply) -> Supply:
        """What is left once customers' orders are served."""
        supply = supply.expected(self._block.arrivals)
        return self.booked.left_of(supply) if self.booked else supply

    def _cycles(self, supply: Supply) -> Iterator[tuple[Ints, Cycle, Floats, Floats]]:
        """Rows, their cycle and levels, and the mean demand lost before the delivery."""
        block, terms, net = self._block, self._policy.terms, supply.before(self._end)
        supply = supply.incoming()
        position = supply.before(self._end)
        projected = position > supply.by(block.lead_time)
        if terms.lost_sales and block.lead_time.any():
            projected |= net < self.levels  # a lost sale never raises the need
        if len(rows := np.flatnonzero(~projected)):
            yield rows, block.backorders.take(rows), self.levels[rows], np.zeros(len(rows))
        kind = ProjectedCycle if block.arrivals is None else DelayedProjection
        size = max(_PATH_CELLS // (terms.draws * block.timeline.index(block.reach)), 1)
        chosen = np.flatnonzero(projected)
        for rows in (chosen[first : first + size] for first in range(0, len(chosen), size)):
            cycle = kind(block, rows, supply.take(rows), terms.lost_sales, terms.draws)
            levels = cycle.level_for(cycle.measure(terms.measure), self._aims[rows], least=0)
            # Only a late delivery can ask for more than the exact level, which has no noise.
            late = position[rows] - supply.take(rows).by(block.lead_time[rows])
            most = self.levels[rows] + late * (self.levels[rows] > 0)
            yield rows, cycle, np.minimum(levels, most), cycle.lost

    def _costs(self, cycle: Cycle, rows: Ints, supply: Supply, lost: Floats) -> Costs:
        position, end = supply.before(self._end[rows]), self._end[rows]
        later = [
            LaterCycle(
                until - since, total.take(rows), supply.before(end + until) - position + lost
            )
            for since, until, total in self._later
        ]
        costs = (each[rows] for each in (self._holding, self._shortage, self._later_shortage))
        return Costs(cycle, later, self._block.review, position, self.lots.take(rows), *costs)
