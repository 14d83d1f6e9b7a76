"""How the cost of a forecast grows with the items, the history and the covariates."""

import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import priorcast
from benchmarks.measuring import Cost, run_command, run_function, timed
from benchmarks.simulated import large_catalogue

HORIZON = 12
# Items, months and covariates: before, and with ten times as many.
STEPS = {
    "items": ((10_000, 60, 0), (100_000, 60, 0)),
    "history": ((10_000, 60, 0), (10_000, 600, 0)),
    "covariates": ((2_000, 60, 2), (2_000, 60, 20)),
}


def cost_of_forecast(*sizes):
    """Seconds, and the most megabytes that the job allocates."""
    items, months, count = map(int, sizes)
    demand = large_catalogue(items, months).to_numpy()
    on = np.random.default_rng(1).random((count, items, months + HORIZON)) < 0.1
    demand = demand * (1 + on[..., :months].any(axis=0))

    def work(rows):
        covariates = {f"offer {number}": 1.0 * each[rows] for number, each in enumerate(on)}
        panel = priorcast.Panel(demand[rows], covariates=covariates)
        priorcast.forecast(panel, horizon=HORIZON, jobs=1)

    work(slice(20))
    _, seconds = timed(work, slice(None))
    tracemalloc.start()
    work(slice(None))
    return seconds, tracemalloc.get_traced_memory()[1] / 2**20


def tenfold():
    costs = {}
    for name, (small, large) in STEPS.items():
        for sizes in {small, large} - set(costs):
            costs[sizes] = Cost(*run_function(cost_of_forecast, *sizes)[0])
        before = "{:,} × {} with {} covariates".format(*small)
        yield f"forecast, ten times the {name}", costs[large], before, costs[small]


def daily(items=5_000, days=1_826):
    with TemporaryDirectory() as folder:
        source = Path(folder, "sales.csv")
        large_catalogue(items, days, frequency="D").to_csv(source)
        for words in (["forecast", "--horizon", 28], ["stock", "--review", 7, "--lead-time", 14]):
            cost = run_command(*words, source, "--holidays", "US", "-o", "result.csv")
            yield f"{words[0]}, {items:,} × {days:,} days, with holidays", cost
