"""`priorcast stock`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import priorcast
from priorcast.cli.flags import ModelFlags, Output, RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import Compare, Curve, PolicyFlags, PositionFlags
from priorcast.cli.terminal import check_distinct, check_output, deliver, output_folder, say

if TYPE_CHECKING:
    import pandas as pd

    from priorcast.inventory import StockLevels


def command(
    file: File,
    *,
    policy: PolicyFlags,
    position: PositionFlags,
    compare: Compare = False,
    curve: Curve = None,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Set each item's order-up-to level for a fill rate or a service level.

    \b
    Example:
      priorcast stock catalogue.csv --lead-time 45d --fill-rate 0.95 -o levels.csv
    """
    from priorcast.data.writing import write_table

    folder = output_folder(output, file, model.params)
    check_output(curve, file, model.params)
    check_distinct({"--curve": curve, "-o": output})
    with run.arguments() as arguments:
        result = priorcast.stock(
            file,
            compare=compare,
            output=folder,
            **vars(position),
            **vars(policy),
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
