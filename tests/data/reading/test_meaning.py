import numpy as np
import pytest
from numpy.testing import assert_array_equal

GAPS = "item,month,qty\nA,2024-01,2\nA,2024-03,\nA,2024-04,1\nB,2024-02,5\n"


def test_missing_rows_are_zero_once_an_item_has_started(reading):
    found = reading(GAPS)
    assert found.demand == {"A": [2, 0, None, 1], "B": [None, 5, 0, 0]}
    assert "3 periods with no row as zero (else --missing unobserved)" in found.notes
    assert reading(GAPS, missing="unobserved").demand["B"] == [None, 5, None, None]


def test_missing_columns_are_unobserved(reading):
    text = "item,2024-01,2024-02,2024-04\nA,1,2,3\n"
    assert reading(text).demand == {"A": [1, 2, None, 3]}
    assert reading(text, missing="zero").demand == {"A": [1, 2, 0, 3]}


def test_empty_last_periods_still_advance_time(reading):
    found = reading("item,2024-01,2024-02\nA,1,\n")
    assert found.demand == {"A": [1, None]}
    assert "--until 2024-01" in found.warnings


def test_repeats_returns_and_fractions(reading):
    rows = ["01,2", "01,3", "02,1", "02,-4", "03,0.1", "03,0.2", "03,-0.3", "04,1.5"]
    found = reading("item,month,qty\n" + "".join(f"A,2024-{row}\n" for row in rows))
    assert found.demand == {"A": [5, 0, 0, 1.5]}
    assert "Summed 4 repeated rows" in found.notes
    assert "fractional in 1 period" in found.notes
    assert "Returns exceed sales in 1 period" in found.warnings


def test_names_that_look_alike(reading):
    found = reading("item,2024-01\nOil can,1\nOil\u00a0can,2\n Oil can ,4\noil can,8\n")
    assert found.demand == {"Oil can": [7], "oil can": [8]}
    assert "differ only in capitals" in found.warnings


def test_rows_with_no_item_are_not_summed_silently(reading):
    assert "--item-column" in reading("month,qty\n2024-01,1\n2024-01,2\n").warnings


def test_rows_of_different_kinds_are_not_summed_silently(reading):
    text = "item,month,type,value\nA,2024-01,sales,1\nA,2024-01,stock,50\n"
    assert "'stock' 98% of the units" in reading(text).warnings
    assert reading(text, item_column="item,type").demand == {"A / sales": [1], "A / stock": [50]}


FLEET = "month,cars,demand\n2024-01,100,1\n2024-02,110,2\n"


def test_exposure_of_a_single_series(reading, refusal):
    found = reading(FLEET, exposure="Cars", future_exposure=250)
    assert found.demand == {"demand": [1, 2]}
    assert_array_equal(found.panel.exposure, [[100, 110, 250]])
    assert reading(FLEET.replace("demand", "clutches"), exposure="cars").demand == {
        "clutches": [1, 2]
    }
    assert "--exposure" in refusal(FLEET, future_exposure=250)


def test_trailing_rows_with_no_demand_are_the_future(reading):
    text = FLEET + "2024-03,120,\n2024-04,130,\n"
    found = reading(text, exposure="cars")
    assert (found.periods[-1], found.warnings) == ("2024-02", "")
    assert_array_equal(found.panel.future_exposure(3), [[120, 130, 130]])
    assert reading(text).periods[-1] == "2024-02"
    assert_array_equal(
        reading(text, covariates="cars").panel.covariates["cars"], [[100, 110, 120, 130]]
    )
    assert_array_equal(
        reading(text, exposure="cars", until="2024-01").panel.future_exposure(1), [[110]]
    )
    replaced = reading(text, exposure="cars", future_exposure=5)
    assert_array_equal(replaced.panel.future_exposure(2), [[5, 5]])
    assert "replaces" in replaced.warnings


