from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.inventory.ordering_optimum import Known, Problem
from priorcast import InputError, Panel, PriorcastWarning, order, stock
from priorcast.data import Calendar
from priorcast.distributions import NegativeBinomial, Samples

pytestmark = pytest.mark.filterwarnings("ignore:No (lead time|stock on hand) was found")
COSTS = {"holding_cost": 1, "shortage_cost": 9}


def steady(rate=30, items=1, **attributes):
    """History to the end of 2025."""
    demand = np.full((items, 12), float(rate))
    return Panel(demand, calendar=Calendar.starting("2025-01"), attributes=attributes)


def due(*lines):
    return pd.DataFrame([("1", *line) for line in lines], columns=["item", "due", "quantity"])


def line(*arguments, **options):
    return order(*arguments, **options).table.iloc[0]


def forecasting(make):
    """A model whose forecast is `make(horizon)` for one item."""
    return SimpleNamespace(fit=lambda panel: SimpleNamespace(predict=make))


@pytest.mark.parametrize("scope", ["item", "catalogue"])
def test_with_backorders_the_order_is_that_of_stock(panel, scope):
    options = {
        "review": "every",
        "lead_time": "lead",
        "on_hand": 7,
        "on_order": 2.5,
        "scope": scope,
    }
    ordered, levels = (
        job(panel, "gamma-poisson", price="price", **options) for job in (order, stock)
    )
    assert list(ordered.table.order) == list(levels.table.order)
    assert list(ordered.table.value) == pytest.approx(levels.table.order * panel.attribute("price"))


@pytest.mark.parametrize(("shortage", "optimum"), [(4, 4.40), (19, 7.66)])
def test_the_dynamic_program_gives_zipkins_optima(shortage, optimum):
    assert Problem(5, 1, 2, shortage).average_cost() == pytest.approx(optimum, abs=0.006)


def test_the_cost_is_near_the_optimum():
    gaps = [
        Problem(mean, dispersion, lead_time, shortage, pack).gap()
        for mean, dispersion, shortage in [(0.3, 1, 9), (1, 1, 9), (1, 3, 4), (3, 1, 4), (2, 3, 19)]
        for lead_time in (1, 2)
        for pack in (1, 4, 12)
    ]
    assert min(gaps) > -1e-3 and np.mean(gaps) < 0.01 and max(gaps) < 0.025


def test_with_backorders_costs_give_the_newsvendors_quantile():
    row = line(steady(), "poisson", lead_time=2, on_hand=10, **COSTS)
    assert row.order == stats.poisson(90).ppf(0.9) - 10
    assert row.safety_stock == stats.poisson(90).ppf(0.9) - 90


def test_a_sale_lost_before_the_delivery_is_not_bought_again():
    options = {"lead_time": 2, "on_hand": 0, "service_level": 0.9, "draws": 20_000}
    assert line(steady(), "poisson", lost_sales=True, **options).order == stats.poisson(30).ppf(0.9)
    assert line(steady(), "poisson", **options).order == stats.poisson(90).ppf(0.9)


def test_the_projection_against_a_plain_simulation():
    orders = due(("2026-02-01", 9), ("2026-04-01", 4), ("2026-09-01", 500))
    options = {"review": 2, "lead_time": 2, "on_hand": 3, "fill_rate": 0.9, "draws": 50_000}
    row = line(steady(), Known(6, 3), open_orders=orders, lost_sales=True, **options)
    demand = Known(6, 3).total(1).rvs((4, 200_000), random_state=0)

    def run(quantity):
        shelf, served, left = 3, [], []
        for arrives, wanted in zip([0, 9, quantity, 4], demand, strict=True):
            served.append(np.minimum(shelf + arrives, wanted))
            left.append(shelf := shelf + arrives - served[-1])
        return np.sum(served[2:]) / demand[2:].sum(), np.mean(left[2:])

    assert run(row.order - 1)[0] < 0.9 <= run(row.order)[0]
    assert (row.fill_rate, row.mean_on_hand) == pytest.approx(run(row.order), rel=0.01)


