"""Catalogues and groups that move together."""

from unittest.mock import patch

import numpy as np
import pytest

import priorcast
from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects import pipeline


@pytest.fixture
def random():
    return np.random.default_rng(0)


def levels(random, items=200):
    return random.lognormal(3.5, 0.8, (items, 1))


def forecast(demand, horizon, freq="month", **panel):
    calendar = Calendar() if freq == "period" else Calendar.starting("2001-01", freq)
    return Pooled().fit(Panel(demand, calendar=calendar, **panel)).predict(horizon)


@patch.object(pipeline, "EFFECTS", ())
def trend_of(demand):
    return Pooled().learn(Panel(demand)).trend


def coverage(found, actual, random):
    """Of the 80% intervals, by the randomised PIT."""
    below = found.cdf(actual - 1)
    pit = below + random.random(actual.shape) * (found.cdf(actual) - below)
    return (np.abs(pit - 0.5) < 0.4).mean()


@pytest.mark.parametrize(
    ("freq", "growth", "periods", "horizon"),
    [
        ("month", 1.02, 48, 12),
        ("month", 0.98, 36, 12),
        ("quarter", 1.03, 20, 4),
        ("quarter", 0.97, 16, 4),
        ("year", 1.08, 10, 2),
        ("year", 0.92, 8, 2),
    ],
)
def test_a_shared_trend_is_followed_with_calibrated_intervals(
    random, freq, growth, periods, horizon
):
    rates = levels(random) * growth ** np.arange(periods + horizon)
    demand = random.poisson(rates)
    found = forecast(demand[:, :periods], horizon, freq)
    assert found.mean()[:, -1].sum() == pytest.approx(rates[:, -1].sum(), rel=0.07)
    assert coverage(found, demand[:, periods:], random) == pytest.approx(0.8, abs=0.08)


def test_items_follow_a_trend_better_together_than_alone(random):
    rates = levels(random) * 1.02 ** np.arange(48)
    demand = random.poisson(rates[:, :36])
    together = forecast(demand, 12).mean()[:6, -1]
    alone = [forecast(row, 12).mean()[0, -1] for row in demand[:6]]
    errors = np.abs(np.log([together, alone] / rates[:6, -1])).mean(axis=1)
    assert errors[0] < errors[1] < 12 * np.log(1.02)


def test_a_shared_trend_is_damped(random):
    total = forecast(random.poisson(levels(random) * 1.02 ** np.arange(30)), 600).mean().sum(axis=0)
    assert total[-1] == pytest.approx(total[-13], rel=0.01)


def test_a_slight_drift_is_hardly_carried_on(random):
    rates = 30 * levels(random) * 1.003 ** np.arange(36)
    year = forecast(random.poisson(rates), 24).mean().sum(axis=0).reshape(2, 12).sum(axis=1)
    assert 0.995 < year[1] / year[0] < 1.015


def test_groups_have_trends_of_their_own(random):
    rising = np.arange(200) < 100
    rates = levels(random) / 10 * np.where(rising, 1.02, 0.98)[:, None] ** np.arange(60)
    mean = forecast(random.poisson(rates[:, :48]), 12, groups=rising).mean()[:, -1]
    for rows in (rising, ~rising):
        assert mean[rows].sum() == pytest.approx(rates[rows, -1].sum(), rel=0.12)


def test_a_shared_dip_is_forgotten_once_it_has_ended(random):
    level, months = levels(random) / 5, np.arange(48)
    found = forecast(random.poisson(level * np.where((months >= 36) & (months < 42), 0.6, 1)), 12)
    np.testing.assert_allclose(found.mean().sum(axis=0), level.sum(), rtol=0.04)
    # Nor is it expected again.
    assert np.median(found.total().variance() / found.total().mean() ** 2) < 0.2**2


def test_a_wandering_catalogue_widens_every_items_forecast(random):
    rates = 300 * levels(random, 60) * np.exp(random.normal(0, 0.05, 60).cumsum())
    found = forecast(random.poisson(rates), 12, "period")
    spread = np.sqrt(found.variance()[:, -1]) / found.mean()[:, -1]
    assert np.median(spread) == pytest.approx(0.05 * np.sqrt(12), rel=0.35)


@pytest.mark.parametrize("way", [1, -1], ids=["launches", "withdrawals"])
def test_items_that_come_or_go_are_no_trend_of_the_others(random, way):
    level = levels(random)
    on_sale = (np.arange(40) >= random.integers(-10, 34, (200, 1)))[:, ::way]
    trend = trend_of(random.poisson(level * on_sale))
    assert np.abs(trend.log_index).max() < 0.15


def test_what_was_learnt_fits_a_later_window(random):
    rates = levels(random) * 1.02 ** np.arange(43)
    panel = Panel(random.poisson(rates[:, :42]))
    found = Pooled().learn(panel.window(0, 36)).fit(panel.window(12, 42)).predict(1)
    assert found.mean().sum() == pytest.approx(rates[:, -1].sum(), rel=0.05)


