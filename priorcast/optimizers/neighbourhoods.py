"""The three shapes of neighbourhood that Tabú moves through, in the unit cube.

Each offers two points a dimension, and three more once it has seen their values. So problems can
be in different neighbourhoods and still share every call of the function.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from priorcast.arrays import Floats, Ints, ratio

FOLLOW_UPS = 3
SETTLED_STEP = 3e-3
_FINEST_STEP = 1e-10
_MARGIN = 0.02
_BOTH_WAYS = np.array([[1.0], [-1.0]])


class Neighbourhood(ABC):
    """It holds the state of all problems. An iteration works on those at `rows`."""

    rows: Ints

    def __init__(self, problems: int, size: int, step: float) -> None:
        self.size, self.step = size, step
        self.centre = np.zeros((problems, size))
        self.frame = np.zeros((problems, size, size))
        """Each row is a direction, as long as a step along it."""

    def restart(self, rows: Ints, points: Floats, scales: Floats) -> None:
        """Forget all, and take steps of these shares of the first one."""
        self.centre[rows] = points
        self.frame[rows] = self.step * scales[..., None] * np.eye(self.size)

    def strides(self) -> Floats:
        """The length of a step, as seen along each axis."""
        frame = self.frame[self.rows]
        return np.sqrt(np.einsum("pij,pij->pj", frame, frame)) + _FINEST_STEP

    @abstractmethod
    def around(self, point: Floats, normal: Floats, uniform: Floats) -> Floats:
        """The first neighbours, from the current point and a random number of each kind an axis."""

    @abstractmethod
    def follow_ups(self, values: Floats, current: Floats) -> Floats:
        """The others, from the values of the first and of the current point."""

    @abstractmethod
    def learn(self, allowed: Floats, choice: Ints, lowest: Floats) -> None:
        """Adapt to all the values, with infinity where tabu. `lowest` is the run's until now."""


class Axes(Neighbourhood):
    """A random step each way along each axis, then the helpful ones together.

    It suits coordinates that act apart, kinks and choices.
    """

    def __init__(self, problems: int, size: int, step: float, choices: Ints) -> None:
        self.size, self.step, self.choices = size, step, choices
        self.steps = np.zeros((problems, size))

    def restart(self, rows: Ints, points: Floats, scales: Floats) -> None:
        self.steps[rows] = self.step * scales

    def strides(self) -> Floats:
        return self.steps[self.rows]

    def around(self, point: Floats, normal: Floats, uniform: Floats) -> Floats:
        """One point each way along each axis, at a normal multiple of that axis's step."""
        # Some steps are long, to hop over local minima: most, once an axis has settled.
        steps, axes = self.strides(), np.arange(self.size)
        self._wide = uniform < np.where(steps < SETTLED_STEP, 0.8, 0.2)
        self._wide &= uniform < uniform.max(axis=1, keepdims=True)
        moves = np.where(self._wide, self.step, steps) * normal
        ends = np.clip(point[:, None] + moves[:, None] * _BOTH_WAYS, 0.0, 1.0)
        if (counts := self.choices).any():  # options have no order, so any two others are tried
            skips = np.floor(uniform[:, None] * (counts - 1)) + np.arange(2)[:, None]
            hops = ratio(skips % np.maximum(counts - 1, 1) + 1, counts)
            ends = np.where(counts > 0, (point[:, None].clip(1e-9, 1 - 1e-9) + hops) % 1, ends)
        self._point, self._ends = point, ends
        self._scouted = axes == np.abs(normal).argmax(axis=1)[:, None]
        self._places = (uniform.sum(axis=1, keepdims=True) + np.array([0, 0.5])) % 1
        near = np.repeat(point[:, None], 2 * self.size, axis=1)
        near[:, axes, axes], near[:, self.size + axes, axes] = ends.swapaxes(0, 1)
        return near

    def follow_ups(self, values: Floats, current: Floats) -> Floats:
        """All the steps that helped, the better half, and all at half length.

        With no two to join, one goes to each axis's parabola's low point, and two scout an axis.
        """
        up, down = values[:, : self.size], values[:, self.size :]
        self._values = best = np.minimum(up, down)
        self._taken = np.where(up <= down, self._ends[:, 0], self._ends[:, 1]) - self._point
        gains = self._taken * (best < current[:, None])
        helped = (gains != 0).sum(axis=1)
        middle = np.maximum(helped - 1, 0) // 2
        cut = np.sort(best, axis=1)[np.arange(len(best)), middle, None]
        moves = np.array([gains, gains * (best <= cut), gains / 2]).swapaxes(0, 1)
        near = self._point[:, None] + moves
        self._scouted &= (helped < 2)[:, None]
        if len(few := np.flatnonzero(helped < 2)):
            point, scouted = self._point[few], self._scouted[few, None]
            up, down, here = _finite(values[few], current[few])
            bend = up + down - 2 * here
            usable = (bend > 0) & (self.choices == 0) & ~self._wide[few]
            share = ratio(down - up, 2 * bend).clip(-2, 2) * usable
            near[few, 0] = point + share * (self._ends[few, 0] - point)
            near[few, 1:] = np.where(scouted, self._places[few, :, None], point[:, None])
        return near.clip(0.0, 1.0)

    def learn(self, allowed: Floats, choice: Ints, lowest: Floats) -> None:
        """An axis that broke new ground takes longer steps, and one that did not takes shorter.

        Merely undoing a move uphill is no new ground, or the steps would never settle.
        """
        gained, steps = self._values < lowest[:, None], self.strides()
        shorter = np.where(self._wide & ~gained, steps, 0.7 * steps)
        hopped = self._wide & (steps < SETTLED_STEP)  # into a basin that needs short steps
        longer = np.abs(self._taken) * gained * np.where(hopped, 0.02, 1.0)
        longer += 0.01 * (self._scouted & (choice > 2 * self.size)[:, None])
        self.steps[self.rows] = np.clip(shorter + longer, _FINEST_STEP, 0.5)


