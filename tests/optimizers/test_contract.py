import numpy as np
import pytest

from priorcast import InputError
from priorcast.optimizers import Optuna, Problems, Record, Tabu

OPTIMIZERS = [Tabu(), *map(Optuna, ["tpe", "cmaes", "random", "qmc"])]
CENTRES = np.array([[0.3, -2.0, 7.0], [-0.5, 4.0, 7.0], [0.9, 0.0, 7.0]])


def bowls(rows, seen=None, seed=0):
    def function(points):
        if seen is not None:
            seen.append(points.copy())
        return ((points - CENTRES[rows, None]) ** 2).sum(axis=2)

    lower = np.tile([-1.0, -5.0, 7.0], (len(rows), 1))
    return Problems(function, lower, [1, 5, 7], names=[f"bowl {row}" for row in rows], seed=seed)


@pytest.mark.parametrize("optimizer", OPTIMIZERS, ids=repr)
class TestEveryOptimizer:
    @pytest.mark.parametrize("budget", [1, 2, 19])
    def test_it_reports_what_it_evaluated_within_box_and_budget(self, optimizer, budget):
        seen = []
        problems = bowls([0, 1], seen)
        optimum = optimizer.minimize(problems, budget)
        points = np.concatenate(seen, axis=1)
        values = problems.function(points)

        assert points.shape[1] == optimum.evaluations == budget
        assert (points >= problems.lower[:, None]).all()
        assert (points <= problems.upper[:, None]).all()
        np.testing.assert_array_equal(optimum.point, points[[0, 1], values.argmin(axis=1)])
        np.testing.assert_array_equal(optimum.value, values.min(axis=1))
        best_so_far = np.minimum.accumulate(values, axis=1)
        np.testing.assert_array_equal(optimum.trace, best_so_far[:, optimum.steps - 1])

    def test_a_problem_depends_on_its_seed_and_not_on_its_batch(self, optimizer):
        together = optimizer.minimize(bowls([0, 2, 1]), 25)
        alone = optimizer.minimize(bowls([1]), 25)
        reseeded = optimizer.minimize(bowls([1], seed=1), 25)
        np.testing.assert_array_equal(alone.point[0], together.point[2])
        assert (alone.point != reseeded.point).any()

    def test_nan_is_never_the_best(self, optimizer):
        problems = Problems(lambda x: np.where(x[..., 0] < 0.6, np.nan, x[..., 0]), [0, 0], [1, 1])
        assert 0.6 <= optimizer.minimize(problems, 30).value[0] <= 1

    def test_a_budget_of_nothing_is_refused(self, optimizer):
        with pytest.raises(InputError, match="budget"):
            optimizer.minimize(bowls([0]), 0)


@pytest.mark.parametrize(
    ("lower", "upper"), [([1], [0]), ([0], [np.inf]), ([0, 0], [1, 1, 1]), ([], []), ("a", 1)]
)
def test_a_bad_box_is_refused(lower, upper):
    with pytest.raises(InputError):
        Problems(np.sum, lower, upper)


def test_a_function_that_is_not_batched_is_refused():
    with pytest.raises(InputError, match="problems × candidates"):
        Record(Problems(np.sum, [0], [1])).evaluate(np.zeros((1, 4, 1)))
