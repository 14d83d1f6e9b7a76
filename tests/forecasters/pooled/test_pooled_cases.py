"""Short and odd histories that break other forecasters."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import priorcast
from priorcast import Panel
from priorcast.errors import ItemWarning, collected_warnings
from priorcast.forecasters import Pooled


def forecast(demand, horizon=6, **panel):
    return Pooled().fit(Panel(np.array(demand, dtype=float), **panel)).predict(horizon)


@pytest.fixture
def steady():
    random = np.random.default_rng(0)
    return random.poisson(10 * random.lognormal(0, 0.5, (80, 1)), (80, 36)).astype(float)


def test_three_years_of_zeros_stay_near_zero(steady):
    steady[0] = 0
    for demand in ([0] * 36, steady):
        found = forecast(demand)
        assert 0 < found.mean()[0].max() < 0.1
        assert (found.quantile(0.9)[0] == 0).all()


def test_one_sale_after_a_long_silence_is_neither_the_new_level_nor_ignored():
    woken, silent = (forecast([0] * 35 + [last]).mean()[0, 0] for last in (4, 0))
    assert 3 * silent < woken < 2.5


def test_lengths_of_74_and_5_and_1_all_get_forecasts():
    demand = np.full((3, 74), np.nan)
    demand[0], demand[1, -5:], demand[2, -1] = np.random.default_rng(0).poisson(20, 74), 3, 8
    found = forecast(demand)
    np.testing.assert_allclose(found.mean()[:, 0], [20, 3, 8], rtol=0.2)
    relative = found.total().variance()[:, 0] / found.total().mean()[:, 0] ** 2
    assert relative[2] > 3 * relative[0]


def test_a_fading_item_gives_nothing_negative():
    found = forecast([9, 6, 3, 1, 0, 0], horizon=24)
    assert (found.mean() > 0).all()
    assert found.mean().max() < 0.7 * np.mean([9, 6, 3, 1, 0, 0])
    assert (found.quantile(0.001) == 0).all()


def test_small_counts_never_give_huge_quantiles():
    for demand in np.random.default_rng(0).integers(0, 5, (10, 24)):
        assert forecast(demand, horizon=12).quantile(0.99).max() < 20


@pytest.mark.parametrize("month", [3, 20, 35])
def test_a_huge_outlier_wrecks_neither_the_item_nor_its_peers(steady, month):
    spoilt = steady.copy()
    spoilt[0, month] = 1e7
    before, after = forecast(steady), forecast(spoilt)
    assert after.mean()[0].max() < 2.5 * before.mean()[0].max()
    assert after.quantile(0.99)[0].max() < 4 * before.quantile(0.99)[0].max()
    np.testing.assert_allclose(after.mean()[1:], before.mean()[1:], rtol=0.06)


def test_zeros_out_of_stock_are_not_low_demand():
    sales = [5, 5, 0, 0, 5]
    assert forecast(sales, stockout=[[0, 0, 1, 1, 0]]).mean() == pytest.approx(5, abs=0.3)
    assert forecast(sales).mean().max() < 4


def test_a_totals_quantile_is_not_the_sum_of_the_periods(steady):
    found = forecast(steady, horizon=12)
    assert (found.total().quantile(0.95)[:, 0] < found.quantile(0.95).sum(axis=1)).all()
    assert (found.total().variance()[:, 0] > found.variance().sum(axis=1)).all()


def test_zeros_before_a_launch_are_not_low_demand():
    assert forecast([0] * 24 + [48, 55, 51, 47]).mean() == pytest.approx(50, rel=0.1)


def test_one_large_month_is_not_taken_as_exact():
    low, high = forecast([1e6]).quantile([0.1, 0.9])[0, 0]
    assert low < 0.85e6 < 1.15e6 < high < 3e6


def test_no_history_anywhere_is_said_to_be_a_guess():
    with pytest.warns(ItemWarning, match="a guess"):
        assert np.isfinite(forecast([np.nan] * 3).quantile(0.9)).all()


def test_no_exposure_means_no_demand():
    found = forecast([10, 20, 10, 40], horizon=2, exposure=[[1, 2, 1, 4, 0, 8]])
    assert found.mean()[0] == pytest.approx([0, 80], rel=0.05)
    assert found.quantile(0.999)[0, 0] == 0


cells = st.sampled_from([np.nan, 0, 0, 0, 0.3, 1, 2, 7, 400, 1e6, 1e15])


@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(1, 27)), elements=cells), st.data())
def test_any_panel_gives_a_finite_ordered_forecast(demand, data):
    stockout = data.draw(st.none() | arrays(bool, demand.shape))
    with collected_warnings():
        found = forecast(demand, horizon=3, stockout=stockout)
    for each in (found, found.total()):
        quantiles = each.quantile([0.05, 0.5, 0.99])
        assert np.isfinite(quantiles).all()
        assert np.isfinite(each.variance()).all()
        assert (np.diff(quantiles, prepend=0) >= 0).all()


def test_it_is_the_default_and_explains_itself(cli, steady):
    months = pd.period_range("2021-01", periods=36, freq="M").astype(str)
    pd.DataFrame(steady, columns=months).rename_axis("item").to_csv("sales.csv")
    assert cli("forecast", "sales.csv", "--explain", "why.csv").code == 0
    why = pd.read_csv("why.csv")
    np.testing.assert_allclose(why["level"], steady.mean(axis=1), rtol=0.25)
    assert why["dispersion"].median() < 1.3
    assert why["memory"].median() > 6
    assert why["season_high"].max() < 1.15
    assert priorcast.forecast("sales.csv", horizon=1).model == "pooled"
