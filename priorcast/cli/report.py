"""`priorcast report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from priorcast.cli.flags import RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import PolicyFlags, number_or_column, per_item_flag
from priorcast.cli.terminal import say


def command(
    file: File,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write: NAME.html.")],
    models: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="To compare; a single one is simply used.  [default: pooled and five simple ones]",
        ),
    ] = None,
    horizon: Annotated[int, typer.Option(help="Periods to forecast.")] = 12,
    policy: PolicyFlags,
    on_hand: Annotated[str | None, per_item_flag("Stock now: adds how much to order.")] = None,
    on_order: Annotated[str | None, per_item_flag("Stock ordered and not yet here.")] = None,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Write one page with the best model, forecasts, stock levels and items to look at."""
    from priorcast.report import write_report

    with run.arguments() as arguments:
        result = write_report(
            file,
            output,
            models=models,
            horizon=horizon,
            on_hand=number_or_column(on_hand),
            on_order=number_or_column(on_order),
            **policy.arguments(),
            **arguments,
            **reading.options(),
        )
    say("\n".join([*result.notes, f"Wrote {output}."]))
