"""Metrics of the whole predictive distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import probabilities
from priorcast.errors import InputError
from priorcast.metrics.contract import Cells, Metric
from priorcast.metrics.point import PerUnit

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_LEAST_PROBABILITY = 1e-12


@dataclass(frozen=True)
class QuantileLoss(PerUnit):
    """Weighted quantile loss: twice the pinball loss, averaged over the deciles, over Σy.

    At level p with quantile q, the pinball loss is max(p·(y − q), (p − 1)·(y − q)).

    Parameters
    ----------
    levels
        The quantiles to score, each between 0 and 1.

    Examples
    --------
    >>> from priorcast.distributions import Samples
    >>> forecast = Samples(np.arange(10.0).reshape(1, 10, 1))  # 0 to 9, equally likely
    >>> cells = Cells.of(forecast, actual=np.array([[4.0]]), history=np.array([[1.0, 2.0]]))
    >>> QuantileLoss(levels=(0.9,)).score(cells).round(2)
    array([0.2])
    """

    levels: tuple[float, ...] = DECILES
    needs_distribution = True

    def __post_init__(self) -> None:
        levels = tuple(probabilities(self.levels, "A quantile level").ravel().tolist())
        if not levels:
            raise InputError("The quantile loss has no levels; give at least one, such as 0.9.")
        object.__setattr__(self, "levels", levels)

    def loss(self, cells: Cells) -> Floats:
        total = np.zeros(cells.mean.shape)
        for level, quantile in zip(self.levels, cells.quantiles(self.levels), strict=True):
            short = cells.actual - quantile
            total += np.maximum(level * short, (level - 1) * short)
        return total * (2 / len(self.levels))


@dataclass(frozen=True)
class CRPS(Metric):
    """Continuous ranked probability score: ∫(F(x) − 1[y ≤ x])² dx, in units of demand.

    It is strictly proper: no forecast does better on average than the true distribution. It is
    defined where demand is zero, and for a certain forecast it is the absolute error. A catalogue's
    score is the mean over all cells, so large items count for more.

    Examples
    --------
    >>> from priorcast.distributions import Samples
    >>> forecast = Samples(np.arange(10.0).reshape(1, 10, 1))  # 0 to 9, equally likely
    >>> cells = Cells.of(forecast, actual=np.array([[4.0]]), history=np.array([[1.0, 2.0]]))
    >>> CRPS().score(cells).round(2)
    array([0.85])
    """

    ratio_of_sums = True
    needs_distribution = True

    def loss(self, cells: Cells) -> Floats:
        return cells.distribution.crps(cells.actual)


@dataclass(frozen=True)
class LogScore(Metric):
    """−log P(D = y). A probability below 1e-12 counts as that, so one cell costs 27.6 at most.

    It is strictly proper, and harder than `CRPS` on a demand that was thought impossible.

    Examples
    --------
    >>> from priorcast.distributions import Samples
    >>> forecast = Samples(np.arange(10.0).reshape(1, 10, 1))  # 0 to 9, equally likely
    >>> cells = Cells.of(forecast, actual=np.array([[4.0]]), history=np.array([[1.0, 2.0]]))
    >>> LogScore().score(cells).round(2)
    array([2.3])
    """

    ratio_of_sums = True
    needs_distribution = True

    def loss(self, cells: Cells) -> Floats:
        surprise = -cells.distribution.log_probability(cells.actual)
        return np.minimum(surprise, -np.log(_LEAST_PROBABILITY))


@dataclass(frozen=True)
class Coverage(Metric):
    """The share of demands within the central interval, ends included; best nearest `level`.

    Parameters
    ----------
    level
        The probability that the interval should hold.

    Examples
    --------
    >>> from priorcast.distributions import Samples
    >>> forecast = Samples(np.arange(10.0).reshape(1, 10, 1))  # 0 to 9, equally likely
    >>> cells = Cells.of(forecast, actual=np.array([[4.0]]), history=np.array([[1.0, 2.0]]))
    >>> Coverage(level=0.8).score(cells).round(2)
    array([1.])
    """

    level: float = 0.8
    ratio_of_sums = True
    needs_distribution = True

    def __post_init__(self) -> None:
        probabilities(self.level, "The level of coverage")

    def loss(self, cells: Cells) -> Floats:
        # Rounded, so that the ends are the deciles that are already known.
        ends = [round((1 + side * self.level) / 2, 12) for side in (-1, 1)]
        low, high = cells.quantiles(ends)
        return ((low <= cells.actual) & (cells.actual <= high)).astype(float)

    def badness(self, score: Floats) -> Floats:
        return np.abs(score - self.level)
