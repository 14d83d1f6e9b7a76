"""Holidays, events, closed days, and the month and year of daily data, on planted effects."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from dateutil.easter import easter

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.data.events import Event, Events
from priorcast.forecasters import Pooled

EASTERS = np.array([easter(year) for year in range(2019, 2026)], "datetime64[D]")


@pytest.fixture
def random():
    return np.random.default_rng(0)


def days_of(first, last):
    return np.arange(first, last, dtype="datetime64[D]")


def fitted_to(demand, first, freq="day", events=None, **columns):
    calendar = replace(Calendar.starting(str(first), freq), events=events or Events())
    return Pooled().fit(Panel(demand, calendar=calendar, **columns))


@pytest.mark.parametrize("lift", [1.0, 1.6])
def test_an_event_on_one_weekday_does_not_take_up_that_weekday(random, lift):
    days = days_of("2023-01-01", "2024-10-01")
    friday = np.is_busday(days, weekmask="Fri")
    last = friday & (days.astype("datetime64[M]") != (days + 7).astype("datetime64[M]"))
    rates = random.uniform(5, 30, (15, 1)) * np.where(friday, 2, 1) * np.where(last, lift, 1)
    events = Events(listed=tuple(Event("payday", day, day) for day in days[last].tolist()))
    found = fitted_to(random.poisson(rates[:, :-92]), days[0], events=events).predict(92).mean()
    for which in (last[-92:], (friday & ~last)[-92:]):
        assert found[:, which].sum() == pytest.approx(rates[:, -92:][:, which].sum(), rel=0.06)


def test_daily_data_get_the_year():
    days = days_of("2021-01-01", "2024-12-16")
    advent = np.array([day.month == 12 and 16 <= day.day <= 24 for day in days.tolist()])
    mean = fitted_to(np.where(advent, 100, 20), days[0]).predict(12).mean()[0]
    assert mean[:9].sum() == pytest.approx(900, rel=0.05)
    assert mean[9:] == pytest.approx(20, rel=0.1)


def test_daily_data_get_a_smooth_year_and_the_day_of_the_month(random):
    days = days_of("2021-01-01", "2023-07-01")
    payday = np.array([(day + dt.timedelta(1)).day == 1 for day in days.tolist()])
    factors = np.exp(0.5 * np.sin(2 * np.pi * np.arange(len(days)) / 365.25)) * (1 + payday)
    rates = random.lognormal(3, 0.3, (6, 1)) * factors
    mean = fitted_to(random.poisson(rates[:, :-120]), days[0]).predict(120).mean()
    assert mean.sum(axis=0) == pytest.approx(rates[:, -120:].sum(axis=0), rel=0.15)


def test_an_effect_leads_lags_and_moves_with_easter_in_items_too_sparse_to_show_it(random):
    days = days_of("2021-01-01", "2024-04-15")
    factors = np.ones(len(days))
    factors[np.isin(days, EASTERS[:, None] - [1, 2, 3])] = 2.5
    factors[np.isin(days, EASTERS[:, None] + [2, 3])] = 0.5
    fitted = fitted_to(
        random.poisson(0.8 * factors[:-30], (60, len(days) - 30)), days[0], events=Events("IT")
    )
    assert fitted.predict(30).mean().mean(axis=0) == pytest.approx(0.8 * factors[-30:], rel=0.25)
    holidays = fitted.components(30)["holidays"].mean(axis=0)
    assert holidays[factors[-30:] == 2.5] == pytest.approx(2.5, rel=0.15)


@pytest.mark.parametrize(("freq", "code", "horizon"), [("week", "US", 20), ("month", "DE", 5)])
def test_weeks_and_months_follow_easter(random, freq, code, horizon):
    calendar = Calendar.starting("2019-01-07", freq)
    periods = int(calendar.positions("2024-01-01"))
    edges = calendar.first_days(np.arange(periods + horizon + 1))
    days = days_of(edges[0], edges[-1])
    daily = 30.0 + 90 * np.isin(days, EASTERS[:, None] - np.arange(1, 8))
    rates = np.add.reduceat(daily, (edges[:-1] - edges[0]).astype(int))
    demand = random.poisson(rates[:periods], (10, periods))
    mean = fitted_to(demand, edges[0], freq, Events(code)).predict(horizon).mean()
    assert mean.mean(axis=0) == pytest.approx(rates[periods:], rel=0.15)


def test_ramadan_comes_eleven_days_sooner_each_year(random):
    eids = np.array(
        ["2020-05-24", "2021-05-13", "2022-05-02", "2023-04-21", "2024-04-10"], "datetime64[D]"
    )
    days = days_of("2020-01-01", "2024-05-01")
    rates = 100.0 + 60 * np.isin(days, eids[:, None] - np.arange(1, 31))
    mean = fitted_to(random.poisson(rates[:-70]), days[0], events=Events("TR")).predict(70).mean()
    assert np.abs(mean[0] / rates[-70:] - 1).mean() < 0.06


def test_an_own_event_lifts_only_the_items_that_it_lifted(random):
    days = days_of("2023-01-01", "2024-01-20")
    firsts = days[[40, 150, 260, -10]]
    fair = Events(listed=tuple(Event("Fair", day.item(), (day + 2).item()) for day in firsts))
    rates = 40 + np.outer(np.arange(12) < 3, 80 * np.isin(days, firsts[:, None] + np.arange(3)))
    mean = fitted_to(random.poisson(rates[:, :-14]), days[0], events=fair).predict(14).mean()
    assert mean[:, 4:7] == pytest.approx(rates[:, -10:-7], rel=0.2)
    assert np.abs(mean / rates[:, -14:] - 1).mean() < 0.04


def test_an_event_with_no_past_is_named_and_widens_the_forecast(random):
    day = dt.date(2023, 7, 22)
    fitted = fitted_to(
        random.poisson(200, 200), "2023-01-01", events=Events(listed=(Event("Gala", day, day),))
    )
    with pytest.warns(UserWarning, match="Gala"):
        found = fitted.predict(3)
    assert found.mean()[0, 2] == pytest.approx(200, rel=0.15)
    assert found.variance()[0, 2] > 3 * found.variance()[0, 0]


def test_holidays_that_do_nothing_cost_next_to_nothing(random):
    demand = random.poisson(30, (8, 800))
    mean = fitted_to(demand, "2021-01-01", events=Events("US")).predict(365).mean()
    assert np.abs(mean / mean.mean(axis=1, keepdims=True) - 1).mean() < 0.015


@pytest.mark.parametrize("record", [0, np.nan])
def test_days_that_are_always_closed_get_zero(random, record):
    days = days_of("2021-01-01", "2024-04-10")
    closed = ~np.is_busday(days, weekmask="1111110") | np.isin(days, EASTERS + 1)
    closed |= np.array([(day.month, day.day) == (3, 19) for day in days.tolist()])
    demand = np.where(closed, record, random.poisson(9, (4, len(days))))
    found = fitted_to(demand[:, :-30], days[0], events=Events("IT")).predict(30)
    assert (found.mean()[:, closed[-30:]] == 0).all()
    assert (found.quantile(0.99)[:, closed[-30:]] == 0).all()
    assert found.mean()[:, ~closed[-30:]] == pytest.approx(9, rel=0.2)


def test_one_shop_may_close_and_a_slow_item_does_not(random):
    demand = random.poisson([[20], [20], [0.05]], (3, 140))
    demand[0, 6::7] = demand[2, 6::7] = 0
    sunday = fitted_to(demand, "2024-01-01").predict(7).mean()[:, 6]
    assert sunday[0] == 0
    assert sunday[1] == pytest.approx(20, rel=0.25)
    assert sunday[2] > 0
