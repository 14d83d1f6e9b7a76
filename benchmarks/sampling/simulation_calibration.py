"""Simulation-based calibration of the three samplers of `Posterior.simulate`.

Draw θ from the prior and data from θ. If a sampler is right, the posterior weight that it puts
below the true value is uniform over the repeats, for every function of θ. The table gives the
Kolmogorov-Smirnov p-value of each parameter and of the log-likelihood, for the samplers as they
are and with a fault put in on purpose.
"""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import pandas as pd
from scipy import stats

from priorcast.errors import collected_warnings
from priorcast.inference import Posterior
from priorcast.inference.simulation.default_proposal import StudentT

METHODS = ("posterior", "importance", "independence")
# One parameter for each kind of bounds. Few data keep the posterior far from normal.
PRIOR = {"rate": stats.gamma(2), "chance": stats.beta(2, 3), "shift": stats.norm(0, 0.7)}
_PROPOSE = StudentT.propose


def draw_log_likelihood(truth, rng):
    """Poisson arrivals, of whom some buy, and a second count at a shifted rate."""
    arrivals = rng.poisson(truth["rate"])
    buyers = rng.binomial(arrivals, truth["chance"])
    later = rng.poisson(truth["rate"] * np.exp(truth["shift"]))

    def log_likelihood(theta):
        rate, chance, shift = theta["rate"], theta["chance"], theta["shift"]
        counts = (arrivals + later) * np.log(rate) + later * shift - rate * (1 + np.exp(shift))
        return counts + buyers * np.log(chance) + (arrivals - buyers) * np.log1p(-chance)

    return log_likelihood


def no_jacobian(self, runs, generator):
    standard, log_density = self._standard(runs, generator)
    return self.box.constrain(self._ellipse.place(standard)[0])[0], log_density[0]


def no_proposal_density(self, runs, generator):
    points, log_density = _PROPOSE(self, runs, generator)
    return points, np.zeros_like(log_density)


FAULTS = {"none": None, "no Jacobian": no_jacobian, "no proposal density": no_proposal_density}


def calibrate(repeats, runs):
    """p-values: a row for each fault and method, a column for each function of θ."""
    rng, rows = np.random.default_rng(0), []
    for seed in range(repeats):
        truth = {name: part.rvs(random_state=rng) for name, part in PRIOR.items()}
        log_likelihood = draw_log_likelihood(truth, rng)
        posterior = Posterior(PRIOR, log_likelihood, vectorized=True)
        for fault, propose in FAULTS.items():
            patch = mock.patch.object(StudentT, "propose", propose) if propose else nullcontext()
            with patch, collected_warnings():
                for method in METHODS:
                    ranks = _ranks(posterior, log_likelihood, truth, method, runs, seed)
                    rows.append({"fault": fault, "method": method, **ranks})
    groups = pd.DataFrame(rows).groupby(["fault", "method"], sort=False)
    return groups.agg(lambda ranks: stats.kstest(ranks, "uniform").pvalue)


def _ranks(posterior, log_likelihood, truth, method, runs, seed):
    result = posterior.simulate(
        lambda theta, rng: log_likelihood(theta),
        method=method,
        runs=runs,
        split_variance=False,
        vectorized=True,
        seed=seed,
    )
    below = {name: result.parameters[name] < truth[name] for name in PRIOR}
    below["log-likelihood"] = result.responses[:, 0] < log_likelihood(truth)
    return {name: result.weights @ mask for name, mask in below.items()}


def main(repeats: int = 2000, runs: int = 1000):
    print(calibrate(repeats, runs).to_string(float_format="{:.2g}".format))
