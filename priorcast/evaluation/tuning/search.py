"""Running the optimiser on the last periods of a panel."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import collected_warnings
from priorcast.evaluation.tuning.recipe import MOST_ITEMS, Recipe, subsample
from priorcast.evaluation.tuning.scoring import Scorer
from priorcast.evaluation.tuning.space import Space
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.by_item import ByItem, Values, plain, with_fields
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasting.optimizing import minimize
from priorcast.metrics.contract import Metric, Sums, from_shares, from_sums, shares
from priorcast.optimizers import Optimum, Problems
from priorcast.randomness import seeds_for

ALL_ITEMS = "all items"

Part = TypeVar("Part")
_Badness = Callable[[Values], Floats]


@dataclass(frozen=True, eq=False)
class Found:
    """What a search found for `items`: one vector each, or with `shared` one for all."""

    model: Forecaster
    items: tuple[str, ...]
    shared: bool
    space: Space
    vectors: Floats
    optimum: Optimum

    def values(self, shrink: float) -> Values:
        """One row a problem. Fully shrunk there are none, so the model is just as it was."""
        values = self.space.values(self.space.shrunk(self.vectors, [shrink]))
        return {name: array[:, 0] for name, array in values.items() if shrink < 1}

    def forecaster(self, shrink: float) -> Forecaster:
        if self.shared:
            return with_fields(self.model, plain(self.values(shrink), 0))
        return ByItem(self.model, self.items, self.values(shrink))


def untuned(recipe: Recipe, panel: Panel, start: int) -> Forecaster:
    """The model as it was given, run on the same sets of items as its tuned form."""
    model = recipe.model_from(panel, start)
    return model if recipe.shared else ByItem(model, (), {})


def search(recipe: Recipe, panel: Panel, start: int) -> Found | None:
    """Tune on the columns from `start` on. None if no item has a score there."""
    if not 0 < start < panel.periods:
        return None
    model, scorer = recipe.model_from(panel, start), Scorer(recipe.metric, panel, start)
    scored = scorer.sums(untuned(recipe, panel, start)).weight != 0
    if not scored.any():
        return None
    if not recipe.shared:
        scorer = scorer.take(scored)
    items, space = tuple(scorer.panel.items), recipe.space(scorer.panel)
    candidates = scorer.candidates(model, space, recipe.shared)

    def badness(values: Values) -> Floats:
        return _badness(recipe.metric, candidates(values), recipe.shared)

    lower, upper, first = space.box()
    names = (ALL_ITEMS,) if recipe.shared else items
    span = "/".join(panel.calendar.labels([start, panel.periods - 1]))
    problems = Problems(
        lambda points: badness(space.values_at(points)),
        lower,
        upper,
        start=first,
        seed=seeds_for(names, recipe.seed),
        names=[f"{name} {recipe.names['model']} {span}" for name in names],
    )
    budget = recipe.budget_for(space.dimensions)
    optimum = minimize(recipe.names["optimizer"], recipe.optimizer, problems, budget)
    vectors = _without_idle(space, space.vectors(optimum.point[:, None]), badness)
    if not recipe.bounds:  # the untuned values may lie outside the model's own box, and be better
        vectors = _better(space, space.untuned, vectors, badness)
    return Found(model, items, recipe.shared, space, vectors, optimum)


def search_shared(recipe: Recipe, sample: Panel, start: int, **run: Any) -> Found | None:
    work = partial(search, recipe, start=start)
    found = on_sample(recipe, subsample(sample, MOST_ITEMS), work, "Tuning", **run)
    return found[0] if found else None


def on_sample(
    recipe: Recipe, sample: Panel, work: Callable[[Panel], Part | None], label: str, **run: Any
) -> list[Part]:
    """The results of searches on a sample. Items that fail are named later, when scored."""
    size = None if recipe.shared else recipe.items_per_chunk(sample)
    with collected_warnings():
        parts = open_catalogue(sample, {}, **run).map(work, items_per_chunk=size, label=label)
    return [part for part in parts if part is not None]


def _badness(metric: Metric, sums: Sums, shared: bool) -> Floats:
    if shared:
        return metric.badness(from_shares(metric, shares(metric, sums).over(0)))[None]
    return metric.badness(from_sums(metric, sums))


def _without_idle(space: Space, found: Floats, badness: _Badness) -> Floats:
    """Put back the untuned value wherever the score does not depend on it.

    A month that is absent from the window, or has no MAPE in it, would otherwise keep whatever
    the search last tried.
    """
    each_undone = np.where(np.eye(space.dimensions, dtype=bool), space.untuned, found)
    scores = badness(space.values(np.concatenate([found, each_undone], axis=1)))
    restored = np.where((scores[:, 1:] == scores[:, :1])[:, None], space.untuned, found)
    return _better(space, restored, found, badness)


def _better(space: Space, first: Floats, second: Floats, badness: _Badness) -> Floats:
    """For each problem the vector that scores better; the first if they tie."""
    scores = badness(space.values(np.concatenate([first, second], axis=1)))
    return np.where((scores[:, 0] <= scores[:, 1])[:, None, None], first, second)
