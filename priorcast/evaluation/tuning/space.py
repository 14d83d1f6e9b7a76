"""A model's search space as a box of plain coordinates, and the way back to its fields."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.checks import one_of
from priorcast.data.panel import Panel
from priorcast.errors import InputError, PluginError
from priorcast.forecasters.by_item import Values
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.tunable import (
    BatchRolling,
    Choice,
    Range,
    Stepped,
    Vectorized,
    as_objects,
    as_range,
    declared_space,
    is_number,
)
from priorcast.plugins.entry import parameters_of

Bounds = Mapping[str, Any]
"""For a field: whatever `as_range` takes, or None to leave it as it is."""

KEEPS_A_CHOICE = 0.5
"""A choice cannot move part of the way, so it stays unless it is pulled further than this."""


def ranges_of(model: Forecaster, panel: Panel, bounds: Bounds) -> dict[str, Range]:
    """The model's search space with the user's bounds in place of its own."""
    fields, ranges = parameters_of(model), declared_space(model, panel)
    if not ranges.keys() <= fields.keys():
        raise PluginError("search_space() must map fields of the dataclass to a Range each.")
    for key, given in bounds.items():
        name = one_of(key.replace("-", "_"), "parameter in the bounds:", fields)
        if given is None:
            ranges.pop(name, None)
            continue
        like = ranges.get(name)
        if like is None or isinstance(like, Choice):
            like = Range(1, 1, integer=_is_whole(model, name, given))
        try:
            ranges[name] = as_range(_with_numbers(given, fields[name]), like)
        except InputError as error:
            raise InputError(f"The bounds of {name}: {error}") from None
    return ranges


def _is_whole(model: Any, name: str, given: Any) -> bool:
    """A field with no value is judged by its annotation, and by the ends that were given."""
    value, annotated = getattr(model, name), str(model.__dataclass_fields__[name].type)
    if "float" in annotated:
        return False
    if (value is None or value is ...) and isinstance(given, list | tuple):
        return bool(re.search(r"\bint\b", annotated)) and set(map(type, given[:2])) == {int}
    return type(value) is int


def _with_numbers(given: Any, own: Any) -> Any:
    """The ends of a numeric field may come as text."""
    if is_number(own) and isinstance(given, list | tuple) and set(map(type, given)) == {str}:
        with suppress(ValueError):
            return [float(end) for end in given]
    return given


@dataclass(frozen=True, eq=False)
class _Field:
    """One searched field. Its arrays are problems × 1 × its coordinates."""

    range: Range
    axes: slice
    low: Floats
    high: Floats
    untuned: Floats
    options: NDArray[Any] | None
    """Of a choice, whose numbers are positions in this. The untuned value may be added last."""

    def coordinates(self, values: Floats) -> Floats:
        return np.log(values) if self.range.log else values

    def as_field(self, values: Floats) -> NDArray[Any]:
        if isinstance(self.range, Stepped):
            steps = np.rint((values - self.low) / self.range.step)
            on_a_step = np.round(self.low + steps * self.range.step, 12)
            values = np.where(values == self.untuned, values, on_a_step)
        values = values if self.range.seasonal else values[..., 0]
        if not self.range.integer:
            return values
        whole = np.rint(values).astype(np.int64)
        return whole if self.options is None else self.options[whole]


class Space:
    """One box for each item, or with `shared` one that holds them all.

    A vector is the fields' values side by side: problems × candidates × dimensions. A point is
    the same in the optimiser's coordinates, which are logarithms for a field on a log scale.
    """

    def __init__(
        self, model: Forecaster, ranges: Mapping[str, Range], panel: Panel, shared: bool
    ) -> None:
        self._fields: dict[str, _Field] = {}
        self.ranges = ranges
        self.is_stepped = any(each.integer or isinstance(each, Stepped) for each in ranges.values())
        self.choices: list[int] = []
        """For each axis, how many options it holds; 0 for a number."""
        self.dimensions = 0
        for name, each in ranges.items():
            low, high = (_ends(name, end, len(panel)) for end in (each.low, each.high))
            if shared:
                low, high = low.min(keepdims=True), high.max(keepdims=True)
            if each.integer:
                low, high = np.ceil(low), np.floor(high)
            size = panel.calendar.season_length if each.seasonal else 1
            low, high = np.repeat(low, size, axis=2), np.repeat(high, size, axis=2)
            own, options = getattr(model, name), None
            if isinstance(each, Choice):
                own, options = _options(model, own, each)
            untuned = _untuned(own, each, low, high)
            self.choices += [len(each.options) if isinstance(each, Choice) else 0] * size
            axes = slice(self.dimensions, self.dimensions + size)
            self._fields[name] = _Field(each, axes, low, high, untuned, options)
            self.dimensions += size
        self.low, self.high, self.untuned = (
            np.concatenate([getattr(field, part) for field in self._fields.values()], axis=2)
            for part in ("low", "high", "untuned")
        )

    def box(self) -> tuple[Floats, Floats, Floats]:
        """The optimiser's lower and upper bounds, and the point nearest the untuned values."""
        corners = []
        for field in self._fields.values():
            # So that the end values get their full share.
            room = 0.499 * getattr(field.range, "step", field.range.integer)
            inside = field.untuned.clip(field.low, field.high)
            corners.append(
                field.coordinates(np.stack([field.low - room, field.high + room, inside]))
            )
        lower, upper, start = np.concatenate(corners, axis=3)[:, :, 0]
        return lower, upper, start

    def vectors(self, points: Floats) -> Floats:
        return np.concatenate([self._decoded(f, points) for f in self._fields.values()], axis=2)

    def values_at(self, points: Floats) -> Values:
        """The same as `values(vectors(points))`, without the copy."""
        return {name: f.as_field(self._decoded(f, points)) for name, f in self._fields.items()}

    def values(self, vectors: Floats) -> Values:
        return {name: f.as_field(vectors[..., f.axes]) for name, f in self._fields.items()}

    def at_shares(self, shares: Floats) -> Floats:
        """The vectors that lie these shares of the way along each axis of every problem's box."""
        lower, upper, _ = self.box()
        return self.vectors(lower[:, None] + shares * (upper - lower)[:, None])

    def pulled(self, vectors: Floats, goals: Floats, amounts: Sequence[float] | Floats) -> Floats:
        """One candidate for each amount, from `vectors` (0) to `goals` (1).

        A field moves along its own scale. If its untuned value is infinite, such as the scale of
        no prior, it is the reciprocal that moves.
        """
        pull, parts = np.asarray(amounts, dtype=float)[:, None], []
        for field in self._fields.values():
            found, goal = vectors[..., field.axes], goals[..., field.axes]
            endless = np.isinf(field.untuned)
            with np.errstate(divide="ignore", invalid="ignore"):
                moved = found + pull * (goal - found)
                if field.range.log:
                    by_ratio = found ** (1 - pull) * goal**pull
                    moved = np.where((goal > 0) & (found > 0), by_ratio, moved)
                moved = np.where(endless, 1 / ((1 - pull) / found + pull / goal), moved)
            if field.options is not None:
                moved = np.where(pull <= KEEPS_A_CHOICE, found, goal)
            moved = np.where(pull == 0, found, moved)
            parts.append(np.where((pull == 1) | (found == goal), goal, moved))
        return np.concatenate(parts, axis=2)

    def _decoded(self, field: _Field, points: Floats) -> Floats:
        part = points[..., field.axes]
        if not (field.range.log or field.range.integer or isinstance(field.range, Stepped)):
            return part
        part = np.exp(part) if field.range.log else part
        return np.minimum(np.maximum(part, field.low), field.high)


def _ends(name: str, end: float | Floats, items: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(end, dtype=float), items)[:, None, None]
    except ValueError:
        raise PluginError(f"A bound of {name} must be a number, or one for each item.") from None


def _options(model: Forecaster, own: Any, choice: Choice) -> tuple[int, NDArray[Any]]:
    """The position of the model's own value, and the options with that value among them."""
    options = [*choice.options, own]
    position = list(map(repr, options)).index(repr(own))
    is_fast = isinstance(model, BatchRolling | Vectorized) and all(map(is_number, options))
    return position, np.array(options) if is_fast else as_objects(options)


def _untuned(value: Any, each: Range, low: Floats, high: Floats) -> Floats:
    """The model's own value; where that is no number, such as None, the middle of the range."""
    try:
        own = np.broadcast_to(np.asarray(value, dtype=float), low.shape)
    except (TypeError, ValueError):
        own = np.full(low.shape, np.nan)
    unusable = ~np.isfinite(own) if each.integer else np.isnan(own)
    return np.where(unusable, np.sqrt(low * high) if each.log else (low + high) / 2, own)
