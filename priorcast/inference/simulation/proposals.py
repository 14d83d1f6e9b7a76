"""Proposals: distributions near the posterior that are easy to draw from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.errors import InputError
from priorcast.inference.simulation.default_proposal import StudentT
from priorcast.inference.simulation.density import PosteriorDensity
from priorcast.inference.simulation.mode import climb, curvature
from priorcast.inference.simulation.parameters import Box, Distributions


@dataclass(frozen=True)
class CutNormal:
    """The published proposal: the normal at the mode of θ itself, cut to the bounds."""

    box: Box
    mode: Floats
    axes: Floats

    @classmethod
    def at_mode(cls, target: PosteriorDensity, guide: StudentT) -> CutNormal:
        """With the curvature at the mode. `guide` says where to look, and on what scale."""
        box = target.box

        def log_density(points: Floats) -> Floats:
            return target.log_density(points, searching=True)

        free = climb(lambda z: log_density(box.constrain(z)[0]), guide.centre, guide.axes)
        mode = box.constrain(free)[0]
        spread = np.exp(box.constrain(guide.centre)[1]) * np.linalg.norm(guide.axes, axis=1)
        steps = np.minimum(spread, box.high - box.low) / 100
        # A mode on a bound has only one side, so the curvature is taken just inside it.
        centre = np.clip(mode, box.low + 2 * steps, box.high - 2 * steps)
        strengths, directions = np.linalg.eigh(curvature(log_density, centre, np.diag(steps)))
        if not strengths.min() > 1e-10:
            raise InputError(
                "The posterior is not bell-shaped at its mode, so no normal proposal fits it; "
                "use the default, proposal='student-t'."
            )
        return cls(box, mode, steps[:, None] * directions / np.sqrt(strengths))

    def propose(self, runs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Normal draws, of which those outside the bounds are drawn again."""
        kept = np.empty((0, len(self.mode)))
        for _ in range(1000):
            standard = generator.standard_normal((runs, len(self.mode)))
            kept = np.vstack([kept, standard[self.box.holds(self.mode + standard @ self.axes.T)]])
            if len(kept) >= runs:
                return self.mode + kept[:runs] @ self.axes.T, -(kept[:runs] ** 2).sum(axis=1) / 2
        raise InputError(
            "Almost all of the normal proposal lies outside the bounds; use the default, "
            "proposal='student-t'."
        )


class OwnProposal:
    """The user's distributions, in the form of the prior."""

    def __init__(self, given: Any, target: PosteriorDensity) -> None:
        names = target.form.names
        if names and isinstance(given, dict) and set(given) == set(names):
            given = {name: given[name] for name in names}
        self._given = Distributions(given, "proposal")
        if (self._given.form.names, self._given.size) != (names, len(target.box)):
            raise InputError("The proposal must have the same parameters as the prior.")
        box = self._given.box()
        if (box.low > target.box.low).any() or (box.high < target.box.high).any():
            raise InputError(
                "The proposal leaves out values that the prior allows, which would bias every "
                "estimate; widen it."
            )

    def propose(self, runs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        points = self._given.draw(runs, generator)
        return points, self._given.log_density(points)


Proposal = StudentT | CutNormal | OwnProposal
"""Each has `propose`, for points as runs × parameters and their log density up to a constant."""