@pytest.mark.parametrize("lost_sales", [False, True])
def test_an_open_order_that_comes_too_late_must_be_bridged(lost_sales):
    options = {"review": 2, "lead_time": 0, "on_hand": 0, "service_level": 0.9}
    early, late = (
        line(steady(), "poisson", open_orders=due((day, 500)), lost_sales=lost_sales, **options)
        for day in ("2026-01-01", "2026-02-01")
    )
    assert early.order == 0
    assert late.order == pytest.approx(stats.poisson(30).ppf(0.9), abs=1)


def test_a_leftover_that_will_not_sell_is_charged_for_as_long_as_it_stays():
    def last_month(horizon):
        return NegativeBinomial([[30.0] + [0.0] * (horizon - 1)])

    options = {"lead_time": 0, "on_hand": 0, **COSTS}
    assert line(steady(), "poisson", **options).order == stats.poisson(30).ppf(0.9)
    # Thirteen month-ends of holding against one lost margin.
    assert line(steady(), forecasting(last_month), **options).order == stats.poisson(30).ppf(9 / 22)


def test_a_sale_lost_before_the_delivery_leaves_no_more_to_sell_in_later_cycles():
    """The shelf is empty for two months, and the season ends with the third."""

    def season(horizon):
        return NegativeBinomial([[200.0, 200.0, 30.0] + [0.0] * (horizon - 3)])

    options = {"lead_time": 2, "on_hand": 0, "lost_sales": True, **COSTS}
    ordered = line(steady(), forecasting(season), **options).order
    # Later totals include the lost sales, whose spread makes this a little more than the optimum.
    assert stats.poisson(30).ppf(9 / 22) - 4 <= ordered <= stats.poisson(30).ppf(0.6)


def test_a_pack_is_weighed_and_not_rounded_up_to():
    options = {"lead_time": 1, "on_hand": 0, "lost_sales": True, **COSTS}
    # Two years of holding cost more than the sales that the pack would save; one year's does not.
    assert line(steady(1), "poisson", pack_size=24, **options).order == 0
    assert line(steady(1), "poisson", pack_size=12, **options).order == 12


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    mean=st.sampled_from([0.1, 0.8, 4, 25]),
    dispersion=st.sampled_from([1, 4]),
    pack=st.sampled_from([0, 1, 5, 12]),
    least=st.sampled_from([0, 7, 30]),
    lead_time=st.sampled_from([0, 0.5, 1, "45d", 2]),
    review=st.sampled_from(["1w", 1, 2]),
    lost_sales=st.booleans(),
    aim=st.sampled_from([COSTS, {}, {"service_level": 0.8}, {"definition": "cycle"}]),
    coming=st.sampled_from([0, 6]),
    day=st.sampled_from(["2026-01-10", "2026-02-20", "2026-05-01"]),
)
def test_orders_are_whole_packs_and_fall_as_stock_rises(
    mean, dispersion, pack, least, aim, coming, day, **options
):
    panel = steady(1, 60, shelf=np.arange(-4, 56) * max(mean / 10, 0.5))
    orders = pd.DataFrame({"item": panel.items, "due": day, "quantity": coming})
    lots = {"pack_size": pack, "min_order": least, "open_orders": orders, "draws": 200}
    table = order(panel, Known(mean, dispersion), on_hand="shelf", **lots, **aim, **options).table
    assert (table.order % max(pack, 1) == 0).all()
    assert ((table.order == 0) | (table.order >= least)).all()
    assert table.order.is_monotonic_decreasing


def test_names_order_and_neighbours_change_no_order(panel):
    options = {"lead_time": "lead", "on_hand": 3, "lost_sales": True, **COSTS}
    whole = order(panel, "gamma-poisson", **options).table.drop(columns=["item", "priority"])
    some = replace(panel.take([20, 3, 11]), items="abc")
    part = order(some, "gamma-poisson", **options).table.drop(columns=["item", "priority"])
    pd.testing.assert_frame_equal(part, whole.iloc[[20, 3, 11]].reset_index(drop=True))


