"""Running the optimiser on the last periods of a panel: for each item, or for all at once."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.data.panel import Panel
from priorcast.errors import JobError, collected_warnings, warn_again
from priorcast.evaluation.tuning.recipe import MOST_ITEMS, Recipe
from priorcast.evaluation.tuning.scoring import PASSED_OVER, Scorer
from priorcast.evaluation.tuning.space import Space
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.by_item import ByItem, Values, plain, with_fields
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.tunable import declared_space, is_number
from priorcast.forecasting.optimizing import subsample
from priorcast.metrics.contract import from_shares, from_sums, shares
from priorcast.optimizers import Optimum, Problems
from priorcast.randomness import seeds_for

ALL_ITEMS = "all items"

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class Common:
    """The values that suit the catalogue best, as `shares` of the way along each item's box.

    Boxes grow with their items, so a place in them means the same for small items and large.
    The fields in `given` are held at one value for all. The score did not depend on the `idle`
    axes.
    """

    shares: Floats
    idle: Bools
    given: Mapping[str, Any]

    def vectors(self, space: Space) -> Floats:
        return np.where(self.idle, space.untuned, space.at_shares(self.shares))


@dataclass(frozen=True, eq=False)
class Found:
    """What a search found for `items`: one vector each, or one for all if they are None."""

    model: Forecaster
    items: tuple[str, ...] | None
    space: Space
    vectors: Floats
    optimum: Optimum
    common: Common | None = None

    def pulled(self, borrow: float, shrinks: Floats) -> Values:
        """Pulled toward the catalogue's values, and then by each amount toward the untuned."""
        space, vectors = self.space, self.vectors
        if self.common is not None:
            vectors = space.pulled(vectors, self.common.vectors(space), [borrow])
        return space.values(space.pulled(vectors, space.untuned, shrinks))

    def values(self, shrink: float = 0.0, borrow: float = 0.0) -> Values:
        """One row a problem. Fully shrunk there are none, so the model is just as it was."""
        values = self.pulled(borrow, np.array([shrink]))
        return {name: array[:, 0] for name, array in values.items() if shrink < 1}

    def forecaster(self, shrink: float = 0.0, borrow: float = 0.0) -> Forecaster:
        if self.items is None:
            return with_fields(self.model, plain(self.values(shrink), 0))
        return ByItem(self.model, self.items, self.values(shrink, borrow))


class _Objective:
    """The badness of values in a `space`: each item's own, or if `jointly` the catalogue's."""

    def __init__(self, recipe: Recipe, scorer: Scorer, space: Space, jointly: bool) -> None:
        self.recipe, self.scorer, self.space, self.jointly = recipe, scorer, space, jointly
        self.model = recipe.model_from(scorer.panel, scorer.start)
        self._candidates = scorer.candidates(self.model, space, recipe.shared)

    def badness(self, values: Values) -> Floats:
        metric, sums = self.recipe.metric, self._candidates(values)
        if self.jointly:
            return metric.badness(from_shares(metric, shares(metric, sums).over(0)))[None]
        return metric.badness(from_sums(metric, sums))

    def minimize(
        self, values_at: Callable[[Floats], Values], lower: Floats, upper: Floats, first: Floats
    ) -> Optimum:
        """Search the box from the point `first`. `values_at` turns its points into values."""
        recipe, panel = self.recipe, self.scorer.panel
        names = (ALL_ITEMS,) if self.jointly else panel.items
        span = "/".join(panel.calendar.labels([self.scorer.start, panel.periods - 1]))
        problems = Problems(
            lambda points: self.badness(values_at(points)),
            lower,
            upper,
            start=first,
            choices=self.space.choices,
            stepped=self.space.is_stepped,
            seed=seeds_for(names, recipe.seed),
            names=[f"{name} {recipe.model_name} {span}" for name in names],
        )
        return recipe.minimize(problems, recipe.usual_budget(problems.dimensions))

    def idle(self, found: Floats) -> Bools:
        """Where the untuned value can be put back, as the score does not depend on it.

        A month that is absent from the window, or has no MAPE in it, would otherwise keep whatever
        the search last tried.
        """
        space = self.space
        each_undone = np.where(np.eye(space.dimensions, dtype=bool), space.untuned, found)
        scores = self.badness(space.values(np.concatenate([found, each_undone], axis=1)))
        idle = (scores[:, 1:] == scores[:, :1])[:, None]
        return idle & self.no_worse(np.where(idle, space.untuned, found), found)

    def no_worse(self, first: Floats, second: Floats) -> Bools:
        scores = self.badness(self.space.values(np.concatenate([first, second], axis=1)))
        return (scores[:, 0] <= scores[:, 1])[:, None, None]


