import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import PriorcastError, PriorcastWarning, forecast, tune
from priorcast.evaluation import Tuned
from priorcast.forecasters import Itemwise, Range
from priorcast.plugins import Registry
from priorcast.plugins.entry import parameters_of

DEMAND = np.random.default_rng(0).poisson(6, (2, 30))


@dataclasses.dataclass(frozen=True)
class Seeded(Itemwise):
    level: float = 1.0
    seed: int = 0

    def search_space(self, panel):
        return {"level": Range(1, 9)}

    def fit(self, panel):
        return Flat(np.full(len(panel), self.level + self.seed))


@dataclasses.dataclass(frozen=True)
class Flat:
    level: np.ndarray

    def predict(self, horizon):
        return np.repeat(self.level[:, None], horizon, axis=1)


@pytest.fixture(scope="module")
def tuning():
    return tune(DEMAND, "ses", budget=10)


@pytest.mark.parametrize("shared", [False, True])
def test_the_seed_reaches_tuned_values(tmp_path, shared):
    registry, path = Registry(installed=False), tmp_path / "tuned.json"
    registry.register("forecaster", "seeded", Seeded)
    result = tune(DEMAND, "seeded", budget=5, shrink=0, shared=shared, registry=registry)
    result.save(path)
    plain = forecast(DEMAND, params=path, registry=registry).table["mean"]
    for choice in ({"params": path}, {"model": result.forecaster}):
        seeded = forecast(DEMAND, **choice, seed=7, registry=registry)
        np.testing.assert_allclose(seeded.table["mean"], plain + 7)


def test_a_tuned_model_goes_by_its_own_name(tuning):
    assert forecast(DEMAND, tuning.forecaster).model == "ses as tuned"


@pytest.mark.parametrize("keyword", ["model", "params"])
def test_a_tuning_passed_whole_points_to_its_forecaster(tuning, keyword):
    with pytest.raises(PriorcastError, match=r"^[^\n]*pass its \.forecaster"):
        forecast(DEMAND, **{keyword: tuning})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": 0.3}, "give a mapping"),
        ({"params": {1: 2}}, "Unknown parameter"),
        ({"registry": "mine.py"}, r"Registry\(files="),
        ({"total": "no"}, "True or False"),
        ({"h": 3}, "write horizon"),
        ({"alpha": 0.3}, "go in params"),
        ({"model": "tuned:ses"}, "Only a backtest"),
        ({"model": "tuned.json"}, "--params FILE"),
    ],
)
def test_a_mistake_in_a_keyword_names_the_remedy(options, message):
    with pytest.raises(PriorcastError, match=message):
        forecast(DEMAND, **{"model": "ses"} | options)


def test_a_target_that_is_no_path_is_refused(tuning):
    with pytest.raises(PriorcastError, match="give the path"):
        tuning.write(5)


@pytest.mark.parametrize("options", [{"group": "family"}, {"covariates": "price"}])
def test_a_column_that_a_built_in_ignores_is_pointed_out(options):
    frame = pd.DataFrame({"item": ["A"], "family": "F", "price": 2, "2024-01": 1, "2024-02": 3})
    with pytest.warns(PriorcastWarning, match="ses .* ignored"):
        forecast(frame, "ses", **options)
    with warnings.catch_warnings(action="error"):
        forecast(frame, Seeded, **options)


def test_a_plugin_declares_what_it_uses_and_tuning_passes_that_on():
    frame = pd.DataFrame({"item": ["A"], "family": "F", "price": 2, "2024-01": 1, "2024-02": 3})
    priced = type("Priced", (Seeded,), {"uses": ("covariates",)})
    for model in (
        priced,
        Tuned(priced, budget=2),
        tune(frame, priced, holdout=0, window=1).forecaster,
    ):
        with pytest.warns(PriorcastWarning, match="no use of groups.*pooled") as heard:
            forecast(frame, model, group="family", covariates="price")
        assert len(heard) == 1
    with pytest.raises(PriorcastError, match="give a tuple"):
        forecast(frame, type("Typo", (Seeded,), {"uses": "covariates"}))


def test_every_built_in_declares_what_it_uses():
    entries = Registry(installed=False).entries("forecaster")
    assert [each.name for each in entries if not hasattr(each.target, "uses")] == []


def test_a_decorator_with_no_name_and_text_as_a_metric_are_refused():
    with pytest.raises(PriorcastError, match="give the name first"):
        priorcast.register_forecaster(np.mean)
    with pytest.raises(PriorcastError, match="is no metric"):
        Registry(installed=False).register("metric", "mine", "mae")


def test_one_plugin_file_needs_no_list(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("import priorcast\npriorcast.register_forecaster('top', max)\n")
    assert Registry(installed=False, files=str(path)).build("forecaster", "top").function is max


def test_parameters_survive_a_class_that_was_pickled_by_value():
    model = dataclasses.make_dataclass("Model", [("weight", float, 0.5)])
    dataclasses.fields(model)[0].default_factory = type(dataclasses.MISSING)()
    assert parameters_of(model) == {"weight": 0.5}
