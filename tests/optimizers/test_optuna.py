import os
import pickle
import threading

import numpy as np
import optuna
import pytest

from priorcast import InputError, PluginError
from priorcast.optimizers import Optuna, Problems


class Bowl:
    """Keeps the points that it is asked for, and is interrupted at one call."""

    def __init__(self, centre=0.3, interrupt_at=None):
        self.centre, self.interrupt_at, self.points = centre, interrupt_at, []

    def __call__(self, points):
        if len(self.points) == self.interrupt_at:
            raise KeyboardInterrupt
        self.points += map(tuple, points[0])
        return ((points - self.centre) ** 2).sum(axis=2)

    @property
    def problems(self):
        return Problems(self, [-1, -1], [1, 1])


def stored_trials(path):
    url = f"sqlite:///{path}"
    return [
        optuna.load_study(study_name=n, storage=url).trials for n in optuna.get_all_study_names(url)
    ]


@pytest.mark.parametrize("sampler", ["tpe", "cmaes"])
def test_the_adaptive_samplers_close_in(sampler):
    assert Optuna(sampler).minimize(Bowl().problems, 100).value[0] < 2e-3


def test_a_sampler_object_is_used_and_left_unspent():
    optimizer = Optuna(optuna.samplers.RandomSampler(seed=5))
    first, second = Bowl(), Bowl()
    optimizer.minimize(first.problems, 4)
    optimizer.minimize(second.problems, 4)
    expected = np.random.RandomState(5).uniform(-1, 1, (2, 2))
    np.testing.assert_allclose(first.points[2:], expected)
    assert first.points == second.points


@pytest.mark.parametrize("sampler", ["qmc", "cmaes", optuna.samplers.RandomSampler(seed=1)])
def test_an_interrupted_run_resumes_without_repeating_a_trial(sampler, tmp_path):
    optimizer = Optuna(sampler, storage=tmp_path / "runs.db")
    before, after = Bowl(interrupt_at=9), Bowl()
    with pytest.raises(KeyboardInterrupt):
        optimizer.minimize(before.problems, 14)
    optimum = optimizer.minimize(after.problems, 14)

    [trials] = stored_trials(tmp_path / "runs.db")
    points = before.points + after.points[2:]  # the first two identify the function
    assert [(trial.params["x0"], trial.params["x1"]) for trial in trials] == points
    assert len(set(points)) == optimum.evaluations == 14
    assert optimum.value[0] == min(trial.value for trial in trials)


def test_a_storage_changes_no_result_and_lends_no_trials_to_another_function(tmp_path):
    stored = Optuna("tpe", storage=tmp_path / "runs.db")
    for centre in (0.3, -0.6):
        np.testing.assert_array_equal(
            stored.minimize(Bowl(centre).problems, 14).trace,
            Optuna("tpe").minimize(Bowl(centre).problems, 14).trace,
        )
    assert len(stored_trials(tmp_path / "runs.db")) == 2


def test_a_storage_object_serves_too():
    optimizer = Optuna("random", storage=optuna.storages.InMemoryStorage())
    first, again = optimizer.minimize(Bowl().problems, 10), Bowl()
    assert optimizer.minimize(again.problems, 10).value == first.value
    assert len(again.points) == 2


def test_workers_share_one_study(tmp_path):
    here = os.getpid()
    problems = Problems(lambda x: x[..., 0] + (os.getpid() == here), [0], [1])
    optimum = Optuna("random", storage=tmp_path / "runs.db", workers=2).minimize(problems, 13)
    [trials] = stored_trials(tmp_path / "runs.db")
    assert len({trial.params["x0"] for trial in trials}) == len(trials) == 13
    assert sum(trial.value < 1 for trial in trials) == 11  # all but the first two, elsewhere
    assert optimum.value[0] == min(trial.value for trial in trials)


def test_a_file_that_is_no_storage_is_refused_and_unharmed(tmp_path):
    (path := tmp_path / "sales.csv").write_text("item,2024-01\nA,3\n")
    with pytest.raises(InputError, match=r"sales\.csv cannot be opened"):
        Optuna(storage=path).prepare()
    assert path.read_text() == "item,2024-01\nA,3\n"


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"sampler": "tpr"}, "tpe"), ({"sampler": 3}, "no sampler"), ({"workers": 2}, "storage")],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        Optuna(**settings)


