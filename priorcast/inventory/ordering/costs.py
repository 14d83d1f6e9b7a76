"""The order with the least expected cost.

Stock is sold first in, first out, so what becomes of an order does not depend on later ones. Each
further pack is bought only if that beats waiting: until the next review, or until any later one.
Waiting n cycles saves the pack's holding cost over them, and loses the sales it would have made.
So a leftover that will sit for a year is charged for the year.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import Distribution, nbinom
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.search import smallest_level
from priorcast.inventory.ordering.lots import Lots

# Fitted to dynamic programs of Poisson and negative binomial demand, and to no real data.
_CARRY_OVER, _HALF_AT_CYCLES, _PACK_SHARE = 0.73, 1.2, 0.16
_SAFETY_WEIGHT, _CYCLE_STOCK_WEIGHT = 0.8, 0.95
_LEAST_SHARE, _MARGIN = 0.3, 1.03


@dataclass(frozen=True)
class LaterCycle:
    """The demand from now to a later cycle's end. `extra` is what adds to the level by then."""

    length: float
    """Periods since the end of the cycle before it in the list."""
    demand: Distribution
    extra: Floats


@dataclass(frozen=True)
class Costs:
    """`position` is the level with no order. `holding` is for a period, and `shortage` a unit."""

    cycle: Cycle
    later: Sequence[LaterCycle]
    review: float
    position: Floats
    lots: Lots
    holding: Floats
    shortage: Floats
    later_shortage: Floats
    """The cost of a shortage if the order waits for more than one review."""

    def best_step(self, most: Floats) -> Floats:
        """The first step of the lots, up to `most`, after which one more does not pay."""
        steps, stride = most.copy(), self.cycle.spread / self.lots.pack / 8
        # Later cycles are dear to ask about, so the coming one lowers the order first.
        for loss in (self._loss_now, self._loss_at_worst):
            rows = np.flatnonzero(steps > 0)
            rows = rows[loss(rows, steps[rows] - 1) >= 0]
            steps[rows] = smallest_level(
                loss, rows, np.zeros(len(rows)), guess=steps[rows] - 2, stride=stride[rows], least=0
            )
        return steps

    def _next_pack(self, rows: Ints, step: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The levels without and with it; a unit's chance to sell, and its periods on hand."""
        lots, cycle = self.lots.take(rows), self.cycle
        low, high = (self.position[rows] + lots.quantity(step + more) for more in (0, 1))
        without, with_it = (
            np.array([cycle.loss("whole", rows, level), cycle.mean_on_hand(rows, level)])
            for level in (low, high)
        )
        unmet, left = (with_it - without) / (high - low)
        return low, high, -unmet, self.review * left

    def _loss(self, rows: Ints, sold: Floats, held: Floats, cost: Floats) -> Floats:
        """What a unit costs less what it saves, on a scale of about 1."""
        holding, shortage = self.holding[rows], cost[rows]
        return (holding * held - shortage * sold) / (holding * self.review + shortage)

    def _loss_now(self, rows: Ints, step: Floats) -> Floats:
        return self._loss(rows, *self._next_pack(rows, step)[2:], self.shortage)

    def _loss_at_worst(self, rows: Ints, step: Floats) -> Floats:
        low, high, sold, held = self._next_pack(rows, step)
        worst = self._loss(rows, sold, held, self.shortage)
        for later in self.later:
            levels = np.column_stack([low, high]) + later.extra[rows, None]
            unmet = later.demand.take(rows).shortfall(levels[:, None, :])[:, 0]
            before, sold = sold, np.maximum(sold, (unmet[:, 0] - unmet[:, 1]) / (high - low))
            # Stock is counted at each period's end, and falls evenly between the two cycles' ends.
            earlier_ends = max(later.length - min(self.review, 1), 0) / 2
            held = held + later.length * (1 - sold) + earlier_ends * (sold - before)
            worst = np.maximum(worst, self._loss(rows, sold, held, self.later_shortage))
        return worst


def lost_sale_cost(
    holding: Floats,
    shortage: Floats,
    *,
    mean: Floats,
    variance: Floats,
    spread: Floats,
    smallest_order: Floats,
    lead_cycles: Floats | float,
) -> Floats:
    """The cost of a lost sale, with what it does to later cycles.

    `holding`, `mean` and `variance` are for one cycle, and `spread` is that of the demand up to its
    end. Two things set it apart from `shortage`. The next order is placed before this cycle's
    demand is seen, and is cut by the expected leftover, so part of a shortage saved now returns
    then. And while sales are lost, the stock of a large order is not worn down, and costs longer.
    """
    dispersion = np.maximum(ratio(variance, mean), 1.0)
    next_order = np.maximum(smallest_order, mean + _PACK_SHARE * smallest_order)
    sells_out = 1 - nbinom.cdf(next_order - 1, mean, dispersion - 1)
    unseen = _CARRY_OVER * lead_cycles / (lead_cycles + _HALF_AT_CYCLES)
    cycle_stock = holding * np.maximum(smallest_order + dispersion - mean, 0) / 2
    usual_cost = np.hypot(
        _SAFETY_WEIGHT * _newsvendor_cost(holding, shortage, spread),
        _CYCLE_STOCK_WEIGHT * cycle_stock,
    )
    after_delivery = np.maximum(holding * (smallest_order - mean) - usual_cost, 0)
    worth_stocking = cycle_stock < shortage * mean
    cost = shortage - (shortage + holding) * unseen * sells_out
    cost = np.maximum(cost, _LEAST_SHARE * shortage) + ratio(after_delivery, mean) * worth_stocking
    # An item that is worth stocking at all must be ordered once its shelf is empty.
    sold = mean - nbinom.shortfall(smallest_order, mean, dispersion - 1)
    refills = _MARGIN * holding * ratio(smallest_order - sold, sold)
    return np.maximum(cost, refills * worth_stocking)


def _newsvendor_cost(holding: Floats, shortage: Floats, spread: Floats) -> Floats:
    """The least expected cost of one cycle of normal demand."""
    score = special.ndtri(shortage / (shortage + holding))
    return (holding + shortage) * spread * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
