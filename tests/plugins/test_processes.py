"""Plugins in other processes: on workers, and installed as packages."""

import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import Panel, PluginError
from priorcast.plugins import Registry, check_forecaster

PANEL = Panel(np.random.default_rng(0).poisson(9, (4, 30)))
CACHED = """
import functools, numpy as np, priorcast
from dataclasses import dataclass
from priorcast.forecasters import Itemwise

@functools.cache
def weights(count):
    return np.append(weights(count - 1) / 2, 1) if count else np.ones(0)

@priorcast.register_forecaster("function")
def fading(history, *, scale=1.0):
    return scale * np.average(history, weights=weights(len(history)))

@priorcast.register_forecaster("class")
@dataclass(frozen=True)
class Last(Itemwise):
    scale: float = 1.0

    @functools.cached_property
    def factor(self):
        return self.scale * self.one()

    @functools.lru_cache(maxsize=4)
    def one(self):
        return 1

    def fit(self, panel):
        return Flat(self.factor * np.nan_to_num(panel.demand[:, -1:]))

class Flat:
    def __init__(self, level):
        self.predict = lambda horizon: level.repeat(horizon, axis=1)
"""
BY_NAME = """
import priorcast

class Constant:
    def __reduce__(self):
        return "ONE"

ONE = Constant()
priorcast.register_forecaster("by-name", lambda history: bool(ONE))
"""
DECORATED = """
import priorcast

@priorcast.register_forecaster("shop")
def shop(history):
    return 7

@priorcast.hookimpl
def register_metrics(register):
    register("gap", lambda actual, forecast: abs(actual - forecast))
"""


def loaded(folder, text):
    (folder / "mine.py").write_text(text)
    return Registry(files=[folder / "mine.py"])


@pytest.mark.parametrize("name", ["function", "class"])
def test_a_file_that_caches_gives_the_same_on_two_cores(tmp_path, name):
    registry = loaded(tmp_path, CACHED)
    check_forecaster(name, registry=registry)
    tuning = {"bounds": {"scale": (0.5, 2)}, "budget": 8, "shrink": 0}
    for job, options in [(priorcast.forecast, {}), (priorcast.tune, tuning)]:
        tables = [job(PANEL, name, registry=registry, jobs=n, **options).table for n in (1, 2)]
        pd.testing.assert_frame_equal(*tables)


def test_a_module_that_no_import_would_find_travels_whole(monkeypatch):
    module = ModuleType("made_in_memory")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(CACHED.replace("@priorcast.register_forecaster", "# "), vars(module))
    check_forecaster(module.fading)
    assert len(priorcast.forecast(PANEL, module.Last, horizon=1, jobs=2).table) == 4


def test_what_fails_on_a_worker_fails_the_check_with_the_same_advice(tmp_path):
    registry = loaded(tmp_path, BY_NAME)
    advice = "something from mine.py that is pickled by its name"
    with pytest.raises(PluginError, match=advice):
        priorcast.forecast(PANEL, "by-name", registry=registry, jobs=2)
    with pytest.raises(PluginError, match=f"failed 1 of .*\n- travels to workers: .*{advice}"):
        check_forecaster("by-name", registry=registry)


def test_the_check_runs_the_model_in_another_process():
    with pytest.raises(PluginError, match="travels to workers: Another process gives other"):
        check_forecaster(lambda history: os.getpid())


@pytest.mark.parametrize("first", ["", "import shop_models"])
def test_a_package_that_uses_the_decorator_is_in_every_registry_with_no_warning(tmp_path, first):
    info = tmp_path / "shop_models-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: shop_models\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[priorcast]\nshop = shop_models\n")
    (tmp_path / "shop_models.py").write_text(DECORATED)
    script = f"""
import sys, warnings, priorcast
sys.path.insert(0, {str(tmp_path)!r})
warnings.simplefilter("error", priorcast.PriorcastWarning)
{first}
from priorcast.plugins import Registry, default_registry
for registry in (Registry(), default_registry(), Registry(), Registry(installed=False)):
    print([each.name for each in registry.entries() if each.origin == "shop_models 1.0"])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["['shop', 'gap']"] * 3 + ["[]"], run.stderr
