"""`stock`: from each item's forecast to its order-up-to level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.data.companions.item_roles import has_item_list
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural, warn
from priorcast.execution.catalogue import Catalogue, open_catalogue
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model, Params, warn_of_unused_columns
from priorcast.inventory.cycles.cycle import MEASURES
from priorcast.inventory.ordering.decision import Decision
from priorcast.inventory.ordering.order_sheet import order_sheets
from priorcast.inventory.policy.allocation import Steps
from priorcast.inventory.policy.attention import (
    adjustment_column,
    attention,
    item_reasons,
    stock_reasons,
)
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.comparison import check_comparable, comparison_columns
from priorcast.inventory.policy.dear_target import dear_target_notes
from priorcast.inventory.policy.item_columns import codes_and_sites, site_places
from priorcast.inventory.policy.levels import Policy, plan
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.result import StockLevels, summarise
from priorcast.inventory.policy.supply import Supply
from priorcast.inventory.policy.term import PerItem
from priorcast.inventory.policy.terms import DEFAULT_DRAWS, ONE_PERIOD, Terms
from priorcast.inventory.suppliers.columns import lead_time_columns
from priorcast.inventory.suppliers.files import supplier_files
from priorcast.inventory.suppliers.settling import with_suppliers
from priorcast.plugins.registry import Registry

_OF_ORDERS = ("supplier", "description")


def stock(
    data: Source,
    model: Model | None = None,
    *,
    review: PerItem = ONE_PERIOD,
    lead_time: PerItem = ONE_PERIOD,
    fill_rate: PerItem | None = None,
    service_level: PerItem | None = None,
    definition: str = "volume",
    lost_sales: bool = False,
    scope: str = "item",
    sell_within: PerItem | None = None,
    purchases: Source | None = None,
    closures: Source | None = None,
    price: PerItem | None = None,
    on_hand: PerItem | None = None,
    on_order: PerItem | None = None,
    compare: bool = False,
    draws: int = DEFAULT_DRAWS,
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
    **read_options: Unpack[ReadOptions],
) -> StockLevels:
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
    terms = Terms.of(
        review=review,
        lead_time=lead_time,
        fill_rate=fill_rate,
        service_level=service_level,
        definition=definition,
        lost_sales=lost_sales,
        scope=scope,
        sell_within=sell_within,
        price=price,
        on_hand=on_hand,
        on_order=on_order,
        draws=draws,
    )
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
    warn_of_unused_columns(name, chosen, read_options)
    sample = catalogue.sample
    terms = terms.settled(sample, recognise=has_item_list(sample), skip=_OF_ORDERS)
    if on_order is not None and terms.on_hand is None:
        raise InputError("--on-order needs --on-hand too; give --on-hand 0 if there is none.")
    if terms.on_hand is not None and terms.on_order is None:
        for sheet in order_sheets(data, read_options):
            warn(f"{sheet.name} was not used; `priorcast order` takes open orders into account.")
    terms = with_suppliers(
        terms, catalogue, supplier_files(purchases, closures, data, read_options)
    )
    overview = Overview.of(catalogue, terms)
    if compare:
        check_comparable(terms, overview)
    policy, steps = plan(catalogue, chosen, terms, overview, seed, orders=False)
    # Under lost sales, one order from a known stock is not the level less that stock.
    ordering = replace(policy, orders=True)
    if terms.lost_sales and terms.on_hand is not None:
        ordering = ordering.balanced(catalogue)[0]
    table = catalogue.tabulate(
        partial(table_by_block, policy, partial(_columns, compare, site_places(sample), ordering)),
        items_per_chunk=policy.items_per_chunk,
        label="Setting levels",
    )
    notes = [*terms.notes, f"Levels from {name}: {terms.describe(sample)}."]
    notes += weight_notes(policy.model)
    if isinstance(table, pd.DataFrame):
        notes += _table_notes(table, policy) + dear_target_notes(policy, catalogue, steps, table)
    return StockLevels(
        _table=table,
        _curve=partial(least_stock_curve, policy, catalogue, steps),
        model=name,
        measure=terms.measure,
        **catalogue.result_fields(*notes, inputs=(purchases, closures, model, params)),
    )


def table_by_block(
    policy: Policy, columns: Callable[[Policy, Block], dict[str, Any]], chunk: Panel
) -> pd.DataFrame:
    """The columns of each block of a chunk, with the rows in the chunk's order again."""
    parts = [pd.DataFrame(columns(policy, block), block.rows) for block in policy.blocks(chunk)]
    return pd.concat(parts).sort_index().reset_index(drop=True)


def least_stock_curve(policy: Policy, catalogue: Catalogue, steps: Steps | None) -> pd.DataFrame:
    curve = (steps or policy.steps(catalogue)).curve(policy.terms.measure)
    return curve.drop(columns="stock_value") if policy.terms.price is None else curve


def _columns(
    compare: bool, sites: tuple[int, ...], ordering: Policy, policy: Policy, block: Block
) -> dict[str, Any]:
    system, levels, terms = block.system, policy.levels(block), policy.terms
    columns: dict[str, Any] = {"item": block.panel.items, **codes_and_sites(block.panel, sites)}
    columns["order_up_to"] = levels.astype(np.int64)
    columns |= {name: system.measure(name)(system.rows, levels) for name in MEASURES}
    columns["mean_demand"] = system.demand / block.length
    if policy.overview.reach:
        columns |= lead_time_columns(policy, block)
    if terms.lost_sales:
        columns["half_width"] = system.half_width(system.rows, levels)
    if terms.price is not None:
        columns["stock_value"] = columns["mean_on_hand"] * terms.prices(block.panel)
    reasons = item_reasons(policy, block)
    if terms.on_hand is not None:
        on_hand, on_order = (terms.values(key, block.panel) for key in ("on_hand", "on_order"))
        supply = Supply.undated(on_hand, on_order, block.promised).expected(block.arrivals)
        decision = Decision(ordering, replace(block, system=block.backorders))
        orders = decision.given(supply, measures=())["order"]
        columns["order"] = orders.astype(np.int64)
        reasons |= stock_reasons(
            policy, block, supply, decision.levels, orders, decision.lots.smallest
        )
    columns |= {"attention": attention(reasons), **adjustment_column(block)}
    return columns | (comparison_columns(policy, block) if compare else {})


def _table_notes(table: pd.DataFrame, policy: Policy) -> list[str]:
    totals = summarise(table)
    value = f", worth {totals['stock_value']:,.0f}" if "stock_value" in totals else ""
    notes = [
        f"If the forecast holds, {totals['fill_rate']:.1%} of all units are served from stock, "
        f"with {totals['mean_on_hand']:,.1f} on hand{value}. A replay tests that on past demand."
    ]
    if unstocked := int((table["order_up_to"] == 0).sum()):
        reason = (
            "the target is met without"
            if policy.threshold
            else "no unit is needed, or likely to sell in time, of"
        )
        notes.append(f"The level is 0 where {reason} the item: {plural(unstocked, 'item')}.")
    return notes
