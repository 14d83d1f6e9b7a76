import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import priorcast
from priorcast import InputError, Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters.expected_value import ExpectedValue, ExpectedValueAR
from priorcast.forecasters.gamma_poisson import GammaPoisson

YEAR_2011 = np.array([104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174])
# Only the sum of 2010 is published, and only the sum matters.
PRODUCT_A = Panel([[100] * 11 + [102, *YEAR_2011]], calendar=Calendar.starting("2010-01"))

counts = st.lists(st.integers(0, 60), min_size=1, max_size=30)
shapes, scales = st.floats(0.5, 50), st.floats(0.05, 50)
monthly_shapes = st.lists(st.floats(0, 50), min_size=12, max_size=12)
monthly_scales = st.lists(scales | st.just(np.inf), min_size=12, max_size=12)


def mape(forecasts):
    return 100 * np.mean(np.abs(forecasts / YEAR_2011 - 1), axis=-1)


def ahead(model, demand, horizon=1, **panel):
    return model.fit(Panel([demand], **panel)).predict(horizon)


class TestProductA:
    def test_200_to_june_and_400_from_july(self):
        values = [200] * 6 + [400] * 6
        model = ExpectedValueAR(alpha=values, beta=values, window_start="2011-01")
        published = [116.78, 117.34, 118.46, 116.90, 120.59, 121.20]
        published += [132.70, 133.25, 132.43, 130.89, 131.35, 132.60]
        [forecasts] = model.roll(PRODUCT_A, 12)
        np.testing.assert_allclose(forecasts, published, atol=0.005)
        assert mape(forecasts) == pytest.approx(16.56, abs=0.005)

    def test_the_published_tuned_values_which_users_are_refused(self):
        alpha = [45.7, 175.7, -126.4, 161.9, 202.7, 193.5, 227.2, 108.6, 79.5, 276.3, 305.2, 249.6]
        beta = [399.8, 398.1, 404.6, 398.9, 389.7, 404.2, 406.2, 392.7, 411.3, 411.1, 426.5, 403.6]
        published = [103.95, 114.31, 95.00, 112.20, 120.54, 120.85]
        published += [123.07, 117.00, 114.96, 123.48, 126.48, 125.65]
        formula = ExpectedValueAR(window_start="2011-01").roll_batch(PRODUCT_A, 12)
        [[forecasts]] = formula({"alpha": np.array([[alpha]]), "beta": np.array([[beta]])})
        np.testing.assert_allclose(forecasts, published, atol=0.006)
        assert mape(forecasts) == pytest.approx(11.68, abs=0.005)
        with pytest.raises(InputError, match=r"alpha is -126\.4"):
            ExpectedValueAR(alpha=alpha, beta=beta)

    @pytest.mark.parametrize("model", [ExpectedValue(), ExpectedValueAR()])
    def test_no_prior(self, model):
        assert mape(model.roll(PRODUCT_A, 12)[0]) == pytest.approx(18.89, abs=0.005)

    def test_draws_from_a_poisson_that_is_not_updated(self):
        poisson = priorcast.forecast(PRODUCT_A.window(0, 12), "poisson").distribution
        assert mape(poisson.sample(50_000)[0]).mean() == pytest.approx(23.4, abs=0.06)

    @pytest.mark.parametrize(("name", "rho", "best"), [("", 0.0, 7.10), ("-ar", 0.1, 7.18)])
    def test_the_best_fit_within_the_narrow_bounds(self, name, rho, best):
        """Given β, the least MAPE is a linear program in α. Tabú must match it for any β."""
        lag = np.eye(12) + rho * np.eye(12, k=-1)
        sums, months = 1202 + YEAR_2011.cumsum() - YEAR_2011, np.arange(12, 24)
        tuning = priorcast.tune(
            PRODUCT_A,
            f"expected-value{name}",
            holdout=0,
            shrink=0,
            budget=20_000,
            bounds={"alpha": (0, 500), "beta": (100, 500)},
        )
        beta = tuning.values.query("parameter == 'beta'")["value"].to_numpy()
        gain = 1 / (months + 1 / (lag @ beta)) / YEAR_2011
        slope, miss = gain[:, None] * lag, 1 - gain * sums
        program = optimize.linprog(
            np.r_[np.zeros(12), np.full(12, 100 / 12)],
            np.block([[slope, -np.eye(12)], [-slope, -np.eye(12)]]),
            np.r_[miss, -miss],
            bounds=[(0, 500)] * 12 + [(0, None)] * 12,
        )
        assert best - 0.01 < program.fun < best + 0.005
        assert tuning.table["tuned_fit"][0] == pytest.approx(program.fun, abs=1e-3)


