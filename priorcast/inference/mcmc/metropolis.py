"""Two Metropolis samplers of a count regression, with proposals shaped by the mode's curvature."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.inference.mcmc.chains import Chains, Generators, Schedule, noise
from priorcast.inference.mcmc.count_posterior import CountPosterior
from priorcast.inference.student_t import Ellipse, accepted_proposals, standard_t

_WALK_SCALE = 2.38  # over √parameters: the best step for a normal target
_NEARLY_NORMAL = 0.2  # the sd of log(target / normal approximation), tails included
_ADAPTATION_DRAWS = 200
_MOST_ITERATIONS = 60
_LEAST_GAIN = 1e-4
_STEP_LENGTHS = np.array([0, 1, 1 / 2, 2, 1 / 4, 1 / 16, 1 / 256, 1e-4, 1e-6])


def random_walk_metropolis(
    target: CountPosterior, schedule: Schedule, generators: Generators
) -> Chains:
    """Normal steps from the current point. Chains start two standard deviations out."""
    mode, width = _at_the_mode(target), target.shape[1]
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
    return Chains(target.parameters(schedule.kept(trace[1:])), schedule.acceptance(taken))


def independence_metropolis(
    target: CountPosterior, schedule: Schedule, generators: Generators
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
    slack = noise(generators, lambda g: g.standard_exponential(size))
    taken = accepted_proposals(log_weights, slack)
    # At each step a chain holds the last proposal that it took.
    position = np.arange(size[0] * size[1]).reshape(size[0], 1, size[1])
    held = schedule.kept(np.maximum.accumulate(np.where(taken, position, 0), axis=0))
    chosen = standard[np.arange(len(held))[:, None], held.reshape(len(held), -1)]
    points = proposal.place(chosen).reshape(*held.shape, -1)
    return Chains(target.parameters(points), schedule.acceptance(taken))


def _fit_proposal(
    target: CountPosterior, count: int, generators: Generators
) -> tuple[Ellipse, Floats]:
    """Each item's t: its centre and scale, and its degrees of freedom."""
    mode, width = _at_the_mode(target), target.shape[1]
    # With fewer degrees of freedom, most draws in many dimensions would miss the target's shell.
    freedom = np.full(len(generators), 6 + 1.5 * width)
    standard, log_proposal = standard_t(generators, freedom, count, width)
    heights = target.log_density(mode.place(standard))
    nearly_normal = (heights + (standard**2).sum(axis=2) / 2).std(axis=1) < _NEARLY_NORMAL
    inertia = 2 * width, width**2 + 10  # the draws that the present centre and shape count for
    moved = mode.towards(standard, heights - log_proposal, *inertia)
    moved = moved.towards(*_propose(target, moved, freedom, count, generators), *inertia)
    moved.centre[nearly_normal] = mode.centre[nearly_normal]
    moved.root[nearly_normal] = mode.root[nearly_normal]
    return moved, np.where(nearly_normal, 6 * freedom, freedom)


def _propose(
    target: CountPosterior, proposal: Ellipse, freedom: Floats, count: int, generators: Generators
) -> tuple[Floats, Floats]:
    """Standard t draws, items × count × parameters, and log(target / proposal) where they land."""
    standard, log_proposal = standard_t(generators, freedom, count, target.shape[1])
    return standard, target.log_density(proposal.place(standard)) - log_proposal


def _at_the_mode(target: CountPosterior) -> Ellipse:
    """Laplace's approximation, by Newton's method from zero.

    Each step takes the best of several lengths. The curvature is at least the prior's, which is 1.
    """
    point = np.zeros(target.shape)
    rows, climbing = np.arange(len(point)), np.ones(len(point), dtype=bool)
    for _ in range(_MOST_ITERATIONS):
        slope, curvature = target.slope_and_curvature(point)
        values, vectors = np.linalg.eigh(curvature)
        root = vectors.mT / np.sqrt(np.maximum(values, 1.0))[..., None]
        if not climbing.any():
            break
        direction = np.vecdot(root, slope[:, None])[:, None] @ root
        trials = point[:, None] + _STEP_LENGTHS[:, None] * direction
        heights = target.log_density(trials)
        # An item that has arrived stays put, so that it does not depend on slower ones.
        best = np.where(climbing, heights.argmax(axis=1), 0)
        point, climbing = trials[rows, best], heights[rows, best] - heights[:, 0] > _LEAST_GAIN
    return Ellipse(point, root)
