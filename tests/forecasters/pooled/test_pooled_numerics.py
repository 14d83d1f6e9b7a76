"""The distribution against brute force, and the gradients against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from priorcast import Panel
from priorcast.forecasters.pooled.demand.orders import Orders
from priorcast.forecasters.pooled.demand.scenarios import Scenarios
from priorcast.forecasters.pooled.filters import SLOPED, summarise
from priorcast.forecasters.pooled.gradient import Traced
from priorcast.forecasters.pooled.learning import CoefficientPrior, estimate, log_likelihood
from priorcast.forecasters.pooled.model import LearntPooled
from priorcast.forecasters.pooled.predictive import quantities
from priorcast.forecasters.pooled.priors import MEMORIES

LEVELS = np.array([0.01, 0.3, 0.5, 0.9, 0.99, 0.9999])


def orders(mean, size, dispersion, persistence=1.0, standing=0.0, loading=0.0, volatile_mean=1.4):
    both = np.ones((2, 1, 4))
    scenarios = Scenarios(
        np.array([0.8, 0.2]).reshape(2, 1, 1),
        mean * np.array([0.9, volatile_mean])[:, None, None] * [1, 2, 0.5, 1],
        size * both,
        dispersion * both * np.array([1, 2])[:, None, None],
        np.array([0.02, 0.15])[:, None, None] * [1, 1.5, 2, 2.5],
    )
    return Orders(scenarios, np.array([persistence]), standing, loading)


def training_set(items=20):
    random = np.random.default_rng(0)
    demand = random.negative_binomial(1, 1 / (1 + random.lognormal(0, 2, (items, 1))), (items, 16))
    return LearntPooled.before_coefficients(Panel(demand), 15 * items)[1]


CASES = [
    (0.02, 1.4, 1.8),
    (1.5, 12, 25, 0.5),
    (4, 1.5, 2.2, 0.02),
    (28, 2, 4, 0.3),
    (600, 3, 9),
    (2, 1.1, 1.3, 1.0, 5.0),
    (9, 1.5, 2.2, 0.6, 0.0, np.array([0.2, 0.2, -0.1, 0.0])),
]


@pytest.mark.parametrize("case", CASES)
def test_every_method_agrees_with_the_masses(case):
    for each in (orders(*case), orders(*case).total(1, 4)):
        counts = np.arange(40_000.0 if case[0] > 100 else 4_000.0)
        mass = np.exp(each.log_probability(counts[None, None]))
        below = mass.cumsum(axis=-1)
        np.testing.assert_allclose(below[..., -1], 1, atol=1e-8)
        np.testing.assert_allclose(mass @ counts, each.mean(), rtol=1e-6)
        np.testing.assert_allclose(mass @ counts**2 - each.mean() ** 2, each.variance(), rtol=1e-4)
        np.testing.assert_allclose(each.cdf(counts[None, None, ::37]), below[..., ::37], atol=1e-8)
        np.testing.assert_array_equal(each.quantile(LEVELS), (below[..., None] < LEVELS).sum(-2))
        for stock in (-2, 0, 0.5, 3, 2 * case[0]):
            expected = mass @ np.maximum(counts - stock, 0)
            np.testing.assert_allclose(each.shortfall(stock), expected, rtol=1e-5, atol=1e-9)
        crps = ((below - (counts >= round(case[0]))) ** 2).sum(axis=-1)
        summed = case == CASES[0]  # larger counts go by quadrature
        np.testing.assert_allclose(each.crps(round(case[0])), crps, rtol=1e-6 if summed else 0.01)


@pytest.mark.parametrize("case", CASES)
def test_totals_agree_with_the_paths(case):
    found = orders(*case)
    paths = found.sample(200_000)[0]
    for start, stop in ((0, 1), (3, 4), (0, 4), (1, 3)):
        total, drawn = found.total(start, stop), paths[:, start:stop].sum(axis=1)
        assert drawn.mean() == pytest.approx(total.mean().item(), abs=4 * stats.sem(drawn))
        squares = (drawn - drawn.mean()) ** 2
        assert drawn.var() == pytest.approx(total.variance().item(), abs=4 * stats.sem(squares))
        points = total.quantile(LEVELS)
        simulated = (drawn[:, None] <= points[0]).mean(axis=0)
        np.testing.assert_allclose(simulated, total.cdf(points)[0, 0], atol=0.015)


@pytest.mark.parametrize("mean", [0.05, 3, 23, 25, 900])
@pytest.mark.parametrize(("size", "dispersion"), [(1.0, 1.0), (1.5, 2.2), (3, 9), (4, 40)])
def test_paths_with_a_known_level_follow_the_compound_law(mean, size, dispersion):
    """Poisson orders of one unit and a negative binomial more, on each side of every shortcut."""
    cell, draws = np.ones((2, 1, 1)), 100_000
    known = Scenarios(cell / 2, mean * size * cell, size * cell, dispersion * cell, 0 * cell)
    drawn = Orders(known, np.ones(1), 0.0, 0.0).sample(draws).ravel()
    random = np.random.default_rng(0)
    plain = random.poisson(mean, draws)
    if size > 1:
        chance = (size - 1) / (size * (dispersion - size))
        shape = plain[plain > 0] * (size - 1) * chance / (1 - chance)
        plain[plain > 0] += random.negative_binomial(shape, chance)
    assert stats.ks_2samp(drawn, plain).pvalue > 0.001
    assert drawn.mean() == pytest.approx(mean * size, abs=4 * stats.sem(drawn))


def test_bursts_keep_their_skew_in_a_total():
    found = orders(20, 1.1, 1.5, persistence=0.02, volatile_mean=4)
    drawn, total = found.sample(100_000)[0, :, 1:].sum(axis=1), found.total(1, 4)
    assert total.variance().item() == pytest.approx(drawn.var(), rel=0.03)
    assert total.variance() < 0.6 * orders(20, 1.1, 1.5, volatile_mean=4).total(1, 4).variance()
    levels = [0.1, 0.5, 0.9, 0.99]
    np.testing.assert_allclose(total.quantile(levels)[0, 0], np.quantile(drawn, levels), rtol=0.15)


@pytest.mark.parametrize("case", CASES[2:])
def test_the_pieces_of_periods_add_up_to_them(case):
    whole = orders(*case)
    pieces = whole._subdivided(np.array([0, 0, 1, 1, 1]), np.array([0.5, 0.5, 0.2, 0.3, 0.5]))
    for part, periods in (((0, 2), (0, 1)), ((0, 5), (0, 2))):
        found, expected = pieces.total(*part), whole.total(*periods)
        np.testing.assert_allclose(found.mean(), expected.mean())
        np.testing.assert_allclose(found.variance(), expected.variance())
    drawn = pieces.sample(100_000)[0].sum(axis=1)
    assert drawn.var() == pytest.approx(whole.total(0, 2).variance().item(), rel=0.05)


def test_quantiles_of_huge_means_are_the_smallest_that_suffice():
    found = orders(3e9, 100, 1e6)
    points = found.quantile(LEVELS)
    assert (found.cdf(points) >= LEVELS - 1e-11).all()
    assert (found.cdf(points - 1) < LEVELS).all()


def test_the_filters_are_discounted_means_and_regressions():
    random = np.random.default_rng(0)
    exposure = random.uniform(1, 3, (1, 20)) * (np.arange(20) % 6 != 3)
    demand = random.poisson(1e6 * exposure * (1 + 0.02 * np.arange(20))).astype(float)
    summary = summarise(demand, demand, exposure, 1.0, np.array([0]), np.array([18]))
    age, seen = np.arange(17, -1, -1), exposure[0, :18] > 0
    weights = (1 - 1 / MEMORIES[:, None]) ** age
    expected = weights @ demand[0, :18] / (weights @ exposure[0, :18])
    np.testing.assert_allclose(summary.rates()[:, 0], expected)
    summary.noise[:] = 0  # so that the prior does not shrink the slope
    rates = demand[0, :18][seen] / exposure[0, :18][seen]
    slopes = summary.trends(1.0)[1][:, 0]
    for slope, discounts, level in zip(slopes, weights[SLOPED], expected[SLOPED], strict=True):
        line = np.polyfit(-age[seen], rates, 1, w=np.sqrt((discounts * exposure[0, :18])[seen]))
        assert slope == pytest.approx(line[0] / level, rel=1e-6)


@pytest.mark.parametrize("positive", [False, True])
def test_gradients_match_finite_differences(positive):
    training = training_set()
    training = training.take(np.flatnonzero((training.outcome > 0) == positive))
    values = quantities(CoefficientPrior.given(16).centre, training.known)
    tape = []
    free = {name: Traced(value, tape) for name, value in values.items()}
    gradients = log_likelihood(free, training).gradients([*free.values()])
    for name, gradient in zip(values, gradients, strict=True):
        up, down = (
            log_likelihood(values | {name: values[name] + step}, training) for step in (1e-4, -1e-4)
        )
        np.testing.assert_allclose(gradient, (up - down) / 2e-4, atol=1e-4, rtol=1e-4)


def test_the_search_ends_where_scipy_finds_the_mode():
    training, prior = training_set(), replace(CoefficientPrior.given(16), ridge=0.0, anchor=0.0)
    kinds = [training.take(np.flatnonzero((training.outcome > 0) == sold)) for sold in (0, 1)]

    def cost(coefficients):
        fit = sum(
            log_likelihood(quantities(coefficients, each.known), each) @ each.weight
            for each in kinds
        )
        return (((coefficients - prior.centre) / prior.spread) ** 2).sum() / 2 - fit

    found, converged = estimate(training, prior)
    least = optimize.minimize(cost, found, options={"maxiter": 5}).fun
    assert converged
    assert cost(found) - least < 0.05 < 1 < cost(prior.centre) - least
