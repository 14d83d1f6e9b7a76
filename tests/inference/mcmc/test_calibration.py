"""A quick run of benchmarks/sampling/mcmc_calibration.py."""

import pytest

from benchmarks.sampling.mcmc_calibration import CASES, adjusted, p_values

QUICK = ["gaussian", "poisson", "poisson, random walk", "negative binomial", "gamma-poisson"]


@pytest.mark.parametrize("name", QUICK)
def test_ranks_are_uniform_and_a_broken_sampler_fails_the_same_test(name):
    case = CASES[name]
    assert adjusted(p_values(case, 200)) > 0.001
    with case.break_sampler():
        assert adjusted(p_values(case, 200)) < 0.001
