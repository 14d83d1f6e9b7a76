"""How often the 5% tests of `inspect` reject a hypothesis that is true, on simulated demand.

    python benchmarks/inspect_size.py [--items 10000]

A cell is the share of the tested items that were rejected; it is blank if most had too few data.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy import stats

import priorcast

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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=10_000)
    items, rng = parser.parse_args().items, np.random.default_rng(0)
    rows = [
        {"test": column, "truth": f"{truth.dist.name}{truth.args}"}
        | {periods: rejected(column, truth, items, periods, rng) for periods in (24, 36, 120)}
        for column, truths in CASES.items()
        for truth in truths
    ]
    print(pd.DataFrame(rows).to_string(index=False, na_rep="", float_format="{:.3f}".format))
    panel = priorcast.Panel(rng.poisson(rng.lognormal(1, 2, (100_000, 1)), (100_000, 60)))
    start = time.process_time()
    priorcast.inspect(panel, jobs=1)
    print(f"100,000 items of 60 periods: {time.process_time() - start:.1f} s of CPU time")


if __name__ == "__main__":
    main()
