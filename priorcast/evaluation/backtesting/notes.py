"""What a reader must know of a backtest: the cells left out, and whether a lead is real."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from priorcast.arrays import Ints
from priorcast.errors import plural
from priorcast.evaluation.backtesting.comparison import LEAST_UNITS
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.tally import Tally
from priorcast.metrics.contract import MANY_UNDEFINED, Metric

_FEW_WINDOWS = f" and fewer than {LEAST_UNITS} windows that do not overlap"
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
    yield from unscored_notes(counts)
    if failed:
        yield f"Left out for every model {plural(failed, 'item')} on which a model failed."
    yield from undefined_notes(rules.metrics, tally.undefined, counts["scored"])


def unscored_notes(counts: Mapping[str, int]) -> Iterator[str]:
    for key, which in _NOT_SCORED.items():
        if counts[key]:
            yield f"Left out {plural(counts[key], 'forecast')} of periods {which}."


def undefined_notes(
    metrics: Mapping[str, Metric], undefined: Ints, scored: int, instead: str | None = None
) -> Iterator[str]:
    """`instead` replaces a metric's own advice, where what it points to cannot be had."""
    alike: dict[tuple[str, str, int], list[str]] = {}
    for (name, metric), count in zip(metrics.items(), undefined, strict=True):
        if count:
            other = metric.instead and (instead or metric.instead)
            alike.setdefault((metric.undefined, other, int(count)), []).append(name)
    for (where, other, count), names in alike.items():
        share = count / scored
        many = other and share >= MANY_UNDEFINED
        advice = f" That is many: trust {other} instead." if many else ""
        yield (
            f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} undefined where {where}, "
            f"which leaves out {plural(count, 'forecast')} ({share:.1%}).{advice}"
        )


def ranked_instead(metric: str, share: float) -> str:
    return f"Ranked by {metric}, because mape is undefined for {share:.0%} of the forecasts."


def verdict(
    metric: str,
    differences: pd.DataFrame,
    left_out: float,
    sounder: Sequence[str],
    or_windows: str = _FEW_WINDOWS,
) -> str:
    """The best by this metric; and by the first of `sounder`, if this one left many cells out."""
    said = _ranking(metric, differences, or_windows)
    if left_out < MANY_UNDEFINED or differences["model"].nunique() < 2:
        return said
    if left_out < 1:
        said += f" But {metric} leaves out {left_out:.0%} of the forecasts."
    sound = [name for name in sounder if name != metric and name in set(differences["metric"])]
    return f"{said} {_ranking(sound[0], differences, or_windows)}" if sound else said


def _ranking(metric: str, differences: pd.DataFrame, or_windows: str) -> str:
    rows = differences[differences["metric"] == metric]
    if rows.empty:
        return f"No model is best by {metric}, which is undefined here; choose another metric."
    best = rows["best"].iloc[0]
    others = rows[rows["model"] != best]
    lead = f"Best by {metric}: {best}."
    if others.empty:
        return f"{best} is the only one ranked."
    if (tied := others["difference"] == 0).any():
        lead = f"Best by {metric}: {best}, tied with {', '.join(others.loc[tied, 'model'])}."
        if (others := others[~tied]).empty:
            return lead
    if others["low"].isna().all():
        return (
            f"{lead} Whether its lead is real cannot be told from fewer than {LEAST_UNITS} items"
            f"{or_windows}."
        )
    method = f"(95% paired bootstrap over {others['resampled'].iloc[0]})"
    close = others.loc[~(others["low"] > 0), "model"]
    if close.empty:
        return f"{lead} Its lead over every other model is clear {method}."
    return f"{lead} Its lead over {', '.join(close)} may be chance {method}."
