"""Two Metropolis samplers whose proposals are shaped by the curvature at the mode."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule, noise
from priorcast.inference.mcmc.laplace import Ellipse, Target, laplace

_WALK_SCALE = 2.38  # over √parameters: the best step for a normal target
_NEARLY_NORMAL = 0.2  # the sd of log(target / normal approximation), tails included
_ADAPTATION_DRAWS = 200


def random_walk_metropolis(target: Target, schedule: Schedule, generators: Generators) -> Chains:
    """Normal steps from the current point. Chains start two standard deviations out."""
    mode, width = laplace(target), target.shape[1]
    size = (schedule.steps + 1, schedule.chains)
    trace = noise(generators, lambda g: g.standard_normal((*size, width))) @ mode.root
    slack = noise(generators, lambda g: g.standard_exponential(size))
    point = mode.centre[:, None] + 2 * trace[0]
    height = target.log_density(point)
    trace *= _WALK_SCALE / np.sqrt(width)
    taken = np.empty(slack.shape, dtype=bool)
    for step in range(1, len(trace)):
        proposal = point + trace[step]
        proposed = target.log_density(proposal)
        taken[step] = proposed + slack[step] > height
        np.copyto(height, proposed, where=taken[step])
        np.copyto(point, proposal, where=taken[step, ..., None])
        trace[step] = point
    return Chains(schedule.kept(trace[1:]), schedule.acceptance(taken))


def independence_metropolis(target: Target, schedule: Schedule, generators: Generators) -> Chains:
    """Proposals from one Student's t, accepted on the ratio of target to proposal density.

    The t has the centre and scale of the normal approximation. Where that fits badly, the t gets
    heavier tails and is moved to the posterior's mean and covariance by importance sampling, before
    the chains begin. As no proposal depends on the chain's state, all are evaluated at once.
    """
    proposal, freedom = _fit_proposal(target, _ADAPTATION_DRAWS * schedule.thin, generators)
    size = (schedule.steps, schedule.chains)
    standard, log_weights = _propose(target, proposal, freedom, size[0] * size[1], generators)
    log_weights = np.ascontiguousarray(log_weights.reshape(-1, *size).swapaxes(0, 1))
    bids = log_weights + noise(generators, lambda g: g.standard_exponential(size))
    current, taken = np.full(bids.shape[1:], -np.inf), np.empty(bids.shape, dtype=bool)
    for bid, log_weight, accepted in zip(bids, log_weights, taken, strict=True):
        np.copyto(current, log_weight, where=np.greater(bid, current, out=accepted))
    position = np.arange(size[0] * size[1]).reshape(size[0], 1, size[1])
    held = schedule.kept(np.maximum.accumulate(np.where(taken, position, 0), axis=0))
    chosen = standard[np.arange(len(held))[:, None], held.reshape(len(held), -1)]
    return Chains(proposal.place(chosen).reshape(*held.shape, -1), schedule.acceptance(taken))


def _fit_proposal(target: Target, count: int, generators: Generators) -> tuple[Ellipse, Floats]:
    """Each item's t: its centre and scale, and its degrees of freedom."""
    mode, width = laplace(target), target.shape[1]
    # With fewer degrees of freedom, most draws in many dimensions would miss the target's shell.
    freedom = np.full(len(generators), 6 + 1.5 * width)
    standard, log_weights = _propose(target, mode, freedom, count, generators)
    radii = (standard**2).sum(axis=2)
    over_normal = log_weights + _log_student(radii, freedom, width) + radii / 2
    nearly_normal = over_normal.std(axis=1) < _NEARLY_NORMAL
    moved = _adapt(mode, standard, log_weights)
    moved = _adapt(moved, *_propose(target, moved, freedom, count, generators))
    moved.centre[nearly_normal] = mode.centre[nearly_normal]
    moved.root[nearly_normal] = mode.root[nearly_normal]
    return moved, np.where(nearly_normal, 6 * freedom, freedom)


def _propose(
    target: Target, proposal: Ellipse, freedom: Floats, count: int, generators: Generators
) -> tuple[Floats, Floats]:
    """Standard t draws, items × count × parameters, and log(target / proposal) where they land."""
    width = target.shape[1]
    standard = np.empty((len(generators), count, width))
    for draws, degrees, generator in zip(standard, freedom, generators, strict=True):
        generator.standard_normal(out=draws)
        draws *= np.sqrt(degrees / generator.chisquare(degrees, (count, 1)))
    log_proposal = _log_student(np.einsum("ikp,ikp->ik", standard, standard), freedom, width)
    return standard, target.log_density(proposal.place(standard)) - log_proposal


def _log_student(squared_radii: Floats, freedom: Floats, width: int) -> Floats:
    return -(freedom[:, None] + width) / 2 * np.log1p(squared_radii / freedom[:, None])


def _adapt(proposal: Ellipse, standard: Floats, log_weights: Floats) -> Ellipse:
    """Move towards the weighted draws' moments, as far as their effective number warrants."""
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    effective, width = 1 / (weights**2).sum(axis=1)[:, None, None], standard.shape[2]
    mean = weights[:, None] @ standard
    covariance = (standard - mean).mT @ (weights[..., None] * (standard - mean))
    trust = effective / (effective + width**2 + 10)
    covariance = trust * covariance + (1 - trust) * np.eye(width)
    centre = proposal.place(mean * effective / (effective + 2 * width))[:, 0]
    return Ellipse(centre, np.linalg.cholesky(covariance).mT @ proposal.root)
