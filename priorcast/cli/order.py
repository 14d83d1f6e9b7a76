"""`priorcast order`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import priorcast
from priorcast.cli.flags import ModelFlags, Output, RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import Compare, Curve, DocumentFlags, Documents, OrderFlags
from priorcast.cli.terminal import check_distinct, check_output, deliver, output_folder, say

if TYPE_CHECKING:
    import pandas as pd


def command(
    file: File,
    *,
    options: OrderFlags,
    documents: Documents = None,
    heading: DocumentFlags,
    compare: Compare = False,
    curve: Curve = None,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Turn sales and an item list into a purchase order.

    Usual headers in the item list, such as "On hand" or "Lead time (days)", need no flag.

    \b
    Example:
      priorcast order sales.csv --items items.csv --open-orders open_orders.csv -o order.xlsx
    """
    from priorcast.data.writing import write_table

    inputs = (file, model.params, options.open_orders, options.customer_orders)
    folder = output_folder(output, *inputs)
    check_output(curve, *inputs)
    check_distinct({"--curve": curve, "-o": output})
    with run.arguments() as arguments:
        result = priorcast.order(
            file,
            compare=compare,
            output=folder,
            documents=documents,
            **vars(options),
            **vars(heading),
            **model.arguments(),
            **arguments,
            **reading.options(),
        )
        if curve:
            write_table(result.curve, curve)
    deliver(result, output, None if folder else _for_a_buyer(result.table))
    if curve:
        say(f"Wrote the curve to {curve}.")


def _for_a_buyer(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that fit on a screen, with the largest lines first."""
    shown = table.loc[:, :"attention"].drop(columns="description", errors="ignore")
    if shown["run_out"].dtype.kind == "M":
        shown = shown.assign(run_out=shown["run_out"].dt.strftime("%Y-%m-%d"))
    shown = shown.assign(cover=shown["cover"].map("{:.1f}".format, na_action="ignore"))
    keys = [key for key in ("value", "order") if key in shown]
    return shown.sort_values(keys, ascending=False, kind="stable", na_position="first")
