import numpy as np
import pytest

from priorcast import InputError, Panel
from priorcast.forecasters import ExpectedValue, ExpectedValueAR, GammaPoisson

MODELS = [GammaPoisson, ExpectedValue, ExpectedValueAR]
RANDOM = np.random.default_rng(0)
EXPOSURE = RANDOM.choice([0, 1, 2.5], (3, 30), p=[0.1, 0.5, 0.4]) + (np.arange(30) == 0)
DEMAND = np.where(RANDOM.random((3, 24)) < 0.1, np.nan, RANDOM.poisson(9 * EXPOSURE[:, :24]))
PANEL = Panel(DEMAND, exposure=EXPOSURE)


@pytest.mark.parametrize("kind", [GammaPoisson, ExpectedValue])
def test_each_observed_period_discounts_those_before_it(kind):
    panel = Panel([[8, np.nan, 4, 2]], exposure=[[2, 1, 1, 1, 3]])
    forecast = kind(alpha=3, beta=0.5, discount=0.5).fit(panel).predict(1)
    shape, rate = 3 + 8 / 4 + 4 / 2 + 2, 2 + 2 / 4 + 1 / 2 + 1
    assert forecast.mean().item() == pytest.approx(3 * shape / rate)
    assert forecast.variance().item() == pytest.approx(3 * shape / rate * (1 + 3 / rate))


@pytest.mark.parametrize("kind", MODELS)
def test_the_fast_path_gives_what_each_fit_gives(kind):
    discounts = np.array([[0.5, 1.0], [0.9, 0.6], [1.0, 0.7]])
    rolled = kind(alpha=2, beta=3).roll_batch(PANEL, 10)({"discount": discounts})
    for candidate, each in enumerate(discounts.T):
        model = kind(alpha=2, beta=3, discount=each)
        fits = [model.fit(PANEL.window(0, stop)).predict(1).mean() for stop in range(10, 24)]
        np.testing.assert_allclose(rolled[:, candidate], np.hstack(fits))


@pytest.mark.parametrize("discount", [0.7, 1])
def test_the_fast_path_ahead_gives_what_each_fit_gives(discount):
    model = ExpectedValueAR(alpha=np.arange(12.0), beta=np.arange(1.0, 13), discount=discount)
    fits = [model.fit(PANEL.window(0, stop)).predict(4).mean() for stop in range(10, 24)]
    np.testing.assert_allclose(model.roll_ahead(PANEL, 10, 4)({})[:, 0], np.stack(fits, axis=1))


def test_candidates_with_equal_discounts_each_get_their_means():
    ahead = ExpectedValue().roll_ahead(PANEL, 10, 3)
    same, mixed = (ahead({"discount": np.tile([0.7, x], (3, 1))}) for x in (0.7, 0.9))
    np.testing.assert_allclose(same, mixed[:, [0, 0]])


def test_periods_and_totals_ahead_match_refitting_on_simulated_demand():
    model = ExpectedValue(alpha=np.arange(12.0), beta=2, discount=0.6)
    random, paths = np.random.default_rng(1), np.tile([5.0, 9, 4], (60_000, 1))
    for _ in range(5):
        step = model.fit(Panel(paths)).predict(1)
        mean, variance = step.mean(), step.variance()
        drawn = random.negative_binomial(mean**2 / (variance - mean), mean / variance)
        paths = np.hstack([paths, drawn])
    forecast = model.fit(Panel([[5, 9, 4]])).predict(5)
    for future in (paths[:, 3:], forecast.sample(60_000)[0]):
        np.testing.assert_allclose(forecast.mean()[0], future.mean(axis=0), rtol=0.01)
        np.testing.assert_allclose(forecast.variance()[0], future.var(axis=0), rtol=0.03)
        spread = future[:, 2:].sum(axis=1).var()
        assert forecast.total(2).variance().item() == pytest.approx(spread, rel=0.03)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize("discount", [0, 1.1, None])
def test_a_discount_outside_its_range_is_refused(kind, discount):
    with pytest.raises(InputError, match=r"discount is .* above 0, up to 1"):
        kind(discount=discount)
