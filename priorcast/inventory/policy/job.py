"""`stock`: from each item's forecast to its order-up-to level."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural
from priorcast.execution.catalogue import Catalogue, open_catalogue
from priorcast.forecasting.job import warn_of_ended_items
from priorcast.forecasting.models import Model, Params, choose_model, warn_of_unused_columns
from priorcast.inventory.cycles.cycle import MEASURES
from priorcast.inventory.policy.allocation import Steps
from priorcast.inventory.policy.comparison import comparison_columns
from priorcast.inventory.policy.levels import Block, Policy, plan
from priorcast.inventory.policy.overview import survey
from priorcast.inventory.policy.result import StockLevels, summarise
from priorcast.inventory.policy.terms import (
    AMOUNT,
    BALANCE,
    DEFAULT_DRAWS,
    PerItem,
    Term,
    check_terms,
)
from priorcast.plugins.registry import Registry
from priorcast.randomness import DEFAULT_SEED


def stock(
    data: Source,
    model: Model | None = None,
    *,
    review: PerItem = 1,
    lead_time: PerItem = 1,
    fill_rate: PerItem | None = None,
    service_level: PerItem | None = None,
    definition: str = "volume",
    lost_sales: bool = False,
    scope: str = "item",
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
    """The level to order up to now, for a fill rate (0.95 by default) or a service level.

    The order arrives after `lead_time` periods and must last `review` more. With `scope="item"`
    each item meets the target; with `"catalogue"` all together do, with the least stock on hand,
    valued at `price` if given. Each per-item option is a number, a column's name, or a mapping
    from item to number. `draws` paths an item are simulated for `lost_sales`.

    The table has `item, order_up_to, fill_rate, cycle_fill_rate, service_level, mean_on_hand,
    mean_demand`. `on_hand` adds `order`, and `compare` what each approximation would do.
    """
    terms = check_terms(
        review=review,
        lead_time=lead_time,
        fill_rate=fill_rate,
        service_level=service_level,
        definition=definition,
        lost_sales=lost_sales,
        scope=scope,
        price=price,
        draws=draws,
    )
    position = _position_terms(on_hand, on_order)
    if compare and terms.measure == "service_level":
        raise InputError("--compare checks fill-rate formulas; give --fill-rate as the target.")
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
    warn_of_unused_columns(name, chosen, read_options)
    found, sample = survey(catalogue, terms, *position), catalogue.sample
    policy, steps = plan(catalogue, chosen, terms, found, sample.periods, seed or DEFAULT_SEED)
    table = catalogue.tabulate(
        partial(_stock_table, policy, position, compare),
        items_per_chunk=policy.items_per_chunk,
        label="Setting levels",
    )
    notes = [f"Levels from {name}: {terms.describe(sample.calendar.freq)}."]
    if isinstance(table, pd.DataFrame):
        notes += _table_notes(table, policy)
    return StockLevels(
        _table=table,
        _curve=partial(_curve, policy, catalogue, steps),
        model=name,
        measure=terms.measure,
        **catalogue.result_fields(*notes),
    )


def _position_terms(on_hand: PerItem | None, on_order: PerItem | None) -> tuple[Term, ...]:
    """The parts of the inventory position; none if no order is asked for."""
    if on_hand is None:
        if on_order is not None:
            raise InputError("--on-order needs --on-hand too; give --on-hand 0 if there is none.")
        return ()
    ordered = 0 if on_order is None else on_order
    return Term("stock on hand", on_hand, BALANCE), Term("stock on order", ordered, AMOUNT)


def _stock_table(
    policy: Policy, position: tuple[Term, ...], compare: bool, chunk: Panel
) -> pd.DataFrame:
    parts = [
        pd.DataFrame(_columns(policy, position, compare, block), index=block.rows)
        for block in policy.blocks(chunk)
    ]
    warn_of_ended_items(chunk)
    return pd.concat(parts).sort_index().reset_index(drop=True)


def _columns(
    policy: Policy, position: tuple[Term, ...], compare: bool, block: Block
) -> dict[str, Any]:
    system, levels, terms = block.system, policy.levels(block), policy.terms
    columns: dict[str, Any] = {"item": block.panel.items, "order_up_to": levels.astype(np.int64)}
    columns |= {name: system.measure(name)(system.rows, levels) for name in MEASURES}
    columns["mean_demand"] = system.demand / block.review
    if terms.lost_sales:
        columns["half_width"] = system.half_width(system.rows, levels)
    if terms.price is not None:
        columns["stock_value"] = columns["mean_on_hand"] * terms.prices(block.panel)
    if position:
        lacking = levels - sum(term.of(block.panel) for term in position)
        columns["order"] = np.maximum(np.ceil(lacking - 1e-9), 0).astype(np.int64)
    return columns | (comparison_columns(policy, block) if compare else {})


def _curve(policy: Policy, catalogue: Catalogue, steps: Steps | None) -> pd.DataFrame:
    curve = (steps or policy.steps(catalogue)).curve(policy.terms.measure)
    return curve.drop(columns="stock_value") if policy.terms.price is None else curve


def _table_notes(table: pd.DataFrame, policy: Policy) -> list[str]:
    totals = summarise(table)
    value = f", worth {totals['stock_value']:,.0f}" if "stock_value" in totals else ""
    notes = [
        f"If the forecast holds, {totals['fill_rate']:.1%} of all units are served from stock, "
        f"with {totals['mean_on_hand']:,.1f} on hand{value}. A replay tests that on past demand."
    ]
    if unstocked := int((table["order_up_to"] == 0).sum()):
        reason = "the target is met without" if policy.threshold else "no stock is needed for"
        notes.append(f"The level is 0 where {reason} the item: {plural(unstocked, 'item')}.")
    return notes
