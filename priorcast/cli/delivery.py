"""What every command that writes a table shares: `--bom`, and a job that knows its `-o`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

_Bom = Annotated[
    bool,
    typer.Option("--bom", help="Start CSV files with a byte-order mark, so Excel shows accents."),
]


def with_delivery(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--bom` after the command's `-o`."""

    @functools.wraps(command)
    def run(*, bom: bool, **values: Any) -> None:
        from priorcast.data.writing import Delivery, delivering

        with delivering(Delivery(values["output"], bom)):
            command(**values)

    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())
    flag = inspect.Parameter("bom", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Bom)
    parameters.insert(list(signature.parameters).index("output") + 1, flag)
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
