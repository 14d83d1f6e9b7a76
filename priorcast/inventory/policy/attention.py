"""The facts about a line that a planner may want to know, and which lines deserve a look first."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats, observed_mean
from priorcast.data.adjustments import described, without_one_offs
from priorcast.data.companions.item_roles import dormant, successors, unlisted
from priorcast.data.panel import Panel
from priorcast.errors import warn
from priorcast.forecasting.silences import QUIET
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.supply import Supply

SHORT_OF_STOCK = (
    "Stock ran out in most recent periods, so the demand is largely a guess, and the fill rate may "
    "fall well short of the target"
)
_NEW_MONTHS, _STOCKOUT_MONTHS = 3, 12
_SLOW_SHORTFALL = 0.05
"""Of the target, which the time to sell must cost for an item to be named."""
_EXCESS_MONTHS = 6
_RECORD_MONTHS = 60
_UNUSUAL_TIMES, _UNUSUAL_UNITS = 2, 5
_SPIKE_MONTHS, _SPIKE_RECORD_MONTHS, _SPIKE_TIMES, _SPIKE_SALES = 6, 24, 3, 4
_DOUBTS = (
    *("stock unknown", "stock below zero", "not in the item list", "often out of stock"),
    *("new", "gone quiet", "stopped", "unusual order", "follows a spike"),
)
"""The facts that put the whole of an order in doubt."""
_IDLE_SHARE = 0.25
"""What stock that is not needed costs, as a share of its value."""
_SHARE_CALLED, _FEWEST_CALLED = 0.1, 10
_LINES_FOR_A_LARGE = 30


def item_reasons(policy: Policy, block: Block, levels: Floats) -> dict[str, Bools]:
    """What the history and the item list say, the most pressing first."""
    panel, withdrawn = block.panel, block.withdrawn
    heirs, sold = successors(panel), panel.demand > 0
    assert policy.judge and block.silences
    stopped, quiet = (each & ~withdrawn for each in block.silences)
    policy.judge.warn_of_stopped(panel, stopped)
    cut_short = _mostly_cut_short(panel, block.last_months(_STOCKOUT_MONTHS)) & ~withdrawn
    for problem, items in ((QUIET, quiet), (SHORT_OF_STOCK, cut_short)):
        if items.any():
            warn(problem, panel.take(items).items)
    # An item that sells from the file's first period may be of any age.
    older = max(panel.periods + block.last_months(_NEW_MONTHS).start, 1 + (panel.first_share < 1))
    new = ~sold[:, :older].any(axis=1) & (sold.any(axis=1) | ~panel.observed[:, :older].any(axis=1))
    slow = _held_back(block, levels) & sold.any(axis=1) & ~(stopped | quiet | new | withdrawn)
    return {
        **{f"replaced by {heir}": heirs == heir for heir in set(heirs) - {""}},
        "do not reorder": withdrawn & (heirs == "") & ~dormant(panel),
        "stopped": stopped,
        "gone quiet": quiet,
        "often out of stock": cut_short,
        "slow to sell": slow,
        "new": new & ~withdrawn,
        "never sold": ~sold.any(axis=1) & ~new & ~withdrawn | dormant(panel),
        "not in the item list": unlisted(panel),
    }


def adjustment_column(block: Block) -> dict[str, NDArray[Any]]:
    """The adjustments that bear on each line until its cycle ends, if any were given."""
    panel = block.panel
    span = panel.periods - 1 + panel.last_share, panel.periods + block.reach
    return {"adjustment": described(panel, [span])[:, 0]} if panel._adjustments else {}


def _mostly_cut_short(panel: Panel, recent: slice) -> Bools:
    """Stock ran out in over half of the recent periods that have a record."""
    if panel.stockout is None:
        return np.zeros(len(panel), dtype=bool)
    short, seen = panel.stockout[:, recent], (panel.observed | panel.stockout)[:, recent]
    return np.asarray(2 * short.sum(axis=1) > seen.sum(axis=1))


def _held_back(block: Block, levels: Floats) -> Bools:
    """The items whose own target is well out of reach of the units that would sell in time."""
    rate = block.backorders.measure(block.terms.measure)
    held = np.isfinite(block.sellable) & (block.backorders.demand > 0)
    for units in (levels, block.sellable):  # the first are no more, and their rates are known
        rows = np.flatnonzero(held)
        held[rows] = rate(rows, units[rows]) < block.targets[rows] - _SLOW_SHORTFALL
    return held


class Outlook:
    """What a block's supply comes to, against its expected demand and its `levels`."""

    def __init__(self, block: Block, supply: Supply, levels: Floats) -> None:
        self._block, self._supply, self._levels = block, supply, levels
        self.position = supply.before(block.end)
        """The units on hand or due before the cycle ends."""
        self._half_year = block.demand.until(_EXCESS_MONTHS * block.month)
        self.excess = np.floor(
            np.maximum(supply.on_hand + supply.on_order - levels - self._half_year, 0.0)
        )
        """The units on hand and on order that will still be above the level in half a year."""
        times = [*np.minimum(supply.due.T, block.lead_time), block.lead_time]
        self._shortage = np.max([block.demand.until(t) - supply.before(t) for t in times], axis=0)
        """The units short before an order can arrive. The shelf is lowest before a delivery."""

    def reasons(self, orders: Floats, smallest: Floats) -> dict[str, Bools]:
        """What the stock and the order say. `smallest` is the least that can be ordered."""
        block, supply, panel = self._block, self._supply, self._block.panel
        runs_out = (block.demand.run_out(supply) < block.lead_time) | (self._shortage >= 0.5)
        record = _busiest(panel.demand[:, block.last_months(_RECORD_MONTHS)], block.end)
        owed = np.minimum(supply.on_hand, 0) + np.minimum(supply.quantity, 0).sum(axis=1)
        large = orders + owed > np.maximum(_UNUSUAL_TIMES * record, _UNUSUAL_UNITS)
        forced = orders + self.position - self._levels
        lasts_long = (orders > 0) & (forced >= 1 + self._half_year)
        unexplained = self._levels - _busiest_but_for_a_spike(block)
        counted, wanted = block.terms.on_hand, ~block.withdrawn & ~unlisted(panel)
        return {
            "stock unknown": wanted & (counted is not None and np.isnan(counted.given(panel))),
            "stock below zero": supply.on_hand < 0,
            "running out": runs_out & (self._levels > 0),
            "overstocked": (self.excess > 0) & (orders == 0),
            "unusual order": large & (record > 0) & (orders > smallest) & ~lasts_long,
            "follows a spike": (orders > 0) & (2 * unexplained >= orders - np.maximum(forced, 0)),
            "large pack or minimum": lasts_long & (orders == smallest),
        }

    def units_at_risk(self, reasons: Mapping[str, Bools], orders: Floats, own: Floats) -> Floats:
        """The most that any of a line's facts could cost. `own` are the orders before limits."""
        block, supply, after = self._block, self._supply, self.position + orders
        surplus = np.clip(after - self._levels, 0, orders)
        year = block.panel.demand[:, block.last_months(_STOCKOUT_MONTHS)]
        missed = observed_mean(year) * block.end - after
        stakes = [
            np.any([reasons[each] for each in _DOUBTS], axis=0) * orders,
            reasons["running out"] * self._shortage,
            reasons["stock below zero"] * -supply.on_hand,
            (reasons["stopped"] | reasons["gone quiet"]) * missed * _IDLE_SHARE,
            reasons["overstocked"] * self.excess * _IDLE_SHARE,
            (reasons["large pack or minimum"] | (orders > own)) * surplus * _IDLE_SHARE,
            reasons["open order overdue"] * (supply.on_order * _IDLE_SHARE),
            (orders < own) * (block.demand.until(block.end) - after),
        ]
        return np.asarray(np.abs(np.fmax.reduce(stakes, initial=0.0)))