def test_an_exact_fit_on_hospital_gains_nothing_until_it_is_halved(real_data):
    whole = priorcast.read(real_data / "hospital.csv")
    panel = whole.window(whole.periods - 36, whole.periods)
    tuned, held_out = panel.demand[:, 12:24], panel.demand[:, 24:]
    sums, months = panel.demand.cumsum(axis=1)[:, 11:23], np.arange(12, 24)
    alpha, rate = np.maximum(tuned * months - sums, 0), np.maximum(sums / tuned - months, 1e-12)

    def errors(model):
        forecasts = model.roll(panel, 12)
        ratios = forecasts[:, :12] / tuned, forecasts[:, 12:] / held_out
        return [100 * np.abs(each - 1).mean() for each in ratios]

    smoothing = priorcast.plugins.default_registry().build("forecaster", "ses", {"alpha": 0.2})
    assert errors(ExpectedValue())[1] == pytest.approx(20.25, abs=0.005)
    assert errors(ExpectedValue(alpha=alpha, beta=1 / rate)) == pytest.approx([0, 20.2], abs=0.05)
    assert errors(ExpectedValue(alpha=alpha / 2, beta=2 / rate))[1] == pytest.approx(19.3, abs=0.05)
    assert errors(smoothing)[1] == pytest.approx(18.8, abs=0.05)


@given(counts, shapes, scales, st.integers(0, 40))
def test_the_predictive_agrees_with_quadrature(demand, alpha, beta, value):
    total, n = sum(demand), len(demand)
    rates = np.linspace(1e-9, ((total + alpha) / n) ** 0.5 + 7 / n**0.5, 20_001) ** 2
    log_density = stats.gamma.logpdf(rates, alpha, scale=beta) + total * np.log(rates) - n * rates
    weight = np.exp(log_density - log_density.max()) * rates**0.5  # smooth in √rate at zero
    weight /= integrate.simpson(weight)
    forecast = ahead(ExpectedValue(alpha=alpha, beta=beta), demand)
    assert forecast.mean()[0, 0] == pytest.approx(integrate.simpson(weight * rates), rel=1e-4)
    below = integrate.simpson(weight * stats.poisson.cdf(value, rates))
    assert forecast.cdf(value)[0, 0] == pytest.approx(below, abs=1e-4)


@given(counts, shapes, scales)
def test_updating_one_by_one_equals_updating_at_once(demand, alpha, beta):
    at_once = ahead(ExpectedValue(alpha=alpha, beta=beta), demand)
    for count in demand:
        step = ahead(ExpectedValue(alpha=alpha, beta=beta), [count])
        beta = step.variance()[0, 0] / step.mean()[0, 0] - 1  # the posterior is the next prior
        alpha = step.mean()[0, 0] / beta
    np.testing.assert_allclose([step.mean(), step.variance()], [at_once.mean(), at_once.variance()])


@given(counts, monthly_shapes, monthly_scales, st.randoms())
def test_order_does_not_matter(demand, alpha, beta, random):
    model = ExpectedValueAR(alpha=alpha, beta=beta)
    first, second = (ahead(model, x, 3) for x in (demand, random.sample(demand, len(demand))))
    np.testing.assert_allclose([first.mean(), first.variance()], [second.mean(), second.variance()])


