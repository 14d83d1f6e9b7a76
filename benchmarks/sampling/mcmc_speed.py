"""Effective samples a second on hospital.csv, beside NumPyro's NUTS on the same posteriors.

Needs numpyro. An item's effective sample size is the smallest bulk ESS of its parameters, by the
same estimator on both sides. Times are CPU seconds. Ours is the whole of `fit` on every item,
diagnostics included. NumPyro's is sampling alone, item by item, with warm-up and four chains in one
function that is compiled beforehand. It gets the standardised parameters that our samplers use, and
the better of a diagonal and a dense mass matrix counts.
"""

import dataclasses
import time
from functools import partial
from pathlib import Path
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import MCMC, NUTS

import priorcast
from benchmarks.measuring import timed
from priorcast.forecasters import GammaPoissonGibbs, GaussianRegression, PoissonRegression
from priorcast.forecasters.mcmc.sampling import Sampled
from priorcast.inference.mcmc.diagnostics import convergence

CHAINS, WARMUP, DRAWS = 4, 300, 1000


def _parameters(prior_mean, prior_sd):
    standard = numpyro.sample("standard", dist.Normal().expand(prior_mean.shape).to_event(1))
    return prior_mean + prior_sd * standard


def gaussian(design, demand, exposure, prior_mean, prior_sd, c0, d0):
    beta = _parameters(prior_mean, prior_sd)
    sigma = (numpyro.sample("precision", dist.Gamma(c0 / 2, 1.0)) * 2 / d0) ** -0.5
    numpyro.deterministic("all", jnp.append(beta, sigma))
    noise = sigma * jnp.sqrt(exposure)
    numpyro.sample("demand", dist.Normal(exposure * (design @ beta), noise), obs=demand)


def poisson(design, demand, exposure, prior_mean, prior_sd):
    beta = numpyro.deterministic("all", _parameters(prior_mean, prior_sd))
    numpyro.sample("demand", dist.Poisson(exposure * jnp.exp(design @ beta)), obs=demand)


def negative_binomial(design, demand, exposure, prior_mean, prior_sd):
    values = _parameters(prior_mean, prior_sd)
    mean, phi = exposure * jnp.exp(design @ values[:-1]), jnp.exp(values[-1])
    numpyro.deterministic("all", values.at[-1].set(phi))
    numpyro.sample("demand", dist.NegativeBinomial2(mean, 1 / phi), obs=demand)


def gamma_poisson(total, exposure, shape_range, rate_range):
    alpha = numpyro.sample("alpha", dist.Uniform(*shape_range))
    rate = numpyro.sample("rate", dist.Uniform(*rate_range))
    level = numpyro.sample("lambda", dist.Gamma(alpha, rate))
    numpyro.deterministic("all", jnp.array([level, alpha, rate]))
    numpyro.sample("total", dist.Poisson(exposure * level), obs=total)


CASES = {
    "gaussian": (GaussianRegression(), gaussian),
    "poisson": (PoissonRegression(), poisson),
    "negative binomial": (PoissonRegression(negative_binomial=True), negative_binomial),
    "gamma-poisson": (GammaPoissonGibbs(), gamma_poisson),
}


def posteriors_of(model, panel):
    """Each item's data and priors, as the forecaster hands them to its sampler."""
    with mock.patch.object(Sampled, "_sample") as sample:
        model.fit(panel)
    return list(zip(*dataclasses.astuple(sample.call_args.args[1]), strict=True))


def nuts(model, dense, key, arguments):
    def chain(key):
        kernel = NUTS(model, dense_mass=dense)
        run = MCMC(kernel, num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
        run.run(key, *arguments)
        return run.get_samples()["all"]

    return jax.lax.map(chain, jax.random.split(key, CHAINS))


def time_peer(model, dense, posteriors):
    """Effective samples a second, and the draws as items × parameters × chains × draws."""
    run = jax.jit(partial(nuts, model, dense))
    keys = list(jax.random.split(jax.random.key(0), len(posteriors)))
    run(keys[0], posteriors[0]).block_until_ready()
    start = time.process_time()
    draws = [np.asarray(run(key, each)) for key, each in zip(keys, posteriors, strict=True)]
    seconds = time.process_time() - start
    draws = np.moveaxis(draws, -1, 1)
    return convergence(draws).ess.min(axis=1).sum() / seconds, draws


def main(data: Path, months: int = 84, peer_items: int = 12):
    numpyro.enable_x64()
    numpyro.enable_validation(False)
    panel = priorcast.read(data / "hospital.csv")
    panel = panel.window(panel.periods - months, panel.periods)
    rows = np.linspace(0, len(panel) - 1, peer_items).astype(int)
    print("model               seconds  ours ESS/s  NUTS diagonal  NUTS dense  ratio  gap in sds")
    for name, (model, peer) in CASES.items():
        fit, seconds = timed(model.fit, panel)
        ours = fit.diagnostics()["ess"].sum() / seconds
        posteriors = posteriors_of(model, panel.take(rows))
        diagonal, _ = time_peer(peer, False, posteriors)
        dense, draws = time_peer(peer, True, posteriors)
        means = np.array([each[..., rows].mean(axis=(0, 1)) for each in fit.draws.values()]).T
        gap = (np.abs(means - draws.mean(axis=(2, 3))) / draws.std(axis=(2, 3))).max()
        print(
            f"{name:19} {seconds:7.1f} {ours:11,.0f} {diagonal:14,.0f} {dense:11,.0f} "
            f"{ours / max(diagonal, dense):6.1f} {gap:11.2f}",
            flush=True,
        )
