"""How often the 5% tests of `inspect` reject a hypothesis that is true, on simulated demand.

A cell is the share of the tested items that were rejected; it is blank if most had too few data.
"""

import numpy as np
from scipy import stats

import priorcast
from benchmarks.measuring import print_table, timed

CASES = {
    "poisson_p": [stats.poisson(0.7), stats.poisson(3), stats.poisson(1000)],
    "binomial_p": [stats.binom(4, 0.5), stats.binom(20, 0.9), stats.binom(200, 0.2)],
    "geometric_p": [stats.nbinom(1, 0.6), stats.nbinom(1, 0.02)],
    "uniform_p": [stats.randint(0, 4), stats.randint(50, 500)],
    "dispersion_p": [stats.poisson(0.1), stats.poisson(0.7), stats.poisson(20)],
    "box_pierce_p": [stats.poisson(0.1), stats.poisson(20)],
    "ljung_box_p": [stats.poisson(0.1), stats.poisson(20)],
}


def rejected(column, truth, items, periods, rng):
    panel = priorcast.Panel(truth.rvs((items, periods), random_state=rng))
    p_values = priorcast.inspect(panel, jobs=1).table[column].dropna()
    return (p_values < 0.05).mean() if len(p_values) > items / 2 else np.nan


def main(items: int = 10_000):
    rng = np.random.default_rng(0)
    rows = [
        {"test": column, "truth": f"{truth.dist.name}{truth.args}"}
        | {periods: rejected(column, truth, items, periods, rng) for periods in (24, 36, 120)}
        for column, truths in CASES.items()
        for truth in truths
    ]
    print_table(rows)
    panel = priorcast.Panel(rng.poisson(rng.lognormal(1, 2, (100_000, 1)), (100_000, 60)))
    _, seconds = timed(priorcast.inspect, panel, jobs=1)
    print(f"100,000 items of 60 periods: {seconds:.1f} s of CPU time")
