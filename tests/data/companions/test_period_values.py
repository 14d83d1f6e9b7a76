import io

import pytest

from priorcast import InputError, score

SALES = "item,2024-01,2024-02,2024-03\n007,1,0,3\nb,4,5,6\n"
WIDE = "item,2024-01,2024-02,2024-03\nb,True,True,True\n7,True,False,True\n"
OUT = [[False, True, False], [False] * 3]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (WIDE, {"stockout": "in_stock"}),
        ("date,7,b\n2024-01,1,1\n2024-02,0,1\n", {"stockout": "in_stock"}),
        ("sku,year,month,oos\n7,2024,2,1\nb,2024,3,0\n", {}),
        ("sku,month,In stock\n7,2024-02,no\nb,2024-02,yes\n", {}),
        ("sku,date,stockout\n7,2024-02-13,1\n7,2024-02-14,0\n", {"stockout": "stockout"}),
    ],
)
def test_stock_flags(reading, values, options):
    assert reading(SALES, period_values=values, **options)[0].stockout.tolist() == OUT


def test_a_wide_file_s_name_says_which_way_its_flags_point(reading, tmp_path):
    (tmp_path / "Week 0 - In Stock.csv").write_text(WIDE)
    (tmp_path / "x.csv").write_text(WIDE)
    for options in (
        {"period_values": tmp_path / "Week 0 - In Stock.csv", "stockout": "stockout"},
        {"period_values": f"available={tmp_path / 'x.csv'}"},
    ):
        assert reading(SALES, **options)[0].stockout.tolist() == OUT
    assert "opposite" in reading(SALES, period_values=tmp_path / "x.csv", stockout="x")[1]


def test_in_stock_flags_in_the_sales_are_inverted_too(reading):
    sales = "item,month,demand,in_stock\na,2024-01,3,1\na,2024-02,0,0\na,2024-03,2,\n"
    assert reading(sales, stockout="in_stock")[0].stockout.tolist() == [OUT[0]]


def test_planned_prices_continue_those_of_the_sales(reading):
    sales = "item,month,demand,price\na,2024-01,3,9\na,2024-02,4,8\nb,2024-01,1,2\nb,2024-02,1,3\n"
    panel, _ = reading(sales, period_values="item,date,Price\na,2024-04-01,7\n", covariates="price")
    assert panel.covariates["price"].tolist() == [[9, 8, 8, 7], [2, 3, 3, 3]]


def test_promotions_are_zero_where_none_is_listed(reading):
    values = "item,from,to,discount\nb,2024-02-01,2024-03-31,0.2\nb,2024-05-01,,0.1\n"
    panel, said = reading(SALES, period_values=values, covariates="discount")
    assert panel.covariates["discount"].tolist() == [[0] * 5, [0, 0.2, 0.2, 0, 0.1]]
    assert "Where 'discount' is not given, it is 0" in said


def test_a_file_with_no_items_is_for_all_and_exposure_adds_up(reading):
    values = "date,open\n2024-01-01,9\n2024-01-15,11\n2024-02-01,18\n2024-03-01,21\n2024-04-01,5\n"
    panel, _ = reading(SALES, period_values=values, exposure="open")
    assert panel.exposure.tolist() == [[20, 18, 21, 5]] * 2


def test_monthly_values_spread_over_weeks(reading):
    sales = "item,2024-01-22,2024-01-29,2024-02-05\na,1,2,3\n"
    panel, _ = reading(sales, period_values="item,2024-01,2024-02\na,5,6\n", covariates="price")
    assert panel.covariates["price"].tolist() == [[5, 5, 6, 6, 6, 6]]


def test_several_files_and_an_item_that_one_lacks(reading):
    files = {"in stock": io.StringIO(WIDE), "price": io.StringIO("item,2024-01,2024-04\nb,2,3\n")}
    panel, said = reading(SALES, period_values=files, covariates=["price"])
    assert panel.stockout.tolist() == OUT
    assert panel.covariates["price"].tolist() == [[2, 2, 2, 3]] * 2
    assert "median of the others stands in (1 item: 007)" in said


@pytest.mark.parametrize(
    "text",
    [
        "item,Year,Quarter,{0}\na,2024,1,5\na,2024,2,6\n",
        "item,Jahr,Quartal,{0}\na,2024,Q1,5\na,2024,Q2,6\n",
        "item,Year,Q1,Q2\na,2024,5,6\n",
        "item,{0} 2024Q1,{0} 2024Q2\na,5,6\n",
        ",2024,\nitem,Q1,Q2\na,5,6\n",
        "quarter,a\n2024Q1,5\n2024Q2,6\n",
    ],
)
def test_what_loads_as_sales_loads_as_prices_and_as_forecasts(reading, text):
    sales = reading(text.format("qty"))[0]
    assert sales.demand.tolist() == [[5, 6]]
    panel, _ = reading(sales, period_values=text.format("price"), covariates="price")
    assert panel.covariates["price"].tolist() == [[5, 6]]
    longer = "item,2023Q4,2024Q1,2024Q2\na,1,10,12\n"
    scored = score(io.StringIO(longer), io.StringIO(text.format("forecast")))
    assert scored.table["mape"].tolist() == [50]


def test_a_promotion_lasts_to_the_end_of_its_last_month(reading):
    sales = "item,2024-01-22,2024-01-29,2024-02-05\na,1,2,3\n"
    values = "item,Valid from,Valid to,promo\na,2024-01-29,2024-02,1\n"
    panel, _ = reading(sales, period_values=values, covariates="promo")
    assert panel.covariates["promo"].tolist() == [[0, 1, 1, 1, 1, 1]]


def test_numbered_periods(reading):
    values = "item,period,promo\n1,2,1\n1,5,1\n"
    panel, _ = reading([[3, 9, 2]], period_values=values, covariates="promo")
    assert panel.covariates["promo"].tolist() == [[0, 1, 0, 0, 1]]


def test_an_unused_file_is_pointed_out(reading):
    assert (
        "was not used; name 'price'"
        in reading(SALES, period_values="item,month,price\nb,2024-01,2\n")[1]
    )


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ("item,month,oos\nb,2024-01,2\n", {}, "row 2.*is not yes or no"),
        ("item,month,p\nb,2024-01,2\nb,2024-01,3\n", {"covariates": "p"}, "'b' two values"),
        ("item,month,p\nb,2020-01,2\n", {"covariates": "p"}, "has no value of 'p'"),
        ("item,month,p\nz,2024-01,2\n", {"covariates": "p"}, "no code under 'item'"),
        ("item,month,price\nb,2024-01,2\n", {"covariates": "prize"}, "price"),
        ("item,month,p\nb,2024-01,2\n", {"stockout": "x", "items": "item,x\nb,1\n"}, "Unknown"),
        ("item,p\nb,2\n", {}, "has no values by period"),
    ],
)
def test_refusals(reading, values, options, message):
    with pytest.raises(InputError, match=message):
        reading(SALES, period_values=values, **options)
