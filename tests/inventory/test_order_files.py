import warnings
from contextlib import nullcontext

import pandas as pd
import pytest

from priorcast import InputError, PriorcastWarning, order, stock
from priorcast.report import write_report

MONTHS = pd.period_range("2025-01", periods=12, freq="M").astype(str)
SALES = pd.DataFrame({"item": "bolt", "month": MONTHS, "quantity": 30})
ITEMS = pd.DataFrame({"item": ["bolt"], "On hand": [40], "Lead time (days)": [30]})
LINES = pd.DataFrame({"item": ["bolt"], "due": ["2026-01-10"], "quantity": [15]})


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=PriorcastWarning):
        yield


def book(name="book.xlsx", **sheets):
    with pd.ExcelWriter(name) as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title.replace("_", " "), index=False)
    return name


def on_order(*arguments, **options):
    return order(*arguments, "poisson", **options).table.on_order[0]


@pytest.mark.parametrize(
    "sheet",
    [
        {"Open_orders": LINES},
        {"Pedidos_pendientes": LINES},
        {"Purchase_orders": LINES.assign(quantity=20, received=5)},
    ],
)
def test_a_sheet_of_open_orders_is_used_unasked(sheet):
    assert on_order(book(Sales=SALES, Items=ITEMS, **sheet)) == 15
    assert on_order(SALES, items=book(Items=ITEMS, **sheet)) == 15


def test_the_sheet_gives_way_to_what_is_asked_for():
    name = book(Sales=SALES, Items=ITEMS, Open_orders=LINES)
    assert on_order(name, open_orders="none") == 0
    assert on_order(name, on_order=4) == 4
    assert on_order(name, items=name) == on_order(name, open_orders=name) == 15
    assert write_report(name, "page.html", models="poisson").table.on_order[0] == 15
    with pytest.warns(PriorcastWarning, match="'Open orders' was not used"):
        stock(name, "poisson")


@pytest.mark.parametrize(
    ("title", "lines"),
    [("Sheet3", LINES), ("Purchases", LINES), ("Open orders", LINES.assign(Customer="Acme"))],
)
def test_a_sheet_that_may_be_something_else_must_be_named(title, lines):
    name = book(Sales=SALES, Items=ITEMS, **{title: lines})
    with pytest.warns(PriorcastWarning, match=f'--open-orders "{title}"'):
        assert on_order(name, sheet="Sales") == 0
    with pytest.warns(match="customers' orders") if "Customer" in lines else nullcontext():
        assert on_order(name, sheet="Sales", open_orders=title) == 15


def test_the_sales_never_pass_for_open_orders():
    name = book(Sales=SALES, Items=ITEMS)
    with pytest.raises(InputError, match="no sheet of open orders"):
        order(name, "poisson", open_orders=name)


def test_a_column_that_the_sheet_displaces_is_named():
    name = book(Sales=SALES, Items=ITEMS.assign(Incoming=7), Open_orders=LINES)
    assert "take the place of the column 'Incoming'" in " ".join(order(name, "poisson").notes)


@pytest.mark.parametrize("target", ["sales", "items", "lines", "flags", "events"])
def test_no_input_is_written_over(target, tmp_path, monkeypatch):
    frames = {"sales": SALES, "items": ITEMS, "lines": LINES}
    frames["flags"] = SALES[["item", "month"]].assign(stockout=0)
    frames["events"] = pd.DataFrame({"event": ["fair"], "date": ["2025-03-15"]})
    for name, frame in frames.items():
        book(f"{name}.xlsx", Sheet1=frame)
    others = {"open_orders": "lines.xlsx", "period_values": "flags.xlsx", "events": "events.xlsx"}
    with (tmp_path / "sales.xlsx").open("rb") as sales, warnings.catch_warnings(action="ignore"):
        result = order(sales, "poisson", items="items.xlsx", **others)
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(InputError, match="is the input"):
        result.write(tmp_path / f"{target}.xlsx")


def test_a_history_of_purchases_does_not_hide_the_open_orders():
    past = pd.DataFrame(
        {"item": ["bolt"], "ordered": "2025-03-01", "received": "2025-04-04", "quantity": 9}
    )
    assert on_order(book(Sales=SALES, Items=ITEMS, Purchases=past, Open_orders=LINES)) == 15


def test_a_sheet_that_needs_its_flag_is_named():
    known = pd.DataFrame({"item": ["bolt"], "from": "2026-01", "to": "", "change": "add 9"})
    name = book(Sales=SALES, Items=ITEMS, Adjustments=known, Customer_orders=LINES)
    for run in (order(name, "poisson"), write_report(name, "page.html", models="poisson")):
        assert '--adjustments "Adjustments"' in " ".join(run.notes)
        assert '--customer-orders "Customer orders"' in " ".join(run.notes)
    given = order(name, "poisson", adjustments="Adjustments", customer_orders="none")
    assert "only with" not in " ".join(given.notes)
