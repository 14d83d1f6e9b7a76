"""A command that takes its defaults from the settings file, and never writes over its inputs."""

from __future__ import annotations

import os
import shlex
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from priorcast.cli.settings.file import Values, settings_for, type_of
from priorcast.cli.terminal import say
from priorcast.errors import InputError

USUAL_FILE = "priorcast.toml"
_COSTS = ("holding_cost", "shortage_cost")
_OF_FILL_RATE = ("fill_rate", "definition", "scope")
_DISPLACES = {
    "fill_rate": ("service_level", *_COSTS),
    "service_level": (*_OF_FILL_RATE, *_COSTS),
    **dict.fromkeys(_COSTS, (*_OF_FILL_RATE, "service_level")),
    "model": ("param", "params"),
    "models": ("param", "params"),
    "param": ("params",),
    "params": ("model", "param"),
    "on_order": ("open_orders",),
    "open_orders": ("on_order",),
    "jobs": ("scheduler",),
    "scheduler": ("jobs",),
}
"""The settings that a flag overrides beside its own, being their alternative or their owner."""


class CommandWithSettings(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args, unset = self._without_negations(args)
        parsed = self.make_parser(ctx).parse_args(list(args))[0]
        given = {name for name, value in parsed.items() if isinstance(value, str | list | int)}
        path = ctx.meta["settings"] = None if "help" in given else _file(parsed.get("settings"))
        if path is not None:
            commands = ctx.parent.command.commands
            takers = {k: c for k, c in commands.items() if isinstance(c, CommandWithSettings)}
            shared, *tables = settings_for(str(self.name), path, takers)
            values = shared
            for table in tables:
                values = _overridden(values, table) | table
            values = _overridden(values, given)
            ctx.default_map = {name: value for name, value in values.items() if name not in unset}
            if "columns" in given - unset:  # the flag adds to the file's
                args = [*(f"--columns={each}" for each in shared.get("columns", ())), *args]
            say(f"Settings from {path}: {self._as_flags(ctx.default_map) or 'none apply'}")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        from priorcast.data.companions.files import companion_paths, paths_among

        inputs = [*paths_among([ctx.meta["settings"]]), *companion_paths(ctx.params)]
        for parameter in self.params:
            # The `inputs` are typed as text, since a sheet may stand for one.
            path = ctx.params.get(parameter.name)
            if type_of(self, parameter) is Path and isinstance(path, str | Path):
                _refuse_overwriting(path, inputs)
        return super().invoke(ctx)

    def _without_negations(self, args: list[str]) -> tuple[list[str], set[str | None]]:
        """--no-holidays drops the file's setting of that name."""
        names = {flag: each.name for each in self.params for flag in each.opts if flag[:2] == "--"}
        real = {*names, *(flag for each in self.params for flag in each.secondary_opts)}
        negations = {f"--no-{flag[2:]}": name for flag, name in names.items()}
        found = [arg for arg in args if arg in negations and arg not in real]
        return [arg for arg in args if arg not in found], {negations[arg] for arg in found}

    def _as_flags(self, values: Values) -> str:
        words = []
        for parameter in (each for each in self.params if each.name in values):
            value = values[str(parameter.name)]
            if parameter.param_type_name == "argument":
                words.append(value)
            elif isinstance(value, bool):
                words += (parameter.opts if value else parameter.secondary_opts)[:1]
            else:
                for each in value if isinstance(value, list) else [value]:
                    words += [parameter.opts[0], each]
        return shlex.join(words)


def _file(asked: str | None) -> Path | None:
    if asked is None:
        return Path(USUAL_FILE) if os.path.lexists(USUAL_FILE) else None
    return None if asked.lower() == "none" else Path(asked)


def _refuse_overwriting(path: str | Path, inputs: list[str]) -> None:
    for each in inputs:
        with suppress(OSError):
            if Path(each).samefile(os.path.expanduser(path)):
                raise InputError(f"{path} is an input of this run; write to another file.")


def _overridden(values: Values, given: Collection[str]) -> Values:
    gone = {other for name in given for other in (name, *_DISPLACES.get(name, ()))}
    return {name: value for name, value in values.items() if name not in gone}
