"""`tune`: search a model's parameters, and say what that gained on periods it did not see."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, collected_warnings
from priorcast.evaluation.tuning.assessment import (
    Assessment,
    assess,
    at_each_origin,
    tune_and_assess,
)
from priorcast.evaluation.tuning.blends import tune_blend
from priorcast.evaluation.tuning.notes import notes_on, undefined_everywhere
from priorcast.evaluation.tuning.recipe import Shrink, make_recipe
from priorcast.evaluation.tuning.result import Tuning
from priorcast.evaluation.tuning.search import ALL_ITEMS, search_shared
from priorcast.evaluation.tuning.shrinkage import choose_shrinkage
from priorcast.evaluation.tuning.space import Bounds
from priorcast.evaluation.tuning.split import split_history
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.prediction import chunk_size, learn
from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.models import Model, warn_of_unused_columns
from priorcast.plugins.registry import Registry


def tune(
    data: Source,
    model: Model = "expected-value",
    *,
    optimizer: Any = "tabu",
    metric: Any = "mape",
    window: int | None = None,
    holdout: int | None = None,
    horizon: int = 1,
    budget: int | None = None,
    shrink: Shrink = "auto",
    borrow: Shrink | None = None,
    shared: bool = False,
    bounds: Bounds | None = None,
    params: Mapping[str, Any] | None = None,
    optimizer_params: Mapping[str, Any] | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Tuning:
    """Tune on `window` periods, and score the result on the `holdout` periods after them.

    Both are 12 months by default, and every forecast is one step ahead. Each item gets its own
    values unless they are `shared`. `shrink` pulls them toward the untuned ones, which `params`
    sets: from 0 (not at all) to 1, or by "auto", which never sees the holdout. `optimizer` is a
    name, an optimiser or an Optuna sampler, and `budget` its evaluations for each item.
    """
    recipe = make_recipe(
        model,
        params=params,
        optimizer=optimizer,
        optimizer_params=optimizer_params,
        metric=metric,
        bounds=bounds,
        budget=budget,
        window=window,
        shrink=shrink,
        borrow=borrow,
        shared=shared,
        horizon=horizon,
        seed=seed,
        registry=registry,
    )
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    warn_of_unused_columns(recipe.names["model"], recipe.model, read_options)
    sample = catalogue.sample
    split = split_history(recipe, sample, holdout)
    past = sample.window(0, split.stop)
    shrinkage = choose_shrinkage(recipe, past, split.start, jobs=jobs, client=client)
    if isinstance(recipe.model, Blend):
        whole = tune_blend(recipe.model, recipe, split, shrinkage, catalogue)
    elif recipe.shared:
        found = search_shared(recipe, past, split.start, jobs=jobs, client=client)
        if found is None:
            raise InputError(undefined_everywhere(recipe, split))
        models = [found.model, found.forecaster(), found.forecaster(shrinkage.amount)]
        with collected_warnings():
            work = partial(
                assess, recipe, split, [at_each_origin(m, sample, split) for m in models]
            )
            size = chunk_size(learn(found.model, past))
        whole = Assessment.joined(catalogue.map(work, items_per_chunk=size, label="Scoring"))
        whole = whole.with_search(found, shrinkage, frozenset([ALL_ITEMS]))
    else:
        work = partial(tune_and_assess, recipe, split, shrinkage, frozenset(sample.items))
        size = recipe.items_per_chunk(past)
        whole = Assessment.joined(catalogue.map(work, items_per_chunk=size, label="Tuning"))
        if not whole.tuned_items:
            raise InputError(undefined_everywhere(recipe, split))
    return Tuning(
        _table=whole.table(recipe.metric),
        model=recipe.names["model"],
        metric=recipe.names["metric"],
        shrink=shrinkage.amount,
        borrow=shrinkage.borrow,
        evaluations=whole.evaluations,
        _recipe=recipe,
        _split=split,
        _assessment=whole,
        _shrinkage=shrinkage,
        _sample=sample,
        _panel=catalogue.panel,
        **catalogue.result_fields(*notes_on(recipe, split, shrinkage, whole)),
    )
