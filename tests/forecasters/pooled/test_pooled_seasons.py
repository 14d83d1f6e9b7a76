"""The seasons of `pooled`, against catalogues whose truth is known."""

import numpy as np
import pytest
from scipy import special

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import ProfilePrior


@pytest.fixture
def random():
    return np.random.default_rng(0)


def error(found, truth):
    return np.abs(found - truth).sum() / truth.sum()


def test_opposite_seasons_are_learnt_from_thirteen_months(random):
    wave = 1.3 * np.cos(2 * np.pi * np.arange(25) / 12 - 1)
    rates = (
        20 * random.lognormal(0, 0.7, (120, 1)) * np.exp(wave * random.choice([-1, 1], (120, 1)))
    )
    fitted = Pooled().fit(Panel(random.poisson(rates[:, :13])))
    assert error(fitted.predict(12).mean(), rates[:, 13:]) < 0.1
    assert (fitted.explain()["season_peak"] == rates[:, :12].argmax(axis=1) + 1).mean() > 0.9


@pytest.mark.parametrize(
    ("freq", "length", "cycles"), [("day", 7, 8), ("week", 52, 3), ("month", 12, 3)]
)
def test_a_single_series_finds_its_season(random, freq, length, cycles):
    rates = 100 * np.exp(np.sin(2 * np.pi * np.arange(length * (cycles + 1)) / length))
    panel = Panel(random.poisson(rates[:-length]), calendar=Calendar.starting("2021-01-04", freq))
    assert error(Pooled().fit(panel).predict(length).mean()[0], rates[-length:]) < 0.1


def test_noise_and_lumps_are_not_taken_for_seasons(random):
    lumps = (random.random((300, 36)) < 0.12) * random.geometric(0.05, (300, 36))
    assert Pooled().fit(Panel(lumps)).indices.std() < 0.12
    alone = [Pooled().fit(Panel(row)).indices.std() for row in random.poisson(10, (8, 26))]
    assert np.mean(alone) < 0.04


def test_a_jump_at_new_year_is_not_expected_again(random):
    rates = np.full((150, 24), 400.0)
    rates[:, 12:] *= random.lognormal(0, 0.3, (150, 1))
    fitted = Pooled().fit(Panel(random.poisson(rates)))
    assert np.abs(fitted.indices - 1).max() < 0.03
    assert error(fitted.predict(12).mean(), rates[:, 12:]) < 0.05


def test_weekdays_in_the_month_are_learnt(random):
    firsts = np.arange("2020-01", "2024-02", dtype="datetime64[M]").astype("datetime64[D]")
    rates = np.tile(100.0 * np.busday_count(firsts[:-1], firsts[1:]), (40, 1))
    panel = Panel(random.poisson(rates[:, :36]), calendar=Calendar.starting("2020-01"))
    fitted = Pooled().fit(panel)
    assert error(fitted.predict(12).mean(), rates[:, 36:]) < 0.01


@pytest.mark.parametrize(("freq", "length"), [("month", 12), ("week", 52)])
@pytest.mark.parametrize("cycles", [2, 3])
def test_one_spike_is_not_a_certain_season(random, freq, length, cycles):
    demand = random.poisson(60, cycles * length - 1)
    demand[length - 1] = 1000
    found = Pooled().fit(Panel(demand, calendar=Calendar.starting("2021-01-04", freq))).predict(2)
    assert found.quantile(0.1)[0, 0] < 100
    assert found.mean()[0, 0] < 600
    assert found.mean()[0, 1] == pytest.approx(60, rel=0.2)
    assert cycles > 2 or found.quantile(0.9)[0, 0] > 300


@pytest.mark.parametrize(("freq", "length"), [("month", 12), ("week", 52)])
def test_a_spike_seen_twice_is_expected_again(random, freq, length):
    demand = random.poisson(60, 3 * length - 1)
    demand[[length - 1, 2 * length - 1]] = 1000, 950
    found = Pooled().fit(Panel(demand, calendar=Calendar.starting("2021-01-04", freq))).predict(1)
    assert found.mean()[0, 0] == pytest.approx(975, rel=0.15)
    assert found.quantile(0.1)[0, 0] > 500


def test_a_peak_that_all_items_had_once_is_mostly_expected_again(random):
    rates = random.lognormal(4, 0.5, (40, 1)) * np.where(np.arange(103) % 52 == 50, 3, 1)
    panel = Panel(random.poisson(rates[:, :102]), calendar=Calendar.starting("2021-01-04", "week"))
    assert 0.7 < Pooled().fit(panel).predict(1).mean().sum() / rates[:, 102].sum() < 1.1


