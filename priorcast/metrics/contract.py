"""What a metric is: a loss in each cell, which reduces to two sums an item."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, carried_forward, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import PluginError

MANY_UNDEFINED = 0.1
"""From this share of cells left out, the notes point to another metric."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Forecasts beside what happened: what a metric is given.

    Periods are the last axis, and the other axes broadcast. In a backtest each array is items ×
    periods. A tuner adds an axis of candidates, and leaves the distribution out unless the metric
    needs it.

    Parameters
    ----------
    actual
        The demand; NaN in a cell that is not scored.
    mean
        The forecast's mean.
    history
        The demand before the origin.

    Examples
    --------
    >>> Cells(actual=np.array([[3.0]]), mean=np.array([[5.0]]), history=np.array([[1.0]])).error
    array([[2.]])
    """

    actual: Floats
    mean: Floats
    history: Floats
    _distribution: Distribution | None = None
    _past: Panel | None = None
    _quantiles: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, forecast: Distribution, actual: Floats, history: Floats) -> Cells:
        """The cells of a whole distribution.

        Parameters
        ----------
        forecast
            The distribution, items × periods.
        actual, history
            As for `Cells`.

        Returns
        -------
        Cells
            With `distribution` and `quantiles` available.
        """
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
        """The whole forecast, for a metric that sets `needs_distribution`."""
        if self._distribution is None:
            raise PluginError(
                "The metric asked for more than the mean; set needs_distribution = True on it."
            )
        return self._distribution

    def quantiles(self, levels: Sequence[float]) -> list[Floats]:
        """The forecast's quantile at each level, found once for all metrics.

        Parameters
        ----------
        levels
            Probabilities between 0 and 1.

        Returns
        -------
        list of arrays
            One for each level, items × periods.
        """
        if new := [level for level in levels if level not in self._quantiles]:
            found = np.moveaxis(self.distribution.quantile(new), -1, 0)
            self._quantiles.update(zip(new, np.ascontiguousarray(found), strict=True))
        return [self._quantiles[level] for level in levels]


def cells_after(past: Panel, forecast: Distribution, actual: Floats, history: Floats) -> Cells:
    """`Cells.of` with the panel that was forecast from, whose items may have costs and times."""
    return Cells(actual, forecast.mean(), history, forecast, past)


def past_of(cells: Cells) -> Panel:
    return Panel(cells.history) if cells._past is None else cells._past


class Sums(NamedTuple):
    """Losses and weights. Those of windows, chunks or resampled items add up exactly."""

    loss: Floats
    weight: Floats

    def over(self, axis: int | tuple[int, ...]) -> Sums:
        return Sums(self.loss.sum(axis=axis), self.weight.sum(axis=axis))


class Metric(ABC):
    """The base of a metric: a loss in each cell, which priorcast adds up.

    An item's score is `finish(Σ loss / Σ weight)` over its cells, and a catalogue's is the mean of
    its items' scores. A subclass need only write `loss`.

    Attributes
    ----------
    ratio_of_sums
        Make the catalogue's score one ratio over all cells, in which large items count for more.
    needs_distribution
        Set it to use `cells.distribution` or `cells.quantiles`.
    undefined
        Where the loss is NaN, to end the sentence "… is undefined where".
    instead
        The metric to point to when many cells are undefined.

    Examples
    --------
    >>> class Shortage(Metric):
    ...     def loss(self, cells):
    ...         return np.maximum(cells.actual - cells.mean, 0)
    >>> Shortage().score(Cells(np.array([[9.0, 1.0]]), np.array([[5.0, 5.0]]), np.ones((1, 2))))
    array([2.])
    """

    ratio_of_sums: ClassVar[bool] = False
    needs_distribution: ClassVar[bool] = False
    undefined: ClassVar[str] = "its loss is not a number"
    instead: ClassVar[str] = ""
    _least_horizon: int = 1
    _notes: tuple[str, ...] = ()

    def _for_catalogue(self, sample: Panel) -> Metric:
        """The metric that a job scores with, once it has read the data."""
        return self

    @abstractmethod
    def loss(self, cells: Cells) -> Floats:
        """The loss in each cell; NaN leaves the cell out.

        Parameters
        ----------
        cells
            The forecasts and the demand.

        Returns
        -------
        array
            One number a cell. Which are NaN must not depend on the forecast.
        """

    def weight(self, cells: Cells) -> Floats | float:
        """What each cell adds to the denominator.

        Parameters
        ----------
        cells
            The forecasts and the demand.

        Returns
        -------
        array or float
            One weight a cell, or one for all.
        """
        return 1.0

    def finish(self, average: Floats) -> Floats:
        """The score from Σ loss / Σ weight.

        Parameters
        ----------
        average
            Σ loss / Σ weight.

        Returns
        -------
        array
            By default, the average itself.
        """
        return average

    def badness(self, score: Floats) -> Floats:
        """What to minimise: the score itself, unless the best one is not the lowest.

        Parameters
        ----------
        score
            Scores of this metric.

        Returns
        -------
        array
            Numbers of which the lowest is best.
        """
        return score

    def score(self, cells: Cells) -> Floats:
        """Each row's score over its periods; NaN where it has none.

        Parameters
        ----------
        cells
            The forecasts and the demand.

        Returns
        -------
        array
            The shape of the cells, less the last axis.
        """
        return from_sums(self, cell_sums(self, cells).over(-1))

    def overall(self, cells: Cells) -> Floats:
        """The catalogue's score, with the items on the axis before the periods.

        Parameters
        ----------
        cells
            The forecasts and the demand.

        Returns
        -------
        array
            The shape of the cells, less the last two axes.
        """
        return from_shares(self, shares(self, cell_sums(self, cells).over(-1)).over(-1))


def cell_sums(metric: Metric, cells: Cells) -> Sums:
    """Each cell's loss and weight, both zero where it is left out."""
    return tally_cells(metric, cells)[0]


def tally_cells(metric: Metric, cells: Cells) -> tuple[Sums, Bools]:
    """`cell_sums`, and the scored cells that the metric had to leave out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.asarray(metric.loss(cells), dtype=float)
    shape = np.broadcast_shapes(cells.actual.shape, cells.mean.shape)
    if loss.shape != shape:
        raise PluginError(
            f"The metric's loss has shape {loss.shape}; return one for each cell, here {shape}, "
            "and leave the averaging to priorcast."
        )
    weight, unscored = metric.weight(cells), np.isnan(cells.actual)
    left_out = np.isnan(loss) | unscored
    if not left_out.any():
        return Sums(loss, np.broadcast_to(weight, shape)), left_out
    sums = Sums(np.where(left_out, 0.0, loss), np.where(left_out, 0.0, weight))
    return sums, left_out & ~unscored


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
    """The catalogue's score from its items' added shares."""
    average = ratio(total.loss, total.weight, np.nan)
    return metric.finish(average) if metric.ratio_of_sums else average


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
