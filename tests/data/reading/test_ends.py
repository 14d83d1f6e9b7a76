import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import PriorcastWarning, read

pytestmark = pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")


def sales(end, every="D", start="2023-01-01", **columns):
    dates = pd.date_range(start, end, freq=every)
    return pd.DataFrame({"item": "a", "date": dates, "demand": 10, **columns})


@pytest.mark.parametrize(
    ("frame", "options", "share"),
    [
        (sales("2024-06-04"), {}, 4 / 30),
        (sales("2024-06-30"), {}, 1),
        (sales("2024-06-29"), {}, 1),
        (sales("2024-06-04", "B"), {}, 2 / 20),
        (sales("2024-06-06", "B"), {"freq": "week"}, 4 / 5),
        (sales("2024-06-07", "B"), {"freq": "week"}, 1),
        (sales("2024-06-10", "W-MON"), {}, 2 / 4),
        (sales("2024-04-01", "MS"), {"freq": "quarter"}, 1 / 3),
        (sales("2024-06-04"), {"until": "2024-06-15"}, 1 / 2),
        (sales("2024-06-04"), {"until": "2024-06"}, 1),
        (sales("2024-06-04"), {"until": "2024-06-30"}, 1),
        (sales("2024-06-04"), {"until": "2024-05-04"}, 4 / 31),
        (sales("2024-06-01", "MS"), {"until": "2024-06-10"}, 1 / 3),
        (sales("2024-06-01", "MS"), {"until": "2024-06-01"}, 1),
        (sales("2024-06-01", "MS"), {"until": "2024-04-10"}, 1),
        (sales("2024-06-10", "W-MON"), {"until": "2024-06-12", "freq": "week"}, 3 / 7),
    ],
)
def test_the_share_that_has_passed(frame, options, share):
    assert read(frame, **({"freq": "month"} | options)).last_share == pytest.approx(share)


@pytest.mark.parametrize("days", [[0], [3], [0, 2, 5, 1]])
def test_monthly_figures_dated_early_in_the_month_are_whole(days):
    frame = sales("2024-06-01", "MS")
    frame["date"] += pd.to_timedelta(np.resize(days, len(frame)), "D")
    assert read(frame).last_share == 1


def test_a_slow_seller_s_last_sale_is_not_the_end_of_the_export():
    dates = pd.Timestamp("2024-06-04") - pd.to_timedelta([0, 41, 52, 110, 170, 199, 260], "D")
    assert read(pd.DataFrame({"item": "a", "date": dates, "demand": 1})).last_share == 1


def test_exposure_is_partial_in_the_past_and_whole_ahead():
    with pytest.warns(PriorcastWarning, match="13% of a month"):
        panel = read(sales("2024-06-04", machines=2), freq="month", exposure="machines")
    assert panel.past_exposure()[0, -2:] == pytest.approx([62, 8])
    assert panel.future_exposure(1)[0] == pytest.approx([60])
    assert panel.window(0, 5).last_share == 1


@pytest.mark.parametrize(
    "model", ["pooled", "gamma-poisson", "ses", "naive", lambda history: history[-1]]
)
def test_four_days_are_not_a_poor_month(model):
    table = priorcast.forecast(sales("2024-06-04"), model, horizon=1, freq="month").table
    assert table["period"][0] == "2024-07"
    assert table["mean"][0] == pytest.approx(305, rel=0.04)


def test_a_backtest_scores_only_whole_periods():
    cut, whole = (
        priorcast.backtest(sales(end), ["naive"], horizon=1, windows=2, freq="month")
        for end in ("2024-06-04", "2024-05-31")
    )
    pd.testing.assert_frame_equal(
        cut.table.filter(regex="^(?!sec)"), whole.table.filter(regex="^(?!sec)")
    )
    assert "Left out 2024-06, which is incomplete." in cut.notes


def test_a_day_ends_the_history_inside_its_period():
    panel = read(sales("2024-06-04"), freq="month", until="2024-05-04")
    assert panel.demand[0, -2:].tolist() == [300, 40]


def test_a_total_that_the_day_would_split_is_pointed_out():
    totals = read(sales("2024-06-01", "MS"))
    assert read(totals, until="2024-06-10").last_share == pytest.approx(1 / 3)
    with pytest.warns(PriorcastWarning, match="cannot split the total of 2024-04"):
        read(totals, until="2024-04-10")


@pytest.mark.parametrize("shape", [lambda rows: rows, read, lambda rows: read(rows).to_frame()])
def test_an_item_that_begins_after_until_is_not_there(shape):
    rows = pd.concat([sales("2024-06-01", "MS"), sales("2024-06-01", "MS", "2024-03-01", item="b")])
    assert read(shape(rows), until="2024-02").items == ("a",)
    assert read(shape(rows), until="2024-03").items == ("a", "b")


@pytest.mark.parametrize("every", ["D", "B", "W-SAT", "MS", "ME"])
@pytest.mark.parametrize("strays", [["2024-12-10"], ["2024-10-02", "2025-03-05"], ["2042-06-01"]])
def test_stray_dates_far_ahead_do_not_move_today(every, strays):
    rows = pd.concat([sales("2024-06-30", every, item=name) for name in "abc"])
    ahead = pd.DataFrame({"item": "b", "date": pd.to_datetime(strays), "demand": 500})
    with pytest.warns(PriorcastWarning, match="lies long after the other dates"):
        panel = read(pd.concat([rows, ahead], ignore_index=True))
    pd.testing.assert_frame_equal(panel.to_frame(), read(rows).to_frame())


@pytest.mark.parametrize("between", [[], ["2024-07", "2024-08", "2024-09"]])
def test_a_stray_cell_of_a_wide_table_does_not_move_today(between):
    wide = read(pd.concat([sales("2024-06-01", "MS", item=name) for name in "abc"])).to_frame()
    ahead = wide.assign(**dict.fromkeys(between, np.nan), **{"2024-10": [np.nan, 500, np.nan]})
    with pytest.warns(PriorcastWarning, match="2024-10 lies long after"):
        pd.testing.assert_frame_equal(read(ahead).to_frame(), wide)


def test_a_slow_seller_s_long_pause_is_no_stray_date():
    months = pd.period_range("2023-01", periods=16, freq="M")[[0, 1, 3, 4, 6, 7, 8, 10, 15]]
    assert read(pd.DataFrame({"item": "a", "month": months.astype(str), "qty": 1})).periods == 16


def test_a_shop_that_opens_again_each_spring_has_no_stray_dates():
    rows = sales("2024-04-01", start="2022-04-01")
    panel = read(rows[rows["date"].dt.month.between(4, 9)], freq="month")
    assert panel.calendar.labels(panel.periods - 1) == ["2024-04"]


@pytest.mark.parametrize(
    "model", ["pooled", "gamma-poisson", "ses", lambda history: history.mean()]
)
def test_three_days_are_not_a_poor_first_month(model):
    rows = sales("2024-05-31", start="2024-03-29")
    panel = read(rows, freq="month")
    assert (panel.first_share, panel.demand[0, 0]) == (pytest.approx(3 / 31), 30)
    assert panel.window(1, 3).first_share == 1
    assert priorcast.forecast(panel, model, horizon=1).table["mean"][0] == pytest.approx(305, 0.06)


def test_a_credit_s_negative_price_is_no_item_s_own():
    rows = sales("2023-04-01", "MS", item=["a", "a", "a", "b"], price=[4, 5, -5, -900])
    np.testing.assert_array_equal(read(rows).attribute("price"), [5, np.nan])
