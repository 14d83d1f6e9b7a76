"""Metrics of the forecast's mean f against the actual demand y."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.metrics.contract import Cells, Metric


@dataclass(frozen=True)
class MAPE(Metric):
    """Mean absolute percentage error: 100·|f − y| / y, over the periods with demand.

    It is undefined where demand is zero, and it favours forecasts that are too low.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> MAPE().score(cells).round(2)
    array([25.])
    """

    undefined = "demand is zero"
    instead = "crps"

    def loss(self, cells: Cells) -> Floats:
        return np.abs(cells.error) * ratio(100.0, cells.actual, np.nan)


@dataclass(frozen=True)
class SMAPE(Metric):
    """Symmetric MAPE: 200·|f − y| / (f + y), and 0 where both are zero.

    It lies between 0 and 200. Any forecast above zero scores 200 in a period with no demand.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> SMAPE().score(cells).round(2)
    array([20.])
    """

    def loss(self, cells: Cells) -> Floats:
        return 200 * ratio(np.abs(cells.error), cells.mean + cells.actual)


class PerUnit(Metric):
    """A loss for each unit demanded."""

    ratio_of_sums = True
    undefined = "there is no demand at all"

    def weight(self, cells: Cells) -> Floats:
        return cells.actual


@dataclass(frozen=True)
class WAPE(PerUnit):
    """Weighted absolute percentage error: 100·Σ|f − y| / Σy.

    Large items count for more. It is lowest for the median, which is zero for sparse demand.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> WAPE().score(cells).round(2)
    array([16.67])
    """

    def loss(self, cells: Cells) -> Floats:
        return 100 * np.abs(cells.error)


@dataclass(frozen=True)
class Bias(PerUnit):
    """Σ(f − y) / Σy: 0.1 means forecasts 10% too high, and the best is nearest zero.

    Errors in opposite directions cancel, so read it beside a measure of their size.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> Bias().score(cells).round(2)
    array([0.17])
    """

    def loss(self, cells: Cells) -> Floats:
        return cells.error

    def badness(self, score: Floats) -> Floats:
        return np.abs(score)


@dataclass(frozen=True)
class MASE(Metric):
    """Mean absolute scaled error: |f − y| over the history's mean absolute change.

    Below 1, the forecast errs less than a naive one did in the history.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> MASE().score(cells).round(2)
    array([1.25])
    """

    undefined = "the history is constant"
    instead = "crps"

    def loss(self, cells: Cells) -> Floats:
        return np.abs(cells.error) / _naive_error(np.abs(cells.changes))


@dataclass(frozen=True)
class RMSSE(Metric):
    """Root mean squared scaled error: (f − y)² over the history's mean squared change.

    Each item has its own root, and a catalogue's score is the mean of those.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> RMSSE().score(cells).round(2)
    array([1.77])
    """

    undefined = MASE.undefined
    instead = MASE.instead

    def loss(self, cells: Cells) -> Floats:
        return cells.error**2 / _naive_error(cells.changes**2)

    def finish(self, average: Floats) -> Floats:
        return np.sqrt(average)


@dataclass(frozen=True)
class RMSE(Metric):
    """Root mean squared error over all cells, in units of demand: lowest for the true mean.

    Large items count for more. It suits point forecasts of sparse demand.

    Examples
    --------
    >>> cells = Cells(np.array([[10.0, 20.0]]), np.array([[15.0, 20.0]]), np.array([[4.0, 6.0]]))
    >>> RMSE().score(cells).round(2)
    array([3.54])
    """

    ratio_of_sums = True

    def loss(self, cells: Cells) -> Floats:
        return cells.error**2

    def finish(self, average: Floats) -> Floats:
        return np.sqrt(average)


def _naive_error(losses: Floats) -> Floats:
    """The mean of the known losses as a column; NaN if it is zero or there is none."""
    total = losses.sum(axis=-1, keepdims=True)
    count = np.full(total.shape, losses.shape[-1])
    if (gappy := np.isnan(total[..., 0])).any():
        total[gappy] = np.nansum(losses[gappy], axis=-1, keepdims=True)
        count[gappy] = (~np.isnan(losses[gappy])).sum(axis=-1, keepdims=True)
    return np.where(total > 0, ratio(total, count), np.nan)
