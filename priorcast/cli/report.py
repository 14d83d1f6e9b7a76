"""`priorcast report`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from priorcast.cli.flags import RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import OrderFlags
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
    params: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use what `tune --save` wrote, or add it to --models."),
    ] = None,
    options: OrderFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Write one page: what to order, what will run out, and how far to trust it.

    \b
    Example:
      priorcast report sales.csv --items items.csv --open-orders open_orders.csv -o report.html
    """
    from priorcast.report import write_report

    with run.arguments() as arguments:
        result = write_report(
            file,
            output,
            models=models,
            horizon=horizon,
            params=params,
            **vars(options),
            **arguments,
            **reading.options(),
        )
    say("\n".join([*result.notes, f"Wrote {output}."]))
