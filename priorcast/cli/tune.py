"""`priorcast tune`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import priorcast
from priorcast.cli.comparisons import CostFlags
from priorcast.cli.flags import Output, Param, RunFlags, parse_params
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import number_or_column
from priorcast.cli.terminal import check_distinct, check_output, deliver, say
from priorcast.errors import InputError

_USUAL = "[default: 12, or whole seasons]"


def command(
    file: File,
    *,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="A model, or a blend such as blend:pooled+ses.")
    ] = "expected-value",
    optimizer: Annotated[
        str, typer.Option(metavar="NAME", help="tabu, tpe, cmaes, random, qmc or a plugin.")
    ] = "tabu",
    metric: Annotated[str, typer.Option(metavar="NAME", help="What to minimise.")] = "mape",
    costs: CostFlags,
    window: Annotated[int | None, typer.Option(help=f"Periods to tune on.  {_USUAL}")] = None,
    holdout: Annotated[
        int | None, typer.Option(help=f"Last periods to hold out; 0 gives fit alone.  {_USUAL}")
    ] = None,
    horizon: Annotated[
        int, typer.Option(help="Score the forecasts from 1 to this many periods ahead.")
    ] = 1,
    budget: Annotated[
        int | None,
        typer.Option(help="Evaluations an item.  [default: 100 a value; 200 with Optuna]"),
    ] = None,
    shrink: Annotated[
        str, typer.Option(metavar="auto|0..1", help="How far to pull back to the untuned values.")
    ] = "auto",
    borrow: Annotated[
        str | None,
        typer.Option(
            metavar="auto|0..1",
            help="How far to pull each item's values to the catalogue's.  "
            "[default: auto with a discount, else 0]",
        ),
    ] = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="Tune one set of values for all items.")
    ] = False,
    bounds: Annotated[
        list[str] | None,
        typer.Option(
            metavar="K=A,B",
            help="Where to search: K=0,1 or K=0.01,1,log; or choices, K=min,mean. "
            "K=none leaves K as it is.",
        ),
    ] = None,
    param: Param = None,
    optimizer_param: Annotated[
        list[str] | None, typer.Option(metavar="K=V", help="Set a parameter of the optimiser.")
    ] = None,
    storage: Annotated[
        str | None,
        typer.Option(metavar="FILE|URL", help="Keep Optuna's trials here, and resume from them."),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the values that were scored, for --params."),
    ] = None,
    output: Output = None,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Tune a model, and measure it on periods that were held out.

    Example: priorcast tune sales.csv --bounds discount=0.5,1 --horizon 3 --save tuned.json
    """
    from priorcast.data.writing import check_target

    check_output(output, file, storage)
    if save is not None:
        check_target(save, inputs=[file, storage, *(run.plugin or ())])
    check_distinct({"--save": save, "-o": output})
    settings = parse_params(optimizer_param, "--optimizer-param")
    if storage is not None:
        if optimizer == "tabu":
            raise InputError("--storage keeps Optuna's trials; add --optimizer tpe or cmaes.")
        settings["storage"] = storage
    pulls: dict[str, Any] = {"shrink": number_or_column(shrink), "borrow": number_or_column(borrow)}
    try:
        with run.arguments() as arguments:
            result = priorcast.tune(
                file,
                model,
                optimizer=optimizer,
                metric=metric,
                window=window,
                holdout=holdout,
                horizon=horizon,
                budget=budget,
                **pulls,
                shared=shared,
                bounds=parse_params(bounds, "--bounds"),
                params=parse_params(param),
                optimizer_params=settings,
                **costs.arguments(),
                **arguments,
                **reading.options(),
            )
    except KeyboardInterrupt:
        if "storage" in settings:
            say("Interrupted. The finished trials are stored; the same command resumes.")
        raise
    if save is not None:
        result.save(save)
    held_out = result.table["tuned_holdout"].notna().any()
    deliver(result, output, None if held_out else result.table.filter(regex="item|_fit"))
    if save is not None:
        later = " To tune on the latest periods instead, add --holdout 0." if held_out else ""
        say(f"Saved the values that were scored above to {save}.{later}")
