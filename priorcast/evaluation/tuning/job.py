"""`tune`: search a model's parameters, and say what that gained on periods it did not see."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError
from priorcast.evaluation.tuning.assessment import tune_catalogue
from priorcast.evaluation.tuning.notes import notes_on
from priorcast.evaluation.tuning.recipe import Recipe, Shrink, TuningOptions, split_history
from priorcast.evaluation.tuning.result import Tuning
from priorcast.evaluation.tuning.shrinkage import choose_shrinkage
from priorcast.evaluation.tuning.space import Bounds
from priorcast.execution.catalogue import open_catalogue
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
    options = TuningOptions(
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
    recipe = Recipe(options, costs)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    warn_of_unused_columns(recipe.model_name, recipe.model, read_options)
    sample = catalogue.sample
    unused = unused_costs(costs, recipe.metric)
    recipe = recipe.for_catalogue(sample if catalogue.panel is None else catalogue.panel)
    split = split_history(recipe, sample, holdout)
    past = sample.window(0, split.stop)
    shrinkage = choose_shrinkage(recipe, past, split.start, jobs=jobs, client=client)
    whole = tune_catalogue(recipe, split, shrinkage, catalogue, jobs=jobs, client=client)
    if whole is None:
        raise InputError(
            f"No item can be scored on {split.window}: that needs an earlier period in its "
            f"history, and {recipe.metric_name} is undefined where {recipe.metric.undefined}. "
            "Choose another --metric, --window or --holdout."
        )
    return Tuning(
        _table=whole.table(recipe.metric),
        model=recipe.model_name,
        metric=recipe.metric_name,
        shrink=shrinkage.amount,
        borrow=shrinkage.borrow,
        evaluations=whole.evaluations,
        convergence=whole.convergence,
        _recipe=recipe,
        _split=split,
        _assessment=whole,
        rehearsal=shrinkage.rehearsal(),
        _sample=sample,
        _panel=catalogue.panel,
        **catalogue.result_fields(*notes_on(recipe, split, shrinkage, whole), *unused),
    )
