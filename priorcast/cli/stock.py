"""`priorcast stock`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import priorcast
from priorcast.cli.flags import ModelFlags, Output, RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import PolicyFlags, number_or_column, per_item_flag
from priorcast.cli.terminal import check_distinct, check_output, deliver, output_folder, say

if TYPE_CHECKING:
    import pandas as pd

    from priorcast.inventory import StockLevels


def command(
    file: File,
    *,
    policy: PolicyFlags,
    on_hand: Annotated[str | None, per_item_flag("Stock now: adds how much to order.")] = None,
    on_order: Annotated[str | None, per_item_flag("Stock ordered and not yet here.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Add each approximation's level and real fill rate.")
    ] = False,
    curve: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the least stock for each fill rate.")
    ] = None,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Set each item's order-up-to level for a fill rate or a service level."""
    from priorcast.data.writing import write_table

    folder = output_folder(output, file, model.params)
    check_output(curve, file, model.params)
    check_distinct({"--curve": curve, "-o": output})
    with run.arguments() as arguments:
        result = priorcast.stock(
            file,
            on_hand=number_or_column(on_hand),
            on_order=number_or_column(on_order),
            compare=compare,
            output=folder,
            **policy.arguments(),
            **model.arguments(),
            **arguments,
            **reading.options(),
        )
        if curve:
            write_table(result.curve, curve)
    deliver(result, output, _side_by_side(result) if compare and not folder else None)
    if curve:
        say(f"Wrote the curve to {curve}.")


def _side_by_side(result: StockLevels) -> pd.DataFrame:
    """Each level with its real fill rate in one cell, so that a row fits on a screen."""
    table = result.table
    methods = [name.removesuffix("_level") for name in table.loc[:, "suitable":].columns[1::2]]
    pairs = {"order_up_to": ("order_up_to", result.measure)}
    pairs |= {method: (f"{method}_level", f"{method}_fill_rate") for method in methods}
    cells = {
        name: table[level].astype(str) + table[rate].map(" ({:.3f})".format)
        for name, (level, rate) in pairs.items()
    }
    return table.filter(["item", "abc", "order"]).assign(**cells)
