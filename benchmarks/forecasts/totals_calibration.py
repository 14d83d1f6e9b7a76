"""How often a catalogue's 80% range holds its total, with a known shared shock; and --by's time.

The catalogues are simulated: 36 months of history, and 6 to forecast. Each forecast is tried
against 200 futures. Width is that of the range, over the one that the true parameters give.
"""

import time
import warnings

import numpy as np
from scipy import stats

import priorcast
from benchmarks.simulated import large_catalogue

HISTORY, HORIZON, FUTURES, SHAPE = 36, 6, 200, 5
SHOCKS = {"none": (0.0, 0.0), "passing": (0.0, 0.15), "lasting": (0.04, 0.0), "both": (0.03, 0.1)}
"""The standard deviations of a month's step and of its own shock, in the log."""


def trial(random, items, step, shock):
    levels, walk = random.lognormal(2, 1, (items, 1)), random.normal(0, step, HISTORY).cumsum()
    rates = levels * np.exp(walk + random.normal(0, shock, HISTORY))
    demand = random.poisson(rates * random.gamma(SHAPE, 1 / SHAPE, rates.shape))
    table = priorcast.forecast(priorcast.Panel(demand), horizon=HORIZON, by="all", jobs=1).table
    low, high = table["q0.1"].to_numpy(), table["q0.9"].to_numpy()
    ahead = walk[-1] + random.normal(0, step, (FUTURES, HORIZON)).cumsum(axis=1)
    factors = np.exp(ahead + random.normal(0, shock, ahead.shape))
    noise = np.sqrt(factors * levels.sum() + factors**2 * (levels**2).sum() / SHAPE)
    totals = stats.norm(factors * levels.sum(), noise).rvs(random_state=random)
    truth = np.diff(np.quantile(totals, [0.1, 0.9], axis=0), axis=0)
    return ((low <= totals) & (totals <= high)).mean(), ((high - low) / truth).mean()


def main(timed_items: int = 100_000):
    warnings.simplefilter("ignore", priorcast.PriorcastWarning)
    for items, repeats in ((20, 30), (5_000, 8)):
        for name, sizes in SHOCKS.items():
            random = np.random.default_rng(0)
            held, width = np.mean([trial(random, items, *sizes) for _ in range(repeats)], axis=0)
            print(f"{items:5} items, {name:8} held {held:.0%}, width {width:.2f}", flush=True)
    sales = large_catalogue(timed_items, 60).assign(family=np.arange(timed_items) % 200)
    panel = priorcast.read(sales.reset_index())
    for by in (None, "family"):
        started = time.process_time()
        priorcast.forecast(panel, by=by, jobs=1)
        print(f"{timed_items:,} items, by {by}: {time.process_time() - started:.1f} s")
