"""Item lists and open orders as ERPs export them. Three items sell about 100 a month."""

import io
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from priorcast import InputError, order, stock
from priorcast.report import write_report

EXPORTS = Path(__file__).parent / "exports"


def ordered(items="items.csv", open_orders=None, sales="sales.csv", **options):
    """The result and its warnings. A text with bars for line ends stands for a file."""

    def file(given):
        if isinstance(given, str):
            return io.StringIO(given.replace("|", "\n")) if "|" in given else EXPORTS / given
        return given

    options = {"items": file(items), "open_orders": file(open_orders), "lead_time": "30d"} | options
    with warnings.catch_warnings(record=True, action="always") as heard:
        result = order(file(sales), "poisson", **options)
    said = [str(each.message) for each in heard]
    return result, " ".join(each for each in said if not re.match("Not in |.* is blank, so", each))


def check(result, warned, expected, warning):
    assert result.table.iloc[0][list(expected)].to_dict() == expected
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    ("items", "expected", "warning"),
    [
        ("reserved.csv", {"on_hand": 300, "reserved": 280, "position": 20}, ""),
        ("available.csv", {"reserved": 280, "position": 20}, ""),
        ("actual_qty.csv", {"on_order": 100, "position": 120}, "'Projected Qty'"),
        ("unknown_column.csv", {"on_hand": 300}, "'Spoken for' was not used"),
        ("equal_lots.csv", {"on_hand": 240}, ""),
        ("bins.csv", {"on_hand": 400}, ""),
        ("total_row.csv", {"on_hand": 150}, ""),
        ("repeated_row.csv", {"on_hand": 100}, "exact repeats"),
        ("stock_in_money.csv", {"on_hand": 150}, ""),
        ("minimum_in_money.csv", {"min_order": 0}, "'Minimum order ($)'"),
        ("minimum_in_cases.csv", {"order": 120}, ""),
        ("price_a_box.csv", {"price": 3, "pack_size": 12}, ""),
        ("size_multiple.csv", {"min_order": 0}, "'Size Minimum'"),
        ("part_status.csv", {"order": 0}, ""),
        ("expired.csv", {"expired": 400, "position": 0}, ""),
        ("two_suppliers.csv", {"supplier": "Alder", "on_hand": 150, "price": 3}, ""),
        ("SKU,On hand,Available|MUG,300,20|JUG,9,9", {"position": 20}, ""),
        ("SKU,Available,Reserved|MUG,20,280", {"on_hand": 20}, ""),
        ("SKU,On hand,Available|MUG,300,1|JUG,9,1|CUP,0,0", {"on_hand": 300}, "yes and no"),
        ("SKU,On hand,Damaged,QC hold|MUG,300,30,70", {"blocked": 100, "position": 200}, ""),
        ("SKU,Unrestricted,Blocked|MUG,300,30", {"on_hand": 300, "order": 0}, ""),
        ("SKU,Stock value,Unit cost|MUG,900,6", {"on_hand": 150}, ""),
        ("SKU,Cases on hand,Pack size|MUG,10,12", {"on_hand": 120}, ""),
        ("SKU,On hand,Pack size|MUG,10 cs,12|JUG,5 pcs,6", {"on_hand": 120}, ""),
        ("SKU,On hand,UOM|MUG,10,Box of 12", {"on_hand": 10}, "'UOM' names packs"),
        ("SKU,On hand,MOQ (boxes)|MUG,10,3", {"min_order": 3}, "no pack size"),
        ("SKU,On hand,Case cost,Case pack|MUG,10,36,12", {"price": 3}, ""),
        ("SKU,On hand,Price,Price unit|MUG,10,250,100", {"price": 2.5}, ""),
        ("SKU,Lot,Status,On hand|MUG,1,Blocked,70|MUG,2,OK,30", {"position": 30}, ""),
        ("SKU,Lot,On hand,On order|MUG,1,70,50|MUG,2,30,50", {"on_order": 50}, ""),
        ("SKU,Site,On hand,On order|MUG,N,70,50|MUG,S,30,50", {"on_order": 100}, ""),
        ("SKU,Lot,Qty,Expiry|MUG,a,70,2025-12-31|MUG,b,30,2026-01", {"position": 30}, ""),
        ("SKU,Date,On hand|MUG,2025-12-31,30|MUG,2025-11-30,70", {"on_hand": 30}, "latest rows"),
        ("SKU,Partij,On hand|MUG,L1,120|MUG,L2,120", {"on_hand": 240}, "'Partij'"),
        ("SKU,Site,Stock|MUG,Yht,150|MUG,N,100|MUG,S,50", {"on_hand": 150}, "taken for a total"),
        ("SKU,Site,Stock|MUG,W,100|MUG,N,50|MUG,S,50|JUG,W,7", {"on_hand": 200}, ""),
        ("SKU,Lot,Stock|MUG,A,240|MUG,B,120|MUG,C,120", {"on_hand": 480}, ""),
        (
            "SKU,Vendor,Stock,MOQ|MUG,B,9,|MUG,A,9,500",
            {"on_hand": 9, "min_order": 0},
            "first listed",
        ),
        ("SKU,Vendor,Preferred,Stock|MUG,B,no,9|MUG,A,yes,9", {"supplier": "A"}, ""),
        ("SKU,Stock,Status|MUG,30,Z3|JUG,10,Active", {"on_hand": 30}, "'Z3' 75% of the units"),
        ("SKU,Stock,MOQ (kg)|MUG,30,500", {"min_order": 0}, "may be min-order"),
        ("SKU,Stock (EUR),Unit cost (EUR)|MUG,300,2.5", {"on_hand": 120}, ""),
        ("SKU,Stock,MOQ,Cost|MUG,$900,$500,2", {"on_hand": 450, "min_order": 0}, "in money"),
        ("SKU,Lot,Stock,Cost|MUG,a,10,2.5|MUG,b,3,2.7", {"on_hand": 13}, ""),
        ("SKU,Stock,Expiry|MUG,30,03/04/2025", {"on_hand": 30}, "--day-first"),
        ("SKU,Stock,Expiry|MUG,30,2025-01-01|JUG,1,n/a|CUP,1,-", {"expired": 30}, ""),
        ("SKU,Stock,Notes|MUG,30,Discontinued|JUG,10,", {"on_hand": 30}, "'Discontinued'"),
        ("SKU,Stock,Total promised|MUG,300,280|JUG,9,0", {}, "may be a part"),
        ("SKU,Stock,Sales orders|MUG,300,280|JUG,9,12", {}, "'Sales orders' was not used"),
        ("SKU,Stock,Ayrılan|MUG,300.5,280.5|JUG,30,10.25", {}, "may be a part"),
        ("SKU,Stock,Dropped by supplier|MUG,0,Y|JUG,0,N", {}, "may be a status"),
        ("SKU,Stock,Block code|MUG,0,2|JUG,0,", {}, "may be a status"),
        ("SKU,Stock,Lead time unit|MUG,0,weeks|JUG,0,weeks", {}, "unit of another column"),
        ("SKU,Stock,賞味期限|MUG,9,20250601|JUG,9,20280101", {}, "holds dates"),
        ("SKU,Saapui,Stock|MUG,2025-03-01,120|MUG,2025-05-01,120", {}, "counted only once"),
        (
            "SKU,Site,Stock|MUG,Yht,9|MUG,N,9|JUG,Yht,5|JUG,S,5|CUP,Yht,7|CUP,N,7",
            {"on_hand": 9},
            "taken for a total",
        ),
        ("SKU,In stock?,Stock|MUG,1,30|JUG,0,0", {"on_hand": 30}, ""),
        ("SKU,Stock,Price,Price per|MUG,10,250,100", {"price": 2.5}, ""),
        ("SKU,Stock,Avg monthly sales,Product type|MUG,30,0,a|JUG,9,2,b", {}, ""),
        ("Artikel;Bestand;Reserviert;MwSt;Einkaufspreis|MUG;30;5;19;2", {"position": 25}, ""),
    ],
)
def test_item_lists(items, expected, warning):
    check(*ordered(items), expected, warning)


