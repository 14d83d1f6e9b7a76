from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, Panel, backtest, forecast, tune
from priorcast.evaluation import Tuned

pytestmark = pytest.mark.filterwarnings("ignore:The values were tuned on demand")


def rolling_mape(panel, model, start, stop, horizon):
    errors = []
    for origin in range(start, stop):
        reach = min(horizon, stop - origin)
        means = forecast(panel.window(0, origin), model, horizon=reach).distribution.mean()
        errors.append(np.abs(means / panel.demand[:, origin : origin + reach] - 1))
    return 100 * np.hstack(errors).mean(axis=1)


@pytest.mark.parametrize("model", ["expected-value-ar", "ses", "plugin"])
def test_the_scores_are_those_of_real_forecasts_from_each_origin(seasonal, lagged, model):
    panel = seasonal.take([0, 1])
    result = tune(panel, lagged if model == "plugin" else model, horizon=3, budget=40, shrink=0)
    for span, ends in {"fit": (12, 24), "holdout": (24, 36)}.items():
        for name, each in {"tuned": result.forecaster, "naive": "naive"}.items():
            expected = rolling_mape(panel, each, *ends, horizon=3)
            np.testing.assert_allclose(result.table[f"{name}_{span}"], expected)
    searched = result.convergence.groupby("item")["fit"].min()
    np.testing.assert_allclose(
        np.minimum(searched, result.table["untuned_fit"].values), result.table["tuned_fit"]
    )
    assert "1 to 3 months ahead" in " ".join(result.notes)


@pytest.mark.parametrize("metric", ["mape", "wql"])
def test_no_forecast_from_the_window_is_scored_in_the_holdout(seasonal, metric):
    panel = seasonal.take([0, 1])
    other = replace(panel, demand=np.where(np.arange(36) >= 24, 5_000, panel.demand))
    first, second = (tune(x, "ses", horizon=4, budget=15, metric=metric) for x in (panel, other))
    pd.testing.assert_frame_equal(first.values, second.values)
    pd.testing.assert_frame_equal(first.table.filter(like="fit"), second.table.filter(like="fit"))


def test_passing_swings_are_followed_one_period_ahead_but_not_further():
    random, swing = np.random.default_rng(0), np.zeros((60, 48))
    for period in range(1, 48):
        swing[:, period] = 0.6 * swing[:, period - 1] + random.normal(0, 60, 60)
    panel = Panel(1_000 + swing)
    options = {"model": "ses", "shared": True, "shrink": 0, "metric": "rmsse"}
    near, far = (tune(panel, horizon=h, **options) for h in (1, 6))
    assert far.values["value"].item() < 0.6 * near.values["value"].item()
    errors = [rolling_mape(panel, x.forecaster, 36, 48, 6).mean() for x in (near, far)]
    assert errors[1] < errors[0]


def test_the_default_window_grows_to_hold_the_horizon():
    result = tune(Panel(np.arange(1.0, 61)), "ses", horizon=15, budget=5)
    assert list(result.forecasts["span"].value_counts()) == [24, 24]


@pytest.mark.parametrize("short", ["window", "holdout"])
def test_a_span_shorter_than_the_horizon_is_refused(seasonal, short):
    with pytest.raises(InputError, match=f"{short} of 2 is shorter than the horizon of 3"):
        tune(seasonal, horizon=3, **{short: 2})


def test_a_contestant_takes_the_horizon(seasonal):
    models = {"text": "tuned:ses:horizon=3:budget=20", "one": "tuned:ses:budget=20"}
    models["object"] = Tuned("ses", horizon=3, budget=20)
    scores = backtest(seasonal, models, windows=1).table.set_index("model")["mape"]
    assert scores["text"] == scores["object"] != scores["one"]
