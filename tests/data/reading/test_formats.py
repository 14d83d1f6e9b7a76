import datetime as dt
import gzip
import io
import re
import sqlite3
import sys
import tracemalloc
import zipfile
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from priorcast import read
from priorcast.data.reading.formats import delimited, packed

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
    monkeypatch.setattr(delimited, "_LARGE", 0)
    assert outcome(text) == small
    monkeypatch.setattr(delimited, "find_spec", lambda _: None)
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


@pytest.mark.parametrize("from_1904", [False, True])
def test_unformatted_serials_count_from_the_workbooks_own_day_zero(reading, from_1904):
    first = (dt.date(2024, 1, 1) - dt.date(*(1904, 1, 1) if from_1904 else (1899, 12, 30))).days
    rows = [["item", "date", "qty"], ["A", first, 1], ["A", first + 31, 2], ["A", first + 60, 3]]
    file, old = io.BytesIO(), xlwt.Workbook()
    old.dates_1904 = from_1904
    with xlsxwriter.Workbook(file, {"date_1904": from_1904}) as new:
        for sheet in (new.add_worksheet(), old.add_sheet("Data")):
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
    for data in (file.getvalue(), saved(old)):
        assert reading(data).periods == ["2024-01", "2024-02", "2024-03"]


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


@pytest.mark.parametrize(
    "names",
    [
        "Kočka",
        "Šroub černý,Matice",
        "Příruba,Těsnění,Řemen",
        "Těsnění",
        "Hřebíky,Žárovka čirá,Sada klíčů",
        "ČERPADLO,TĚSNĚNÍ",
        "Nářadí,Mléko",
        "Śruba,Łożysko,Pierścień",
    ],
)
def test_central_european_text_is_recognised(reading, names):
    text = "item,2024-01\n" + "".join(f"{name},1\n" for name in names.split(","))
    found = reading(text.encode("cp1250"))
    assert found.panel.items == tuple(names.split(","))
    assert "cp1250 is a guess" in found.warnings


@pytest.mark.parametrize(
    "names",
    ["Crème,Pièce à main", "Caffè,Tiramisù", "Rør,Søm,Blåbær", "Pão,Limões", "Piñón", "Müller,Öl"],
)
def test_western_text_needs_no_warning(reading, names):
    text = "item,2024-01\n" + "".join(f"{name},1\n" for name in names.split(","))
    found = reading(text.encode("cp1252"))
    assert (found.panel.items, found.warnings) == (tuple(names.split(",")), "")


def test_a_tie_between_code_pages_is_reported(reading):
    assert "--encoding" in reading("item,2024-01\nSzűrő,1\n".encode("cp1250")).warnings


def with_formulas(*values):
    """As XlsxWriter saves them: with the value that it is given, or else with 0."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["item", "2024-01", "2024-02", "2024-03"])
        sheet.write_row(1, 0, ["A", 4])
        for column, value in enumerate(values, 2):
            sheet.write_formula(1, column, "=B2+1", None, value)
    return file.getvalue()


def rewritten(data, edit, part="xl/worksheets/sheet1.xml"):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name).decode()) if name == part else old.read(name))
    return file.getvalue()


DIALECTS = {
    "plain": lambda xml: xml,
    "prefixes": lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
    "indented": lambda xml: xml.replace("><", ">\n  <").replace("<c ", "<c\n "),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
    "apostrophes": lambda xml: xml.replace('"', "'"),
}


@pytest.mark.parametrize("dialect", DIALECTS.values(), ids=DIALECTS)
def test_errors_and_uncalculated_formulas_in_any_xml(reading, refusal, dialect):
    message = refusal(rewritten(with_formulas(0, 0), dialect))
    assert "row 2, column 3" in message
    assert "never calculated" in message
    message = refusal(rewritten(with_formulas(5, "#REF!"), dialect))
    assert "row 2, column 4" in message
    assert "#REF!" in message
    assert reading(rewritten(with_formulas(5, 6), dialect)).demand == {"A": [4, 5, 6]}


def test_a_row_of_totals_need_not_be_calculated(reading):
    rows = [*ROWS, ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"]]
    file = io.BytesIO()
    pd.DataFrame(rows).to_excel(file, header=False, index=False, engine="xlsxwriter")
    assert reading(file.getvalue()).demand == FROM_ROWS


def test_a_formula_that_was_calculated_may_give_zero(reading):
    def as_excel_saves(xml):
        return xml.replace('fullCalcOnLoad="1"', "")

    found = reading(rewritten(with_formulas(0, 0), as_excel_saves, "xl/workbook.xml"))
    assert (found.demand, "calculated" in found.warnings) == ({"A": [4, 0, 0]}, False)
    assert "may never have been calculated" in reading(with_formulas(5, 0)).warnings


def test_an_oversized_file_is_refused_before_it_is_in_memory(refusal, tmp_path, monkeypatch):
    (tmp_path / "big.csv").write_text("item;date;qty\n" + "bolt;2024-01-01;1\n" * 500_000)
    monkeypatch.setattr(delimited, "_BLOCK", 10_000)
    monkeypatch.setattr(delimited, "MAX_CELLS", 1_000_000)
    tracemalloc.start()
    message = refusal(tmp_path / "big.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "500,000 rows of 3 cells" in message
    assert peak < (tmp_path / "big.csv").stat().st_size / 4


def test_a_database_is_told_how_to_pipe_a_query_in(refusal, tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        database.execute("create table sales (item, date, qty)")
    assert "is a database" in (message := refusal(tmp_path / "shop.db"))
    assert "| priorcast forecast -" in message
