"""The flags that commands share: groups written once as a dataclass, `--bom` and `--settings`."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from priorcast.cli.settings.command import USUAL_FILE

_Bom = Annotated[
    bool,
    typer.Option("--bom", help="Start CSV files with a byte-order mark, so Excel shows accents."),
]
_Settings = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help=f"Defaults for these flags, or none.  [default: {USUAL_FILE}, if here]"
    ),
]


def with_shared_flags(command: Callable[..., None], *, writes_table: bool) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, and put it together again for the call.

    A command that writes a table gets `--bom` after its `-o`. All end with `--settings`, which
    `CommandWithSettings` acts on before the command runs.
    """
    groups: dict[str, Any] = {}
    flags: list[Parameter] = []
    for name, parameter in signature(command, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flags += _fields(groups[name])
        else:
            flags.append(parameter)
        if name == "output" and writes_table:
            flags.append(Parameter("bom", Parameter.KEYWORD_ONLY, default=False, annotation=_Bom))
    flags.append(Parameter("settings", Parameter.KEYWORD_ONLY, default=None, annotation=_Settings))

    @functools.wraps(command)
    def run(*, settings: str | None, bom: bool = False, **values: Any) -> None:
        from priorcast.data.writing import Delivery, delivering

        for name, group in groups.items():
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**fields)
        with delivering(Delivery(values["output"] if writes_table else None, bom)):
            command(**values)

    flags = [flag.replace(kind=Parameter.KEYWORD_ONLY) for flag in flags]
    run.__signature__ = Signature(flags)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


@functools.cache
def _fields(group: type) -> tuple[Parameter, ...]:
    """Cached, since evaluating the annotations for each command would slow every start."""
    return tuple(signature(group, eval_str=True).parameters.values())
