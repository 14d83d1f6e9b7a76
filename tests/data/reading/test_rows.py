"""Rows that are not data, rows that the user leaves out, and the account of every number."""

import calendar
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from priorcast.data.reading.checks.account import collected_account

CLEAN = {"A": [1, 2, 3], "B": [40, 0, 6]}
HEAD = "item,2024-01,2024-02,2024-03\n"
WIDE = HEAD + "A,1,2,3\nB,40,0,6\n"
A, B = ("".join(f"{i},2024-0{m},{v}\n" for m, v in enumerate(CLEAN[i], 1)) for i in "AB")
LONG = "item,month,qty\n" + A + B
COLUMNS = "2024-01,1,40\n2024-02,2,0\n2024-03,3,6\n"
FORMS = {
    "notes under a wide header": WIDE.replace("\nA", "\n,(est.),,\n,,see below,\nUnit,t,t,t\nA"),
    "notes under a long header": LONG.replace("qty\n", "qty\ncode,yyyy-mm,pieces\n"),
    "series described": ",A,B\nUnit,Number,Number\nNo. Obs,3,3\nSeries ID,X1F,X2K\n" + COLUMNS,
    "release notes": "Title,A,B\nCDID,J5A,J5B\nRelease date,17-05-2024,17-05-2024\nNotes,,\n"
    + COLUMNS,
    "many footnotes": LONG + "\nFootnotes:\n" + "".join(f"{n},Revised.\n" for n in range(30)),
    "legend": WIDE + "\nSpecial value\n:,not available\n",
    "subtotal with no date": "item,month,qty\n" + A + "A,,6\n" + B + "B,,46\n,,52\n",
    "subtotal with no label": "item,month,qty\n" + A + ",,6\n" + B + ",,46\n",
    "subtotal above": "item,month,qty\nA,,6\n" + A + "B,,46\n" + B,
    "starred subtotals": "item,month,qty\n" + A + "*,,6\n" + B + "*,,46\n**,,52\n",
    "totals by period": LONG + ",2024-01,41\n,2024-02,2\n,2024-03,9\n",
    "total first": WIDE.replace("\nA", "\n,41,2,9\nA"),
    "totals by family": "family," + HEAD + "x,A,1,2,3\nx,,1,2,3\ny,B,40,0,6\ny,,40,0,6\n,,41,2,9\n",
    "german total": WIDE + "Gesamtergebnis,41,2,9\n",
    "pages": HEAD + "A,1,2,3\n\n" + HEAD + "B,40,0,6\n",
    "titled pages": "item,month,qty\n" + A + "\nPage 2\nitem,month,qty\n" + B,
    "titled wide pages": HEAD + "A,1,2,3\n\nPage 2\n" + HEAD + "B,40,0,6\n",
    "a gap before two dates": "item,month,shipped on,qty\n"
    + re.sub(r",(\d+)\n", r",2024-05-06,\1\n", A + "\n" + B),
    "years above months": "Period,A,B\n2024,,\nJanuary,1,40\nFebruary,2,0\nMarch,3,6\n",
    "year on the first month": ",A,B\n2024 January,1,40\nFebruary,2,0\nMarch,3,6\n",
    "pivot by year": "Row Labels,A,B\n2024,6,46\nJan,1,40\nFeb,2,0\nMar,3,6\nGrand Total,6,46\n",
    "pivot by item": "Row Labels,Sum of Qty\nA,6\n"
    + (A + "B,46\n" + B).replace("A,2024", "2024").replace("B,2024", "2024")
    + "Grand Total,52\n",
    "pivot by quarter": "Sum of Qty,Column Labels,,,,\n,2024,,,,Grand Total\n,Qtr1,,,Qtr1 Total,\n"
    "Row Labels,Jan,Feb,Mar,,\nA,1,2,3,6,6\nB,40,0,6,46,46\n",
    "a summary at the side": "item,month,qty,,item,Sum of qty\n"
    + (A + B).replace(",1\n", ",1,,A,6\n").replace(",2\n", ",2,,B,46\n"),
    "last days under the first": HEAD + ",2024-01-31,2024-02-29,2024-03-31\nA,1,2,3\nB,40,0,6\n",
    "many titles": "".join(f"Remark {n}\n" for n in range(60)) + WIDE,
    "very many titles": "".join(f"Remark {n}\n" for n in range(250)) + WIDE.replace(",", ";"),
    "very many empty rows": "\n" * 250 + LONG,
}
SECOND = {
    "another measure": WIDE + "\nValue\n" + HEAD + "A,10,20,30\nB,400,0,60\n",
    "other periods": WIDE + "\nitem,2023-01,2023-02,2023-03\nA,9,9,9\n",
    "a summary": LONG + "\n\nSummary\nitem,total\nA,6\nB,46\n",
    "prices": WIDE + "\nitem,price,stock,supplier\nA,9,9,X\nB,1,1,Y\n",
    "a wider one": LONG + "\nitem,price,stock,supplier,lead time\nA,9,9,X,1\nB,1,1,Y,2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_other_rows_need_no_editing(reading, form):
    found = reading(FORMS[form])
    assert (found.demand, found.warnings) == (CLEAN, "")


@pytest.mark.parametrize("form", SECOND)
def test_a_second_table_is_left_out_and_named(reading, form):
    found = reading(SECOND[form])
    assert found.demand == CLEAN
    assert "second table from row" in found.warnings


@pytest.mark.parametrize(
    "text",
    [
        LONG + "A,,6\nB,,45\n",
        LONG + ",,51\n",
        LONG.replace("A,2024-01", "A,soon"),
        WIDE.replace("A,1,2,3", "A,ask,ask,ask"),
    ],
)
def test_a_row_that_may_be_data_is_not_skipped(refusal, text):
    assert ", row " in refusal(text)


MONTH_NAMES = [*calendar.month_abbr[1:], "Jan", "Feb"]


def test_a_second_year_is_not_summed_into_the_first(reading, refusal):
    rows = [f"{2022 + n // 12 if m == 'Jan' else ''},{m},{n}" for n, m in enumerate(MONTH_NAMES)]
    text = "\n".join(["Year,Month,Cars", *rows, "", "Source: office", "1) provisional"])
    assert reading(text).demand == {"Cars": list(range(14))}
    assert "no year" in refusal("Month,Cars\n" + "".join(f"{m},1\n" for m in MONTH_NAMES))


def test_years_and_quarters_among_months_are_totals(reading):
    months = "".join(f"2022 {m},1\n" for m in MONTH_NAMES[:12])
    found = reading("Title,Cars\n2022,12\n2022 Q1,3\n" + months)
    assert (found.demand, "left out as totals" in found.warnings) == ({"Cars": [1] * 12}, True)


def test_a_pivot_table_names_a_region_once(reading):
    text = "Region,Product,2024-01,2024-02\nNorth,A,1,2\n,B,3,4\nSouth,A,5,6\n,B,7,8\n"
    assert reading(text).totals == {
        "A / North": 3,
        "B / North": 7,
        "A / South": 11,
        "B / South": 15,
    }
    assert reading(text, where="Region=South").totals == {"A": 11, "B": 15}


def test_weeks_before_the_first_year_belong_to_the_year_before(reading):
    found = reading("SKU,,,2024,\n,W51,W52,W1,W2\nA,1,2,3,4\n")
    assert (found.demand, found.periods[0]) == ({"A": [1, 2, 3, 4]}, "2023-W51")


def test_columns_that_may_be_periods_do_not_vanish(reading):
    text = "item,week 1,week 2,2023-W03,2023-W04,2023-W05\nA,9,9,1,2,3\n"
    assert "'week 1', 'week 2' may be periods" in reading(text).warnings


MOVES = """Material,Plant,MvT,Posting Date,Quantity
M1,P1,101,2024-01-05,100
M1,P1,261,2024-01-09,-10
M1,P1,262,2024-01-10,2
M1,P2,261,2024-02-28,-7
M1,P1,261,2024-02-29,-5
"""


@pytest.mark.parametrize(
    ("where", "totals"),
    [
        ("mvt=261", {"M1 / P1": 15, "M1 / P2": 7}),
        ("MvT = 0261, 262", {"M1 / P1": 13, "M1 / P2": 7}),
        (["3!=101", "plant=p1"], {"M1": 13}),
        ("MvT=101", {"M1": 100}),
    ],
)
def test_where_keeps_rows_and_issues_become_demand(reading, where, totals):
    found = reading(MOVES, where=where)
    assert found.totals == totals
    assert "several kinds" not in found.warnings


def test_where_explains_its_mistakes(reading, refusal):
    assert "'101' 81%, '261' 18%, '262' 2%" in reading(MOVES).warnings
    assert "holds '101', '261', '262'" in refusal(MOVES, where="MvT=601")
    assert "no row has '601'" in reading(MOVES, where="MvT=601,261").warnings
    assert "no row has '110'" in reading(MOVES, where="MvT!=110").warnings
    assert "Did you mean 'MvT'" in refusal(MOVES, where="MvTy=261")
    for wrong in ("261", "Quantity>=1", "MvT==261"):
        assert "COLUMN=VALUE" in refusal(MOVES, where=wrong)


def test_where_gets_past_rows_with_no_date(reading, refusal):
    assert '--where "month!="' in refusal(LONG + "B,,7\n")
    assert reading(LONG + "B,,7\n", where="month!=").demand == CLEAN


@st.composite
def cluttered_tables(draw):
    """Rows of cells, the options, and how many numbers must be left out for each reason."""
    months = [f"2024-0{m}" for m in range(1, draw(st.integers(3, 5)))]
    size = draw(st.integers(2, 4))
    row = st.lists(st.integers(1, 99), min_size=len(months), max_size=len(months))
    demand = np.array(draw(st.lists(row, min_size=size, max_size=size)))
    wide, filtered, cut, second, noted = (draw(st.booleans()) for _ in range(5))
    total = draw(st.sampled_from([None, "Total", ""]))
    lines = [(f"P{n}x", "drop" if n == 0 else "keep", values) for n, values in enumerate(demand)]
    lines += [] if total is None else [(total, "", demand.sum(axis=0))]
    if wide:
        rows = [["item", "flag", *months, "Total"], *([i, f, *v, v.sum()] for i, f, v in lines)]
    else:
        rows = [["item", "flag", "month", "qty", "revenue"]]
        rows += [[i, f, m, q, 3 * q] for i, f, v in lines for m, q in zip(months, v, strict=True)]
    rows[1:1] = [["", "(text)"]] * noted
    rows += [[], ["item", "price", "stock"], ["P0x", 5, 6]] * second
    options = {"where": "flag=keep" if filtered else None, "until": months[-2] if cut else None}
    return rows, options, demand[int(filtered) :, : len(months) - cut]


@settings(max_examples=120)
@given(cluttered_tables())
def test_every_number_is_in_the_panel_or_left_out_for_a_reason(reading, table):
    rows, options, demand = table
    with collected_account() as lines:
        found = reading("\n".join(",".join(map(str, row)) for row in rows), **options)
    assert found.panel.demand.tolist() == demand.tolist()
    used = sum(line["used"] for line in lines)
    reasons = [each.split(": ") for line in lines for each in line["left_out"].split("; ") if each]
    written = sum(not isinstance(cell, str) for row in rows for cell in row)
    assert used + sum(int(count) for count, _ in reasons) == written
    assert sum(line["used"] for line in lines if line["role"] == "demand") == demand.size
    for _, reason in reasons:
        assert {"no role": "Left out"}.get(reason, reason) in found.notes


def test_a_short_note_in_a_legacy_code_page_does_not_hide_the_table(reading):
    assert reading(WIDE.replace("\nA", "\n,엮읠사 엿옙,,\nA").encode("cp949")).demand == CLEAN
