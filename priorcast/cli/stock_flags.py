"""The flags that `stock` and `replay` share."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

_PER_ITEM = ("review", "lead_time", "fill_rate", "service_level")


def per_item_flag(text: str) -> Any:
    return typer.Option(metavar="N|COLUMN", help=text)


def number_or_column(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class PolicyFlags:
    review: Annotated[str, per_item_flag("Periods from one order to the next.")] = "1"
    lead_time: Annotated[str, per_item_flag("Periods until an order arrives.")] = "1"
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
    price: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Count stock by value, not in units.")
    ] = None
    draws: Annotated[int, typer.Option(help="Paths an item that --lost-sales simulates.")] = 1000

    def arguments(self) -> dict[str, Any]:
        return asdict(self) | {name: number_or_column(getattr(self, name)) for name in _PER_ITEM}
