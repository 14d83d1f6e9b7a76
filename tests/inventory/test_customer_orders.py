"""Booked demand: served first, and not bought twice."""

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast.errors import InputError, PriorcastWarning
from priorcast.report import write_report

MONTHS = list(pd.period_range("2023-01", periods=36, freq="M").astype(str))
SALES = pd.DataFrame([[100] * 36] * 2, pd.Index(["a", "b"], name="item"), MONTHS)


def lines(*rows, more=()):
    return pd.DataFrame([("a", *row) for row in rows], columns=["item", "due", "quantity", *more])


def line(booked=None, model="poisson", **options):
    options = {"lead_time": 1, "on_hand": 120, "jobs": 1} | options
    return priorcast.order(SALES, model, customer_orders=booked, **options).table.iloc[0]


@pytest.mark.parametrize("model", ["poisson", "pooled", "empirical"])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_usual_order_is_not_bought_twice_and_a_huge_one_is_covered(model, lost_sales):
    def order(*rows):
        return line(lines(*rows), model, lost_sales=lost_sales)["order"]

    plain = line(None, model, lost_sales=lost_sales)["order"]
    assert order() == order(("2026-06-01", 5000)) == plain
    assert order(("2026-01-20", 40), ("2026-02-10", 30)) == pytest.approx(plain, abs=5)
    assert order(("2026-02-10", 5000)) == pytest.approx(plain + 5000, abs=3)


def test_more_booked_never_orders_less():
    orders = [line(lines(("2026-02-10", units)))["order"] for units in range(10, 200, 15)]
    assert (np.diff(orders) >= -1).all()


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize("booked", [40, 900])
def test_the_rest_gets_its_fill_rate_in_plain_simulation(booked, lost_sales):
    found = line(lines(("2026-02-15", booked)), on_hand=90, lost_sales=lost_sales)
    rng = np.random.default_rng(0)
    first, second = rng.poisson([100, 60 if booked < 100 else 100], (100_000, 2)).T
    left = np.maximum(90 - first, 0) if lost_sales else 90 - first
    stock = left + found["order"] - booked
    assert stock.min() >= 0
    assert np.minimum(stock, second).sum() / second.sum() == pytest.approx(0.955, abs=0.01)
    assert (found["booked"], found["position"]) == (booked, 90 - booked)


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize("dates", [("2026-01-10", "2026-01-20"), ("2026-02-10", "2026-02-20")])
def test_a_purchase_that_was_made_for_it_is_enough(dates, lost_sales):
    bought, booked = (lines((day, 1000)) for day in dates)
    found = line(booked, open_orders=bought, lost_sales=lost_sales)
    assert found["order"] == pytest.approx(line(lost_sales=lost_sales)["order"], abs=2)
    assert "at risk" not in found["attention"] and found["on_order"] == 1000


def test_one_that_is_due_too_soon_is_flagged_and_dates_the_run_out():
    found = line(lines(("2026-01-10", 1000)))
    assert "customer order at risk" in found["attention"]
    assert "below zero" not in found["attention"]
    assert found["run_out"] == pd.Timestamp("2026-01-10")


def test_an_overdue_one_is_owed_and_replaces_nothing():
    with pytest.warns(PriorcastWarning, match="count as still owed"):
        assert line(lines(("2025-12-20", 30)))["order"] == line()["order"] + 30


@pytest.mark.parametrize("due", ["2026-01-01", "2026-02-10"])
def test_what_is_booked_makes_no_order_unusual(due, recwarn):
    assert "unusual order" not in line(lines((due, 5000)))["attention"]
    assert not recwarn.list


def test_reserved_stock_is_not_taken_off_twice():
    items = {"item": ["a", "b"], "On hand": [620, 620], "Reserved": [500, 0]}
    found = line(lines(("2026-01-20", 700)), items=items, on_hand=None)
    assert (found["reserved"], found["booked"], found["position"]) == (500, 200, -80)


def test_what_has_been_shipped_is_left_out():
    rows = [("2026-01-20", 700, "Shipped", "Acme"), ("2026-01-21", 5, "Open", "Acme")]
    assert line(lines(*rows, more=["Status", "Customer"]))["booked"] == 5
    assert line(lines(("2026-01-20", 700, 690), more=["Qty shipped"]))["booked"] == 10


def test_a_file_of_the_other_kind_is_noticed(tmp_path):
    with pytest.warns(PriorcastWarning, match="'Customer' suggests .* --customer-orders"):
        line(open_orders=lines(("2026-01-20", 7, "Acme"), more=["Customer"]))
    with pytest.warns(PriorcastWarning, match="give it as --open-orders"):
        line(lines(("2026-01-20", 7, "Acme"), more=["Vendor"]))
    lines(("2026-01-20", 7)).to_csv(file := tmp_path / "sales_orders.csv", index=False)
    with pytest.warns(PriorcastWarning, match="its name suggests"):
        line(open_orders=file)
    with pytest.raises(InputError, match="given as both"), pytest.warns(match="its name"):
        line(file, open_orders=file)
    line(open_orders=lines(("2026-01-20", 7, "Acme", "Bolts"), more=["Customer", "Supplier"]))


def test_a_sheet_serves_the_order_the_settings_and_the_report(tmp_path):
    book, booked = tmp_path / "firm.xlsx", lines(("2026-02-10", 500))
    with pd.ExcelWriter(book) as writer:
        SALES.to_excel(writer, sheet_name="Sales")
        booked.to_excel(writer, sheet_name="Customer orders", index=False)
    settings = priorcast.init(book, tmp_path / "firm.toml", customer_orders="Customer orders")
    assert "[columns.customer-orders]" in settings.read_text()
    options, expected = {"lead_time": 1, "on_hand": 120, "jobs": 1}, line(booked)["order"]
    for source in ("Customer orders", book):
        result = priorcast.order(
            book, "poisson", customer_orders=source, columns=settings, **options
        )
        assert result.table["order"][0] == expected
    result.write(tmp_path / "order.xlsx")
    assert "Booked" in pd.read_excel(tmp_path / "order.xlsx", None, engine="calamine")["All items"]
    page = tmp_path / "page.html"
    report = write_report(book, page, models="poisson", customer_orders=book, **options)
    assert report.table["order"][0] == expected


@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_huge_one_is_covered_when_the_supplier_is_uncertain(lost_sales):
    options = {"lead_time": "20d-40d", "lost_sales": lost_sales}
    found = line(lines(("2026-02-20", 5000)), **options)["order"]
    assert found == pytest.approx(line(**options)["order"] + 5000, abs=3)
