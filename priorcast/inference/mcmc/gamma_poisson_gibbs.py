"""The Gibbs sampler of a Poisson rate whose gamma prior has an uncertain shape and rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule

_SHORTEST_STEP = 1e-3  # of a range's width


@dataclass(frozen=True)
class GammaPoissonPosterior:
    """Σ ~ Poisson(nλ), λ ~ Gamma(α, rate b), with α and b uniform on their ranges.

    `total` is Σ and `exposure` is n, one for each item; the ranges are items × 2.
    """

    total: Floats
    exposure: Floats
    shape_range: Floats
    rate_range: Floats


def gamma_poisson_gibbs(
    target: GammaPoissonPosterior, schedule: Schedule, generators: Generators
) -> Chains:
    """Draws of λ, α and b. A sweep updates λ | α, b and then α, b | λ.

    α and b lie along a ridge, so one at a time they would crawl. Together their conditional is
    ∝ α·Gamma(b; α + 1, rate λ) within the ranges: a pair drawn from that is taken if b is in
    range. Where the ranges are at odds with the data that seldom happens, so a Metropolis step of
    random length follows for each. The acceptance rate is that of α's step.
    """
    total, exposure = target.total[:, None], target.exposure[:, None]
    shapes, rates = target.shape_range.T[..., None], target.rate_range.T[..., None]
    randoms = np.empty((schedule.steps, 9, len(generators), schedule.chains))
    for row, generator in enumerate(generators):
        block = _randoms(generator, target.shape_range[row], target.rate_range[row], schedule)
        randoms[:, :, row] = np.stack(block, axis=1)
    spread = (np.arange(schedule.chains) + 0.5) / schedule.chains
    shape, rate = (low + spread * (high - low) for low, high in (shapes, rates))
    log_level = np.log((shape + total) / (rate + exposure))
    trace = np.empty((schedule.steps, 3, *shape.shape))
    taken = np.empty((schedule.steps, *shape.shape), dtype=bool)
    for step, numbers in enumerate(randoms):
        normal, slack, boost, fresh_shape, fresh_gamma, *walk = numbers
        log_gamma, drawn = _log_gamma(shape + total, normal, slack, boost)
        np.copyto(log_level, log_gamma - np.log(rate + exposure), where=drawn)
        level = np.exp(np.maximum(log_level, -600.0))

        fresh_rate = fresh_gamma / level
        inside = (fresh_rate > rates[0]) & (fresh_rate < rates[1])
        np.copyto(shape, fresh_shape, where=inside)
        np.copyto(rate, fresh_rate, where=inside)

        trial = _within(shape + walk[0], shapes, shape)
        gain = (trial - shape) * (np.log(rate) + log_level)
        gain += special.gammaln(shape) - special.gammaln(trial)
        taken[step] = (gain + walk[1] > 0) & (trial != shape)
        np.copyto(shape, trial, where=taken[step])

        trial = _within(rate + walk[2], rates, rate)
        gain = shape * np.log(trial / rate) - (trial - rate) * level
        np.copyto(rate, trial, where=gain + walk[3] > 0)
        trace[step] = level, shape, rate
    return Chains(schedule.kept(np.moveaxis(trace, 1, -1)), schedule.acceptance(taken))


def _randoms(
    generator: np.random.Generator, shapes: Floats, rates: Floats, schedule: Schedule
) -> list[Floats]:
    """One item's random numbers, each steps × chains, in the order that a sweep uses them."""
    size = (schedule.steps, schedule.chains)
    normal = generator.standard_normal((3, *size))
    slack = generator.standard_exponential((4, *size))
    fresh_shape = np.sqrt(generator.uniform(shapes[0] ** 2, shapes[1] ** 2, size))
    length = np.exp(generator.random(size) * np.log(_SHORTEST_STEP))
    return [
        *(normal[0], slack[0], slack[1]),  # for λ
        *(fresh_shape, generator.standard_gamma(fresh_shape + 1)),  # for α and b together
        *(normal[1] * length * np.ptp(shapes), slack[2]),  # for α's step
        *(normal[2] * length * np.ptp(rates), slack[3]),  # for b's step
    ]


def _log_gamma(shape: Floats, normal: Floats, slack: Floats, boost: Floats) -> tuple[Floats, Bools]:
    """One round of Marsaglia and Tsang's method: the logs of gamma draws, and which are valid.

    The shapes change at every step, so the draws cannot be made ahead, but these inputs can. A
    round fails at most once in twenty, whatever the chain's λ, so keeping λ then is still exact.
    """
    d = shape + 2 / 3  # for shape + 1; the exponential `boost` takes the 1 off again
    shift = np.maximum(normal / (3 * np.sqrt(d)), 1e-15 - 1)
    log_cube = 3 * np.log1p(shift)
    valid = normal**2 / 2 + d * (log_cube - np.expm1(log_cube)) + slack > 0
    return np.log(d) + log_cube - boost / shape, valid


def _within(trial: Floats, bounds: Floats, otherwise: Floats) -> Floats:
    return np.where((trial > bounds[0]) & (trial < bounds[1]), trial, otherwise)
