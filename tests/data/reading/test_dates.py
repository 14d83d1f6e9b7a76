import calendar
import datetime as dt

import pandas as pd
import pytest


def long(dates, header="date"):
    return f"item;{header};qty\n" + "".join(f"A;{date};{n}\n" for n, date in enumerate(dates, 1))


def wide(dates):
    return f"item;{';'.join(dates)}\nA;{';'.join(str(n + 1) for n in range(len(dates)))}\n"


MONTHS = ["2023-11", "2023-12", "2024-01"]
WEEKS = ["2020-W52", "2020-W53", "2021-W01"]
QUARTERS = ["2023Q3", "2023Q4", "2024Q1"]
SPELLINGS = [
    *(
        (text, MONTHS)
        for text in (
            "2023-11|2023-12|2024-01",
            "2023/11|2023/12|2024/1",
            "11/2023|12/2023|1/2024",
            "11.2023|12.2023|01.2024",
            "2023.11|2023.12|2024.01",
            "11/23|12/23|01/24",
            "202311|202312|202401",
            "2023M11|2023M12|2024M01",
            "NOV23|DEC23|JAN24",
            "nov-23|dic-23|ene-24",
            "nov.-23|dic.-23|ene.-24",
            "Nov '23|Dec '23|Jan '24",
            "Noviembre 2023|Diciembre de 2023|ENERO 2024",
            "2023 Nov|2023 Dec|2024 Jan",
            "2023-11-30|2023-12-31|2024-01-31",
            "2023-11-15|2023-12-15|2024-01-15",
            "2023-11-30|2023-12-29|2024-01-31",
            "2023-11-01 00:00:00|2023-12-01T00:00:00Z|2024-01-01T00:00:00.000+01:00",
            "20231101|20231201|20240101",
            "01/11/2023|01/12/2023|01/01/2024",
            "11/1/2023|12/1/2023|1/1/2024 12:00:00 AM",
            "30.11.23|31.12.23|31.01.24",
            "1-Nov-23|1-Dec-23|1-Jan-24",
            "November 1st, 2023|Fri, Dec 1, 2023|1 de enero de 2024",
            "45231|45261|45292",
            "2023-11|2023-12-01|Jan 2024",
        )
    ),
    ("2020-W52|2020-W53|2021-W01", WEEKS),
    ("2020W52|W53 2020|Semana 1 2021", WEEKS),
    ("202052|202053|202101", WEEKS),
    ("2020-12-21|2020-12-28|2021-01-04", WEEKS),
    ("2020-12-27|2021-01-03|2021-01-10", ["2020-12-27", "2021-01-03", "2021-01-10"]),
    ("2023Q3|2023-Q4|Q1 2024", QUARTERS),
    ("3T23|T4 2023|Q1-24", QUARTERS),
    ("2023-09-30|2023-12-31|2024-03-31", QUARTERS),
    ("2021|2022|2023", ["2021", "2022", "2023"]),
    ("FY21|FY22|FY2023", ["2021", "2022", "2023"]),
    ("2021-12-31|2022-12-31|2023-12-31", ["2021", "2022", "2023"]),
    ("2024-02-28|2024-02-29|2024-03-01", ["2024-02-28", "2024-02-29", "2024-03-01"]),
    ("JAN96|FEB96|MAR96", ["1996-01", "1996-02", "1996-03"]),
    ("Nov|Dec|Jan", ["11", "12", "13"]),
    *(
        (text, ["1", "2", "3"])
        for text in (
            "1|2|3",
            "P1|P2|P3",
            "Month 1|Month 2|Month 3",
            "last -2|last -1|latest",
            "t-2|t-1|t",
            "M-3|M-2|M-1",
            "Month-2|Month-1|Current month",
            "2 months ago|last month|this month",
            "hace 2 meses|mes anterior|mes actual",
            "-2|-1|0",
        )
    ),
]


@pytest.mark.parametrize("form", [long, wide])
@pytest.mark.parametrize(("text", "periods"), SPELLINGS)
def test_spellings_in_either_order(reading, form, text, periods):
    labels = text.split("|")
    found = reading(form(labels))
    assert (found.periods, found.demand, found.warnings) == (periods, {"A": [1, 2, 3]}, "")
    found = reading(form(labels[::-1]))
    assert (found.periods, found.demand) == (periods, {"A": [3, 2, 1]})