@pytest.mark.parametrize(
    ("lines", "expected", "warning"),
    [
        ("voided.csv", {"on_order": 20}, ""),
        ("cancelled_column.csv", {"on_order": 20}, ""),
        ("received_to_date.csv", {"on_order": 20}, ""),
        ("blank_confirmation.csv", {"on_order": 500, "run_out": pd.Timestamp("2026-02-15")}, ""),
        ("outstanding_money.csv", {"on_order": 20}, ""),
        ("boxes_on_order.csv", {"on_order": 240}, ""),
        ("cases_in_cell.csv", {"on_order": 12}, "'12 cs' is in packs"),
        ("due_without_year.csv", {"order": 0}, ""),
        ("due_week.csv", {"on_order": 100, "order": 0}, ""),
        ("SKU,ETA,Qty|MUG,29/01,500", {"order": 0}, ""),
        ("SKU,ETA,Qty|MUG,KW 3,500", {"order": 0}, ""),
        ("SKU,ETA,Qty|MUG,Dec 20,500", {"attention": "open order overdue"}, ""),
        ("SKU,ETA,Qty,Tila|MUG,,60,auki|MUG,,20,peruttu|JUG,,20,auki", {}, "'peruttu' 20% of"),
        ("SKU,ETA,Qty,Saatu|MUG,,60,50", {"on_order": 60}, "never exceeds 'Qty'"),
        ("SKU,ETA,Qty,UOM|MUG,,60,ltk", {"on_order": 60}, "count as pieces: ltk"),
        ("SKU,Qty,Received on|MUG,60,2025-12-20|MUG,5,", {"on_order": 5}, ""),
        ("SKU,Qty,Yksikkö|MUG,5,Karton 12|JUG,7,Stk", {"on_order": 60}, ""),
        ("SKU,Qty,Outstanding|MUG,20,700.5", {"on_order": 20}, "exceeds 'Qty'"),
        ("SKU,Qty,Cancelled on|MUG,20,2025-12-01|MUG,5,", {"on_order": 5}, ""),
        ("SKU,Qty,UOM,Pack size|MUG,5,Case,12", {"on_order": 60}, ""),
        ("SKU,Due week,Qty|MUG,3,500", {"order": 0}, ""),
        ("SKU,Qty,Qty cancelled|MUG,60,45", {"on_order": 15}, ""),
        ("PO,SKU,Qty|1,MUG,60|1,MUG,60|2,MUG,60", {"on_order": 120}, "repeats some lines"),
        ("SKU,ETA,Qty|MUG,2024-03-01,60", {"on_order": 60}, "over 90 days ago"),
        ("Tuote,Määrä|MUG,60", {"on_order": 60}, "taken for the quantity"),
        ("SKU,Qty,Total shipped|MUG,500,480|JUG,20,0", {}, "may be a part"),
        ("SKU,Qty,Rejected by|MUG,500,Ann|MUG,20,", {}, "may be a status"),
        ("SKU,Qty,Purchase arrival|MUG,500,2026-09-10", {}, "open-orders:Purchase arrival=due"),
        ("SKU,Qty,Saatu|MUG,5,5|MUG,9,9|MUG,7,7|JUG,3,3|JUG,30,30", {}, "may be a part"),
        ("SKU,Qty,Order due date|MUG,500,2026-09-10", {"run_out": pd.Timestamp("2026-02-15")}, ""),
        ("SKU,Qty,UOM,Status|MUG,5,Case,Closed|MUG,7,Each,Open", {"on_order": 7}, ""),
        ("Référence;Quantité commandée;Quantité reçue|MUG;500;480", {"on_order": 20}, ""),
    ],
)
def test_open_orders(lines, expected, warning):
    check(*ordered(open_orders=lines), expected, warning)


