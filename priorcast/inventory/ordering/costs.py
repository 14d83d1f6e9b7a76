"""The order with the least expected cost.

Stock is sold first in, first out, so what becomes of an order does not depend on later ones. Each
further pack is bought only if that beats waiting: until the next review, or until any later one.
Waiting n cycles saves the pack's holding cost over them, and loses the sales it would have made.
So a leftover that will sit for a year is charged for the year.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import nbinom
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.search import TIE, smallest_level
from priorcast.inventory.ordering.lots import Lots
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.supply import Supply

# Fitted to dynamic programs of Poisson and negative binomial demand, and to no real data.
_CARRY_OVER, _HALF_AT_CYCLES, _PACK_SHARE = 0.73, 1.2, 0.16
_SAFETY_WEIGHT, _CYCLE_STOCK_WEIGHT = 0.8, 0.95
_LEAST_SHARE, _MARGIN = 0.3, 1.03


class Costs:
    """Those of a block's items. `waits` are the later reviews to weigh, in periods from now."""

    def __init__(self, block: Block, lots: Lots, waits: Sequence[float]) -> None:
        self._block, self._lots, self._waits = block, lots, waits
        self._demand_until = cache(block.until)
        self._holding = block.terms.values("holding_cost", block.panel)
        self._shortage = stated = block.terms.values("shortage_cost", block.panel)
        a_cycle = self._holding * block.length
        if block.terms.lost_sales:
            self._shortage = _lost_sale_cost(block, a_cycle, stated, lots.smallest)
        self._later_shortage = np.maximum(self._shortage, stated)
        """The cost of a shortage if the order waits for more than one review."""
        self.aims = self._shortage / (self._shortage + a_cycle)
        """The service level at which one cycle's two costs balance. No order goes beyond it."""

    def best_step(
        self, cycle: Cycle, rows: Ints, supply: Supply, lost: Floats, most: Floats
    ) -> Floats:
        """The first step of the lots, up to `most`, after which one more does not pay.

        All are for the block's `rows`. `lost` is the mean demand lost before the delivery.
        """
        end = self._block.end[rows]
        positions = [supply.before(end), *(supply.before(end + t) + lost for t in self._waits)]
        loss = partial(self._loss_at_worst, cycle, rows, np.array(positions))
        steps, cases = most.copy(), np.flatnonzero(most > 0)
        cases = cases[loss(cases, most[cases] - 1) >= 0]
        guess, stride = most[cases] - 2, (cycle.spread / self._lots.pack[rows] / 8)[cases]
        steps[cases] = smallest_level(loss, cases, 0 * guess, guess=guess, stride=stride, least=0)
        return steps

    def _loss_at_worst(
        self, cycle: Cycle, rows: Ints, positions: Floats, cases: Ints, step: Floats
    ) -> Floats:
        """What the pack after `step` loses against the best of the reviews it could wait for.

        `positions` are the levels with no order, in the coming cycle and in each later one. Only
        the loss's sign counts, and later cycles are dear to ask about. So an item is followed
        only until its pack loses, or would still pay if no more of it were ever sold.
        """
        rows, review, (position, *later) = rows[cases], self._block.review, positions[:, cases]
        orders = self._lots.take(rows).quantity(np.array([step, step + 1]))
        (without, with_it), pack = position + orders, orders[1] - orders[0]
        # For a unit of the pack: the chance that it is sold, and its periods on hand.
        sold = cycle.loss("whole", cases, without) - cycle.loss("whole", cases, with_it)
        held = cycle.mean_on_hand(cases, with_it) - cycle.mean_on_hand(cases, without)
        sold, held = sold / pack, review * (held / pack)
        worst = self._loss(rows, sold, held, self._shortage)
        for (since, until), position in zip(pairwise([0, *self._waits]), later, strict=True):
            longest = held + (self._waits[-1] - since) * (1 - sold)
            may_lose = self._loss(rows, sold, longest, self._later_shortage) >= -TIE
            if not len(at := np.flatnonzero(may_lose & (worst < -TIE))):
                break
            levels = (position + orders).T[at, None, :]
            unmet = self._demand_until(until).take(rows[at]).shortfall(levels)[:, 0]
            more = np.maximum((unmet[:, 0] - unmet[:, 1]) / pack[at] - sold[at], 0.0)
            sold[at] += more
            # Stock is counted at each period's end, and falls evenly between the two cycles' ends.
            earlier_ends = max(until - since - min(review, 1), 0) / 2
            held[at] += (until - since) * (1 - sold[at]) + earlier_ends * more
            worst = np.maximum(worst, self._loss(rows, sold, held, self._later_shortage))
        return worst

    def _loss(self, rows: Ints, sold: Floats, held: Floats, cost: Floats) -> Floats:
        """What a unit costs less what it saves, on a scale of about 1."""
        holding, shortage = self._holding[rows], cost[rows]
        return (holding * held - shortage * sold) / (holding * self._block.review + shortage)


def _lost_sale_cost(
    block: Block, holding: Floats, shortage: Floats, smallest_order: Floats
) -> Floats:
    """The cost of a lost sale, with what it does to later cycles.

    `holding` is for one cycle. Two things set the cost apart from `shortage`. The next order is
    placed before this cycle's demand is seen, and is cut by the expected leftover, so part of a
    shortage saved now returns then. And while sales are lost, the stock of a large order is not
    worn down, and costs longer.
    """
    cycle, lead_cycles = block.backorders, block.lead_time / block.review
    mean, variance = cycle.demand, cycle.within.variance()[:, 0]
    dispersion = np.maximum(ratio(variance, mean), 1.0)
    next_order = np.maximum(smallest_order, mean + _PACK_SHARE * smallest_order)
    sells_out = 1 - nbinom.cdf(next_order - 1, mean, dispersion - 1)
    unseen = _CARRY_OVER * lead_cycles / (lead_cycles + _HALF_AT_CYCLES)
    cycle_stock = holding * np.maximum(smallest_order + dispersion - mean, 0) / 2
    safety = _newsvendor_cost(holding, shortage, cycle.spread)
    usual_cost = np.hypot(_SAFETY_WEIGHT * safety, _CYCLE_STOCK_WEIGHT * cycle_stock)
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
