"""`priorcast replay`."""

from __future__ import annotations

from typing import Annotated

import typer

from priorcast.cli.flags import ModelFlags, Output, RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import ReplayFlags
from priorcast.cli.terminal import check_output, deliver


def command(
    file: File,
    *,
    holdout: Annotated[int, typer.Option(help="Periods at the end to replay.")] = 12,
    options: ReplayFlags,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Place the orders through past periods, beside the textbook rule.

    \b
    Example:
      priorcast replay catalogue.csv --holdout 6 --lead-time 2 --holding-cost 1 --shortage-cost 9
    """
    from priorcast.inventory import replay

    check_output(output, file, model.params)
    with run.arguments() as arguments:
        result = replay(
            file,
            holdout=holdout,
            **vars(options),
            **model.arguments(),
            **arguments,
            **reading.options(),
        )
    deliver(result, output, result.summary)
