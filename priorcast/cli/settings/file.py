"""Reading the settings file, and checking every key and value against the commands' flags."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from priorcast.cli.flags import as_typed
from priorcast.errors import InputError

Values = dict[str, Any]
"""By parameter name, as they would be typed."""
_NOT_FOR_THE_REPORT = {"output", "param", "params"}
"""The report shows the same order, but has its own file and chooses its own model."""
_Flags = dict[str, tuple[Any, type]]
"""A command's parameters with their types, by their keys in the file."""
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def type_of(command: Any, parameter: Any) -> type:
    """The type of one value of a parameter: Path for `Annotated[list[Path] | None, ...]`."""
    annotation: Any = command.callback.__annotations__.get(parameter.name, str)
    while inner := get_args(annotation):
        annotation = inner[0]
    return annotation if isinstance(annotation, type) else str


def settings_for(command: str, path: Path, commands: Mapping[str, Any]) -> tuple[Values, ...]:
    """A command's settings, the weakest first: shared, those of [order] for a report, and its own.

    The whole file is checked, so that a mistake does not wait for the command that it spoils.
    """
    from priorcast.data.pins import load_toml

    flags = {name: _flags(each) for name, each in commands.items()}
    shared: Values = {}
    headed: dict[str, Values] = {}
    for key, value in load_toml(path).items():
        if key == "columns" and isinstance(value, dict):
            shared["columns"] = [str(path)]
        elif key in flags and isinstance(value, dict):
            headed[key] = value
        else:
            shared |= _shared(command, flags, key, value, path)
    own = {name: _under(name, flags[name], table, path) for name, table in headed.items()}
    followed = flags["report"].keys() - _NOT_FOR_THE_REPORT if command == "report" else ()
    of_order = {key: v for key, v in headed.get("order", {}).items() if _plain(key) in followed}
    return shared, _under("order", flags[command], of_order, path), own.get(command, {})


def _shared(command: str, flags: Mapping[str, _Flags], key: str, value: Any, path: Path) -> Values:
    """A setting under no heading. If the command lacks it, it is checked against another's flag."""
    takers = [name for name in flags if _plain(key) in flags[name]]
    if not takers:
        known = flags if isinstance(value, dict) else {k for f in flags.values() for k in f}
        what = "command" if isinstance(value, dict) else "setting"
        hint = _hint(key, known, "a command's --help")
        raise InputError(f"{path}, {key}: there is no such {what}.{hint}")
    if _plain(key) == "output":
        raise InputError(
            f"{path}, {key}: every command would write over the same file. Put it under the "
            "command's own heading, such as [order]."
        )
    taker = command if command in takers else takers[0]
    setting = _setting(flags[taker], key, value, path, f"{path}, {key}")
    return setting if taker == command else {}


def _under(heading: str, flags: _Flags, table: Values, path: Path) -> Values:
    """The settings under a command's heading."""
    settings: Values = {}
    for key, value in table.items():
        place = f"{path}, [{heading}] {key}"
        if _plain(key) not in flags:
            hint = _hint(key, flags, f"`priorcast {heading} --help`")
            raise InputError(f"{place}: {heading} has no such setting.{hint}")
        settings |= _setting(flags, key, value, path, place)
    return settings


def _flags(command: Any) -> _Flags:
    flags = {
        flag[2:]: (parameter, type_of(command, parameter))
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
        if flag.startswith("--") and flag != "--settings"
    }
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    return flags | dict.fromkeys(["sales", "file"], (arguments[0], Path))


def _plain(key: str) -> str:
    return key.lower().replace("_", "-").removeprefix("--")


def _hint(key: str, known: Any, where: str) -> str:
    close = difflib.get_close_matches(_plain(key), list(known), n=1)
    return f" Did you mean {close[0]}?" if close else f" The keys are the flags in {where}."


def _setting(flags: _Flags, key: str, value: Any, path: Path, place: str) -> Values:
    parameter, kind = flags[_plain(key)]
    if kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{place}: {value!r} is neither true nor false; write one, unquoted.")
        return {parameter.name: value != (f"--{_plain(key)}" in parameter.secondary_opts)}
    if isinstance(value, bool):
        raise InputError(f"{place}: this takes a value, not true or false; give one or remove it.")
    if isinstance(value, dict):
        texts = [f"{name}={as_typed(each)}" for name, each in value.items()]
    else:
        texts = list(map(as_typed, value if isinstance(value, list) else [value]))
    if wrong := [text for text in texts if _CONTROL.search(text) and key != "separator"]:
        raise InputError(
            f"{place}: {wrong[0]!r} has a control character. In double quotes a backslash starts "
            "one, so write a path in single quotes: 'exports\\new.csv'."
        )
    texts = texts if parameter.multiple else [",".join(texts)]
    texts = [_beside(path, text, parameter, kind) for text in texts]
    if kind in (int, float):
        for text in texts:
            try:
                kind(text)
            except ValueError:
                number = "a whole number" if kind is int else "a number"
                raise InputError(f"{place}: {text!r} is not {number}; give one.") from None
    return {parameter.name: texts if parameter.multiple else texts[0]}


def _beside(path: Path, text: str, parameter: Any, kind: type) -> str:
    """A path in the file is relative to the file."""

    def moved(name: str) -> str:
        return str(path.parent / os.path.expanduser(name))

    metavar = parameter.metavar or ""
    if parameter.name == "columns" and "=" in text:
        return text
    if parameter.name in ("model", "models"):
        return re.sub(r"[^,:+]+\.json\b", lambda found: moved(found[0]), text)
    if metavar.startswith("[NAME=]") and "=" in text and not os.path.lexists(moved(text)):
        name, _, file = text.partition("=")
        return f"{name}={_beside(path, file, parameter, kind)}"
    if kind is Path and text != "-":
        return moved(text)
    # A sheet's title may stand in for a file.
    is_file = "FILE" in metavar and (Path(text).suffix or os.path.lexists(moved(text)))
    return moved(text) if is_file and "://" not in text else text
