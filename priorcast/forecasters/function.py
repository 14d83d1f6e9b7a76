"""A forecaster made from a plain function of one series."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import PluginError
from priorcast.forecasters.contract import Itemwise


@dataclass(frozen=True)
class FunctionForecaster(Itemwise):
    """Calls `function(history)`, or `function(history, horizon)`, for each item.

    The history holds the item's observed periods, oldest first. The function returns one number,
    or one for each period ahead; negative ones count as zero. An item with no history gets zero.
    """

    function: Callable[..., Any] = field(repr=False)
    items_per_chunk: ClassVar[int] = 200

    def fit(self, panel: Panel) -> _Histories:
        return _Histories(self.function, [row[~np.isnan(row)] for row in panel.demand])


@dataclass(frozen=True)
class _Histories:
    function: Callable[..., Any]
    histories: list[Floats]

    def predict(self, horizon: int) -> Floats:
        extra = (horizon,) if _takes_horizon(self.function) else ()
        means = np.zeros((len(self.histories), horizon))
        for row, history in enumerate(self.histories):
            if len(history):
                answer = np.asarray(self.function(history, *extra), dtype=float)
                if answer.shape not in ((), (1,), (horizon,)):
                    raise PluginError(
                        f"The function gave shape {answer.shape}; return one number, "
                        f"or one for each of the {horizon} periods ahead."
                    )
                means[row] = answer
        return np.maximum(means, 0.0)


def _takes_horizon(function: Callable[..., Any]) -> bool:
    """Whether there is a second argument that is required, or is named as a horizon."""
    try:
        _, second, *_ = inspect.signature(function).parameters.values()
    except ValueError:  # too few parameters, or a built-in with no signature
        return False
    positional = second.kind in (second.POSITIONAL_ONLY, second.POSITIONAL_OR_KEYWORD)
    return positional and (second.default is second.empty or second.name in ("horizon", "h"))
