"""Covariates and priors, which both regressions share."""

from dataclasses import replace

import numpy as np
import pytest

from priorcast import InputError, Panel
from priorcast.data.calendar import Calendar
from priorcast.errors import ItemWarning, collected_warnings
from priorcast.forecasters import GaussianRegression, PoissonRegression

both = pytest.mark.parametrize("model", [GaussianRegression(), PoissonRegression()], ids=type)
PRICE = np.random.default_rng(0).uniform(8, 12, 27)
MEAN = 2000 * np.exp(-0.12 * PRICE)
DEMAND = np.random.default_rng(1).poisson(MEAN)[:24]


def means(model, panel, horizon=3):
    return model.fit(panel).predict(horizon).mean()[0]


@both
def test_a_covariate_drives_the_forecast_whatever_its_unit(model):
    forecast = means(model, Panel(DEMAND, covariates={"price": PRICE}))
    np.testing.assert_allclose(forecast, MEAN[24:], rtol=0.05)
    rescaled = means(model, Panel(DEMAND, covariates={"price": 1e9 + 1e4 * PRICE}))
    np.testing.assert_allclose(rescaled, forecast, rtol=0.005)


@both
def test_collinear_covariates_share_the_effect(model):
    columns = {"price": PRICE, "cents": 100 * PRICE, "month": np.arange(27), "one": np.ones(27)}
    with collected_warnings() as warnings:
        forecast = means(model, Panel(DEMAND, covariates=columns))
    assert not warnings
    np.testing.assert_allclose(forecast, MEAN[24:], rtol=0.05)


@both
@pytest.mark.parametrize(
    "panel",
    [
        Panel(np.zeros(24)),
        Panel(DEMAND[:6]),
        Panel(DEMAND, covariates={"price": PRICE, "cents": 100 * PRICE}),
    ],
    ids=["zeros", "short", "collinear"],
)
def test_a_flat_prior_gives_way_where_the_posterior_would_be_improper(model, panel):
    with pytest.warns(ItemWarning, match="scaled prior was used"):
        forecast = means(replace(model, prior="flat"), panel)
    np.testing.assert_array_equal(forecast, means(model, panel))


@both
def test_a_missing_future_value_is_refused_or_carried_on_request(model):
    panel = Panel(DEMAND, items=["shirt"], covariates={"price": PRICE[:25]})
    with pytest.raises(InputError, match="'price' has no value for item 'shirt' in period 26"):
        means(model, panel)
    filled = Panel(
        DEMAND, items=["shirt"], covariates={"price": np.r_[PRICE[:24], [PRICE[24]] * 3]}
    )
    carried = means(replace(model, carry_covariates=True), panel)
    np.testing.assert_array_equal(carried, means(model, filled))


@both
def test_a_gap_in_a_covariates_past_takes_its_mean(model):
    gappy, filled = PRICE.copy(), PRICE.copy()
    gappy[3], filled[3] = np.nan, np.delete(PRICE[:24], 3).mean()
    with pytest.warns(ItemWarning, match="'price' has gaps"):
        forecast = means(model, Panel(DEMAND, covariates={"price": gappy}))
    expected = means(model, Panel(DEMAND, covariates={"price": filled}))
    np.testing.assert_allclose(forecast, expected, rtol=0.005)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({"t": PRICE}, "rename it"), ({"price": PRICE * np.inf}, "infinite for item '1' in period 1")],
)
def test_an_unusable_covariate_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        GaussianRegression().fit(Panel(DEMAND, covariates=columns))


def test_a_first_promotion_has_only_the_effect_that_the_user_states():
    panel = Panel(np.full(24, 50), covariates={"promo": np.arange(26) == 25})
    with pytest.warns(ItemWarning, match="'promo' never varied"):
        np.testing.assert_allclose(means(PoissonRegression(), panel, 2), 50, rtol=0.02)
    expert = PoissonRegression(prior_mean={"promo": np.log(2)}, prior_sd={"promo": 0.05})
    with collected_warnings() as warnings:
        np.testing.assert_allclose(means(expert, panel, 2), [50, 100], rtol=0.02)
    assert not warnings


def test_a_new_item_takes_the_users_prior_without_a_ceiling():
    model = PoissonRegression(prior_mean={"level": np.log(80)}, prior_sd={"level": 0.1, "t": 1e-6})
    with pytest.warns(ItemWarning, match="no history"):
        forecast = means(replace(model, harmonics=0), Panel(np.full(3, np.nan)))
    np.testing.assert_allclose(forecast, 80 * np.exp(0.1**2 / 2), rtol=0.015)


def test_the_trend_is_damped_after_an_items_own_last_period():
    line = 100 + 10 * np.arange(1.0, 25)
    model = GaussianRegression(prior="flat", harmonics=0, damping=0.5)
    np.testing.assert_allclose(means(model, Panel(line)), [345, 347.5, 348.75], atol=0.02)
    ended = Panel(np.r_[np.nan, line, np.nan])
    np.testing.assert_allclose(means(model, ended, 2), [347.5, 348.75], atol=0.02)


def test_a_runaway_trend_is_held_at_the_ceiling():
    panel = Panel(2.0 ** np.arange(12))
    model = PoissonRegression(prior="flat", harmonics=0, damping=1)
    with pytest.warns(ItemWarning, match="held at the ceiling"):
        assert means(model, panel)[-1] == pytest.approx(3 * (2048 + 1))
    assert means(replace(model, ceiling=None), panel)[-1] == pytest.approx(2**14, rel=0.01)


@both
@pytest.mark.parametrize("options", [{"harmonics": 9}, {"dummies": True}])
@pytest.mark.parametrize(("freq", "length"), [("day", 7), ("quarter", 4), ("year", 1)])
def test_the_season_is_the_calendars(model, options, freq, length):
    pattern = np.array([300, 100, 150, 80, 100, 120, 40])[:length]
    panel = Panel(np.tile(pattern, 10), calendar=Calendar.starting("2020-05-06", freq))
    forecast = means(replace(model, **options), panel, length)
    np.testing.assert_allclose(forecast, pattern, rtol=0.05)


def test_one_number_sets_the_prior_of_every_coefficient_but_the_level():
    table = GaussianRegression(prior_mean=2, prior_sd=1e-6).fit(Panel(DEMAND)).explain()
    np.testing.assert_allclose(table["mean"][:-1], [DEMAND.mean(), 2, 2, 2, 2, 2], rtol=0.005)


def test_negative_binomial_intervals_cover_overdispersed_demand_and_poisson_ones_do_not():
    demand = np.random.default_rng(0).negative_binomial(5, 0.1, (100, 30))
    covered = {}
    for option in (False, True):
        forecast = PoissonRegression(negative_binomial=option).fit(Panel(demand[:, :24])).predict(6)
        covered[option] = (np.abs(forecast.cdf(demand[:, 24:]) - 0.5) < 0.4).mean()
    assert covered[False] < 0.45
    assert covered[True] == pytest.approx(0.8, abs=0.06)