def test_words_before_labels_that_count_back(reading):
    assert reading(wide(["Usage latest", "Usage last -1", "Usage last -2"])).demand == {
        "A": [3, 2, 1]
    }


@pytest.mark.parametrize("form", [long, wide])
def test_weeks_with_no_year_run_over_its_end(reading, form):
    labels = [f"W{week}" for week in [*range(27, 53), *range(1, 27)]]
    assert reading(form(labels)).demand == {"A": list(range(1, 53))}
    assert reading(form(labels[::-1])).demand == {"A": list(range(52, 0, -1))}


@pytest.mark.parametrize("names", [range(13), calendar.month_abbr])
def test_a_late_first_item_does_not_turn_the_year(reading, names):
    rows = [
        f"{item},{names[m]},{m}" for item, first in (("A", 5), ("B", 1)) for m in range(first, 13)
    ]
    assert reading("\n".join(["item,month,qty", *rows])).demand["B"] == list(range(1, 13))


def test_fiscal_years_are_not_read_as_calendar_years(reading, refusal):
    assert "calendar year" in refusal(",FY2024,,,\nitem,Nov,Dec,Jan,Feb\nA,1,2,3,4\n")
    assert "calendar year" in refusal("year,Nov,Dec,Jan,Feb\n2024,1,2,3,4\n")
    assert "Fiscal" in reading("fiscal year,month,qty\n2024,Dec,1\n2024,Jan,2\n").warnings


def test_a_hyphen_may_count_either_way(reading, refusal):
    text = wide(["Month-1", "Month-2", "Month-3"])
    assert "--newest-first" in refusal(text)
    assert reading(text, newest_first=True).demand == {"A": [3, 2, 1]}
    assert reading(text, newest_first=False).demand == {"A": [1, 2, 3]}


def test_one_date_settles_the_whole_column(reading, refusal):
    assert reading(long(["03/04/2024", "25/06/2024"])).periods[0] == "2024-04"
    assert reading(long(["03/04/2024", "06/25/2024"])).periods[0] == "2024-03"
    assert "row 3" in refusal(long(["25/06/2024", "06/26/2024"]))
    assert "--day-first" in refusal(long(["03/04/2024", "04/04/2024", "05/04/2024"]))
    assert "row 3" in refusal(long(["03/04/2024", "25/06/2024"]), day_first=False)


def test_month_starts_within_one_year_are_not_silently_guessed(reading):
    dates = ["01/01/2024", "01/02/2024", "01/03/2024"]
    found = reading(long(dates))
    assert found.periods[-1] == "2024-03"
    assert "--month-first" in found.warnings
    assert reading(long(dates, "month")).warnings == ""
    assert reading(long(dates), day_first=False).periods[-1] == "2024-01-03"


def test_two_digit_years_may_come_first(reading):
    found = reading(long(["24-01-01", "24-02-01", "24-03-01"]))
    assert found.periods == ["2024-01", "2024-02", "2024-03"]
    assert "year first" in found.warnings


@pytest.mark.parametrize(
    ("labels", "part"),
    [
        ("2024-01-01|2024-02-01|9024-03-01", "row 4"),
        ("2024-01-01|0224-02-01|2024-03-01", "row 3"),
        ("202401|202402|902403", "row 4"),
        ("2024-01-31|2024-02-30", "row 3"),
        ("2024-W52|2024-W54", "row 3"),
        ("2024Q4|2024Q5", "row 3"),
        ("2024-01|2024-02|2024Q1", "row 4"),
        ("2024.09|2024.1|2024.11", "row 3"),
        ("Jan-01|Jan-02|Jan-03", "four digits"),
        ("1|2|999999", "row 4"),
    ],
)
def test_impossible_dates_are_refused(refusal, labels, part):
    assert part in refusal(long(labels.split("|")))


def test_a_span_above_the_limit_is_refused(refusal):
    assert "limit" in refusal(long(["2024-01-01", "2024-01-02", "2190-01-03"]), freq="day")


