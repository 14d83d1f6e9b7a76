import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, stats

from priorcast import InputError, PriorcastWarning
from priorcast.inference import Posterior

pytestmark = pytest.mark.filterwarnings("error::priorcast.PriorcastWarning")

METHODS = ["posterior", "importance", "independence"]
REAL, POSITIVE = (None, None), (0, None)


def itself(theta, rng):
    return theta


def poisson(rate, rng):
    return rng.poisson(rate)


def flat(theta):
    return 0 * theta


def holds(estimate, true):
    return estimate.low <= true <= estimate.high < np.inf


def cut(mean):
    return lambda x: np.where(x > 5, -mean * np.log(x), -np.inf)


AWKWARD = {
    "mode on a bound": (stats.uniform(0.8, 0.4), lambda x: 144 * np.log(x) - 120 * x, 0.8, 1.2),
    "no failures": (stats.uniform(0, 1), lambda x: -1000 * x, 0, 0.05),
    "a kink": (stats.triang(0.3), flat, 0, 1),
    "a cliff": (stats.lognorm(2), cut(10), 5, 200),
    "an upper bound": (stats.weibull_max(2, loc=3), lambda x: -(x**2), -9, 3),
    "large units": (stats.norm(1e6, 1e5), lambda x: -((x - 9e5) ** 2), 9e5 - 9, 9e5 + 9),
    "small units": (stats.norm(), lambda x: -((x * 1e10 - 30) ** 2), 2e-9, 4e-9),
    "a newer scipy class": (getattr(stats, "Normal", stats.norm)(), lambda x: -abs(x - 2), -9, 9),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_posteriors_agree_with_quadrature(case, method):
    prior, log_likelihood, low, high = AWKWARD[case]
    grid = np.linspace(low, high, 200_001)[1:-1]
    log_density = prior.logpdf(grid) + log_likelihood(grid)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    mean = weights @ grid
    result = Posterior(prior, log_likelihood, vectorized=True).simulate(
        itself, method=method, confidence=0.999, vectorized=True
    )
    assert holds(result.mean, mean)
    assert holds(result.variance, weights @ (grid - mean) ** 2)
    assert holds(result.quantile(0.9), grid[weights.cumsum().searchsorted(0.9)])
    assert result.effective_runs > 2000


@pytest.mark.parametrize("method", METHODS)
def test_a_regression_with_the_reference_prior_predicts_the_classical_interval(method):
    years = np.arange(2000.0, 2016)  # far from zero, so the coefficients are nearly collinear
    sales = 0.5 * years + np.random.default_rng(0).normal(size=16)

    def log_likelihood(theta):
        errors = sales - theta["level"][:, None] - theta["slope"][:, None] * years
        return -16 * np.log(theta["sd"]) - (errors**2).sum(axis=1) / (2 * theta["sd"] ** 2)

    result = Posterior(
        lambda theta: -np.log(theta["sd"]),
        log_likelihood,
        bounds={"level": REAL, "slope": REAL, "sd": POSITIVE},
        vectorized=True,
    ).simulate(
        lambda theta, rng: rng.normal(theta["level"] + theta["slope"] * 2020, theta["sd"]),
        method=method,
        runs=50_000,
        confidence=0.999,
        vectorized=True,
    )
    fit = sm.OLS(sales, sm.add_constant(years)).fit()
    low, high = fit.get_prediction([1, 2020]).conf_int(obs=True, alpha=0.1)[0]
    assert holds(result.quantile(0.05), low)
    assert holds(result.quantile(0.95), high)
    assert result.quantile(0.95).half_width < 0.03 * (high - low)


def test_plain_functions_of_one_theta_give_what_vectorized_ones_do():
    def both(vectorized):
        posterior = Posterior(stats.expon(), lambda x: 3 * np.log(x) - x, vectorized=vectorized)
        return posterior.simulate(poisson, runs=500, vectorized=vectorized)

    np.testing.assert_array_equal(both(False).responses, both(True).responses)
    assert holds(both(False).mean, 2)


def test_functions_are_never_called_outside_the_bounds_and_may_overflow_in_the_search():
    posterior = Posterior(
        lambda theta: math.log(theta[0]) + math.log(1 - theta[0]),
        lambda theta: 5 * theta[1] - math.exp(theta[1]),
        bounds=[(0, 1), REAL],
    )
    result = posterior.simulate(lambda theta, rng: math.exp(theta[1]), runs=2000, confidence=0.99)
    assert holds(result.mean, 5)


def test_a_multivariate_prior():
    prior = stats.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])
    posterior = Posterior(prior, lambda theta: -((theta[1] - 2) ** 2) / 2)
    assert holds(posterior.simulate(lambda theta, rng: theta[0], confidence=0.999).mean, 0.9)


def test_the_published_proposal_is_the_normal_at_the_mode_cut_to_the_support():
    posterior = Posterior([stats.gamma(11, scale=0.1), stats.gamma(2)])
    points = posterior._normal.propose(20_000, np.random.default_rng(0))[0]
    for column, (mode, sd) in zip(points.T, [(1, 0.1**0.5), (1, 1)], strict=True):
        expected = stats.truncnorm(-mode / sd, np.inf, mode, sd)
        assert stats.kstest(column, expected.cdf).pvalue > 0.01


