"""Tuning a blend: its weights are found on the window, and scored against equal ones."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from priorcast.errors import InputError, collected_warnings
from priorcast.evaluation.tuning.assessment import Assessment, LearntByOrigin, assess
from priorcast.evaluation.tuning.notes import undefined_everywhere
from priorcast.evaluation.tuning.recipe import Recipe
from priorcast.evaluation.tuning.search import ALL_ITEMS
from priorcast.evaluation.tuning.shrinkage import Shrinkage
from priorcast.evaluation.tuning.split import Split
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.prediction import chunk_size
from priorcast.forecasting.blending.model import Blend, search_of


def tune_blend(
    blend: Blend, recipe: Recipe, split: Split, shrinkage: Shrinkage, catalogue: Catalogue
) -> Assessment:
    search = replace(
        search_of(blend),
        optimizer=recipe.optimizer,
        optimizer_name=recipe.names["optimizer"],
        metric=recipe.metric,
        horizon=recipe.horizon,
        budget=recipe.budget,
        seed=recipe.seed,
    )
    sample = catalogue.sample
    found = search.run(sample.window(0, split.stop), range(split.start, split.stop))
    if found is None:
        raise InputError(undefined_everywhere(recipe, split))
    untuned = np.array(blend.weights)
    shrunk = (1 - shrinkage.amount) * found.weights + shrinkage.amount * untuned
    everyone = replace(blend, weights=[1.0] * len(untuned))  # so that each member learns, once
    with collected_warnings():
        learnt = {at: everyone.learn(sample.window(0, at)) for at in range(split.start, split.end)}
    models = [
        LearntByOrigin({at: replace(each, weights=weights.tolist()) for at, each in learnt.items()})
        for weights in (untuned, found.weights, shrunk)
    ]
    work, size = partial(assess, recipe, split, models), chunk_size(*learnt.values())
    whole = Assessment.joined(catalogue.map(work, items_per_chunk=size, label="Scoring"))
    values = dict(zip(learnt[split.start].labels, shrunk[:, None], strict=True))
    return whole.with_optimum((ALL_ITEMS,), values, found.optimum, frozenset([ALL_ITEMS]))
