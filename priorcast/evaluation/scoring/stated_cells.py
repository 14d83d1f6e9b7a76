"""Cells of a forecast that states a point and perhaps some quantiles, but no distribution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.metrics.contract import Cells, Metric, cell_losses


class _NotStated(Exception):
    pass


class _Quantiles:
    """Stands in for a distribution, as far as the stated numbers go."""

    def __init__(self, point: Floats, quantiles: Mapping[float, Floats]) -> None:
        self._point, self._known = point, quantiles

    def mean(self) -> Floats:
        return self._point

    def quantile(self, levels: ArrayLike) -> Floats:
        asked = np.asarray(levels, dtype=float).round(12)
        if not set(asked.ravel().tolist()) <= self._known.keys():
            raise _NotStated
        found = np.stack([self._known[level] for level in asked.ravel().tolist()], axis=-1)
        return found if asked.ndim else found[..., 0]

    def __getattr__(self, name: str) -> NoReturn:
        raise _NotStated


def stated_cells(
    point: Floats, quantiles: Mapping[float, Floats], actual: Floats, history: Floats
) -> Cells:
    stand_in: Any = _Quantiles(point, {round(p, 12): each for p, each in quantiles.items()})
    return Cells.of(stand_in, actual, history)


def can_score(metric: Metric, levels: Sequence[float]) -> bool:
    """Whether a point forecast with quantiles at these levels is all that the metric needs."""
    if not metric.needs_distribution:
        return True
    one = np.ones((1, 1))
    try:
        cell_losses(metric, stated_cells(one, dict.fromkeys(levels, one), one, np.ones((1, 2))))
    except _NotStated:
        return False
    return True
