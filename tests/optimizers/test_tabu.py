import numpy as np
import pytest

from priorcast import InputError
from priorcast.optimizers import Problems, Tabu
from priorcast.optimizers.tabu import _Walk


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def rastrigin(x):
    return ((x - 1.3) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.3))).sum(axis=-1)


def ten_runs(function, dimensions, budget, optimizer=None):
    problems = Problems(function, np.full((10, dimensions), -5.0), 5.0)
    return (optimizer or Tabu()).minimize(problems, budget)


@pytest.mark.parametrize(
    ("function", "dimensions", "minimum"), [(rosenbrock, 5, 1.0), (rastrigin, 3, 1.3)]
)
def test_it_finds_the_known_minimum(function, dimensions, minimum):
    optimum = ten_runs(function, dimensions, 6_000)
    assert (np.abs(optimum.point - minimum).max(axis=1) < 1e-3).sum() >= 8


def test_diversification_leaves_a_local_minimum_that_holds_a_patient_search():
    def two_basins(x):
        return np.minimum((x**2).sum(axis=-1) + 1, ((x - 3) ** 2).sum(axis=-1))

    assert (ten_runs(two_basins, 4, 20_000).value < 0.5).sum() >= 8
    assert (ten_runs(two_basins, 4, 20_000, Tabu(patience=10**6)).value < 0.5).sum() <= 2


@pytest.fixture
def walk():
    """At 0.5, with steps of 0.2 and so a tabu radius of 0.02."""
    return _Walk(Tabu(), Problems(lambda x: x[..., 0] * 0, [0], [1]), 100)


def move(walk, values_at, aspiring=None):
    points = np.array([list(values_at)])[..., None]
    walk._move(points, np.array([list(values_at.values())]), points[..., 0] == aspiring)
    return walk.point[0, 0]


def test_it_moves_uphill_rather_than_near_a_visited_point(walk):
    assert move(walk, {0.515: 1.0, 0.525: 2.0, 0.9: 3.0}) == 0.525
    assert move(walk, {0.49: 0.0, 0.9: 3.0}) == 0.9


def test_a_tabu_move_that_beats_the_best_is_taken(walk):
    assert move(walk, {0.515: -1.0, 0.9: 3.0}, aspiring=0.515) == 0.515


def test_memory_forgets_the_oldest_point(walk):
    for point in np.linspace(0.7, 1.0, 9):
        move(walk, {point: 1.0})
    assert move(walk, {0.5: 0.0, 0.1: 1.0}) == 0.1
    assert move(walk, {0.5: 0.0, 0.2: 1.0}) == 0.5


@pytest.mark.parametrize("wrong", [{"step": 0}, {"radius": 2}, {"memory": 0}, {"patience": 0.5}])
def test_bad_settings_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Tabu(**wrong)
