"""Metrics for forecasts that state a point and perhaps some quantiles, but no distribution."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.metrics import Coverage, QuantileLoss
from priorcast.metrics.contract import Cells, Metric, cell_sums

POINT_RANKING = "rmse"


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
        cell_sums(metric, stated_cells(one, dict.fromkeys(levels, one), one, np.ones((1, 2))))
    except _NotStated:
        return False
    return True


def at_stated_levels(
    metrics: Mapping[str, Metric], of_each: Sequence[Sequence[float]]
) -> tuple[dict[str, Metric], list[str]]:
    """`wql` and `coverage` at the levels that the forecasts share, with notes that say so."""
    stated = [{round(p, 12) for p in levels} for levels in of_each if levels]
    if not stated:
        return dict(metrics), []
    fitted, notes, levels = dict(metrics), [], sorted(set.intersection(*stated) or stated[0])
    if fitted.get("wql") == QuantileLoss() and not set(QuantileLoss.levels) <= set(levels):
        fitted["wql"] = QuantileLoss(tuple(levels))
        listed = ", ".join(f"{level:g}" for level in levels)
        notes.append(f"wql is over the quantiles {listed}, and not a backtest's nine deciles.")
    widths = [round(1 - 2 * p, 12) for p in levels if p < 0.5 and round(1 - p, 12) in levels]
    if fitted.get("coverage") == Coverage() and widths and Coverage().level not in widths:
        width = min(widths, key=lambda each: abs(each - Coverage().level))
        fitted["coverage"] = Coverage(width)
        notes.append(f"coverage is that of the central {100 * width:g}% interval.")
    return fitted, notes


def sound_ranking(
    metrics: Mapping[str, Metric], usable: Mapping[str, Collection[str]], zeros: float
) -> str:
    """What replaces MAPE: a score that every forecast has, and that always saying zero cannot win.

    Quantiles at levels below the share of zeros are mostly zero themselves.
    """
    loss = metrics.get("wql")
    tells = isinstance(loss, QuantileLoss) and max(loss.levels) > zeros
    return "wql" if tells and all("wql" in each for each in usable.values()) else POINT_RANKING
