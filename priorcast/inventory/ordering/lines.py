"""The lines of a purchase order: what a buyer reads first, and then the statistics."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Bools, Floats
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.item_words import CURRENCIES
from priorcast.data.panel import Panel
from priorcast.data.reading.table import text_of
from priorcast.inventory.cycles.cycle import MEASURES
from priorcast.inventory.ordering.decision import Decision
from priorcast.inventory.ordering.deliveries import Deliveries, days_at, now_in
from priorcast.inventory.ordering.lots import Lots
from priorcast.inventory.policy.attention import Outlook, adjustment_column, attention, item_reasons
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.position import Stock
from priorcast.inventory.policy.supply import Supply
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.policy.units import Packing
from priorcast.inventory.suppliers.columns import lead_time_columns

_FURTHEST_MONTHS = 120
_RECENT_PERIODS = 6


def supply_of(deliveries: Deliveries | None, block: Block) -> Supply:
    """The block's stock, with the dated open orders or else with what the terms say is on order."""
    terms, on_hand = block.terms, block.terms.values("on_hand", block.panel)
    if deliveries is None:
        # They were placed within the last lead time, so on average half of it is left.
        on_order = terms.values("on_order", block.panel)
        supply = Supply(on_hand, block.promised[:, None] / 2, on_order[:, None])
    else:
        supply = deliveries.supply(block.panel, on_hand, block.promised)
    return supply.expected(block.arrivals)


def party_columns(terms: Terms, panel: Panel) -> dict[str, Any]:
    """Who sells each item, and for how much. None for what is not known of any."""
    price = terms.price or terms.quoted_price
    return {
        "supplier": _texts(panel, terms.supplier),
        "currency": _currencies(panel, terms.currency) if terms.quoted_price else None,
        "price": None if price is None else price.given(panel),
    }


def order_lines(
    policy: Policy, deliveries: Deliveries | None, settled: pd.DataFrame | None, block: Block
) -> dict[str, Any]:
    """The table's columns; None for one that does not apply.

    `settled` has the orders, by item, if they were decided as a whole.
    """
    terms, panel = policy.terms, block.panel
    on_hand, supply = terms.values("on_hand", panel), supply_of(deliveries, block)
    whole = {} if settled is None else settled.loc[list(panel.items)].to_dict("series")
    whole = {name: column.to_numpy() for name, column in whole.items()}
    decision, demand = Decision(policy, block), block.demand
    chosen = decision.given(supply, settled=whole.get("order"))
    orders, furthest = chosen["order"], _FURTHEST_MONTHS * policy.month
    own = whole.get("own_order", orders)
    outlook, booked = Outlook(block, decision.free(supply), decision.levels), decision.booked
    reasons = item_reasons(policy, block, decision.levels)
    reasons |= outlook.reasons(own, decision.lots.smallest)
    reasons["stock below zero"] = on_hand < 0
    reasons["open order overdue"] = supply.overdue
    position = on_hand + supply.on_order - (booked.covered if booked else 0.0)
    cover = np.where(position + orders > 0, demand.lasts(position + orders), 0.0)
    # An empty shelf that nobody will miss has not run out.
    run_out = np.where((decision.levels > 0) | (on_hand > 0), demand.run_out(supply), np.inf)
    if booked:
        run_out = np.where(booked.quantity.any(axis=1), booked.run_out(demand, supply), run_out)
        reasons["customer order at risk"] = booked.missed(supply, orders)
    reasons |= _of_bounds(decision.lots, position + own, chosen["level"], own)
    reasons |= {why: whole["reason"] == why for why in set(whole.get("reason", ())) - {""}}
    at_risk = outlook.units_at_risk(reasons, orders, own)
    if booked:
        at_risk = np.maximum(at_risk, reasons["customer order at risk"] * booked.covered)
    party = party_columns(terms, panel)
    prices = party["price"]
    parts = terms.on_hand.parts(panel) if isinstance(terms.on_hand, Stock) else {"on_hand": on_hand}
    unknown = np.isnan(parts["on_hand"])
    return {
        "description": _texts(panel, terms.description),
        "supplier": party["supplier"],
        **{name: np.where(unknown, 0.0, values) for name, values in parts.items()},
        "on_order": supply.on_order,
        "booked": booked.covered if booked else None,
        "position": position if len(parts) > 1 or booked else None,
        "order": orders.astype(np.int64),
        "value": None if prices is None else np.where(orders > 0, orders * prices, 0.0).round(2),
        "currency": party["currency"],
        "safety_stock": chosen["safety_stock"].round().astype(np.int64),
        "cover": np.where(cover <= furthest, cover, np.nan).round(1),
        "run_out": _dates(panel, np.where(run_out <= furthest, run_out, np.nan)),
        "attention": attention(reasons),
        **adjustment_column(block),
        "delivery": _dates(panel, block.lead_time),
        "due": _dates(panel, _as_promised(block)) if terms.suppliers.learnt else None,
        "excess": outlook.excess.astype(np.int64),
        "at_risk": (at_risk * block.prices).round(2),
        "recent_sales": _recent_sales(panel),
        "order_up_to": chosen["level"].astype(np.int64),
        "need": (chosen["level"] - outlook.position).astype(np.int64),
        "own_order": own.astype(np.int64) if whole else None,
        "min_value": whole["min_value"] if terms.min_value else None,
        "pack_size": decision.lots.pack.astype(np.int64),
        "min_order": terms.values("min_order", panel),
        "min_stock": terms.min_stock and decision.lots.min_stock,
        "max_stock": terms.max_stock and decision.lots.max_stock,
        "price": prices,
        **lead_time_columns(policy, block),
        "review": np.full(len(panel), round(block.review, 3)),
        "mean_demand": block.backorders.demand / block.length,
        **{name: chosen[name] for name in MEASURES},
        "stock_value": None if terms.price is None else chosen["mean_on_hand"] * block.prices,
        "supplier_item": _texts(panel, terms.supplier_item),
        **_purchase_units(terms.packing, panel),
    }


