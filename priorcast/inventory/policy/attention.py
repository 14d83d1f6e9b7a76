"""Why a line needs a planner's look."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.companions.item_roles import dormant, successors, unlisted
from priorcast.errors import warn
from priorcast.inventory.policy.levels import Block, Policy
from priorcast.inventory.policy.liveness import busiest, gone_quiet
from priorcast.inventory.policy.supply import Supply

QUIET = (
    "Sales have lately ceased, which may lower the stock that is planned; if the shelf was empty, "
    "mark those periods with --stockout"
)
_EXCESS_MONTHS = 6
_RECORD_MONTHS = 60
_UNUSUAL_TIMES, _UNUSUAL_UNITS = 2, 5


def item_reasons(policy: Policy, block: Block) -> dict[str, Bools]:
    """What the history and the item list say, the most pressing first."""
    panel, withdrawn = block.panel, policy.terms.withdrawn(block.panel)
    heirs, sold = successors(panel), panel.demand > 0
    stopped = block.stopped & ~withdrawn
    if stopped.any():
        problem = "Sales have stopped, so little or no stock is planned"
        warn(problem, panel.take(stopped).items)
    # The forecast may already have followed such sales down, and an empty shelf would stay empty.
    quiet = gone_quiet(panel, block.odds_of_stopping) & ~withdrawn
    if quiet.any():
        warn(QUIET, panel.take(quiet).items)
    young = policy.new_for
    recent = ~sold[:, :-young].any(axis=1) & sold.any(axis=1)
    new = recent | ~panel.observed[:, :-young].any(axis=1)
    return {
        **{f"replaced by {heir}": heirs == heir for heir in set(heirs) - {""}},
        "do not reorder": withdrawn & (heirs == "") & ~dormant(panel),
        "stopped": stopped,
        "gone quiet": quiet,
        "new": new & ~withdrawn,
        "never sold": ~sold.any(axis=1) & ~new & ~withdrawn | dormant(panel),
        "not in the item list": unlisted(panel),
    }


def excess(policy: Policy, block: Block, supply: Supply, levels: Floats) -> Floats:
    """The units on hand and on order that will still be above the level in half a year."""
    sold = block.demand.until(_EXCESS_MONTHS * policy.month)
    return np.floor(np.maximum(supply.on_hand + supply.on_order - levels - sold, 0.0))


def stock_reasons(
    policy: Policy, block: Block, supply: Supply, levels: Floats, orders: Floats
) -> dict[str, Bools]:
    """What the stock and the order say."""
    demand, panel = block.demand, block.panel
    # The shelf is lowest just before a delivery.
    deliveries = [*np.minimum(supply.due, block.lead_time).T, block.lead_time]
    short = np.max([demand.until(time) - supply.before(time) for time in deliveries], axis=0)
    recent = panel.demand[:, -round(_RECORD_MONTHS * policy.month) :]
    record = busiest(recent, block.review + block.lead_time)
    large = orders + np.minimum(supply.on_hand, 0) > np.maximum(
        _UNUSUAL_TIMES * record, _UNUSUAL_UNITS
    )
    forced = orders + supply.before(block.lead_time + block.review) - levels
    counted, wanted = policy.terms.on_hand, ~policy.terms.withdrawn(panel) & ~unlisted(panel)
    return {
        "stock unknown": wanted & (counted is not None and np.isnan(counted.given(panel))),
        "stock below zero": supply.on_hand < 0,
        "running out": (short >= 0.5) & (levels > 0),
        "overstocked": (excess(policy, block, supply, levels) > 0) & (orders == 0),
        "unusual order": (large & (record > 0))
        | (orders > 0) & (forced >= 1 + demand.until(_EXCESS_MONTHS * policy.month)),
    }


def attention(reasons: Mapping[str, Bools]) -> NDArray[Any]:
    """Each item's reasons as one text."""
    texts = np.full(len(next(iter(reasons.values()))), "", dtype=object)
    for reason, applies in reasons.items():
        texts[applies] = [f"{text}; {reason}" if text else reason for text in texts[applies]]
    return texts
