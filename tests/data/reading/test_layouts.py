import calendar

import pytest

from priorcast.data.reading.formats import delimited

CLEAN = {"A": [1, 2, 3], "B": [40, 0, 6]}
MONTHS = ["2024-01", "2024-02", "2024-03"]
WIDE = "item,2024-01,2024-02,2024-03\nA,1,2,3\nB,40,0,6\n"


def long(header, row):
    """The clean data with a row for each item `i`, month `m` and value `v`; `n` counts rows."""
    cells = [(i, m, v) for i, values in CLEAN.items() for m, v in enumerate(values, 1)]
    name = ["", "Enero", "Febrero", "Marzo"]
    rows = [row.format(i=i, m=m, v=v, n=n, name=name[m]) for n, (i, m, v) in enumerate(cells)]
    return "\n".join([header, *rows]) + "\n"


LONG = long("item,month,qty", "{i},2024-0{m},{v}")
FORMS = {
    "any order and case": long("QTY,SKU,DATE", "{v},{i},2024-0{m}-01"),
    "spanish": long("Código artículo;Fecha;Cantidad vendida", "{i};2024-0{m}-01;{v}"),
    "camel case": long("ProductID,OrderDate,OrderQty", "{i},2024-0{m}-01,{v}"),
    "unknown headers": long("widget,when,moved", "{i},2024-0{m},{v}"),
    "no header": long("", "{i},2024-0{m},{v}").lstrip(),
    "year and month": long("item,year,month,sales", "{i},2024,{m},{v}"),
    "year and month name": long("Año,Mes,Producto,Ventas", "2024,{name},{i},{v}"),
    "year, month and day": long("item,year,month,day,sales", "{i},2024,{m},1,{v}"),
    "date beside its parts": long("item,year,month,date,sales", "{i},2024,{m},2024-0{m}-01,{v}"),
    "pandas index": long(",item,month,qty", "{n},{i},2024-0{m},{v}"),
    "row id": long("id,widget,month,qty", "{n},{i},2024-0{m},{v}"),
    "price and stock": long("item,month,unit price,stock qty,moved", "{i},2024-0{m},9,{n},{v}"),
    "units before money": long("item,month,sales,units", "{i},2024-0{m},99{n},{v}"),
    "order and ship date": long("item,ship date,order date,qty", "{i},2025-0{m},2024-0{m},{v}"),
    "code like a period": long("item,batch,month,qty", "{i},20230{m},2024-0{m},{v}"),
    "long total row": LONG + "Total,,52\n",
    "long total as date": LONG + "A,Total,6\nB,Total,46\n",
    "long unnamed total": LONG + ",,52\n",
    "long total item": LONG + "Total,2024-01,41\nTotal,2024-02,2\nTotal,2024-03,9\n",
    "long footer": LONG + "6 rows selected.\n",
    "repeated header": LONG.replace("B,2024-01", "item,month,qty\nB,2024-01"),
    "pivot outline": "item,month,qty\nA,2024-01,1\n,2024-02,2\n,2024-03,3\n"
    "B,2024-01,40\n,2024-02,0\n,2024-03,6\n",
    "titles": "Demand report\nFrom:,2024-01,To:,2024-03\nPlant,North\n\n" + WIDE,
    "title with commas": "Sales, by item, 2024\n\n" + LONG,
    "empty rows and columns": ",,,,\n,item,2024-01,2024-02,2024-03\n,A,1,2,3\n,,,,\n,B,40,0,6\n",
    "units row": WIDE.replace("\nA", "\n,pcs,pcs,pcs\nA"),
    "dashes": WIDE.replace("\nA", "\n----,---,---,---\nA"),
    "footnote": WIDE + "\nPrepared by planning\nSource: ERP\n",
    "totals": "item,2024-01,2024-02,2024-03,Total,Average\nA,1,2,3,6,2\nB,40,0,6,46,15.3\n"
    "Grand Total,41,2,9,52,17.3\n",
    "total first": WIDE.replace("\nA", "\nTOTAL,41,2,9\nA"),
    "subtotals": "item,2024-01,2024-02,2024-03\nA,1,2,3\nBolts total,1,2,3\nB,40,0,6\n"
    "Nuts total,40,0,6\nTotal,41,2,9\n",
    "total in another column": "family,item,2024-01,2024-02,2024-03\nx,A,1,2,3\nx,B,40,0,6\n"
    "Total,,41,2,9\n",
    "average row": WIDE + "Average,20.5,1,4.5\n",
    "quarter subtotals": "item,Jan 2024,Feb 2024,Mar 2024,Q1 2024,2024\n"
    "A,1,2,3,6,6\nB,40,0,6,46,46",
    "newest first": "item,2024-03,2024-02,2024-01\nA,3,2,1\nB,6,0,40\n",
    "launch date": "item,launch date,2024-01,2024-02,2024-03\n"
    "A,2020-05-01,1,2,3\nB,2021-01-01,40,0,6",
    "model year": "widget,year,202401,202402,202403\nA,2019,1,2,3\nB,2020,40,0,6\n",
    "delivery time": "item,Del. time,45292,45323,45352\nA,44,1,2,3\nB,29,40,0,6\n",
    "empty corner": WIDE.replace("item", ""),
    "row labels": WIDE.replace("item", "Row Labels"),
    "word before period": "item,Sales Jan-24,Sales Feb-24,Sales Mar-24,"
    "Forecast Apr-24,Forecast May-24\n"
    "A,1,2,3,9,9\nB,40,0,6,9,9\n",
    "r names": "item,X2024.01,X2024.02,X2024.03\nA,1,2,3\nB,40,0,6\n",
    "year above month": ",2024,,\nitem,Jan,Feb,Mar\nA,1,2,3\nB,40,0,6\n",
    "year above number": "Year,2024,2024,2024\nMonth,1,2,3\nA,1,2,3\nB,40,0,6\n",
    "year by month": "item,year,Jan,Feb,Mar,Apr\nA,2024,1,2,3,\nB,2024,40,0,6,\n",
    "items in columns": "Month,A,B,Total\n2024-01,1,40,41\n2024-02,2,0,2\n"
    "2024-03,3,6,9\nTotal,6,46,52",
    "columns with a comment": ",A,B,comment\n2024-01,1,40,\n2024-02,2,0,strike\n2024-03,3,6,\n",
    "columns by year and month": "year,month,A,B\n2024,1,1,40\n,2,2,0\n,3,3,6\n",
    "banner": "Details,Values,\nMonth,A,B\n2024-01,1,40\n2024-02,2,0\n2024-03,3,6\n",
    "trailing separators": WIDE.replace("\n", ",\n"),
    "spaces around": WIDE.replace(",", " , "),
    "separated by spaces": WIDE.replace(",", "   "),
    "declared separator": "sep=;\n" + WIDE.replace(",", ";"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_each_form_gives_the_clean_result(reading, monkeypatch, form, as_if_large):
    if as_if_large:
        monkeypatch.setattr(delimited, "_LARGE", 0)
    found = reading(FORMS[form])
    assert (found.demand, found.periods, found.warnings) == (CLEAN, MONTHS, "")
    assert len(found.panel.notes) <= 2


@pytest.mark.parametrize("codes", [("9001", "9002"), ("1", "2"), ("2023", "2024"), ("P1", "P2")])
def test_codes_beside_a_column_of_dates_are_items(reading, codes):
    text = "month,{},{}\n2024-01,1,40\n2024-02,2,0\n2024-03,3,6\n".format(*codes)
    assert reading(text).demand == dict(zip(codes, CLEAN.values(), strict=True))


def test_numeric_codes_under_an_unknown_header_are_items(reading):
    text = "matl,month,moved\n11,2024-01,1\n11,2024-02,2\n12,2024-01,3\n12,2024-02,4\n"
    assert reading(text).demand == {"11": [1, 2], "12": [3, 4]}
    assert reading("matl,colour,2024-01,2024-02\n11,red,1,2\n12,red,3,4\n").panel.items == (
        "11",
        "12",
    )


def test_the_line_of_an_order_is_not_the_item(reading):
    text = "Order,Item,SKU,Date,Qty\n1,10,A,2024-01-05,2\n1,20,B,2024-01-05,3\n2,10,B,2024-01-31,1"
    assert reading(text).demand == {"A": [2], "B": [4]}


def test_year_above_week(reading, refusal):
    found = reading(",2023,,2024,\npart,51,52,1,2\nA,1,2,3,4\n")
    assert found.periods == ["2023-W51", "2023-W52", "2024-W01", "2024-W02"]
    assert found.demand == {"A": [1, 2, 3, 4]}
    unclear = "part,2024,,\n,1,2,3\nA,5,6,7\n"
    assert "--freq" in refusal(unclear)
    assert reading(unclear, freq="week").periods[0] == "2024-W01"


def test_years_as_headers_are_not_a_second_header(reading):
    found = reading("item,2021,2022,2023\nA,1,2,3\nB,4,5,6\n")
    assert (found.periods, found.demand["A"]) == (["2021", "2022", "2023"], [1, 2, 3])


def test_months_down_and_years_across(reading):
    months = calendar.month_abbr[1:]
    text = "Month,2023,2024\n" + "".join(f"{m},{n},{n + 12}\n" for n, m in enumerate(months))
    found = reading(text)
    assert (found.periods[0], list(found.demand.values())) == ("2023-01", [list(range(24))])


@pytest.mark.parametrize(
    "text",
    [
        "part,site,2024-01,2024-02\nA,North,1,2\nA,South,3,4\n",
        "part,site,2024-01,2024-02\nA,North,1,2\n,South,3,4\n",
        "part,shed,2024-01,2024-02\nA,North,1,2\nA,South,3,4\n",
        "Almacén,Pieza,Mes,Uds\nNorth,A,2024-01,1\nNorth,A,2024-02,2\nSouth,A,2024-01,3\nSouth,A,2024-02,4",
    ],
)
def test_an_item_of_several_columns(reading, text):
    assert reading(text).demand == {"A / North": [1, 2], "A / South": [3, 4]}


def test_item_column_sums_over_sites(reading):
    found = reading("part,site,2024-01,2024-02\nA,N,1,2\nA,S,3,4\n", item_column="part")
    assert found.demand == {"A": [4, 6]}
    assert "Summed 1 repeated row" in found.notes


def test_an_item_named_like_a_total_is_kept(reading):
    found = reading(WIDE.replace("B,", "Total 5W30,") + "Total,41,2,9\n")
    assert (list(found.demand), found.warnings) == (["A", "Total 5W30"], "")
    found = reading(WIDE.replace("\nB", "\nTOTAL,7,7,7\nB"))
    assert found.demand["TOTAL"] == [7, 7, 7]
    assert "kept as an item" in found.warnings


def test_a_total_that_does_not_add_up_is_reported(reading):
    found = reading(WIDE + "Total,41,2,99\n")
    assert found.demand == CLEAN
    assert "not the sum" in found.warnings


def test_an_item_never_observed_is_no_footnote(reading):
    assert reading(WIDE + "C,,,\n").demand["C"] == [None] * 3


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("3\n0\n\n5\n", {"1": [3, 0, None, 5]}),
        ("1\n2\n3\n", {"1": [1, 2, 3]}),
        ("demand\n3\n0\n5\n", {"demand": [3, 0, 5]}),
        ("Bolt,Nut\n1,2\n3,4\n", {"Bolt": [1, 3], "Nut": [2, 4]}),
        ("item,demand\nA,1\nB,5\nA,2\nB,6\n", {"A": [1, 2], "B": [5, 6]}),
        ("period,sales\n3,7\n1,5\n2,6\n", {"sales": [5, 6, 7]}),
        ("item,1,2,3\nA,5,6,7\n", {"A": [5, 6, 7]}),
        ("2024-01,2024-02\n5,6\n", {"1": [5, 6]}),
        ("2024-01,5\n2024-02,6\n", {"1": [5, 6]}),
        (",Sales\n2024-01,5\n2024-02,6\n", {"Sales": [5, 6]}),
        ("month,sales,comment\n2024-01,5,fair\n2024-02,6,rain\n", {"sales": [5, 6]}),
        ("month,sales,weather\n2024-01,5,fair\n2024-02,6,rain\n", {"sales": [5, 6]}),
        ("item,2024-01\nA,5\nB,6\n", {"A": [5], "B": [6]}),
    ],
)
def test_small_and_undated_tables(reading, text, demand):
    assert reading(text).demand == demand


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("item,month,lead time,price\nA,2024-01,3,9\n", ["no column of demand", "--demand-column"]),
        ("item,month,batch no\nA,2024-01,3\nA,2024-02,4\n", ["--demand-column"]),
        ("item,month,red,blue\nA,2024-01,3,9\n", ["'red', 'blue'", "--demand-column"]),
        ("item,month,qty ordered,qty shipped\nA,2024-01,3,2\n", ["--demand-column"]),
        ("item,due date,ship date,qty\nA,2024-01,2024-02,3\n", ["--date-column"]),
        ("item,a,b,c\nA,1,2,3\n", ["no dates", "--layout wide"]),
        ("item,price\nA,3\nB,4\n", ["no dates"]),
        ("item,2024-01,Fbe-24,2024-03\nA,1,2,3\n", ["row 1, column 3", "'Fbe-24'"]),
        ("item,Jan-24,Feb-24,Mra-24\nA,1,2,3\n", ["column 4", "'Mra-24'"]),
        ("item,2024-11,2024-12,2024-13\nA,1,2,3\n", ["column 4", "'2024-13'"]),
        ("item,2024-01,2024-02,2024-02\nA,1,2,3\n", ["column 4", "earlier column"]),
        ("item,2024-01,2024-02,\nA,1,2,3\n", ["column 4", "empty header"]),
        (WIDE + ",7,7,7\n", ["row 4", "no item"]),
        (LONG + "B,,7\n", ["row 8", "no date"]),
        (LONG + "B,soon,7\n", ["row 8", "'soon'"]),
        (LONG + "B,2024-04,1,200\n", ["row 8", "beyond the header"]),
        (long("item,month,qty", ",2024-0{m},{v}"), ["row 2", "no item"]),
        (WIDE.replace("A", '"A').replace("B", '"B'), ["row 2", "quotation mark"]),
        (WIDE.replace("B", '"B'), ["row 3", "never closed"]),
        ("month,A,B\n2024-01,1,2\n2024-02,oops,3\n2024-03,1,2\n", ["row 3", "'oops'"]),
        ("month,A,B\n2024-01,oops,2\n2024-02,1,3\n2024-03,1,2\n", ["row 2", "'oops'"]),
        ("month,qty\nJan,1\nJul,2\nJan,3\nJul,4\n", ["year"]),
    ],
)
def test_refusals_name_the_place_or_the_flag(refusal, text, parts):
    message = refusal(text)
    assert all(part in message for part in parts), message


def test_options_settle_the_layout(reading, refusal):
    assert reading("item,month,red,blue\nA,2024-01,3,9\n", demand_column="BLUE").demand == {
        "A": [9]
    }
    assert "--newest-first" in refusal("item,a,b,c\nA,1,2,3\n", layout="wide")
    assert reading("item,a,b,c\nA,1,2,3\n", layout="wide", newest_first=True).demand == {
        "A": [3, 2, 1]
    }
    found = reading("month,sales,returns\n2024-01,3,1\n", layout="columns")
    assert found.demand == {"sales": [3], "returns": [1]}
    assert reading(
        "w,y,m,q\nA,2024,3,5\n", item_column="w", date_column="y,m", freq="month"
    ).periods == ["2024-03"]
    assert "Did you mean 'qty'" in refusal(LONG, demand_column="qtty")
    assert "--demand-column" in refusal(WIDE, demand_column="nothing")
    assert "Did you mean 'exposure'" in refusal(LONG, exposur="cars")
