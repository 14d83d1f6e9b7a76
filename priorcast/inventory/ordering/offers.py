"""What each line would gain or lose by another quantity than its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.inventory.ordering.decision import Decision
from priorcast.inventory.policy.allocation import service_weights
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.supply import Supply
from priorcast.inventory.policy.terms import Terms

FEWEST_RUNGS = 5
_BOOKED_FIRST = 100
_MONTHS_AHEAD = 12
"""A top-up buys no more than this many months' demand beyond the level."""


@dataclass(frozen=True)
class Offers:
    """Lines × rungs. The quantities rise from 0, and the middle rung is the line's own order."""

    quantity: Floats
    service: Floats
    """The rate that the target is for, or with costs the fill rate, times the line's `weight`."""
    gain: Floats
    """What a budget is spent on: the service, or with costs the saving in a period."""
    waiting: Floats
    """The cost of holding the units beyond its own order until they would have been bought."""
    urgency: Floats
    """For each line: what it would cost, on that scale, to put its own order off by a review."""
    weight: Floats

    @property
    def middle(self) -> int:
        return self.quantity.shape[1] // 2

    @staticmethod
    def joined(parts: list[Offers]) -> Offers:
        names = [field.name for field in fields(Offers)]
        return Offers(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def at(self, values: Floats, quantities: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Each line's value at a quantity that may lie between two rungs."""
        return np.array(list(map(np.interp, quantities, self.quantity[rows], values[rows])))


def offers_of(policy: Policy, block: Block, supply: Supply, rungs: int) -> Offers:
    """With this many rungs on either side of each line's own order.

    The rungs are whole lots, from nothing up to what can still be sold or a year's demand beyond
    the level. At each, the service is the cycle's rate at the position plus that quantity. With
    costs, gain = shortage cost × service − holding cost × mean stock.
    """
    terms, panel, review = policy.terms, block.panel, block.review
    by_cost, decision = terms.holding_cost is not None, Decision(policy, block)
    measure, targets = "fill_rate" if by_cost else terms.measure, terms.targets(panel)
    weight = service_weights(block.backorders, measure, review) * ~terms.withdrawn(panel)
    holding = terms.values("holding_cost" if by_cost else "price", panel, 1.0)
    # A target of 95% stands for a shortage that costs as much as 19 reviews on the shelf.
    shortage = holding * review * targets / (1 - targets)
    quantity, rates, stock = np.zeros((3, len(panel), 2 * rungs + 1))
    urgency, spare, booked = np.zeros((3, len(panel)))
    ahead = block.demand.until(_MONTHS_AHEAD * policy.month)
    for rows, cycle, levels, position, own in decision.choices(supply):
        lots = decision.lots.take(rows)
        most = np.floor(np.minimum(block.sellable[rows], levels + ahead[rows])) * (levels > 0)
        first = lots.step_for(own)
        top = lots.bounded(lots.step_for((most - position + 1) * (most > 0)) - 1, position)
        down, up = _spread(first, rungs), _spread(np.maximum(top - first, 0), rungs)
        quantity[rows] = lots.quantity(np.r_[first - down[::-1], first + up[1:]]).T
        spare[rows] = np.maximum(position + own - levels, 0)
        if decision.booked:
            booked[rows] = np.clip(np.minimum(decision.booked.covered[rows], -position), 0, own)
        asked = _rungs_to_weigh(terms, rungs)
        # A rung that repeats the one before, or is not weighed, keeps the last rate.
        for before, rung in zip([None, *asked], asked, strict=False):
            is_new = quantity[rows, rung] > (-1 if before is None else quantity[rows, before])
            new: Ints = np.flatnonzero(is_new)
            if not len(new):
                continue
            level = (position + quantity[rows, rung])[new]
            rates[rows[new], rung:] = cycle.measure(measure)(new, level)[:, None]
            if by_cost:
                stock[rows[new], rung:] = cycle.mean_on_hand(new, level)[:, None]
        served = rates[rows, rungs] - rates[rows, 0]
        if measure != "fill_rate":
            without = cycle.fill_rate(cycle.rows, position)
            served = cycle.fill_rate(cycle.rows, position + own) - without
        urgency[rows] = shortage[rows] * (served * cycle.demand + np.clip(-position, 0, own))
    service = rates * weight[:, None]
    gain = shortage[:, None] * service - holding[:, None] * stock if by_cost else service
    if booked.any():
        # A booked unit gains more for its money than any other, so it is the last to be cut.
        dearness = terms.prices(panel) / policy.overview.least_price
        worth = _BOOKED_FIRST * np.maximum(dearness, 1) * (shortage if by_cost else 1.0) / review
        gain = gain + worth[:, None] * np.minimum(quantity, booked[:, None])
        urgency[booked > 0] = np.inf
    waiting = _waiting(block, np.maximum(quantity - quantity[:, [rungs]], 0), spare)
    return Offers(quantity, service, gain, waiting * holding[:, None], urgency, weight)


def _rungs_to_weigh(terms: Terms, rungs: int) -> Sequence[int]:
    """Service is dear to work out. A large order does without the little that top-ups add."""
    if not (terms.max_value or terms.max_load):
        return [0, rungs]
    with_top_ups = terms.max_value and (terms.min_value or terms.min_load) and rungs > FEWEST_RUNGS
    return range((2 if with_top_ups else 1) * rungs + 1)


def _spread(most: Floats, rungs: int) -> Floats:
    """Rungs × lines of steps from 0 to `most`: all if they are few, or else closest near 0."""
    counts = np.arange(rungs + 1)[:, None]
    return np.minimum(np.maximum(counts, np.round(most * (counts / rungs) ** 2)), most)


def _waiting(block: Block, extra: Floats, spare: Floats) -> Floats:
    """Units times the periods by which they come early. An order waits half a review on average.

    `extra` is each rung's units beyond the line's own order, which is `spare` above the level.
    """
    end, added = block.lead_time + block.length, np.diff(extra, prepend=0.0)
    covered, early = block.demand.until(end) + spare, np.zeros(extra.shape)
    for rung in np.flatnonzero(added.any(axis=0)):
        needed = block.demand.lasts(covered + extra[:, rung] - added[:, rung] / 2)
        early[:, rung] = np.where(added[:, rung] > 0, needed - end + block.review / 2, 0.0)
    return (early * added).cumsum(axis=1)
