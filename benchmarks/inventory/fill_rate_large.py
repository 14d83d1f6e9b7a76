"""The error and the CPU time of fill rates for a million units a period."""

from unittest import mock

import numpy as np
from scipy import stats

from benchmarks.measuring import timed
from priorcast.distributions import NegativeBinomial
from priorcast.inventory import fill_rate, order_up_to
from priorcast.inventory.known_demand import chain

MEAN, TARGETS, TIMING = 1e6, [0.6, 0.95, 0.99], {"review": 3, "lead_time": 2}


def solve(demand, method):
    levels, seconds = timed(order_up_to, demand, TARGETS, method=method, **TIMING)
    return levels, fill_rate(demand, levels, method=method, **TIMING), seconds


def closed_form(demand, levels):
    def loss(periods):
        total = NegativeBinomial([[MEAN * periods]], dispersion=demand.var() / MEAN)
        return total.shortfall(levels[None, None, :]).ravel()

    return 1 - (loss(sum(TIMING.values())) - loss(TIMING["lead_time"])) / (MEAN * TIMING["review"])


def main():
    demands = {"Poisson": stats.poisson(MEAN)} | {
        f"Negative binomial, CV {size**-0.5:.1f}": stats.nbinom(size, size / (size + MEAN))
        for size in (100, 4, 0.0625)
    }
    for name, demand in demands.items():
        levels, rates, seconds = solve(demand, "hadley-whitin")
        cells = [name, f"{np.abs(rates - closed_form(demand, levels)).max():.0e}", f"{seconds:.2f}"]
        levels, rates, seconds = solve(demand, "approximate-lost-sales")
        with mock.patch.object(chain, "MAX_STATES", 16 * chain.MAX_STATES):
            finer = fill_rate(demand, levels, method="approximate-lost-sales", **TIMING)
        cells += [f"{np.abs(rates - finer).max():.0e}", f"{seconds:.2f}"]
        print(f"| {' | '.join(cells)} |")
