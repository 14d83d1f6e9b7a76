"""A forecaster whose fields take other values for each item."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.stacked import Stacked
from priorcast.forecasters.contract import Fitted, Forecaster, Itemwise
from priorcast.forecasters.prediction import predict_fitted
from priorcast.forecasters.tunable import Choice, Vectorized, declared_space

Values = dict[str, NDArray[Any]]
"""An array for each field, with the same leading axes; a seasonal field has one axis more.

An array of objects holds choices.
"""

Model = TypeVar("Model")


def with_fields(model: Model, values: Mapping[str, Any]) -> Model:
    """A copy of a dataclass with these fields."""
    return dataclasses.replace(model, **values)  # type: ignore[type-var]


def plain(values: Values, index: int | tuple[int, int]) -> dict[str, Any]:
    """One set of values as Python's own, with a tuple for a seasonal field."""
    return {name: _plain(array, index) for name, array in values.items()}


def _plain(array: NDArray[Any], index: int | tuple[int, int]) -> Any:
    if array.dtype == object:
        return array[index]
    numbers = array[index].tolist()
    return tuple(numbers) if isinstance(numbers, list) else numbers


def declares(model: Forecaster, panel: Panel, values: Values, axes: int) -> bool:
    """Whether the model's fast paths are promised for `values`, which have `axes` leading axes.

    That holds for numbers in a range of its search space or in `_also_vectorized`, seasonal or
    not as declared. Bounds can name other fields.
    """
    promised = dict.fromkeys(getattr(model, "_also_vectorized", ()), False)
    space = declared_space(model, panel)
    promised |= {k: each.seasonal for k, each in space.items() if not isinstance(each, Choice)}
    return all(x.dtype != object and promised.get(k) == (x.ndim > axes) for k, x in values.items())


@dataclass(frozen=True, eq=False, repr=False)
class ByItem(Itemwise):
    """`model` with row k of `values` for the item named `items[k]`, and as it is for the rest."""

    model: Forecaster
    items: Sequence[str]
    values: Values

    @property
    def items_per_chunk(self) -> int:  # type: ignore[override]
        return getattr(self.model, "items_per_chunk", Itemwise.items_per_chunk)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.items)}

    def fit(self, panel: Panel) -> Fitted:
        parts = []
        for positions, model in self.groups(panel):
            history = panel.take(positions)
            parts.append((positions, history, model.fit(history)))
        return parts[0][2] if len(parts) == 1 else _Parts(parts)

    def groups(self, panel: Panel) -> list[tuple[Ints, Forecaster]]:
        """The sets of positions that can be fitted in one call, each with its model."""
        rows = np.array([self.rows.get(name, -1) for name in panel.items], dtype=int)
        own, rest = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
        model, groups = self.model, list[tuple[Ints, Forecaster]]()
        if len(own) and isinstance(model, Vectorized) and declares(model, panel, self.values, 1):
            arrays = {name: array[rows[own]] for name, array in self.values.items()}
            groups.append((own, with_fields(model, arrays)))
        else:
            for position, row in zip(own[:, None], rows[own].tolist(), strict=True):
                groups.append((position, with_fields(model, plain(self.values, row))))
        if not isinstance(model, Itemwise):  # alone, or the chunk would change the result
            return groups + [(position, model) for position in rest[:, None]]
        return [*groups, (rest, model)] if len(rest) else groups


@dataclass(frozen=True)
class _Parts:
    parts: list[tuple[Ints, Panel, Fitted]]

    def predict(self, horizon: int) -> Distribution:
        return Stacked([(at, predict_fitted(fit, past, horizon)) for at, past, fit in self.parts])
