from dataclasses import dataclass

import optuna
import pandas as pd
import pytest

from priorcast import PluginError, PriorcastWarning, backtest, tune
from priorcast.evaluation import Tuned
from priorcast.forecasters import Itemwise


@pytest.mark.parametrize("model", ["ses", "croston", "tsb", "plugin"])
def test_workers_share_each_study(seasonal, lagged, tmp_path, model):
    url = f"sqlite:///{tmp_path / 'runs.db'}"
    result = tune(
        seasonal.take([0, 1]),
        lagged if model == "plugin" else model,
        optimizer="random",
        optimizer_params={"storage": url, "workers": 2},
        budget=6,
        shrink=0,
        jobs=1,
    )
    assert not result.failures and result.evaluations == 6
    assert [study.n_trials for study in optuna.get_all_study_summaries(url)] == [6, 6]


def test_a_sampler_with_a_lock_crosses_processes(seasonal):
    sampler, panel = optuna.samplers.NSGAIISampler(population_size=3, seed=0), seasonal.take([0, 1])
    options = {"optimizer": sampler, "budget": 9, "shrink": 0}
    here, there = (tune(panel, "ses", jobs=jobs, **options).table for jobs in (1, 2))
    pd.testing.assert_frame_equal(here, there)
    assert not backtest(panel, [Tuned("ses", **options)], windows=1, jobs=2).failures


def test_an_error_of_the_optimiser_stops_the_job_at_once(seasonal):
    calls = []

    class Broken:
        def minimize(self, problems, budget):
            calls.append(len(problems))
            raise KeyError("step")

    with pytest.raises(PluginError, match="optimiser Broken failed: KeyError"):
        tune(seasonal, optimizer=Broken(), jobs=1)
    assert len(calls) == 1


def test_a_missing_module_stops_the_job_at_once(seasonal):
    calls = []

    @dataclass(frozen=True)
    class Needy(Itemwise):
        level: float = 1.0

        def fit(self, panel):
            calls.append(len(panel))
            raise ModuleNotFoundError("No module named 'absent'", name="absent")

    with pytest.raises(PluginError, match="absent"):
        tune(seasonal, Needy, bounds={"level": (1, 2)}, jobs=1)
    assert len(calls) == 1


def test_an_item_that_fails_in_the_midst_of_a_search_fails_alone(seasonal, lagged):
    class Touchy(lagged):
        def fit(self, panel):
            if self.lag > 1 and "2" in panel.items:
                raise ZeroDivisionError("no luck")
            return super().fit(panel)

    with pytest.warns(PriorcastWarning, match="no luck"):
        result = tune(seasonal.take([0, 1, 2]), Touchy, budget=60, shrink=0, window=3, jobs=1)
    assert list(result.failures) == ["2"] and len(result.table) == 2


def test_a_search_that_fails_wherever_there_is_a_score_is_not_taken_for_no_data(lagged):
    class Touchy(lagged):
        def fit(self, panel):
            return super().fit(panel) if self.lag == 1 else 1 / 0

    with pytest.raises(PluginError, match="ZeroDivisionError"):
        tune([[0] * 36, [5] * 36], Touchy, shared=True, shrink=0, window=3, jobs=1)
