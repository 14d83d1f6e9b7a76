"""Held-out accuracy of `pooled` beside statsforecast, on four public panels.

DATA holds carparts.csv, hospital.csv, auto.csv and raf.csv, one row an item. It needs
statsforecast, and about five minutes; with --peers their scores are kept in that file and reused.

The peers are favoured. Each gets its own intervals if it has any, and a negative binomial and a
normal around its mean. For every task and score, the best of all that is picked in hindsight.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measuring import timed
from benchmarks.panels import complete_items
from priorcast.forecasters import Pooled

# Panel, months of history, months held out at its end.
TASKS = {
    "carparts": ("carparts", 39, 12),
    "carparts-short": ("carparts", 12, 6),
    "hospital": ("hospital", 72, 12),
    "hospital-short": ("hospital", 24, 12),
    "hospital-new": ("hospital", 6, 6),
    "auto": ("auto", 18, 6),
    "raf": ("raf", 72, 12),
}
DECILES = np.linspace(0.1, 0.9, 9)
UPPER = np.array([0.8, 0.9, 0.95, 0.99])
SCORES = ["wql", "tail", "rmse"]


def quantile_loss(quantiles, actual, levels):
    """Twice the pinball loss, averaged over the levels on the last axis."""
    over = quantiles - actual[..., None]
    return 2 * (over * ((over > 0) - levels)).mean(axis=-1)


def score(past, actual, mean, deciles, uppers):
    """The best `wql` among the candidate deciles, the best `tail` likewise, and `rmse`."""
    total, size = actual.sum(axis=1), past.mean(axis=1) * actual.shape[1] + 1
    squares = np.square(mean - actual).mean(axis=1) / (np.square(past).mean(axis=1) + 1)
    return {
        "wql": min(quantile_loss(q, actual, DECILES).sum() for q in deciles) / total.sum(),
        "tail": min((quantile_loss(q, total, UPPER) / size).mean() for q in uppers),
        "rmse": np.sqrt(squares.mean()),
    }


def pooled_scores(history, actual):
    found = Pooled().fit(history).predict(actual.shape[1])
    uppers = found.total().quantile(UPPER)[:, 0]
    return score(history.demand, actual, found.mean(), [found.quantile(DECILES)], [uppers])


def wrapped(mean, dispersion, levels):
    """Negative binomial and rounded normal quantiles around a point forecast."""
    mean, dispersion = mean.clip(1e-9)[..., None], dispersion[..., None]
    yield stats.nbinom.ppf(levels, mean / (dispersion - 1), 1 / dispersion)
    yield np.round(mean + np.sqrt(mean * dispersion) * stats.norm.ppf(levels)).clip(0)


def statsforecast_runs(past, horizon):
    """Each model's name, means, and own deciles or None."""
    from statsforecast import StatsForecast, models

    items, months = past.shape
    frame = pd.DataFrame(past).rename_axis(index="unique_id", columns="ds").stack()
    frame = frame.rename("y").reset_index().astype({"ds": int})
    season, widths = (12 if months >= 24 else 1), [20, 40, 60, 80]
    for model, level in [
        (models.AutoETS(season_length=season), widths),
        (models.AutoTheta(season_length=season), widths),
        (models.SeasonalNaive(12 if months >= 12 else 1), widths),
        (models.HistoricAverage(), None),
        (models.SimpleExponentialSmoothingOptimized(), None),
        (models.CrostonSBA(), None),
        (models.TSB(0.2, 0.2), None),
        (models.ADIDA(), None),
        (models.IMAPA(), None),
    ]:
        runner = StatsForecast([model], freq=1, fallback_model=models.HistoricAverage())
        table = runner.forecast(df=frame, h=horizon, level=level).fillna(0)
        columns = np.sort(table.filter(like=model.alias).to_numpy(), axis=1)
        mean = table[model.alias].to_numpy().reshape(items, horizon).clip(0)
        yield model.alias, mean, columns.reshape(items, horizon, 9) if level else None


def peer_scores(past, actual):
    months, horizon = past.shape[1], actual.shape[1]
    dispersion = (past.var(axis=1) / past.mean(axis=1).clip(1e-9)).clip(1.0001)
    for name, mean, own in statsforecast_runs(past, horizon):
        total = mean.sum(axis=1)
        deciles = list(wrapped(mean, dispersion[:, None], DECILES))
        uppers = [
            quantiles
            for widening in (1, 1 + horizon / months)
            for quantiles in wrapped(total, dispersion * widening, UPPER)
        ]
        if own is not None:
            deviation = np.linalg.norm(own[..., 8] - own[..., 4], axis=1) / stats.norm.ppf(0.9)
            deciles.append(own.round().clip(0))
            uppers.append(np.round(total[:, None] + np.outer(deviation, stats.norm.ppf(UPPER))))
        yield {"peer": name} | score(past, actual, mean, deciles, uppers)
    deciles = np.quantile(past, DECILES, axis=1, method="inverted_cdf").T[:, None]
    counts = np.random.default_rng(0).multinomial(horizon, [1 / months] * months, 1000)
    uppers = np.quantile(past @ counts.T, UPPER, axis=1).T
    mean = past.mean(axis=1, keepdims=True)
    yield {"peer": "Empirical"} | score(past, actual, mean, [deciles], [uppers])
    yield {"peer": "Zero"} | score(past, actual, 0 * mean, [0 * deciles], [0 * uppers])


def main(data: Path, tasks: str = ",".join(TASKS), peers: Path | None = None):
    kept = pd.read_csv(peers).to_dict("records") if peers and peers.exists() else []
    ratios = []
    for task in tasks.split(","):
        name, months, horizon = TASKS[task]
        panel = complete_items(data, name)
        origin = panel.periods - horizon
        history, actual = panel.window(origin - months, origin), panel.demand[:, origin:]
        if not any(row["task"] == task for row in kept):
            with warnings.catch_warnings(action="ignore"):
                kept += [{"task": task} | row for row in peer_scores(history.demand, actual)]
            if peers:
                pd.DataFrame(kept).to_csv(peers, index=False)
        rivals = pd.DataFrame(kept).set_index(["task", "peer"]).loc[task, SCORES]
        ours, seconds = timed(pooled_scores, history, actual)
        ratios.append(pd.Series(ours) / rivals.min())
        cells = [f"{k} {ours[k]:.4f} ({ratios[-1][k]:.3f} of {rivals[k].idxmin()})" for k in SCORES]
        print(f"{task:15}", *cells, f"{seconds:.1f} s", sep="  ", flush=True)
    print("Geometric mean of the ratios:", stats.gmean(ratios).round(3), "for", ", ".join(SCORES))
