"""Adapters in general, on a small library of the tests' own, so that these run everywhere."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import priorcast
from priorcast import InputError, Panel, PriorcastWarning
from priorcast.data import Calendar
from priorcast.plugins import Registry, check_forecaster

pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")

LIBRARY = """
class Window:
    def __init__(self, size=3, kind="mean", period=1, spread=0.0, helper=None):
        self.size, self.kind, self.period = size, kind, period
        self.spread, self.helper = spread, helper

class Other:
    def __init__(self):
        open("called", "w").close()

def function():
    open("called", "w").close()
"""
PLUGIN = """
import numpy as np
from scipy import stats
import priorcast

class Windows(priorcast.adapters.Adapter):
    def accepts(self, kind):
        return kind.__name__ == "Window"

    def season_parameter(self, kind):
        return "period"

    def forecast(self, model, history, horizon, covariates):
        if len(history) < max(model.size, model.period):
            raise ValueError("too short")
        if model.kind == "repeat":
            return np.resize(history.to_numpy()[-model.period :], horizon)
        centre = history.iloc[-model.size :].agg(model.kind)
        if not model.spread:
            return centre
        walk = stats.norm(centre, model.spread * np.sqrt(np.arange(1, horizon + 1)))
        return {"mean": centre} | {level: walk.ppf(level) for level in (0.05, 0.5, 0.95)}

@priorcast.hookimpl
def register_adapters(register):
    register("windows", Windows)
