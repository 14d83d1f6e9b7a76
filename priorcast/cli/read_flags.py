"""The input file, and the flags that say how to read it."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, cast

import typer

if TYPE_CHECKING:
    from priorcast.data import ReadOptions

File = Annotated[str, typer.Argument(metavar="FILE", help="Demand history; - is standard input.")]


@dataclass(frozen=True)
class ReadFlags:
    exposure: Annotated[str | None, typer.Option(metavar="COLUMN")] = None
    future_exposure: Annotated[float | None, typer.Option()] = None

    def options(self) -> ReadOptions:
        return cast("ReadOptions", {k: v for k, v in asdict(self).items() if v is not None})
