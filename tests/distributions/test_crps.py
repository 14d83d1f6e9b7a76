import numpy as np
import pytest
from scipy import stats

from priorcast import Panel, forecast
from priorcast.distributions import NegativeBinomial, Samples
from priorcast.distributions.mean_difference import by_quadrature
from priorcast.distributions.stacked import Stacked

COUNTS = [(m, d) for m in (1e-4, 0.3, 9, 400, 1e5) for d in (1, 1.3, 5, 3000)]


def by_definition(below, actual):
    return ((below - (np.arange(len(below)) >= actual)) ** 2).sum()


def cdf_of(mean, dispersion):
    size = mean / (dispersion - 1) if dispersion > 1 else None
    counts = stats.nbinom(size, 1 / dispersion) if size else stats.poisson(mean)
    return counts.cdf(np.arange(counts.isf(1e-12) + 2 * mean + 5))


@pytest.mark.parametrize(("mean", "dispersion"), COUNTS)
def test_the_negative_binomials_is_the_sum_that_defines_it(mean, dispersion):
    counts, below = NegativeBinomial([[mean]], dispersion=dispersion), cdf_of(mean, dispersion)
    for actual in (0, round(mean), round(2 * mean) + 1):
        expected = by_definition(below, actual)
        assert counts.crps(actual)[0, 0] == pytest.approx(expected, rel=3e-5, abs=1e-6 * mean)
    spread = 2 * (below * (1 - below)).sum()
    assert by_quadrature(counts)[0, 0] == pytest.approx(spread, rel=5e-3)


def test_draws_give_the_energy_form_whatever_their_stated_mean():
    draws = np.random.default_rng(0).gamma(2, 0.2, 400)
    spread = np.abs(draws[:, None] - draws).mean()
    sampled = Samples(draws[None, :, None], mean=[[7.0]])
    assert sampled.crps(0.5)[0, 0] == pytest.approx(np.abs(draws - 0.5).mean() - spread / 2)
    assert by_quadrature(sampled)[0, 0] == pytest.approx(spread, rel=5e-3)


def test_a_certain_forecast_scores_its_absolute_error():
    both = Stacked([(np.array([1]), NegativeBinomial([[0.0]])), (np.array([0]), Samples([[[5]]]))])
    np.testing.assert_allclose(both.crps([[2], [3]]), [[3], [3]])
    assert np.isnan(both.crps(np.nan)).all()


@pytest.mark.parametrize("model", ["pooled", "empirical", "gamma-poisson", "expected-value"])
def test_the_models_own_distributions_agree_with_their_cdfs(model):
    demand = np.random.default_rng(0).poisson([[0.2], [3], [60]], (3, 26)).astype(float)
    demand[1, :9] = np.nan
    found = forecast(Panel(demand), model, horizon=2).distribution
    below, actual = found.cdf(np.arange(3000.0)[None, None]), np.array([[1, 0], [2, 9], [55, 70]])
    expected = [[by_definition(below[i, t], actual[i, t]) for t in range(2)] for i in range(3)]
    np.testing.assert_allclose(found.crps(actual), expected, rtol=5e-3)