def test_reserved_stock_is_ordered_as_if_it_were_gone():
    by_sum, plain = ordered("reserved.csv")[0], ordered(on_hand=20)[0]
    assert by_sum.table.order[0] == plain.table.order[0] > 150
    assert "620 on hand, less 280 reserved, plus 0 on order" in " ".join(by_sum.notes)
    levels = stock(EXPORTS / "sales.csv", "poisson", items=EXPORTS / "reserved.csv")
    assert levels.table.order[0] == plain.table.order[0]


def test_working_days_are_longer():
    assert ordered("working_days.csv", lead_time=None)[0].table.lead_time[0] == 2.8


@pytest.mark.parametrize("items", ["huge_minimum.csv", "SKU,On hand|MUG,1e19"])
def test_an_absurd_quantity_is_refused(items):
    with pytest.raises(InputError, match=r"column '(MOQ|On hand)' is 1e\+19"):
        ordered(items)


@pytest.mark.parametrize(
    ("items", "lines", "message"),
    [
        ("SKU,Lot,Stock|MUG,a,10 cs|MUG,b,3 cs", None, "'10 cs . 3 cs' is not a number"),
        ("SKU,Lot,Stock,UOM|MUG,a,10,Box|MUG,b,3,Each", None, "different values under 'UOM'"),
        ("items.csv", "SKU,Qty|MUG,$700", "needs a column of quantities"),
    ],
)
def test_units_that_cannot_be_told_apart_are_refused(items, lines, message):
    with pytest.raises(InputError, match=message):
        ordered(items, lines)


