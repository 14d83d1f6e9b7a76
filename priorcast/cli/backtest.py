"""`priorcast backtest`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

import priorcast
from priorcast.cli.comparisons import CostFlags, check_outputs, part_flag, say_ranking, write_parts
from priorcast.cli.flags import ModelFlags, Output, RunFlags, parse_quantiles
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.terminal import deliver


@dataclass(frozen=True)
class TableFlags:
    """Each field is named after the part of the result that it writes."""

    forecasts: Annotated[Path | None, part_flag("every forecast beside the actual demand")] = None
    by_item: Annotated[Path | None, part_flag("each item's scores")] = None
    by_horizon: Annotated[Path | None, part_flag("the scores at each period ahead")] = None
    differences: Annotated[Path | None, part_flag("the differences from the best model")] = None
    calibration: Annotated[Path | None, part_flag("the histogram of the PIT")] = None


def command(
    file: File,
    *,
    models: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Such as naive,ses:alpha=0.3,tuned:ses,tuned.json,blend:ses+naive.  "
            "[default: pooled and five simple ones]",
        ),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="K=V", help="Set it on every model that has it. May be repeated."),
    ] = None,
    params: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add what `tune --save` wrote to them.")
    ] = None,
    horizon: Annotated[int, typer.Option(help="Periods to forecast in each window.")] = 1,
    windows: Annotated[
        int | None, typer.Option(help="How many.  [default: up to 12, in the later half]")
    ] = None,
    step: Annotated[int, typer.Option(help="Periods from one window to the next.")] = 1,
    sliding: Annotated[
        int | None, typer.Option(metavar="N", help="Show models only the last N periods.")
    ] = None,
    min_history: Annotated[
        int, typer.Option(help="Skip an item's window if fewer periods were observed before it.")
    ] = 2,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN|all", help="Score the sum of each group of items.")
    ] = None,
    metric: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Ranks the models; tuned ones minimise it.  [default: mape; crps if many zeros]",
        ),
    ] = None,
    metrics: Annotated[
        str | None, typer.Option(metavar="A,B", help="The columns.  [default: the usual ten]")
    ] = None,
    costs: CostFlags,
    quantiles: Annotated[str, typer.Option(help="Levels for --forecasts.")] = "0.1,0.9",
    output: Output = None,
    tables: TableFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Compare models on periods that they have not seen.

    Example: priorcast backtest sales.csv --models pooled,ses,naive --horizon 3
    """
    check_outputs(output, tables, file, params)
    with run.arguments() as arguments:
        result = priorcast.backtest(
            file,
            models,
            horizon=horizon,
            windows=windows,
            step=step,
            sliding=sliding,
            min_history=min_history,
            by=by,
            metric=metric,
            metrics=metrics,
            params=ModelFlags(param=param, params=params).arguments()["params"],
            quantiles=parse_quantiles(quantiles),
            **costs.arguments(),
            **arguments,
            **reading.options(),
        )
    deliver(result, output)
    say_ranking(result)
    write_parts(result, tables)
