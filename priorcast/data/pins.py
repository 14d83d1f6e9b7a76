"""What the user has said of each file's columns and statuses, so that it is not guessed."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from priorcast.checks import one_of
from priorcast.errors import InputError

IGNORE, STATUS, KEEP, DROP = "ignore", "status", "keep", "drop"
ANY_OTHER = "*"
ITEM_ROLES = {
    "label": "description supplier supplier-item currency unit purchase-unit",
    "stock": "on-hand available reserved blocked expired on-order",
    "bound": "min-stock max-stock",
    "time": "lead-time review",
    "term": "pack-size min-order price price-per conversion",
}
"""What can describe an item, by its kind, which settles how it is read and how rows are merged.

A label is text. A stock adds up over sites and lots, and a bound over sites. A time and a term are
those of the chosen supplier. A new column takes its role here, and its usual headers in
`companions/item_words.py`.
"""
OF_AN_ITEM = " ".join(ITEM_ROLES.values())
_OF_ORDERS = (
    "item due year quantity outstanding received cancelled received-on closed-on unit conversion "
    "pack-size order site attribute"
)
ROLES = {
    "sales": f"item date demand attribute {OF_AN_ITEM}",
    "items": f"item {OF_AN_ITEM} attribute site lot expiry as-of priority launch replaced-by",
    "open-orders": _OF_ORDERS,
    "customer-orders": _OF_ORDERS,
    "purchases": "item supplier ordered received quantity attribute",
    "closures": "supplier from to",
    "period-values": "item date end value",
    "events": "event date end",
    "adjustments": "item group from to change note made attribute",
    "forecasts": "item date forecast quantile unadjusted model origin",
}
"""By file. Any column may also be a status, or be ignored."""
MEANINGS = (KEEP, DROP, "do-not-reorder", "new", "blocked")


@dataclass(frozen=True)
class Pins:
    """Those of one file, by header. A role may have a unit: "min-order in packs"."""

    file: str
    roles: dict[str, str] = field(default_factory=dict)
    meanings: dict[str, dict[str, str]] = field(default_factory=dict)
    marked: set[tuple[str, str]] = field(default_factory=set)
    """Each header, with its status or "", that still has the "?" of a close call."""
    complete: bool = False
    """Whether any other column or status means that the export has changed."""


def roles_for(file: str) -> list[str]:
    """One of several files of a kind is called like "period-values/prices"."""
    return [*ROLES[one_of(file.partition("/")[0], "file in --columns", ROLES)].split(), IGNORE]


def meanings_for(file: str) -> tuple[str, ...]:
    return {"items": MEANINGS, "sales": MEANINGS[:3]}.get(file, MEANINGS[:2])


def read_pins(given: Any) -> dict[str, Pins]:
    """From a settings file, a mapping like its [columns], "items:Held=reserved", or several."""
    found: dict[str, Pins] = {}
    for name, columns, complete in _tables(given):
        pins = found.setdefault(file := _plain(name), Pins(file, complete=complete))
        roles = [*roles_for(file), STATUS]
        if not isinstance(columns, Mapping):
            raise InputError(f"columns.{name} is {columns!r}; give each header with its role.")
        for key, said in columns.items():
            header = str(key)
            words = said if isinstance(said, Mapping) else {"": said}
            pins.marked.difference_update((header, value) for value in ("", *words))
            pins.marked.update((header, k) for k, v in words.items() if "?" in str(v))
            if isinstance(said, Mapping):
                what, known = f"meaning for {header!r}", meanings_for(file)
                values = {str(k): one_of(_plain(v), what, known) for k, v in said.items()}
                pins.meanings.setdefault(header, {}).update(values)
                said = STATUS
            role, joint, unit = str(said).rstrip("? ").partition(" in ")
            pins.roles[header] = one_of(_plain(role), f"role for {header!r}", roles) + joint + unit
    return found


def only_columns(given: Any) -> list[Any]:
    """The same with each settings file cut down to its [columns]."""
    return [load_toml(Path(e)).get("columns", e) if _is_file(e) else e for e in several(given)]


def settings_in(given: Any) -> dict[str, Any]:
    """The shared settings of any settings files among these, by keyword."""
    files = (load_toml(Path(each)) for each in several(given) if _is_file(each))
    return {_plain(k).replace("-", "_"): v for file in files for k, v in file.items()}


def several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _is_file(given: Any) -> bool:
    if isinstance(given, str):
        return "=" not in given or os.path.lexists(given)
    return isinstance(given, os.PathLike)


def _tables(given: Any) -> Iterator[tuple[str, Any, bool]]:
    """Each file's name, its columns as [columns.NAME] has them, and whether they are complete."""
    for each in several(given):
        is_text = isinstance(each, str) and not _is_file(each)
        if is_text and (said := re.fullmatch(r"([^:]+):(.+)=(.+)", each)):
            file, header, role = map(str.strip, said.groups())
            name, _, value = header.partition(":")
            yield file, {name: {value: role}} if _plain(role) in MEANINGS else {header: role}, False
            continue
        tables = load_toml(Path(each)).get("columns") if _is_file(each) else each
        if not isinstance(tables, Mapping):
            raise InputError(
                f"--columns is {each!r}; give FILE:COLUMN=ROLE, as in 'items:Held=reserved', or a "
                "settings file with [columns], as `priorcast init` writes."
            )
        complete = tables.get("complete") is True
        yield from ((file, own, complete) for file, own in tables.items() if file != "complete")


def _plain(word: object) -> str:
    """In lower case with hyphens, but for the file's own name in "Period values/Prices"."""
    kind, slash, name = str(word).strip("? ").partition("/")
    return re.sub("[ _]", "-", kind.lower()) + slash + name


def toml_text(path: Path) -> str:
    """UTF-8, or the UTF-16 that some Windows programs write."""
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig")


def load_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(toml_text(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it again with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}. Write one setting a line, with text in quotation marks: "
            "lead-time = '45d', sales = 'exports\\sales.csv'."
        ) from None
