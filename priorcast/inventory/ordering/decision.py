"""How much of each item to order now, given its stock and what is on its way."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from priorcast.arrays import Floats, Ints, slices
from priorcast.inventory.cycles.cycle import MEASURES, Cycle, SomeCases
from priorcast.inventory.ordering.costs import Costs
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
        self._block, terms = block, block.terms
        self.lots = Lots.of(terms, block.panel)
        self.booked = policy.booked.of(block, terms) if policy.booked else None
        exact, self._costs = block.backorders, None
        if terms.holding_cost is not None:
            self._costs = Costs(block, self.lots, policy.waits(block.review))
            self._aims = self._costs.aims
            levels = exact.level_for(exact.service_level, self._aims, least=0)
            self.levels = np.minimum(levels, block.sellable)
        else:
            self.levels, self._aims = policy.levels(block), policy.aims(block)
            if policy.threshold is not None:
                self._aims = exact.measure(terms.measure)(exact.rows, self.levels)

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
        position, wanted = supply.before(self._block.end), ~self._block.withdrawn
        for rows, cycle, levels, lost in self._cycles(supply):
            lots = self.lots.take(rows)
            steps = lots.step_for(levels - position[rows])
            if self._costs:
                steps = self._costs.best_step(cycle, rows, supply.take(rows), lost, most=steps)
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
        block, terms = self._block, self._block.terms
        net, supply = supply.before(block.end), supply.incoming()
        position = supply.before(block.end)
        projected = position > supply.by(block.lead_time)
        if terms.lost_sales and block.lead_time.any():
            projected |= net < self.levels  # a lost sale never raises the need
        if len(rows := np.flatnonzero(~projected)):
            yield rows, SomeCases(block.backorders, rows), self.levels[rows], np.zeros(len(rows))
        kind = ProjectedCycle if block.arrivals is None else DelayedProjection
        size = max(_PATH_CELLS // (terms.draws * block.timeline.index(block.reach)), 1)
        chosen = np.flatnonzero(projected)
        for part in slices(len(chosen), size):
            rows = chosen[part]
            cycle = kind(block, rows, supply.take(rows), terms.lost_sales, terms.draws)
            levels = cycle.level_for(cycle.measure(terms.measure), self._aims[rows], least=0)
            # Only a late delivery can ask for more than the exact level, which has no noise.
            late = position[rows] - supply.take(rows).by(block.lead_time[rows])
            most = self.levels[rows] + late * (self.levels[rows] > 0)
            yield rows, cycle, np.minimum(levels, most), cycle.lost
