import numpy as np
import pytest

from priorcast.distributions.urn import Urn

SIZE = np.array([[3.0, 20.0, 0.5, 8.0], [0.0, 0.0, 4.0, 1.0]])
GAIN = np.array([[0.5, 0.2, 0.8, 0.1], [0.3, 0.0, 0.4, 0.6]])


@pytest.fixture(scope="module")
def paths():
    """Items × draws × periods, simulated from the definition."""
    random, drawn = np.random.default_rng(1), np.zeros((2, 200_000, 4))
    for period in range(4):
        shape = SIZE[:, period, None] + drawn.sum(axis=2)
        drawn[..., period] = random.poisson(random.gamma(shape, GAIN[:, period, None]))
    return drawn


@pytest.mark.parametrize("span", [(0, 4), (1, 3), (2, 4), (3, 4)])
def test_totals_match_simulation(paths, span):
    total, sums = Urn(SIZE, GAIN).total(*span), paths[..., slice(*span)].sum(axis=2)
    np.testing.assert_allclose(total.mean()[:, 0], sums.mean(axis=1), rtol=0.01)
    np.testing.assert_allclose(total.variance()[:, 0], sums.var(axis=1), rtol=0.02)
    values = np.arange(40.0)[None, None]
    below = (sums[:, :, None] <= values).mean(axis=1)
    np.testing.assert_allclose(total.cdf(values)[:, 0], below, atol=0.015)


def test_periods_and_paths_match_simulation(paths):
    urn = Urn(SIZE, GAIN)
    np.testing.assert_allclose(urn.mean(), paths.mean(axis=1), rtol=0.01)
    np.testing.assert_allclose(urn.variance(), paths.var(axis=1), rtol=0.02)
    for ours, theirs in zip(urn.sample(200_000), paths, strict=True):
        np.testing.assert_allclose(np.cov(ours.T), np.cov(theirs.T), rtol=0.05, atol=0.03)


def test_take_keeps_an_items_distribution():
    urn = Urn(SIZE, GAIN)
    np.testing.assert_array_equal(urn.take([1]).quantile(0.9), urn.quantile(0.9)[1:])