def test_a_stray_year_is_pointed_out(reading):
    assert "row 4" in reading(long(["2004-01", "2004-02", "2014-03"])).warnings


def test_week_53_of_a_52_week_year(reading):
    found = reading(wide(["2024-W52", "2024-W53", "2025-W01"]))
    assert found.demand == {"A": [1, 5]}
    assert "no ISO week 53" in found.warnings


def days(start, count, step=1):
    return [str(dt.date.fromisoformat(start) + dt.timedelta(n * step)) for n in range(count)]


@pytest.mark.parametrize(
    ("freq", "rule"), [("week", "W"), ("M", "MS"), ("quarterly", "QS"), ("year", "YS")]
)
def test_sums_agree_with_pandas(reading, freq, rule):
    dates = days("2023-01-02", 500)
    expected = pd.Series(range(1, 501), pd.to_datetime(dates)).resample(rule).sum()
    assert reading(long(dates), freq=freq).demand == {"A": expected.tolist()}


def test_daily_data_stays_daily_but_order_lines_go_to_months(reading):
    working = [str(day.date()) for day in pd.bdate_range("2024-01-01", "2024-03-29")]
    assert reading(long(working)).panel.calendar.freq == "day"
    lines = "".join(f"P{n % 7},{day},1\n" for n, day in enumerate(days("2024-01-01", 91)))
    found = reading("item,date,qty\n" + lines)
    assert (found.periods, found.warnings) == (["2024-01", "2024-02", "2024-03"], "")


def test_fortnights_are_numbered(reading):
    found = reading(long(days("2024-01-01", 6, 14)))
    assert (found.demand, found.panel.calendar.season_length) == ({"A": [1, 2, 3, 4, 5, 6]}, 26)
    assert "14 days apart" in found.warnings


def test_periods_cannot_be_split(refusal):
    assert "cannot split" in refusal(long(MONTHS), freq="day")
    assert "--season-length" in refusal(long(["1", "2"]), freq="month")


def test_an_incomplete_last_period_is_reported(reading):
    dates = days("2024-01-01", 70)
    assert "--until 2024-02" in reading(long(dates), freq="month").warnings
    found = reading(long(dates), freq="month", until="2024-02")
    assert (found.periods[-1], found.warnings) == ("2024-02", "")
    assert (
        "incomplete"
        in reading(long(["2024-01-05", "2024-01-29", "2024-02-20", "2024-03-04"])).warnings
    )
    assert "incomplete" in reading(long(MONTHS), freq="quarter").warnings
    header = "item,2024-01,2024-02,2024-03,2024-04\n"
    assert "incomplete" in reading(header + "A,100,120,90,20\n").warnings
    assert reading(header + "A,3,2,4,0\n").warnings == ""
    this_month = pd.Period(dt.date.today(), "M")
    assert "not ended" in reading(long([this_month - 1, this_month])).warnings


def test_an_incomplete_first_period_is_reported(reading):
    assert "39% of its first month" in reading(long(days("2024-01-20", 41)), freq="month").notes
    months = long(["2024-02", "2024-03", "2024-06"])
    assert "67% of its first quarter" in reading(months, freq="quarter").notes


def test_until_cuts_or_extends(reading, refusal):
    assert reading(long(MONTHS), until="2023-12").demand == {"A": [1, 2]}
    assert reading(long(MONTHS), until="2024Q1").demand == {"A": [1, 2, 3, 0, 0]}
    assert reading(long(MONTHS), until="2024-02", missing="unobserved").demand == {
        "A": [1, 2, 3, None]
    }
    assert reading(wide(MONTHS), until="2024-02").demand == {"A": [1, 2, 3, None]}
    assert reading(wide(WEEKS), until="2020-W53").demand == {"A": [1, 2]}
    assert reading(wide(["1", "2", "3"]), until=2).demand == {"A": [1, 2]}
    assert "before the first" in refusal(long(MONTHS), until="2020-01")
    assert "like 2023-11" in refusal(long(MONTHS), until="soon")
    assert "like 2023-11" in refusal(long(MONTHS), until="9024-01")


