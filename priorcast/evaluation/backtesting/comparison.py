"""Each model's difference from the best, with a paired bootstrap interval."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from priorcast.arrays import Bools, Floats
from priorcast.evaluation.backtesting.contest import Entrant
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.tally import as_shares, catalogue_scores
from priorcast.metrics.contract import Metric

LEAST_UNITS = 5
_LEVEL = 0.95
_RESAMPLES = 2_000
_BATCH = 200
_ROUNDING = 1e-12  # two ways to compute the same forecast differ by less


@dataclass(frozen=True, eq=False)
class Resamples:
    """Every model's scores on the same resamples."""

    of: str
    """What was resampled: items or windows."""
    units: Floats
    """How many of them each metric has."""
    scores: Floats
    """Resamples × models × metrics."""


def best_of(metric: Metric, scores: Floats, in_hindsight: Bools | None = None) -> int | None:
    """The position of the best score, the first of equals; None if there is no score.

    A score made in hindsight is fit, and leads only where there is no other kind.
    """
    badness = metric.badness(scores)
    if in_hindsight is not None and not np.isnan(badness[~in_hindsight]).all():
        badness = np.where(in_hindsight, np.nan, badness)
    if np.isnan(badness).all():
        return None
    return int(np.flatnonzero(_equal(badness, np.nanmin(badness)))[0])


def differences(
    labels: Sequence[str],
    metrics: Mapping[str, Metric],
    scores: Floats,
    resamples: Resamples,
    in_hindsight: Bools | None = None,
) -> pd.DataFrame:
    """One row a metric and model, from `scores` as models × metrics."""
    rows = []
    for at, (name, metric) in enumerate(metrics.items()):
        if (best := best_of(metric, scores[:, at], in_hindsight)) is None:
            continue
        method = resamples.of if resamples.units[at] >= LEAST_UNITS else "none"
        for row, label in enumerate(labels):
            gap = worse_by(metric, at, (row, best), scores, resamples)
            rows.append((name, label, labels[best], *gap, method))
    columns = ["metric", "model", "best", "difference", "low", "high", "resampled"]
    return pd.DataFrame(rows, columns=columns)


def worse_by(
    metric: Metric, at: int, pair: tuple[int, int], scores: Floats, resamples: Resamples
) -> tuple[float, float, float]:
    """How much worse the first of two models is in column `at`, and the ends of its interval."""
    gap = float(_gap(*metric.badness(scores[list(pair), at])))
    if resamples.units[at] < LEAST_UNITS:
        return gap, np.nan, np.nan
    gaps = _gap(*metric.badness(resamples.scores[:, list(pair), at].T))
    return gap, *_interval(gaps, resamples.units[at])


def resample_backtest(entrants: Sequence[Entrant], rules: Rules) -> Resamples:
    """By items or, where those are too few, by windows."""
    metrics = list(rules.metrics.values())
    records = [entrant.record for entrant in entrants if entrant.record is not None]
    if entrants[0].tally.counts["items_scored"] >= LEAST_UNITS or not records:
        units = np.stack([entrant.tally.units for entrant in entrants], axis=1)
        return resample("items", units, metrics, rules.seed)
    scored = np.flatnonzero((records[0].status == 0).any(axis=(1, 2)))
    sums = np.stack([record.window_sums[scored] for record in records], axis=2)
    # Windows that share periods err together, so they are drawn together.
    starts = np.arange(0, len(rules.windows), rules.windows.overlap)
    units = np.add.reduceat(sums.swapaxes(0, 1), starts, axis=0)
    return resample("windows", units, metrics, rules.seed)


def resample(of: str, units: Floats, metrics: Sequence[Metric], seed: int) -> Resamples:
    """`units` holds shares as items × models × metrics × 2, or sums with windows before those."""
    generator = np.random.default_rng(seed)
    used = np.asarray(units.reshape(len(units), -1, len(metrics), 2).any(axis=(1, 3)))
    units = units[used.any(axis=1)]
    draws = []
    for _ in range(_RESAMPLES // _BATCH):
        picks = generator.integers(max(len(units), 1), size=(_BATCH, len(units)))
        times = np.array([np.bincount(row, minlength=len(units)) for row in picks], dtype=float)
        with np.errstate(invalid="ignore"):  # an infinite loss drawn no times
            totals = np.tensordot(times, units, axes=1)
        totals = totals if of == "items" else as_shares(metrics, totals).sum(axis=1)
        draws.append(catalogue_scores(metrics, totals))
    return Resamples(of, used.sum(axis=0), np.concatenate(draws))


def _equal(first: Floats, second: Floats | float) -> Bools:
    return np.isclose(first, second, rtol=_ROUNDING, atol=0)


def _gap(badness: Floats, best: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # infinite scores
        return np.where(_equal(badness, best), 0.0, badness - best)


def _interval(gaps: Floats, units: float) -> tuple[float, float]:
    """The percentile interval, which is too narrow for few units, widened to Student's t."""
    gaps = gaps[np.isfinite(gaps)]
    if not len(gaps):
        return np.nan, np.nan
    low, middle, high = np.quantile(gaps, [(1 - _LEVEL) / 2, 0.5, (1 + _LEVEL) / 2])
    upper = (1 + _LEVEL) / 2
    widening = special.stdtrit(units - 1, upper) / special.ndtri(upper)
    widening *= np.sqrt(units / (units - 1))
    return middle + widening * (low - middle), middle + widening * (high - middle)
