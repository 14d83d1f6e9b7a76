"""What a metric is: a loss in each cell, which reduces to two sums an item."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.gaps import carried_forward
from priorcast.distributions import Distribution
from priorcast.errors import PluginError

MANY_UNDEFINED = 0.1
"""From this share of cells left out, the notes point to another metric."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Forecasts beside what happened. Periods are the last axis, and the other axes broadcast.

    `actual` is NaN in a cell that is not scored, `mean` is the forecast's mean, and `history`
    is the demand before the origin. In a backtest each is items × periods. A tuner adds an axis
    of candidates, and leaves the distribution out unless the metric needs it.
    """

    actual: Floats
    mean: Floats
    history: Floats
    _distribution: Distribution | None = None
    _quantiles: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, forecast: Distribution, actual: Floats, history: Floats) -> Cells:
        """The cells of a whole distribution."""
        return cls(actual, forecast.mean(), history, forecast)

    @property
    def error(self) -> Floats:
        """Forecast less actual: positive where the forecast was too high."""
        return self.mean - self.actual

    @cached_property
    def changes(self) -> Floats:
        """Each period of the history less the last observed one before it, or NaN."""
        return self.history[..., 1:] - carried_forward(self.history)[..., :-1]

    @property
    def distribution(self) -> Distribution:
        if self._distribution is None:
            raise PluginError(
                "The metric asked for more than the mean; set needs_distribution = True on it."
            )
        return self._distribution

    def quantiles(self, levels: Sequence[float]) -> list[Floats]:
        """The forecast's quantile at each level, found once for all metrics."""
        if new := [level for level in levels if level not in self._quantiles]:
            found = np.moveaxis(self.distribution.quantile(new), -1, 0)
            self._quantiles.update(zip(new, np.ascontiguousarray(found), strict=True))
        return [self._quantiles[level] for level in levels]


class Sums(NamedTuple):
    """Losses and weights. Those of windows, chunks or resampled items add up exactly."""

    loss: Floats
    weight: Floats

    def over(self, axis: int | tuple[int, ...]) -> Sums:
        return Sums(self.loss.sum(axis=axis), self.weight.sum(axis=axis))


class Metric(ABC):
    """An item's score is `finish(Σ loss / Σ weight)` over its cells. Only `loss` is required.

    A catalogue's score is the mean of its items' scores. With `ratio_of_sums` it is one ratio
    over all cells instead, in which large items count for more.
    """

    ratio_of_sums: ClassVar[bool] = False
    needs_distribution: ClassVar[bool] = False
    undefined: ClassVar[str] = "its loss is not a number"
    """Where the loss is NaN, to end the sentence "… is undefined where"."""
    instead: ClassVar[str] = ""
    """The metrics to point to when many cells are undefined."""

    @abstractmethod
    def loss(self, cells: Cells) -> Floats:
        """The loss in each cell; NaN leaves the cell out."""

    def weight(self, cells: Cells) -> Floats | float:
        """What each cell adds to the denominator."""
        return 1.0

    def finish(self, average: Floats) -> Floats:
        """The score from Σ loss / Σ weight."""
        return average

    def badness(self, score: Floats) -> Floats:
        """What to minimise: the score itself, unless the best one is not the lowest."""
        return score

    def score(self, cells: Cells) -> Floats:
        """Each row's score over its periods; NaN where it has none."""
        return from_sums(self, cell_sums(self, cells).over(-1))

    def overall(self, cells: Cells) -> Floats:
        """The catalogue's score, with the items on the axis before the periods."""
        return from_shares(self, shares(self, cell_sums(self, cells).over(-1)).over(-1))


def cell_losses(metric: Metric, cells: Cells) -> Floats:
    """The metric's losses, checked, and NaN in every cell that is left out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.asarray(metric.loss(cells), dtype=float)
    shape = np.broadcast_shapes(cells.actual.shape, cells.mean.shape)
    if loss.shape != shape:
        raise PluginError(
            f"The metric's loss has shape {loss.shape}; return one for each cell, here {shape}, "
            "and leave the averaging to priorcast."
        )
    unscored = np.isnan(cells.actual)
    return np.where(unscored, np.nan, loss) if unscored.any() else loss


def cell_sums(metric: Metric, cells: Cells, loss: Floats | None = None) -> Sums:
    """Each cell's loss and weight, both zero where it is left out."""
    loss = cell_losses(metric, cells) if loss is None else loss
    weight, left_out = metric.weight(cells), np.isnan(loss)
    if not left_out.any():
        return Sums(loss, np.broadcast_to(weight, loss.shape))
    return Sums(np.where(left_out, 0.0, loss), np.where(left_out, 0.0, weight))


def from_sums(metric: Metric, sums: Sums) -> Floats:
    """The score of one item's sums."""
    return metric.finish(ratio(sums.loss, sums.weight, np.nan))


def shares(metric: Metric, sums: Sums) -> Sums:
    """What each item adds to a catalogue's score; add them up and call `from_shares`."""
    if metric.ratio_of_sums:
        return sums
    scored = sums.weight != 0
    return Sums(np.where(scored, from_sums(metric, sums), 0.0), scored.astype(float))


def from_shares(metric: Metric, total: Sums) -> Floats:
    return (
        from_sums(metric, total)
        if metric.ratio_of_sums
        else ratio(total.loss, total.weight, np.nan)
    )


@dataclass(frozen=True)
class FunctionMetric(Metric):
    """The mean of `function(actual, forecast)`, which gives the loss in each cell."""

    function: Callable[[Floats, Floats], Floats] = field(repr=False)

    def loss(self, cells: Cells) -> Floats:
        return self.function(cells.actual, cells.mean)


def as_metric(target: Any) -> Metric:
    """A metric as it is, or one made from a function of the actual and the forecast."""
    if isinstance(target, Metric):
        return target
    if callable(target):
        return FunctionMetric(target)
    raise PluginError(
        f"{target!r} is no metric: subclass priorcast.metrics.Metric, or give a function of "
        "(actual, forecast)."
    )
