"""What every optimiser must do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from priorcast.arrays import Floats
from priorcast.optimizers.contract import Optimizer, Optimum, Problems
from priorcast.plugins.conformance.support import require, require_equal, require_same_on_a_worker

_BUDGET = 41  # a prime, so that no batch size divides it
_LOWER = np.array([[-1.0, 10.0, 3.0], [100.0, -0.002, 3.0]])
_UPPER = np.array([[2.0, 50.0, 3.0], [900.0, -0.001, 3.0]])


class _Bowls:
    """A bowl in each box, which remembers every point that it was asked about."""

    def __init__(self, rows: Sequence[int] = (0, 1), undefined_above: float = np.inf) -> None:
        self.lower, self.upper = _LOWER[list(rows)], _UPPER[list(rows)]
        self.undefined_above = undefined_above
        self.asked: list[Floats] = []
        self.problems = Problems(self, self.lower, self.upper, names=[f"bowl {r}" for r in rows])

    def height(self, points: Floats) -> Floats:
        width = np.maximum(self.upper - self.lower, 1e-9)[:, None]
        unit = ((points - self.lower[:, None]) / width)[..., :2]
        heights = ((unit - 0.05) ** 2).sum(axis=-1)
        return np.where(heights > self.undefined_above, np.nan, heights)

    def __call__(self, points: Floats) -> Floats:
        require(
            np.ndim(points) == 3 and np.shape(points)[::2] == self.lower.shape,
            f"Points have shape {np.shape(points)}; give problems × candidates × dimensions.",
        )
        self.asked.append(np.array(points))
        return self.height(points)

    def solve(self, optimizer: Optimizer, budget: int = _BUDGET) -> tuple[Optimum, Floats]:
        """The answer, and all the points that were tried."""
        optimum = optimizer.minimize(self.problems, budget)
        require(isinstance(optimum, Optimum), "minimize() must return Record(...).optimum().")
        require(bool(self.asked), "No point was evaluated; call record.evaluate(points).")
        return optimum, np.concatenate(self.asked, axis=1)


def _bounds(optimizer: Optimizer) -> None:
    bowls = _Bowls()
    _, tried = bowls.solve(optimizer)
    require(
        (tried >= bowls.lower[:, None]) & (tried <= bowls.upper[:, None]),
        "A point outside the box was tried; clip to the unit cube and use problems.from_unit().",
    )


def _budget(optimizer: Optimizer) -> None:
    for budget in (1, _BUDGET):
        optimum, tried = _Bowls().solve(optimizer, budget)
        count = tried.shape[1]
        require(count <= budget, f"{count} points were tried on a budget of {budget}; stop sooner.")
        require(
            optimum.evaluations == count,
            f"{optimum.evaluations} evaluations were reported and {count} made; make all of "
            "them through one Record.",
        )


def _best_point(optimizer: Optimizer) -> None:
    bowls = _Bowls(undefined_above=0.8)
    optimum, tried = bowls.solve(optimizer)
    remedy = "The result is not the best point that was tried; keep it with a Record."
    require_equal(optimum.value, np.fmin(bowls.height(tried), np.inf).min(axis=1), remedy)
    require_equal(optimum.value, bowls.height(optimum.point[:, None])[:, 0], remedy)
    require_equal(optimum.trace, np.minimum.accumulate(optimum.trace, axis=1), remedy)
    require_equal(optimum.trace[:, -1], optimum.value, remedy)


def _improves(optimizer: Optimizer) -> None:
    bowls = _Bowls()
    optimum, _ = bowls.solve(optimizer)
    require(
        optimum.value < bowls.height(bowls.problems.start[:, None])[:, 0],
        "It found nothing lower than the start on a plain bowl; check that it minimises.",
    )


def _solution(optimizer: Optimizer) -> Floats:
    return _Bowls().solve(optimizer)[0].point


def _repeatable(optimizer: Optimizer) -> None:
    first, second = _solution(optimizer), _solution(optimizer)
    require_equal(first, second, "Two runs differ; draw only from problems.generators().")


def _independent(optimizer: Optimizer) -> None:
    require_equal(
        _Bowls().solve(optimizer)[0].point[1:],
        _Bowls([1]).solve(optimizer)[0].point,
        "A problem's result depends on the others; use its own one of problems.generators().",
    )


CHECKS: dict[str, Callable[[Optimizer], None]] = {
    "bounds": _bounds,
    "budget": _budget,
    "best point and trace": _best_point,
    "improves": _improves,
    "repeatable": _repeatable,
    "independent problems": _independent,
    "travels to workers": partial(require_same_on_a_worker, _solution),
}
