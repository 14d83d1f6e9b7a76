"""`backtest`: forecasts from rolling origins, scored against what then happened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.checks import MAX_HORIZON, quantile_levels, whole_number
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, warn
from priorcast.evaluation.backtesting.by_group import summed_catalogue, summing
from priorcast.evaluation.backtesting.choices import (
    MetricChoice,
    Metrics,
    Models,
    choose_metrics,
    choose_models,
    listed_metrics,
    with_costs,
)
from priorcast.evaluation.backtesting.contest import Contest, Entrant
from priorcast.evaluation.backtesting.notes import cell_notes, ranked_instead
from priorcast.evaluation.backtesting.ranking import (
    PROPER_METRIC,
    USUAL_METRIC,
    asks_for_mape,
    had_many_zeros,
    has_many_zeros,
    with_ranks,
)
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.backtesting.windows import plan_windows
from priorcast.evaluation.tally import catalogue_scores
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.tuned_periods import was_tuned_after
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Params
from priorcast.inventory.policy.term import PerItem
from priorcast.metrics import CRPS, Cost
from priorcast.metrics.cost import unused_costs
from priorcast.plugins.registry import Registry, registry_or_default
from priorcast.randomness import DEFAULT_SEED


def backtest(
    data: Source,
    models: Models | None = None,
    *,
    horizon: int = 1,
    windows: int | None = None,
    step: int = 1,
    sliding: int | None = None,
    min_history: int = 2,
    by: str | None = None,
    metric: MetricChoice | None = None,
    metrics: Metrics | None = None,
    holding_cost: PerItem | None = None,
    shortage_cost: PerItem | None = None,
    lead_time: PerItem | None = None,
    review: PerItem | None = None,
    quantiles: Sequence[float] | float = (0.1, 0.9),
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Backtest:
    """Compare models by forecasting periods that have already happened, from the past alone.

    Parameters
    ----------
    data
        The demand history: anything that `priorcast.read` takes, or a folder of Parquet files.
    models
        Names such as "ses", "ses:alpha=0.3", "tuned:ses" or "blend:ses+naive"; paths of
        parameter files; forecasters; or functions of one series. Give a list, a text joined by
        commas, or a mapping from labels. By default `pooled` and five simple models.
    horizon
        Periods to forecast in each window.
    windows
        How many windows; the last ends with the data. By default up to 12, in the later half.
    step
        Periods from one window to the next.
    sliding
        Show the models only this many periods before each window, in place of all.
    min_history
        Skip an item in a window if fewer of its periods were observed before it.
    by
        A column, or "all": score the sums of the items' forecasts, as for `priorcast.forecast`.
    metric
        Ranks the models, and is what tuned ones minimise. By default "mape", or "crps" where
        zero demand leaves MAPE undefined in a tenth of the cells or more.
    metrics
        The table's columns, in place of the usual ten.
    holding_cost, shortage_cost, lead_time, review
        The terms of the metric "cost", as for `priorcast.metrics.Cost`. It raises the horizon to
        the lead time plus the review period.
    quantiles
        The levels that are kept with each forecast.
    params
        The path of a parameter file, which joins the models; or a mapping of parameters, each
        of which is set on every model that has it.
    seed
        Seeds the models, the bootstrap and the PIT.
    registry
        Where names are looked up, if not in the default registry.
    jobs, client
        How many processes to use, or a Dask client.
    **read_options
        The keywords of `priorcast.read`.

    Returns
    -------
    Backtest
        One row of scores a model, the best model, and whether its lead may be chance.

    Examples
    --------
    >>> result = backtest([10, 12, 14, 16, 18, 20], ["naive", "mean"], windows=2)
    >>> result.table[["model", "mape"]].round(1)
       model  mape
    0  naive  10.6
    1   mean  28.9
    >>> result.best
    'naive'
    """
    registry = registry_or_default(registry)
    levels = quantile_levels(quantiles)
    own_seed = DEFAULT_SEED if seed is None else whole_number(seed, "The seed", least=0)
    costs = {"holding_cost": holding_cost, "shortage_cost": shortage_cost}
    costs |= {"lead_time": lead_time, "review": review}
    objective, all_metrics = choose_metrics(
        USUAL_METRIC if metric is None else metric, metrics, registry, costs
    )
    chosen = choose_models(models, all_metrics[objective], seed, registry, params)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    unused = unused_costs(costs, *all_metrics.values())
    items = catalogue
    if by is not None:
        if any(isinstance(each, Cost) for each in all_metrics.values()):
            raise InputError(
                "Stock is held by item, so --by has no cost; leave one of the two out."
            )
        catalogue = summed_catalogue(items, by, jobs=jobs, client=client)
    whole = catalogue.sample if catalogue.panel is None else catalogue.panel
    all_metrics = {key: each._for_catalogue(whole) for key, each in all_metrics.items()}
    horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
    plan = plan_windows(
        catalogue.sample,
        horizon=max([horizon, *(each._least_horizon for each in all_metrics.values())]),
        windows=windows,
        step=step,
        sliding=sliding,
        min_history=min_history,
    )
    is_open = metric is None and not asks_for_mape(listed_metrics(metrics, registry))
    if is_open and had_many_zeros(catalogue.sample, plan):
        chosen = choose_models(models, CRPS(), seed, registry, params)
    if switched := is_open and has_many_zeros(catalogue.sample, plan):
        objective, all_metrics = choose_metrics(PROPER_METRIC, all_metrics, registry)
    chosen = {key: with_costs(each, registry, costs) for key, each in chosen.items()}
    rules = Rules(plan, all_metrics, levels, own_seed)
    contest = Contest(catalogue, rules, chosen if by is None else summing(chosen, items, by))
    entrants, failed = contest.run()

    tally = next(iter(entrants.values())).tally
    notes = [plan.describe(catalogue.sample)]
    notes += cell_notes(tally, rules, catalogue.size, len(catalogue.failures))
    if not tally.counts["scored"]:
        raise InputError(
            f"Nothing could be scored. {' '.join([notes[0], *notes[2:]])} "
            "Use more windows, or data in which items are observed both before and in a window."
        )
    notes += [*unused, *(note for each in all_metrics.values() for note in each._notes)]
    if not contest.keeps_records:
        notes.append("The backtest is large, so it keeps no forecasts and no scores by item.")
    for label, entrant in entrants.items():
        notes += weight_notes(entrant.learnt[-1], f"{label}, in the last window: ")
    _warn_of_unequal_cells(entrants, rules)
    calendar = catalogue.sample.calendar
    fitted = [key for key in entrants if was_tuned_after(chosen[key], calendar, plan.origins[0])]
    table, why_ranked = _score_table(list(chosen), entrants, rules), ""
    if switched:
        zeros = tally.undefined[list(all_metrics).index(USUAL_METRIC)]
        why_ranked = ranked_instead(objective, zeros / tally.counts["scored"])
        table = with_ranks(table, objective, unranked=fitted)
    if fitted:
        table["scored_as"] = np.where(table["model"].isin(fitted), "fit", "holdout")
    return Backtest(
        _table=table,
        _entrants=entrants,
        _rules=rules,
        _calendar=calendar,
        _in_hindsight=tuple(fitted),
        _why_ranked=why_ranked,
        metric=objective,
        failed_models=failed,
        **catalogue.result_fields(*notes),
    )


def _score_table(labels: list[str], entrants: Mapping[str, Entrant], rules: Rules) -> pd.DataFrame:
    metrics = list(rules.metrics.values())
    rows = np.full((len(labels), len(metrics) + 1), np.nan)
    for label, entrant in entrants.items():
        scores = catalogue_scores(metrics, entrant.tally.units.sum(axis=0))
        rows[labels.index(label)] = [*scores, entrant.seconds]
    names = [*rules.metrics, "seconds"]
    return pd.DataFrame({"model": labels, **dict(zip(names, rows.T, strict=True))})


def _warn_of_unequal_cells(entrants: Mapping[str, Entrant], rules: Rules) -> None:
    undefined = np.array([entrant.tally.undefined for entrant in entrants.values()])
    for name, counts in zip(rules.metrics, undefined.T, strict=True):
        if np.ptp(counts):
            warn(
                f"{name} is undefined in more cells for some models than for others, so their "
                "scores do not compare; let only the actual demand and the history make it NaN."
            )
