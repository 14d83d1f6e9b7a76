"""Changing the data after an origin must change no forecast made at it."""

from dataclasses import replace

import numpy as np
import pytest

from priorcast import backtest
from priorcast.evaluation.backtesting.windows import Windows
from priorcast.plugins import Registry

pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
NAMES = [entry.name for entry in Registry().entries("forecaster")]
TUNED = ["tuned:ses:budget=30", "tuned:ses:budget=30:shared=true", "tuned:expected-value:budget=30"]
ORIGIN = 26


def forecasts_before_and_after_a_change(panel, model):
    """Each is the first window's forecasts and the second's, which has seen the change."""
    panel = replace(panel.take([0, 1, 6, 9, 11]), stockout=np.zeros(30), groups=list("aabbb"))
    demand, stockout = panel.demand.copy(), panel.stockout.copy()
    demand[:, ORIGIN:] = 3 * demand[:, ORIGIN:] + 50
    demand[2, ORIGIN:], stockout[3, ORIGIN:] = np.nan, True
    for data in (panel, replace(panel, demand=demand, stockout=stockout)):
        rows = backtest(data, model, horizon=2, windows=2, step=2).forecasts
        yield [part[["mean", "q0.1", "q0.9"]].to_numpy() for _, part in rows.groupby("cutoff")]


@pytest.mark.parametrize("name", NAMES + TUNED)
def test_no_registered_model_sees_the_future(panel, name):
    before, after = forecasts_before_and_after_a_change(panel, name)
    assert before[0].shape == (10, 3)
    np.testing.assert_array_equal(before[0], after[0])
    assert name == "zero" or not np.array_equal(before[1], after[1])


def test_a_leak_of_one_period_would_be_caught(panel, monkeypatch):
    monkeypatch.setattr(Windows, "past", lambda self, panel, origin: panel.window(0, origin + 1))
    before, after = forecasts_before_and_after_a_change(panel, "mean")
    assert not np.array_equal(before[0], after[0])
