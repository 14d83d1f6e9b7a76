"""How often the 90% intervals of a simulation hold the truth, on Muñoz's (2009) test model.

Five states have rates θᵢ ~ Gamma(shape 11, rate 10/i), and W sums ten exponential times from each.
"""

import numpy as np
from scipy import signal, stats

from benchmarks.measuring import print_table
from priorcast.errors import collected_warnings
from priorcast.inference import Posterior

STATES = np.arange(1, 6)
POSTERIOR = Posterior([stats.gamma(11, scale=state / 10) for state in STATES])
CASES = [
    ("posterior", "student-t"),
    ("importance", "student-t"),
    ("independence", "student-t"),
    ("importance", "normal"),
    ("independence", "normal"),
]
# For the mean, variance and 0.9-quantile at 1,600 runs, with the normal proposal.
PUBLISHED = {
    "posterior": "0.910 0.880 0.918",
    "importance": "0.881 0.882 0.866",
    "independence": "0.870 0.871 0.885",
}


def total_time(rates, rng):
    return rng.gamma(10, 1 / rates).sum(axis=1)


def truth():
    """The mean, variance and 0.9-quantile of W, whose terms are scaled beta-prime variables."""
    terms = [stats.betaprime(10, 11, scale=10 / state) for state in STATES]
    step, mass = 0.002, np.ones(1)
    edges = (np.arange(20_001) - 0.5) * step
    for term in terms:
        mass = signal.fftconvolve(mass, np.diff(term.cdf(edges)))[: len(edges) - 1]
    quantile = np.interp(0.9, mass.cumsum(), edges[1:])
    return np.array([sum(t.mean() for t in terms), sum(t.var() for t in terms), quantile])


def study(method, proposal, runs, repeats):
    """One row of the table. Each repeat has its own seed: its number."""
    estimates, warned = [], 0
    for seed in range(repeats):
        with collected_warnings() as warnings:
            result = POSTERIOR.simulate(
                total_time,
                method=method,
                proposal=proposal,
                runs=runs,
                split_variance=False,
                vectorized=True,
                seed=seed,
            )
        warned += bool(warnings)
        estimates.append([result.mean, result.variance, result.quantile(0.9)])
    value, half_width, low, high = np.moveaxis(estimates, -1, 0)
    true = truth()
    covered = ((low <= true) & (true <= high)).mean(axis=0)
    return {
        "method": method,
        "proposal": "" if method == "posterior" else proposal,
        "runs": runs,
        **dict(zip(["mean", "variance", "quantile"], covered, strict=True)),
        "quantile ± half-width": (np.abs(value - true) <= half_width)[:, 2].mean(),
        "published": PUBLISHED[method] if runs == 1600 else "",
        "bias of mean": value[:, 0].mean() - true[0],
        "half-width of mean": half_width[:, 0].mean(),
        "warned": warned / repeats,
    }


def main(repeats: int = 1000, runs: str = "100,400,1600"):
    rows = [study(*case, int(each), repeats) for case in CASES for each in runs.split(",")]
    print("True mean {:.4f}, variance {:.4f}, 0.9-quantile {:.3f}".format(*truth()))
    print_table(rows)
    print(f"A coverage of 0.9 has a standard error of {np.sqrt(0.09 / repeats):.3f}.")
