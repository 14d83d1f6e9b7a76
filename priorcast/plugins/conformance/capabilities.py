"""That each capability a forecaster declares is real."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data import Panel
from priorcast.forecasters.by_item import plain
from priorcast.forecasters.contract import Itemwise, Pooling, Rolling
from priorcast.forecasters.prediction import predict
from priorcast.forecasters.tunable import (
    BatchRolling,
    Choice,
    Tunable,
    Vectorized,
    as_objects,
    declared_space,
)
from priorcast.plugins.conformance.support import (
    ORIGIN,
    ordinary_panel,
    require,
    require_equal,
    summary,
)
from priorcast.plugins.entry import parameters_of


def _itemwise(model: Any) -> None:
    panel, rows = ordinary_panel(), [2, 0]
    require_equal(
        summary(model, panel)[rows],
        summary(model, panel.take(rows)),
        "An item's forecast depends on the others; drop Itemwise, learn what spans items in "
        "learn(), or seed each item from panel.seeds().",
    )


def _pooling(model: Any) -> None:
    panel = ordinary_panel()
    learnt = model.learn(panel)
    require(isinstance(learnt, Itemwise), "learn() must return a forecaster that is Itemwise.")
    require_equal(
        summary(model, panel),
        summary(learnt, panel),
        "fit(panel) differs from learn(panel).fit(panel); write the first as the second.",
    )
    _itemwise(learnt)


def _rolling(model: Any) -> None:
    panel = ordinary_panel()
    refits = [predict(model, panel.window(0, t), 1).mean() for t in range(ORIGIN, panel.periods)]
    require_equal(
        model.roll(panel, ORIGIN),
        np.hstack(refits),
        "roll() differs from fitting again before each period; give items × (periods − start) "
        "means, each from the columns before its own.",
    )


def _tunable(model: Any) -> None:
    item = ordinary_panel().take([2])
    require(is_dataclass(model), "A tunable forecaster must be a dataclass.")
    for name in declared_space(model, item):
        require(name in parameters_of(model), f"search_space names {name!r}, which is no field.")
    ends = [summary(_set_for_item(model, _values(model, item, end), 0), item) for end in (0, 1)]
    require(np.isfinite(ends), "An end of the search space gives no finite forecast; narrow it.")
    require(
        not np.array_equal(ends[0], ends[1]),
        "The searched fields do not change the forecast; use them in fit().",
    )


def _vectorized(model: Any) -> None:
    panel = ordinary_panel()
    values = _numbers(_values(model, panel, np.linspace(0.2, 0.8, len(panel))))
    rows = range(len(panel))
    require_equal(
        summary(replace(model, **values), panel),
        np.vstack([summary(_set_for_item(model, values, row), panel.take([row])) for row in rows]),
        "Fields that hold one value an item give other forecasts than each value alone; "
        "broadcast them along the items, or inherit Itemwise in place of Vectorized.",
    )


def _batch_rolling(model: Any) -> None:
    item = ordinary_panel().take([2])
    candidates = [_numbers(_values(model, item, share)) for share in (0.3, 0.7)]
    batch = {name: np.stack([each[name] for each in candidates], axis=1) for name in candidates[0]}
    require_equal(
        model.roll_batch(item, ORIGIN)(batch),
        np.stack([_set_for_item(model, each, 0).roll(item, ORIGIN) for each in candidates], axis=1),
        "roll_batch() differs from roll(); give items × candidates × periods means.",
    )


def _values(model: Any, panel: Panel, share: float | Floats) -> dict[str, Any]:
    """For each searched field and item, the value this share of the way through its range."""
    values = {}
    for name, bounds in declared_space(model, panel).items():
        low, high = np.broadcast_to(bounds.low, len(panel)), bounds.high
        value = low * (high / low) ** share if bounds.log else low + (high - low) * share
        if bounds.integer:
            value = np.clip(value.round(), np.ceil(low), np.floor(high)).astype(int)
        if bounds.seasonal:
            value = np.tile(value[:, None], panel.calendar.season_length)
        values[name] = as_objects(bounds.options)[value] if isinstance(bounds, Choice) else value
    return values


def _numbers(values: dict[str, Any]) -> dict[str, Any]:
    """The fast paths are not promised for choices."""
    return {name: array for name, array in values.items() if array.dtype != object}


def _set_for_item(model: Any, values: dict[str, Any], row: int) -> Any:
    return replace(model, **plain(values, row))


CHECKS: dict[type, Callable[[Any], None]] = {
    Itemwise: _itemwise,
    Pooling: _pooling,
    Rolling: _rolling,
    Tunable: _tunable,
    Vectorized: _vectorized,
    BatchRolling: _batch_rolling,
}