def _as_promised(block: Block) -> Floats:
    """The time to ask for. Open orders are read as promises, so a mean would count delays twice."""
    if block.arrivals is None:
        return block.promised
    return block.arrivals.arrival(0.0, block.promised[:, None])[:, 0]


def _of_bounds(lots: Lots, after: Floats, level: Floats, orders: Floats) -> dict[str, Bools]:
    """Where the user's own bounds, and not the forecast, set the order."""
    step = np.where(orders > 0, lots.pack, lots.smallest)
    is_capped = (lots.max_stock > 0) & (after + step > lots.max_stock)
    before = after - np.where(orders > lots.smallest, lots.pack, orders)
    return {
        "raised to the minimum stock": (orders > 0) & (before >= level) & (before < lots.min_stock),
        "held to the maximum stock": is_capped & (after < np.maximum(level, lots.min_stock)),
    }


def _recent_sales(panel: Panel) -> list[str]:
    """The last whole periods, oldest first."""
    recent = panel.finished().demand[:, -_RECENT_PERIODS:].round(1)
    distinct, back = np.unique(recent, return_inverse=True)
    texts = np.array([text_of(sold) or "?" for sold in distinct], dtype=object)
    return list(map(", ".join, texts[back.reshape(recent.shape)].tolist()))


def _purchase_units(packing: Packing, panel: Panel) -> dict[str, Any]:
    if packing.purchase_unit is None and packing.conversion is None:
        return {}
    units = _texts(panel, packing.purchase_unit) or [""] * len(panel)
    return {"purchase_unit": units, "conversion": packing.purchased(panel)}


def workings(table: pd.DataFrame) -> pd.Series[str]:
    """Each line's sum: the demand to cover, plus the safety stock, less the position."""
    sums = table[["order_up_to", "safety_stock", "need"]].to_numpy(dtype=np.int64).tolist()
    texts = [
        f"{level - safety:,} + {safety:,} {'+' if need > level else '-'} {abs(level - need):,} "
        f"= {need:,}"
        for level, safety, need in sums
    ]
    return pd.Series(texts, table.index, dtype=object).str.replace("-", "\N{MINUS SIGN}")


def heading_of(
    terms: Terms, sample: Panel, ship_to: str | None, currency: str | None
) -> dict[str, Any]:
    """The columns that documents need and that are the same on every line."""
    heading = {"ordered": _dates(sample, np.zeros(1))[0], "ship_to": ship_to or ""}
    if terms.price is not None:
        in_header = set(words_of(str(terms.price.value))) & set(CURRENCIES.split())
        found = [currency, *_currencies(sample, terms.currency), *sorted(in_header)]
        heading["currency"] = next(filter(None, found), "").upper()
    return heading


def _currencies(panel: Panel, column: str | None) -> list[str]:
    return [text.upper() for text in _texts(panel, column) or []]


def _texts(panel: Panel, column: str | None) -> list[str] | None:
    return None if column is None else list(map(text_of, panel.attribute(column)))


def _dates(panel: Panel, times: Floats) -> Any:
    """Times from now as days, or as the numbers of periods that have no dates."""
    columns, unknown = now_in(panel) + np.nan_to_num(times), np.isnan(times)
    if panel.calendar.freq == "period":
        return np.where(unknown, np.nan, panel.calendar.start + np.floor(columns + 1e-9))
    days = np.where(unknown, np.datetime64("NaT", "D"), days_at(panel.calendar, columns))
    return days.astype("datetime64[s]")
