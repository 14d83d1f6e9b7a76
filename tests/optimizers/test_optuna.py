import os

import numpy as np
import optuna
import pytest

from priorcast import InputError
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
