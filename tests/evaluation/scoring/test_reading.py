"""The same forecast in many layouts, and tables that must be refused."""

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, Panel, PriorcastWarning, forecast, score
from priorcast.data import Calendar


def long(plan):
    return plan.melt("item", var_name="period", value_name="forecast")


def dates(plan):
    return pd.to_datetime(long(plan)["period"])


LAYOUTS = {
    "wide": lambda plan: plan,
    "wide, in words": lambda plan: plan.set_axis(["SKU", "Apr-25", "May-25", "Jun-25"], axis=1),
    "wide, with totals": lambda plan: pd.concat(
        [plan, plan.iloc[:, 1:].sum().to_frame().T.assign(item="Total")]
    ).assign(Total=1, Owner="sales"),
    "wide, with a word": lambda plan: plan.rename(columns=lambda x: x.replace("20", "Forecast 20")),
    "days first": lambda plan: long(plan).assign(period=dates(plan).dt.strftime("%d/%m/%Y")),
    "months first": lambda plan: long(plan).assign(period=dates(plan).dt.strftime("%m/%d/%Y")),
    "codes as numbers": lambda plan: plan.astype({"item": int}),
    "long": long,
    "long, with other numbers": lambda plan: long(plan).assign(
        price=9.5, actual=3, plan_date="2025-03-20"
    ),
    "long, by month's end": lambda plan: (
        long(plan)
        .assign(period=dates(plan) + pd.offsets.MonthEnd())
        .set_axis(["Material", "Date", "Qty"], axis=1)
    ),
    "with a creation date": lambda plan: (
        long(plan).rename(columns={"period": "Month"}).assign(Date="2025-03-20")
    ),
    "made on a day of no name": lambda plan: (
        long(plan).rename(columns={"period": "Kausi"}).assign(Luotu="2025-03-20")
    ),
    "created, by year and month": lambda plan: LAYOUTS["year and month"](plan).assign(
        **{"Created date": "2025-03-20"}
    ),
    "units beside their value": lambda plan: (
        long(plan)
        .rename(columns={"forecast": "Qty"})
        .assign(**{"Forecast value": lambda x: x["Qty"] * 9.5})
    ),
    "wide, after the actuals": lambda plan: LAYOUTS["wide, with a word"](plan).assign(
        **{"Sales 2025-02": 1, "Sales 2025-03": 2}
    ),
    "year and month": lambda plan: (
        long(plan).drop(columns="period").assign(year=2025, month=dates(plan).dt.month)
    ),
    "items in columns": lambda plan: plan.set_index("item").T.rename_axis("month").reset_index(),
    "statsforecast": lambda plan: (
        long(plan).assign(period=dates(plan)).set_axis(["unique_id", "ds", "AutoETS"], axis=1)
    ),
}


