from dataclasses import dataclass

import numpy as np
import pytest

import priorcast
from priorcast import InputError, PluginError, PriorcastWarning
from priorcast.plugins import Registry, default_registry

PLUGIN = """
import numpy as np, priorcast

@priorcast.hookimpl
def register_forecasters(register):
    register("{name}", np.median)
"""


@dataclass(frozen=True)
class Flat:
    """Always the same."""

    level: float = 1.0

    def fit(self, panel):
        raise NotImplementedError


def names(registry):
    return [entry.name for entry in registry.entries("forecaster")]


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_a_name_builds_its_class_with_parameters():
    registry = Registry()
    registry.register("forecaster", "flat", Flat)
    assert registry.build("forecaster", "flat", {"level": 3}) == Flat(3)
    assert registry.build("forecaster", Flat(2), {}) == Flat(2)
    (entry,) = [entry for entry in registry.entries() if entry.name == "flat"]
    assert (entry.origin, entry.parameters, entry.summary) == ("script", {"level": 1}, Flat.__doc__)
    assert "flat" not in names(Registry())


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("flta", {}, "Did you mean 'flat'.*choices are: .*gamma-poisson"),
        ("flat", {"levle": 2}, "Did you mean 'level'"),
        ("flat", {"level": "high"}, "level of flat is 'high'; give a number"),
    ],
)
def test_mistakes_say_what_would_do(name, params, message):
    registry = Registry()
    registry.register("forecaster", "flat", Flat)
    with pytest.raises(InputError, match=message):
        registry.build("forecaster", name, params)


def test_a_duplicate_name_is_an_error_unless_replaced():
    registry = Registry()
    with pytest.raises(PluginError, match="'naive' from script is taken by one from built-in"):
        registry.register("forecaster", "naive", Flat)
    registry.register("forecaster", "naive", Flat, replace=True)
    assert registry.build("forecaster", "naive") == Flat()


@pytest.mark.parametrize(("name", "target"), [("a,b", Flat), ("thing", object), ("thing", 3)])
def test_unusable_names_and_targets_are_refused(name, target):
    with pytest.raises(PluginError):
        Registry().register("forecaster", name, target)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\n1 / 0", r"ZeroDivisionError.*bad.py, line 2"),
        ("def (", "SyntaxError"),
        ("import sys; sys.exit(1)", "SystemExit"),
        (PLUGIN.replace("forecasters", "forcasters"), "unknown hook.*register_forecasters"),
        (PLUGIN.format(name="half") + "    register('good', np.mean)", "'good'.* is taken"),
    ],
)
def test_a_broken_file_is_reported_and_the_rest_load(tmp_path, text, message):
    files = [
        write(tmp_path, "good.py", PLUGIN.format(name="good")),
        write(tmp_path, "bad.py", text),
        write(tmp_path, "last.py", PLUGIN.format(name="last")),
    ]
    with pytest.warns(PriorcastWarning, match=message):
        registry = Registry(files=files)
    assert set(names(registry)) - set(names(Registry())) == {"good", "last"}
    with pytest.raises(InputError, match=r"bad\.py did not load"):
        registry.build("forecaster", "half")


def test_a_file_registers_into_the_registry_that_loads_it(tmp_path):
    text = "import priorcast\npriorcast.register_forecaster('last', lambda y: y[-1])"
    assert "last" in names(Registry(files=[write(tmp_path, "numpy.py", text)]))
    assert "last" not in names(default_registry())


def test_a_file_that_registers_nothing_is_pointed_out(tmp_path):
    with pytest.warns(PriorcastWarning, match="hookimpl missing"):
        Registry(files=[write(tmp_path, "idle.py", "def register_forecasters(register): ...")])


def test_entry_points_load_beside_a_broken_one(tmp_path, monkeypatch):
    for package, module in [("shop_models", "shop_models"), ("stale", "no_such_module")]:
        info = tmp_path / f"{package}-1.0.dist-info"
        info.mkdir()
        write(info, "METADATA", f"Name: {package}\nVersion: 1.0\n")
        write(info, "entry_points.txt", f"[priorcast]\n{package} = {module}\n")
    write(tmp_path, "shop_models.py", PLUGIN.format(name="shop"))
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(PriorcastWarning, match="stale 1.0 did not load.*no_such_module"):
        registry = Registry()
    assert {entry.name: entry.origin for entry in registry.entries()}["shop"] == "shop_models 1.0"
    assert "shop" not in names(Registry(installed=False))


def test_an_object_with_hooks_is_a_plugin():
    class Mine:
        @priorcast.hookimpl
        def register_forecasters(self, register):
            register("ramp", lambda history, horizon: history[-1] - np.arange(horizon))

    registry = Registry()
    registry.add_plugin(Mine())
    result = priorcast.forecast([3, 1, np.nan], "ramp", horizon=3, registry=registry)
    assert list(result.table["mean"]) == [1, 0, 0]
