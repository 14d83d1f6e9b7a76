"""The text of a settings file: the user's own settings as they were, and then the columns."""

from __future__ import annotations

import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from priorcast.data.account import Entry
from priorcast.data.companions.files import FILE_OPTIONS, named_sources
from priorcast.data.pins import IGNORE, STATUS, load_toml, meanings_for, roles_for, toml_text
from priorcast.errors import InputError
from priorcast.inventory.first_settings.survey import role_with_unit

_OPENING = (
    "# Settings for priorcast. Any flag may be a key here, or under a heading such as [order].\n"
)
_COLUMNS = """\
[columns]
# A "?" marks a close call, which draws a warning until you correct it and take the mark off.
# A role may have a unit: "min-order in packs", "on-hand in money", "lead-time in working days".
complete = true  # stop at a new column or a new status
"""


def settings_text(target: Path, options: Mapping[str, Any], entries: list[Entry]) -> str:
    """The old text keeps its other settings and comments, and the columns of files not read now."""
    top, *tables = re.split(r"(?m)^(?=\[)", _old_text(target) or _OPENING)
    for key, value in _settings(options, target.parent):
        line = f"{key} = {_toml(value)}\n"
        # The key in either spelling, whose value may be an array of several lines.
        spelt = re.compile(rf"(?m)^{key.replace('-', '[-_]')} *=(?: *\[[^]]*$[^]]*\])?.*\n?")
        if old := spelt.search(top):
            top = top[: old.start()] + line + top[old.end() :]
        else:
            top = f"{top.rstrip()}\n{line}".lstrip()
    files = list(dict.fromkeys(entry.file for entry in entries))
    renewed = {"[columns]", *(f"[columns.{_key(file)}]" for file in files)}
    tables = [table for table in tables if table.partition("]")[0] + "]" not in renewed]
    own = [table for table in tables if not table.startswith("[columns.")]
    columns = [_table(file, [e for e in entries if e.file == file]) for file in files]
    parts = [top, *own, _COLUMNS, *columns, *(table for table in tables if table not in own)]
    return "\n\n".join(part.strip() for part in parts if part.strip()) + "\n"


def _old_text(target: Path) -> str:
    """Empty if there is no such file, or it is not valid TOML."""
    with suppress(InputError):
        load_toml(target)
        return toml_text(target).replace("\r\n", "\n")
    return ""


def _settings(options: Mapping[str, Any], folder: Path) -> Iterator[tuple[str, Any]]:
    """A frame cannot be written down. A path is written as seen from the file."""

    def beside(source: Any) -> str | None:
        if not isinstance(source, str | os.PathLike) or source == "-":
            return None
        path = Path(source).expanduser()
        if path.is_absolute() or not path.exists():  # a sheet's title, or "none"
            return path.as_posix() if path.exists() else str(source)
        return Path(os.path.relpath(path, folder)).as_posix()

    for key, value in options.items():
        if key in ("sales", *FILE_OPTIONS):
            value = beside(value)
        elif key == "period_values":
            named = [(name, beside(source)) for name, source in named_sources(value)]
            value = [f"{name}={file}" if name else file for name, file in named if file]
        if value not in (None, []):
            yield key.replace("_", "-"), value


def _table(file: str, entries: list[Entry]) -> str:
    roles, meanings = ", ".join(roles_for(file)), ", ".join(meanings_for(file))
    about = f"Roles: {roles}. A status gives each of its values one of: {meanings}."
    lines = [f"[columns.{_key(file)}]", *_comment(about)]
    for entry in entries:
        if entry.doubt:
            hint = "" if entry.likely in (IGNORE, entry.role) else f' It may be "{entry.likely}".'
            lines += _comment(f"Check: this {entry.doubt}.{hint}")
        lines.append(f"{_toml(entry.header)} = {_value(entry)}")
    return "\n".join(lines)


def _value(entry: Entry) -> str:
    """A column's role, or the meaning of each of its statuses. A close call gets a "?"."""
    pairs = [
        f"{_toml(text)} = {_toml(meaning + '?' if text in entry.unknown else meaning)}"
        for text, meaning in entry.meanings.items()
        if text
    ]
    if entry.role == STATUS and pairs:
        return "{ " + ", ".join(pairs) + " }"
    return _toml(role_with_unit(entry) + ("?" if entry.doubt else ""))


def _comment(text: str) -> list[str]:
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(
        printable, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def _key(name: str) -> str:
    return name if re.fullmatch(r"[a-z-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    """JSON's strings, numbers, truth values and arrays are TOML's too, but for a bare DEL."""
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
