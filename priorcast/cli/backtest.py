"""`priorcast backtest`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import priorcast
from priorcast.cli.flags import Output, RunFlags, parse_numbers
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.terminal import check_distinct, check_output, deliver, say
from priorcast.errors import plural


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"Write {what}.")


@dataclass(frozen=True)
class TableFlags:
    """Each field is named after the part of the result that it writes."""

    forecasts: Annotated[Path | None, _file("every forecast beside the actual demand")] = None
    by_item: Annotated[Path | None, _file("each item's scores")] = None
    by_horizon: Annotated[Path | None, _file("the scores at each period ahead")] = None
    differences: Annotated[Path | None, _file("the differences from the best model")] = None
    calibration: Annotated[Path | None, _file("the histogram of the PIT")] = None


def command(
    file: File,
    *,
    models: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Such as naive,ses:alpha=0.3,tuned:ses.  [default: pooled and five simple ones]",
        ),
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
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="Ranks the models; tuned ones minimise it.")
    ] = "mape",
    metrics: Annotated[
        str | None, typer.Option(metavar="A,B", help="The columns.  [default: all built-in]")
    ] = None,
    quantiles: Annotated[str, typer.Option(help="Levels for --forecasts.")] = "0.1,0.9",
    output: Output = None,
    tables: TableFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Compare models on periods that they have not seen."""
    from priorcast.data.writing import write_table

    wanted = {name: path for name, path in vars(tables).items() if path is not None}
    targets = {f"--{name.replace('_', '-')}": path for name, path in wanted.items()} | {
        "-o": output
    }
    for path in targets.values():
        check_output(path, file)
    check_distinct(targets)
    with run.arguments() as arguments:
        result = priorcast.backtest(
            file,
            models,
            horizon=horizon,
            windows=windows,
            step=step,
            sliding=sliding,
            min_history=min_history,
            metric=metric,
            metrics=metrics,
            quantiles=parse_numbers(quantiles, "--quantiles"),
            **arguments,
            **reading.options(),
        )
    deliver(result, output)
    say(result.verdict)
    for row in result.differences.dropna().itertuples():
        if row.metric == result.metric and row.model != row.best:
            gap = f"{row.difference:.3g} ({row.low:.3g} to {row.high:.3g})"
            say(f"  {row.model} is worse than {row.best} in {row.metric} by {gap}")
    for name, path in wanted.items():
        table = getattr(result, name)
        write_table(table, path)
        say(f"Wrote {plural(len(table), 'row')} to {path}.")