def untuned(recipe: Recipe, panel: Panel, start: int) -> Forecaster:
    """The model as it was given, run on the same sets of items as its tuned form."""
    model = recipe.model_from(panel, start)
    return model if recipe.shared else ByItem(model, (), {})


def search(recipe: Recipe, panel: Panel, start: int, common: Common | None = None) -> Found | None:
    """Tune on the columns from `start` on. None if no item has a score there."""
    if (scorer := _scored(recipe, panel, start)) is None:
        return None
    given = common.given if common else _added_fields(recipe, panel, start) if recipe.shared else {}
    space = recipe.space(scorer.panel, given)
    objective = _Objective(recipe, scorer, space, jointly=recipe.shared)
    lower, upper, first = space.box()
    if common is not None:
        first = lower + common.shares * (upper - lower)
    optimum = objective.minimize(space.values_at, lower, upper, first)
    vectors = space.vectors(optimum.point[:, None])
    vectors = np.where(objective.idle(vectors), space.untuned, vectors)
    if not recipe.bounds:  # the untuned values may lie outside the model's own box, and be better
        vectors = np.where(objective.no_worse(space.untuned, vectors), space.untuned, vectors)
    items = None if recipe.shared else tuple(scorer.panel.items)
    return Found(objective.model, items, space, vectors, optimum, common)


def search_shared(recipe: Recipe, sample: Panel, start: int, **run: Any) -> Found | None:
    work = partial(search, recipe, start=start)
    found = on_sample(subsample(sample, MOST_ITEMS), work, None, "Tuning", **run)
    return found[0] if found else None


def search_common(recipe: Recipe, sample: Panel, start: int, **run: Any) -> Common | None:
    """The catalogue's values, for its items to borrow from."""
    few, work = subsample(sample, recipe.lending_items(sample)), partial(_common, recipe, start)
    found = on_sample(few, work, None, "Tuning the catalogue's values", **run)
    return found[0] if found else None


def on_sample(
    sample: Panel, work: Callable[[Panel], Part | None], size: int | None, label: str, **run: Any
) -> list[Part]:
    """The results of searches on a sample. Items that fail are named later, when scored."""
    catalogue = open_catalogue(sample, {}, **run)
    with collected_warnings() as heard:
        parts = catalogue.map(work, items_per_chunk=size, label=label)
    warn_again(each for each in heard if str(each).startswith(PASSED_OVER))
    found = [part for part in parts if part is not None]
    if catalogue.failures and not found:  # or it would pass for a sample with nothing to score
        raise JobError(f"{label} failed: {next(iter(catalogue.failures.values()))}")
    return found


def _common(recipe: Recipe, start: int, panel: Panel) -> Common | None:
    if (scorer := _scored(recipe, panel, start)) is None:
        return None
    given = _added_fields(recipe, scorer.panel, start)
    # Boxes that knew the window's demand would give it away, and the best place in them would
    # not carry over to later periods. So they come from before it, if there is enough history.
    space = recipe.space(scorer.panel.window(0, max(start, panel.periods // 2)), given)
    objective = _Objective(recipe, scorer, space, jointly=True)
    lower, upper, first = space.box()
    middle = ratio(first - lower, upper - lower).mean(axis=0)
    ends = np.zeros(space.dimensions), np.ones(space.dimensions)
    best = objective.minimize(lambda x: space.values(space.at_shares(x)), *ends, middle).point
    return Common(best[0], objective.idle(space.at_shares(best))[0, 0], given)


def _added_fields(recipe: Recipe, panel: Panel, start: int) -> dict[str, Any]:
    """The best shared values of the fields that the bounds add to the model's own search space.

    That space may depend on them: a discount shortens the history that a prior is weighed against.
    """
    own = declared_space(recipe.model, panel)
    searched = recipe.space(panel).ranges.keys()
    if not (searched - own.keys() and searched & own.keys()):
        return {}
    alone = copy.copy(recipe)
    alone.bounds, alone.shared = recipe.bounds | dict.fromkeys(own), True
    found = search(alone, panel, start)
    values = plain(found.values(), 0) if found else {}
    return {name: x for name, x in values.items() if is_number(x) and np.isfinite(x)}


def _scored(recipe: Recipe, panel: Panel, start: int) -> Scorer | None:
    """A scorer of the items that have a score, or with shared values of all."""
    if not 0 < start < panel.periods:
        return None
    scorer = recipe.scorer(panel, start)
    scored = scorer.sums(untuned(recipe, panel, start)).weight != 0
    if not scored.any():
        return None
    return scorer if recipe.shared else scorer.take(scored)
