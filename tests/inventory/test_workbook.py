import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, Panel, PriorcastWarning
from priorcast.data.calendar import Calendar
from priorcast.inventory.ordering.worksheets import Sheets

AWKWARD = ["A/S [x]: *?", "P&G", "'O'Neil'", "x" * 40, "X" * 41, "Notes", "history", "😀" * 20]
AWKWARD += ["///", "=1+1", "<r>a</r>", 'a "b"!', ""]


def ordered(suppliers, *, items=(), dated=True, on_hand=0, **options):
    size = len(suppliers)
    panel = Panel(
        np.tile(5.0 + np.arange(size)[:, None] % 7, 12),
        items=items,
        calendar=Calendar.starting("2025-01") if dated else Calendar(),
        attributes={"supplier": np.array(suppliers, object), "cost": 1.25 + np.arange(size)},
    )
    by_item = dict(zip(panel.items, np.broadcast_to(on_hand, size).tolist(), strict=True))
    return priorcast.order(panel, "poisson", lead_time=1, on_hand=by_item, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "order.xlsx"


def test_each_supplier_has_its_lines_and_their_totals(path):
    result = ordered(["b", "a", "b", "c"], on_hand=[0, 2.5, 1, 500])
    result.write(path)
    sheets, table = pd.read_excel(path, engine="calamine", sheet_name=None), result.table
    assert list(sheets) == ["Summary", "a", "b", "To look at", "All items", "Notes"]
    assert list(sheets["b"])[:9] == [
        *("Item", "On hand", "On order", "Order", "Value", "Safety stock", "Cover (months)"),
        *("Runs out", "Attention"),
    ]
    first, second, third, _ = table["order"]
    assert list(sheets["b"]["Order"]) == [first, third, first + third]
    values = [2.25 * second, 1.25 * first + 3.25 * third]
    assert list(sheets["Summary"]["Value"]) == [*values, sum(values)]
    assert list(sheets["All items"]["On hand"]) == [0, 2.5, 1, 500]
    assert sheets["a"]["Runs out"][0] == table["run_out"][1]
    assert sheets["To look at"]["Attention"][0] == "overstocked"
    assert set(result.notes) <= set(sheets["Notes"].iloc[:, 0])


def test_any_name_gets_a_sheet_and_stays_text(path):
    codes = ["00420", "1e5", "=A1", "@x", "+1", "2024-01-01", "TRUE", *"abcdef"]
    ordered(AWKWARD, items=codes).write(path)
    book = openpyxl.load_workbook(path)
    found = {row[0].value: book[row[-1].value]["A2"] for row in list(book["Summary"])[1:-1]}
    assert {name: cell.value for name, cell in found.items()} == {
        name or "No supplier": code for name, code in zip(AWKWARD, codes, strict=True)
    }
    assert {cell.data_type for cell in [*found.values(), *book["Summary"]["A"]]} == {"s"}
    assert max(len(name.encode("utf-16-le")) for name in book.sheetnames) == 62
    assert "history" not in book.sheetnames


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not on PATH")
def test_a_spreadsheet_program_carries_a_changed_quantity_to_the_totals(path, tmp_path):
    result = ordered([*AWKWARD, "P&G"], on_hand=[0] * len(AWKWARD) + [500])
    result.write(path)
    book = openpyxl.load_workbook(path)
    book["P&G"]["D2"].value += 100
    book["All items"][f"E{len(AWKWARD) + 2}"] = 4
    book.save(path)  # without the stored values
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "ods", path.name]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    sheets = pd.read_excel(tmp_path / "order.ods", engine="calamine", sheet_name=None)
    total = sheets["Summary"].iloc[-1]
    assert (total["Lines"], total["Units"]) == (14, result.summary["units"] + 104)
    assert total["Value"] == pytest.approx(result.summary["value"] + 225 + 4 * 14.25)
    assert sheets["To look at"].set_index("Item")["Order"][14] == 4
    line = sheets["All items"].iloc[1]
    assert line["Order"] == result.table["order"][1] + 100
    assert line["Value"] == 2.25 * line["Order"]
    assert line["Cover (months)"] == pytest.approx(line["Order"] / 6, rel=0.03)


def test_hundreds_of_suppliers_with_nearly_one_name(path):
    ordered([f"Consolidated Wholesale Company {n}" for n in range(300)]).write(path)
    assert pd.read_excel(path, engine="calamine")["Sheet"].nunique() == 300


def test_nothing_to_order_and_no_dates(path):
    ordered(["a"], on_hand=20, dated=False).write(path)
    sheets = pd.read_excel(path, engine="calamine", sheet_name=None)
    assert list(sheets) == ["Summary", "All items", "Notes"]
    assert sheets["Summary"].loc[0, ["Supplier", "Units"]].tolist() == ["Total", 0]
    assert sheets["All items"]["Delivery (period)"][0] == 14


def test_a_failed_item_and_a_missing_price_are_shown(path):
    def picky(history, horizon):
        if history[0] == 9:
            raise ValueError("too large")
        return np.full(horizon, 3.0)

    panel = Panel([[3, 3], [9, 9], [3, 3]], attributes={"cost": np.array([2, 1, np.nan])})
    with pytest.warns(PriorcastWarning):
        result = priorcast.order(panel, picky, on_hand=0, lead_time=1, compare=True)
    result.write(path)
    sheets = pd.read_excel(path, engine="calamine", sheet_name=None)
    assert sorted(sheets["All items"]["Item"]) == [1, 2, 3]
    assert "too large" in sheets["To look at"]["Attention"][0]
    assert sheets["Summary"].loc[1, "Lines with no price"] == 1
    assert sheets["Order"]["Value"].iloc[-1] == 2 * result.table["order"][0]


def test_a_failed_write_keeps_the_old_workbook(path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(Sheets, "fill_with_text", full)
    with pytest.raises(InputError, match="No space left"):
        ordered(["a"]).write(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]
