"""The spread and the tails: standing orders, lumps, bursts, new items and ended ones."""

import numpy as np
import pytest

from priorcast import Panel
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects import pipeline
from priorcast.forecasters.pooled.effects.contract import Component


@pytest.fixture
def random():
    return np.random.default_rng(0)


def forecast(demand, horizon=3, **panel):
    return Pooled().fit(Panel(np.array(demand, dtype=float), **panel)).predict(horizon)


def fill_rates(found, stock):
    """For a review each period and a lead time of two."""
    unmet = found.total(0, 3).shortfall(stock) - found.total(0, 2).shortfall(stock)
    return 1 - unmet[:, 0] / found.mean()[:, 2:]


def test_a_standing_order_needs_no_safety_stock(random):
    seasonal = random.poisson(20 * np.exp(0.5 * np.sin(np.arange(24) * np.pi / 6)), (30, 24))
    for demand in ([5] * 24, np.vstack([[5] * 24, seasonal])):
        found = forecast(demand).take([0])
        assert found.mean_on_sale() == pytest.approx(5, abs=0.05)
        assert found.prospects.on_sale(np.arange(3)).min() > 0.97
        assert fill_rates(found, np.full((1, 1, 1), 15)) > 0.95
        assert 0 < found.cdf(4).max() < 0.05


def test_steady_demand_is_narrower_than_poisson_and_no_narrower_than_it_was(random):
    demand = 100 + random.integers(-4, 5, 36)
    low, high = forecast(demand).quantile([0.05, 0.95])[0, 0]
    assert 3.29 * demand.std() < high - low < 3.29 * np.sqrt(60)


def test_poisson_demand_is_not_taken_for_a_standing_order(random):
    found = forecast(random.poisson(5, (300, 12)))
    assert (found.variance() < 0.8 * found.mean()).mean() < 0.01


def test_a_standing_order_follows_an_exposure_that_it_has_not_seen():
    found = forecast([5] * 24, exposure=[[1] * 24 + [1, 3, 0]])
    assert found.mean()[0] == pytest.approx([5, 15, 0], rel=0.1)


def test_sales_that_stock_held_level_are_no_standing_order():
    assert forecast([5] * 24, stockout=[[0, 1] * 12]).variance().min() > 3


def test_stationary_lumps_get_the_fill_rate_that_they_are_promised(random):
    history, future = (random.negative_binomial(0.5 / 3, 0.25, n) for n in ((60, 240), (50_000, 3)))
    promised = fill_rates(forecast(history), np.arange(40.0)[None, None])
    stock = (promised >= 0.95).argmax(axis=1)
    served = np.minimum((stock[:, None] - future[:, :2].sum(axis=1)).clip(0), future[:, 2])
    delivered = served.mean() / future[:, 2].mean()
    assert delivered == pytest.approx(promised[np.arange(60), stock].mean(), abs=0.015)


def test_bursts_skew_a_period_and_average_out_in_a_total(random):
    demand = random.poisson(np.where(random.random((150, 60)) < 0.12, 160, 40))
    found, actual = forecast(demand[:, :48], 12), demand[:, 48:]
    assert np.median(found.quantile(0.5)) == pytest.approx(41, abs=4)
    assert np.median(found.quantile(0.97)) > 130
    assert np.median(found.total().variance()) < 2.1 * actual.sum(axis=1).var()


def test_a_fast_seller_that_stopped_fades_and_a_slow_spare_does_not(random):
    demand = random.poisson([[300], [200], [300], [0]], (4, 36))
    demand[2, 18:], demand[3, [1, 9, 17]] = 0, 2
    mean = forecast(demand).mean()[:, 0]
    assert mean[2] < 0.01 * 300
    assert mean[3] > 0.3 * demand[3].mean()


def test_a_collapse_to_a_trickle_takes_the_old_level_and_noise_with_it(random):
    found = forecast(random.poisson([3000] * 30 + [1] * 30))
    assert found.mean().max() < 3
    assert found.quantile(0.999).max() < 150


def test_one_month_of_a_new_item_gives_a_sane_mean_and_tail(random):
    rates = 200 * np.exp(random.normal(0, 0.2, (9, 24)).cumsum(axis=1))
    demand = random.poisson(rates * (random.random(rates.shape) < 0.75)).astype(float)
    demand[-1] = [np.nan] * 23 + [240]
    total = forecast(demand, 2).total()
    assert total.mean()[-1] == pytest.approx(0.75 * 480, rel=0.25)
    assert total.quantile(0.9)[-1] < 1100
    assert total.quantile(0.99)[-1] < 2500


def test_one_huge_month_does_not_lift_a_regular_sellers_level(random):
    demand = random.poisson(60, 23)
    demand[11] = 1000
    assert np.median(forecast(demand, 12).mean()) == pytest.approx(60, rel=0.1)


class Overfitted:
    """An effect that takes each past period's noise for its own."""

    @classmethod
    def learn(cls, sample):
        return cls()

    def fit(self, seen):
        self.influence = np.log(seen.demand / 1000)
        return self

    def components(self, start, stop):
        return {"noise": Component(self.influence if start == 0 else np.zeros((1, stop - start)))}


def test_effects_that_fit_the_noise_do_not_narrow_the_forecast(random, monkeypatch):
    monkeypatch.setattr(pipeline, "EFFECTS", (Overfitted,))
    found = forecast(random.poisson(1000 * random.gamma(25, 1 / 25, (60, 30))), 1)
    assert np.median(np.sqrt(found.variance())) == pytest.approx(200, rel=0.2)
