"""The Gibbs sampler of a linear regression with independent normal and gamma priors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule, noise


@dataclass(frozen=True)
class GaussianPosterior:
    """yₜ ~ N(eₜ·xₜ′β, eₜ·σ²), βⱼ ~ N(mean, sd²), σ⁻² ~ Gamma(c₀/2, rate d₀/2).

    Every field has the items first. A period with exposure eₜ = 0 is left out.
    """

    design: Floats
    demand: Floats
    exposure: Floats
    prior_mean: Floats
    prior_sd: Floats
    c0: Floats
    d0: Floats


def gaussian_gibbs(target: GaussianPosterior, schedule: Schedule, generators: Generators) -> Chains:
    """Draws of β and then σ, alternating β | σ (all at once) and σ | β.

    In the basis of the design's singular vectors the coefficients are independent given σ, so a
    step solves no equations, and collinear columns do no harm.
    """
    singular, projected, unexplained, basis = _rotate(target)
    size, shapes = (schedule.steps, schedule.chains), _gamma_shapes(target)
    trace = noise(generators, lambda g: g.standard_normal((size[0], basis.shape[1], size[1])))
    gammas = np.stack([g.standard_gamma(shapes[k], size) for k, g in enumerate(generators)], axis=1)
    floor = (target.d0 + unexplained)[:, None]
    # The chains start from precisions spread over two orders of magnitude.
    precision = 2 * shapes[:, None] / floor * np.geomspace(0.1, 10, schedule.chains)
    singular, projected = singular[..., None], projected[..., None]
    information, score = singular**2, singular * projected
    for rotated, gamma in zip(trace, gammas, strict=True):
        variance = 1 / (1 + precision[:, None] * information)
        rotated *= np.sqrt(variance)
        rotated += variance * precision[:, None] * score
        misfit = singular * rotated - projected
        gamma *= 2 / (floor + np.einsum("ipc,ipc->ic", misfit, misfit))
        precision = gamma
    standard = np.ascontiguousarray(schedule.kept(trace.swapaxes(2, 3))) @ basis[:, None]
    coefficients = target.prior_mean[:, None, None] + target.prior_sd[:, None, None] * standard
    sigma = schedule.kept(gammas)[..., None] ** -0.5
    return Chains(np.concatenate([coefficients, sigma], axis=-1), np.ones(len(generators)))


def _gamma_shapes(target: GaussianPosterior) -> Floats:
    """(c₀ + n) / 2, the shape of σ⁻² given β."""
    return (target.c0 + (target.exposure > 0).sum(axis=1)) / 2


def _rotate(target: GaussianPosterior) -> tuple[Floats, Floats, Floats, Floats]:
    """S, U′r, |r − UU′r|² and V′, for the design USV′ in prior sds and the prior's residuals r."""
    weight = np.sqrt(target.exposure)
    rates = target.demand / np.where(weight > 0, target.exposure, 1.0)
    residual = weight * (rates - np.vecdot(target.design, target.prior_mean[:, None]))
    design = weight[..., None] * target.design * target.prior_sd[:, None]
    missing = max(design.shape[2] - design.shape[1], 0)  # empty rows make V′ square
    residual = np.pad(residual, ((0, 0), (0, missing)))
    design = np.pad(design, ((0, 0), (0, missing), (0, 0)))
    left, singular, basis = np.linalg.svd(design, full_matrices=False)
    projected = (residual[:, None] @ left)[:, 0]
    unexplained = ((residual - np.vecdot(left, projected[:, None])) ** 2).sum(axis=1)
    return singular, projected, unexplained, basis
