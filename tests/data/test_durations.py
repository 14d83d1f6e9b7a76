from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError
from priorcast.data import Calendar, Panel
from priorcast.data.durations import durations, unit_in


def panel(freq="month", **columns):
    calendar = Calendar() if freq == "period" else Calendar.starting("2024-01-01", freq)
    return Panel(np.ones((3, 4)), items=list("abc"), calendar=calendar, attributes=columns)


@pytest.mark.parametrize(
    ("value", "freq", "periods"),
    [
        ("45d", "month", 1.5),
        ("7d", "week", 1),
        ("6w", "day", 42),
        ("2M", "month", 2),
        ("1.5 months", "quarter", 0.5),
        ("1,5 meses", "day", 45),
        ("1y", "month", 12),
        ("10 working days", "week", 2),
        ("15 días hábiles", "week", 3),
        (timedelta(days=45), "month", 1.5),
        (pd.Timedelta(days=1, hours=12), "day", 1.5),
        ("336:00:00", "week", 2),
        ("P6W", "week", 6),
        ("weekly", "month", 7 / 30),
        ("0d", "week", 0),
        (2.5, "period", 2.5),
        ("3", "month", 3),
    ],
)
def test_one_time_for_all_items(value, freq, periods):
    assert durations(value, panel(freq), "--review").periods == pytest.approx([periods] * 3)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Lead Time (days)", "day"),
        ("lead_time_days", "day"),
        ("Lead time (working days)", "working day"),
        ("LeadTimeWks", "week"),
        ("Plazo de entrega (días hábiles)", "working day"),
        ("Meses de plazo", "month"),
        ("Review period [w]", "week"),
        ("Review period", None),
        ("lead_time", None),
    ],
)
def test_units_in_headers(header, unit):
    assert unit_in(header) == unit


def test_a_cell_with_a_unit_overrules_the_header_and_a_blank_is_nan():
    found = durations("lt (DAYS)", panel(**{"LT (days)": ["45", "2m", ""]}), "--lead-time")
    np.testing.assert_allclose(found.periods, [1.5, 2, np.nan])
    assert "45 days = 1.5 months" in found.note


def test_bare_numbers_that_look_like_days_are_doubted_until_given_a_unit():
    items = panel(LT=[30.0, 45.0, np.nan], short=[1, 2, 3])
    assert '"LT:days"' in durations("LT", items, "--lead-time").doubt
    assert not durations("short", items, "--lead-time").doubt
    settled = durations("LT:days", items, "--lead-time")
    assert (settled.periods[:2].tolist(), settled.doubt) == ([1, 1.5], "")


@pytest.mark.parametrize(
    ("value", "freq", "message"),
    [
        ("45d", "period", "only numbered"),
        ("45x", "month", "such as 45d.*columns: LT"),
        ("-3d", "month", "at least 0"),
        ("", "month", "such as 45d"),
        (True, "month", "such as 45d"),
        ("LT", "month", "'4 or 6 weeks' under 'LT' .item 'b'"),
    ],
)
def test_what_is_no_time(value, freq, message):
    with pytest.raises(InputError, match=message):
        durations(value, panel(freq, LT=["1", "4 or 6 weeks", "2"]), "--lead-time")