def test_the_prior_can_be_the_proposal_and_covers_two_peaks():
    prior = stats.norm(0, 3)
    posterior = Posterior(prior, lambda x: -((x**2 - 9) ** 2) / 8 + x / 9, vectorized=True)
    with pytest.warns(PriorcastWarning, match="more than one peak"):
        posterior.simulate(itself, runs=100)

    def moment(power):
        def integrand(x):
            return x**power * prior.pdf(x) * np.exp(-((x**2 - 9) ** 2) / 8 + x / 9)

        return integrate.quad(integrand, -9, 9, points=[-3, 3])[0]

    result = posterior.simulate(itself, proposal=prior, confidence=0.999)
    assert holds(result.mean, moment(1) / moment(0))


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("proposal", [stats.norm(0, 0.3), stats.norm(0, 40)])
def test_degenerate_weights_are_warned_of(method, proposal):
    with pytest.warns(PriorcastWarning, match="weights are degenerate"):
        Posterior(stats.norm()).simulate(itself, method=method, proposal=proposal, vectorized=True)


@pytest.mark.parametrize("method", METHODS)
def test_runs_until_the_precision_is_reached_and_not_much_longer(method):
    posterior = Posterior(stats.gamma(9), flat, vectorized=True)
    options = {"method": method, "runs": 100, "vectorized": True}
    result = posterior.simulate(itself, precision=0.02, **options)
    shares = result.table["half_width"][:4] / result.table["value"][:4]
    assert 0.008 < shares.max() <= 0.02
    result = posterior.simulate(itself, half_widths={"q0.9": 0.1}, **options)
    assert 0.04 < result.quantile(0.9).half_width <= 0.1
    with pytest.warns(PriorcastWarning, match="After 700 runs .* not reached for mean;"):
        posterior.simulate(itself, half_widths={"mean": 1e-6}, max_runs=700, **options)


def test_a_seed_repeats_and_the_split_leaves_the_responses_alone():
    def responses(**options):
        return Posterior(stats.gamma(9)).simulate(poisson, runs=50, **options).responses.tolist()

    assert responses() == responses(split_variance=False) != responses(seed=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prior": flat}, "needs bounds"),
        ({"prior": flat, "bounds": (1, 0)}, "low must be below"),
        ({"prior": flat, "bounds": (0, 1, 2)}, r"give \(low, high\)"),
        ({"prior": stats.norm(), "bounds": REAL}, "its own bounds"),
        ({"prior": stats.gamma}, "Cannot draw from the prior"),
        ({"prior": stats.gamma(-1)}, "Cannot draw from the prior"),
        ({"prior": stats.norm([0, 1, 2])}, "Cannot draw from the prior"),
        ({"prior": stats.poisson(3), "log_likelihood": flat}, "no density"),
        ({"prior": stats.norm(), "log_likelihood": 3.0}, "give a function"),
        ({"prior": stats.norm(), "log_likelihood": lambda x: [x, x]}, "return their sum"),
        ({"prior": stats.norm(), "log_likelihood": lambda x: -np.inf}, "at all 256"),
        ({"prior": stats.norm(1), "log_likelihood": np.log}, "nan at θ = .-"),
        ({"prior": stats.norm(), "log_likelihood": np.sum, "vectorized": True}, "one row a run"),
        ({"prior": flat, "bounds": REAL}, "improper"),
        ({"prior": flat, "bounds": POSITIVE}, "improper"),
        ({"prior": lambda x: -np.log(x) - x, "bounds": POSITIVE}, "improper"),
        ({"prior": lambda x: -(sum(x) ** 2), "bounds": [REAL, REAL]}, "improper"),
    ],
)
def test_a_bad_model_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Posterior(**arguments).simulate(itself, runs=200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mcmc"}, "Unknown method"),
        ({"proposal": "t"}, "Unknown proposal"),
        ({"runs": 5}, "runs is 5"),
        ({"batches": 50}, "from 5 to 20"),
        ({"confidence": 95}, "write 0.95"),
        ({"half_widths": 0.1}, "half_widths is"),
        ({"half_widths": {"q0.5": 1}}, "Unknown quantity"),
        ({"half_widths": {"mean": 0}}, "above 0"),
        ({"method": "importance", "proposal": "normal"}, "not bell-shaped"),
        ({"method": "importance", "proposal": stats.uniform()}, "leaves out values"),
        ({"method": "importance", "proposal": [stats.expon()] * 2}, "same parameters"),
        ({"simulator": lambda x, rng: None}, "NaN, None or an infinity"),
        ({"simulator": lambda x, rng: [1] * rng.integers(1, 9)}, "equally many"),
        ({"simulator": lambda x, rng: np.ones((2, 2))}, "one for each period"),
    ],
)
def test_a_bad_option_or_simulator_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Posterior(stats.expon()).simulate(**{"simulator": itself, "runs": 50} | options)


def test_rejection_from_a_hopeless_proposal_is_refused():
    posterior = Posterior(stats.norm(), lambda x: -1e6 * x**2, vectorized=True)
    with pytest.raises(InputError, match="would keep only"):
        posterior.simulate(itself, method="posterior", proposal=stats.norm())