SHIPPED = {
    "BruteForceSampler": lambda kind: kind(seed=1),
    "CmaEsSampler": lambda kind: kind(seed=1),
    "GridSampler": lambda kind: kind({"x0": [-1, 0.25, 1], "x1": [-1, 0.25, 1]}),
    "NSGAIISampler": lambda kind: kind(population_size=6, seed=1),
    "NSGAIIISampler": lambda kind: kind(population_size=6, seed=1),
    "PartialFixedSampler": lambda kind: kind({"x0": 0.3}, optuna.samplers.NSGAIISampler(seed=1)),
    "QMCSampler": lambda kind: kind(seed=1),
    "RandomSampler": lambda kind: kind(seed=1),
    "TPESampler": lambda kind: kind(seed=1),
}
pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def shipped(name):
    return SHIPPED[name](getattr(optuna.samplers, name))


def test_no_sampler_that_optuna_ships_is_left_untested():
    names = {name for name in optuna.samplers.__all__ if name.endswith("Sampler")}
    assert names - {"BaseSampler", "BaseGASampler", "GPSampler"} == set(SHIPPED)  # GP needs torch


@pytest.mark.parametrize("name", SHIPPED)
def test_every_sampler_searches_travels_and_resumes(name, tmp_path):
    bowl = Bowl()
    optimum = Optuna(shipped(name)).minimize(bowl.problems, 27)
    values = ((np.array(bowl.points) - 0.3) ** 2).sum(axis=1)
    assert optimum.value[0] == values.min() < values[:2].min()
    assert optimum.evaluations == len(values) <= 27

    stored = pickle.loads(pickle.dumps(Optuna(shipped(name), storage=tmp_path / "runs.db")))
    with pytest.raises(KeyboardInterrupt):
        stored.minimize((before := Bowl(interrupt_at=10)).problems, 27)
    assert before.points == bowl.points[:10]
    assert stored.minimize((after := Bowl()).problems, 27).evaluations == optimum.evaluations
    assert len(after.points) == 2 + optimum.evaluations - 10


def test_an_exhausted_grid_ends_its_study_for_good(tmp_path):
    optimizer = Optuna(shipped("GridSampler"), storage=tmp_path / "runs.db")
    first, again = Bowl(), Bowl()
    optimum = optimizer.minimize(first.problems, 100)
    assert sorted(first.points[2:]) == [(x, y) for x in (-1, 0.25, 1) for y in (-1, 0.25, 1)]
    assert list(optimum.point[0]) == [0.25, 0.25] and optimum.evaluations == 11
    assert optimizer.minimize(again.problems, 100).evaluations == 11 and len(again.points) == 2


def test_brute_force_covers_the_finest_grid_that_the_budget_allows():
    Optuna(shipped("BruteForceSampler")).minimize((bowl := Bowl()).problems, 15)
    assert sorted(bowl.points[2:]) == [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)]


@pytest.mark.filterwarnings("ignore:.*out of range")
@pytest.mark.parametrize(
    "make",
    [
        lambda: optuna.samplers.GridSampler({"alpha": [0.1]}),
        lambda: optuna.samplers.GridSampler({"x0": [5], "x1": [0]}),
        lambda: optuna.samplers.PartialFixedSampler({"alpha": 0}, shipped("RandomSampler")),
    ],
)
def test_a_sampler_made_for_another_space_is_told_the_axes(make):
    with pytest.raises(InputError, match="x0 from -1 to 1, x1 from"):
        Optuna(make()).minimize(Bowl().problems, 5)


@pytest.mark.parametrize("name", ["50%20off.db", "q?x.db", "{a} #1 é@.db"])
def test_a_storage_is_written_under_its_own_name(name, tmp_path):
    optimizer, again = Optuna("random", storage=str(tmp_path / name)), Bowl()
    optimizer.minimize(Bowl().problems, 4)
    optimizer.minimize(again.problems, 4)
    assert [path.name for path in tmp_path.iterdir()] == [name] and len(again.points) == 2


def test_what_cannot_reach_the_workers_leaves_no_study(tmp_path):
    lock, optimizer = threading.Lock(), Optuna(storage=tmp_path / "runs.db", workers=2)
    with pytest.raises(PluginError, match="leave workers at 1"):
        optimizer.minimize(Problems(lambda x: x[..., 0] + lock.locked(), [0], [1]), 5)
    assert stored_trials(tmp_path / "runs.db") == []
