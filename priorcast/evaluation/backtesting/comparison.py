"""Each model's difference from the best, with a paired bootstrap interval."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from priorcast.arrays import Bools, Floats
from priorcast.evaluation.backtesting.contest import Entrant
from priorcast.evaluation.backtesting.scoring import Rules
from priorcast.evaluation.backtesting.tally import as_shares, catalogue_scores
from priorcast.metrics.contract import Metric
from priorcast.randomness import seeds_for

LEAST_UNITS = 5
_LEVEL = 0.95
_RESAMPLES = 2_000
_BATCH = 200
_ROUNDING = 1e-12  # two ways to compute the same forecast differ by less


def best_of(metric: Metric, scores: Floats) -> int | None:
    """The position of the best score, the first of equals; None if there is no score."""
    badness = metric.badness(scores)
    if np.isnan(badness).all():
        return None
    return int(np.flatnonzero(_equal(badness, np.nanmin(badness)))[0])


def differences(entrants: Mapping[str, Entrant], rules: Rules) -> pd.DataFrame:
    """One row a metric and model. Every model is scored on the same resamples."""
    labels, metrics = list(entrants), list(rules.metrics.values())
    totals = np.stack([entrant.tally.units.sum(axis=0) for entrant in entrants.values()])
    scores = catalogue_scores(metrics, totals)
    resampled, units, draws = _resample(list(entrants.values()), rules)
    rows = []
    for at, (name, metric) in enumerate(rules.metrics.items()):
        if (best := best_of(metric, scores[:, at])) is None:
            continue
        badness, drawn = metric.badness(scores[:, at]), metric.badness(draws[..., at])
        enough = units[at] >= LEAST_UNITS
        method = resampled if enough else "none"
        for row, label in enumerate(labels):
            gap, gaps = _gap(badness[row], badness[best]), _gap(drawn[:, row], drawn[:, best])
            low, high = _interval(gaps, units[at]) if enough else (np.nan, np.nan)
            rows.append((name, label, labels[best], float(gap), low, high, method))
    columns = ["metric", "model", "best", "difference", "low", "high", "resampled"]
    return pd.DataFrame(rows, columns=columns)


def _equal(first: Floats, second: Floats | float) -> Bools:
    return np.isclose(first, second, rtol=_ROUNDING, atol=0)


def _gap(badness: Floats, best: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # infinite scores
        return np.where(_equal(badness, best), 0.0, badness - best)


def _resample(entrants: Sequence[Entrant], rules: Rules) -> tuple[str, Floats, Floats]:
    """What was resampled, how many of them each metric has, and resamples × models × metrics."""
    metrics, first = list(rules.metrics.values()), entrants[0]
    generator = np.random.default_rng(rules.seed)
    records = [entrant.record for entrant in entrants if entrant.record is not None]
    by_items = first.tally.counts["items_scored"] >= LEAST_UNITS or not records
    if by_items:
        units = np.stack([entrant.tally.units for entrant in entrants], axis=1)
        if records and len(units) == len(records[0].items):
            units = units[np.argsort(seeds_for(records[0].items))]  # whatever the input's order
    else:
        scored = np.flatnonzero((records[0].status == 0).any(axis=(1, 2)))
        sums = np.stack([record.window_sums[scored] for record in records], axis=2)
        # Windows that share periods err together, so they are drawn together.
        starts = np.arange(0, len(rules.windows), rules.windows.overlap)
        units = np.add.reduceat(sums.swapaxes(0, 1), starts, axis=0)
    used = np.asarray(units.reshape(len(units), -1, len(metrics), 2).any(axis=(1, 3)))
    units = units[used.any(axis=1)]

    draws = []
    for _ in range(_RESAMPLES // _BATCH):
        picks = generator.integers(max(len(units), 1), size=(_BATCH, len(units)))
        times = np.array([np.bincount(row, minlength=len(units)) for row in picks], dtype=float)
        with np.errstate(invalid="ignore"):  # an infinite loss drawn no times
            totals = np.tensordot(times, units, axes=1)
        totals = totals if by_items else as_shares(metrics, totals).sum(axis=1)
        draws.append(catalogue_scores(metrics, totals))
    return "items" if by_items else "windows", used.sum(axis=0), np.concatenate(draws)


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
