"""The mode and the curvature there by Newton's method, for many items at once.

It needs derivatives. `simulation.mode` does the same for one density that has none.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from priorcast.arrays import Floats
from priorcast.inference.student_t import Ellipse

_MOST_ITERATIONS = 60
_LEAST_GAIN = 1e-4
_STEP_LENGTHS = np.array([0, 1, 1 / 2, 2, 1 / 4, 1 / 16, 1 / 256, 1e-4, 1e-6])


class SmoothDensity(Protocol):
    """A density for each item, whose curvature is at least that of a standard normal."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def log_density(self, points: Floats) -> Floats: ...

    def slope_and_curvature(self, point: Floats) -> tuple[Floats, Floats]: ...


def newton_ellipse(target: SmoothDensity) -> Ellipse:
    """Laplace's approximation. From zero, each step takes the best of several lengths."""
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
