import numpy as np
import pytest
from scipy import stats

from priorcast.distributions import NegativeBinomial, Samples
from priorcast.distributions.mixture import Mixture

LOW, HIGH = np.array([[0.2, 3.0], [40.0, 9.0]]), np.array([[4.0, 3.0], [2.0, 700.0]])
MIXED = Mixture([NegativeBinomial(LOW), NegativeBinomial(HIGH, dispersion=2)], [0.7, 0.3])
COUNTS = np.arange(2_500)
LEVELS = [0.01, 0.3, 0.69, 0.71, 0.99]


def mass(low, high):
    poisson = stats.poisson.pmf(COUNTS, low[..., None])
    return 0.7 * poisson + 0.3 * stats.nbinom.pmf(COUNTS, high[..., None], 0.5)


@pytest.mark.parametrize("total", [False, True])
def test_periods_and_totals_match_the_summed_masses(total):
    forecast = MIXED.total() if total else MIXED
    masses = mass(*(x.sum(axis=1, keepdims=True) if total else x for x in (LOW, HIGH)))
    below, mean = masses.cumsum(axis=-1), masses @ COUNTS
    np.testing.assert_allclose(forecast.mean(), mean)
    np.testing.assert_allclose(forecast.variance(), masses @ COUNTS**2 - mean**2)
    np.testing.assert_allclose(forecast.cdf(5), below[..., 5])
    np.testing.assert_allclose(forecast.log_probability(5), np.log(masses[..., 5]))
    np.testing.assert_allclose(forecast.shortfall(4.5), masses @ np.maximum(COUNTS - 4.5, 0))
    np.testing.assert_allclose(forecast.crps(5), ((below - (COUNTS >= 5)) ** 2).sum(-1), rtol=0.01)
    expected = np.stack([(below < level).sum(axis=-1) for level in LEVELS], axis=-1)
    np.testing.assert_array_equal(forecast.quantile(LEVELS), expected)
    np.testing.assert_array_equal(forecast.take([1]).quantile(LEVELS), expected[1:])


def test_a_path_keeps_to_one_member():
    totals = MIXED.sample(40_000).sum(axis=2)
    np.testing.assert_allclose(totals.mean(axis=1), MIXED.total().mean()[:, 0], rtol=0.03)
    np.testing.assert_allclose(totals.var(axis=1), MIXED.total().variance()[:, 0], rtol=0.03)


def test_quantiles_of_fractional_demand_are_those_of_the_pooled_draws():
    first, second = np.random.default_rng(0).gamma(2, [[[[0.3]]], [[[2.0]]]], (2, 3, 50, 2))
    pooled = Samples(np.concatenate([first, second], axis=1))
    mixed = Mixture([Samples(first), Samples(second)], [0.5, 0.5])
    np.testing.assert_allclose(mixed.quantile(LEVELS), pooled.quantile(LEVELS), rtol=1e-12)


def test_a_trace_of_a_wild_member_never_looks_like_a_gain():
    good, wild = NegativeBinomial([[5.0]]), NegativeBinomial([[1e6]], dispersion=1e3)
    for weight in (1e-4, 1e-2):
        assert Mixture([good, wild], [1 - weight, weight]).crps(5) > good.crps(5)


def test_it_is_cut_into_parts_of_periods_if_its_members_are():
    columns, shares = np.array([0, 0, 1]), np.array([0.25, 0.75, 0.5])
    parts = MIXED._subdivided(columns, shares)
    np.testing.assert_allclose(parts.mean(), MIXED.mean()[:, columns] * shares)
    drawn = Mixture([MIXED, Samples(np.ones((2, 3, 2)))], [0.5, 0.5])
    assert drawn._subdivided(columns, shares) is None
