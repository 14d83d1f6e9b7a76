"""The default proposal: a Student's t at the mode, on the unconstrained scale."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError
from priorcast.inference.simulation.density import PosteriorDensity
from priorcast.inference.simulation.mode import NO_PEAK, climb, laplace, rise
from priorcast.inference.simulation.parameters import Box
from priorcast.inference.student_t import Ellipse, normalised, standard_t

_FREEDOM = 5
_STARTS = 256
_OTHER_CLIMBS = 3
_PILOT = 1000
_REFITS = 4
_GOOD_SHARE = 0.6


@dataclass(frozen=True)
class StudentT:
    """z = centre + axes·t, with five degrees of freedom; θ is z mapped into the box."""

    box: Box
    centre: Floats
    axes: Floats
    misses_a_peak: bool = False

    @classmethod
    def fitted(cls, target: PosteriorDensity) -> StudentT:
        """Laplace's approximation from the best of some random points, refitted to a pilot run."""
        generator = np.random.default_rng(0)  # fixed, so that a posterior has one proposal
        starts, heights = _starting_points(target, generator)
        mode, axes = laplace(target.free_log_density, starts[0], _spread(starts))
        if _is_improper(target, mode):
            raise InputError(NO_PEAK)
        proposal = cls(target.box, mode, axes)._refitted(target, generator)
        missed = _has_another_peak(target, mode, axes, starts[np.isfinite(heights)])
        return replace(proposal, misses_a_peak=missed)

    def propose(self, runs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, runs × parameters, and their log density up to a constant."""
        standard, log_density = self._standard(runs, generator)
        points, log_slopes = self.box.constrain(self._ellipse.place(standard)[0])
        return points, log_density[0] - log_slopes.sum(axis=1)

    def widened(self) -> StudentT:
        """For rejection, which pays for the largest weight, and that lies in the tails."""
        return replace(self, axes=self.axes * min(1.3, 1 + 1 / len(self.centre)))

    @property
    def _ellipse(self) -> Ellipse:
        return Ellipse(self.centre[None], self.axes.T[None])

    def _standard(self, runs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        return standard_t([generator], np.array([_FREEDOM]), runs, len(self.centre))

    def _refitted(self, target: PosteriorDensity, generator: np.random.Generator) -> StudentT:
        """The mode is a poor guide to a skewed posterior: move to the moments of a pilot run."""
        best, best_effective, trial = self, 0.0, self
        for _ in range(_REFITS):
            standard, log_density = trial._standard(_PILOT, generator)
            log_weights = target.free_log_density(trial._ellipse.place(standard)[0]) - log_density
            if not np.isfinite(log_weights).any():
                break
            effective = 1 / (normalised(log_weights[0]) ** 2).sum()
            if effective > best_effective:
                best, best_effective = trial, effective
            if effective > _GOOD_SHARE * _PILOT:
                break
            # Few effective draws say little about many parameters, so keep part of the old shape.
            moved = trial._ellipse.towards(standard, log_weights, 0, 5 * len(self.centre))
            trial = StudentT(self.box, moved.centre[0], moved.root[0].T)
        return best


def _starting_points(
    target: PosteriorDensity, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Points on the unconstrained scale and their log densities, the highest first."""
    if target.prior is None:
        free = generator.standard_cauchy((_STARTS, len(target.box)))
    else:
        free = target.box.release(target.prior.draw(_STARTS, generator))
        free = free[np.isfinite(free).all(axis=1)]
    heights = target.free_log_density(free)
    if not np.isfinite(heights).any():
        raise InputError(
            f"The log-likelihood is -inf or NaN at all {_STARTS} values of θ that were tried. "
            "Check it, and that the prior allows values which could give the data."
        )
    order = np.argsort(-heights)
    return free[order], heights[order]


def _spread(points: Floats) -> Floats:
    """Each parameter's interquartile range, or 1 where that is 0."""
    spread = np.subtract(*np.quantile(points, [0.75, 0.25], axis=0))
    return np.where(spread > 0, spread, 1.0)


def _is_improper(target: PosteriorDensity, mode: Floats) -> bool:
    """Whether only overflow ended the climb, or the density stays level towards a bound."""
    bounded = np.isfinite(target.box.low) | np.isfinite(target.box.high)
    level = rise(target.free_log_density, mode, 100 * np.eye(len(mode))[:, bounded]) > -1
    return level or np.abs(target.box.constrain(mode)[0]).max() > 1e150


def _has_another_peak(target: PosteriorDensity, mode: Floats, axes: Floats, starts: Floats) -> bool:
    """Climb from the best starting points that a valley parts from the mode."""
    log_density = target.free_log_density

    def beyond_a_valley(points: Floats) -> Floats:
        paths = mode + np.array([0.25, 0.5, 0.75, 1])[:, None, None] * (points - mode)
        heights = log_density(paths.reshape(-1, len(mode))).reshape(4, -1)
        return points[heights.min(axis=0) < heights[-1] - 3]

    for start in beyond_a_valley(starts[: _STARTS // 8])[:_OTHER_CLIMBS]:
        peak = climb(log_density, start, axes)[None]
        if log_density(peak)[0] > log_density(mode[None])[0] - 7 and len(beyond_a_valley(peak)):
            return True
    return False
