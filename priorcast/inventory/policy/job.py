"""`stock`: from each item's forecast to its order-up-to level."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.data.reading import Source
from priorcast.errors import InputError, plural, warn
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Model
from priorcast.inventory.cycles.cycle import MEASURES
from priorcast.inventory.options import StockOptions, spelled_out, split
from priorcast.inventory.ordering.decision import Decision
from priorcast.inventory.ordering.lines import supply_of
from priorcast.inventory.ordering.order_sheet import order_sheets
from priorcast.inventory.planning import Job, Plan
from priorcast.inventory.policy.attention import Outlook, adjustment_column, attention, item_reasons
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.result import StockLevels, summarise
from priorcast.inventory.suppliers.columns import lead_time_columns


@spelled_out(StockOptions)
def stock(data: Source, model: Model | None = None, **options: Unpack[StockOptions]) -> StockLevels:
    """Set the level to order each item up to, for a fill rate or a service level.

    The times, the targets, the price and the stock are each a number, a column's name, or a
    mapping from item to value. With an item list, its usual headers fill those that are left out.

    Parameters
    ----------
    data
        The demand history: anything that `priorcast.read` takes.
    model
        The forecaster, or its name; `pooled` by default.
    review, lead_time
        The time from one order to the next, and until an order arrives: periods, or a time such
        as "45d", "6w" or "2m". A lead time may be a range, such as "30d-60d".
    fill_rate
        The share of demand to serve from stock; 0.95 by default.
    service_level
        In place of a fill rate, the chance that a cycle ends with no shortage.
    definition
        Of the fill rate: "volume" is a share of all units, and "cycle" the mean share in a cycle.
    lost_sales
        Whether unmet demand is lost. Otherwise it waits for the next delivery.
    scope
        "item" meets the target for each item, and "catalogue" over all with the least stock.
    sell_within
        No unit is stocked with less than one chance in three of selling within this time of its
        delivery; five years by default.
    purchases
        Past orders, from which each item's lead time is learnt as a distribution: a file, a frame
        or a sheet's title, with `item, supplier, ordered, received`. A blank `received` is open.
    closures
        Likewise with `supplier, from, to`: the days on which a supplier is closed.
    price
        The cost of a unit, to count stock by value.
    on_hand, on_order
        The stock now, which adds the column `order`, as `priorcast.order` would decide it.
    compare
        Whether to add the level and the real fill rate of each approximate formula.
    draws
        The paths an item that `lost_sales` simulates.
    params, seed, registry, jobs, client, output, **read_options
        As for `priorcast.forecast`.

    Returns
    -------
    StockLevels
        Its table has `item, order_up_to, fill_rate, cycle_fill_rate, service_level, mean_on_hand,
        mean_demand, attention`.

    Examples
    --------
    >>> stock([4, 6, 5, 5], "poisson", lead_time=2, fill_rate=0.95).table["order_up_to"].tolist()
    [20]
    """
    own, reading = split(StockOptions, options)
    job = Job(data, model, own, reading)
    terms, sample = job.settle(skip=("supplier", "description")), job.catalogue.sample
    if own["on_order"] is not None and terms.on_hand is None:
        raise InputError("--on-order needs --on-hand too; give --on-hand 0 if there is none.")
    if terms.on_hand is not None and terms.on_order is None:
        for sheet in order_sheets(data, reading):
            warn(f"{sheet.name} was not used; `priorcast order` takes open orders into account.")
    plan = job.plan(orders=False)
    # Under lost sales, one order from a known stock is not the level less that stock.
    ordering = replace(plan.policy, orders=True)
    if terms.lost_sales and terms.on_hand is not None:
        ordering = Plan(ordering, job.catalogue).policy
    table = plan.tabulate(partial(_columns, plan.policy, ordering), "Setting levels")
    notes = [*terms.notes, f"Levels from {job.name}: {terms.describe(sample)}."]
    notes += weight_notes(plan.policy.model)
    if isinstance(table, pd.DataFrame):
        notes += _table_notes(table, plan.policy) + plan.dear_target_notes(table)
    fields = job.catalogue.result_fields(*notes, inputs=job.inputs)
    return StockLevels(
        _table=table, _curve=plan.curve, model=job.name, measure=terms.measure, **fields
    )


def _columns(policy: Policy, ordering: Policy, block: Block) -> dict[str, Any]:
    """`policy` sets the levels, and `ordering` decides the column `order`."""
    system, levels, terms = policy.system(block), policy.levels(block), policy.terms
    columns: dict[str, Any] = {"order_up_to": levels.astype(np.int64)}
    columns |= {name: system.measure(name)(system.rows, levels) for name in MEASURES}
    columns["mean_demand"] = system.demand / block.length
    if policy.overview.reach:
        columns |= lead_time_columns(policy, block)
    if terms.lost_sales:
        columns["half_width"] = system.half_width(system.rows, levels)
    if terms.price is not None:
        columns["stock_value"] = columns["mean_on_hand"] * block.prices
    reasons = item_reasons(policy, block, levels)
    if terms.on_hand is not None:
        supply, decision = supply_of(None, block), Decision(ordering, block)
        orders = decision.given(supply, measures=())["order"]
        columns["order"] = orders.astype(np.int64)
        reasons |= Outlook(block, supply, decision.levels).reasons(orders, decision.lots.smallest)
    return columns | {"attention": attention(reasons), **adjustment_column(block)}


def _table_notes(table: pd.DataFrame, policy: Policy) -> list[str]:
    totals = summarise(table)
    value = f", worth {totals['stock_value']:,.0f}" if "stock_value" in totals else ""
    notes = [
        f"If the forecast holds, {totals['fill_rate']:.1%} of all units are served from stock, "
        f"with {totals['mean_on_hand']:,.1f} on hand{value}. A replay tests that on past demand."
    ]
    if unstocked := int((table["order_up_to"] == 0).sum()):
        reason = "no unit is needed, or likely to sell in time, of"
        if policy.threshold:
            reason = "the target is met without"
        notes.append(f"The level is 0 where {reason} the item: {plural(unstocked, 'item')}.")
    return notes
