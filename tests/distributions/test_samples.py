import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

from priorcast import PluginError
from priorcast.distributions import Samples

PATHS = arrays(float, array_shapes(min_dims=3, max_dims=3, max_side=9), elements=st.integers(0, 9))


@given(paths=PATHS, x=st.floats(-1, 11))
def test_agrees_with_counting(paths, x):
    forecast, levels = Samples(paths), [0.125, 0.5, 0.75]
    np.testing.assert_allclose(forecast.cdf(x), (paths <= x).mean(1))
    np.testing.assert_allclose(forecast.shortfall(x), np.maximum(paths - x, 0).mean(1), atol=1e-9)
    expected = np.quantile(paths, levels, axis=1, method="inverted_cdf")
    np.testing.assert_array_equal(forecast.quantile(levels), np.moveaxis(expected, 0, -1))


def test_a_total_keeps_the_dependence():
    opposed = Samples([[[0, 10], [10, 0]]])
    assert opposed.quantile(0.9).sum() == 20
    assert opposed.total().quantile(0.9).item() == 10
    assert set(opposed.sample(20).sum(axis=2).ravel()) == {10}


@pytest.mark.parametrize("mean", [0.3, 20, 1e6])
def test_the_log_score_is_close_to_the_true_one_and_finite(mean):
    truth = stats.poisson(mean)
    forecast = Samples(truth.rvs((1, 2000, 1), random_state=0))
    outcomes = truth.rvs((1, 1, 3000), random_state=1)
    score = forecast.log_probability(outcomes).mean()
    assert score == pytest.approx(truth.logpmf(outcomes).mean(), abs=0.05)
    assert -np.inf < forecast.log_probability(50 * mean + 50).item() < np.log(1 / 2000)


@pytest.mark.parametrize("paths", [[[[-1.0]]], [[[np.nan]]], [[1.0]]])
def test_impossible_paths_are_refused(paths):
    with pytest.raises(PluginError, match="Paths"):
        Samples(paths)
