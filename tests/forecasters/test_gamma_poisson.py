import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import priorcast
from priorcast import InputError, Panel, PriorcastWarning
from priorcast.forecasters import GammaPoisson, Poisson

PRODUCT_A = [101, 101, *[100] * 10, 104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174]
CARS = [341, 342, 348, 357, 363, 378, 385, 387, 395, 411, 431, 446]
CLUTCHES = [3, 3, 2, 3, 3, 3, 3, 1, 4, 3, 3, 2]

periods = st.lists(st.tuples(st.integers(0, 40), st.floats(0.2, 5)), min_size=1, max_size=10)
priors = st.builds(GammaPoisson, alpha=st.floats(0.5, 30), beta=st.floats(0.05, 20))


def panel_of(pairs):
    demand, exposure = zip(*pairs, strict=True)
    return Panel(demand, exposure=[*exposure, 1.0])


def test_clutches_give_the_published_forecast_and_service():
    forecast = GammaPoisson().fit(Panel(CLUTCHES, exposure=[*CARS, 250])).predict(1)
    assert forecast.mean().item() == pytest.approx(1.82701, abs=5e-6)
    assert forecast.quantile(0.9).item() == 4
    assert (forecast.mean() / forecast.variance()).item() == pytest.approx(0.9483, abs=5e-5)
    stock, counts = np.arange(1, 6), np.arange(100)
    type_one = [0.461302, 0.722231, 0.881915, 0.957273, 0.986503]
    np.testing.assert_allclose(forecast.cdf(stock[None, None]).ravel(), type_one, atol=1e-6)
    masses = np.exp(forecast.log_probability(counts[None, None])).ravel()
    served = np.minimum(1, stock[:, None] / np.maximum(counts, 1)) @ masses
    np.testing.assert_allclose(
        served, [0.671818, 0.882334, 0.962386, 0.989209, 0.997193], atol=1e-6
    )


def test_ten_machines_give_the_published_forecast():
    forecast = GammaPoisson().fit(Panel([12] * 12, exposure=[10] * 12)).predict(1)
    assert forecast.mean().item() == pytest.approx(12.0417, abs=5e-5)
    assert forecast.quantile(0.9).item() == 17


def test_product_a_with_no_prior_has_the_published_error():
    models = ["poisson", "gamma-poisson:alpha=0"]
    scores = priorcast.backtest(Panel(PRODUCT_A), models, windows=12).table["mape"]
    np.testing.assert_allclose(scores, 18.89, atol=0.005)


def test_random_poisson_draws_for_product_a_have_the_published_error():
    draws = Poisson().fit(Panel(PRODUCT_A[:12])).predict(12).sample(20_000)
    assert 100 * np.abs(draws / PRODUCT_A[12:] - 1).mean() == pytest.approx(23.4, abs=0.06)


def test_poisson_has_no_parameter_uncertainty():
    forecast = Poisson().fit(Panel([2, np.nan, 10], exposure=[1, 9, 3, 2, 4])).predict(2)
    assert forecast.mean().tolist() == forecast.variance().tolist() == [[6, 12]]
    assert forecast.total().quantile(0.95).item() == stats.poisson(18).ppf(0.95)


@given(priors, periods, st.integers(0, 30))
def test_the_predictive_agrees_with_quadrature(model, pairs, count):
    demand, exposure = np.transpose(pairs)
    logs = np.linspace(-70, 7, 8_001)
    rates = np.exp(logs)
    density = stats.gamma.logpdf(rates, model.alpha, scale=model.beta) + logs
    density += stats.poisson.logpmf(demand[:, None], exposure[:, None] * rates).sum(axis=0)
    density = np.exp(density - density.max())
    density /= integrate.trapezoid(density, logs)
    forecast = model.fit(panel_of(pairs)).predict(3)
    assert forecast.mean()[0, 0] == pytest.approx(integrate.trapezoid(density * rates, logs))
    total = integrate.trapezoid(density * stats.poisson.cdf(count, 3 * rates), logs)
    assert forecast.total().cdf(count).item() == pytest.approx(total, abs=1e-7)


@given(priors, periods)
def test_updating_one_by_one_equals_updating_at_once(model, pairs):
    at_once = model.fit(panel_of(pairs))
    for pair in pairs:
        posterior = model.fit(panel_of([pair]))
        model = GammaPoisson(alpha=posterior.shape.item(), beta=1 / posterior.rate.item())
    np.testing.assert_allclose([posterior.shape, posterior.rate], [at_once.shape, at_once.rate])


@given(priors, periods, st.data())
def test_order_does_not_matter(model, pairs, data):
    one, other = (model.fit(panel_of(each)) for each in (pairs, data.draw(st.permutations(pairs))))
    np.testing.assert_allclose([one.shape, one.rate], [other.shape, other.rate])


@given(priors, periods)
def test_the_mean_lies_between_prior_and_data(model, pairs):
    demand, exposure = np.sum(pairs, axis=0)
    low, high = sorted([model.alpha * model.beta, demand / exposure])
    assert low - 1e-9 <= model.fit(panel_of(pairs)).predict(1).mean().item() <= high + 1e-9


@given(priors, periods)
def test_the_predictive_sums_to_one(model, pairs):
    logs = model.fit(panel_of(pairs)).predict(1).log_probability(np.arange(3000)[None, None])
    assert np.exp(logs).sum() == pytest.approx(1)


@given(priors, periods)
def test_the_fast_rolling_path_equals_refitting(model, pairs):
    panel = panel_of(pairs)
    refits = [model.fit(panel.window(0, t)).predict(1).mean().item() for t in range(len(pairs))]
    np.testing.assert_allclose(model.roll(panel, 0)[0], refits)


def test_a_batch_of_candidates_equals_each_alone():
    panel = Panel([[1, 4, 0, 2], [9, np.nan, 7, 30]])
    alpha, beta = np.array([[1.0, 2, 3], [4, 5, 6]]), np.array([[0.1, 1, np.inf], [2, 3, 4]])
    batch = GammaPoisson().roll_batch(panel, 1)({"alpha": alpha, "beta": beta})
    for at in range(3):
        model = GammaPoisson(alpha=alpha[:, at], beta=beta[:, at])
        np.testing.assert_allclose(batch[:, at], model.roll(panel, 1))
        np.testing.assert_allclose(
            batch[:, at, -1:], model.fit(panel.window(0, 3)).predict(1).mean()
        )


def test_no_history_gets_the_prior_or_a_warning():
    panel = Panel([np.nan, np.nan], items=["new"], exposure=[50, 50])
    assert GammaPoisson(alpha=2, beta=0.1).fit(panel).predict(1).mean() == pytest.approx(10)
    with pytest.warns(PriorcastWarning, match="proper prior.*new"):
        assert GammaPoisson().fit(panel).predict(1).mean() == 0.5


def test_the_posterior_explains_itself():
    row = GammaPoisson(alpha=3, beta=0.5).fit(Panel([2, 4], items=["a"])).explain().iloc[0]
    assert row.to_dict() == {"item": "a", "shape": 9, "rate": 4, "mean": 2.25, "sd": 0.75}


@pytest.mark.parametrize(
    "values", [{"alpha": -126.4}, {"alpha": np.inf}, {"beta": 0}, {"beta": None}, {"beta": (1, 2)}]
)
def test_an_impossible_prior_is_refused(values):
    with pytest.raises(InputError, match=next(iter(values))):
        GammaPoisson(**values)
