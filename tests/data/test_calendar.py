import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorcast.data import Calendar

COLUMNS = np.arange(60)
DATES = st.dates(pd.Timestamp("1950-01-01").date(), pd.Timestamp("2100-01-01").date())


@pytest.mark.parametrize(("freq", "code"), [("day", "D"), ("month", "M"), ("quarter", "Q")])
@given(date=DATES)
def test_labels_and_dates_agree_with_pandas(freq, code, date):
    calendar, periods = (
        Calendar.starting(str(date), freq),
        pd.period_range(date, periods=60, freq=code),
    )
    assert calendar.labels(COLUMNS) == list(periods.astype(str))
    assert (calendar.dates(COLUMNS) == periods.start_time.to_numpy()).all()
    place = {"D": periods.day_of_week, "M": periods.month - 1, "Q": periods.quarter - 1}[code]
    assert list(calendar.seasons(COLUMNS)) == list(place)


@given(date=DATES)
def test_weeks_from_monday_are_iso_weeks(date):
    monday = pd.Timestamp(date) - pd.Timedelta(days=date.weekday())
    iso = pd.date_range(monday, periods=60, freq="7D").isocalendar()
    calendar = Calendar.starting(str(monday.date()), "week")
    assert calendar.labels(COLUMNS) == [f"{r.year}-W{r.week:02}" for r in iso.itertuples()]
    assert list(calendar.seasons(COLUMNS)) == list(iso.week.clip(upper=52) - 1)


def test_other_weeks_keep_their_dates():
    assert Calendar.starting("2024-02-25", "week").labels([0, 1]) == ["2024-02-25", "2024-03-03"]


def test_month_ends_come_back_as_month_ends():
    calendar = Calendar("month", Calendar.starting("2024-01").start, month_end=True)
    assert list(calendar.shifted(1).dates([0, 1]).astype(str)) == ["2024-02-29", "2024-03-31"]
