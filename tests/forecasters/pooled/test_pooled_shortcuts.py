"""What is done for speed alone gives the plain results."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from priorcast import Panel
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects import covariate_regression, covariates
from priorcast.forecasters.pooled.effects.seasonal.tridiagonal import ScaledSystems


@pytest.mark.parametrize("units", [3, 40])
@pytest.mark.parametrize("size", [1, 2, 11])
def test_scaled_systems_agree_with_plain_inverses(units, size):
    random = np.random.default_rng(0)
    roots = random.normal(size=(units, size, size)) * random.lognormal(0, 2, (units, 1, 1))
    roots[0], roots[1, :, 1:], roots[2] = 0, 0, np.eye(size)
    matrices = roots @ roots.transpose(0, 2, 1)
    scales, weights = random.lognormal(0, 2, (2, 4, units))
    vectors = random.normal(size=(units, size))
    systems = ScaledSystems(matrices, scales)
    inverses = np.linalg.inv(np.eye(size) + scales[..., None, None] * matrices)
    for ours, plain in [
        (systems.log_determinants(), -np.linalg.slogdet(inverses)[1]),
        (systems.solve(vectors), np.einsum("supq,uq->usp", inverses, vectors)),
        (systems.mixed_inverse(weights), np.einsum("supq,su->upq", inverses, weights)),
    ]:
        np.testing.assert_allclose(ours, plain, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("size", [4, 20])
def test_regressions_agree_with_plain_inverses(size, monkeypatch):
    monkeypatch.setattr(covariate_regression, "_BLOCK", 3 * size**2)
    random = np.random.default_rng(0)
    terms, values = random.normal(size=(8, 30, size)), random.normal(size=(8, 30))
    terms[0], terms[1, :, 0] = 0, terms[1, :, 1]
    variances, means = random.lognormal(-2, 1, size), random.normal(size=size)
    across = terms.transpose(0, 2, 1)
    items = covariate_regression.Regression(across @ terms, np.einsum("itp,it->ip", terms, values))
    found = items.given(variances)
    # The same model as a Gaussian process: one matrix of periods × periods for each item.
    precision = np.linalg.inv(np.eye(30) + (terms * variances) @ across)
    pulled = np.einsum("ipt,its,is->ip", across, precision, values - terms @ means)
    np.testing.assert_allclose(found.mean(means), means + variances * pulled)
    members = sparse.csr_array(1.0 * (np.arange(8) % 3 == np.arange(3)[:, None]))
    plain = np.einsum("gi,ipq->gpq", members.toarray(), across @ precision @ terms)
    for groups in (found.passed_up_to(members), found.passed_up().summed(members)):
        np.testing.assert_allclose(groups.information, plain, atol=1e-9)
        np.testing.assert_allclose(groups.score, members @ pulled + plain @ means, atol=1e-9)


def test_many_covariates_forecast_as_if_every_update_were_exact(monkeypatch):
    random = np.random.default_rng(0)
    offers = 1.0 * (random.random((8, 80, 46)) < 0.15)
    offers[-1] = offers[0]
    lifts = random.normal(0.4, 0.15, (3, 80, 1))
    demand = random.poisson(30 * np.exp((lifts * offers[:3]).sum(axis=0)))[:, :40]
    panel = Panel(demand, covariates={f"offer {n}": each for n, each in enumerate(offers)})
    quick = Pooled().fit(panel).predict(6).mean()
    monkeypatch.setattr(covariates, "_FEW_TERMS", np.inf)
    assert 0 < np.abs(quick / Pooled().fit(panel).predict(6).mean() - 1).max() < 0.005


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
    assert learnt.level.sample is not None and shipped.level.sample is None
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