@pytest.mark.parametrize(
    ("options", "periods"),
    [
        ({"lead_time": "45d"}, 2.5),
        ({"lead_time": "2w", "review": "1w"}, 0.7),
        ({"review": 0.5}, 1.5),
    ],
)
def test_times_need_not_be_whole_periods(options, periods):
    expected = stats.poisson(30 * periods).ppf(0.9)
    assert stock(steady(), "poisson", service_level=0.9, **options).table.order_up_to[0] == expected

    def paths(horizon):
        return Samples(np.random.default_rng(0).negative_binomial(10, 0.25, (1, 4000, horizon)))

    level = stock(steady(), forecasting(paths), service_level=0.9, **options).table.order_up_to[0]
    assert level == pytest.approx(stats.nbinom(10 * periods, 0.25).ppf(0.9), rel=0.035)


def test_lost_sales_in_part_periods_are_those_of_shorter_periods():
    options = {"lost_sales": True, "fill_rate": 0.8, "draws": 4000}
    halves = stock(steady(8), "poisson", review=0.5, lead_time=1.5, **options).table.iloc[0]
    whole = stock(steady(4), "poisson", review=1, lead_time=3, **options).table.iloc[0]
    assert halves.order_up_to == whole.order_up_to
    assert halves.fill_rate == pytest.approx(whole.fill_rate, abs=0.01)


@pytest.mark.parametrize("last_day", ["2025-06-04", "2025-06-27"])
def test_an_export_that_ends_within_a_month_orders_from_that_day(last_day):
    days = pd.date_range("2024-01-01", last_day)
    sales = pd.DataFrame({"item": "a", "date": days, "quantity": 10})
    row = line(sales, "poisson", freq="month", lead_time="30d", on_hand=100, service_level=0.5)
    assert row.order == pytest.approx(2 * 304 - 100, abs=8)
    assert row.run_out - days[-1] in pd.to_timedelta([10, 11], "D")


def test_what_a_buyer_reads():
    orders = due(("2026-01-20", 30), ("2026-08-01", 15))
    row = line(steady(), "poisson", lead_time=3, on_hand=45, open_orders=orders, pack_size=20)
    assert (row.on_order, row.order, row.cover) == (45, 60, 5.0)
    assert (row.run_out, row.delivery) == (pd.Timestamp("2026-03-16"), pd.Timestamp("2026-04-01"))
    assert row.attention == "running out"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"on_hand": 60}, ""),
        ({"on_hand": 10}, "running out"),
        ({"on_hand": 10, "open_orders": due(("2026-01-05", 40))}, ""),
        ({"on_hand": 10, "open_orders": due(("2026-01-25", 40))}, "running out"),
        ({"on_hand": 60, "open_orders": due(("2025-11-05", 5))}, "open order overdue"),
        ({"on_hand": 400}, "overstocked"),
        ({"on_hand": 40, "open_orders": due(("2026-09-01", 500))}, ""),
        ({"on_hand": -3, "lead_time": 0}, "stock below zero; running out"),
        ({"on_hand": 40, "min_order": 1000}, "large pack or minimum"),
    ],
)
def test_attention(options, reason):
    assert line(steady(), "poisson", **options).attention == reason


def test_an_item_list_needs_no_flags():
    sales = (
        steady(items=4).to_frame().set_axis(["00420", "old", "gone", "stray"]).rename_axis("item")
    )
    items = pd.DataFrame(
        {
            "SKU": [420, "old", "new", "gone"],
            "Description": ["Hinge", "Mk 1", "Mk 2", "Latch"],
            "Supplier": ["North", "South", "South", "North"],
            "On hand": [20, 0, 0, 0],
            "Lead Time (days)": [45, 30, None, 30],
            "Pack size": [25, None, None, None],
            "Unit cost": [2.5, 1, None, 1],
            "Replaced by": ["", "new", "", ""],
            "Do not reorder": ["", "", "", "yes"],
        }
    )
    with pytest.warns(PriorcastWarning) as heard:
        result = order(sales.reset_index(), "poisson", items=items, service_level=0.5)
    assert any("lead time is blank" in str(each.message) for each in heard)
    table = result.table.set_index("item")
    assert table.order.to_dict() == {"00420": 75, "old": 0, "gone": 0, "stray": 60, "new": 60}
    reasons = table.attention.str.split(";").str[0]
    assert list(reasons[1:4]) == ["replaced by new", "do not reorder", "not in the item list"]
    assert result.by_supplier.set_index("supplier").loc["North"].tolist() == [1, 75, 187.5]
    assert "lead time from 'Lead Time (days)'" in " ".join(result.notes)
    assert "2 lines with no price" in result.notes[-1]


