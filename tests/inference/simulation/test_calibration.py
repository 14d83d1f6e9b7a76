"""Quick versions of the two studies in benchmarks/."""

import numpy as np
import pytest

from benchmarks.sampling.simulation_calibration import FAULTS, METHODS, calibrate
from benchmarks.sampling.simulation_coverage import POSTERIOR, STATES, study, total_time, truth


@pytest.fixture(scope="module")
def p_values():
    return calibrate(repeats=130, runs=100)


@pytest.mark.parametrize("method", METHODS)
def test_ranks_are_uniform(p_values, method):
    assert p_values.loc["none", method].min() > 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", list(FAULTS)[1:])
def test_a_sampler_that_is_wrong_on_purpose_is_caught(p_values, fault, method):
    assert p_values.loc[fault, method].min() < 0.01


def test_the_test_model_has_its_published_values():
    mean, variance, quantile = truth()
    assert (mean, variance) == pytest.approx((22.8333, 32.5247), abs=5e-5)
    assert quantile == pytest.approx(30.187, abs=0.005)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_them(method):
    result = POSTERIOR.simulate(
        total_time, method=method, runs=100_000, confidence=0.999, vectorized=True
    )
    parametric = (100 / 9 / STATES**2).sum()
    found = [result.mean, result.variance, result.quantile(0.9), result.parametric_variance]
    for estimate, true in zip(found, [*truth(), parametric], strict=True):
        assert estimate.low < true < estimate.high
        assert estimate.half_width < 0.06 * true


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover_nine_times_in_ten(method):
    row = study(method, "student-t", runs=1600, repeats=250)
    coverage = np.array([row["mean"], row["variance"], row["quantile"]])
    assert coverage == pytest.approx(0.9, abs=0.055)  # three standard errors
