"""`backtest`: forecasts from rolling origins, scored against what then happened."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.checks import MAX_HORIZON, quantile_levels, whole_number
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural, warn
from priorcast.evaluation.backtesting import choices
from priorcast.evaluation.backtesting.by_group import Summing, summed_catalogue
from priorcast.evaluation.backtesting.choices import MetricChoice, Metrics, Models
from priorcast.evaluation.backtesting.contest import Contest, Entrant
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.backtesting.windows import plan_windows
from priorcast.evaluation.comparison import ranked_instead, with_ranks
from priorcast.evaluation.tally import Tally, catalogue_scores, undefined_notes, unscored_notes
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.prediction import was_tuned_after
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Params
from priorcast.forecasting.optimizing import checked_seed, choose_metric
from priorcast.forecasting.totals import Grouping
from priorcast.inventory.policy.term import PerItem
from priorcast.metrics import CRPS, Cost
from priorcast.metrics.cost import priced, unused_costs
from priorcast.plugins.registry import Registry, registry_or_default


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
    own_seed = checked_seed(seed)
    costs = {"holding_cost": holding_cost, "shortage_cost": shortage_cost}
    costs |= {"lead_time": lead_time, "review": review}
    objective, shown, is_open = choices.choose_metrics(metric, metrics, registry)
    shown = {key: priced(each, costs) for key, each in shown.items()}
    chosen = choices.choose_models(models, shown[objective], seed, registry, params)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client).finished()
    unused, items = unused_costs(costs, *shown.values()), catalogue.panel
    if by is not None:
        if any(isinstance(each, Cost) for each in shown.values()):
            raise InputError(
                "Stock is held by item, so --by has no cost; leave one of the two out."
            )
        catalogue = summed_catalogue(catalogue, by, jobs=jobs, client=client)
    sample = catalogue.sample
    whole = sample if catalogue.panel is None else catalogue.panel
    shown = {key: each._for_catalogue(whole) for key, each in shown.items()}
    horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
    horizon = max(horizon, *(each._least_horizon for each in shown.values()))
    plan = plan_windows(sample, horizon, windows, step, sliding, min_history)
    # What tuned models minimise may depend only on the periods before the first window.
    if is_open and plan.follow_many_zeros(sample):
        chosen = choices.choose_models(models, CRPS(), seed, registry, params)
    if switched := is_open and plan.have_many_zeros(sample):
        objective = choices.PROPER_METRIC
        shown.setdefault(objective, choose_metric(objective, registry))
    entered = {key: choices.with_costs(each, registry, costs) for key, each in chosen.items()}
    if by is not None:
        assert items is not None  # `summed_catalogue` refuses a folder
        entered = {key: Summing(each, items, Grouping(by)) for key, each in entered.items()}
    rules = Rules(plan, shown, levels, own_seed)
    contest = Contest(catalogue, rules, entered)
    entrants, failed = contest.run()

    tally = next(iter(entrants.values())).tally
    notes = [plan.describe(sample), *_cell_notes(tally, contest)]
    if not tally.counts["scored"]:
        raise InputError(
            f"Nothing could be scored. {' '.join([notes[0], *notes[2:]])} "
            "Use more windows, or data in which items are observed both before and in a window."
        )
    notes += [*unused, *(note for each in shown.values() for note in each._notes)]
    if not contest.keeps_records:
        notes.append("The backtest is large, so it keeps no forecasts and no scores by item.")
    for label, entrant in entrants.items():
        notes += weight_notes(entrant.learnt[-1], f"{label}, in the last window: ")
    _warn_of_unequal_cells(entrants, rules)
    calendar = sample.calendar
    fitted = [key for key in entrants if was_tuned_after(chosen[key], calendar, plan.origins[0])]
    table, why_ranked = _score_table(list(chosen), entrants, rules), ""
    if switched:
        zeros = tally.undefined[list(shown).index(choices.USUAL_METRIC)]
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
    """A model that failed has a row with no scores."""
    rows = {
        label: [*catalogue_scores(rules.metrics, each.tally.units.sum(axis=0)), each.seconds]
        for label, each in entrants.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*rules.metrics, "seconds"])
    return table.reindex(labels).reset_index(names="model")


def _cell_notes(tally: Tally, contest: Contest) -> Iterator[str]:
    counts, windows, size = tally.counts, contest.rules.windows, contest.catalogue.size
    of_all = f" of {size:,}" if counts["items_scored"] < size else ""
    yield (
        f"Scored {plural(counts['scored'], 'forecast')} a model, "
        f"for {plural(counts['items_scored'], 'item')}{of_all}."
    )
    if counts["too_short"]:
        yield (
            f"Skipped {plural(counts['too_short'] // windows.horizon, 'window')} of "
            f"{plural(counts['items_too_short'], 'item')} that had fewer than "
            f"{plural(windows.min_history, 'observed period')} before it."
        )
    yield from unscored_notes(counts)
    if failed := len(contest.catalogue.failures):
        yield f"Left out for every model {plural(failed, 'item')} on which a model failed."
    yield from undefined_notes(contest.rules.metrics, tally.undefined, counts["scored"])


def _warn_of_unequal_cells(entrants: Mapping[str, Entrant], rules: Rules) -> None:
    undefined = np.array([entrant.tally.undefined for entrant in entrants.values()])
    for name, counts in zip(rules.metrics, undefined.T, strict=True):
        if np.ptp(counts):
            warn(
                f"{name} is undefined in more cells for some models than for others, so their "
                "scores do not compare; let only the actual demand and the history make it NaN."
            )
