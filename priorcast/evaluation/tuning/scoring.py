"""Scoring rolling forecasts through a span of history, by the fastest way the model offers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats
from priorcast.data.adjustments import without_one_offs
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError, JobError, PluginError, collected_warnings, warn
from priorcast.evaluation.tuning.space import Space
from priorcast.forecasters.by_item import ByItem, Values, declares, plain, with_fields
from priorcast.forecasters.contract import Forecaster, Rolling
from priorcast.forecasters.prediction import predict
from priorcast.forecasters.tunable import BatchRolling, BatchRollingAhead, Vectorized
from priorcast.forecasting.rolling import scored_demand
from priorcast.metrics.contract import Cells, Metric, Sums, cell_sums, cells_after, tally_cells
from priorcast.plugins.files import describe_failure

PASSED_OVER = "A choice failed and was passed over"
_CELLS_AT_ONCE = 1_000_000
_SCORES_KEPT = 4_096

Candidates = Callable[[Values], Sums]
"""From values, items (or 1 for all) × candidates, to the sums of items × candidates."""


class Scorer:
    """Scores forecasts of up to `horizon` periods, made before each column from `start` on.

    A cell is one forecast of one period; they are in the order of their origins. A scaled metric
    takes its scale from the columns before `known`, by default all, and no forecast made before
    `known` is scored beyond it.
    """

    def __init__(
        self, metric: Metric, panel: Panel, start: int, known: int | None = None, horizon: int = 1
    ) -> None:
        panel = without_one_offs(panel)
        self.metric, self.panel, self.start, self.known = metric, panel, start, known
        self.horizon = horizon
        origins = np.arange(start, panel.periods)
        ends = np.where(origins < (known or 0), known or 0, panel.periods)
        self._reaches = np.minimum(ends - origins, horizon)
        self._steps, self._leads = np.nonzero(np.arange(horizon) < self._reaches[:, None])
        self.origins = origins[self._steps]
        self.actual = scored_demand(panel, self.origins, self.origins + self._leads)
        self.history = panel.demand[:, :known]

    def take(self, rows: ArrayLike) -> Scorer:
        return Scorer(self.metric, self.panel.take(rows), self.start, self.known, self.horizon)

    def means(self, model: Forecaster) -> Floats:
        """The forecasts, items × cells."""
        rolling = self.horizon == 1
        if rolling and isinstance(model, ByItem) and isinstance(model.model, Rolling):
            rolled = np.empty(self.actual.shape)
            for rows, each in model.groups(self.panel):
                rolled[rows] = self.take(rows).means(each)
            return rolled
        with collected_warnings():  # a short past draws warnings that say nothing of the result
            if rolling and isinstance(model, Rolling):
                return _checked(model.roll(self.panel, self.start), self.actual.shape, "roll")
            steps = [model.fit(past).predict(reach) for past, reach in self._pasts]
        means = [step.mean() if isinstance(step, Distribution) else step for step in steps]
        shapes = ((len(self.panel), reach) for _, reach in self._pasts)
        return np.hstack([_checked(*each, "predict") for each in zip(means, shapes, strict=True)])

    def cells(self, model: Forecaster) -> Sums:
        """The loss and weight of each item in each cell."""
        return _side_by_side([cell_sums(self.metric, cells) for cells in self._forecasts(model)])

    def sums(self, model: Forecaster) -> Sums:
        return self.cells(model).over(-1)

    def undefined(self, model: Forecaster) -> int:
        """How many cells with a known demand the metric leaves out."""
        return sum(int(tally_cells(self.metric, x)[1].sum()) for x in self._forecasts(model))

    def candidates(self, model: Forecaster, space: Space, shared: bool) -> Candidates:
        """A function that scores the model with many sets of values."""
        untuned = space.values(space.untuned)
        declared = declares(model, self.panel, untuned, axes=2)
        if declared and not self.metric.needs_distribution and (roll := self._roller(model)):
            return self._in_blocks(self._batched(roll), self.actual.size)
        if declared and isinstance(model, Vectorized):
            return self._in_blocks(self._repeated(model), self.panel.demand.size)
        scorers = [self] if shared else [self.take([row]) for row in range(len(self.panel))]
        numbers = {name for name, array in untuned.items() if array.dtype != object}
        score = _sums_or_worst if any(space.choices) else Scorer.sums
        scored: dict[object, Sums] = {}  # whole numbers and choices come back to the same values

        def one(row: int, fields: dict[str, Any]) -> Sums:
            # An option need not be hashable, and 1, 1.0 and True may be three of them.
            key = row, *(x if k in numbers else (id(x), repr(x)) for k, x in fields.items())
            if key not in scored:
                if len(scored) >= _SCORES_KEPT:
                    scored.clear()
                scored[key] = score(scorers[row], with_fields(model, fields))
            return scored[key]

        def one_by_one(values: Values) -> Sums:
            grid = [
                [one(row, plain(values, (row, k))) for k in range(_count(values))]
                for row in range(len(scorers))
            ]
            return Sums(*np.array(grid).transpose(2, 0, 3, 1).reshape(2, len(self.panel), -1))

        return one_by_one

    @cached_property
    def _pasts(self) -> list[tuple[Panel, int]]:
        """The history at each origin, and how far ahead of it is scored."""
        reaches = enumerate(self._reaches.tolist(), self.start)
        return [(self.panel.window(0, origin), reach) for origin, reach in reaches]

    def _forecasts(self, model: Forecaster) -> list[Cells]:
        """All cells at once, or origin by origin if the metric needs their distributions."""
        if not self.metric.needs_distribution:
            return [Cells(self.actual, self.means(model), self.history)]
        actuals = np.split(self.actual, self._reaches.cumsum()[:-1], axis=1)
        with collected_warnings():
            return [
                cells_after(past, predict(model, past, reach), actual, self.history)
                for (past, reach), actual in zip(self._pasts, actuals, strict=True)
            ]

    def _roller(self, model: Forecaster) -> Callable[[Values], Floats] | None:
        """The model's own way from many values to their means, if it has one for this horizon."""
        if self.horizon == 1 and isinstance(model, BatchRolling):
            return model.roll_batch(self.panel, self.start)
        if not isinstance(model, BatchRollingAhead):
            return None
        ahead = model.roll_ahead(self.panel, self.start, self.horizon)
        return lambda values: ahead(values)[:, :, self._steps, self._leads]

    def _batched(self, roll: Callable[[Values], Floats]) -> Candidates:
        actual, history = self.actual[:, None], self.history[:, None]

        def score(values: Values) -> Sums:
            shape = (len(actual), _count(values), actual.shape[2])
            means = _checked(roll(values), shape, "roll_batch")
            return cell_sums(self.metric, Cells(actual, means, history)).over(-1)

        return score

    def _repeated(self, model: Forecaster) -> Candidates:
        """Each candidate of each item as a row of its own."""
        items = len(self.panel)
        scorers: dict[int, Scorer] = {}

        def score(values: Values) -> Sums:
            rows = {name: array.reshape(-1, *array.shape[2:]) for name, array in values.items()}
            if (count := _count(values)) not in scorers:
                scorers[count] = self.take(np.repeat(np.arange(items), count))
            sums = scorers[count].sums(with_fields(model, rows))
            return Sums(sums.loss.reshape(items, -1), sums.weight.reshape(items, -1))

        return score

    def _in_blocks(self, score: Candidates, cells_a_candidate: int) -> Candidates:
        size, items = max(_CELLS_AT_ONCE // cells_a_candidate, 1), len(self.panel)

        def blocks(values: Values) -> Sums:
            if len(next(iter(values.values()))) < items:
                values = {k: np.broadcast_to(v, (items, *v.shape[1:])) for k, v in values.items()}
            parts = [
                score({name: array[:, first : first + size] for name, array in values.items()})
                for first in range(0, _count(values), size)
            ]
            return parts[0] if len(parts) == 1 else _side_by_side(parts)

        return blocks


def _sums_or_worst(scorer: Scorer, model: Forecaster) -> Sums:
    """An option may not suit an item, as a multiplicative model does not suit one with zeros."""
    try:
        return scorer.sums(model)
    except (InputError, JobError, ImportError, MemoryError):
        raise
    except Exception as error:
        problem = f"{PASSED_OVER}: {describe_failure(error).rstrip('.')}"
        warn(problem, scorer.panel.items if len(scorer.panel) == 1 else None)
        return Sums(np.full(len(scorer.panel), np.inf), np.ones(len(scorer.panel)))


def _count(values: Values) -> int:
    return next(iter(values.values())).shape[1]


def _side_by_side(parts: list[Sums]) -> Sums:
    return Sums(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _checked(means: Floats, shape: tuple[int, ...], method: str) -> Floats:
    """A NaN would drop its period from the score, and an optimiser would learn to give it."""
    means = np.asarray(means, dtype=float)
    if means.shape != shape:
        raise PluginError(f"{method}() gave the wrong shape; return one mean an item and period.")
    if not (means.min(initial=0) >= 0 and means.max(initial=0) < np.inf):
        raise PluginError(
            f"{method}() gave NaN, infinity or negative demand; mend that, or narrow the bounds."
        )
    return means