def test_a_site_that_a_file_spells_otherwise_is_named():
    _, warned = ordered(open_orders="SKU,Site,Qty|MUG,WH-Main,5", where="Site=Main")
    assert "it has WH-Main" in warned


def test_a_share_may_be_a_percentage():
    plain = ordered(fill_rate=0.995)[0].table.order[0]
    assert ordered(fill_rate="99.5%")[0].table.order[0] == plain
    assert ordered("SKU,Stock,Aim|MUG,150,99.5%", fill_rate="Aim")[0].table.order[0] == plain


def test_a_flag_that_names_the_stock_sums_its_lots():
    result, warned = ordered("SKU,Lot,Saldo|MUG,a,120|MUG,b,120", on_hand="Saldo")
    assert (result.table.on_hand[0], warned) == (240, "")


def test_packs_on_order_take_the_size_from_the_item_list():
    result, _ = ordered("SKU,Stock,Pack size|MUG,0,24", "cases_in_cell.csv")
    assert result.table.on_order[0] == 288


def test_where_applies_to_every_file_that_has_the_column():
    lines = "SKU,Warehouse,Qty,Kind|MUG,Main,5,firm|MUG,North,70,firm|MUG,Main,900,quote"
    where = ["Warehouse=Main", "Kind!=quote"]
    result, warned = ordered("one_site.csv", lines, "sales_by_site.csv", where=where)
    check(result, warned, {"on_hand": 0, "on_order": 5}, "")


def test_where_on_a_column_of_the_list_alone_chooses_items():
    result, _ = ordered("SKU,Stock,Vendor|MUG,1,A|JUG,1,B|CUP,1,A", where="Vendor=A")
    assert result.table["item"].tolist() == ["MUG", "CUP"]


def test_an_item_whose_rows_are_all_dropped_is_not_ordered_as_if_it_had_no_stock():
    result, _ = ordered("SKU,Stock,Tila|MUG,1,a|JUG,900,b|CUP,1,a", columns="items:Tila:b=drop")
    assert result.table["item"].tolist() == ["MUG", "CUP"]


def test_a_site_under_another_header_is_not_passed_over():
    items = "SKU,Location,Stock|MUG,Main,0|MUG,North,900"
    _, warned = ordered(items, sales="sales_by_site.csv", where="Warehouse=Main")
    assert "Add a --where for 'Location'" in warned


def test_a_site_is_known_by_its_values_where_its_header_is_not():
    sales = pd.read_csv(EXPORTS / "sales_by_site.csv").rename(columns={"Warehouse": "Varasto"})
    options = {"sales": sales, "where": "Varasto=Main"}
    _, warned = ordered("SKU,Site,Stock|MUG,Main,0|MUG,North,900", **options)
    assert "Add a --where for 'Site'" in warned
    result, _ = ordered("SKU,Varasto,Stock|MUG,North,900|JUG,Main,5", **options)
    assert result.table.loc[0, ["item", "on_hand"]].tolist() == ["MUG", 0]


