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


TILT = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def test_it_learns_a_narrow_tilted_valley_in_a_hundred_evaluations_a_dimension():
    def valley(x):
        return (((x - 1.3) @ TILT) ** 2 * np.logspace(0, 6, 6)).sum(axis=-1)

    assert ten_runs(valley, 6, 600).value.max() < 1e-8


def test_it_descends_a_tilted_staircase_that_has_no_slopes():
    def stairs(x):
        return (np.rint(10 * (x - 1.3) @ TILT) ** 2 * np.logspace(0, 2, 6)).sum(axis=-1)

    assert (ten_runs(stairs, 6, 6_000).value == 0).sum() >= 8


@pytest.mark.parametrize("dimensions", [1, 2, 12])
def test_it_closes_in_on_kinks_and_lands_on_bounds(dimensions):
    lowest = np.resize([1.3, -2.0, 7.0], dimensions)
    found = ten_runs(lambda x: np.abs(x - lowest).sum(axis=-1), dimensions, 200 * dimensions).point
    assert np.median(np.abs(found - lowest.clip(max=5)).max(axis=1)) < 1e-3
    assert dimensions < 3 or (found[:, 2::3] == 5).mean() >= 0.9


def test_it_follows_a_valley_along_a_whole_number():
    """A window's length, and a scale that makes up for most of its lag."""

    def error(x):
        window = np.rint(x[..., 0])
        return 100 * np.abs(x[..., 1] / (1 + 0.025 * (window + 1)) - 1) + 0.37 * window

    problems = Problems(error, np.tile([1, 0.5], (100, 1)), [12, 2], start=[6, 1], stepped=True)
    assert (np.rint(Tabu().minimize(problems, 250).point[:, 0]) == 1).mean() > 0.7


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x: np.where(x[..., 0] < 1, np.nan, ((x - 2) ** 2).sum(axis=-1)), 0),
        (lambda x: 1e290 * ((x - 2) ** 2).sum(axis=-1) - 1e300, -1e300),
        (lambda x: 1e-290 * ((x - 2) ** 2).sum(axis=-1), 0),
        (lambda x: np.where(x[..., 0] > 2, -np.inf, -x[..., 0]), -np.inf),
        (lambda x: x[..., 0] * np.nan, np.inf),
        (lambda x: x[..., 0] * 0, 0),
    ],
)
def test_undefined_flat_and_extreme_values_never_lead_outside_the_box(function, least):
    def checked(x):
        assert (np.abs(x) <= 5).all()
        return function(x)

    assert ten_runs(checked, 3, 2_000).value == pytest.approx(least, rel=1e-6, abs=1e-6)


def test_a_problem_goes_its_own_way_through_restarts_whatever_its_batch():
    lower, names = -np.arange(2.0, 7)[:, None].repeat(3, axis=1), list("abcde")
    together = Tabu().minimize(Problems(rastrigin, lower, 5, names=names), 3_000)
    alone = Tabu().minimize(Problems(rastrigin, lower[3], 5, names=["d"]), 3_000)
    np.testing.assert_array_equal(together.trace[3], alone.trace[0])


def test_restarts_keep_out_of_the_basins_already_searched():
    walk = _Walk(Tabu(), Problems(lambda x: x[..., 0] * 0, np.zeros((500, 2)), 1), 100)
    walk.basins[:, 0] = 0.5  # whose region covers 39% of where a start may fall
    inside = np.linalg.norm(walk._unsearched(walk.rows) - 0.5, axis=1) < 0.2 * np.sqrt(2)
    assert inside.mean() < 0.05


@pytest.fixture
def walk():
    """At 0.5, with steps of 0.2 and so a tabu radius of 0.02."""
    return _Walk(Tabu(), Problems(lambda x: x[..., 0] * 0, [0], [1]), 100)


def move(walk, values_at):
    points = np.array([list(values_at)])[..., None]
    walk._move(points, np.array([list(values_at.values())]), np.array([[0.2]]))
    return walk.point[0, 0]


def test_it_moves_uphill_rather_than_near_a_visited_point(walk):
    assert move(walk, {0.515: 1.0, 0.525: 2.0, 0.9: 3.0}) == 0.525
    assert move(walk, {0.49: 0.0, 0.9: 3.0}) == 0.9


def test_a_tabu_move_that_beats_the_best_is_taken(walk):
    assert move(walk, {0.515: -1.0, 0.9: 3.0}) == 0.515


def test_memory_forgets_the_oldest_point(walk):
    for point in np.linspace(0.7, 1.0, 9):
        move(walk, {point: 1.0})
    assert move(walk, {0.5: 0.0, 0.1: 1.0}) == 0.1
    assert move(walk, {0.5: 0.0, 0.2: 1.0}) == 0.5


@pytest.mark.parametrize("wrong", [{"step": 0}, {"radius": 2}, {"memory": 0}, {"patience": 0.5}])
def test_bad_settings_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Tabu(**wrong)
