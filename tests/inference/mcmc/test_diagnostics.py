import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from priorcast.inference.mcmc.diagnostics import chain_box_pierce, convergence


def autoregressive(correlation, shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    return signal.lfilter([1], [1, -correlation], noise)


@pytest.mark.parametrize("shape", [(3, 2, 4, 500), (5, 2, 301)])
@pytest.mark.parametrize("correlation", [-0.3, 0, 0.8])
@pytest.mark.parametrize("ties", [False, True])
def test_r_hat_and_ess_are_those_of_arviz(shape, correlation, ties):
    draws = autoregressive(correlation, shape)
    draws = draws.round(1) if ties else draws
    found = convergence(draws)
    np.testing.assert_allclose(found.r_hat, array_stats.rhat(draws), rtol=1e-9)
    np.testing.assert_allclose(found.ess, array_stats.ess(draws), rtol=1e-9)


def test_ess_of_an_autoregression_is_near_its_theoretical_value():
    ess = convergence(autoregressive(0.6, (20, 4, 2000))).ess
    assert ess.mean() == pytest.approx(8000 * 0.4 / 1.6, rel=0.05)


@pytest.mark.parametrize(("shift", "stretch"), [(1.5, 1), (0, 5)])
def test_a_chain_with_another_mean_or_spread_is_noticed(shift, stretch):
    draws = autoregressive(0, (4, 500))
    assert convergence(draws).r_hat < 1.01
    draws[0] = shift + stretch * draws[0]
    assert convergence(draws).r_hat > 1.1


def test_chains_that_never_move_have_not_converged():
    found = convergence(np.ones((4, 100)))
    assert found.r_hat > 10
    assert found.ess < 10


def test_box_pierce_adds_up_the_chains():
    draws = autoregressive(0.05, (3, 400))
    each = [acorr_ljungbox(chain, [10], boxpierce=True)["bp_stat"].item() for chain in draws]
    assert chain_box_pierce(draws) == pytest.approx((sum(each), stats.chi2.sf(sum(each), 30)))