def test_a_site_is_a_column_of_its_own(tmp_path):
    result, _ = ordered("one_site.csv", sales="sales_by_site.csv")
    assert result.table.loc[0, ["code", "site", "on_hand"]].tolist() == ["MUG", "Main", 0]
    result.write(tmp_path / "order.xlsx")
    sheet = pd.read_excel(tmp_path / "order.xlsx", "Order", engine="calamine")
    assert sheet.loc[0, ["Item", "Site"]].tolist() == ["CUP", "Main"]


@pytest.mark.parametrize(
    "items",
    [
        "SKU,Stock,Cost,Valuutta|MUG,0,1,EUR|JUG,0,1000,JPY|CUP,0,2,eur",
        "SKU,Stock,Cost|MUG,0,€1|JUG,0,¥1000|CUP,0,€2",
    ],
)
def test_currencies_are_never_summed(items, tmp_path):
    result, _ = ordered(items)
    mug, jug, cup = result.table.order
    assert sorted(result.by_supplier.value) == [mug + 2 * cup, 1000 * jug]
    assert not {"value", "stock_value"} & set(result.summary.index)
    assert f"{1000 * jug:,.2f}" in result.notes[-1]
    result.write(tmp_path / "order.xlsx")
    summary = pd.read_excel(tmp_path / "order.xlsx", "Summary", engine="calamine")
    assert summary["Value"].isna().tolist() == [False, False, True]
    page = tmp_path / "page.html"
    items = io.StringIO(items.replace("|", "\n"))
    with warnings.catch_warnings(action="ignore"):
        write_report(EXPORTS / "sales.csv", page, items=items, models="poisson")
    assert f"{result.table.value.sum():,.0f}" not in page.read_text()


HEADERS = st.sampled_from(
    [
        "Allocated",
        "Blocked",
        "Available",
        "Max",
        "MOQ",
        "Qty",
        "Received",
        "Open",
        "Cancelled",
        "Status",
        "Active",
        "Notes",
        "Weight",
        "Category",
        "Date",
        "Lot",
        "Unit",
        "Priority",
        "New",
        "Price",
        "Conversion",
        "Year",
        "Order",
    ]
) | st.text("abcdefgäñж状态", min_size=3, max_size=8)
WORDS = ["Active", "Discontinued", "Open", "Voided", "Blocked", "yes", "no", "Batal", "Z3"]
CELLS = st.lists(st.integers(0, 400), min_size=3, max_size=3) | st.lists(
    st.sampled_from(WORDS), min_size=3, max_size=3
)


@given(header=HEADERS, cells=CELLS, to_items=st.booleans())
@settings(max_examples=40)
def test_an_added_column_is_named_whether_or_not_it_changes_the_order(header, cells, to_items):
    items = pd.DataFrame({"SKU": ["MUG", "JUG", "CUP"], "On hand": [150, 90, 30]})
    lines = pd.DataFrame({"SKU": ["MUG", "JUG", "CUP"], "ETA": "2026-01-10", "Units": [20, 5, 40]})
    before = ordered(items, lines)[0].table.order.tolist()
    (items if to_items else lines)[header] = cells
    try:
        result, warned = ordered(items, lines)
    except InputError as refusal:
        assert header in str(refusal)
        return
    notes = " ".join(result.notes)
    assert repr(header) in notes + warned
    if result.table.order.tolist() != before:
        reasons = [f"{word} {header!r}" for word in ("from", "by", "under")]
        assert any(reason in notes for reason in reasons)


@pytest.mark.parametrize(
    ("row", "units", "reason"),
    [
        ("400,0,25", 400, "raised to the minimum stock"),
        ("0,160,25", 150, "held to the maximum stock"),
        ("140,140,25", 125, "held to the maximum stock"),
    ],
)
def test_a_minimum_and_a_maximum_stock_are_honoured(row, units, reason):
    line = ordered(f"SKU,Stock,Min,Max,Pack size|MUG,10,{row}")[0].table.iloc[0]
    assert (line.order, reason in line.attention) == (units, True)
