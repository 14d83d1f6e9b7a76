from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from priorcast import Panel, PriorcastWarning, order, stock
from priorcast.inventory import order_up_to, replay

CASES = Path(__file__).with_name("cases")
pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")


def levels(name, *arguments, **options):
    return stock(CASES / name, *arguments, **options).table.set_index("item")


@pytest.mark.parametrize("options", [{}, {"lost_sales": True}, {"scope": "catalogue"}])
def test_a_product_silent_for_18_months_gets_nothing(options):
    with pytest.warns(PriorcastWarning, match="have stopped.*retired"):
        table = levels("dead_item.csv", **options)
    assert table.order_up_to["retired"] == 0 and table.order_up_to["kettle"] > 500
    assert table.attention.tolist() == ["", "", "stopped"]


def test_it_is_not_ordered_or_replayed_either():
    assert order(CASES / "dead_item.csv", holding_cost=1, shortage_cost=20).table.order[2] == 0
    assert replay(CASES / "dead_item.csv", holdout=3).table.mean_on_hand[2] == 0


def test_another_model_is_obeyed_and_the_item_named():
    history = [*np.random.default_rng(0).poisson(300, 18), *[0] * 18]
    with pytest.warns(PriorcastWarning, match="seem to have stopped"):
        row = stock(history, "poisson").table.iloc[0]
    exact = order_up_to(stats.poisson(np.mean(history)), 0.95, method="hadley-whitin")
    assert (row.order_up_to, row.attention) == (exact, "stopped")


def test_under_another_model_a_summer_item_is_not_called_stopped_in_april():
    history = ([0] * 4 + [50, 61, 48, 55] + [0] * 4) * 3 + [0] * 3
    row = stock(history, "seasonal-naive", lead_time=2).table.iloc[0]
    assert row.order_up_to > 100 and row.attention == ""


def test_a_withdrawn_product_that_trickles_on_is_stocked_for_the_trickle():
    history = [900, 1400, 1100, 700] * 6 + [300, 80, 9, 4, 2, 1, 0, 3, 1, 0, 1]
    row = stock(history).table.iloc[0]
    assert 1 <= row.order_up_to <= 20 and row.attention == "stopped"
    assert stock(history, "gamma-poisson").table.attention[0] == "stopped"


def test_its_stock_is_excess_and_it_is_not_counted_as_unserved():
    result = order(CASES / "dead_item.csv", on_hand=80)
    row = result.table.iloc[2]
    assert row.excess > 50 and row.attention == "stopped; overstocked"
    assert stock(CASES / "dead_item.csv").summary.fill_rate == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize("scope", ["item", "catalogue"])
@pytest.mark.parametrize(("within", "months"), [(None, 60), (6, 6), (2, 2)])
def test_no_unit_is_stocked_that_is_unlikely_to_sell_in_time(scope, within, months):
    history = [1] + [0] * 24
    table = stock(history, "poisson", fill_rate=0.99999, scope=scope, sell_within=within).table
    assert table.order_up_to[0] == stats.poisson(0.04 * (1 + months)).ppf(2 / 3)


def test_the_time_to_sell_may_differ_by_item_and_names_those_it_holds_back():
    panel = Panel([[0, 0, 0, 1] * 6] * 2, items=["fresh", "tinned"])
    table = order(panel, "poisson", on_hand=0, sell_within={"fresh": 1, "tinned": 60}).table
    assert table.order.tolist() == [1, 3]
    assert ["slow to sell" in each for each in table.attention] == [True, False]


def test_an_item_that_is_away_may_be_as_short_as_it_would_be_on_sale():
    steady = [*np.random.default_rng(0).poisson(200, 24)]
    rows = [stock(steady + [0] * months, lead_time=0).table.iloc[0] for months in (0, 2, 4, 12)]
    found = [row.order_up_to for row in rows]
    assert found[0] > found[1] > found[2] > found[3] == 0
    for row in rows[1:3]:
        assert row.mean_demand * (1 - row.fill_rate) == pytest.approx(0.05 * 200, rel=0.2)


def test_a_dear_target_says_what_five_points_less_would_keep():
    history = ([0] * 11 + [2]) * 3
    held = [stock(history, "poisson", fill_rate=f).summary.mean_on_hand for f in (0.99, 0.94)]
    said = f"keeps {held[0]:.0f} units on hand, which is {6 * held[0]:.0f} months of demand. "
    said += f"Five points less would keep {held[1]:.0f}."
    for job in (stock, order):
        assert any(said in note for note in job(history, "poisson", fill_rate=0.99).notes)
    assert not any("dear" in note for note in stock([40, 52, 47], "poisson").notes)


def test_items_that_were_mostly_out_of_stock_are_named():
    panel = Panel(np.full((2, 12), 9.0), stockout=[[1, 1, 0] * 4, [1, 0, 0] * 4])
    with pytest.warns(PriorcastWarning, match=r"ran out in most recent periods.*\(1 item: 1\)"):
        assert stock(panel).table.attention.tolist() == ["often out of stock", ""]


def test_an_item_that_sells_from_the_first_period_is_not_new():
    table = stock(Panel([[9, 8, 9], [0, 0, 9]]), "poisson").table
    assert table.attention.tolist() == ["", "new"]


@pytest.mark.parametrize("scope", ["item", "catalogue"])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_stock_and_order_give_the_same_order(scope, lost_sales):
    panel = Panel(np.random.default_rng(0).poisson([[30], [8], [2]], (3, 24)))
    options = {"lead_time": 2, "on_hand": {"1": 0, "2": 9, "3": 1}, "on_order": 3}
    options |= {"scope": scope, "lost_sales": lost_sales}
    levelled, ordered = (job(panel, **options).table for job in (stock, order))
    assert levelled.order.tolist() == ordered.order.tolist()
    assert (levelled.order[0] < 0.5 * levelled.order_up_to[0]) == lost_sales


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
