"""A model's search space as a box of plain coordinates, and the way back to its fields."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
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
from priorcast.forecasters.tunable import Range, Tunable
from priorcast.plugins.entry import parameters_of

Bounds = Mapping[str, Range | Sequence[float] | None]
"""For a field: its low and high end, a whole `Range`, or None to leave it as it is."""


def ranges_of(model: Forecaster, panel: Panel, bounds: Bounds) -> dict[str, Range]:
    """The model's search space with the user's bounds in place of its own."""
    fields = parameters_of(model)
    declared = model.search_space(panel) if isinstance(model, Tunable) else {}
    if not isinstance(declared, Mapping) or not all(
        name in fields and isinstance(each, Range) for name, each in declared.items()
    ):
        raise PluginError("search_space() must map fields of the dataclass to a Range each.")
    ranges = dict(declared)
    for key, given in bounds.items():
        name = one_of(key.replace("-", "_"), "parameter in the bounds:", fields)
        if given is None:
            ranges.pop(name, None)
        elif isinstance(given, Range):
            ranges[name] = given
        else:
            annotated = str(model.__dataclass_fields__[name].type)  # type: ignore[attr-defined]
            whole = type(fields[name]) is int and "float" not in annotated
            ranges[name] = _between(name, given, ranges.get(name, Range(1, 1, integer=whole)))
    return ranges


def _between(name: str, ends: Any, like: Range) -> Range:
    try:
        low, high = map(float, () if isinstance(ends, str) else ends)
    except (TypeError, ValueError):
        raise InputError(f"The bounds of {name} are {ends!r}; give two numbers.") from None
    try:
        return dataclasses.replace(like, low=low, high=high)
    except InputError as error:
        raise InputError(f"The bounds of {name}: {error}") from None


@dataclass(frozen=True, eq=False)
class _Field:
    """One searched field. Its arrays are problems × 1 × its coordinates."""

    range: Range
    axes: slice
    low: Floats
    high: Floats
    untuned: Floats

    def coordinates(self, values: Floats) -> Floats:
        return np.log(values) if self.range.log else values

    def as_field(self, values: Floats) -> NDArray[Any]:
        values = values if self.range.seasonal else values[..., 0]
        return np.rint(values).astype(np.int64) if self.range.integer else values


class Space:
    """One box for each item, or with `shared` one that holds them all.

    A vector is the fields' values side by side: problems × candidates × dimensions. A point is
    the same in the optimiser's coordinates, which are logarithms for a field on a log scale.
    """

    def __init__(
        self, model: Forecaster, ranges: Mapping[str, Range], panel: Panel, shared: bool
    ) -> None:
        self._fields: dict[str, _Field] = {}
        self.seasonal = {name: each.seasonal for name, each in ranges.items()}
        self.dimensions = 0
        for name, each in ranges.items():
            low, high = (_ends(name, end, len(panel)) for end in (each.low, each.high))
            if shared:
                low, high = low.min(keepdims=True), high.max(keepdims=True)
            if each.integer:
                low, high = np.ceil(low), np.floor(high)
            size = panel.calendar.season_length if each.seasonal else 1
            low, high = np.repeat(low, size, axis=2), np.repeat(high, size, axis=2)
            untuned = _untuned(getattr(model, name), each, low, high)
            axes = slice(self.dimensions, self.dimensions + size)
            self._fields[name] = _Field(each, axes, low, high, untuned)
            self.dimensions += size
        self.low, self.high, self.untuned = (
            np.concatenate([getattr(field, part) for field in self._fields.values()], axis=2)
            for part in ("low", "high", "untuned")
        )

    def box(self) -> tuple[Floats, Floats, Floats]:
        """The optimiser's lower and upper bounds, and the point nearest the untuned values."""
        corners = []
        for field in self._fields.values():
            room = 0.499 * field.range.integer  # so that the end values get their full share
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
            moved = np.where(pull == 0, found, moved)
            parts.append(np.where((pull == 1) | (found == goal), goal, moved))
        return np.concatenate(parts, axis=2)

    def _decoded(self, field: _Field, points: Floats) -> Floats:
        part = points[..., field.axes]
        if not (field.range.log or field.range.integer):
            return part
        part = np.exp(part) if field.range.log else part
        return np.minimum(np.maximum(part, field.low), field.high)


def _ends(name: str, end: float | Floats, items: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(end, dtype=float), items)[:, None, None]
    except ValueError:
        raise PluginError(f"A bound of {name} must be a number, or one for each item.") from None


def _untuned(value: Any, each: Range, low: Floats, high: Floats) -> Floats:
    """The model's own value; where that is no number, such as None, the middle of the range."""
    try:
        own = np.broadcast_to(np.asarray(value, dtype=float), low.shape)
    except (TypeError, ValueError):
        own = np.full(low.shape, np.nan)
    unusable = ~np.isfinite(own) if each.integer else np.isnan(own)
    return np.where(unusable, np.sqrt(low * high) if each.log else (low + high) / 2, own)
