import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, read
from priorcast.data import Calendar
from priorcast.data.events import DAY_IN_LIEU, Events, holiday_code

SALES = pd.DataFrame(
    {"item": "a", "date": pd.date_range("2024-01-01", periods=12, freq="MS"), "demand": 3}
)


def listed(text, **options):
    events = read(SALES, events=io.StringIO(text), **options).calendar.events
    found = events.between("2020-01-01", "2030-01-01")
    return {name: list(map(str, days)) for name, days in found.items()}


def test_holidays_reach_any_span_and_survive_slicing_and_pickling():
    panel = pickle.loads(pickle.dumps(read(SALES, holidays="us").take([0]).window(2, 8)))
    assert "Thanksgiving Day" not in panel.event_days()
    assert list(map(str, panel.event_days(16)["Thanksgiving Day"])) == ["2024-11-28", "2025-11-27"]


def test_names_do_not_follow_the_locale_or_the_year(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "de")
    assert "Epiphany" in Events("DE-BY").between("1999-01-01", "1999-12-31")
    assert "Epiphany" not in Events("DE").between("1999-01-01", "1999-12-31")
    for code in ("US", "CN", "SA", "RU"):
        names = "".join(Events(code).between("2015-01-01", "2035-12-31"))
        assert not any(word in names for word in ("observed", "estimated", "substituted"))
    sunday = Events("US").between("2021-07-01", "2021-07-31")
    assert {name: str(day) for name, (day,) in sunday.items()} == {
        "Independence Day": "2021-07-04",
        DAY_IN_LIEU: "2021-07-05",
    }


@pytest.mark.parametrize(
    ("typed", "code"), [("uk", "GB"), ("us_ca", "US-CA"), ("US-California", "US-CA"), ("ITA", "IT")]
)
def test_codes_in_other_spellings(typed, code):
    assert holiday_code(typed) == code


@pytest.mark.parametrize(
    ("code", "message"), [("XX", "no such country"), ("NYSE", "no such"), ("DE-ZZ", "no part 'ZZ'")]
)
def test_unknown_codes(code, message):
    with pytest.raises(InputError, match=message):
        read(SALES, holidays=code)


@pytest.mark.parametrize(
    "text",
    [
        "event,date,end\nFair,2024-05-13,2024-05-14\nfair,2025-05-20,\n",
        "Desde;Hasta;Evento\n13/05/2024;14/05/2024;Fair\n\n20/05/2025;;Fair\n",
        "Fair,2024-05-13,2024-05-14\nFair,2025-05-20,\n",
        "holiday,ds\nFair,2024-05-13\nFair,2024-05-14\nFair,2025-05-20\n",
        "Promotion,Valid from,Valid to\nFair,2024-05-13,2024-05-14\nFair,2025-05-20,\n",
        "Nimi,Alku,Loppu\nFair,2024-05-13,2024-05-14\nFair,2025-05-20,2025-05-20\n",
        "Event,Year,Month,Day\nFair,2024,5,13\nFair,2024,5,14\nFair,2025,5,20\n",
        "What,When\nFair,5/13/2024\nFair,5/14/2024\nFair,5/20/2025\n",
    ],
)
def test_event_files(text):
    assert listed(text) == {"Fair": ["2024-05-13", "2024-05-14", "2025-05-20"]}


@pytest.mark.parametrize(
    ("dates", "first", "last"),
    [
        ("2024-07,2024-08", "2024-07-01", "2024-08-31"),
        ("2024-07-15,2024-08", "2024-07-15", "2024-08-31"),
        ("2024-02,", "2024-02-01", "2024-02-29"),
        ("2024-W01,2024-W02", "2024-01-01", "2024-01-14"),
    ],
)
def test_an_event_lasts_to_the_end_of_its_last_period(dates, first, last):
    days = listed(f"event,start,end\nSale,{dates}\n")["Sale"]
    assert (days[0], days[-1]) == (first, last)


def test_holidays_say_what_a_country_or_its_years_lack(reading):
    said = reading(SALES, holidays="GB")[1]
    assert "most of its regions keep" in said and "2025-04-21" in said and "GB-ENG" in said
    assert "regions" not in reading(SALES, holidays="GB-ENG")[1]
    assert "no holidays in 2024, 2025" in reading(SALES, holidays="UA")[1]
    assert "Its regions have more" in " ".join(read(SALES, holidays="DE").notes)


def test_an_open_date_is_a_question():
    text = "event,date\nFair,03/04/2024\n"
    with pytest.raises(InputError, match=r"row 2.*--day-first"):
        listed(text)
    assert listed(text, day_first=True) == {"Fair": ["2024-04-03"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event,date\nFair,soon\n", "row 2.*'soon' is not a date"),
        ("event,date\nFair,2024-01-01\nSale,\n", "row 3.*no date"),
        ("event,date,end\nFair,2024-02-01,2024-01-01\n", "ends before it starts"),
        ("event,town\nFair,Leeds\n", "needs a column of dates"),
    ],
)
def test_bad_event_files(text, message):
    with pytest.raises(InputError, match=message):
        listed(text)


def test_undated_sales_cannot_have_holidays():
    with pytest.raises(InputError, match="--holidays needs dates"):
        read([1, 2, 3], holidays="US")


def test_a_week_that_is_dated_by_its_end_begins_six_days_before():
    calendar = replace(Calendar.starting("2024-01-07", "week"), week_end=True)
    assert str(calendar.first_days(1)) == "2024-01-08"
    assert calendar.positions("2024-01-08") == 1


def test_positions_of_days():
    days = ["2024-02-01", "2024-04-16", "NaT", "2023-12-01"]
    np.testing.assert_allclose(Calendar.starting("2024-01").positions(days), [1, 3.5, np.nan, -1])
    assert Calendar.starting("2024-01-01", "week").positions("2024-01-09") == pytest.approx(8 / 7)
