"""The command's entry point: its subcommands, and how a run ends."""

from __future__ import annotations

import atexit
import gc
import importlib
import sys
from typing import Annotated

import typer

import priorcast
from priorcast.cli import examples, plugins
from priorcast.cli.groups import with_shared_flags
from priorcast.cli.settings.command import CommandWithSettings
from priorcast.cli.terminal import say, tolerant_streams, warnings_as_lines
from priorcast.errors import PriorcastError

_COMMANDS = (
    "init",
    "order",
    "documents",
    "forecast",
    "backtest",
    "score",
    "tune",
    "stock",
    "replay",
    "inspect",
    "report",
)
"""In the order of the help. Each is the function `command` of the module of that name."""
_WRITE_NO_TABLE = ("init", "documents", "report")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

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
    _command = importlib.import_module(f"priorcast.cli.{_name}").command
    _command = with_shared_flags(_command, writes_table=_name not in _WRITE_NO_TABLE)
    app.command(_name, cls=CommandWithSettings)(_command)
app.command("examples")(examples.command)
app.add_typer(plugins.command, name="plugins")


def main(arguments: list[str] | None = None) -> None:
    """Run the command. It exits with 2 on a mistake in the input, and 130 on Ctrl-C.

    Parameters
    ----------
    arguments
        The words after `priorcast`; by default, those of this process.

    Examples
    --------
    >>> from contextlib import suppress
    >>> with suppress(SystemExit):
    ...     main(["--version"])  # doctest: +ELLIPSIS
    priorcast ...
    """
    if arguments is None:
        # The collector would search the imports' objects many times over, and again at the exit.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        with tolerant_streams(), warnings_as_lines():
            app(arguments, prog_name="priorcast")
    except PriorcastError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except (Exception, SystemExit) as error:
        # Not imported here: if it is not loaded, no plugin is either.
        files = sys.modules.get("priorcast.plugins.files")
        if files is None or not (message := files.failure_in_plugin(error)):
            raise
        say(f"Error: {message}")
        sys.exit(2)
