import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from priorcast import InputError, PluginError
from priorcast.distributions import NegativeBinomial

LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.99, 0.99999])


@given(log_mean=st.floats(-5, 15), log_excess=st.floats(-8, 8))
def test_agrees_with_scipy_from_hundredths_to_millions(log_mean, log_excess):
    mean, excess = np.exp(log_mean), np.exp(log_excess)
    ours = NegativeBinomial([[mean]], dispersion=1 + excess)
    theirs = stats.nbinom(mean / excess, 1 / (1 + excess))
    counts = ours.quantile(LEVELS)
    assert (theirs.cdf(counts) >= LEVELS - 1e-9).all()
    assert (theirs.cdf(counts - 1) < LEVELS).all()
    np.testing.assert_allclose(ours.cdf(counts + 0.3), theirs.cdf(counts), atol=1e-8)
    np.testing.assert_allclose(ours.log_probability(counts), theirs.logpmf(counts), atol=1e-3)


@pytest.mark.parametrize("mean", [0.01, 3.0, 120.0, 4e6])
def test_no_excess_is_the_poisson(mean):
    ours = NegativeBinomial([[mean]])
    counts = stats.poisson.ppf(LEVELS, mean)
    np.testing.assert_array_equal(ours.quantile(LEVELS)[0, 0], counts)
    logs = ours.log_probability(counts[None, None])[0, 0]
    np.testing.assert_allclose(logs, stats.poisson.logpmf(counts, mean), rtol=1e-7)


@pytest.mark.parametrize("dispersion", [1.0, 1.000002, 1.001, 4.0])
@pytest.mark.parametrize("mean", [1e9, 1e13])
def test_huge_counts_have_the_normals_mass_and_shortfall(mean, dispersion):
    ours, spread = NegativeBinomial([[mean]], dispersion=dispersion), np.sqrt(mean * dispersion)
    peak = stats.norm.pdf(0)
    assert ours.log_probability(mean).item() == pytest.approx(np.log(peak / spread), abs=1e-7)
    assert ours.shortfall(mean).item() == pytest.approx(peak * spread, rel=1e-7)


def test_a_quantile_is_the_same_alone_and_among_many():
    means = np.random.default_rng(0).exponential(30, (6_000, 1))
    together = NegativeBinomial(means, dispersion=3).quantile(LEVELS)
    np.testing.assert_array_equal(together[:, 0], stats.nbinom.ppf(LEVELS, means / 2, 1 / 3))
    alone = NegativeBinomial(means[:5], dispersion=3).quantile(LEVELS)
    np.testing.assert_array_equal(alone, together[:5])


@pytest.mark.parametrize("dispersion", [1.0, 4.0])
def test_shortfall_is_the_sum_over_the_tail(dispersion):
    ours, counts = NegativeBinomial([[6.0]], dispersion=dispersion), np.arange(600.0)
    mass = np.exp(ours.log_probability(counts[None, None]))[0, 0]
    stocks = np.array([-2, 0, 0.5, 3, 7.25, 30])
    expected = np.maximum(counts - stocks[:, None], 0) @ mass
    np.testing.assert_allclose(ours.shortfall(stocks[None, None])[0, 0], expected, atol=1e-10)


def test_a_mean_of_zero_is_certain():
    zero = NegativeBinomial([[0.0]], dispersion=3, level_variance=1)
    found = [zero.quantile(0.99), zero.log_probability(0), zero.shortfall(0), zero.sample(9).max()]
    assert [float(np.squeeze(each)) for each in found] == pytest.approx([0, 0, 0, 0])
    assert zero.log_probability(1) == -np.inf


def test_a_gamma_poisson_total_is_one_negative_binomial():
    shape, rate = 4.5, 3.0
    forecast = NegativeBinomial(np.full((1, 6), shape / rate), level_variance=1 / shape)
    exact = stats.nbinom(shape, rate / (rate + 4))
    np.testing.assert_array_equal(forecast.total(1, 5).quantile(LEVELS)[0, 0], exact.ppf(LEVELS))
    totals = forecast.sample(40_000)[0, :, 1:5].sum(axis=1)
    counts = np.arange(20)
    np.testing.assert_allclose((totals[:, None] <= counts).mean(0), exact.cdf(counts), atol=0.01)


def test_paths_have_the_stated_moments_when_the_level_drifts():
    forecast = NegativeBinomial([[4, 9, 2, 6]], dispersion=2, level_variance=[0.05, 0.1, 0.1, 0.3])
    paths = forecast.sample(200_000)[0]
    np.testing.assert_allclose(paths.mean(0), forecast.mean()[0], rtol=0.01)
    np.testing.assert_allclose(paths.var(0), forecast.variance()[0], rtol=0.03)
    assert paths[:, 1:].sum(1).var() == pytest.approx(forecast.total(1).variance().item(), rel=0.02)


def test_an_items_paths_do_not_depend_on_its_neighbours():
    forecast = NegativeBinomial([[1, 2], [30, 40], [5, 5]], level_variance=0.2)
    seeds = np.array([7, 8, 9], dtype=np.uint64)
    alone = forecast.take([1]).sample(50, seeds[[1]])
    np.testing.assert_array_equal(alone[0], forecast.sample(50, seeds)[1])


def test_an_unobserved_value_has_no_probability():
    assert np.isnan(NegativeBinomial([[1, 1]]).cdf([[np.nan, 1]])).tolist() == [[True, False]]


@pytest.mark.parametrize(
    ("mean", "options", "message"),
    [
        ([[np.nan]], {}, "finite"),
        ([1, 2], {}, "items × periods"),
        ([[1]], {"dispersion": 0.5}, "at least 1"),
        ([[1, 1]], {"level_variance": [0.2, 0.1]}, "falls"),
        ([[1, 1, 1], [1, 1, 1]], {"dispersion": [1, 2]}, r"values\[:, None\]"),
    ],
)
def test_impossible_values_are_refused(mean, options, message):
    with pytest.raises(PluginError, match=message):
        NegativeBinomial(mean, **options)


def test_bad_questions_are_refused():
    forecast = NegativeBinomial(np.ones((100, 12)))
    with pytest.raises(InputError, match=r"write 0\.9 for 90%"):
        forecast.quantile(90)
    with pytest.raises(InputError, match="ask for fewer"):
        forecast.sample(1_000_000)
    with pytest.raises(InputError, match="stop is 13"):
        forecast.total(0, 13)
