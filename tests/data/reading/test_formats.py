import datetime as dt
import gzip
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

from priorcast import read
from priorcast.data.reading.formats import packed, tokenizing

TEXT = "Artículo,2024-01,2024-02\nCamisón,1,2\nPañuelo,3,4\n"
DEMAND = {"Camisón": [1, 2], "Pañuelo": [3, 4]}
ROWS = [["item", dt.date(2024, 1, 1), dt.date(2024, 2, 1)], ["007", 1, 2], [9001, 3, None]]
FROM_ROWS = {"007": [1, 2], "9001": [3, None]}


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac-roman",
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(reading, encoding, end):
    assert reading(TEXT.replace("\n", end).encode(encoding)).demand == DEMAND


def test_a_guessed_code_page_is_reported_and_can_be_set(reading, refusal):
    data = "item,2024-01\nТормозные колодки передние,1\nМасляный фильтр,2\n".encode("cp1251")
    assert "--encoding" in reading(data).warnings
    assert reading(data, encoding="cp1251").panel.items[1] == "Масляный фильтр"
    assert "line 2" in refusal(data, encoding="utf-8")
    assert "Unknown --encoding" in refusal(data, encoding="hex")
    assert "line 4" in refusal(TEXT.encode() + "Piñón,1,2".encode("cp1252"))


def test_separators_inside_cells(reading):
    assert reading("item;2024-01;2024-02\nBolt, M6, zinc;1,5;2,5\n").demand == {
        "Bolt, M6, zinc": [1.5, 2.5]
    }
    assert reading("item,2024-01,2024-02\na;b|c,1,2\n").demand == {"a;b|c": [1, 2]}
    assert reading('item,2024-01\n"two\nlines",1\n3" nail,2\n').demand == {
        "two\nlines": [1],
        '3" nail': [2],
    }
    assert reading(TEXT.replace(",", "~"), separator="~").demand == DEMAND


def test_codes_wrapped_as_formulas(reading):
    assert reading('item,="2024-01"\n="007",1\n"=""008""",2\n').demand == {"007": [1], "008": [2]}


def test_standard_input_and_gzip(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT.encode()))))
    assert read("-").items == tuple(DEMAND)


@pytest.mark.parametrize("late", ["7", "7.5", " 7 ", "", "NA", '"7"', ' "7"', '"1,204"', "oops"])
def test_large_files_follow_the_same_rules(reading, refusal, monkeypatch, late):
    rows = [f"00{n // 50},{2000 + n % 50}-01-01,{n},{n % 9}\n" for n in range(2500)]
    text = "item,date,order,qty\n" + "".join(rows) + f"\n007,2050-01-01,1,{late}\n"
    outcome = refusal if late == "oops" else lambda text: reading(text).demand
    small = outcome(text)
    monkeypatch.setattr(tokenizing, "_LARGE", 0)
    assert outcome(text) == small
    monkeypatch.setattr(tokenizing, "find_spec", lambda _: None)
    assert outcome(text) == small


def test_a_long_row_far_down_is_found(refusal):
    rows = "".join(f"P{n},1,2\n" for n in range(500))
    assert "row 502" in refusal(f"item,2024-01,2024-02\n{rows}Bolt, M6,1,2\n")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_xlsx_ods_and_xls(reading, tmp_path):
    assert reading(saved(workbook(Data=ROWS))).demand == FROM_ROWS
    pd.DataFrame(ROWS).to_excel(tmp_path / "a.ods", header=False, index=False)
    assert reading(tmp_path / "a.ods").demand == FROM_ROWS
    old, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="mmm-yy")
    sheet = old.add_sheet("Data")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *[as_date] * isinstance(cell, dt.date))
    assert (reading(saved(old)).demand, reading(saved(old)).warnings) == (FROM_ROWS, "")
    sheet.write(3, 0, "C")
    sheet.row(3).set_cell_error(1, "#REF!")
    assert "1 cell with an error" in reading(saved(old)).warnings


def test_choosing_the_sheet(reading, refusal):
    notes = [["Read me"], ["Version", 3], ["Month", "the month of the order"]]
    prices = [["item", "price"], ["007", 3]]
    assert reading(saved(workbook(Notes=notes, Prices=prices, Data=ROWS))).demand == FROM_ROWS
    book = workbook(Old=ROWS[:2], New=ROWS)
    assert "--sheet" in refusal(saved(book))
    assert (
        reading(saved(book), sheet="new").demand
        == reading(saved(book), sheet=2).demand
        == FROM_ROWS
    )
    assert "Old, New" in refusal(saved(book), sheet="Other")
    book["Old"].sheet_state, book.active = "hidden", 1
    assert reading(saved(book)).demand == FROM_ROWS


def test_merged_cells(reading):
    rows = [
        ["part", "site", 2024, None],
        [None, None, "W01", "W02"],
        ["A", "N", 1, 2],
        [None, "S", 3, 4],
        ["B", "N", 5, 6],
    ]
    book = workbook(Data=rows)
    for cells in ("A1:A2", "B1:B2", "C1:D1", "A3:A4"):
        book["Data"].merge_cells(cells)
    found = reading(saved(book))
    assert found.demand == {"A / N": [1, 2], "A / S": [3, 4], "B / N": [5, 6]}
    assert found.periods == ["2024-W01", "2024-W02"]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2+1", True, dt.date(2024, 5, 1)])
def test_cells_with_no_number_are_not_taken_for_empty(refusal, cell):
    message = refusal(saved(workbook(Data=[[], *ROWS, ["C", 1, cell]])))
    assert "sheet 'Data', row 5, column 3" in message


def test_a_stray_far_cell_is_refused_before_the_sheet_is_built(refusal):
    book = workbook(Data=ROWS)
    book["Data"]["XFD1048576"] = 1
    assert "1,048,576" in refusal(saved(book))


def test_repeats_in_ods_are_counted_before_they_are_made(refusal):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell table:number-columns-repeated="1000" office:value-type="float"/>',
        )
    assert "limit" in refusal(file.getvalue())


def test_the_unpacked_size_is_limited(refusal, monkeypatch):
    monkeypatch.setattr(packed, "MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more" in refusal(saved(workbook(Data=ROWS)))
    assert "unpacks to more" in refusal(gzip.compress(TEXT.encode() * 100))


def test_what_is_not_a_table(refusal, tmp_path):
    assert "save it again" in refusal(saved(workbook(Data=ROWS))[:-100])
    assert "Parquet" in refusal(b"PAR1\0\0\0")
    assert "HTML" in refusal("<html><table>")
    assert "empty" in refusal("\n ,\n")
    assert "folder" in refusal(tmp_path)
    (tmp_path / "sales.csv").touch()
    assert "Did you mean" in refusal(tmp_path / "sale.csv")


def test_options_for_another_format_are_refused(refusal):
    assert "--sheet" in refusal(TEXT, sheet="Data")
    assert "--encoding" in refusal(saved(workbook(Data=ROWS)), encoding="cp1252")
