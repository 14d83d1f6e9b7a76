import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, Panel, PriorcastWarning, forecast, tune
from priorcast.data.calendar import Calendar
from priorcast.forecasters.expected_value import ExpectedValue

# Every later release must open the files of each format, so they are never edited.
BY_ITEM = Path(__file__).parent / "fixtures" / "format_1_by_item.json"
SHARED = Path(__file__).parent / "fixtures" / "format_1_shared.json"
CHOICES = Path(__file__).parent / "fixtures" / "format_2_choices.json"
PANEL = Panel(
    [np.resize([12, 30, 21, 9], 24), np.zeros(24), np.resize([3, 0, 8], 24)],
    items=["bolt", "idle", "piñón"],
    calendar=Calendar.starting("2023-01"),
)


def means(panel, params, model=None):
    return forecast(panel, model, params=params, horizon=1).table["mean"].to_numpy()


def test_format_1_by_item_gives_the_formula_in_any_order_of_items():
    items, expected = json.loads(BY_ITEM.read_text())["items"], []
    for name, total in [("piñón", 88), ("bolt", 432)]:
        alpha, beta = (float(x[0]) + 0.1 * float(x[11]) for x in items[name].values())
        expected.append((alpha + total) / (24 + 1 / beta))
    with warnings.catch_warnings(action="error"):
        found = means(PANEL.take([2, 1, 0]), BY_ITEM, "expected-value-ar")
    np.testing.assert_allclose(found, [expected[0], 0, expected[1]])


def test_format_1_gives_the_forecasts_of_the_first_release():
    periods = [
        [14.878931079, 10.0, 20.0],
        [23.443117391, 17.0, 30.0],
        [19.334353586, 14.0, 25.0],
        [0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0],
        [3.805471403, 1.0, 6.0],
        [9.951880363, 6.0, 14.0],
        [6.069872877, 3.0, 9.0],
    ]
    totals = [[57.656402056, 48.0, 68.0], [0.0, 0.0, 0.0], [19.827224643, 14.0, 26.0]]
    for total, expected in ((False, periods), (True, totals)):
        table = forecast(PANEL, params=BY_ITEM, horizon=3, total=total).table
        np.testing.assert_allclose(table[["mean", "q0.1", "q0.9"]], expected, atol=1e-8)


def test_format_1_shared_sets_the_models_parameters():
    shared = json.loads(SHARED.read_text())["shared"]
    np.testing.assert_array_equal(means(PANEL, SHARED), means(PANEL, shared, "ses"))


def recent(history, *, kind="max", skip=None, lags=(1,), doubled=False, factor=1.0):
    values = history[: len(history) - (skip or 0)][[-lag for lag in lags]]
    return getattr(np, kind)(values) * (1 + doubled) * factor


def test_format_2_holds_choices_of_every_kind():
    # The items end with 30, 21, 9 and with 3, 0, 8.
    np.testing.assert_allclose(means(PANEL, CHOICES, recent), [2 * 21 * 0.5, 0, (8 + 3) / 2 * 3])


@pytest.mark.parametrize("shared", [False, True])
def test_choices_are_saved_and_only_they_need_format_2(tmp_path, shared):
    bounds = {"kind": ["min", "mean"], "skip": [None, 1], "lags": [(3,), [4, 8]], "factor": (1, 2)}
    options = {"holdout": 0, "shrink": 0, "budget": 60, "shared": shared, "window": 4}
    for version, searched in ((2, bounds), (1, {"factor": (1, 2)})):
        result = tune(PANEL, recent, bounds=searched, **options)
        result.save(path := tmp_path / "values.json")
        assert json.loads(path.read_text())["version"] == version
        expected = means(PANEL, None, result.forecaster)
        np.testing.assert_array_equal(means(PANEL, path, recent), expected)


