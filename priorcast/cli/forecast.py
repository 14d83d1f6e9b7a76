"""`priorcast forecast`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import priorcast
from priorcast.cli.flags import ModelFlags, Output, RunFlags, parse_quantiles
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import number_or_column
from priorcast.cli.terminal import check_distinct, check_output, deliver, output_folder, say


def command(
    file: File,
    *,
    horizon: Annotated[int, typer.Option(help="Periods to forecast.")] = 12,
    quantiles: Annotated[str, typer.Option(help="Levels, joined by commas.")] = "0.1,0.9",
    total: Annotated[
        bool, typer.Option("--total", help="One row an item: the sum over the horizon.")
    ] = False,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN|all", help="Forecast the sum of each group of items."),
    ] = None,
    price: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="With --by: give the sums in money.")
    ] = None,
    explain: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what the model found for each item.")
    ] = None,
    components: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each period's level, trend and effects."),
    ] = None,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Forecast each item's demand, with quantiles.

    Example: priorcast forecast sales.csv --horizon 8 --covariates price --holidays US -o next.csv
    """
    from priorcast.data.writing import write_table

    folder = output_folder(output, file, model.params)
    check_output(explain, file, model.params)
    check_output(components, file, model.params)
    check_distinct({"--explain": explain, "--components": components, "-o": output})
    with run.arguments() as arguments:
        result = priorcast.forecast(
            file,
            horizon=horizon,
            quantiles=parse_quantiles(quantiles),
            total=total,
            by=by,
            price=number_or_column(price),
            output=folder,
            **model.arguments(),
            **arguments,
            **reading.options(),
        )
    asked = {
        "explanation": (explain, result.explain),
        "components": (components, result.components),
    }
    # Both are made first, so that a model which lacks one leaves no file behind.
    tables = {what: (path, make()) for what, (path, make) in asked.items() if path}
    for path, table in tables.values():
        write_table(table, path)
    deliver(result, output)
    for what, (path, _) in tables.items():
        say(f"Wrote the {what} to {path}.")