@given(counts, shapes, scales)
def test_the_mean_lies_between_prior_and_data(demand, alpha, beta):
    low, high = sorted([alpha * beta, np.mean(demand)])
    mean = ahead(ExpectedValue(alpha=alpha, beta=beta), demand).mean()[0, 0]
    assert low - 1e-9 <= mean <= high + 1e-9


@given(counts, monthly_shapes, monthly_scales)
def test_the_predictive_sums_to_one(demand, alpha, beta):
    forecast = ahead(ExpectedValueAR(alpha=alpha, beta=beta), demand, 3)
    for each in (forecast, forecast.total()):
        masses = np.exp(each.log_probability(np.arange(3_000.0)[None, None]))
        np.testing.assert_allclose(masses.sum(axis=2), 1, atol=1e-7)


@given(counts, monthly_shapes, monthly_scales)
def test_no_lag_gives_the_plain_model(demand, alpha, beta):
    lagged = ahead(ExpectedValueAR(alpha=alpha, beta=beta, rho=0), demand, 14)
    plain = ahead(ExpectedValue(alpha=alpha, beta=beta), demand, 14)
    np.testing.assert_array_equal(
        [lagged.mean(), lagged.variance()], [plain.mean(), plain.variance()]
    )


@given(
    st.lists(st.integers(0, 60) | st.just(np.nan), min_size=2, max_size=16),
    monthly_shapes,
    monthly_scales,
    st.floats(0, 1),
    st.integers(0, 1),
)
def test_rolling_equals_refitting(demand, alpha, beta, rho, start):
    exposure = 1 + np.arange(len(demand))[None] % 3
    panel = Panel([demand], exposure=exposure, calendar=Calendar.starting("2020-11"))
    model = ExpectedValueAR(alpha=alpha, beta=beta, rho=rho, window_start="2021-02")
    refits = [model.fit(panel.window(0, t)).predict(1).mean() for t in range(start, len(demand))]
    np.testing.assert_allclose(model.roll(panel, start), np.hstack(refits))


@given(counts, shapes, scales)
def test_one_prior_for_all_months_is_gamma_poisson(demand, alpha, beta):
    exposure = 0.5 + np.arange(len(demand) + 5)[None] % 4
    ours, theirs = (
        ahead(kind(alpha=alpha, beta=beta), demand, 5, exposure=exposure)
        for kind in (ExpectedValue, GammaPoisson)
    )
    values = np.arange(0.0, 400, 7)[None, None]
    np.testing.assert_allclose(ours.cdf(values), theirs.cdf(values), atol=1e-9)
    for span in [(0, 5), (2, 4)]:
        np.testing.assert_allclose(
            ours.total(*span).cdf(values), theirs.total(*span).cdf(values), atol=1e-9
        )


@given(counts, monthly_shapes, monthly_scales)
def test_forecasts_stand_in_for_the_months_not_yet_seen(demand, alpha, beta):
    model, extended = ExpectedValueAR(alpha=alpha, beta=beta), list(demand)
    for _ in range(14):
        extended.append(ahead(model, extended).mean()[0, 0])
    np.testing.assert_allclose(ahead(model, demand, 14).mean()[0], extended[-14:], atol=1e-12)


def test_a_later_january_lags_december():
    model = ExpectedValueAR(alpha=[0] * 11 + [240], rho=0.5, window_start="2011-01")
    assert model.fit(PRODUCT_A).predict(1).mean() == pytest.approx((120 + 1202 + 1582) / 24)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"alpha": np.inf}, "alpha is inf"),
        ({"beta": 0}, "beta is 0"),
        ({"beta": None}, "beta is nan"),
        ({"alpha": (1, "x")}, "give a number"),
        ({"alpha": (1, 2, 3)}, "a season has 12"),
        ({"rho": 1.5}, "rho is 1.5"),
    ],
)
def test_bad_parameters_are_explained(params, message):
    with pytest.raises(InputError, match=message):
        priorcast.forecast(PRODUCT_A, "expected-value-ar", params=params)
