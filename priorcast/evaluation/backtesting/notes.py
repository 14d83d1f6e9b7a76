"""What a reader must know of a backtest: the cells left out, and whether a lead is real."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from priorcast.errors import plural
from priorcast.evaluation.backtesting.comparison import LEAST_UNITS
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.backtesting.tally import Tally
from priorcast.metrics.contract import MANY_UNDEFINED

_NOT_SCORED = {
    "unobserved": "that were not observed",
    "stockout": "out of stock, where sales are not the demand",
    "no_exposure": "with no exposure",
}


def cell_notes(tally: Tally, rules: Rules, size: int, failed: int) -> Iterator[str]:
    counts, windows = tally.counts, rules.windows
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
    for key, which in _NOT_SCORED.items():
        if counts[key]:
            yield f"Left out {plural(counts[key], 'forecast')} of periods {which}."
    if failed:
        yield f"Left out for every model {plural(failed, 'item')} on which a model failed."

    alike: dict[tuple[str, str, int], list[str]] = {}
    for (name, metric), count in zip(rules.metrics.items(), tally.undefined, strict=True):
        if count:
            alike.setdefault((metric.undefined, metric.instead, int(count)), []).append(name)
    for (where, instead, count), names in alike.items():
        share = count / counts["scored"]
        many = instead and share >= MANY_UNDEFINED
        advice = f" That is many: trust {instead} instead." if many else ""
        yield (
            f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} undefined where {where}, "
            f"which leaves out {plural(count, 'forecast')} ({share:.1%}).{advice}"
        )


def verdict(metric: str, differences: pd.DataFrame, tally: Tally, rules: Rules) -> str:
    """The best model by this metric; and by a sounder one, if this one left many cells out."""
    said = _ranking(metric, differences)
    share = tally.undefined[list(rules.metrics).index(metric)] / tally.counts["scored"]
    if share < MANY_UNDEFINED or differences["model"].nunique() < 2:
        return said
    if share < 1:
        said += f" But {metric} leaves out {share:.0%} of the forecasts."
    sound = "wql" in set(differences["metric"])
    return f"{said} {_ranking('wql', differences)}" if sound else said


def _ranking(metric: str, differences: pd.DataFrame) -> str:
    rows = differences[differences["metric"] == metric]
    if rows.empty:
        return f"No model is best by {metric}, which is undefined here; choose another metric."
    best = rows["best"].iloc[0]
    others = rows[rows["model"] != best]
    lead = f"Best by {metric}: {best}."
    if others.empty:
        return f"{best} is the only model scored."
    if (tied := others["difference"] == 0).any():
        lead = f"Best by {metric}: {best}, tied with {', '.join(others.loc[tied, 'model'])}."
        if (others := others[~tied]).empty:
            return lead
    if others["low"].isna().all():
        return (
            f"{lead} Whether its lead is real cannot be told from fewer than {LEAST_UNITS} items "
            f"and fewer than {LEAST_UNITS} windows that do not overlap."
        )
    method = f"(95% paired bootstrap over {others['resampled'].iloc[0]})"
    close = others.loc[~(others["low"] > 0), "model"]
    if close.empty:
        return f"{lead} Its lead over every other model is clear {method}."
    return f"{lead} Its lead over {', '.join(close)} may be chance {method}."