@pytest.mark.filterwarnings("error::priorcast.PriorcastWarning")
@pytest.mark.parametrize("suffix", ["", ".csv", ".xlsx"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_score(sales, plan, layout, suffix, tmp_path):
    source = frame = LAYOUTS[layout](plan)
    if suffix:
        source = tmp_path / f"plan{suffix}"
        (frame.to_csv if suffix == ".csv" else frame.to_excel)(source, index=False)
    errors = np.abs(plan.iloc[:, 1:].to_numpy() / sales.demand[:, 15:] - 1)
    assert score(sales, source).table["mape"].tolist() == pytest.approx([100 * errors.mean()])


@pytest.mark.parametrize("layout", [lambda plan: plan, long])
def test_one_period_is_enough(sales, plan, layout):
    result = score(sales, layout(plan.iloc[:, :2]))
    assert result.by_item["actual"].tolist() == sales.demand[:, 15].tolist()


@pytest.mark.parametrize("freq", ["day", "week", "quarter", "year"])
@pytest.mark.parametrize("start", ["2001-01-01", "2001-01-06"])
def test_our_own_output_is_read_on_every_calendar(sales, freq, start, tmp_path):
    sales = Panel(sales.demand, calendar=Calendar.starting(start, freq))
    made = forecast(sales.window(0, 15), "naive", horizon=3)
    made.write(tmp_path / "made.csv")
    table = score(sales, tmp_path / "made.csv", made.to_statsforecast()).table
    assert table["model"].tolist() == ["made.csv", "naive"]
    assert table["value_added"].tolist() == [0, 0]


def test_a_statsforecast_frame_gives_a_row_for_each_model(sales, plan):
    frame = LAYOUTS["statsforecast"](plan).assign(
        **{"AutoETS-lo-80": -5, "AutoETS-hi-80": 1e4, "Theta": -1.0, "y": 3}
    )
    result = score(sales, frame.set_index("unique_id"))
    assert result.table["model"].tolist() == ["AutoETS", "Theta"]
    np.testing.assert_array_equal(result.table["coverage"], [1, np.nan])
    assert result.table["bias"][1] == -1 and "36 negative forecasts as zero" in result.notes[0]


def test_columns_can_be_chosen_and_equal_names_are_told_apart(sales, plan, tmp_path):
    frame = long(plan).assign(North=5, South=6)
    assert score(sales, frame, forecast_column=["north", "South"]).table["model"].tolist() == [
        "North",
        "South",
    ]
    with pytest.raises(InputError, match="No forecast has a column called 'West'"):
        score(sales, frame, forecast_column="West")
    paths = [tmp_path / month / "plan.csv" for month in ("march", "april")]
    for path in paths:
        path.parent.mkdir()
        plan.to_csv(path, index=False)
    assert score(sales, *paths).table["model"].tolist() == list(map(str, paths))
    with pytest.raises(InputError, match="given twice"):
        score(sales, paths[0], paths[0])
    with pytest.raises(InputError, match="input"):
        score(sales, paths[0]).write(paths[0])


def test_numbers_that_could_be_the_forecast_too_are_named(sales, plan):
    with pytest.warns(PriorcastWarning, match="'Korjattu' could be the forecast too"):
        score(sales, long(plan).assign(Korjattu=4))
    pinned = score(sales, long(plan).assign(Korjattu=4), columns="forecasts:Korjattu=forecast")
    assert pinned.by_item["forecast"].unique().tolist() == [12]


def test_items_named_by_two_columns_and_a_single_series(sales):
    rows = pd.DataFrame({"item": "a", "site": ["x", "y"], "2025-01": [2, 4], "2025-02": [4, 8]})
    keys = {"item_column": ["item", "site"]}
    plan = rows.drop(columns="2025-01").assign(**{"2025-02": [5, 10]})
    assert score(rows, plan, **keys).table["mape"][0] == 25
    with pytest.raises(InputError, match="by 'item' alone"):
        score(rows, plan.drop(columns="site")[:1], **keys)
    one = pd.DataFrame({"period": [4, 5], "forecast": [5, 6]})
    assert score([1, 2, 3, 4, 4], one).table["bias"][0] == 3 / 8


def test_weeks_dated_on_another_day_are_pointed_out():
    sales = Panel([[1, 2, 4, 8]], calendar=Calendar.starting("2025-01-06", "week"))
    plan = pd.DataFrame({"date": ["2025-01-26", "2025-02-02"], "forecast": [5, 10]})
    with pytest.warns(PriorcastWarning, match="taken as the week from 2025-01-20"):
        assert score(sales, plan).table["mape"][0] == 25
    with pytest.raises(InputError, match=r"by the month, .* --freq month"):
        score(sales, plan.assign(date=["2025-01-01", "2025-02-01"]))


def test_one_month_is_not_taken_for_its_first_day():
    sales = Panel(np.ones(70), calendar=Calendar.starting("2025-01-01", "day"))
    with pytest.raises(InputError, match="--freq month"):
        score(sales, pd.DataFrame({"period": ["2025-02"], "forecast": 28}))
    with pytest.warns(PriorcastWarning, match="the one day 2025-02-01"):
        score(sales, pd.DataFrame({"period": ["2025-02-01"], "forecast": 28}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: pd.concat([rows, rows[:1]]), "row 37: 2025-04 of '00101' is forecast twice"),
        (lambda rows: rows.assign(cutoff="2025-04"), "is not after its cutoff"),
        (lambda rows: rows.assign(item="x" + rows["item"]), "No code in forecast"),
        (lambda rows: rows.assign(forecast=["1o", *rows["forecast"][1:]]), "row 1, column 3"),
        (lambda rows: rows.assign(forecast=np.nan), "no column of forecasts|cells are empty"),
        (lambda rows: rows.drop(columns="period"), "does not say which periods"),
        (lambda rows: rows.assign(period="2025-04/2025-06")[:12], "without --total"),
        (lambda rows: rows.assign(period="2025Q2")[:12], "--freq quarter"),
        (lambda rows: rows.assign(period="2025-W20")[:12], "by shorter periods"),
        (lambda rows: rows.assign(period=pd.date_range("2025-04", periods=36)), "shorter periods"),
        (lambda rows: rows.rename(columns={"forecast": "q0.9"}), "no point forecast"),
        (lambda rows: rows[:0], "no rows"),
        (lambda rows: rows["forecast"].to_numpy(), "names no items or periods"),
    ],
)
def test_a_table_that_cannot_be_scored_says_why(sales, plan, change, message):
    with pytest.raises(InputError, match=message):
        score(sales, change(long(plan)))


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
@pytest.mark.parametrize("families", [["north", "south"], ["00101", "00102"]])
def test_sums_of_items_are_scored_only_against_sales_summed_alike(sales, families, tmp_path):
    rows = long(sales.to_frame().reset_index()).rename(columns={"forecast": "demand"})
    rows["family"] = np.where(rows["item"] < "00107", *families)
    past = rows[rows["period"] < "2025-04"]
    forecast(past, "naive", horizon=3, by="family").write(tmp_path / "sums.csv")
    for sums in (tmp_path / "sums.csv", forecast(past, "naive", horizon=3, by="all")):
        with pytest.raises(InputError, match=r"forecasts sums of items .* without --by"):
            score(sales, sums)
    result = score(rows, tmp_path / "sums.csv", item_column="family")
    assert result.by_item["item"].tolist() == families
    assert result.by_item["actual"].sum() == sales.demand[:, 15:].sum()
