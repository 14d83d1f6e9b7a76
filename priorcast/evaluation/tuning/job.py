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
from priorcast.inventory.policy.term import PerItem
from priorcast.metrics.cost import unused_costs
from priorcast.plugins.registry import Registry


def tune(
    data: Source,
    model: Model = "expected-value",
    *,
    optimizer: Any = "tabu",
    metric: Any = "mape",
    holding_cost: PerItem | None = None,
    shortage_cost: PerItem | None = None,
    lead_time: PerItem | None = None,
    review: PerItem | None = None,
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
    """Search a model's parameters on some periods, and score the result on the periods after them.

    Parameters
    ----------
    data
        A file, a folder of Parquet files, a frame, an array or a `Panel`.
    model
        A model with a search space, or any model or function whose parameters `bounds` names. For
        a blend, such as "blend:pooled+ses", its weights are tuned.
    optimizer
        A registered name, an optimiser or an Optuna sampler.
    metric
        What to minimise: a registered name, a metric, or a function of actual and forecast.
    holding_cost, shortage_cost, lead_time, review
        The terms of the metric "cost", as for `priorcast.metrics.Cost`. It raises the horizon to
        the lead time plus the review period.
    window, holdout
        How many periods to tune on, and how many last ones to hold out. Each is by default the
        fewest whole seasons that hold 12 periods and the horizon. With `holdout=0`, every score
        is fit and not accuracy.
    horizon
        Forecasts from every origin are scored, from 1 to this many periods ahead.
    budget
        The optimiser's evaluations for each item: by default 100 a value, or 200 with Optuna.
    shrink
        How far to pull the values back to the untuned ones, from 0 to 1. "auto" chooses by a
        rehearsal one window earlier, and never sees the holdout.
    borrow
        How far to pull each item's values, before that, to those that suit the whole catalogue:
        from 0 to 1, or "auto". The default is "auto" for ten or more items, if the model has a
        discount and `shrink` is "auto" too; otherwise it is 0.
    shared
        Whether all items get one set of values.
    bounds
        For a parameter: its low and high end, which "log" or "int" may follow; any other list,
        to choose from; a `Range`; one of Optuna's distributions; or None to leave it alone.
    params
        The parameters of the untuned model.
    optimizer_params
        The optimiser's settings.
    seed
        For the optimiser, and for a model that draws random numbers.
    registry
        Where names are looked up, if not in the default registry.
    jobs, client
        How many processes to use, or a Dask client.
    **read_options
        How to read `data`, as for `read`.

    Returns
    -------
    Tuning
        Each item's fit and holdout score, and the tuned values.

    Examples
    --------
    >>> sales = [10] * 18 + [30] * 18
    >>> result = tune(sales, "ses", shrink=0, bounds={"alpha": (0.1, 1)})
    >>> result.values["value"].round(2).tolist()
    [1.0]
    """
    costs = {"holding_cost": holding_cost, "shortage_cost": shortage_cost}
    costs |= {"lead_time": lead_time, "review": review}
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
        costs=costs,
    )
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    warn_of_unused_columns(recipe.names["model"], recipe.model, read_options)
    sample = catalogue.sample
    unused = unused_costs(costs, recipe.metric)
    recipe = recipe.for_catalogue(sample if catalogue.panel is None else catalogue.panel)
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
        **catalogue.result_fields(*notes_on(recipe, split, shrinkage, whole), *unused),
    )
