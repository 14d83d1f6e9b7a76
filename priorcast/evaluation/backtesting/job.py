"""`backtest`: forecasts from rolling origins, scored against what then happened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.checks import quantile_levels, whole_number
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, warn
from priorcast.evaluation.backtesting.choices import (
    MetricChoice,
    Metrics,
    Models,
    choose_metrics,
    choose_models,
)
from priorcast.evaluation.backtesting.contest import Contest, Entrant
from priorcast.evaluation.backtesting.notes import cell_notes
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.backtesting.tally import catalogue_scores
from priorcast.evaluation.backtesting.windows import plan_windows
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.hindsight import has_hindsight, hindsight_caveat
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
    metric: MetricChoice = "mape",
    metrics: Metrics | None = None,
    quantiles: Sequence[float] | float = (0.1, 0.9),
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    **read_options: Unpack[ReadOptions],
) -> Backtest:
    """Compare models on the data's last `windows` windows of `horizon` periods, `step` apart.

    Each window is forecast from all that came before it, or from the last `sliding` periods; an
    item with fewer than `min_history` observed ones is skipped in it. `models` holds names (such
    as "ses", "ses:alpha=0.3" or "tuned:ses"), forecasters or functions of one series, or maps
    labels to them. `metric` ranks the models and is what tuned ones minimise; `metrics` replaces
    the usual columns. `quantiles` are those kept with each forecast.
    """
    registry = registry_or_default(registry)
    levels = quantile_levels(quantiles)
    own_seed = DEFAULT_SEED if seed is None else whole_number(seed, "The seed", least=0)
    objective, all_metrics = choose_metrics(metric, metrics, registry)
    chosen = choose_models(models, all_metrics[objective], seed, registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client)
    plan = plan_windows(
        catalogue.sample,
        horizon=horizon,
        windows=windows,
        step=step,
        sliding=sliding,
        min_history=min_history,
    )
    rules = Rules(plan, all_metrics, levels, own_seed)
    contest = Contest(catalogue, rules, chosen)
    entrants, failed = contest.run()

    tally = next(iter(entrants.values())).tally
    notes = [plan.describe(catalogue.sample)]
    notes += cell_notes(tally, rules, catalogue.size, len(catalogue.failures))
    if not tally.counts["scored"]:
        raise InputError(
            f"Nothing could be scored. {' '.join([notes[0], *notes[2:]])} "
            "Use more windows, or data in which items are observed both before and in a window."
        )
    if not contest.keeps_records:
        notes.append("The backtest is large, so it keeps no forecasts and no scores by item.")
    _warn_of_unequal_cells(entrants, rules)
    calendar = catalogue.sample.calendar
    fitted = [key for key in entrants if has_hindsight(chosen[key], calendar, plan.origins[0])]
    return Backtest(
        _table=_score_table(list(chosen), entrants, rules),
        _entrants=entrants,
        _rules=rules,
        _calendar=calendar,
        _caveats=tuple(map(hindsight_caveat, fitted)),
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
