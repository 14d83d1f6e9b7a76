"""`priorcast init`."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

import priorcast
from priorcast.cli.read_flags import File, ReadFlags
from priorcast.cli.settings.command import USUAL_FILE
from priorcast.cli.stock_flags import Closures, Purchases
from priorcast.cli.terminal import say


def command(
    file: File,
    *,
    open_orders: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Or a sheet, or none: item, due and quantity."),
    ] = None,
    customer_orders: Annotated[
        str | None, typer.Option(metavar="FILE", help="Or a sheet, with the same columns.")
    ] = None,
    purchases: Purchases = None,
    closures: Closures = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="The settings file to write.")
    ] = USUAL_FILE,
    force: Annotated[
        bool, typer.Option("--force", help="Renew a file that exists, and keep what still holds.")
    ] = False,
    reading: ReadFlags,
) -> None:
    """Write settings with the role of every column and the meaning of every status.

    On a terminal it asks about the close calls; otherwise it marks them with "?". After that
    nothing is guessed, and an export that has changed is named before any order is written.

    \b
    Example:
      priorcast init sales.csv --items items.csv --open-orders open_orders.csv
    """
    ask = _ask if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None
    options = reading.options()
    path = priorcast.init(
        file,
        output,
        open_orders=open_orders,
        customer_orders=customer_orders,
        purchases=purchases,
        closures=closures,
        force=force,
        ask=ask,
        **options,
    )
    say(f"Wrote {path}.")


def _ask(question: str, choices: list[str]) -> str | None:
    numbered = "  ".join(f"{number}. {choice}" for number, choice in enumerate(choices, 1))
    say(f"\n{question}\n{numbered}\nType a number or a name, or just Enter to decide later:")
    answer = sys.stdin.readline().strip()
    is_number = answer.isdecimal() and 1 <= int(answer) <= len(choices)
    return choices[int(answer) - 1] if is_number else answer or None
