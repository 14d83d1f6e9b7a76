"""Invented exports in the styles of ERP systems and pivot tables."""

import pandas as pd
import pytest

CLEAN = {"A": [1, 2, 3], "B": [4, 5, 6]}
MONTHS = ["2024-01", "2024-02", "2024-03"]


def long(header, row="{i},{d},{q}", dates=MONTHS):
    rows = [
        row.format(i=item, d=date, q=quantity, launch=f"202{len(values) - values[0] // 2}-03-17")
        for item, values in CLEAN.items()
        for date, quantity in zip(dates, values, strict=True)
    ]
    return "\n".join([header, *rows]) + "\n"


THREE = "Item,Jan-24,Feb-24,Mar-24"
AHEAD = f"{THREE},Apr-24,May-24\nA,1,2,3,9,9\nB,4,5,6,9,9\n"
FORMS = {
    "SAP fields": long("MATNR,BUDAT,MENGE", dates=["20240131", "20240229", "20240331"]),
    "SAP periods": long("Material,Period,Qty", dates=["2024001", "2024002", "2024003"]),
    "SAP list": "Report\n|Material|Month|Qty|\n" + long("|------------|", "|{i}|{d}|{q}|"),
    "yymm": long("Item,Period,Qty", dates=["2401", "2402", "2403"]),
    "mmyyyy": long("Item,Period,Qty", dates=["012024", "022024", "032024"]),
    "ddmmyyyy": long("Item,Date,Qty", dates=["31012024", "29022024", "31032024"]),
    "weekday": long("Item,Date,Qty", dates=["Wed 1/31/2024", "Thu 2/29/2024", "Sun 3/31/2024"]),
    "grouped year": long("Año;Mes;Producto;Ventas", "2.024;{d};{i};{q}", ["Ene", "Feb", "Mar"]),
    "date of the export": long("Run Date,Item,Month,Qty", "2024-04-19,{i},{d},{q}"),
    "launch date": long("Item,Launch Date,Month,Qty", "{i},{launch},{d},{q}"),
    "launch date and parts": long(
        "Item,Fecha alta,Año,Mes,Qty", "{i},{launch},2024,{d},{q}", "123"
    ),
    "item as row number": "Item,Código,ene-24,feb-24,mar-24\n1,A,1,2,3\n2,B,4,5,6\n",
    "compact pivot": "Row Labels,Jan-24,Feb-24,Mar-24\nBolts,1,2,3\nA,1,2,3\nNuts,4,5,6\n"
    "B,4,5,6\nGrand Total,5,7,9\n",
    "actuals and forecast above": ",Actual,Actual,Actual,Forecast,Forecast\n" + AHEAD,
    "history and forecast above": ",History,,,Forecast,\n" + AHEAD,
    "forecast above": ",,,,Forecast,\n" + AHEAD,
    "forecast after": "Item,Jan-24 Act,Feb-24 Act,Mar-24 Act,Apr-24 Fcst\nA,1,2,3,9\nB,4,5,6,9\n",
    "measures below": ",Jan-24,,Feb-24,,Mar-24,,Total,\nItem" + ",Qty,Value" * 4 + "\n"
    "A,1,10,2,20,3,30,6,60\nB,4,40,5,50,6,60,15,150\n",
    "comma before a time": long("Item;Datum;Qty", "{i};29.0{d}.2024, 07:00;{q}", "123"),
    "named time zone": long("Item;Date;Qty", "{i};{d}/29/2024 7:00:00 PM PST;{q}", "123"),
    "German months": long("Artikel,Monat,Menge", dates=["Januar 2024", "Febr. 24", "März 2024"]),
    "French months": "Article;janv.-24;févr.-24;mars-24\nA;1;2;3\nB;4;5;6\n",
    "Japanese months": long("商品,年月,数量", dates=["2024年1月", "2024年2月", "2024年3月"]),
    "Dutch statistics": long("Product,Perioden,Aantal", dates=["2024MM01", "2024MM02", "2024MM03"]),
    "provisional": "Item,Jan 2024,Feb 2024*,Mar 2024 (p)\nA,1,2 e,3 p\nB,4,5,6\n",
    "pandas margins": pd.DataFrame(CLEAN | {"All": [5, 7, 9]}, index=MONTHS).T,
}


@pytest.mark.parametrize("name", FORMS)
def test_a_form_gives_the_clean_result(reading, name):
    found = reading(FORMS[name])
    assert (found.demand, found.periods, found.warnings) == (CLEAN, MONTHS, "")


