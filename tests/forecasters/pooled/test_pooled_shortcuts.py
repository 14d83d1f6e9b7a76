"""What is done for speed alone gives the plain results."""

import pickle

import numpy as np
import pytest

from priorcast import Panel
from priorcast.forecasters import Pooled


def test_an_items_paths_are_the_same_in_any_batch():
    random = np.random.default_rng(0)
    demand = random.poisson(np.geomspace(0.1, 1e4, 30)[:, None] * random.gamma(2, 0.5, (30, 20)))
    forecast = Pooled().fit(Panel(demand)).predict(5)
    together = forecast._sample_items(3000, [np.random.default_rng(row) for row in range(30)])
    for row, paths in enumerate(together):
        alone = forecast._sample_item(row, 3000, np.random.default_rng(row))
        np.testing.assert_array_equal(paths.T, alone)


def test_the_kept_fit_of_the_sample_is_that_of_a_worker_and_serves_no_other_history():
    random = np.random.default_rng(0)
    demand = random.poisson(random.lognormal(1, 1, (40, 1)) * (2 + np.cos(np.arange(30) / 1.91)))
    demand[:5, :12] = 0
    learnt = Pooled().learn(Panel(demand))
    shipped = pickle.loads(pickle.dumps(learnt))
    assert learnt.today is not None and shipped.today is None
    for panel in (Panel(demand), Panel(demand[:, ::-1]), Panel(demand[:, :-1])):
        here, there = (model.fit(panel).predict(3) for model in (learnt, shipped))
        np.testing.assert_allclose(here.mean(), there.mean(), rtol=1e-9)
        np.testing.assert_allclose(here.variance(), there.variance(), rtol=1e-9)


@pytest.mark.parametrize("levels", [np.arange(1, 10) / 10, [0.999, 0.5, 0.5, 0.001, 0.501, 0.9]])
def test_quantiles_that_start_from_the_last_levels_are_the_smallest_that_suffice(levels):
    random = np.random.default_rng(1)
    sizes = np.geomspace(3, 1e9, 60)[:, None]
    demand = random.poisson(sizes * random.gamma(4, 0.25, (60, 20))) * (
        random.random((60, 20)) < 0.9
    )
    demand[::10] = 500
    forecast = Pooled().fit(Panel(demand)).predict(3)
    found = forecast.quantile(levels)
    assert (forecast.cdf(found) >= np.array(levels) - 1e-11).all()
    assert (forecast.cdf(found - 1) < np.array(levels) + 1e-11).all()
