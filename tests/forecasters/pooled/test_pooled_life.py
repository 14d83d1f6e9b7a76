"""Launches, take-offs, pauses, seasons and endings, in the forecast itself."""

from itertools import product

import numpy as np
import pytest

from priorcast import Panel
from priorcast.data import Calendar
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.demand.orders import Orders
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.life import states
from priorcast.forecasters.pooled.life.learning import prior_chances
from priorcast.forecasters.pooled.life.prospects import Prospects

SUMMER = np.isin(np.arange(48) % 12, [4, 5, 6, 7])


@pytest.fixture
def random():
    return np.random.default_rng(0)


def forecast(demand, horizon=3, freq="month", **panel):
    calendar = Calendar.starting("2020-01-06", freq)
    return Pooled().fit(Panel(demand, calendar=calendar, **panel)).predict(horizon)


def noisy(random, mean):
    return random.poisson(mean * random.gamma(5, 1 / 5, np.shape(mean))).astype(float)


def test_the_smoother_agrees_with_a_sum_over_all_paths():
    demand, exposure = np.array([[0.0, 12, 0, 15]]), np.array([[1.0, 1, 0.5, 1.5]])
    seen, chances = states.SalesRecord.of(demand, exposure, np.zeros(4, bool)), prior_chances(1, 1)
    starting, likelihood = np.array([0.0, 0.4, 0.1, 0.2]), np.array([*seen.likelihoods()])[..., 0]
    beliefs, moves = states.smooth(seen, chances, starting)
    likelihood[1, states.ON_SALE] *= chances.first_bands[:, seen.first_band[0]]
    steps = [chances.moves(starting[t]) * likelihood[t] for t in (1, 2, 3)]
    joint = np.einsum("a,ab,bc,cd->abcd", chances.first * likelihood[0], *steps)
    joint /= joint.sum()
    for period, letter in enumerate("abcd"):
        exact = np.einsum(f"abcd->{letter}", joint)
        np.testing.assert_allclose(beliefs[period, :, 0], exact, atol=1e-12)
    np.testing.assert_allclose(moves[2], np.einsum("abcd->bc", joint), atol=1e-12)
    np.testing.assert_allclose(chances.moves(0.3).sum(axis=1), 1)


def prospects():
    parts = [0.05, 0.2, 0.1, 0.05], [0, 0.15, 0.05, 0.02], [0.3, 0.5, 0.1, 0.01]
    return Prospects(*np.array(parts)[..., None], np.zeros(1, bool))


