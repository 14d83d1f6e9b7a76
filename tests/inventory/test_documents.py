import openpyxl
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, PriorcastWarning
from priorcast.cli.app import main

MONTHS = pd.period_range("2025-01", periods=12, freq="M").astype(str)
SALES = pd.DataFrame(30, pd.Index(["007", "=nut", "pin", "idle"], name="item"), MONTHS)
ITEMS = pd.DataFrame(
    {
        "Item": SALES.index,
        "Supplier": ["A/S Nord", "A/S Nord", "Sur", "Sur"],
        "Supplier part no": ["N-1", "N-2", "S-1", "S-2"],
        "On hand": [17, 19, 23, 400],
        "Purchase unit": ["box of 12", "each", "each", "each"],
        "Purchase price": [30, 0.125, 4, 5],
        "Currency": "eur",
    }
)
FLAT = "orders-PO-20260101-01.csv"


def ordered(items=ITEMS, **options):
    return priorcast.order(SALES, "poisson", items=items, lead_time=1, **options)


def cells(path):
    return [[c for c in row if c is not None] for row in openpyxl.load_workbook(path).active.values]


def quantities(folder):
    flat = pd.read_csv(folder / FLAT, dtype={"item": str})
    return dict(zip(flat["item"].str.lstrip("'"), flat["quantity"], strict=True))


@pytest.fixture
def edit(tmp_path):
    """Change a fresh workbook with a program that keeps no formula's value, and send it."""

    def run(change):
        ordered().write(path := tmp_path / "order.xlsx")
        change(book := openpyxl.load_workbook(path))
        book.save(path)
        priorcast.documents(path, tmp_path / "out")
        return quantities(tmp_path / "out")

    return run


def put(sheet, row, **values):
    titles = [cell.value for cell in sheet[1]]
    for title, value in values.items():
        sheet.cell(row, titles.index(title) + 1, value)