def _busiest_but_for_a_spike(block: Block) -> Floats:
    """With a recent period cut down to the next highest; infinite if none is far above it."""
    periods = max(round(_SPIKE_RECORD_MONTHS * block.month), _SPIKE_SALES)
    demand = without_one_offs(block.panel).demand[:, -periods:]
    sold = np.pad(np.nan_to_num(demand), ((0, 0), (1, 0)))
    second, first = np.sort(sold, axis=1)[:, -2:].T
    is_recent = sold[:, block.last_months(_SPIKE_MONTHS)].max(axis=1) == first
    is_spike = first >= np.maximum(_SPIKE_TIMES * second, second + _UNUSUAL_UNITS)
    usual = _busiest(np.minimum(demand, second[:, None]), block.end)
    return np.where(is_recent & is_spike & ((sold > 0).sum(axis=1) >= _SPIKE_SALES), usual, np.inf)


def with_priorities(table: pd.DataFrame) -> pd.DataFrame:
    """Number the tenth of the lines with the most at risk. The dearest are always among them."""
    ordered = table["order"] > 0
    sizes = table["order"] if "currency" in table else table.get("value", table["order"])
    large = sizes[sizes > 0].nlargest(ordered.sum() // _LINES_FOR_A_LARGE).index
    facts, at_risk = table["attention"].copy(), table["at_risk"].copy()
    facts[large] = (facts[large] + "; large order").str.removeprefix("; ")
    at_risk[large] = np.fmax(at_risk[large], (_IDLE_SHARE * sizes[large]).round(2))
    count = max(round(_SHARE_CALLED * (ordered | (at_risk > 0)).sum()), _FEWEST_CALLED)
    others = at_risk[at_risk > 0].drop(large, errors="ignore").nlargest(count - len(large)).index
    ranks = at_risk[large.union(others)].rank(method="first", ascending=False)
    table = table.assign(attention=facts, at_risk=at_risk)
    table.insert(list(table.columns).index("at_risk"), "priority", ranks)
    return table


def _busiest(demand: Floats, span: Floats) -> Floats:
    """The most that each item sold within `span` periods, or would have at its rate."""
    whole = np.ceil(span).astype(np.int64)
    sums = np.pad(np.nancumsum(demand, axis=1), ((0, 0), (1, 0)))
    starts = np.maximum(np.arange(sums.shape[1]) - whole[:, None], 0)
    seen = np.clip((~np.isnan(demand)).sum(axis=1), 1, whole)
    return np.asarray((sums - np.take_along_axis(sums, starts, 1)).max(axis=1) * span / seen)


def attention(reasons: Mapping[str, Bools]) -> NDArray[Any]:
    """Each item's reasons as one text."""
    texts = np.full(len(next(iter(reasons.values()))), "", dtype=object)
    for reason, applies in reasons.items():
        texts[applies] = [f"{text}; {reason}" if text else reason for text in texts[applies]]
    return texts
