from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from priorcast import Panel, PriorcastWarning, order, stock
from priorcast.data import Calendar
from priorcast.inventory import order_up_to, replay
from priorcast.inventory.policy.liveness import STOPPED, odds_of_stopping

CASES = Path(__file__).with_name("cases")
pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")


def levels(name, *arguments, **options):
    return stock(CASES / name, *arguments, **options).table.set_index("item")


def stopped(history, freq="month", **options):
    panel = Panel([history], calendar=Calendar.starting("2020-01-06", freq), **options)
    return odds_of_stopping(panel)[0] > STOPPED


@pytest.mark.parametrize("model", ["pooled", "gamma-poisson", "sba"])
@pytest.mark.parametrize("options", [{}, {"lost_sales": True}, {"scope": "catalogue"}])
def test_a_product_silent_for_18_months_gets_about_nothing(model, options):
    with pytest.warns(PriorcastWarning, match="stopped.*retired"):
        table = levels("dead_item.csv", model, **options)
    assert table.order_up_to["retired"] <= 10 and table.order_up_to["kettle"] > 500
    assert table.attention.tolist() == ["", "", "stopped"]


def test_it_is_not_ordered_or_replayed_either():
    options = {"holding_cost": 1, "shortage_cost": 20}
    assert order(CASES / "dead_item.csv", "gamma-poisson", **options).table.order[2] == 0
    assert replay(CASES / "dead_item.csv", holdout=3).table.mean_on_hand[2] <= 10


@pytest.mark.parametrize("model", ["pooled", "gamma-poisson"])
def test_a_withdrawn_product_that_trickles_on_is_stocked_for_the_trickle(model):
    history = [900, 1400, 1100, 700] * 6 + [300, 80, 9, 4, 2, 1, 0, 3, 1, 0, 1]
    row = stock(history, model).table.iloc[0]
    assert 1 <= row.order_up_to <= 4 and row.attention == "stopped"


def test_all_its_stock_is_excess_and_it_is_not_counted_as_unserved():
    result = order(CASES / "dead_item.csv", "gamma-poisson", on_hand=80)
    row = result.table.iloc[2]
    assert (row.excess, row.attention) == (80, "stopped; overstocked")
    assert row[["cover", "run_out"]].isna().all()
    assert result.summary.fill_rate == pytest.approx(0.95, abs=0.005)


def test_a_one_month_old_product_gets_a_few_months_at_most():
    row = levels("new_item.csv").loc["new"]
    assert 400 <= row.order_up_to <= 1200 and row.attention == "new"


def test_a_lead_time_in_days_is_not_taken_for_months():
    assert 75 <= levels("lead_time_days.csv", lead_time="lead_time_days").order_up_to["hinge"] <= 95


def test_a_slow_spare_between_orders_keeps_its_stock():
    history = ([0] * 9 + [2]) * 4 + [0] * 18
    row = stock(history, "poisson").table.iloc[0]
    rate = stats.poisson(np.mean(history))
    assert (row.order_up_to, row.attention) == (order_up_to(rate, 0.95, method="hadley-whitin"), "")
    assert stock(history).table.order_up_to[0] >= 2


def test_items_that_sell_at_a_constant_rate_are_seldom_called_stopped():
    random = np.random.default_rng(0)
    demand = random.poisson(np.geomspace(0.03, 5, 5000)[:, None], (5000, 48))
    lumps = (random.random((5000, 48)) < 0.08) * random.poisson(30, (5000, 48))
    for history in (demand, lumps):
        assert (odds_of_stopping(Panel(history)) > STOPPED).mean() < 0.01


def test_what_a_silence_means():
    summer = [0] * 4 + [50] * 4 + [0] * 4
    assert stopped([50] * 24 + [0] * 4) and not stopped([50] * 24 + [0])
    assert stopped([50] * 24 + [np.nan] * 6)
    assert not stopped([50] * 24 + [0] * 6, stockout=np.arange(30) >= 24)
    assert not stopped([50] * 24 + [0] * 6, exposure=np.arange(30) < 24)
    assert not stopped(summer * 3 + [0] * 4) and stopped(summer * 3 + [0] * 12)
    assert not stopped([0] * 8 + [50] * 4 + [0] * 8)
    assert not stopped([50] * 700 + [0] * 14, "day") and stopped([50] * 700 + [0] * 120, "day")
