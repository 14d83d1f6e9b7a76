"""`priorcast examples`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from priorcast.cli.terminal import say
from priorcast.errors import InputError

_EXAMPLES = {
    "catalogue.csv": "a simulated catalogue of 60 car parts over 36 months",
    "clutches.csv": "clutches sold by a car dealer in 2008, from Muñoz and Muñoz (2009)",
}


def command(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path()) -> None:
    """Write two small data files to try the other commands on."""
    from priorcast.data.writing import atomic, check_target

    shipped = Path(__file__).parents[1] / "data" / "examples"
    contents = {folder / name: (shipped / name).read_bytes() for name in _EXAMPLES}
    for target, content in contents.items():
        check_target(target)
        if target.exists() and target.read_bytes() != content:
            raise InputError(f"{target} exists and is not the example; name another folder.")
    for target, content in contents.items():
        with atomic(target) as scratch:
            scratch.write_bytes(content)
        say(f"Wrote {target}: {_EXAMPLES[target.name]}.")
