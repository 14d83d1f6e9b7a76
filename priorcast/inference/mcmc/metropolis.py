"""Two Metropolis samplers whose proposals are shaped by the curvature at the mode."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.inference.independence import accepted_proposals
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule, noise
from priorcast.inference.mcmc.newton import SmoothDensity, newton_ellipse
from priorcast.inference.student_t import Ellipse, standard_t

_WALK_SCALE = 2.38  # over √parameters: the best step for a normal target
_NEARLY_NORMAL = 0.2  # the sd of log(target / normal approximation), tails included
_ADAPTATION_DRAWS = 200


def random_walk_metropolis(
    target: SmoothDensity, schedule: Schedule, generators: Generators
) -> Chains:
    """Normal steps from the current point. Chains start two standard deviations out."""
    mode, width = newton_ellipse(target), target.shape[1]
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


def independence_metropolis(
    target: SmoothDensity, schedule: Schedule, generators: Generators
) -> Chains:
    """Proposals from one Student's t, accepted on the ratio of target to proposal density.

    The t has the centre and scale of the normal approximation. Where that fits badly, the t gets
    heavier tails and is moved to the posterior's mean and covariance by importance sampling, before
    the chains begin. As no proposal depends on the chain's state, all are evaluated at once.
    """
    proposal, freedom = _fit_proposal(target, _ADAPTATION_DRAWS * schedule.thin, generators)
    size = (schedule.steps, schedule.chains)
    standard, log_weights = _propose(target, proposal, freedom, size[0] * size[1], generators)
    log_weights = np.ascontiguousarray(log_weights.reshape(-1, *size).swapaxes(0, 1))
    taken = accepted_proposals(
        log_weights, noise(generators, lambda g: g.standard_exponential(size))
    )
    position = np.arange(size[0] * size[1]).reshape(size[0], 1, size[1])
    held = schedule.kept(np.maximum.accumulate(np.where(taken, position, 0), axis=0))
    chosen = standard[np.arange(len(held))[:, None], held.reshape(len(held), -1)]
    return Chains(proposal.place(chosen).reshape(*held.shape, -1), schedule.acceptance(taken))


def _fit_proposal(
    target: SmoothDensity, count: int, generators: Generators
) -> tuple[Ellipse, Floats]:
    """Each item's t: its centre and scale, and its degrees of freedom."""
    mode, width = newton_ellipse(target), target.shape[1]
    # With fewer degrees of freedom, most draws in many dimensions would miss the target's shell.
    freedom = np.full(len(generators), 6 + 1.5 * width)
    standard, log_proposal = standard_t(generators, freedom, count, width)
    heights = target.log_density(mode.place(standard))
    nearly_normal = (heights + (standard**2).sum(axis=2) / 2).std(axis=1) < _NEARLY_NORMAL
    inertia = 2 * width, width**2 + 10
    moved = mode.towards(standard, heights - log_proposal, *inertia)
    moved = moved.towards(*_propose(target, moved, freedom, count, generators), *inertia)
    moved.centre[nearly_normal] = mode.centre[nearly_normal]
    moved.root[nearly_normal] = mode.root[nearly_normal]
    return moved, np.where(nearly_normal, 6 * freedom, freedom)


def _propose(
    target: SmoothDensity, proposal: Ellipse, freedom: Floats, count: int, generators: Generators
) -> tuple[Floats, Floats]:
    """Standard t draws, items × count × parameters, and log(target / proposal) where they land."""
    standard, log_proposal = standard_t(generators, freedom, count, target.shape[1])
    return standard, target.log_density(proposal.place(standard)) - log_proposal
