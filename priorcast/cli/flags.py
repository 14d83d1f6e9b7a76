"""Flags that several commands share."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from priorcast.errors import InputError

if TYPE_CHECKING:
    from priorcast.plugins import Registry

Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="Write the whole result to a .csv, .xlsx or .parquet."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load a plugin file. May be repeated."),
]
Param = Annotated[
    list[str] | None,
    typer.Option(metavar="K=V", help="Set a parameter of the model. May be repeated."),
]
Jobs = Annotated[
    int | None,
    typer.Option(help="Processes to use; -1 is all cores.  [default: all cores, if it pays]"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]


@dataclass(frozen=True)
class ModelFlags:
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="One of `priorcast plugins`, or an import path.  [default: pooled]"
        ),
    ] = None
    param: Param = None
    params: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use the values that `tune --save` wrote.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """`model` and `params`, as the jobs take them."""
        if self.param and self.params:
            raise InputError("--param and --params both set the model's parameters; give one.")
        return {"model": self.model, "params": self.params or parse_params(self.param)}


@dataclass(frozen=True)
class RunFlags:
    plugin: Plugins = None
    seed: Annotated[int | None, typer.Option(help="Seed for all that is random.")] = None
    jobs: Jobs = None
    scheduler: Scheduler = None

    @contextmanager
    def arguments(self) -> Iterator[dict[str, Any]]:
        """`registry`, `seed`, `jobs` and `client`, as the jobs take them."""
        from priorcast.progress import stage

        with stage("Working"):  # from before the imports, which take a second
            from priorcast.execution.cluster import connected

            registry = load_registry(self.plugin)
            with connected(self.scheduler) as client:
                yield {"registry": registry, "seed": self.seed, "jobs": self.jobs, "client": client}


def load_registry(files: Iterable[Path] | None) -> Registry:
    """A registry with these files loaded. A broken one is reported, and the rest go on."""
    from priorcast.plugins import Registry

    paths = list(files or ())
    for path in paths:
        if not (os.path.isfile(path) and path.suffix == ".py"):
            raise InputError(f"--plugin {path}: there is no such .py file; check the path.")
    return Registry(files=paths)


def parse_params(pairs: Iterable[str] | None, flag: str = "--param") -> dict[str, Any]:
    """K=V pairs. A value is a number, true, false, none, text, or several joined by commas."""
    params = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {pair}: write it as NAME=VALUE.")
        values = tuple(map(_value, text.strip().strip("[]").split(",")))
        params[key.strip()] = values if len(values) > 1 else values[0]
    return params


def as_typed(value: Any) -> str:
    """A default or a setting as it would be typed after its flag."""
    if isinstance(value, tuple | list):
        return ",".join(map(as_typed, value))
    if value is ...:
        return "(required)"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def parse_quantiles(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(
            f"--quantiles {text}: give numbers joined by commas, like 0.1,0.9."
        ) from None


def _value(text: str) -> Any:
    text = text.strip()
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
