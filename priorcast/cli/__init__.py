"""The `priorcast` command: one thin file a subcommand."""

from priorcast.cli.app import main

__all__ = ["main"]
