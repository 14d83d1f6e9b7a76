"""A continuous tabu search, batched over candidates and problems."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio, slices
from priorcast.checks import whole_number
from priorcast.errors import InputError
from priorcast.optimizers.contract import Optimum, Problems, Record
from priorcast.optimizers.neighbourhoods import FOLLOW_UPS, SETTLED_STEP, Axes, Cloud, Valley

_VALLEY, _AXES, _CLOUD = range(3)
# For each of those neighbourhoods:
_SHARES = np.array([1, 1, 3])
"""Its share of the effort."""
_PATIENCE = np.array([0.4, 2, 2])
"""How many stalls end a run, as a multiple of the setting."""
_STALLS_OF_PROGRESS = np.array([-1, 0.3, -np.inf])
"""What an iteration with progress adds to them. The axes could crawl along a valley for ever."""

_STALLS_OF_SETTLING = 24
_PROGRESS = 0.1  # of the way to the best so far
_WINNERS_BONUS = 3
_OPENING = 2  # iterations in the valley, before the axes get one
_AXES_STAY = 0.2  # if that one gains this share of what the opening did
_WIDE_CLOUD = 2  # times the first step
_START_DRAWS = 4
_DRAWS_A_BLOCK = 1_024


@dataclass(frozen=True, kw_only=True)
class Tabu:
    """Tabu search in continuous space, after Chelouah and Siarry.

    Each iteration evaluates a neighbourhood of the current point, and moves to its best member
    even if that is worse. A member is tabu if it lies near a point visited lately, unless it
    beats the run's best (aspiration). A stalled run starts again, outside the basins that were
    searched lately, with one of three neighbourhoods: steps along the axes, a quadratic model of
    the valley, or a cloud that learns its shape.

    Parameters
    ----------
    step
        The first step's length as a share of the box. Each direction then adapts its own.
    memory
        How many visited points are remembered, and how many basins.
    radius
        A point within this many steps of a remembered one is tabu.
    patience
        After about this many iterations without progress, the search starts again elsewhere.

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
        while walk.record.evaluations < budget:
            walk.iterate()
        return walk.record.optimum()