class Valley(Neighbourhood):
    """A probe each way along each direction, then three steps toward the low point of a quadratic.

    The probes give its slope and curvature. The directions turn with the valley by the BFGS
    update, in product form, so that nothing is inverted. It suits smooth functions.
    """

    def __init__(self, problems: int, size: int, step: float) -> None:
        super().__init__(problems, size, step)
        # The last slope and move, both in the frame's coordinates.
        self.slope, self.move = np.zeros((2, problems, size))
        self.trust = np.ones((problems, 1))

    def restart(self, rows: Ints, points: Floats, scales: Floats) -> None:
        super().restart(rows, points, scales)
        self.move[rows], self.trust[rows] = 0.0, 1.0

    def go_to(self, rows: Ints, points: Floats) -> None:
        """Go on from other points, with the directions kept."""
        self.centre[rows], self.move[rows] = points, 0.0

    def around(self, point: Floats, normal: Floats, uniform: Floats) -> Floats:
        frame = self.frame[self.rows]
        self._near = self.centre[self.rows, None] + np.concatenate([frame, -frame], axis=1)
        return _mirrored(self._near)

    def follow_ups(self, values: Floats, current: Floats) -> Floats:
        """Newton steps of three lengths, in a frame that is first rescaled and turned.

        Along each direction, slope = (up − down) / 2 and curvature = up + down − 2·here.
        """
        rows, frame = self.rows, self.frame[self.rows]
        up, down, here = _finite(values, current)
        slope = (up - down) / 2
        # Where the function is straight, the step is kept to half the box.
        least = 2 * np.abs(slope) * np.abs(frame).max(axis=2) + 1e-14 * np.abs(here) + 1e-100
        scale = np.maximum(np.abs(up + down - 2 * here), least) ** -0.5
        scale = np.minimum(scale, 1e3 * scale.min(axis=1, keepdims=True))
        # The frame is scaled to a curvature of 1: only half way, once it has learnt from a move.
        usual = np.exp(np.log(scale).mean(axis=1, keepdims=True))
        scale = np.where(self.move[rows].any(axis=1, keepdims=True), np.sqrt(scale * usual), scale)
        frame *= scale[..., None]
        change, move = (slope - self.slope[rows]) * scale, self.move[rows] / scale
        bend, length = _dot(move, change), _dot(move, move)
        turn = ratio(move * np.sqrt(ratio(np.abs(bend), length)) - change, bend)
        turn *= bend > 1e-4 * np.sqrt(length) * np.sqrt(_dot(change, change))
        frame += turn[..., None] * (move[:, None] @ frame)
        slope = slope * scale + turn * _dot(move, slope * scale)

        newton = -slope[:, None] @ frame
        self._shares = self.trust[rows] * [0.4, 1, 2] / np.abs(newton).max(axis=2).clip(1)
        self._model = frame, slope, 1 / usual
        further = self.centre[rows, None] + self._shares[..., None] * newton
        self._near = np.concatenate([self._near, further], axis=1)
        return _mirrored(further)

    def learn(self, allowed: Floats, choice: Ints, lowest: Floats) -> None:
        """The probes stay near the length of the moves, so that they see past small bumps."""
        (frame, slope, last_probe), rows, each = self._model, self.rows, np.arange(len(choice))
        follow_up = choice - 2 * self.size
        share = self._shares[each, follow_up.clip(0), None]
        move = -share * slope * (follow_up >= 0)[:, None]
        worked = ((follow_up >= 0) & (allowed[each, choice] < lowest))[:, None]
        probe = np.maximum(0.3 * np.sqrt(_dot(move, move)), 0.05 * last_probe)
        lengths = np.linalg.norm(frame, axis=2)
        probe = np.where(worked, probe, 0.3 * last_probe) * lengths
        probe = probe.clip(_FINEST_STEP, self.step) / lengths
        self.centre[rows], self.frame[rows] = self._near[each, choice], frame * probe[..., None]
        self.slope[rows], self.move[rows] = slope * probe, move / probe
        self.trust[rows] = np.sqrt(np.where(worked, share, self._shares[:, :1])).clip(0.01, 10)


