"""The metrics of a score, fitted to the quantiles that the forecasts state."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from priorcast.evaluation.scoring.sources import Entry
from priorcast.metrics import Coverage, Metric, QuantileLoss

POINT_RANKING = "rmse"


def at_stated_levels(
    metrics: Mapping[str, Metric], entries: Collection[Entry]
) -> tuple[dict[str, Metric], list[str]]:
    """`wql` and `coverage` at the levels that the forecasts share, with notes that say so."""
    stated = [{round(p, 12) for p in entry.levels} for entry in entries if entry.levels]
    fitted = dict(metrics)
    notes: list[str] = []
    if not stated:
        return fitted, notes
    levels = sorted(set.intersection(*stated) or stated[0])
    usual = QuantileLoss()
    if fitted.get("wql") == usual and not set(usual.levels) <= set(levels):
        fitted["wql"] = QuantileLoss(tuple(levels))
        listed = ", ".join(f"{level:g}" for level in levels)
        notes.append(f"wql is over the quantiles {listed}, and not a backtest's nine deciles.")
    widths = [round(1 - 2 * p, 12) for p in levels if p < 0.5 and round(1 - p, 12) in levels]
    if fitted.get("coverage") == Coverage() and widths and Coverage().level not in widths:
        width = min(widths, key=lambda each: abs(each - Coverage().level))
        fitted["coverage"] = Coverage(width)
        notes.append(f"coverage is that of the central {100 * width:g}% interval.")
    return fitted, notes


def sound_ranking(
    metrics: Mapping[str, Metric], usable: Mapping[str, Collection[str]], zeros: float
) -> str:
    """What replaces MAPE: a score that every forecast has, and that always saying zero cannot win.

    Quantiles at levels below the share of zeros are mostly zero themselves.
    """
    loss = metrics.get("wql")
    tells = isinstance(loss, QuantileLoss) and max(loss.levels) > zeros
    return "wql" if tells and all("wql" in each for each in usable.values()) else POINT_RANKING
