"""`priorcast examples`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from priorcast.cli.terminal import say
from priorcast.errors import InputError, warn

_SHOP = {
    "sales.csv": "a simulated bicycle shop's monthly sales, with past and planned promotions",
    "items.csv": "its item list, with suppliers, stock on hand, lead times and pack sizes",
    "open_orders.csv": "what it has ordered and not yet received",
    "sales_next_month.csv": "its sales a month later, to score a forecast against",
}
_OTHERS = {
    "catalogue.csv": "a simulated catalogue of 60 car parts over 36 months",
    "clutches.csv": "clutches sold by a car dealer in 2008, from Muñoz and Muñoz (2009)",
}


def command(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path()) -> None:
    """Write small data files to try the other commands on.

    Example: priorcast examples
    """
    from priorcast.data.writing import atomic, check_target

    shipped = Path(__file__).parents[1] / "data" / "examples"
    examples = _SHOP | _OTHERS
    contents = {name: (shipped / name).read_bytes() for name in examples}
    for name, content in contents.items():
        check_target(target := folder / name)
        if name in examples and target.exists() and target.read_bytes() != content:
            taken = f"{target} exists and is not the example"
            if name in _OTHERS:
                raise InputError(f"{taken}; name another folder.")
            # A firm's own files have these names too, and must not be mixed with the shop's.
            warn(f"{taken}, so the shop's files were left out; name another folder for them.")
            examples = _OTHERS
    for name, what in examples.items():
        with atomic(folder / name) as scratch:
            scratch.write_bytes(contents[name])
        say(f"Wrote {folder / name}: {what}.")
