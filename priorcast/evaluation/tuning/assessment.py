"""Tuning a catalogue, and scoring the tuned model beside its rivals a chunk at a time."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import collected_warnings
from priorcast.evaluation.tuning.recipe import Recipe, Split
from priorcast.evaluation.tuning.search import ALL_ITEMS, search, search_shared, untuned
from priorcast.evaluation.tuning.shrinkage import Shrinkage
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.baselines.simple import Naive
from priorcast.forecasters.by_item import Values
from priorcast.forecasters.contract import Fitted, Forecaster, Pooling
from priorcast.forecasters.prediction import chunk_size, learn
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.blending.weights import find_weights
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
    convergence: pd.DataFrame = field(default_factory=pd.DataFrame)
    evaluations: int = 0

    @classmethod
    def joined(cls, parts: Sequence[Assessment]) -> Assessment:
        values = [part.values for part in parts if part.values] or [{}]
        return cls(
            tuple(chain.from_iterable(part.items for part in parts)),
            np.concatenate([part.sums for part in parts], axis=1),
            sum(part.cells for part in parts),
            sum(part.undefined for part in parts),
            tuple(chain.from_iterable(part.tuned_items for part in parts)),
            {name: np.concatenate([each[name] for each in values]) for name in values[0]},
            pd.concat([part.convergence for part in parts], ignore_index=True),
            max(part.evaluations for part in parts),
        )

    def with_search(
        self, names: tuple[str, ...], values: Values, optimum: Optimum, traced: Collection[str]
    ) -> Assessment:
        """With the values that a search found, and a thinned trace for the `traced` items."""
        kept = np.unique(np.geomspace(1, len(optimum.steps), _TRACE_STEPS).round().astype(int)) - 1
        rows = [row for row, name in enumerate(names) if name in traced]
        trace = {
            "item": pd.Index(names)[rows].repeat(len(kept)),
            "evaluations": np.tile(optimum.steps[kept], len(rows)),
            "fit": optimum.trace[rows][:, kept].ravel(),
        }
        scores = self.items, self.sums, self.cells, self.undefined
        return Assessment(*scores, names, values, pd.DataFrame(trace), optimum.evaluations)

    def table(self, metric: Metric) -> pd.DataFrame:
        naive, untuned, _, tuned = from_sums(metric, Sums(*self.sums)).transpose(1, 2, 0)
        fit = {"untuned_fit": untuned[0], "tuned_fit": tuned[0]}
        holdout = {"untuned_holdout": untuned[1], "tuned_holdout": tuned[1]}
        yardstick = {"naive_fit": naive[0], "naive_holdout": naive[1]}
        return pd.DataFrame({"item": self.items, **fit, **holdout, **yardstick})

    def overall(self, metric: Metric) -> Floats:
        """The catalogue's scores: `RIVALS` × (fit, holdout)."""
        return from_shares(metric, shares(metric, Sums(*self.sums)).over(0))


def tune_catalogue(
    recipe: Recipe, split: Split, shrinkage: Shrinkage, catalogue: Catalogue, **run: Any
) -> Assessment | None:
    """None if no item has a score in the window. The search is never shown the holdout."""
    sample, past = catalogue.sample, catalogue.sample.window(0, split.stop)
    if not recipe.shared:
        work = partial(_tune_chunk, recipe, split, shrinkage, frozenset(sample.items))
        parts = catalogue.map(work, items_per_chunk=recipe.items_per_chunk(past), label="Tuning")
        return Assessment.joined(parts) if any(part.tuned_items for part in parts) else None

    if isinstance(blend := recipe.model, Blend):
        origins = np.arange(split.start, split.stop)
        if (searched := find_weights(recipe, blend._members, blend.name, past, origins)) is None:
            return None
        models, values = _weighted(blend, searched[0], shrinkage.amount, sample, split)
        optimum = searched[1]
    else:
        if (found := search_shared(recipe, past, split.start, **run)) is None:
            return None
        rivals = [found.model, found.forecaster(), found.forecaster(shrinkage.amount)]
        with collected_warnings():
            models = [at_each_origin(each, sample, split) for each in rivals]
        values, optimum = found.values(shrinkage.amount), found.optimum
    learnt = models[0].by_origin.values() if isinstance(models[0], _LearntByOrigin) else models
    score, size = partial(_assess, recipe, split, models), chunk_size(*learnt)
    whole = Assessment.joined(catalogue.map(score, items_per_chunk=size, label="Scoring"))
    return whole.with_search((ALL_ITEMS,), values, optimum, [ALL_ITEMS])


def _tune_chunk(
    recipe: Recipe, split: Split, shrinkage: Shrinkage, traced: frozenset[str], panel: Panel
) -> Assessment:
    found = search(recipe, panel.window(0, split.stop), split.start, shrinkage.common)
    plain, pulls = untuned(recipe, panel, split.start), (shrinkage.amount, shrinkage.borrow)
    if found is None or found.items is None:
        return _assess(recipe, split, [plain] * 3, panel)
    part = _assess(recipe, split, [plain, found.forecaster(), found.forecaster(*pulls)], panel)
    return part.with_search(found.items, found.values(*pulls), found.optimum, traced)


def _weighted(
    blend: Blend, found: Floats, shrink: float, sample: Panel, split: Split
) -> tuple[list[Forecaster], Values]:
    """The blend with its own, the `found` and the shrunk weights; and the last by member."""
    own = np.array(blend.weights)
    shrunk = (1 - shrink) * found + shrink * own
    everyone = replace(blend, weights=[1.0] * len(own))  # so that each member learns, once
    with collected_warnings():
        learnt = {at: everyone.learn(sample.window(0, at)) for at in range(split.start, split.end)}
    models: list[Forecaster] = [
        _LearntByOrigin(
            {at: replace(each, weights=weights.tolist()) for at, each in learnt.items()}
        )
        for weights in (own, found, shrunk)
    ]
    return models, dict(zip(learnt[split.start].labels, shrunk[:, None], strict=True))


def _assess(recipe: Recipe, split: Split, models: Sequence[Forecaster], panel: Panel) -> Assessment:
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
    return _LearntByOrigin({stop: learn(model, sample.window(0, stop)) for stop in origins})


@dataclass(frozen=True)
class _LearntByOrigin:
    by_origin: Mapping[int, Forecaster]

    def fit(self, panel: Panel) -> Fitted:
        return self.by_origin[panel.periods].fit(panel)
