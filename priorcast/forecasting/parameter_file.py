"""Tuned values as a forecaster, and as the JSON file of docs/reference/parameter-file.md."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.data.writing import atomic
from priorcast.errors import InputError, warn
from priorcast.forecasters.by_item import ByItem, Values, plain, with_fields
from priorcast.forecasters.contract import Fitted, Forecaster
from priorcast.forecasters.prediction import inputs_used, learn
from priorcast.forecasters.tunable import as_objects
from priorcast.plugins.entry import parameters_of
from priorcast.plugins.registry import Registry
from priorcast.version import __version__

FORMAT = "priorcast-parameters"
VERSION = 2
_Row = dict[str, Any]
_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}  # JSON has no number for them


@dataclass(frozen=True, eq=False)
class TunedValues:
    """A model with its tuned values: one row for all items, or one for each of `items`.

    `calendar` starts with the first period after the tuning window. `untuned` names the items
    that had nothing to be tuned on.
    """

    model_name: str
    model: Forecaster
    calendar: Calendar = field(repr=False)
    values: Values = field(repr=False)
    items: tuple[str, ...] | None = field(repr=False)
    untuned: tuple[str, ...] = field(default=(), repr=False)

    @property
    def name(self) -> str:
        return f"{self.model_name} as tuned"

    @property
    def uses(self) -> tuple[str, ...]:
        return inputs_used(self.model)

    def learn(self, sample: Panel) -> Forecaster:
        self._check_calendar(sample)
        return learn(self.bare(), sample)

    def bare(self) -> Forecaster:
        """The forecaster without the check of the calendar."""
        if self.items is None:
            return with_fields(self.model, plain(self.values, 0))
        return _Announcing(self.model, self.items, self.values, frozenset(self.untuned))

    def fit(self, panel: Panel) -> Fitted:
        return self.learn(panel).fit(panel)

    def _check_calendar(self, panel: Panel) -> None:
        own, other = self.calendar, panel.calendar
        seasonal = any(array.ndim > 1 for array in self.values.values())
        if own.freq != other.freq or (seasonal and own.season_length != other.season_length):
            raise InputError(
                f"The values were tuned by {own.freq} with a season of {own.season_length}, but "
                f"the data is by {other.freq} with a season of {other.season_length}. Read it as "
                "it was read for tuning, or tune again on it."
            )
        if other.column_of(own) > panel.periods:
            warn(
                f"The values were tuned on demand up to {own.labels([-1])[0]}, which is after "
                "the forecast's origin, so a score of this forecast is fit and not accuracy."
            )


@dataclass(frozen=True, eq=False, repr=False)
class _Announcing(ByItem):
    untuned: frozenset[str]

    def fit(self, panel: Panel) -> Fitted:
        if new := [x for x in panel.items if x not in self.rows and x not in self.untuned]:
            warn("There are no tuned values for some items, so they get the untuned model", new)
        return super().fit(panel)


def save_tuned(tuned: TunedValues, path: str | Path, about: Mapping[str, Any]) -> None:
    """Write the file whole or not at all, with one line an item."""
    calendar = tuned.calendar
    choices = [name for name, array in tuned.values.items() if array.dtype == object]
    for name in choices:
        if wrong := [type(x).__name__ for x in tuned.values[name] if not _fits_json(x)]:
            raise InputError(
                f"A choice of {name} is a {wrong[0]}, which JSON cannot hold; choose among names "
                "instead, or forecast with the result's `forecaster`."
            )
    head = {
        "format": FORMAT,
        "version": VERSION if choices else 1,  # so that earlier releases read what they can
        "written_by": f"priorcast {__version__}",
        "model": tuned.model_name,
        "params": _saved_params(tuned.model),
        "calendar": {k: getattr(calendar, k) for k in ("freq", "start", "season_length")},
        "about": about,
    }
    if choices:
        head["choices"] = choices
    lines = [f"  {_text(key)}: {_text(value)}" for key, value in head.items()]
    if tuned.items is None:
        lines.append(f'  "shared": {_text(plain(tuned.values, 0))}')
    else:
        items = {name: plain(tuned.values, row) for row, name in enumerate(tuned.items)}
        items |= {name: {} for name in tuned.untuned}
        rows = ",\n".join(f"    {_text(name)}: {_text(values)}" for name, values in items.items())
        lines.append(f'  "items": {{\n{rows}\n  }}')
    with atomic(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def load_tuned(
    path: str | Path, model: Any, registry: Registry, resolved: Callable[[Any], Any]
) -> tuple[str, Forecaster]:
    """The name of the file's model, and that model with the tuned values.

    `resolved` turns a choice into one that the registry can build.
    """
    content = _read(Path(path))
    name = content.get("model")
    if not isinstance(name, str):
        raise _damaged(path, "it names no model")
    if model is not None and (asked := registry.name_of("forecaster", resolved(model))) != name:
        raise InputError(
            f"{path} holds values for {name}, not for {asked}; leave the model out, or tune it."
        )
    try:
        unset = registry.build("forecaster", resolved(name if model is None else model))
    except InputError as error:
        raise InputError(f"{path} needs the plugin that gives {name}. {error}") from None
    try:
        params = {key: _decoded(value) for key, value in content["params"].items()}
        return name, _parse(content, name, registry.build("forecaster", unset, params))
    except KeyError as error:
        raise _damaged(path, f"{error} is missing") from None
    except (AttributeError, OverflowError, TypeError, ValueError) as error:
        raise _damaged(path, str(error).rstrip(".")) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise _damaged(path, f"it is not valid JSON ({error})") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is no parameter file; give one that `tune --save` wrote.")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise _damaged(path, f"its version is {version!r}")
    if version > VERSION:
        raise InputError(
            f"{path} has format {version}, and this priorcast reads up to {VERSION}; upgrade "
            "priorcast, or tune again."
        )
    return content


def _parse(content: dict[str, Any], name: str, model: Forecaster) -> TunedValues:
    calendar = Calendar(*(content["calendar"][key] for key in ("freq", "start", "season_length")))
    calendar.labels([0])  # fails here if the start is no number
    if ("shared" in content) == ("items" in content):
        raise ValueError('it must hold either "shared" or "items"')
    sets = {"all items": content["shared"]} if "shared" in content else content["items"]
    tuned = {item: values for item, values in sets.items() if len(values.keys())}
    choices = content.get("choices", [])
    if not isinstance(choices, list):
        raise ValueError('"choices" is not a list of names')
    rows = [{key: _decoded(value) for key, value in given.items()} for given in tuned.values()]
    for item, row in zip(tuned, rows, strict=True):
        try:
            _check_values(row, rows[0], choices, calendar.season_length)
            with_fields(model, row)  # the model's own checks
        except (TypeError, ValueError) as error:
            raise ValueError(f"for {item!r}, {error}") from None
    columns = {key: [row[key] for row in rows] for key in rows[0]} if rows else {}
    values = {key: as_objects(x) if key in choices else np.array(x) for key, x in columns.items()}
    items = None if "shared" in content else tuple(tuned)
    return TunedValues(name, model, calendar, values, items, tuple(sets.keys() - tuned.keys()))


def _check_values(row: _Row, first: _Row, choices: list[str], season_length: int) -> None:
    """A row must have the fields of the first one, each as one number or as one a season."""
    if row.keys() != first.keys():
        raise ValueError(f"the fields are {list(row)}, not {list(first)}")
    for key, value in row.items():
        if key in choices:
            continue
        seasonal = isinstance(first[key], tuple)
        numbers = value if seasonal and isinstance(value, tuple) else (value,)
        count = season_length if seasonal else 1
        if len(numbers) != count or any(type(x) not in (int, float) or x != x for x in numbers):
            raise ValueError(f"{key} is not {f'{count} numbers' if seasonal else 'a number'}")


def _saved_params(model: Forecaster) -> dict[str, Any]:
    """All the parameters, so that a later change of a default leaves the file's meaning alone."""
    params, defaults = parameters_of(model), parameters_of(type(model))
    for name, value in params.items():
        if not _fits_json(value) and repr(value) != repr(defaults.get(name)):
            raise InputError(
                f"Parameter {name} is a {type(value).__name__}, which JSON cannot hold; make it "
                "the class's default, or forecast with the result's `forecaster`."
            )
    return {name: value for name, value in params.items() if _fits_json(value)}


def _fits_json(value: Any) -> bool:
    try:
        return bool(_text(value))
    except (TypeError, ValueError):
        return False


def _text(value: Any) -> str:
    return json.dumps(_encoded(value), allow_nan=False)


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_encoded(each) for each in value]
    if isinstance(value, Mapping):
        return {key: _encoded(each) for key, each in value.items()}
    return json.dumps(value) if isinstance(value, float) and math.isinf(value) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    return _INFINITIES.get(value, value) if isinstance(value, str) else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"{key!r} appears twice")
        content[key] = value
    return content


def _damaged(path: str | Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run `tune --save` again.")
