"""Run after `pip install` of this folder, so that the entry point itself is tested."""

import numpy as np
import pytest
from statsforecast.models import AutoETS

import priorcast
from priorcast.plugins import check_forecaster


@pytest.mark.parametrize("name", ["auto-ets", "auto-theta"])
def test_keeps_the_contract(name):
    assert "Itemwise is real" in check_forecaster(name)


def test_a_backtest_shows_statsforecasts_own_numbers():
    season = 50 + 30 * np.sin(np.arange(42) * np.pi / 6)
    demand = np.random.default_rng(0).poisson(season, (3, 42)).astype(float)
    result = priorcast.backtest(demand, ["auto-ets", "auto-theta", "mean"], horizon=6, windows=1)
    wape = result.table.set_index("model")["wape"]
    means = np.array([AutoETS(season_length=12).forecast(y[:36], 6)["mean"] for y in demand])
    actual = demand[:, 36:]
    assert wape["auto-ets"] == pytest.approx(100 * np.abs(means - actual).sum() / actual.sum())
    assert max(wape["auto-ets"], wape["auto-theta"]) < wape["mean"]
