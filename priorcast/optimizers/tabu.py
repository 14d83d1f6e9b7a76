"""A continuous tabu search, batched over candidates and problems."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.checks import whole_number
from priorcast.errors import InputError
from priorcast.optimizers.contract import Optimum, Problems, Record

_DRAWS_A_BLOCK = 2_048
_WIDE_SHARE = 0.2  # of the steps along an axis stay long, to hop over local minima
_STEP_DECAY = 0.7
_FINEST_STEP = 1e-9
_PROGRESS = 1e-6  # a smaller relative gain is polish, and does not put off a restart


@dataclass(frozen=True, kw_only=True)
class Tabu:
    """Tabu search in continuous space, after Chelouah and Siarry.

    Each iteration evaluates a neighbourhood of the current point, and moves to its best member
    even if that is worse. A member is tabu if it lies near a point visited lately, unless it
    beats the best so far (aspiration).

    Parameters
    ----------
    step
        The first step's length as a share of the box. Each axis then adapts its own.
    memory
        How many visited points are remembered.
    radius
        A point within this many steps of a remembered one is tabu.
    patience
        After this many iterations without progress, the search starts again elsewhere.

    Examples
    --------
    >>> problems = Problems(lambda x: ((x - 0.3) ** 2).sum(axis=-1), lower=[-1, -1], upper=[1, 1])
    >>> Tabu().minimize(problems, budget=500).point.round(2)
    array([[0.3, 0.3]])
    """

    step: float = 0.2
    memory: int = 10
    radius: float = 0.1
    patience: int = 12

    def __post_init__(self) -> None:
        for name, most in (("memory", 1_000), ("patience", None)):
            number = whole_number(getattr(self, name), f"Tabu's {name}", most=most)
            object.__setattr__(self, name, number)
        for name in ("step", "radius"):
            if not (isinstance(value := getattr(self, name), Real) and 0 < float(value) <= 1):
                raise InputError(f"Tabu's {name} is {value!r}; give a number above 0, up to 1.")

    def minimize(self, problems: Problems, budget: int) -> Optimum:
        """Evaluate `budget` points for each of the `problems`, and return the best."""
        walk = _Walk(self, problems, whole_number(budget, "The budget"))
        draws = _draws(problems, walk.draws_needed)
        while walk.record.evaluations < budget:
            walk.iterate(*next(draws))
        return walk.record.optimum()


class _Walk:
    """The state of every problem's search, in the unit cube."""

    def __init__(self, settings: Tabu, problems: Problems, budget: int) -> None:
        self.settings, self.problems, self.budget = settings, problems, budget
        self.record = Record(problems)
        self.rows, self.axes = np.arange(len(problems)), np.arange(problems.dimensions)
        self.oblique = max(problems.dimensions // 4, 4)
        self.draws_needed = 2 * problems.dimensions + self.oblique * settings.memory

        self.point = ratio(problems.start - problems.lower, problems.upper - problems.lower, 0.5)
        self.value = self.record.evaluate(problems.start[:, None])[:, 0]
        self.best = self.point.copy()
        self.steps = np.full(self.point.shape, float(settings.step))
        self.visited = np.repeat(self.point[:, None], settings.memory, axis=1)
        self.lowest_since_restart = self.value.copy()
        self.stalled = np.zeros(len(problems), dtype=int)
        self.iteration = 0

    def iterate(self, normal: Floats, uniform: Floats) -> None:
        size, record = len(self.axes), self.record.value
        wide = uniform[:, :size] < _WIDE_SHARE
        moves = np.where(wide, 2 * self.settings.step, self.steps) * normal[:, :size]
        ends = np.clip(self.point[:, None] + np.stack([moves, -moves], axis=1), 0.0, 1.0)
        if (counts := self.problems.choices).any():  # options have no order: try any two others
            skips = np.floor(uniform[:, None, :size] * (counts - 1)) + np.arange(2)[:, None]
            hops = ratio(skips % np.maximum(counts - 1, 1) + 1, counts)
            ends = np.where(counts > 0, (self.point[:, None].clip(1e-9, 1 - 1e-9) + hops) % 1, ends)
        near = self._neighbours(ends, normal[:, 2 * size :])
        values = self._evaluate(near)

        along = values[:, : 2 * size].reshape(ends.shape)
        lowest = along.min(axis=1)
        taken = np.where(along[:, 0] <= along[:, 1], ends[:, 0], ends[:, 1]) - self.point
        if size > 1:
            joined = self._joined(taken * (lowest < self.value[:, None]), lowest)
            near = np.concatenate([near, joined], axis=1)
            values = np.concatenate([values, self._evaluate(joined)], axis=1)

        self._move(near, values, aspiring=values < record[:, None])
        self.best = np.where((self.value < record)[:, None], self.point, self.best)
        self._adapt(np.abs(taken), lowest, wide)
        self._diversify(normal[:, size : 2 * size], uniform[:, size:])

    def _neighbours(self, ends: Floats, weights: Floats) -> Floats:
        """A normal step each way along each axis, and a few in the span of the recent moves.

        The first suit functions whose coordinates act apart; the others follow oblique valleys.
        """
        size, memory = len(self.axes), self.settings.memory
        near = np.repeat(self.point[:, None], 2 * size + self.oblique, axis=1)
        near[:, self.axes, self.axes], near[:, size + self.axes, self.axes] = ends.swapaxes(0, 1)
        weights = weights.reshape(-1, self.oblique, memory) / np.sqrt(memory)
        oblique = near[:, 2 * size :]
        oblique += weights @ (self.visited - self.point[:, None])
        oblique.clip(0.0, 1.0, out=oblique)
        return near

    def _joined(self, gains: Floats, values: Floats) -> Floats:
        """The steps that helped, taken together: all, the better half, and all at half length."""
        helping = (gains != 0).sum(axis=1)
        cut = np.sort(values, axis=1)[self.rows, np.maximum(helping - 1, 0) // 2]
        moves = np.stack([gains, gains * (values <= cut[:, None]), gains / 2], axis=1)
        return np.clip(self.point[:, None] + moves, 0.0, 1.0)

    def _move(self, near: Floats, values: Floats, aspiring: Bools) -> None:
        """Go to the best neighbour that is allowed, and remember it."""
        allowed = np.where(aspiring | ~self._is_tabu(near), values, np.inf)
        choice = allowed.argmin(axis=1)
        self.point, self.value = near[self.rows, choice], values[self.rows, choice]
        self.iteration += 1
        self.visited[:, self.iteration % self.settings.memory] = self.point

    def _is_tabu(self, near: Floats) -> Bools:
        """Whether each point is within the radius of a visited one, measured in steps."""
        offsets = (near - self.point[:, None]) / self.steps[:, None]
        visited = (self.visited - self.point[:, None]) / self.steps[:, None]
        # |a − b|² = |a|² + |b|² − 2a·b needs no array of all the differences.
        gaps = (visited**2).sum(axis=2)[..., None] - 2 * visited @ offsets.swapaxes(1, 2)
        nearest = gaps.min(axis=1) + np.einsum("pcd,pcd->pc", offsets, offsets)
        return nearest < self.settings.radius**2

    def _adapt(self, lengths: Floats, values: Floats, wide: Bools) -> None:
        """An axis that broke new ground takes longer steps, and one that did not takes shorter.

        Merely undoing a move uphill is no new ground, or the steps would never settle.
        """
        gained = values < self.lowest_since_restart[:, None]
        shorter = np.where(wide & ~gained, self.steps, self.steps * _STEP_DECAY)
        self.steps = np.clip(shorter + lengths * gained, _FINEST_STEP, 0.5)

    def _diversify(self, normal: Floats, uniform: Floats) -> None:
        """Restart stalled searches: some coordinates uniform, the rest normal about the best."""
        progress = self.value * (1 + _PROGRESS * np.sign(self.value)) < self.lowest_since_restart
        self.lowest_since_restart = np.minimum(self.value, self.lowest_since_restart)
        self.stalled = np.where(progress, 0, self.stalled + 1)
        stuck = self.stalled >= self.settings.patience
        if not stuck.any():
            return
        size = len(self.axes)
        around = np.clip(self.best + self.settings.step / 4 * normal, 0.0, 1.0)
        share = uniform[:, size : size + 1]
        fresh = np.where(uniform[:, :size] < share, uniform[:, :size] / share, around)
        self.point[stuck], self.visited[stuck] = fresh[stuck], fresh[stuck, None]
        self.value[stuck] = self.lowest_since_restart[stuck] = np.inf
        self.steps[stuck], self.stalled[stuck] = self.settings.step, 0

    def _evaluate(self, points: Floats) -> Floats:
        """Values of as many points as the budget allows, and infinity for the rest."""
        values = np.full(points.shape[:2], np.inf)
        if left := self.budget - self.record.evaluations:
            values[:, :left] = self.record.evaluate(self.problems.from_unit(points[:, :left]))
        return values


def _draws(problems: Problems, count: int) -> Iterator[tuple[Floats, Floats]]:
    """Normal and uniform numbers for each iteration, drawn many iterations at a time."""
    generators, block = problems.generators(), max(_DRAWS_A_BLOCK // count, 1)
    while True:
        normal = [each.standard_normal((block, count)) for each in generators]
        uniform = [each.random((block, 2 * problems.dimensions + 1)) for each in generators]
        yield from zip(np.stack(normal, axis=1), np.stack(uniform, axis=1), strict=True)
