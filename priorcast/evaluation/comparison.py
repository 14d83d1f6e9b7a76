"""Each model's difference from the best, with a paired bootstrap interval, and that in words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from priorcast.arrays import Bools, Floats
from priorcast.evaluation.tally import as_shares, catalogue_scores
from priorcast.metrics.contract import MANY_UNDEFINED, Metric

LEAST_UNITS = 5
_LEVEL = 0.95
_RESAMPLES = 2_000
_BATCH = 200
_ROUNDING = 1e-12  # two ways to compute the same forecast differ by less


class Bootstrap:
    """Every model's scores, on the data and on the same resamples of it.

    `of` is what is resampled. For "items", `units` holds their shares of the scores: items ×
    models × metrics × 2. For "windows" it holds sums, with an axis of windows before those.
    """

    def __init__(self, of: str, units: Floats, metrics: Mapping[str, Metric], seed: int) -> None:
        self.of, self.metrics = of, metrics
        used = np.asarray(units.reshape(len(units), -1, len(metrics), 2).any(axis=(1, 3)))
        self.counts = used.sum(axis=0)
        """For each metric, how many units have a score."""
        self.scores = self._scores(units.sum(axis=0))
        """Models × metrics."""
        generator, units, draws = np.random.default_rng(seed), units[used.any(axis=1)], []
        for _ in range(_RESAMPLES // _BATCH):
            picks = generator.integers(max(len(units), 1), size=(_BATCH, len(units)))
            times = np.array([np.bincount(row, minlength=len(units)) for row in picks], dtype=float)
            with np.errstate(invalid="ignore"):  # an infinite loss drawn no times
                draws.append(self._scores(np.tensordot(times, units, axes=1)))
        self._resampled = np.concatenate(draws)

    def differences(
        self, labels: Sequence[str], in_hindsight: Bools | bool = False
    ) -> pd.DataFrame:
        """One row a metric and model."""
        rows = []
        for at, (name, metric) in enumerate(self.metrics.items()):
            if (best := best_of(metric, self.scores[:, at], in_hindsight)) is not None:
                method = self.of if self.counts[at] >= LEAST_UNITS else "none"
                for row, label in enumerate(labels):
                    rows.append((name, label, labels[best], *self.worse_by(at, row, best), method))
        columns = ["metric", "model", "best", "difference", "low", "high", "resampled"]
        return pd.DataFrame(rows, columns=columns)

    def worse_by(self, at: int, model: int, other: int) -> tuple[float, float, float]:
        """How much worse `model` is than `other` by metric `at`, and the ends of its interval.

        The percentile interval is too narrow for few units, so it is widened to Student's t.
        """
        metric, count = list(self.metrics.values())[at], self.counts[at]
        gap = float(_gap(*metric.badness(self.scores[[model, other], at])))
        gaps = _gap(*metric.badness(self._resampled[:, [model, other], at].T))
        gaps, upper = gaps[np.isfinite(gaps)], (1 + _LEVEL) / 2
        if count < LEAST_UNITS or not len(gaps):
            return gap, np.nan, np.nan
        low, middle, high = np.quantile(gaps, [(1 - _LEVEL) / 2, 0.5, upper])
        widening = special.stdtrit(count - 1, upper) / special.ndtri(upper)
        widening *= np.sqrt(count / (count - 1))
        return gap, middle + widening * (low - middle), middle + widening * (high - middle)

    def _scores(self, totals: Floats) -> Floats:
        if self.of == "windows":
            totals = as_shares(self.metrics, totals).sum(axis=-4)  # over the items
        return catalogue_scores(self.metrics, totals)


def best_of(metric: Metric, scores: Floats, in_hindsight: Bools | bool) -> int | None:
    """The position of the best score, the first of equals; None if there is no score.

    A score made in hindsight is fit, and leads only where there is no other kind.
    """
    badness = metric.badness(scores)
    for contenders in (np.where(in_hindsight, np.nan, badness), badness):
        if not np.isnan(contenders).all():
            return int(np.flatnonzero(_gap(contenders, np.nanmin(contenders)) == 0)[0])
    return None


def with_ranks(table: pd.DataFrame, metric: str, unranked: Sequence[str] = ()) -> pd.DataFrame:
    """The table with a column that names the ranking, since a saved table has no verdict."""
    scores = table[metric].mask(table["model"].isin(unranked))
    return table.assign(**{f"rank_by_{metric}": scores.rank(method="min")})


def ranked_instead(metric: str, share: float) -> str:
    return f"Ranked by {metric}, because mape is undefined for {share:.0%} of the forecasts."


def verdict(
    metric: str, differences: pd.DataFrame, left_out: float, sounder: Sequence[str], or_windows: str
) -> str:
    """The best by this metric; and by the first of `sounder`, if this one left many cells out.

    `or_windows` ends the sentence that says that there are too few items to judge a lead.
    """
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


def _gap(badness: Floats, best: Floats | float) -> Floats:
    with np.errstate(invalid="ignore"):  # infinite scores
        return np.where(np.isclose(badness, best, rtol=_ROUNDING, atol=0), 0.0, badness - best)
