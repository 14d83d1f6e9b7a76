"""How often the baselines' intervals and the backtest's bootstrap cover, on simulated demand."""

import numpy as np
import pandas as pd
from scipy import stats

import priorcast

BASELINES = "naive,seasonal-naive,mean,empirical,ses,croston,sba,tsb,poisson,gamma-poisson"
ITEMS, HISTORY, HORIZON, REPEATS = 2_000, 36, 6, 500


def catalogues(random):
    shape = (ITEMS, HISTORY + HORIZON)
    angle = 2 * np.pi * (np.arange(shape[1]) / 12 + random.random((ITEMS, 1)))
    yield "poisson", random.poisson(5, shape)
    yield "overdispersed", random.negative_binomial(10, 10 / 110, shape)
    yield "lumpy", (random.random(shape) < 0.25) * random.geometric(0.25, shape)
    yield "drifting", random.poisson(100 * np.exp(random.normal(0, 0.07, shape).cumsum(axis=1)))
    yield "seasonal", random.poisson(50 + 25 * np.sin(angle))


def baseline_coverage(demand):
    pit = priorcast.backtest(priorcast.Panel(demand), BASELINES, horizon=HORIZON, windows=1).pit
    inside = pit["pit"].between(0.1, 0.9).groupby([pit["model"], pit["kind"]], sort=False).mean()
    return inside.unstack().apply(lambda row: f"{row['period']:.0%} / {row['total']:.0%}", axis=1)


def bootstrap_coverage(random, items, windows):
    """Two constant forecasts of Poisson demand, whose difference in absolute error is known."""
    models = {"five": lambda history: 5, "seven": lambda history: 7}
    truth = stats.poisson(5).expect(lambda y: abs(y - 7) - abs(y - 5))
    covered = 0
    for _ in range(REPEATS):
        result = priorcast.backtest(
            priorcast.Panel(random.poisson(5, (items, windows + 2))),
            models,
            windows=windows,
            metric=lambda actual, forecast: abs(actual - forecast),
            metrics=[],
        )
        worse = result.differences.set_index("model").drop(result.best).iloc[0]
        covered += worse["low"] <= (truth if result.best == "five" else -truth) <= worse["high"]
    return covered / REPEATS


def main():
    random = np.random.default_rng(0)
    print("Share of the PIT within 0.1 to 0.9, for periods / totals")
    print(pd.DataFrame({name: baseline_coverage(each) for name, each in catalogues(random)}))
    for items, windows in ((1, 6), (1, 12), (5, 3), (20, 3)):
        share = bootstrap_coverage(random, items, windows)
        print(f"95% bootstrap, {items} items, {windows} windows: covers {share:.1%}")