def test_seasons(reading):
    assert reading(wide(["Nov", "Dec", "Jan"])).panel.seasons().tolist() == [10, 11, 0]
    assert reading(wide(["Week 1", "Week 2"])).panel.calendar.season_length == 52
    assert reading(wide(MONTHS), season_length=6).panel.calendar.season_length == 6


@pytest.mark.parametrize(
    "zone", ["Europe/London", "Europe/Madrid", "Asia/Kolkata", "Asia/Tokyo", "Australia/Sydney"]
)
@pytest.mark.parametrize("freq", ["MS", "W-MON"])
def test_local_midnights_in_utc_keep_their_day(reading, zone, freq):
    local = pd.date_range("2023-01-01", periods=20, freq=freq, tz=zone)
    utc, right = local.tz_convert("UTC"), reading(long(local.strftime("%F")))
    frame = pd.DataFrame({"item": "A", "date": utc, "qty": range(1, 21)})
    texts = list(utc.strftime("%FT%TZ"))
    for source in (long(texts), wide(texts), frame, frame.to_parquet()):
        found = reading(source)
        assert (found.demand, found.periods) == (right.demand, right.periods)
        assert "local midnights" in found.warnings


@pytest.mark.parametrize(
    "time", ["T12:00:00Z", "T23:59:59Z", " 23:00", "T23:00:00+01:00", "T05:00Z"]
)
def test_other_times_stay_on_their_day(reading, time):
    found = reading(long([day + time for day in ("2023-11-30", "2023-12-31", "2024-01-31")]))
    assert (found.periods, found.warnings) == (MONTHS, "")


@pytest.mark.parametrize("numbering", ["%W", "%U"])
def test_weeks_from_zero_agree_with_the_days_they_were_summed_from(reading, numbering):
    every = pd.date_range("2017-01-02" if numbering == "%W" else "2017-01-01", periods=7 * 420)
    weeks = every.strftime(f"%Y,{numbering}").value_counts().sort_index()
    text = "year,week,qty\n" + "".join(f"{week},{count}\n" for week, count in weeks.items())
    assert reading(text).demand == {"qty": [7] * 420}


def test_week_zero_may_head_a_column(reading):
    assert reading(wide(["2021-W52", "2022-W00", "2022-W01"])).demand == {"A": [3, 3]}


@pytest.mark.parametrize(("numbering", "first"), [("%V", "2024-W02"), ("%U", "2024-01-07")])
def test_a_column_of_weeks_beside_a_date_sets_the_frequency(reading, numbering, first):
    dates = pd.to_datetime(["2024-01-09", "2024-01-14", "2024-01-15", "2024-01-27", "2024-02-04"])
    frame = pd.DataFrame({"date": dates, "week": dates.strftime(numbering), "item": "A", "qty": 1})
    found = reading(frame.to_csv(index=False))
    assert found.periods[0] == first
    assert [n for n in found.demand["A"] if n] == frame.groupby("week").size().tolist()
    assert reading(frame, freq="month").demand == {"A": [4, 1]}


@pytest.mark.parametrize(
    ("dates", "freq"),
    [
        (["2024-01-31", "2024-02-29", "2024-04-30"], "week"),
        (days("2024-01-01", 4, 7), "day"),
        (days("2024-01-01", 6, 14), "week"),
        (pd.date_range("2022-01-01", periods=8, freq="QS").strftime("%F"), "month"),
    ],
)
def test_a_period_finer_than_the_dates_is_refused(reading, refusal, dates, freq):
    assert "cannot split" in refusal(long(dates), freq=freq)
    assert 0 in reading(long(dates), freq=freq, missing="zero").demand["A"]


@pytest.mark.parametrize(
    ("header", "first"), [("Week ending", "2024-01-01"), ("date", "2024-01-07")]
)
def test_a_header_may_date_weeks_by_their_last_day(reading, header, first):
    calendar = reading(long(days("2024-01-07", 3, 7), header)).panel.calendar
    assert str(calendar.first_days([0])[0]) == first


def test_the_dates_of_a_till_roll_are_not_guessed_to_start_months(refusal):
    assert "--day-first" in refusal("Date,Item\n01/01/2024,A\n02/01/2024,A\n03/01/2024,A\n")
