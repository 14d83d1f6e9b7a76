"""`priorcast score`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import priorcast
from priorcast.cli.comparisons import check_outputs, part_flag, say_ranking, write_parts
from priorcast.cli.flags import Output, RunFlags
from priorcast.cli.read_flags import ReadFlags
from priorcast.cli.terminal import deliver, say

_MISSES_SHOWN = 5


@dataclass(frozen=True)
class TableFlags:
    """Each field is named after the part of the result that it writes."""

    by_item: Annotated[Path | None, part_flag("each item's totals and scores")] = None
    misses: Annotated[Path | None, part_flag("the 20 items that each missed most")] = None
    differences: Annotated[Path | None, part_flag("the differences from the best")] = None
    unmatched: Annotated[Path | None, part_flag("the items and periods left out")] = None


def command(
    file: Annotated[
        str, typer.Argument(metavar="SALES", help="The sales, from before the forecasts until now.")
    ],
    forecasts: Annotated[
        list[str],
        typer.Argument(
            metavar="FORECAST...",
            help="What `forecast -o` wrote, a spreadsheet, or a table from statsforecast.",
        ),
    ],
    *,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Ranks the forecasts.  [default: mape; wql or rmse if many zeros]"
        ),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="A,B", help="The columns.  [default: the backtest's]")
    ] = None,
    forecast_column: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Holds forecasts in a long table. May be repeated."),
    ] = None,
    output: Output = None,
    tables: TableFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Score earlier forecasts against what has since sold.

    Example: priorcast score sales.csv last_month.csv sales_team.xlsx
    """
    check_outputs(output, tables, file, *forecasts)
    with run.arguments() as arguments:
        result = priorcast.score(
            file,
            forecasts,
            metric=metric,
            metrics=metrics,
            forecast_column=forecast_column,
            **arguments,
            **reading.options(),
        )
    deliver(result, output)
    say_ranking(result)
    for label, rows in result.misses.groupby("model", sort=False):
        say(f"{label} missed most on:")
        for row in rows.head(_MISSES_SHOWN).itertuples():
            missed, forecast, sold = (
                f"{units:,.1f}".removesuffix(".0")
                for units in (row.missed_by, row.forecast, row.actual)
            )
            say(f"  {row.item}: by {missed} units ({forecast} forecast, {sold} sold)")
    write_parts(result, tables)
