import numpy as np
import pytest
from scipy import stats

from priorcast import InputError
from priorcast.distributions import NegativeBinomial, Samples
from priorcast.inference import Posterior
from priorcast.inference.simulation.weighted import WeightedPaths

Z = stats.norm.ppf(0.95)
GAMMA = Posterior(stats.gamma(4))


def noisy(theta, rng):
    return rng.normal(theta, 3)


def test_posterior_sampling_uses_the_published_intervals():
    result = GAMMA.simulate(noisy, runs=400)
    w = np.sort(result.responses[:, 0])
    assert result.mean[:2] == pytest.approx((w.mean(), Z * np.sqrt(w.var() / 400)))
    fourth = stats.moment(w, 4)
    assert result.variance[:2] == pytest.approx(
        (w.var(), Z * np.sqrt((fourth - w.var() ** 2) / 400))
    )
    # mα ± z·√(mα(1 − α)) is 360 ± 9.87.
    assert result.quantile(0.9) == (w[359], (w[369] - w[349]) / 2, w[349], w[369])


def test_importance_sampling_reads_its_interval_off_the_weighted_quantiles():
    result = GAMMA.simulate(noisy, method="importance", runs=400)
    w, weights = result.responses[:, 0], result.weights

    def quantile(level):
        return np.quantile(w, level, weights=weights, method="inverted_cdf")

    reach = Z * np.sqrt(weights**2 @ ((w <= quantile(0.9)) - 0.9) ** 2)
    value, _, low, high = result.quantile(0.9)
    assert [low, value, high] == quantile([0.9 - reach, 0.9, 0.9 + reach]).tolist()


def test_the_chain_uses_batch_means():
    result = GAMMA.simulate(noisy, method="independence", runs=400, batches=5)
    means = result.responses.reshape(5, 80).mean(axis=1)
    assert result.mean[2:] == pytest.approx(
        stats.t.interval(0.9, 4, means.mean(), stats.sem(means))
    )
    assert result.acceptance_rate == pytest.approx(len(set(result.parameters)) / 400, abs=0.003)


@pytest.mark.parametrize("method", ["posterior", "importance", "independence"])
def test_a_quantile_beyond_the_runs_has_no_finite_half_width(method):
    result = GAMMA.simulate(noisy, method=method, runs=100)
    assert result.quantile(0.999).high == result.quantile(0.001).half_width == np.inf


def test_the_split_adds_up_and_its_intervals_cover():
    hits = []
    for seed in range(400):
        result = GAMMA.simulate(noisy, runs=1000, vectorized=True, seed=seed)
        parts = result.parametric_variance, result.stochastic_variance
        assert sum(map(float, parts)) == pytest.approx(result.variance.value)
        hits.append([part.low < true < part.high for part, true in zip(parts, (4, 9), strict=True)])
    assert np.mean(hits, axis=0) == pytest.approx(0.9, abs=0.04)


def test_a_simulator_without_noise_has_no_stochastic_part():
    assert GAMMA.simulate(lambda theta, rng: theta, runs=50).stochastic_variance.value == 0
    constant = GAMMA.simulate(lambda theta, rng: 0.1, runs=50, precision=0.01)
    assert (constant.runs, constant.variance.value, constant.parametric_variance.value) == (
        50,
        0,
        0,
    )
    with pytest.raises(InputError, match="split_variance=True"):
        _ = GAMMA.simulate(noisy, runs=50, split_variance=False).stochastic_variance


def test_several_periods_keep_their_dependence_and_their_weights():
    result = GAMMA.simulate(
        lambda rate, rng: rng.poisson(rate[:, None] * [1, 2, 3]),
        method="importance",
        proposal=stats.expon(scale=9),
        runs=100_000,
        vectorized=True,
    )
    exact, found = NegativeBinomial([[4, 8, 12]], level_variance=0.25), result.distribution
    np.testing.assert_allclose(found.mean(), exact.mean(), rtol=0.01)
    np.testing.assert_allclose(found.total().variance(), exact.total().variance(), rtol=0.03)
    np.testing.assert_allclose(found.total(1).cdf(25), exact.total(1).cdf(25), atol=0.01)
    np.testing.assert_allclose(found.sample(20_000).mean(axis=1), exact.mean(), rtol=0.02)
    means = result.table.query("quantity == 'mean'").set_index("period")["value"]
    assert means.to_dict() == pytest.approx({"1": 4, "2": 8, "3": 12, "total": 24}, rel=0.01)
    assert "100,000 runs of importance sampling" in repr(result)


def test_a_simulator_may_reuse_its_buffer():
    buffer = np.empty(2)
    result = GAMMA.simulate(lambda theta, rng: np.multiply(theta, [1, 2], out=buffer), runs=50)
    np.testing.assert_array_equal(result.responses[:, 0], result.parameters)


def test_negative_responses_are_not_a_demand():
    with pytest.raises(InputError, match="never negative"):
        _ = GAMMA.simulate(noisy, runs=200).distribution


def test_weighted_paths_equal_repeated_ones():
    rng = np.random.default_rng(0)
    paths, repeats = rng.poisson(5, (30, 2)).astype(float), rng.integers(0, 4, 30)
    weighted = WeightedPaths(paths, repeats / repeats.sum()).take([0, 0])
    plain = Samples(paths.repeat(repeats, axis=0)[None]).take([0, 0])
    x, levels = np.arange(-1, 25, 0.5)[None, None], np.arange(1, repeats.sum()) / repeats.sum()
    for ours, theirs in [(weighted, plain), (weighted.total(), plain.total())]:
        np.testing.assert_allclose(ours.variance(), theirs.variance())
        np.testing.assert_allclose(ours.cdf(x), theirs.cdf(x), atol=1e-12)
        np.testing.assert_allclose(ours.shortfall(x), theirs.shortfall(x), atol=1e-12)
        np.testing.assert_array_equal(ours.quantile(levels), theirs.quantile(levels))
