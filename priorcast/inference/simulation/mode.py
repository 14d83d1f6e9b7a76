"""The mode of a log density and the curvature around it, whatever the parameters' units."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError

LogDensity = Callable[[Floats], Floats]
"""From points × parameters to one value a point, −inf where there is no mass."""

NO_PEAK = (
    "The posterior has no single peak: it stays level or rises far from the best point found. "
    "It may be improper; give a proper prior, check the sign of the log-likelihood, or pass "
    "a `proposal` of your own."
)
_ROUNDS = 12
_GRADIENT_STEP = 1e-4
_FAR = 30


def laplace(log_density: LogDensity, start: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The mode, and a matrix A such that A·Aᵀ is the inverse of the curvature there.

    Each round works in the coordinates that the last one found, in which the density is nearly
    round. Curvature is measured over about one standard deviation, so that a kink at the mode
    (a triangular prior) is not mistaken for a narrow peak.
    """
    mode, axes = start, np.diag(scales)
    for _ in range(_ROUNDS):
        mode = climb(log_density, mode, axes)
        axes = axes * _unit_steps(log_density, mode, axes)
        strengths, directions = np.linalg.eigh(curvature(log_density, mode, axes))
        axes = axes @ directions / np.sqrt(np.maximum(np.abs(strengths), 1e-4))
        if strengths.min() > 0.2 and rise(log_density, mode, 0.1 * axes) <= 0:
            break
    if rise(log_density, mode, _FAR * axes) > -1:
        raise InputError(NO_PEAK)
    return mode, axes


def climb(log_density: LogDensity, start: Floats, axes: Floats) -> Floats:
    """BFGS along the columns of `axes`, then Nelder-Mead if a kink or a cliff stopped it."""
    from scipy.optimize import minimize

    size = len(start)
    stencil = _GRADIENT_STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def costs(moves: Floats) -> Floats:
        return np.minimum(-log_density(start + np.atleast_2d(moves) @ axes.T), 1e100)

    def cost_and_gradient(move: Floats) -> tuple[float, Floats]:
        around = costs(move + stencil)
        return around[0], (around[1 : size + 1] - around[size + 1 :]) / (2 * _GRADIENT_STEP)

    def cost(move: Floats) -> float:
        return costs(move)[0]

    with np.errstate(all="ignore"):
        found = minimize(cost_and_gradient, np.zeros(size), jac=True, method="BFGS", tol=1e-3)
        if not found.success:
            simplex = found.x + np.vstack([np.zeros(size), np.eye(size)])
            options = {"initial_simplex": simplex, "adaptive": size > 2}
            found = minimize(cost, found.x, method="Nelder-Mead", tol=1e-3, options=options)
    return start + axes @ found.x


def curvature(log_density: LogDensity, centre: Floats, steps: Floats) -> Floats:
    """Minus the Hessian by central differences, in units of the columns of `steps`."""
    rows, columns = np.triu_indices(len(centre), 1)
    matrix = np.diag(2 * _drops(log_density, centre, steps))
    if rows.size:
        along = (steps[:, rows] + steps[:, columns]).T
        across = (steps[:, rows] - steps[:, columns]).T
        corners = log_density(centre + np.vstack([along, -along, across, -across])).reshape(4, -1)
        corners[:, ~np.isfinite(corners).all(axis=0)] = 0.0
        matrix[rows, columns] = matrix[columns, rows] = np.array([-1, -1, 1, 1]) @ corners / 4
    return matrix


def _drops(log_density: LogDensity, centre: Floats, steps: Floats) -> Floats:
    """How far the log density falls over each step: the mean of the sides that have any mass."""
    values = log_density(np.vstack([centre, centre + steps.T, centre - steps.T]))
    sides = (values[0] - values[1:]).reshape(2, -1)
    return np.where(np.isfinite(sides).all(axis=0), sides.mean(axis=0), sides.min(axis=0))


def _unit_steps(log_density: LogDensity, mode: Floats, axes: Floats) -> Floats:
    """The multiple of each axis over which the log density falls by about ½."""
    steps = np.ones(len(mode))
    short, long = np.zeros(len(mode)), np.full(len(mode), np.inf)
    for _ in range(60):
        drops = _drops(log_density, mode, axes * steps)
        done = (drops > 0.4) & (drops < 0.6)
        short, long = np.where(drops <= 0.4, steps, short), np.where(drops >= 0.6, steps, long)
        if (done | (long < 1.05 * short)).all():
            # Between two cliffs the density never falls gently: stay within them.
            return np.where(done, steps, short)
        guess = steps * np.sqrt(0.5 / np.clip(drops, 0.005, 50))
        between = (guess > 1.02 * short) & (guess < long / 1.02) | (short == 0) | np.isinf(long)
        middle = np.sqrt(short * np.where(np.isinf(long), 0.0, long))
        steps = np.where(done, steps, np.where(between, guess, middle))
    raise InputError(NO_PEAK)


def rise(log_density: LogDensity, centre: Floats, steps: Floats) -> float:
    """The most that the log density rises over a column of `steps`, taken either way."""
    here, *around = log_density(np.vstack([centre, centre + steps.T, centre - steps.T]))
    return max(around, default=-np.inf) - here
