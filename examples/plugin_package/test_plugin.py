"""Run after `pip install` of this folder, so that the entry point itself is tested."""

import priorcast
from priorcast.plugins import check_forecaster


def test_keeps_the_contract():
    assert "Itemwise is real" in check_forecaster("trimmed-mean")


def test_a_freak_order_moves_neither_the_forecast_nor_its_score():
    sales = [4, 4, 4, 90, 4, 4, 4, 4, 4, 4, 4, 4, 70]
    result = priorcast.backtest(sales, "trimmed-mean", horizon=1, windows=1, metric="capped-error")
    assert result.table["capped-error"].tolist() == [5]