"""
SALES = np.random.default_rng(0).poisson(20, (3, 40)).astype(float)


@pytest.fixture
def registry(tmp_path, monkeypatch):
    (tmp_path / "windows.py").write_text(LIBRARY)
    (tmp_path / "elsewhere.py").write_text("open('called', 'w').close()\nclass Window: ...")
    (tmp_path / "plugin.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield Registry(files=["plugin.py"])
    sys.modules.pop("windows", None)
    assert not (tmp_path / "called").exists()


@pytest.fixture
def window(registry):
    from windows import Window

    return Window


def demand(data, model, registry, horizon=2, **options):
    return priorcast.forecast(
        data, model, horizon=horizon, registry=registry, **options
    ).distribution


def test_an_object_a_class_and_a_path_are_the_same_model(registry, window):
    for model, params in [
        (window(size=5), None),
        (window, {"size": 5}),
        ("windows.Window", {"size": 5}),
        ("windows.Window:size=5", None),
    ]:
        means = demand(SALES, model, registry, params=params).mean()
        assert means[:, 0] == pytest.approx(SALES[:, -5:].mean(axis=1))


def test_objects_are_labelled_by_what_differs(registry, window):
    table = priorcast.backtest(SALES, [window(), window(size=6)], registry=registry).table
    assert table["model"].tolist() == ["Window", "Window:size=6"]


def test_the_season_is_the_datas_unless_it_is_set_or_too_long(registry, window):
    with pytest.warns(PriorcastWarning, match="given the data's 12"):
        assert demand(SALES, window(kind="repeat"), registry).mean()[0, 0] == SALES[0, -12]
    path = "windows.Window:kind=repeat"
    assert demand(SALES, f"{path}:period=1", registry).mean()[0, 0] == SALES[0, -1]
    assert demand(SALES, window(kind="repeat", period=5), registry).mean()[0, 0] == SALES[0, -5]
    assert demand(SALES[:, :8], path, registry).mean()[0, 0] == SALES[0, 7]


def test_gaps_keep_the_season_in_step(registry):
    sales = np.tile([10.0, 20, 30, 40], 4)
    sales[[0, 9, 14, 15]] = np.nan
    panel = Panel(sales, calendar=Calendar.starting("2020-01", "quarter"))
    assert demand(panel, "windows.Window:kind=repeat", registry, 4).mean().tolist() == [
        [10, 20, 30, 40]
    ]


@pytest.mark.parametrize("freq", ["day", "week", "month", "quarter", "year"])
def test_the_history_is_dated_as_the_panel_is(registry, window, freq):
    starts = []

    class Dated(priorcast.adapters.Adapter):
        def accepts(self, kind):
            return kind is window

        def forecast(self, model, history, horizon, covariates):
            starts.extend(history.index.start_time)
            return 1

    registry.register("adapter", "dated", Dated)
    calendar = Calendar.starting("2024-02-14", freq)
    demand(Panel([np.nan, 1, 2], calendar=calendar), window, registry)
    assert set(starts) == set(map(pd.Timestamp, calendar.first_days([1, 2])))


def test_exposure_scales_the_forecast_and_a_stock_out_is_no_low_demand(registry):
    panel = Panel([[8, 16, 1, 8]], exposure=[[2, 4, 2, 2, 10, 0]], stockout=[[0, 0, 1, 0]])
    assert demand(panel, "windows.Window", registry).mean()[0] == pytest.approx([40, 0])


def test_a_short_series_fails_alone(registry):
    sales = SALES.copy()
    sales[1, :-2] = np.nan
    with pytest.warns(PriorcastWarning):
        result = priorcast.forecast(sales, "windows.Window", horizon=1, registry=registry)
    assert result.table["item"].tolist() == ["1", "3"]
    assert "cannot forecast from 2 periods (ValueError: too short)" in str(result.failures)


def test_quantiles_are_kept_and_totals_follow_a_random_walk(registry):
    forecast = demand([500] * 60, "windows.Window:spread=10", registry, 4)
    own = stats.norm(500, 10 * np.sqrt([1, 2, 3, 4]))
    assert forecast.quantile(0.95)[0] == pytest.approx(own.ppf(0.95), abs=0.5)
    assert forecast.total().variance()[0, 0] == pytest.approx(100 * (1 + 4 + 9 + 16), rel=0.06)


@pytest.mark.parametrize("level", [0, 0.1, 0.7, 3])
def test_intervals_below_zero_become_counts_with_the_same_mean(registry, level):
    forecast = demand([level] * 12, "windows.Window:spread=2", registry)
    assert (forecast.sample(200) % 1 == 0).all()
    assert forecast.mean() == pytest.approx(level)
    assert forecast.shortfall(0) == pytest.approx(level, rel=0.02)


def test_it_keeps_the_contract(registry):
    assert "Itemwise is real" in check_forecaster("windows.Window:spread=2", registry=registry)


def tuned_file(model, registry):
    bounds = {"kind": ["min", "median"], "size": (2, 6)}
    tuning = priorcast.tune(SALES, model, bounds=bounds, shrink=0, budget=12, registry=registry)
    tuning.save("tuned.json")
    return tuning


def test_tuned_values_are_saved_and_open_without_the_model(registry, window):
    tuning = tuned_file(window(spread=1.5), registry)
    opened, kept = (
        demand(SALES, None, registry, params="tuned.json"),
        demand(SALES, tuning.forecaster, registry),
    )
    assert np.array_equal(opened.quantile([0.1, 0.9]), kept.quantile([0.1, 0.9]))
    assert not np.array_equal(opened.mean(), demand(SALES, "windows.Window", registry).mean())


def test_what_a_file_cannot_hold_is_saved_only_under_a_registered_name(registry, window):
    with pytest.raises(InputError, match="helper is a object"):
        tuned_file(window(helper=object()), registry)
    registry.register("forecaster", "mine", window(helper=object()))
    tuned_file("mine", registry)
    assert priorcast.forecast(SALES, params="tuned.json", registry=registry).model == "mine"


UNSAFE = [
    "elsewhere.Window",
    "windows.Other",
    "windows.function",
    "windows.Window.__init__",
    "windows.__main__.Window",
    "windows..elsewhere.Window",
    "blend:ses+elsewhere.Window",
]


@pytest.mark.parametrize("path", UNSAFE)
def test_no_file_can_import_or_call_other_code(path, registry, cli, tmp_path):
    tuned_file("windows.Window", registry)
    content = json.loads((tmp_path / "tuned.json").read_text())
    (tmp_path / "tuned.json").write_text(json.dumps(content | {"model": path}))
    with pytest.raises(InputError, match=r"public path|no forecaster or regressor"):
        priorcast.forecast(SALES, params="tuned.json", registry=registry)
    cli("examples")
    (tmp_path / "priorcast.toml").write_text(f"model = '{path}'")
    run = cli("forecast", "catalogue.csv", "--plugin", "plugin.py")
    assert run.code and "path" in run.err


@pytest.mark.parametrize("text", ["print(1)", "a.b", "/model", ["ok", {"key": "a b"}]])
def test_no_file_can_hand_a_library_code_or_a_location(text, registry, tmp_path):
    tuned_file("windows.Window", registry)
    content = json.loads((tmp_path / "tuned.json").read_text())
    content["params"]["helper"] = text
    (tmp_path / "tuned.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="plain word"):
        priorcast.forecast(SALES, params="tuned.json", registry=registry)


def test_a_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    with pytest.raises(InputError, match=r'pip install "\.\[lightgbm\]"'):
        priorcast.forecast(SALES, "lightgbm.LGBMRegressor")


@pytest.mark.libraries("statsforecast", "sktime", "lightgbm")
def test_no_library_loads_until_it_is_used():
    script = (
        "import sys, priorcast, priorcast.adapters; priorcast.forecast([1, 2, 3]);"
        "print({'statsforecast', 'sktime', 'sklearn', 'lightgbm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
