"""Panels written in many forms read back the same, and no input raises a foreign error."""

import csv
import datetime as dt
import io
from contextlib import suppress
from pathlib import Path

import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from priorcast import InputError

SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
LABELS = {
    "M": [
        str,
        lambda p: p.strftime("%Y%m"),
        lambda p: p.strftime("%b%y").upper(),
        lambda p: p.strftime("%B %Y"),
        lambda p: f"{SPANISH[p.month - 1]}-{p.year % 100:02}",
        lambda p: p.start_time.date(),
        lambda p: p.end_time.strftime("%d/%m/%Y"),
        lambda p: p.end_time.strftime("%m/%d/%Y"),
    ],
    "W": [lambda p: p.start_time.strftime("%G-W%V"), lambda p: p.start_time.date(), str],
    "Q": [str, lambda p: f"Q{p.quarter} {p.year}", lambda p: p.end_time.date()],
    "Y": [str, lambda p: p.start_time.date()],
    "D": [lambda p: p.start_time.date(), lambda p: p.strftime("%d %b %Y")],
}
NAMES = ["007", "7", "NA", "1E5", "Piñón", 'Nail 3"', "a,b;c", "<b>", "null", "2024", "x\ty", "-5"]
HEADERS = [("item", "period", "demand"), ("unique_id", "ds", "y"), ("ARTÍCULO", "Fecha", "Ventas")]


@st.composite
def panels(draw):
    freq = draw(st.sampled_from(list(LABELS)))
    start = draw(st.dates(dt.date(1995, 1, 1), dt.date(2012, 1, 1)))
    periods = pd.period_range(start, periods=draw(st.integers(3, 8)), freq=freq)
    value = st.none() | st.integers(0, 9) | st.integers(0, 20_000_000).map(lambda n: n / 4)
    row = st.lists(value, min_size=len(periods), max_size=len(periods))
    demand = draw(st.dictionaries(st.sampled_from(NAMES), row, min_size=2, max_size=4))
    # One value that shows the decimal mark, in the period that ends the history.
    next(iter(demand.values()))[-1] = 0.5
    labels = list(map(draw(st.sampled_from(LABELS[freq])), periods))
    names = [p.start_time.strftime("%G-W%V") if freq == "W" else str(p) for p in periods]
    return demand, labels, names


def laid_out(draw, demand, labels):
    item, date, quantity = draw(st.sampled_from(HEADERS))
    order = range(len(labels))[:: draw(st.sampled_from([1, -1]))]
    layout = draw(st.sampled_from(["long", "wide", "columns"]))
    if layout == "long":
        rows = [[item, date, quantity]]
        rows += [[name, labels[t], values[t]] for t in order for name, values in demand.items()]
    elif layout == "wide":
        rows = [[item, "Price", *(labels[t] for t in order)]]
        rows += [[name, 12, *(values[t] for t in order)] for name, values in demand.items()]
    else:
        rows = [[date, *demand], *([labels[t], *(v[t] for v in demand.values())] for t in order)]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    return draw(st.sampled_from([[], [["Informe de ventas"], []]])) + rows


def as_text(draw, rows):
    decimal, thousands = draw(st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " ")]))
    marks = str.maketrans({".": decimal, ",": thousands})
    file = io.StringIO(newline="")
    csv.writer(
        file,
        delimiter=draw(st.sampled_from(",;\t|")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([f"{c:,}".translate(marks) if type(c) is float else c for c in row] for row in rows)
    return file.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def as_workbook(_, rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Quantities are in pieces."])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


@settings(max_examples=150)
@given(panels(), st.sampled_from([as_text, as_text, as_workbook]), st.data())
def test_a_panel_reads_back_from_any_form(reading, panel, saved, data):
    demand, labels, periods = panel
    found = reading(saved(data.draw, laid_out(data.draw, demand, labels)))
    assert list(found.demand.items()) == list(demand.items())
    assert found.periods == periods


def reads_or_is_refused(reading, data, **options):
    with suppress(InputError):
        panel = reading(data, **options).panel
        assert len(panel) and panel.periods and panel.notes


STARTS = [
    b"",
    b"\xff\xfe",
    b"PK\x03\x04",
    b"\xd0\xcf\x11\xe0",
    b"PAR1",
    b"\x1f\x8b",
    b"item,date,qty\n",
]


@settings(max_examples=150)
@given(st.sampled_from(STARTS), st.binary(max_size=200))
def test_arbitrary_bytes_raise_only_our_error(reading, start, data):
    reads_or_is_refused(reading, start + data)


CELLS = [
    *("", "", "", "", "item", "site", "date", "year", "month", "week", "qty", "price", "Total"),
    *("A", "B", "0", "1", "2", "3", "-1", "1.204", "1,5", "2023", "2024", "202401", "45292", "NA"),
    *("2024-01", "2024-02", "2024-01-08", "2024-W53", "03/04/2024", "01/24", "Jan", "Feb", "Q1"),
    *("latest", "t-1", '"', "x 2024-01", "x 2024-02"),
]
OPTIONS = [
    {},
    {"exposure": "price"},
    {"covariates": "x"},
    {"group": "site"},
    {"freq": "quarter"},
    {"until": "2024-01"},
    {"layout": "wide", "newest_first": True},
    {"layout": "columns"},
]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5), st.sampled_from(OPTIONS))
def test_jumbled_tables_raise_only_our_error(reading, rows, options):
    reads_or_is_refused(reading, "\n".join(map(";".join, rows)), **options)


@settings(max_examples=150)
@given(st.sampled_from(sorted((Path(__file__).parent / "exports").iterdir())), st.data())
def test_damaged_exports_raise_only_our_error(reading, path, data):
    content = path.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    stop = start + data.draw(st.integers(0, 30))
    reads_or_is_refused(
        reading, content[:start] + data.draw(st.binary(max_size=3)) + content[stop:]
    )