@pytest.mark.parametrize(
    ("demand", "other"),
    [
        ("Sales", "Open Qty"),
        ("Issues", "Qty Received"),
        ("Ventas", "Cantidad devuelta"),
        ("Qty", "Avg Demand"),
        ("Qty Out", "Qty In"),
        ("Verbrauch", "Bestandsmenge"),
        ("Qty", "Demand (forecast)"),
        ("Sales (units)", "Sales ($)"),
        ("Qty Invoiced", "Sales"),
        ("Billing Quantity", "Net Value"),
    ],
)
def test_another_quantity_is_not_taken_for_demand(reading, demand, other):
    assert reading(long(f"Item,Month,{other},{demand}", "{i},{d},77,{q}")).demand == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long("Item,Month,Units per case,Sales", "{i},{d},12,{q}"), "--demand-column"),
        (long("Item,Month,Qty", "{i},{d},{q}-"), "change their sign"),
        ("Item;Month;Qty\nA;2024-01;1,204\nA;2024-02;987\n", "--decimal"),
        ("Item,2025-11-23,2025-12-23,2025-01-24\nA,1,2,3\n", "took for the day"),
        ("Date,Qty\n2024-05-01,1\n19/01/2024,2\n2024-07-02,3\n20/02/2024,4\n", "swapped"),
    ],
)
def test_what_would_be_misread_is_refused(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    ("header", "usual", "odd", "message"),
    [
        ("Status", "Shipped", "Returned", "'Returned' 62% of the units"),
        ("Tipo", "Salida", "Entrada", "'Entrada' 62% of the units"),
        ("Type", "OUT", "IN", "'IN' 62% of the units"),
        ("Trans Type", "ISS-WO", "RCT-PO", "'ISS-WO' 38%, 'RCT-PO' 62%"),
        ("Tila", "Toimitettu", "Peruttu", "'Peruttu' 62%"),
        ("Storno", "0", "1", "'1' 62%"),
        ("UoM", "EA", "BOX", "'UoM' gives some items more than one unit"),
    ],
)
def test_rows_that_may_not_be_demand_are_pointed_out(reading, header, usual, odd, message):
    text = (
        f"Date,SKU,Qty,{header}\n2024-01-05,A,1,{usual}\n2024-01-19,A,5,%s\n2024-02-28,A,2,{usual}"
    )
    assert message in reading(text % odd).warnings
    assert reading(text % usual).warnings == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Item,Key Figure,2024-01,2024-02\nA,Actuals,1,2\nA,Forecast,9,9\n", "'Forecast' 86%"),
        ("Item,2024-01,2024-02\n8.41E+12,1,2\n8.41E+12,3,4\n", "rounded"),
        ("Item,FY,Jan,Feb\nA,2024,1,2\n", "Fiscal years"),
    ],
)
def test_a_doubtful_wide_table_gets_a_warning(reading, text, message):
    assert message in reading(text).warnings


def test_short_months_run_on_over_a_new_year_but_years_stay_years(reading):
    months = reading(long("Item,Period,Qty", dates=["2312", "2401", "2402"]))
    years = reading(long("Item,Period,Qty", dates=["2010", "2011", "2012"]))
    assert months.periods == ["2023-12", "2024-01", "2024-02"]
    assert years.periods == ["2010", "2011", "2012"]


def test_a_row_number_gives_way_to_a_code_and_its_site(reading):
    text = "Ítem,Código,Almacén,2024-01,2024-02\n1,007,N,1,2\n2,007,S,3,4\n"
    assert list(reading(text).demand) == ["007 / N", "007 / S"]


def test_items_numbered_from_one_keep_their_names_beside_a_repeated_code(reading):
    assert list(reading("Item,Code,2024-01,2024-02\n1,X,1,2\n2,X,3,4\n").demand) == ["1", "2"]


def test_months_in_an_unknown_language_are_not_dropped_from_among_the_known(refusal):
    months = [f"{month}-{year}" for year in (22, 23) for month in ("apr", "maj", "jun")]
    assert "'maj-22' stands among the periods" in refusal(f"Item,{','.join(months)}\nA{',1' * 6}")


@pytest.mark.parametrize(
    ("second", "name", "is_total"),
    [
        ([3, 0, 1, 7, 2, 9], "Celkem", True),
        ([3, 0, 1, 7, 2, 9], "SKU3", False),
        (None, "Nut", False),
    ],
)
def test_a_total_under_an_unknown_word_shows_by_adding_up(reading, second, name, is_total):
    first = pd.Series([1, 5, 2, 8, 4, 6], pd.period_range("2024-01", periods=6, freq="M"))
    frame = pd.DataFrame({"A": first, "B": second or 2 * first})
    found = reading(frame.assign(**{name: frame.sum(axis=1)}).T)
    assert (name not in found.totals, "as a total" in found.warnings) == (is_total, is_total)