def test_a_supplier_sees_its_own_codes_and_units_and_nothing_of_ours(tmp_path):
    ordered(documents=tmp_path, ship_to="Dock 4\nLeeds", order_number="PO-099")
    names = ["PO-099 A S Nord.xlsx", "PO-100 Sur.xlsx", "orders-PO-099.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    due = pd.Timestamp("2026-02-01")
    assert [row for row in cells(tmp_path / names[0]) if row] == [
        ["Purchase order"],
        *(["Number", "PO-099"], ["Date", "2026-01-01"], ["Supplier", "A/S Nord"]),
        *(["Ship to", "Dock 4, Leeds"], ["Currency", "EUR"]),
        ["Your code", "Our code", "Quantity", "Unit", "Price", "Value", "Delivery"],
        ["N-1", "007", 4, "box of 12", 30, 120, due],
        ["N-2", "=nut", 46, "each", 0.125, 5.75, due],
        ["Total", 125.75],
    ]


def test_the_flat_file_is_the_next_run_s_open_orders(tmp_path, recwarn):
    first = ordered(documents=tmp_path).table
    again = ordered(open_orders=tmp_path / FLAT).table
    assert list(again["on_order"]) == list(first["order"]) == [48, 46, 42, 0]
    assert not again["order"].any()
    assert not recwarn.list
    with pytest.raises(InputError, match="is the input"):
        ordered(open_orders=tmp_path / FLAT, documents=tmp_path)


def test_an_unchanged_workbook_gives_the_same_documents(tmp_path, recwarn):
    ordered(documents=tmp_path / "a", ship_to="Leeds").write(tmp_path / "order.xlsx")
    with pytest.raises(SystemExit, match="0"):
        main(["documents", str(tmp_path / "order.xlsx"), "--documents", str(tmp_path / "b")])
    for path in (tmp_path / "a").iterdir():
        read = cells if path.suffix == ".xlsx" else lambda each: each.read_text()
        assert read(path) == read(tmp_path / "b" / path.name)


def test_changed_added_and_deleted_lines_are_sent(edit, recwarn):
    def change(book):
        put(book["A S Nord"], 2, Order=120)
        book["A S Nord"].delete_rows(3)
        put(book["All items"], 4, Order=7)

    assert edit(change) == {"007": 120, "idle": 7, "pin": 42}
    assert not recwarn.list


def test_an_item_typed_onto_a_sheet_goes_to_that_supplier(edit, tmp_path):
    assert edit(lambda book: put(book["A S Nord"], 6, Item="idle", Order=9))["idle"] == 9
    sent = cells(tmp_path / "out" / "PO-20260101-01 A S Nord.xlsx")
    assert sent[-2][:2] == ["idle", 9]


def test_a_line_that_is_moved_to_another_supplier_is_not_lost(edit, tmp_path):
    def move(book):
        put(book["A S Nord"], 6, Item="pin", Order=42, Line=4)
        del book["Sur"]
        put(book["All items"], 5, Order=0)  # as its formula then gives

    assert edit(move)["pin"] == 42
    assert set(pd.read_csv(tmp_path / "out" / FLAT)["supplier"]) == {"A/S Nord"}


@pytest.mark.parametrize(
    ("sheet", "values", "problem"),
    [
        ("Sur", {"Order": "lots"}, "'lots'"),
        ("Sur", {"Order": -1}, "below zero"),
        ("Sur", {"Order": 1.5}, "whole number"),
        ("Sur", {"Item": "pen"}, "'pen', which 'All items' lacks"),
        ("Sur", {"Item": "007"}, "on another sheet too"),
        ("Sur", {"Item": "idle"}, "another item's number"),
        ("All items", {"Order": 24}, "24 by All items and 60 by A S Nord"),
    ],
)
def test_a_change_that_cannot_be_meant_is_refused(edit, sheet, values, problem):
    def change(book):
        put(book["A S Nord"], 2, Order=60)
        put(book[sheet], 2, **values)

    with pytest.raises(InputError, match=problem):
        edit(change)


def test_a_broken_pack_and_an_earlier_run_s_document_are_named(edit):
    with pytest.warns(PriorcastWarning, match="whole packs"):
        edit(lambda book: put(book["A S Nord"], 2, Order=50))
    with pytest.warns(PriorcastWarning, match="02 Sur.xlsx from an earlier run"):
        assert "pin" not in edit(lambda book: put(book["Sur"], 2, Order=0))


def test_sites_and_currencies(tmp_path, recwarn):
    sales = SALES[:2].reset_index().merge(pd.Series(["Leeds", "York"], name="site"), how="cross")
    sales = sales.melt(["item", "site"], var_name="month", value_name="quantity")
    items = ITEMS[:2].assign(Currency=["EUR", "USD"]).drop(columns="On hand")
    options = {"items": items, "on_hand": 0, "lead_time": 1}
    first = priorcast.order(sales, "poisson", **options)
    first.write(tmp_path / "order.xlsx")
    euros, dollars, flat = priorcast.documents(tmp_path / "order.xlsx", tmp_path)
    assert ["Currency", "USD"] in cells(dollars)
    assert [row[:3] for row in cells(euros)[-3:-1]] == [
        ["N-1", "007", s] for s in ("Leeds", "York")
    ]
    again = priorcast.order(sales, "poisson", open_orders=flat, **options)
    assert list(again.table["on_order"]) == list(first.table["order"])
    assert not [each for each in recwarn if "orders-" in str(each.message)]


def test_a_number_that_was_sent_on_another_day_is_not_used_again(tmp_path):
    (tmp_path / "orders-of-mine.csv").write_text("a,b\n1,2\n")
    for _ in range(2):
        ordered(documents=tmp_path, order_number="PO-7")
    sent = {path: path.read_bytes() for path in tmp_path.iterdir()}
    later = priorcast.order(SALES.assign(**{"2026-01": 30}), "poisson", items=ITEMS, lead_time=1)
    for number in ("PO-7", "PO-8"):
        with pytest.raises(InputError, match=f"{number} went to an order of 2026-01-01"):
            priorcast.documents(later, tmp_path, order_number=number)
    assert sent == {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(priorcast.documents(later, tmp_path, order_number="PO-9")) == 3
