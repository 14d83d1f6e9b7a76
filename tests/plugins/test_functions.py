"""A plain function as a forecaster: its parameters, what it may ask for and may return."""

import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from priorcast import InputError, Panel, PluginError, backtest, forecast, stock, tune
from priorcast.plugins import Registry, check_forecaster

RECENT = """
import priorcast

@priorcast.register_forecaster("recent")
def recent(history, *, window: int = 6):
    return history[-window:].mean()
"""
RISING = Panel(np.arange(1, 4)[:, None] * np.arange(1.0, 41))


def recent(history, *, window: int = 6, scale: float = 1):
    return scale * history[-window:].mean()


def promoted(history, horizon, covariates, lift=2.0):
    promotion = covariates["promotion"]
    usual = (history / lift ** promotion[:-horizon]).mean()
    return usual * lift ** promotion[-horizon:]


def normal(history):
    return {level: stats.norm(100.5, 10).ppf(level) for level in (0.9, 0.1, 0.5)}


def bootstrap(history, horizon, rng):
    return rng.choice(history, (500, horizon))


def means(*arguments, **keywords):
    return forecast(*arguments, **keywords).table["mean"].tolist()


def test_keywords_are_parameters_that_can_be_set():
    assert means([1, 2, 3, 4], recent, horizon=1) == [2.5]
    assert means([1, 2, 3, 4], recent, horizon=1, params={"window": 2, "scale": 2}) == [7]
    assert means([1, 2, 3, 4], partial(recent, window=1), horizon=1) == [4]
    assert means([1, 2], lambda y, weights=[1, 3]: y @ weights, horizon=1) == [7]
    with pytest.raises(InputError, match="Did you mean 'window'"):
        forecast([1, 2], recent, params={"windw": 2})


def test_a_keyword_without_a_default_must_be_set():
    assert means([1, 2], lambda y, *, level: level, horizon=1, params={"level": 3}) == [3]
    with pytest.raises(InputError, match="--param level=VALUE"):
        forecast([1, 2], lambda y, *, level: level)


def test_bounds_tune_a_keyword_and_keep_a_whole_one_whole():
    bounds = {"window": (1, 12), "scale": (0.5, 2)}
    result = tune(RISING, recent, bounds=bounds, shrink=0, shared=True, budget=150)
    found = result.values.groupby("parameter")["value"].first()
    assert found["window"] == 1 and 1.02 < found["scale"] < 1.07
    assert (result.table["tuned_holdout"] < result.table["untuned_holdout"] / 3).all()


def test_the_commands_set_tune_save_and_list_a_keyword(cli):
    Path("mine.py").write_text(RECENT)
    RISING.to_frame().to_csv("sales.csv")
    common = ["sales.csv", "--plugin", "mine.py"]
    assert "window=6" in cli("plugins", "--plugin", "mine.py").out
    flags = ["--model", "recent", "--bounds", "window=1,12", "--shrink", 0, "--save", "tuned.json"]
    assert cli("tune", *common, *flags).code == 0
    cli("forecast", *common, "--model", "recent", "--param", "window=1", "-o", "set.csv")
    cli("forecast", *common, "--params", "tuned.json", "-o", "tuned.csv")
    assert set(pd.read_csv("set.csv")["mean"]) == {40, 80, 120}
    assert Path("set.csv").read_text() == Path("tuned.csv").read_text()


def test_a_configured_function_survives_a_plain_pickle():
    model = Registry(installed=False).build("forecaster", recent, {"window": 1})
    assert means([1, 2, 3], pickle.loads(pickle.dumps(model)), horizon=1) == [3]


def test_covariates_line_up_with_the_history_and_run_on_through_the_horizon():
    panel = Panel([5, np.nan, 10, 5], covariates={"promotion": [0, 1, 1, 0, 1, 0]})
    assert means(panel, promoted, horizon=2) == [10, 5]
    assert backtest(panel, promoted, windows=1).table["mape"][0] == 0
    with pytest.raises(InputError, match="'promotion' has no value for 7"):
        forecast(panel, promoted, horizon=3)
    with pytest.raises(InputError, match="--covariates promotion"):
        forecast([1, 2], promoted)


def test_quantiles_come_back_as_stated_and_fill_in_between():
    levels = [0.01, 0.1, 0.5, 0.75, 0.9]
    demand = forecast(np.full(9, 100), normal, horizon=4).distribution
    np.testing.assert_allclose(demand.quantile(levels)[0, 3], stats.norm(100.5, 10).ppf(levels))
    np.testing.assert_allclose(demand.mean(), 100.5)
    # Four periods, each pair with a correlation of 1 / (9 + 1).
    assert demand.total().variance()[0, 0] == pytest.approx(100 * (4 + 12 / 10), rel=0.12)


def test_whole_quantiles_give_counts_and_a_stated_mean_is_kept():
    answer = {0.1: 0, 0.5: [1, 4], 0.9: [3, 2], "mean": 1.25}
    result = forecast([1, 2], lambda y: answer, horizon=2, quantiles=[0.5, 0.9])
    assert result.table.iloc[:, 2:].to_numpy().tolist() == [[1.25, 1, 3], [1.25, 2, 4]]
    assert not (result.distribution.sample(50) % 1).any()


def test_samples_keep_their_dependence_and_reach_stock_levels():
    def all_or_nothing(history, horizon):
        return np.repeat([[0.0], [10.0]], horizon, axis=1)

    total = forecast([1, 2], all_or_nothing, horizon=3, total=True, quantiles=[0.4, 0.6]).table
    assert total.iloc[0, 2:].tolist() == [15, 0, 30]
    level = stock([1, 2], all_or_nothing, review=1, lead_time=1, service_level=0.9).table
    assert level["order_up_to"].tolist() == [20]


def test_items_may_answer_in_different_ways():
    def own_values(history):
        return history[:, None] if len(history) > 1 else history[0]

    nan = np.nan
    panel = Panel([[nan, nan, 4], [1, 2, 9], [nan, nan, nan], [nan, 2, 6]])
    result = forecast(panel, own_values, horizon=1, quantiles=0.99)
    assert result.table["mean"].tolist() == [4, 4, 0, 4]
    assert result.table["q0.99"][1:].tolist() == [9, 0, 6]


def test_a_functions_generator_is_seeded_by_the_item_and_the_seed():
    alone = means(RISING.take([2]), bootstrap, horizon=1)
    assert alone == means(RISING, bootstrap, horizon=1)[2:]
    assert alone != means(RISING.take([2]), bootstrap, horizon=1, seed=1)


@pytest.mark.parametrize("function", [recent, promoted, normal, bootstrap])
def test_every_kind_of_function_passes_the_checks(function):
    assert "travels to workers" in check_forecaster(function)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.ones(500), "Samples need two axes"),
        (np.ones((3, 500)), "draws × 3 periods"),
        ({10: 1, 90: 2}, "levels between 0 and 1"),
        ({0.5: 1}, "two or more"),
        ({0.1: np.nan, 0.9: 2}, "NaN or infinity"),
    ],
)
def test_a_wrong_answer_is_told_what_to_return(answer, message):
    with pytest.raises(PluginError, match=message):
        forecast([1, 2], lambda history: answer, horizon=3)