def test_a_dip_that_all_items_shared_once_is_no_season(random):
    rates = random.lognormal(3, 1, (200, 1)) * np.where(np.arange(30) // 6 == 3, 0.6, 1)
    indices = Pooled().fit(Panel(random.poisson(rates))).indices.mean(axis=0)
    assert np.ptp(indices) < 0.06


def test_noise_that_all_items_share_is_no_season(random):
    rates = random.lognormal(4, 0.5, (60, 1)) * random.lognormal(0, 0.3, 130)
    panel = Panel(random.poisson(rates), calendar=Calendar.starting("2021-01-04", "week"))
    # The mean of each week's two or three sightings would have a spread of 0.19.
    assert Pooled().fit(panel).indices.mean(axis=0).std() < 0.08


@pytest.mark.parametrize(("freq", "length"), [("month", 12), ("week", 52)])
def test_a_season_seen_twice_does_not_hide_the_noise(random, freq, length):
    """Indices fitted to two sightings halve the past errors, unless each is left out in turn."""
    rates = 400 * np.tile(random.lognormal(0, 0.5, (1800 // length, length)), 3)
    demand = random.poisson(rates * random.lognormal(0, 0.15, rates.shape))
    panel = Panel(demand[:, : 2 * length], calendar=Calendar.starting("2021-01-04", freq))
    ends = Pooled().fit(panel).predict(length).quantile([0.1, 0.9])
    inside = (ends[..., 0] <= demand[:, 2 * length :]) & (demand[:, 2 * length :] <= ends[..., 1])
    assert inside.mean() == pytest.approx(0.8, abs=0.06)


def test_a_trickle_out_of_season_does_not_set_the_next_peak(random):
    high = np.arange(46) % 12 >= 9
    rates = np.where(high, 1000, np.where(np.arange(46) // 12 == 3, 25, 5)) * np.ones((8, 1))
    mean = Pooled().fit(Panel(random.poisson(rates[:, :45]))).predict(1).mean()
    assert mean == pytest.approx(1000, rel=0.15)


def test_a_peak_that_shifts_by_a_week_is_spread_over_the_weeks_it_came_in(random):
    factors = np.ones(130)
    factors[[44, 45, 97, 98]] = 2.5
    rates = random.lognormal(2, 0.5, (30, 1)) * factors * random.lognormal(0, 0.1, 130)
    panel = Panel(random.poisson(rates), calendar=Calendar.starting("2021-01-04", "week"))
    indices = Pooled().fit(panel).indices.mean(axis=0)
    assert indices[42:49] == pytest.approx([1, 1, 1.6, 2.3, 1.6, 1, 1], rel=0.2)


@pytest.mark.parametrize(("freq", "length"), [("month", 12), ("week", 52)])
def test_goods_that_sell_in_one_season_only_keep_it_among_flat_items(random, freq, length):
    high = np.arange(3 * length) % length >= length * 5 / 6
    rates = np.vstack([200 * high, np.full((20, 3 * length), 20)])
    panel = Panel(random.poisson(rates), calendar=Calendar.starting("2021-01-04", freq))
    mean = Pooled().fit(panel).predict(length).mean()[0]
    assert mean[high[:length]].mean() == pytest.approx(200, rel=0.2)
    assert mean[~high[:length]].mean() < 10


def test_one_spike_leaves_the_weeks_after_it_alone():
    demand = np.tile([60, 70, 55, 55, 65], 20)
    demand[48] = 1000
    found = Pooled().fit(Panel(demand, calendar=Calendar.starting("2023-01-02", "week"))).predict(3)
    assert found.mean()[0, 1:] == pytest.approx(61, rel=0.1)
    assert (found.quantile(0.1)[0, 1:] > 45).all()


@pytest.mark.parametrize(("low", "high", "months"), [(60, 1000, [1]), (5, 200, [4, 5])])
def test_a_peak_seen_twice_is_kept_among_many_flat_items(random, low, high, months):
    rates = random.lognormal(3, 1, (200, 1)) * np.ones(36)
    rates[0] = np.where(np.isin(np.arange(36) % 12, months), high, low)
    mean = Pooled().fit(Panel(random.poisson(rates[:, :24]))).predict(12).mean()
    assert error(mean[0], rates[0, 24:]) < 0.15


def test_a_season_that_begins_abruptly_keeps_its_edges_among_many_weekly_items(random):
    """Most items' seasons are fitted to four weeks' totals, which would blur these."""
    rates = random.lognormal(3, 1, (100, 1)) * np.ones(156)
    rates[:5] = 200 * (np.arange(156) % 52 >= 44)
    panel = Panel(random.poisson(rates[:, :104]), calendar=Calendar.starting("2021-01-04", "week"))
    assert error(Pooled().fit(panel).predict(52).mean()[:5], rates[:5, 104:]) < 0.15


def test_steady_growth_is_no_season(random):
    rates = random.lognormal(3, 1, (200, 1)) * 1.02 ** np.arange(36)
    assert np.ptp(Pooled().fit(Panel(random.poisson(rates))).indices.mean(axis=0)) < 0.04


@pytest.mark.parametrize("size", [1, 2, 11])
def test_an_aligned_prior_weighs_its_scales_as_plain_inverses_do(random, size):
    roots = random.normal(size=(5, size, size)) * random.lognormal(0, 2, (5, 1, 1))
    roots[0], roots[1, :, 1:] = 0, 0
    information = roots @ roots.mT
    score = (roots @ random.normal(size=(5, size, 1)))[..., 0]
    prior = ProfilePrior.default(np.eye(12, size))
    found = prior.aligned(information).posterior(information, score, np.ones(5))
    covariances = priors.SEASON_SCALES[:, None, None, None] * prior.root**2
    posteriors = np.linalg.inv(np.linalg.inv(covariances) + information)
    fits = np.einsum("ip,sipq,iq->si", score, posteriors, score)
    fits -= np.linalg.slogdet(np.eye(size) + covariances @ information)[1]
    chances = special.softmax(fits / 2 + np.log(prior.chances)[:, None], axis=0)
    np.testing.assert_allclose(found.chances, chances, atol=1e-8)
    mean = np.einsum("ipq,iq->ip", prior.aligned(information).root, found.mean)
    np.testing.assert_allclose(
        mean, np.einsum("si,sipq,iq->ip", chances, posteriors, score), atol=1e-8
    )