class Cloud(Neighbourhood):
    """Normal draws, whose centre, shape and size follow the better half of those allowed.

    The rates are those of the matrix adaptation evolution strategy, with the worse half pushing
    away. It suits rough functions.
    """

    def __init__(self, size: int, step: float, generators: Sequence[np.random.Generator]) -> None:
        super().__init__(len(generators), size, step)
        self.generators, self.path = generators, np.zeros(self.centre.shape)
        count = 2 * size + FOLLOW_UPS
        ranks = np.log((count + 1) / 2 / np.arange(1, count + 1))
        self.weights = ranks / np.where(ranks > 0, ranks[ranks > 0].sum(), -ranks[ranks < 0].sum())
        self.mass = mass = 1 / (self.weights.clip(0) ** 2).sum()
        self.path_rate = (mass + 2) / (size + mass + 5)
        self.line_rate = 2 / ((size + 1.3) ** 2 + mass)
        self.shape_rate = 3 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass)

    def restart(self, rows: Ints, points: Floats, scales: Floats) -> None:
        super().restart(rows, points, scales)
        self.path[rows] = 0.0

    def around(self, point: Floats, normal: Floats, uniform: Floats) -> Floats:
        shape = len(self.weights), self.size
        self._draws = np.array([self.generators[row].standard_normal(shape) for row in self.rows])
        self._near = _mirrored(self.centre[self.rows, None] + self._draws @ self.frame[self.rows])
        return self._near[:, :-FOLLOW_UPS]

    def follow_ups(self, values: Floats, current: Floats) -> Floats:
        return self._near[:, -FOLLOW_UPS:]

    def learn(self, allowed: Floats, choice: Ints, lowest: Floats) -> None:
        """Move the centre by the weighted draws z, and stretch the frame by Σ w·zz′ and the path.

        The path is a fading sum of the centre's moves.
        """
        rows, size, draws, rate = self.rows, self.size, self._draws, self.path_rate
        frame, weights = self.frame[rows], self.weights[allowed.argsort(axis=1).argsort(axis=1)]
        shift = weights.clip(0)[:, None] @ draws
        self.centre[rows] += (shift @ frame)[:, 0]
        path = (1 - rate) * self.path[rows] + np.sqrt(self.mass * rate * (2 - rate)) * shift[:, 0]
        weights = np.where(weights < 0, weights * size / (draws**2).sum(axis=2), weights)
        stretch = self.shape_rate * (draws * weights[..., None]).swapaxes(1, 2) @ draws
        stretch += self.line_rate * (path[..., None] * path[:, None] - np.eye(size))
        frame += stretch @ frame / 2
        # A path longer than a random one means that the steps are too short.
        excess = np.sqrt(_dot(path, path) / size) / (1 - 1 / (4 * size) + 1 / (21 * size**2)) - 1
        frame *= np.exp(excess * rate / (1 + rate))[..., None]
        widest = np.sqrt((frame**2).sum(axis=1).max(axis=1))[:, None, None]
        self.frame[rows], self.path[rows] = frame / np.maximum(widest / 0.3, 1), path


def _mirrored(points: Floats) -> Floats:
    """Reflected into the cube, which leaves no flat outside. A thin margin lands on its faces."""
    shares = (points + _MARGIN) / (2 + 4 * _MARGIN)
    return np.clip(np.abs(shares - np.rint(shares)) * (2 + 4 * _MARGIN) - _MARGIN, 0.0, 1.0)


def _finite(values: Floats, current: Floats) -> tuple[Floats, Floats, Floats]:
    """The values one way, the other way and here, such that differences can be taken.

    An undefined neighbour counts as the worst, and a fresh start as the best.
    """
    worst = np.where(values < np.inf, values, -np.inf).max(axis=1, keepdims=True)
    here = np.where(current < np.inf, current, values.min(axis=1))
    sides, size = np.minimum(values, worst).clip(-1e50, 1e50), values.shape[1] // 2
    return sides[:, :size], sides[:, size:], here[:, None].clip(-1e50, 1e50)


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=1, keepdims=True)
