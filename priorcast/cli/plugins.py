"""`priorcast plugins` and `priorcast plugins check`."""

from __future__ import annotations

import shutil
import textwrap
from itertools import groupby
from typing import Annotated

import typer

from priorcast.cli.flags import Param, Plugins, as_typed, load_registry, parse_params

command = typer.Typer(rich_markup_mode=None)


@command.callback(invoke_without_command=True)
def show(context: typer.Context, plugin: Plugins = None) -> None:
    """List the forecasters, optimisers, metrics and adapters, or check one.

    Example: priorcast plugins --plugin my_model.py
    """
    if context.invoked_subcommand:
        context.obj = plugin
        return
    entries = load_registry(plugin).entries()
    name_width = max(len(entry.name) for entry in entries)
    origin_width = max(len(entry.origin) for entry in entries)
    indent = " " * (name_width + origin_width + 6)
    width = max(shutil.get_terminal_size((110, 24)).columns, len(indent) + 40)
    for kind, of_kind in groupby(entries, lambda entry: entry.kind):
        print(f"{kind.capitalize()}s")
        for entry in of_kind:
            lead = f"  {entry.name:{name_width}}  {entry.origin:{origin_width}}  "
            settings = "  ".join(f"{k}={as_typed(v)}" for k, v in entry.parameters.items())
            lines = [
                line
                for text in (entry.summary, settings)
                for line in textwrap.wrap(text, width - len(indent), break_on_hyphens=False)
            ]
            print((lead + f"\n{indent}".join(lines)).rstrip())


@command.command()
def check(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="A forecaster or an optimiser.")],
    param: Param = None,
    plugin: Plugins = None,
) -> None:
    """Check that a forecaster or an optimiser keeps its contract.

    Example: priorcast plugins check fading --plugin my_model.py
    """
    from priorcast.checks import one_of
    from priorcast.plugins import check_forecaster, check_optimizer
    from priorcast.progress import stage

    registry = load_registry([*(context.obj or ()), *(plugin or ())])
    checkers = {"forecaster": check_forecaster, "optimizer": check_optimizer}
    entries = [entry for entry in registry.entries() if entry.kind in checkers]
    if "." not in name:  # else it may be an import path
        one_of(name, "forecaster or optimiser", [entry.name for entry in entries])
    for kind in [entry.kind for entry in entries if entry.name == name] or ["forecaster"]:
        built = registry.build(kind, name, parse_params(param)) if param else name
        with stage("Checking"):
            passed = checkers[kind](built, registry=registry)
        print(f"{name} passed {len(passed)} checks:", *passed, sep="\n  ")