class _Walk:
    """The state of every problem's search, in the unit cube."""

    def __init__(self, settings: Tabu, problems: Problems, budget: int) -> None:
        self.settings, self.problems, self.budget = settings, problems, budget
        self.record = Record(problems)
        self.generators = problems.generators()
        count, size, step = len(problems), problems.dimensions, float(settings.step)
        self.rows, self.draws = np.arange(count), _draws(self.generators, size)
        self.valley = Valley(count, size, step / 2)
        self.neighbourhoods = (
            self.valley,
            Axes(count, size, step, problems.choices),
            Cloud(size, step, self.generators),
        )
        # A line has no valleys, and choices have no slopes.
        self.axes_only = size == 1 or bool(problems.choices.any())

        self.point = ratio(problems.start - problems.lower, problems.upper - problems.lower, 0.5)
        self.value = self.record.evaluate(problems.start[:, None])[:, 0]
        self.best, self.best_kind = self.point.copy(), np.zeros(count, dtype=int)
        self.visited = np.empty((count, settings.memory, size))
        self.basins = np.full(self.visited.shape, np.inf)
        self.effort, self.iteration = np.zeros((count, len(_SHARES))), 0
        # Of each problem's current run. `mark` is the value at which it last made progress.
        # A staircase has no slope to follow, and a cloud sees past its steps.
        first = _AXES if self.axes_only else _CLOUD if problems.stepped else _VALLEY
        self.kind, self.opens = np.full(count, first), first == _VALLEY
        self.stalls, self.lowest, self.mark = np.empty((3, count))
        self.opening_value = self.value.copy()
        scales = np.array([each.uniform(0.75, 1.25) for each in self.generators])
        self._start(self.rows, scales * (_WIDE_CLOUD if first == _CLOUD else 1))

    def iterate(self) -> None:
        """Evaluate each problem's neighbours, move, adapt, and restart the runs that are stuck."""
        (normal, uniform), first = next(self.draws), 2 * self.problems.dimensions
        for kind, each in enumerate(self.neighbourhoods):
            each.rows = (self.kind == kind).nonzero()[0]
        active = [(each, each.rows) for each in self.neighbourhoods if len(each.rows)]
        near = np.empty((len(self.rows), first + FOLLOW_UPS, self.problems.dimensions))
        strides, record = np.empty(self.point.shape), self.record.value
        for each, rows in active:
            near[rows, :first] = each.around(self.point[rows], normal[rows], uniform[rows])
            strides[rows] = each.strides()
        # A cloud's follow-ups wait for no values, so clouds alone need only one call.
        known = 0 if (self.kind == _CLOUD).all() else first
        values = self._evaluate(near[:, :known])
        for each, rows in active:
            near[rows, first:] = each.follow_ups(values[rows], self.value[rows])
        values = np.concatenate([values, self._evaluate(near[:, known:])], axis=1)

        allowed, choice = self._move(near, values, strides)
        for each, rows in active:
            each.learn(allowed[rows], choice[rows], self.lowest[rows])
        self.lowest = np.minimum(self.value, self.lowest)
        better = self.value < record
        self.best[better], self.best_kind[better] = self.point[better], self.kind[better]
        if self.iteration > _OPENING + 1 or not self.opens:
            self._diversify(self._is_stuck(values, followed_up=choice >= first))
        elif self.iteration >= _OPENING:
            self._try_axes(record)

    def _move(self, near: Floats, values: Floats, strides: Floats) -> tuple[Floats, Ints]:
        """Go to the best neighbour that is not tabu or beats the run's best, and remember it."""
        aspiring, allowed = values < self.lowest[:, None], values.copy()
        # Where one aspires it is the best, and only a cloud asks about the rest.
        if len(rows := np.flatnonzero(~aspiring.any(axis=1) | (self.kind == _CLOUD))):
            tabu = self._is_tabu(rows, near[rows], strides[rows]) & ~aspiring[rows]
            allowed[rows] = np.where(tabu, np.inf, values[rows])
        choice = allowed.argmin(axis=1)
        self.point, self.value = near[self.rows, choice], values[self.rows, choice]
        self.iteration += 1
        self.visited[:, self.iteration % self.settings.memory] = self.point
        return allowed, choice

    def _is_tabu(self, rows: Ints, near: Floats, strides: Floats) -> Bools:
        """Whether each point is within the radius of a visited one, measured in steps."""
        offsets = (near - self.point[rows, None]) / strides[:, None]
        visited = (self.visited[rows] - self.point[rows, None]) / strides[:, None]
        # |a − b|² = |a|² + |b|² − 2a·b needs no array of all the differences.
        gaps = (visited**2).sum(axis=2)[..., None] - 2 * visited @ offsets.swapaxes(1, 2)
        nearest = gaps.min(axis=1) + np.einsum("pcd,pcd->pc", offsets, offsets)
        return nearest < self.settings.radius**2

    def _try_axes(self, before: Floats) -> None:
        """After a smooth function's opening, they find little. Kinks leave them plenty."""
        self.point, self.value = self.best.copy(), self.record.value.copy()
        if self.iteration == _OPENING:
            self.kind[:] = _AXES
            self._start(self.rows, np.ones(len(self.rows)))
            return
        with np.errstate(invalid="ignore"):
            smooth = before - self.value <= _AXES_STAY * (self.opening_value - before)
        self.kind[smooth] = _VALLEY
        self.valley.go_to(np.flatnonzero(smooth), self.point[smooth])

    def _is_stuck(self, values: Floats, followed_up: Bools) -> Bools:
        """A run that is far above the best so far must gain more to go on."""
        typical = np.sort(values, axis=1)[:, values.shape[1] // 2]
        level = np.where(self.kind == _CLOUD, typical, self.lowest)  # its best is partly luck
        with np.errstate(invalid="ignore"):  # where all is undefined, there is no progress
            least = _PROGRESS * (self.lowest - self.record.value) + 1e-12 * np.abs(self.lowest)
            progress = level < self.mark - least
            settled = (typical - self.lowest <= least) & (self.kind != _AXES)
        self.mark = np.where(progress, level, self.mark)
        progress &= followed_up | (self.kind != _VALLEY)  # or its model has failed
        added = np.where(progress, -np.inf if self.axes_only else _STALLS_OF_PROGRESS[self.kind], 1)
        self.stalls = np.maximum(self.stalls + added, 0) + _STALLS_OF_SETTLING * settled
        self.effort[self.rows, self.kind] += 1
        return self.stalls >= self.settings.patience * _PATIENCE[self.kind]

    def _diversify(self, stuck: Bools) -> None:
        """Restart with the neighbourhood that is furthest behind its share of the effort.

        A valley starts outside the tabu regions, and the axes hop from the best point. A cloud
        starts between the two, and is smaller the nearer it is to the best.
        """
        if not len(rows := np.flatnonzero(stuck)):
            return
        self.basins[rows] = np.concatenate([self.point[rows, None], self.basins[rows, :-1]], axis=1)
        self.point[rows], self.value[rows] = self._unsearched(rows), np.inf
        if self.axes_only:
            self._start(rows, np.ones(len(rows)))
            return
        found_best = np.arange(len(_SHARES)) == self.best_kind[rows, None]
        shares = _SHARES * (1 + _WINNERS_BONUS * found_best)
        self.kind[rows] = kinds = (self.effort[rows] / shares).argmin(axis=1)
        drawn = np.array([0.01 ** self.generators[row].random() ** 2 for row in rows])
        reach = np.choose(kinds, [1.0, 0.0, drawn])
        self.point[rows] = self.best[rows] + reach[:, None] * (self.point[rows] - self.best[rows])
        self.value[rows] = np.where(kinds == _AXES, self.record.value[rows], np.inf)
        self._start(rows, np.maximum(reach, SETTLED_STEP))

    def _unsearched(self, rows: Ints) -> Floats:
        """The first of a few random points that is in no tabu region, or else the furthest out."""
        shape = _START_DRAWS, self.problems.dimensions
        drawn = np.array([self.generators[row].uniform(0.1, 0.9, shape) for row in rows])
        gaps = ((drawn[:, :, None] - self.basins[rows, None]) ** 2).mean(axis=3).min(axis=2)
        return drawn[np.arange(len(rows)), gaps.clip(max=self.settings.step**2).argmax(axis=1)]

    def _start(self, rows: Ints, scales: Floats) -> None:
        """Begin a run from the current point, with these shares of the first step."""
        self.stalls[rows], self.visited[rows] = 0.0, self.point[rows, None]
        self.lowest[rows] = self.mark[rows] = self.value[rows]
        for kind, each in enumerate(self.neighbourhoods):
            if (own := self.kind[rows] == kind).any():
                each.restart(rows[own], self.point[rows[own]], scales[own, None])

    def _evaluate(self, points: Floats) -> Floats:
        """Values of as many points as the budget allows, and infinity for the rest."""
        values = np.full(points.shape[:2], np.inf)
        if left := min(self.budget - self.record.evaluations, points.shape[1]):
            tried = self.problems.from_unit(points[:, :left])
            found = np.asarray(self.problems.function(tried))
            # In the same parts after one call or two, so that a trace is the same in any batch.
            for part in slices(left, 2 * self.problems.dimensions):
                values[:, :left][:, part] = self.record.add(tried[:, part], found[:, part])
        return values


def _draws(generators: list[np.random.Generator], size: int) -> Iterator[tuple[Floats, Floats]]:
    """Normal and uniform numbers for each iteration, drawn many iterations at a time."""
    shape = min(max(_DRAWS_A_BLOCK // size, 1), 50), size
    while True:
        normal = [each.standard_normal(shape) for each in generators]
        uniform = [each.random(shape) for each in generators]
        yield from zip(np.stack(normal, axis=1), np.stack(uniform, axis=1), strict=True)
