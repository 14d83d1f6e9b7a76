"""`priorcast inspect`."""

from __future__ import annotations

from typing import Annotated

import typer

import priorcast
from priorcast.cli.flags import Jobs, Output, Scheduler
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.terminal import deliver, output_folder

_SHOWN = [
    *("item", "first", "last", "observed", "total", "adi", "cv2", "class"),
    *("dispersion", "dispersion_p", "acf1", "box_pierce_p", "fits"),
]


def command(
    file: File,
    *,
    lags: Annotated[
        int | None,
        typer.Option(help="Lags in the Box-Pierce test.  [default: a fifth of the periods]"),
    ] = None,
    all_columns: Annotated[
        bool, typer.Option("--all-columns", help="Print every test's figures, as -o writes them.")
    ] = False,
    roles: Annotated[
        bool, typer.Option("--roles", help="Print each column's role, and why, instead.")
    ] = False,
    output: Output = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    reading: ReadFlags,
) -> None:
    """Show how the file was read, and each item's demand class, autocorrelation and fit.

    Example: priorcast inspect sales.csv --roles
    """
    from priorcast.execution.cluster import connected
    from priorcast.progress import stage

    folder = output_folder(output, file)
    with stage("Working"), connected(scheduler) as client:
        result = priorcast.inspect(
            file,
            lags=lags,
            roles=roles,
            jobs=jobs,
            client=client,
            output=folder,
            **reading.options(),
        )
    shown = result.roles if roles else None if all_columns or folder else result.table[_SHOWN]
    deliver(result, output, shown)
