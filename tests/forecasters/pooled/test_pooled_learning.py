"""What `pooled` must capture, against catalogues whose truth is known."""

import pickle

import numpy as np
import pytest

import priorcast
from priorcast import Panel
from priorcast.forecasters import Pooled


@pytest.fixture
def random():
    return np.random.default_rng(0)


def error(found, truth):
    return np.abs(found - truth).sum() / truth.sum()


def test_the_memory_is_learnt(random):
    still = np.full((150, 40), 50.0)
    moving = still * np.exp(random.normal(0, 0.2, still.shape).cumsum(axis=1))
    fits = [Pooled().fit(Panel(random.poisson(rates))) for rates in (still, moving)]
    long, short = (fit.explain()["memory"].median() for fit in fits)
    assert short < 3 < 8 < long
    spread = fits[1].predict(12).variance() / fits[1].predict(12).mean() ** 2
    assert np.median(spread[:, 11] / spread[:, 0]) > 3


def test_trends_are_followed_and_damped(random):
    rates = 500 + random.uniform(-6, 12, (150, 1)) * np.arange(48)
    mean = Pooled().fit(Panel(random.poisson(rates[:, :36]))).predict(400).mean()
    assert error(mean[:, :12], rates[:, 36:]) < 0.6 * error(rates[:, 35:36], rates[:, 36:])
    np.testing.assert_allclose(mean[:, -1], mean[:, -13], rtol=0.01)


def test_items_that_died_are_let_go(random):
    alive = np.arange(36) < random.integers(10, 80, (200, 1))
    mean = Pooled().fit(Panel(random.poisson(6 * alive))).predict(1).mean()[:, 0]
    assert mean[~alive[:, -7]].max() < 0.5
    assert mean[alive[:, -1]].mean() == pytest.approx(6, rel=0.12)


def test_a_new_item_is_a_draw_from_its_group(random):
    groups = np.repeat(["small", "large"], 60)
    levels = np.where(groups == "small", 3, 200) * random.lognormal(0, 0.4, 120)
    wave = np.exp(
        np.cos(2 * np.pi * np.arange(36) / 12) * np.where(groups == "small", 0, 1)[:, None]
    )
    demand = random.poisson(levels[:, None] * wave[:, :24]).astype(float)
    demand[[0, -1]] = np.nan
    fitted = Pooled().fit(Panel(demand, groups=groups))
    found, rates = fitted.predict(12), levels[:, None] * wave[:, 24:]
    assert error(found.mean()[0], rates[:60].mean(axis=0)) < 0.15
    assert error(found.mean()[-1], rates[60:].mean(axis=0)) < 0.15
    assert found.total().quantile(0.99)[-1, 0] < 1.5 * rates.sum(axis=1).max()
    assert fitted.explain()["own_weight"].iloc[[0, -2]].tolist() == pytest.approx([0, 1], abs=0.05)


def test_unrelated_items_are_not_hurt_by_pooling(random):
    levels = np.geomspace(1, 1e6, 60)[:, None]
    demand = random.poisson(levels * random.gamma(25, 1 / 25, (60, 24)))
    together = Pooled().fit(Panel(demand)).predict(1).mean()
    own_mean = demand.mean(axis=1, keepdims=True)
    assert (
        np.abs(np.log(together / levels)).mean() < 1.25 * np.abs(np.log(own_mean / levels)).mean()
    )


def test_sales_capped_by_stock_recover_the_demand(random):
    demand = random.poisson(10, (100, 30))
    found = Pooled().fit(Panel(np.minimum(demand, 10), stockout=demand >= 10)).predict(1)
    assert np.minimum(demand, 10).mean() < 8.9
    assert found.mean().mean() == pytest.approx(10, abs=0.35)
    assert found.variance().mean() == pytest.approx(11, rel=0.3)


def test_the_unit_of_exposure_does_not_matter(random):
    exposure = random.uniform(1, 9, (30, 22))
    demand = random.poisson(exposure[:, :20] * random.lognormal(0, 1, (30, 1)))
    one, other = (Pooled().fit(Panel(demand, exposure=exposure * k)).predict(2) for k in (1, 1e4))
    np.testing.assert_allclose(one.mean(), other.mean(), rtol=1e-3)


@pytest.mark.parametrize(("level", "size"), [(0.15, 15), (3, 1), (1e6, 1)])
def test_periods_and_totals_are_calibrated(random, level, size):
    shape = (1500, 30)
    drift = random.normal(0, 0.05, shape).cumsum(axis=1) + random.normal(0, 0.7, (1500, 1))
    orders = random.poisson(level * np.exp(drift + random.normal(0, 0.1, shape)))
    demand = orders + random.poisson(random.gamma(orders + 1e-12, size - 1))
    found, actual = Pooled().fit(Panel(demand[:, :24])).predict(6), demand[:, 24:]
    for each, came in ((found, actual), (found.total(), actual.sum(axis=1, keepdims=True))):
        below = each.cdf(came - 1)
        pit = below + random.random(came.shape) * (each.cdf(came) - below)
        assert [(pit < 0.1).mean(), (pit > 0.9).mean()] == pytest.approx([0.1, 0.1], abs=0.04)
        assert pit.mean() == pytest.approx(0.5, abs=0.05)
        assert 0.001 < (pit > 0.99).mean() < 0.022


def test_order_and_chunks_do_not_matter(random):
    wave = np.exp(random.normal(0, 0.4, (50, 1)) * np.sin(np.arange(30) * np.pi / 6))
    demand = random.poisson(8 * wave)
    panel = Panel(demand, groups=np.arange(50) % 3, stockout=random.random(demand.shape) < 0.05)
    whole = Pooled().fit(panel).predict(3)
    learnt = pickle.loads(pickle.dumps(Pooled().learn(panel.take(random.permutation(50)))))
    part = learnt.fit(panel.take([31, 4])).predict(3)
    np.testing.assert_allclose(part.mean(), whole.mean()[[31, 4]], rtol=1e-9)
    np.testing.assert_allclose(part.variance(), whole.variance()[[31, 4]], rtol=1e-9)


def test_hospital_beats_the_seasonal_and_flat_baselines_before_its_last_year(real_data):
    panel = priorcast.read(real_data / "hospital.csv")
    history, actual = panel.window(0, 60), panel.demand[:, 60:72]
    found = error(Pooled().fit(history).predict(12).mean(), actual)
    last_year = history.demand[:, -12:]
    assert found < 0.95 * error(last_year, actual)
    assert found < 0.95 * error(last_year.mean(axis=1, keepdims=True), actual)
