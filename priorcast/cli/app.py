"""The command's entry point: its subcommands, and how a run ends."""

from __future__ import annotations

import importlib
import importlib.util
import sys
from typing import Annotated

import typer

import priorcast
from priorcast.cli.groups import with_flag_groups
from priorcast.cli.terminal import say, warnings_as_lines
from priorcast.errors import PriorcastError

_COMMANDS = (
    "forecast",
    "backtest",
    "tune",
    "stock",
    "replay",
    "inspect",
    "report",
    "plugins",
    "examples",
)

app = typer.Typer(
    help="Bayesian demand forecasts and stock levels where data is scarce.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"priorcast {priorcast.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


for _name in _COMMANDS:
    if importlib.util.find_spec(f"priorcast.cli.{_name}"):
        _command = importlib.import_module(f"priorcast.cli.{_name}").command
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(with_flag_groups(_command))


def main(arguments: list[str] | None = None) -> None:
    """Run the command. It exits with 2 on a mistake in the input, and 130 on Ctrl-C."""
    try:
        with warnings_as_lines():
            app(arguments, prog_name="priorcast")
    except PriorcastError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
