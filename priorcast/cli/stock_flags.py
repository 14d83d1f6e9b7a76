"""The flags that `stock`, `order`, `replay` and `report` share: their help and their parsing.

Each field is the job's keyword of the same name, so a command passes a group on as `vars(group)`.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def per_item_flag(text: str, metavar: str = "N|COLUMN") -> Any:
    return typer.Option(metavar=metavar, help=text, callback=_given)


def _given(context: typer.Context, parameter: typer.CallbackParam, value: str | None) -> Any:
    """None for the default, so that a column of the item list may take its place."""
    source = context.get_parameter_source(str(parameter.name))
    return None if source is not None and source.name == "DEFAULT" else number_or_column(value)


def _time_flag(text: str) -> Any:
    return per_item_flag(text, "TIME|COLUMN")


def number_or_column(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


Purchases = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Learn lead times: item, supplier, ordered and received."),
]
Closures = Annotated[
    str | None, typer.Option(metavar="FILE", help="When suppliers are closed: supplier, from, to.")
]


@dataclass(frozen=True)
class PolicyFlags:
    review: Annotated[str, _time_flag("From one order to the next: periods, or 7d, 2w, 1m.")] = "1"
    lead_time: Annotated[str, _time_flag("Until an order arrives: periods, 45d, or 4w-8w.")] = "1"
    fill_rate: Annotated[
        str | None, per_item_flag("Share of demand to serve from stock.  [default: 0.95]")
    ] = None
    service_level: Annotated[
        str | None, per_item_flag("Or the chance that a cycle ends with no shortage.")
    ] = None
    definition: Annotated[
        str, typer.Option(metavar="volume|cycle", help="A share of all units, or a cycle's mean.")
    ] = "volume"
    lost_sales: Annotated[
        bool, typer.Option("--lost-sales", help="Unmet demand is lost, not backordered.")
    ] = False
    scope: Annotated[
        str,
        typer.Option(
            metavar="item|catalogue", help="Meet the target for each item, or over all of them."
        ),
    ] = "item"
    sell_within: Annotated[
        str | None,
        _time_flag("Stock no unit that is unlikely to sell within this time.  [default: 60m]"),
    ] = None
    purchases: Purchases = None
    closures: Closures = None
    price: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The cost of a unit, to count by value.")
    ] = None
    draws: Annotated[
        int, typer.Option(help="Paths an item that --lost-sales simulates, 100 to 100,000.")
    ] = 1000


@dataclass(frozen=True)
class ReplayFlags(PolicyFlags):
    holding_cost: Annotated[
        str | None,
        per_item_flag("In place of a target: the cost of a unit left at a period's end,"),
    ] = None
    shortage_cost: Annotated[str | None, per_item_flag("and that of a unit not served.")] = None
    pack_size: Annotated[str | None, per_item_flag("Order whole packs of this many units.")] = None
    min_order: Annotated[str | None, per_item_flag("Order nothing, or at least this.")] = None


@dataclass(frozen=True)
class PositionFlags:
    on_hand: Annotated[str | None, per_item_flag("Stock now, to get an order.")] = None
    on_order: Annotated[str | None, per_item_flag("Stock ordered and not yet here.")] = None


@dataclass(frozen=True)
class _SupplyFlags(PositionFlags):
    open_orders: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Or a sheet, or none: item, due and quantity."),
    ] = None
    customer_orders: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Or a sheet: booked demand, by item, due and quantity."),
    ] = None
    supplier: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Split the order by this column.")
    ] = None


@dataclass(frozen=True)
class OrderFlags(ReplayFlags, _SupplyFlags):
    """The help lists the flags of the last base first."""

    min_value: Annotated[
        str | None, per_item_flag("Each supplier's minimum: top up to it, or put the order off.")
    ] = None
    max_value: Annotated[
        float | None, typer.Option(metavar="N", help="A budget, to spend where it serves most.")
    ] = None
    load: Annotated[str | None, per_item_flag("The weight or volume of a unit.")] = None
    min_load: Annotated[str | None, per_item_flag("Each supplier's least total of it.")] = None
    max_load: Annotated[str | None, per_item_flag("And the most, as in a container.")] = None


@dataclass(frozen=True)
class DocumentFlags:
    ship_to: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Your name and address, for the documents.")
    ] = None
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="That of the prices, if no column says.")
    ] = None
    order_number: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The first document's number.  [default: PO-DATE-01]"),
    ] = None


Documents = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="Write a file to send to each supplier, and one CSV."),
]
Compare = Annotated[
    bool, typer.Option("--compare", help="Add each approximation's level and real fill rate.")
]
Curve = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the least stock for each fill rate.")
]