def test_presence_agrees_with_a_sum_over_all_paths():
    chain, demand, within = prospects(), np.array([9.0, 1, 2, 5]), np.array([0, 1, 1, 1], bool)
    moves = np.diag(np.append(1 - chain.leaving.sum(), 1 - chain.returning))
    moves[0, 1:], moves[1:, 0] = chain.leaving[:, 0], chain.returning[:, 0]
    paths = np.array([*product(range(5), repeat=5)])
    first = np.append(1 - chain.away.sum(), chain.away)
    chance = first[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    share = (paths[:, 1:] == 0) @ (demand * within) / 8
    partly = chance * (share > 0) * (share < 1)
    exact = chance @ (share == 1), partly.sum(), *(partly @ share**k / partly.sum() for k in (1, 2))
    np.testing.assert_allclose(np.ravel(chain.presence(demand[:, None], within[:, None])), exact)
    np.testing.assert_allclose(chain.on_sale(np.arange(4))[0], chance @ (paths[:, 1:] == 0))


def test_paths_that_pause_bear_out_the_periods_and_totals():
    ones = np.ones((2, 1, 4))
    mean = np.array([[[40.0]], [[60]]]) * [1, 2, 0.5, 1]
    scenarios = Scenarios(np.array([[[0.8]], [[0.2]]]), mean, 2 * ones, 3 * ones, 0.03 * ones)
    found = Orders(scenarios, np.array([0.5]), prospects=prospects())
    paths, total = found.sample(100_000)[0], found.total(1, 4)
    np.testing.assert_allclose(paths.mean(axis=0), found.mean()[0], rtol=0.015)
    np.testing.assert_allclose((paths == 0).mean(axis=0), found.cdf(0)[0], atol=0.006)
    for totals in (paths[:, 1:].sum(axis=1), total.sample(100_000).ravel()):
        assert totals.mean() == pytest.approx(total.mean().item(), rel=0.015)
        assert totals.var() == pytest.approx(total.variance().item(), rel=0.02)
        assert (totals == 0).mean() == pytest.approx(total.cdf(0).item(), abs=0.006)
        assert np.quantile(totals, 0.95) == pytest.approx(total.quantile(0.95).item(), rel=0.02)


@pytest.mark.parametrize("ending", [0.0, 0.03])
def test_the_chance_of_ending_is_learnt(random, ending):
    alive = (random.random((400, 36)) >= ending).cumprod(axis=1)
    found = forecast(noisy(random, 60 * alive), 12)
    selling = alive[:, -1] == 1
    gone = found.cdf(0)[selling, -1].mean()
    assert gone == pytest.approx(1 - (1 - ending) ** 12, abs=0.04)
    assert found.mean()[~alive[:, -3].astype(bool)].sum() <= 0.03 * found.mean().sum()


def test_the_chance_of_returning_is_learnt_and_pauses_are_no_lumps(random):
    on_sale = np.ones((300, 48), bool)
    for month in range(1, 48):
        on_sale[:, month] = random.random(300) < np.where(on_sale[:, month - 1], 0.9, 0.4)
    found, paused = forecast(random.poisson(200 * on_sale), 1), ~on_sale[:, -1]
    assert found.mean()[paused].mean() == pytest.approx(0.4 * 200, rel=0.15)
    assert found.mean()[~paused].mean() == pytest.approx(0.9 * 200, rel=0.05)
    assert np.median(found.quantile(0.99)) < 270


@pytest.mark.parametrize("before", [0, np.nan])
def test_a_month_old_item_among_regular_sellers_is_a_launch(random, before):
    mean = random.lognormal(2.5, 0.8, (260, 1)) * np.ones(36)
    demand = noisy(random, mean)
    demand[200:, :-1] = before
    launched = 200 + np.flatnonzero(demand[200:, -1] > 0)
    assert forecast(demand).mean()[launched].mean() == pytest.approx(mean[launched].mean(), rel=0.2)


def test_a_first_sale_among_slow_spares_is_no_launch(random):
    demand = (random.random((400, 36)) < 0.08) * (1 + random.poisson(4, (400, 36)))
    demand[0] = [0] * 35 + [5]
    assert forecast(demand).mean()[0, 0] < 1


@pytest.mark.parametrize("lasts", [True, False])
def test_a_jump_is_believed_as_far_as_the_catalogues_earlier_ones_lasted(random, lasts):
    since = np.arange(30) - np.append(random.integers(4, 26, 150), [29] * 10)[:, None]
    high = since >= 0 if lasts else since == 0
    demand = noisy(random, np.where(high, 500.0, 3.0 * (since >= -4)))
    mean = forecast(demand).quantile(0.5)[150:].mean()
    assert mean == pytest.approx(500, rel=0.3) if lasts else mean < 15


def test_a_trickle_is_the_new_level_unless_sales_recover():
    usual = [900, 1400, 1100, 700] * 6
    assert forecast([*usual, 300, 80, 9, 4, 2, 1, 0, 3, 1, 0, 1]).quantile(0.99).max() < 30
    assert forecast([*usual, 9, 4, *usual[:6]]).mean().mean() == pytest.approx(1000, rel=0.2)


@pytest.mark.parametrize("winter", [0, np.nan])
def test_a_summer_item_returns_after_its_winter(random, winter):
    demand = np.where(SUMMER, noisy(random, np.full((40, 48), 100.0)), winter)[:, :39]
    demand[30:, :28] = np.nan
    demand = np.vstack([demand, noisy(random, np.full((40, 39), 20.0))])
    mean = forecast(demand, groups=np.arange(80) < 40).mean()
    for rows in (slice(30), slice(30, 40)):
        april, *summer = mean[rows].mean(axis=0)
        assert april < 10 and summer == pytest.approx([100, 100], rel=0.2)


def test_a_shared_winter_does_not_turn_the_summers_noise_into_seasons(random):
    demand = np.where(SUMMER, noisy(random, np.full((60, 48), 100.0)), 0)[:, :39]
    demand = np.vstack([demand, noisy(random, np.full((60, 39), 20.0))])
    summer = forecast(demand, 5, groups=np.arange(120) < 60).mean()[:60, 1:]
    # The mean of an item's three Junes would be off by 26.
    assert summer.std(axis=1).mean() < 8


def test_scattered_blanks_are_no_off_season(random):
    demand = np.where(random.random((60, 36)) < 0.3, np.nan, noisy(random, np.full((60, 36), 40.0)))
    demand[:, -1] = 40
    assert forecast(demand, 12).mean().min() > 20


def stopped(history, freq="month", **panel):
    return forecast([history], 1, freq, **panel).prospects.stopped[0] > 0.75


def test_what_a_silence_means(random):
    steady, summers = [*random.poisson(50, 24)], [*(50 * SUMMER[:36])]
    assert stopped(steady + [0] * 4) and not stopped([*steady, 0])
    assert stopped(steady + [np.nan] * 6) and not stopped([*steady, np.nan])
    assert not stopped(steady + [0] * 6, stockout=np.arange(30) >= 24)
    assert not stopped(steady + [0] * 6, exposure=np.arange(30) < 24)
    assert not stopped(summers + [0] * 4) and stopped(summers + [0] * 12)
    days = [*random.poisson(50, 700)]
    assert not stopped(days + [0] * 7, "day") and stopped(days + [0] * 120, "day")


def test_items_that_sell_at_a_constant_rate_are_seldom_called_stopped(random):
    demand = random.poisson(random.permutation(np.geomspace(0.03, 5, 1500))[:, None], (1500, 48))
    lumps = (random.random((1500, 48)) < 0.08) * random.poisson(30, (1500, 48))
    for history in (demand, lumps):
        assert (forecast(history).prospects.stopped > 0.75).mean() < 0.01
