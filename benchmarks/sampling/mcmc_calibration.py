"""Simulation-based calibration of each sampler (Talts et al., 2018), and of a broken copy of it.

Parameters are drawn from the prior and demand from the model. If the forecaster's draws come from
the posterior, the true value's rank among them is uniform. Besides each parameter the squared error
of the fit is ranked, which catches a sampler that ignores the data.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from unittest import mock

import numpy as np
from scipy import stats

from priorcast import Panel
from priorcast.errors import collected_warnings
from priorcast.forecasters import GammaPoissonGibbs, GaussianRegression, PoissonRegression
from priorcast.inference.mcmc import gamma_poisson_gibbs, gaussian_gibbs, metropolis
from priorcast.inference.mcmc.count_posterior import CountPosterior
from priorcast.inference.student_t import standard_t

PERIODS = 12
RANKED_DRAWS = 49  # of 2,000, so far enough apart to be independent
BINS = 10
_T = np.arange(1.0, PERIODS + 1)
_EXPOSURE = 1 + 0.5 * np.cos(_T)
_PROMOTION = 1.0 * (_T % 4 == 0)
_COLUMNS = {"level": np.ones(PERIODS), "t": _T - _T.mean(), "promo": _PROMOTION - _PROMOTION.mean()}


@dataclass(frozen=True)
class Case:
    """`simulate(generator, repeats)` gives parameters and demand, and `mean` the demand's mean."""

    model: object
    simulate: Callable
    mean: Callable
    fault: str
    break_sampler: Callable[[], AbstractContextManager]


def _without_density(*arguments):
    return standard_t(*arguments)[0], 0.0


def _linear(values):
    return sum(values[name][..., None] * column for name, column in _COLUMNS.items())


def _gaussian_mean(values):
    return _EXPOSURE * _linear(values)


def _count_mean(values):
    return _EXPOSURE * np.exp(_linear(values))


def _constant_mean(values):
    return _EXPOSURE * values["lambda"][..., None]


def _coefficients(model, generator, repeats):
    return {
        name: generator.normal(model.prior_mean[name], model.prior_sd[name], repeats)
        for name in _COLUMNS
    }


def _gaussian_case():
    model = GaussianRegression(
        harmonics=0,
        prior_mean={"level": 1000, "t": 1, "promo": 5},  # far enough from negative demand
        prior_sd={"level": 4, "t": 1, "promo": 5},
        sigma=6,
        sigma_weight=5,
    )

    def simulate(generator, repeats):
        truth = _coefficients(model, generator, repeats)
        c0, d0 = model.sigma_weight, model.sigma_weight * model.sigma**2
        truth["sigma"] = generator.gamma(c0 / 2, 2 / d0, repeats) ** -0.5
        noise = truth["sigma"][:, None] * np.sqrt(_EXPOSURE)
        return truth, generator.normal(_gaussian_mean(truth), noise)

    def without_prior(target):
        return (target.exposure > 0).sum(axis=1) / 2

    broken = partial(mock.patch.object, gaussian_gibbs, "_gamma_shapes", without_prior)
    return Case(model, simulate, _gaussian_mean, "c0 left out of sigma's update", broken)


def _count_case(**options):
    model = PoissonRegression(
        harmonics=0,
        prior_mean={"level": 0, "t": 0, "promo": 0.5},  # from all zeros to tens a period
        prior_sd={"level": 1.5, "t": 0.1, "promo": 0.7},
        phi=0.4,
        **options,
    )

    def simulate(generator, repeats):
        truth = _coefficients(model, generator, repeats)
        mean = _count_mean(truth)
        if not model.negative_binomial:
            return truth, generator.poisson(mean)
        truth["phi"] = generator.lognormal(np.log(model.phi), model.phi_sd, repeats)
        phi = truth["phi"][:, None]
        return truth, generator.negative_binomial(1 / phi, 1 / (1 + phi * mean))

    if model.sampler == "independence":
        broken = partial(mock.patch.object, metropolis, "standard_t", _without_density)
        return Case(model, simulate, _count_mean, "no Hastings correction", broken)
    right = CountPosterior.log_density
    broken = partial(mock.patch.object, CountPosterior, "log_density", lambda *a: 2 * right(*a))
    return Case(model, simulate, _count_mean, "acceptance ratio squared", broken)


def _gamma_poisson_case():
    model = GammaPoissonGibbs(alpha_range=(0.2, 4), rate_range=(0.5, 12))

    def simulate(generator, repeats):
        alpha = generator.uniform(*model.alpha_range, repeats)
        rate = generator.uniform(*model.rate_range, repeats)
        truth = {"lambda": generator.gamma(alpha, 1 / rate), "alpha": alpha, "rate": rate}
        return truth, generator.poisson(_constant_mean(truth))

    right = gamma_poisson_gibbs._log_gamma

    def one_too_many(shape, *randoms):
        return right(shape + 1, *randoms)

    broken = partial(mock.patch.object, gamma_poisson_gibbs, "_log_gamma", one_too_many)
    return Case(model, simulate, _constant_mean, "lambda's shape too large by 1", broken)


CASES = {
    "gaussian": _gaussian_case(),
    "poisson": _count_case(),
    "poisson, random walk": _count_case(sampler="random-walk"),
    "negative binomial": _count_case(negative_binomial=True),
    "negative binomial, random walk": _count_case(negative_binomial=True, sampler="random-walk"),
    "gamma-poisson": _gamma_poisson_case(),
}


def p_values(case, repeats, seed=0):
    """For each ranked quantity, the chi-square test's p-value that its ranks are uniform."""
    truth, demand = case.simulate(np.random.default_rng(seed), repeats)
    panel = Panel(demand, exposure=_EXPOSURE, covariates={"promo": _PROMOTION})
    with collected_warnings():
        fit = case.model.fit(panel)
    kept = np.linspace(0, case.model.chains * case.model.draws - 1, RANKED_DRAWS).astype(int)
    draws = {name: values.reshape(-1, repeats)[kept] for name, values in fit.draws.items()}
    for values in (truth, draws):
        values["squared error"] = ((demand - case.mean(values)) ** 2).sum(axis=-1)
    ranks = {name: (draws[name] < truth[name]).sum(axis=0) for name in truth}
    return {
        name: stats.chisquare(np.bincount(rank * BINS // (RANKED_DRAWS + 1), minlength=BINS)).pvalue
        for name, rank in ranks.items()
    }


def adjusted(found):
    """The smallest p-value, times the number of tests."""
    return min(min(found.values()) * len(found), 1.0)


def main(repeats: int = 10_000):
    for name, case in CASES.items():
        found = p_values(case, repeats // 5 if "random walk" in name else repeats)  # it is slow
        with case.break_sampler():
            broken = p_values(case, min(repeats, 1000))
        each = ", ".join(f"{quantity} {value:.3f}" for quantity, value in found.items())
        print(f"{name}: adjusted p = {adjusted(found):.3f} ({each})")
        print(f"    with {case.fault}: {adjusted(broken):.1e}", flush=True)