def test_a_shared_bump_is_not_carried_into_the_next_months(random):
    level, bumps = levels(random), np.zeros(49)
    for month in range(1, 49):
        bumps[month] = 0.5 * bumps[month - 1] + random.normal(0, 0.1)
    bumps[-3:] = 0.15, 0.25, 0.3
    with patch.object(pipeline, "EFFECTS", ()):
        mean = Pooled().fit(Panel(random.poisson(level * np.exp(bumps)))).predict(6).mean()
    assert mean[:, -1].sum() == pytest.approx(level.sum(), rel=0.12)


def test_new_items_that_replace_ageing_ones_are_no_trend(random):
    age = np.arange(40) - random.integers(-60, 40, (600, 1))
    demand = random.poisson(30 * 0.96 ** age.clip(0) * (age >= 0))
    trend = trend_of(demand)
    assert np.abs(trend.log_index).max() < 0.25


@pytest.mark.parametrize("ending", [[0], [0, 0], [0, 1], [0.2], [3], [0.5, 0.5, 0.5, 1]], ids=str)
def test_an_odd_end_of_the_whole_catalogue_is_not_its_new_level(random, ending):
    level = levels(random, 40)
    found = forecast(random.poisson(level * ([1] * 30 + ending)), 3, "period")
    np.testing.assert_allclose(found.quantile(0.5).sum(axis=0), level.sum(), rtol=0.2)


@pytest.mark.parametrize("factor", [2, 0.4])
def test_the_range_holds_a_last_jump_whether_it_lasts_or_passes(random, factor):
    level = levels(random)
    found = forecast(random.poisson(level * ([1] * 30 + [factor])), 6).total()
    low, high = np.moveaxis(found.quantile([0.01, 0.99]), -1, 0)
    for later in (1, factor):
        total = random.poisson(6 * level * later)
        assert ((low <= total) & (total <= high)).mean() > 0.88
    # A fall is no reason to expect more than before.
    assert factor > 1 or np.median(high / (6 * level)) < 1.4


def test_a_catalogue_whose_jumps_have_passed_expects_the_next_to_pass(random):
    level, spikes = levels(random, 40), np.isin(np.arange(60), [7, 20, 28, 41, 59])
    usual, spiky = (
        trend_of(random.poisson(level * (1 + 2 * at))).step for at in (np.arange(60) == 59, spikes)
    )
    assert spiky.chance < usual.chance / 2


@pytest.mark.parametrize("way", [1, -1], ids=["peak", "trough"])
def test_twelve_months_lean_toward_the_shape_that_the_items_shared(random, way):
    rates = levels(random) * np.exp(0.8 * way * np.cos(2 * np.pi * np.arange(1, 19) / 12))
    found = forecast(random.poisson(rates[:, :12]), 6)
    assert found.mean()[:, -1].sum() == pytest.approx(rates[:, -1].sum(), rel=0.3)


@pytest.mark.parametrize(
    ("shape", "message"),
    [([1] * 30 + [2], "rose sharply in 31"), (np.geomspace(1, 4, 12), "a season from a trend")],
)
def test_the_user_is_told_what_cannot_be_known(random, shape, message):
    panel = Panel(random.poisson(levels(random, 40) * shape))
    for job in (priorcast.forecast, priorcast.stock):
        with pytest.warns(priorcast.PriorcastWarning, match=message):
            job(panel)


def test_a_shared_step_is_believed_once_it_is_repeated(random):
    level = levels(random, 40)
    found = forecast(random.poisson(level * ([1] * 30 + [2, 2])), 3, "period")
    np.testing.assert_allclose(found.mean().sum(axis=0), 2 * level.sum(), rtol=0.1)


def test_shared_scatter_widens_a_period_more_than_a_total(random):
    rates = 300 * levels(random, 60) * random.lognormal(0, 0.2, 40)
    found = forecast(random.poisson(rates), 12, "period")
    period, total = (
        np.median(each.variance() / each.mean() ** 2) for each in (found, found.total())
    )
    assert np.sqrt(period) == pytest.approx(0.2, rel=0.35)
    assert total < period / 2


def test_a_slight_move_within_the_first_year_returns(random):
    level = 300 * levels(random, 60)
    found = forecast(random.poisson(level * np.linspace(0.95, 1.05, 6)), 3, "period")
    assert found.mean()[:, -1].sum() == pytest.approx(level.sum(), rel=0.025)


@pytest.mark.parametrize("items", [8, 100])
@pytest.mark.parametrize(
    "start",
    [[0], [0] * 3, [0] * 6, [0.05], [0.1] * 6, [30, 30, 0], [30, 30, 30, 0.05], [30, 30, 30, 600]],
)
def test_a_young_catalogues_freak_months_do_not_set_its_level(random, items, start):
    """The margin is wide, since a step up also reads as some growth."""
    for steady in (5, 7):
        demand = random.poisson(start + [30] * steady, (items, len(start) + steady))
        assert forecast(demand, 1).mean().mean() == pytest.approx(30, rel=1 / 3)
