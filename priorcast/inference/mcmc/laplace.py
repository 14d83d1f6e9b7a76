"""The normal approximation at a posterior's mode, for many items at once."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from priorcast.arrays import Floats

_MOST_ITERATIONS = 60
_LEAST_GAIN = 1e-4
_STEP_LENGTHS = np.array([0, 1, 1 / 2, 2, 1 / 4, 1 / 16, 1 / 256, 1e-4, 1e-6])


class Target(Protocol):
    """A density for each item, whose curvature is at least that of a standard normal."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def log_density(self, points: Floats) -> Floats: ...

    def slope_and_curvature(self, point: Floats) -> tuple[Floats, Floats]: ...


class Ellipse(NamedTuple):
    """A centre, and a matrix R for which R′R is the covariance."""

    centre: Floats
    root: Floats

    def place(self, standard: Floats) -> Floats:
        """Move items × k × parameters from the unit sphere's scale to this one's."""
        return self.centre[:, None] + standard @ self.root


def laplace(target: Target) -> Ellipse:
    """Newton's method from zero, taking the best of several step lengths each time."""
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