@pytest.mark.parametrize(
    "unkept",
    [{"Purchase price": None}, {"Purchase price": 0}, {"Review": ""}, {"Lead time (days)": None}],
)
def test_a_column_that_nobody_keeps_is_passed_over(unkept):
    items = pd.DataFrame({"item": ["1"], "On hand": 10, "Standard cost": 2, **unkept})
    row = line(steady(), "poisson", items=items, service_level=0.5)
    assert (row.order, row.value) == (50, 100)


def test_a_blank_stock_is_marked_on_its_line_and_in_the_workbook(tmp_path):
    with pytest.warns(PriorcastWarning, match="stock on hand is blank"):
        result = order(steady(items=2, stock=[np.nan, 0]), "poisson", lead_time=0)
    assert list(result.table.attention) == ["stock unknown", ""]
    result.write(tmp_path / "order.xlsx")
    notes = pd.read_excel(tmp_path / "order.xlsx", "Notes", engine="calamine")
    assert notes["Warnings"][0] == "The stock on hand is blank, so 0 stands in (1 item: 1)"


def test_the_totals_say_how_much_is_for_new_items():
    panel = Panel([[30.0] * 6, [np.nan] * 5 + [10.0]], attributes={"cost": [1, 9]})
    notes = order(panel, "poisson", service_level=0.5).notes
    assert "worth 240.00. New items, with little to go on, are 75% of it." in notes[-1]


def test_a_best_seller_that_may_just_be_sold_out_is_named():
    demand = np.random.default_rng(0).poisson([[10], [10], [0.05]], (3, 200)) * 1.0
    demand[[0, 2], -25:] = 0
    panel = Panel(demand, calendar=Calendar.starting("2025-01-01", "day"))
    options = {"on_hand": 0, "lead_time": 0}
    with pytest.warns(PriorcastWarning, match=r"--stockout \(1 item: 1\)"):
        assert list(order(panel, "poisson", **options).table.attention) == ["gone quiet", "", ""]
    marked = replace(panel, stockout=demand == 0)
    assert line(marked, "gamma-poisson", **options).attention == ""


def test_a_bare_time_that_looks_like_days_is_questioned():
    with pytest.warns(PriorcastWarning, match="--lead-time 45 means 45 months.*45d"):
        order(steady(), "poisson", lead_time=45, on_hand=0)


@pytest.mark.parametrize(("header", "day"), [("date", "06-07"), ("week ending", "06-01")])
def test_an_order_says_how_it_dated_the_weeks(header, day):
    saturdays = pd.date_range(end="2025-05-31", periods=9, freq="7D")
    notes = " ".join(order(pd.DataFrame({header: saturdays, "qty": 7}), "poisson").notes)
    assert f"Ordered on 2025-{day}" in notes
    assert ("a Saturday" in notes) == (header == "date")


def test_only_an_item_list_or_an_order_takes_a_column_unasked():
    panel = steady(lead_time=[3])
    assert stock(panel, "poisson", service_level=0.5).table.order_up_to[0] == 60
    assert line(panel, "poisson", service_level=0.5).order == 120
    assert line(panel, "poisson", service_level=0.5, lead_time=1).order == 60
    listed = {"items": pd.DataFrame({"item": ["1"], "Lead time": ["3m"]}), "service_level": 0.5}
    assert stock(steady(), "poisson", **listed).table.order_up_to[0] == 120
    with pytest.raises(InputError, match="lead_time:days"):
        order(steady(lead_time=[45]), "poisson")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holding_cost": 1}, "give both"),
        ({**COSTS, "fill_rate": 0.9}, "--fill-rate and --holding-cost"),
        ({**COSTS, "scope": "catalogue"}, "leave out --scope"),
        ({**COSTS, "holding_cost": 0}, "cost above 0"),
        ({"pack_size": 2.5}, "pack size is 2.5; give a whole number"),
        ({"review": "0d"}, "review period is 0"),
        ({"lead_time": "45 parsecs"}, "such as 45d"),
        ({"on_order": 1, "open_orders": due()}, "give one"),
        ({"supplier": "vendor"}, "Unknown item column"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        order(steady(), "poisson", **options)
