"""What an optimiser is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints
from priorcast.errors import InputError
from priorcast.plots.choices import Items, check_kind
from priorcast.plots.tuning import problem_convergence
from priorcast.randomness import DEFAULT_SEED, Seed, Seeds, generators, seeds_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Problems:
    """Independent problems: minimise `function` over a box for each.

    Parameters
    ----------
    function
        From points, problems × candidates × dimensions, to their values, problems × candidates.
    lower, upper
        The boxes' corners: problems × dimensions, or one row for all.
    start
        A point worth trying first, by default the middle.
    choices
        For each axis, how many options it stands for, each an equal part of its length; 0 for a
        number. An optimiser may pass this over.
    stepped
        Whether the function rounds some number, and so is a staircase along that axis.
    seed
        One number, or one for each problem.
    names
        They tell problems apart in an optimiser's storage.

    Examples
    --------
    >>> problems = Problems(lambda x: x.sum(axis=-1), lower=[0, 0], upper=[[1, 2], [3, 4]])
    >>> len(problems), problems.start.tolist()
    (2, [[0.5, 1.0], [1.5, 2.0]])
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        start: ArrayLike | None = None,
        seed: Seed = DEFAULT_SEED,
        names: Sequence[str] = (),
        choices: Sequence[int] = (),
        stepped: bool = False,
    ) -> None:
        self.function, self.stepped = function, stepped
        self.lower, self.upper, self.start = _box(lower, upper, start)
        self.dimensions: int = self.lower.shape[1]
        self.choices: Ints = np.array(choices if len(choices) else [0] * self.dimensions, int)
        if self.choices.shape != (self.dimensions,) or (self.choices < 0).any():
            raise InputError(f"choices is {choices!r}; give a count from 0 up for each axis.")
        self.names = tuple(names) or tuple(map(str, range(len(self))))
        self.seeds: Seeds = seed if isinstance(seed, np.ndarray) else seeds_for(self.names, seed)
        if not len(self.names) == len(self.seeds) == len(self):
            raise InputError(f"There are {len(self)} problems; give a name and a seed for each.")

    def __len__(self) -> int:
        return len(self.lower)

    def generators(self) -> list[np.random.Generator]:
        """A generator for each problem, so that its result does not depend on the others."""
        return generators(self.seeds, len(self))

    def from_unit(self, points: Floats) -> Floats:
        """Points of the unit cube, problems × candidates × dimensions, as points of the boxes."""
        scaled = points * (self.upper - self.lower)[:, None]
        scaled += self.lower[:, None]
        return np.minimum(scaled, self.upper[:, None], out=scaled)  # against rounding


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point of each problem, its value, and how the search went.

    Parameters
    ----------
    point
        Problems × dimensions.
    value
        One for each problem.
    trace, steps
        `trace[p, k]` is problem p's best value after `steps[k]` evaluations.

    Examples
    --------
    >>> from priorcast.optimizers import Tabu
    >>> optimum = Tabu().minimize(Problems(lambda x: abs(x[..., 0] - 2), [0], [9]), budget=200)
    >>> optimum.point.round(2).tolist(), optimum.evaluations
    ([[2.0]], 200)
    """

    point: Floats
    value: Floats
    trace: Floats
    steps: Ints

    @property
    def evaluations(self) -> int:
        """How many points were tried for each problem."""
        return int(self.steps[-1])

    def plot(self, kind: str = "convergence", *, items: Items = None) -> Figure:
        """The "convergence" of the search. `items` are problems, by their position from 0."""
        check_kind(kind, items, by_item=("convergence",))
        return problem_convergence(self.steps, self.trace, items)


@runtime_checkable
class Optimizer(Protocol):
    """What an optimiser must do. It is a frozen dataclass whose fields are its settings.

    Examples
    --------
    >>> class StayPut:
    ...     def minimize(self, problems, budget):
    ...         record = Record(problems)
    ...         record.evaluate(problems.start[:, None])
    ...         return record.optimum()
    >>> isinstance(StayPut(), Optimizer)
    True
    """

    def minimize(self, problems: Problems, budget: int) -> Optimum:
        """Evaluate at most `budget` points for each problem, all of them inside its box."""
        ...


class Record:
    """Evaluates points for an optimiser, and keeps the count, the best points and the trace.

    Parameters
    ----------
    problems
        What is being minimised.

    Examples
    --------
    >>> record = Record(Problems(lambda x: x[..., 0] ** 2, lower=[-5], upper=[5]))
    >>> record.evaluate(np.array([[[3.0], [-1.0]]]))
    array([[9., 1.]])
    >>> record.optimum().point
    array([[-1.]])
    """

    def __init__(self, problems: Problems) -> None:
        self.evaluations = 0
        self.point = problems.start.copy()
        self.value = np.full(len(problems), np.inf)
        self._function = problems.function
        self._rows = np.arange(len(problems))
        self._trace: list[Floats] = []
        self._steps: list[int] = []

    def evaluate(self, points: Floats) -> Floats:
        """The values of problems × candidates × dimensions, with infinity for NaN."""
        return self.add(points, self._function(points))

    def add(self, points: Floats, values: ArrayLike) -> Floats:
        """Take note of points whose values are already known."""
        found = np.fmin(np.asarray(values, dtype=float), np.inf)
        if found.shape != points.shape[:2]:
            raise InputError(
                f"The function gave shape {found.shape} for points of shape {points.shape}; "
                "return problems × candidates."
            )
        best = found.argmin(axis=1)
        lowest = found[self._rows, best]
        self.point = np.where((lowest < self.value)[:, None], points[self._rows, best], self.point)
        self.value = np.minimum(lowest, self.value)
        self.evaluations += found.shape[1]
        self._trace.append(self.value)
        self._steps.append(self.evaluations)
        return found

    def optimum(self) -> Optimum:
        """The best points so far, for `minimize` to return."""
        trace = np.stack(self._trace, axis=1)
        return Optimum(self.point, self.value, trace, np.array(self._steps))


def _box(lower: ArrayLike, upper: ArrayLike, start: ArrayLike | None) -> tuple[Floats, ...]:
    """The corners and the start, checked, each as problems × dimensions."""
    try:
        given = (lower, upper, 0.0 if start is None else start)
        low, high, first = np.broadcast_arrays(*(np.array(x, float, ndmin=2) for x in given))
    except (TypeError, ValueError):
        raise InputError("Give lower, upper and start as problems × dimensions.") from None
    if low.ndim != 2 or not low.size:
        raise InputError(f"The bounds have shape {low.shape}; give problems × dimensions.")
    if not (np.isfinite(low) & np.isfinite(high) & (low <= high)).all() or np.isnan(first).any():
        raise InputError("The box is empty or endless; give finite bounds with lower ≤ upper.")
    return low.copy(), high.copy(), (low + high) / 2 if start is None else first.clip(low, high)