def test_exposure_of_missing_repeated_and_summed_rows(reading):
    assert_array_equal(
        reading(FLEET + "2024-04,130,1\n", exposure="cars").panel.exposure, [[100, 110, 110, 130]]
    )
    repeated = FLEET + "2024-02,110,5\n"
    assert_array_equal(reading(repeated, exposure="cars").panel.exposure, [[100, 110]])
    assert_array_equal(reading(repeated, exposure="cars", freq="quarter").panel.exposure, [[210]])


@pytest.mark.parametrize("row", ["2024-03,,1", "2024-03,0,1", "2024-03,-5,0", "2024-03,many,1"])
def test_bad_exposure_is_refused_with_its_place(refusal, row):
    assert "row 4, column 2 ('cars')" in refusal(FLEET + row, exposure="cars")


def test_rows_of_one_period_must_agree_on_exposure(refusal):
    assert "--item-column" in refusal(FLEET + "2024-02,50,5\n", exposure="cars")


@pytest.mark.parametrize(
    ("yes", "no"), [("1", "0"), ("TRUE", "false"), ("Yes", "No"), ("sí", "no"), ("x", "")]
)
def test_stockout_words(reading, yes, no):
    found = reading(f"month,out,qty\n2024-01,{no},1\n2024-02,{yes},2\n", stockout="out")
    assert_array_equal(found.panel.stockout, [[False, True]])


@pytest.mark.parametrize("cell", ["maybe", "12"])
def test_other_stockout_cells_are_refused(refusal, cell):
    assert "row 2, column 2" in refusal(f"month,out,qty\n2024-01,{cell},1\n", stockout="out")


def test_roles_in_wide_data(reading, refusal):
    text = "item,cars,2024-01,2024-02\nA,10,1,2\nB,20,,4\n"
    assert_array_equal(reading(text, exposure="cars").panel.exposure, [[10, 10], [20, 20]])
    assert "each period" in refusal(text, stockout="cars")
    runs = "item,2024-01,2024-02,cars 2024-01,cars 2024-02,cars 2024-03\nA,1,2,10,20,30\n"
    found = reading(runs, exposure="cars")
    assert found.demand == {"A": [1, 2]}
    assert_array_equal(found.panel.exposure, [[10, 20, 30]])


def test_items_in_columns_share_their_roles(reading):
    found = reading("month,open,A,B\n2024-01,20,1,2\n2024-02,21,3,4\n", exposure="open")
    assert found.demand == {"A": [1, 3], "B": [2, 4]}
    assert_array_equal(found.panel.exposure, [[20, 21], [20, 21]])


SHOP = """item;family;bin;lead time;price;promo;month;qty
A;01;007;2;1.200,50;no;2024-02;2
A;01;007;;9,5;sí;2024-01;1
B;02;008;3;4;no;2024-01;3
B;02;008;3;5;no;2024-02;4
B;02;008;3;6;sí;2024-03;
"""


def test_attributes_groups_and_covariates(reading):
    found = reading(SHOP, group="family", covariates="promo,price")
    attributes = {name: values.tolist() for name, values in found.panel.attributes.items()}
    assert attributes == {
        "family": ["01", "02"],
        "bin": ["007", "008"],
        "lead time": [2, 3],
        "price": [1200.5, 5],
    }
    assert "'price' varies" in found.notes
    assert found.panel.groups.tolist() == ["01", "02"]
    assert_array_equal(found.panel.covariates["promo"], [[1, 0, np.nan], [0, 0, 1]])


def test_a_group_must_not_change_within_an_item(refusal):
    assert "row 3" in refusal(SHOP, group="promo")


def test_too_many_cells_are_refused_before_they_are_made(refusal):
    rows = "".join(f"P{n},2024-01-01,1\n" for n in range(10_000)) + "P0,2100-01-01,1\n"
    assert "250,000,000" in refusal("item,date,qty\n" + rows, freq="day")


def test_exposure_of_repeated_rows_under_a_single_period(reading):
    found = reading("item,cars,2024-02\nA,5,1\nA,7,2\n", exposure="cars")
    assert (found.demand, found.panel.exposure.tolist()) == ({"A": [3]}, [[12]])