def test_a_choice_that_json_cannot_hold_is_refused_before_anything_is_written(tmp_path):
    def summary(history, *, of=np.max):
        return of(history)

    result = tune(PANEL, summary, bounds={"of": [np.min, np.mean]}, holdout=0, shrink=0, budget=9)
    with pytest.raises(InputError, match=r"A choice of of is a .* JSON cannot hold"):
        result.save(tmp_path / "values.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("shared", [False, True])
def test_a_saved_file_is_strict_json_and_loses_nothing(tmp_path, shared):
    result = tune(
        PANEL, "expected-value-ar", holdout=0, budget=80, shared=shared, params={"rho": 0.3}
    )
    result.save(path := tmp_path / "values.json")
    json.loads(path.read_text(), parse_constant=pytest.fail)
    pd.testing.assert_frame_equal(
        forecast(PANEL, params=path).table,
        forecast(PANEL, result.forecaster).table,
        check_exact=True,
    )


def test_an_item_that_is_absent_gets_the_untuned_model_and_is_named():
    with pytest.warns(PriorcastWarning, match="no tuned values.*1 item: nut"):
        found = means(replace(PANEL, items=["nut", "idle", "piñón"]), BY_ITEM)
    np.testing.assert_allclose(found, [18, *means(PANEL, BY_ITEM)[1:]])


@pytest.mark.parametrize("calendar", [Calendar("week", 20_000), Calendar("month", 636, 6)])
def test_another_calendar_is_refused(calendar):
    with pytest.raises(InputError, match="tuned by month with a season of 12"):
        means(replace(PANEL, calendar=calendar), BY_ITEM)


def test_another_model_is_refused():
    with pytest.raises(InputError, match="values for ses, not for sba"):
        means(PANEL, SHARED, "sba")


def test_a_model_that_is_not_registered_must_be_given(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Own(ExpectedValue):
        helper: object = print

    result = tune(PANEL, Own, holdout=0, budget=60)
    result.save(path := tmp_path / "values.json")
    np.testing.assert_array_equal(means(PANEL, path, Own), means(PANEL, None, result.forecaster))
    with pytest.raises(InputError, match="needs the plugin that gives Own"):
        means(PANEL, path)
    with pytest.raises(InputError, match="helper is a builtin_function_or_method"):
        tune(PANEL, Own(helper=len), holdout=0, budget=1).save(tmp_path / "other.json")
    assert not (tmp_path / "other.json").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda c: c.update(version=3), "has format 3.*upgrade"),
        (lambda c: c.update(version="1"), "its version is '1'"),
        (lambda c: c.pop("format"), "no parameter file"),
        (lambda c: c.pop("model"), "names no model"),
        (lambda c: c.pop("calendar"), "'calendar' is missing"),
        (lambda c: c["calendar"].update(start="x"), "damaged"),
        (lambda c: c.pop("items"), "either"),
        (lambda c: c.update(items=[]), "damaged"),
        (lambda c: c["items"].update(bolt=3), "damaged"),
        (lambda c: c["params"].update(gamma=1), "gamma"),
        (lambda c: c["items"]["piñón"].pop("beta"), "'piñón', the fields are"),
        (lambda c: c["items"]["bolt"]["alpha"].pop(), "alpha is not 12 numbers"),
        (lambda c: c["items"]["bolt"].update(alpha=[None] * 12), "alpha is not 12 numbers"),
        (lambda c: c["items"]["piñón"].update(alpha=[-1] * 12), "'piñón', alpha is -1"),
    ],
)
def test_a_damaged_or_newer_file_is_explained(tmp_path, damage, message):
    damage(content := json.loads(BY_ITEM.read_text()))
    (path := tmp_path / "values.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=f"values.json.*{message}"):
        means(PANEL, path)


@pytest.mark.parametrize("text", [b"", b'{"format": "pri', b"\x80\x04\x95", b'{"a": 1, "a": 2}'])
def test_what_is_not_json_is_refused(tmp_path, text):
    (path := tmp_path / "values.json").write_bytes(text)
    with pytest.raises(InputError, match="not valid JSON"):
        means(PANEL, path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.json cannot be read"):
        means(PANEL, tmp_path / "gone.json")
