"""Scoring a tuned model beside its rivals, a chunk at a time, and joining the chunks."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.evaluation.tuning.recipe import Recipe
from priorcast.evaluation.tuning.search import ALL_ITEMS, Found, search, untuned
from priorcast.evaluation.tuning.shrinkage import Shrinkage
from priorcast.evaluation.tuning.split import Split
from priorcast.forecasters.baselines.simple import Naive
from priorcast.forecasters.by_item import Values
from priorcast.forecasters.contract import Fitted, Forecaster, Pooling
from priorcast.forecasters.prediction import learn
from priorcast.metrics.contract import Metric, Sums, from_shares, from_sums, shares
from priorcast.optimizers import Optimum

RIVALS = ("naive", "untuned", "unshrunk", "tuned")
_TRACE_STEPS = 60


@dataclass(frozen=True, eq=False)
class Assessment:
    """`sums` is loss and weight × items × `RIVALS` × (fit, holdout).

    `cells` counts the forecasts that had demand to score, and `undefined` those among them
    that the metric left out. Row k of `values` belongs to `tuned_items[k]`.
    """

    items: tuple[str, ...]
    sums: Floats
    cells: int
    undefined: int
    tuned_items: tuple[str, ...] = ()
    values: Values = field(default_factory=dict)
    traces: Mapping[str, tuple[Ints, Floats]] = field(default_factory=dict)
    evaluations: int = 0

    @classmethod
    def joined(cls, parts: Sequence[Assessment]) -> Assessment:
        values = [part.values for part in parts if part.values]
        return cls(
            tuple(chain.from_iterable(part.items for part in parts)),
            np.concatenate([part.sums for part in parts], axis=1),
            sum(part.cells for part in parts),
            sum(part.undefined for part in parts),
            tuple(chain.from_iterable(part.tuned_items for part in parts)),
            {
                k: np.concatenate([each[k] for each in values])
                for k in (values[0] if values else ())
            },
            {name: trace for part in parts for name, trace in part.traces.items()},
            max(part.evaluations for part in parts),
        )

    def with_search(self, found: Found, shrinkage: Shrinkage, traced: frozenset[str]) -> Assessment:
        names = (ALL_ITEMS,) if found.shared else found.items
        values = found.values(shrinkage.amount, shrinkage.borrow)
        return self.with_optimum(names, values, found.optimum, traced)

    def with_optimum(
        self, names: tuple[str, ...], values: Values, optimum: Optimum, traced: frozenset[str]
    ) -> Assessment:
        """With the values that a search found, and a thinned trace for the `traced` items."""
        kept = np.unique(np.geomspace(1, len(optimum.steps), _TRACE_STEPS).round().astype(int)) - 1
        steps, traces = optimum.steps[kept], zip(names, optimum.trace, strict=True)
        return dataclasses.replace(
            self,
            tuned_items=names,
            values=values,
            traces={name: (steps, trace[kept]) for name, trace in traces if name in traced},
            evaluations=optimum.evaluations,
        )

    def table(self, metric: Metric) -> pd.DataFrame:
        scores = from_sums(metric, Sums(*self.sums))
        spans = ("fit", "holdout")
        columns = [(rival, span) for span in spans for rival in ("untuned", "tuned")]
        named = {
            f"{rival}_{span}": scores[:, RIVALS.index(rival), spans.index(span)]
            for rival, span in [*columns, ("naive", "fit"), ("naive", "holdout")]
        }
        return pd.DataFrame({"item": self.items, **named})

    def overall(self, metric: Metric) -> Floats:
        """The catalogue's scores: `RIVALS` × (fit, holdout)."""
        return from_shares(metric, shares(metric, Sums(*self.sums)).over(0))


def tune_and_assess(
    recipe: Recipe, split: Split, shrinkage: Shrinkage, traced: frozenset[str], panel: Panel
) -> Assessment:
    """Tune each item of a chunk. The search is never shown the holdout."""
    found = search(recipe, panel.window(0, split.stop), split.start, shrinkage.common)
    plain = untuned(recipe, panel, split.start)
    if found is None:
        return assess(recipe, split, [plain] * 3, panel)
    models = [plain, found.forecaster(), found.forecaster(shrinkage.amount, shrinkage.borrow)]
    return assess(recipe, split, models, panel).with_search(found, shrinkage, traced)


def assess(recipe: Recipe, split: Split, models: Sequence[Forecaster], panel: Panel) -> Assessment:
    """Score the naive forecast and the untuned, unshrunk and tuned `models` on the same cells."""
    scorer = recipe.scorer(panel, split.start, known=split.stop)
    cells = np.stack([np.array(scorer.cells(model)) for model in (Naive(), *models)], axis=2)
    spans = np.split(cells, [np.count_nonzero(scorer.origins < split.stop)], axis=3)
    sums = np.stack([span.sum(axis=3) for span in spans], axis=3)
    present = ~np.isnan(scorer.actual)
    return Assessment(tuple(panel.items), sums, int(present.sum()), scorer.undefined(Naive()))


def at_each_origin(model: Forecaster, sample: Panel, split: Split) -> Forecaster:
    """A model that can be scored on any chunk: a pooling one learns from each origin's past."""
    if not isinstance(model, Pooling):
        return model
    origins = range(split.start, split.end)
    return LearntByOrigin({stop: learn(model, sample.window(0, stop)) for stop in origins})


@dataclass(frozen=True)
class LearntByOrigin:
    by_origin: Mapping[int, Forecaster]

    def fit(self, panel: Panel) -> Fitted:
        return self.by_origin[panel.periods].fit(panel)
