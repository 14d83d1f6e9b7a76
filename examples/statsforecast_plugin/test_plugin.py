"""Run after `pip install` of this folder, so that the entry point itself is tested."""

import numpy as np
import pytest
from statsforecast.models import AutoETS, AutoTheta

import priorcast
from priorcast.plugins import check_forecaster


@pytest.mark.parametrize("name", ["auto-ets", "auto-theta"])
def test_keeps_the_contract(name):
    assert "Itemwise is real" in check_forecaster(name)


def test_a_backtest_shows_statsforecasts_own_numbers():
    season = 50 + 30 * np.sin(np.arange(42) * np.pi / 6)
    demand = np.random.default_rng(0).poisson(season, (3, 42)).astype(float)
    result = priorcast.backtest(demand, ["auto-ets", "auto-theta"], horizon=6, windows=1)
    wape = result.table.set_index("model")["wape"]
    past, actual = demand[:, :36], demand[:, 36:]
    for name, peer in {"auto-ets": AutoETS, "auto-theta": AutoTheta}.items():
        means = np.array([peer(season_length=12).forecast(y, 6)["mean"] for y in past])
        assert wape[name] == pytest.approx(100 * np.abs(means - actual).sum() / actual.sum())
