"""`priorcast replay`."""

from __future__ import annotations

from typing import Annotated

import typer

from priorcast.cli.flags import ModelFlags, Output, RunFlags
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.stock_flags import PolicyFlags
from priorcast.cli.terminal import check_output, deliver


def command(
    file: File,
    *,
    holdout: Annotated[int, typer.Option(help="Periods at the end to replay.")] = 12,
    policy: PolicyFlags,
    output: Output = None,
    model: ModelFlags,
    run: RunFlags,
    reading: ReadFlags,
) -> None:
    """Run a stock policy through held-out history, beside the textbook rule."""
    from priorcast.inventory import replay

    check_output(output, file, model.params)
    with run.arguments() as arguments:
        result = replay(
            file,
            holdout=holdout,
            **policy.arguments(),
            **model.arguments(),
            **arguments,
            **reading.options(),
        )
    deliver(result, output, result.summary)
