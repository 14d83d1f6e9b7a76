from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from priorcast import InputError
from priorcast.inference import FailureRate, Posterior, customers_in_states
from priorcast.inventory import reorder_point, reorder_service

CLUTCHES_FILE = files("priorcast.data") / "examples" / "clutches.csv"
CLUTCHES = pd.read_csv(CLUTCHES_FILE)
METHODS = ["posterior", "importance", "independence"]
PUBLISHED = [
    (CLUTCHES["demand"], CLUTCHES["cars"], None, 500, 0.5, "1.82701", 4),
    (CLUTCHES["demand"], CLUTCHES["cars"], stats.uniform(0, 0.02), 500, 0.5, "1.85428", 4),
    (144, 120, None, 10, 1, "12.0417", 17),
    (144, 120, stats.uniform(0.8, 0.4), 10, 1, "11.2490", 16),
]


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_means_and_reorder_points(case):
    failures, machines, prior, fleet, lead_time, mean, point = case
    rate = FailureRate.from_counts(failures, machines, prior=prior)
    demand = rate.demand(fleet, duration=lead_time)
    assert f"{demand.mean().item():#.6g}" == mean
    assert demand.quantile(0.9).item() == point
    for method in METHODS:
        result = rate.simulate(
            lambda theta, rng: rng.poisson(fleet * lead_time * theta),
            method=method,
            runs=50_000,
            confidence=0.999,
            vectorized=True,
        )
        assert result.mean.low < float(mean) < result.mean.high
        assert result.quantile(0.9).low <= point <= result.quantile(0.9).high
        stochastic = result.stochastic_variance
        assert stochastic.low < float(mean) < stochastic.high


def test_the_clutches_stochastic_share_and_service():
    demand = FailureRate.from_counts(CLUTCHES["demand"], CLUTCHES["cars"]).demand(500, duration=0.5)
    assert (demand.mean() / demand.variance()).item() == pytest.approx(0.9483, abs=5e-5)
    stocks = np.arange(1, 6)
    type_one = [0.461302, 0.722231, 0.881915, 0.957273, 0.986503]
    type_two = [0.671818, 0.882334, 0.962386, 0.989209, 0.997193]
    assert reorder_service(demand, stocks) == pytest.approx(type_one, abs=5e-7)
    assert reorder_service(demand, stocks, kind="II") == pytest.approx(type_two, abs=5e-7)
    assert reorder_point(demand, 0.9) == 4


def test_an_experts_prior_gives_the_same_service_by_quadrature_and_by_weighted_runs():
    rate = FailureRate.from_counts(144, 120, prior=stats.uniform(0.8, 0.4))
    simulated = rate.simulate(
        lambda theta, rng: rng.poisson(5 * theta[:, None] * [1, 1]),
        proposal=stats.uniform(0.8, 0.4),
        runs=100_000,
        vectorized=True,
    )
    demands, stocks = (rate.demand(5, horizon=2), simulated.distribution), np.arange(20)
    for kind in ("I", "II"):
        exact, found = (reorder_service(demand, stocks, kind=kind) for demand in demands)
        np.testing.assert_allclose(found, exact, atol=0.008)
    assert [reorder_point(demand, 0.9) for demand in demands] == [16, 16]


def test_the_clutches_command(cli):
    flags = "--exposure cars --future-exposure 250 --horizon 1 --quantiles 0.9"
    run = cli("forecast", CLUTCHES_FILE, "--model", "gamma-poisson", *flags.split())
    assert run.out.split()[-2:] == ["1.827", "4"]


def test_times_between_failures():
    demand = FailureRate.from_times([3, 5, 4], still_running=[6, 2]).demand(10, duration=2)
    units = np.arange(20)
    np.testing.assert_allclose(demand.cdf([[units]]).ravel(), stats.nbinom.cdf(units, 3, 0.5))
    assert FailureRate.from_times([], prior=stats.expon(scale=2)).demand(3).mean() == 6


@pytest.mark.parametrize(("failures", "machines"), [(0, 5), (7, 3), (40_000, 900)])
def test_quadrature_agrees_with_the_conjugate_form(failures, machines):
    # A chi-square with one degree of freedom is Gamma(½, scale 2) under another name.
    ours, exact = (
        FailureRate.from_counts(failures, machines, prior=prior).demand([2, 0, 5])
        for prior in (stats.chi2(1), stats.gamma(0.5, scale=2))
    )
    assert type(ours) is not type(exact)
    for found, true in [(ours, exact), (ours.total().take([0, 0]), exact.total().take([0, 0]))]:
        x = true.quantile([0.01, 0.5, 0.999])
        np.testing.assert_array_equal(found.quantile([0.01, 0.5, 0.999]), x)
        np.testing.assert_allclose(found.variance(), true.variance(), rtol=1e-7)
        for name in ("cdf", "shortfall", "log_probability"):
            np.testing.assert_allclose(getattr(found, name)(x), getattr(true, name)(x), atol=1e-7)
    totals = ours.sample(40_000).sum(axis=-1)
    assert totals.var() == pytest.approx(exact.total().variance().item(), rel=0.06)


def test_an_experts_triangle_agrees_with_adaptive_quadrature():
    prior = stats.triang(0.25, 0.1, 2)

    def moment(power):
        def integrand(rate):
            return rate ** (3 + power) * np.exp(-4 * rate) * prior.pdf(rate)

        return integrate.quad(integrand, 0.1, 2.1, points=[0.6])[0]

    demand = FailureRate.from_counts([1, 2], 2, prior=prior).demand(1, horizon=2)
    np.testing.assert_allclose(demand.mean(), [[moment(1) / moment(0)] * 2], rtol=1e-5)


STATES = {"bought": [3, 0, 18], "seen": [10, 4, 20], "present": [6, 9, 40]}


def test_customers_in_states_have_the_published_moments():
    bought, seen, present = map(np.array, STATES.values())
    p = (bought + 0.5) / (seen + 1)
    demand = customers_in_states(**STATES)
    assert demand.mean().item() == pytest.approx(present @ p)
    variance = present * p * (1 - p) @ (1 + (present - 1) / (seen + 2))
    assert demand.variance().item() == pytest.approx(variance)
    posterior = Posterior([stats.beta(r + 0.5, n - r + 0.5) for r, n in np.c_[bought, seen]])
    result = posterior.simulate(
        lambda chances, rng: rng.binomial(present, chances).sum(axis=1),
        runs=50_000,
        vectorized=True,
    )
    units = [[np.arange(56)]]
    np.testing.assert_allclose(result.distribution.cdf(units), demand.cdf(units), atol=0.01)


def test_customers_with_a_flat_prior_and_no_history_buy_uniformly():
    demand = customers_in_states(bought=0, seen=0, present=3, prior=(1, 1))
    assert demand.cdf([[[0, 1, 2, 3]]]).ravel() == pytest.approx([0.25, 0.5, 0.75, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FailureRate.from_counts([1, -2]), "Value 2 of failures is -2"),
        (lambda: FailureRate.from_counts([1, np.nan]), "Value 2 of failures is nan"),
        (lambda: FailureRate.from_counts([1, 2], [3]), "differ in length"),
        (lambda: FailureRate.from_counts(5, [3, 4]), "failures of each period"),
        (lambda: FailureRate.from_counts([1, 2], [3, 0]), "Period 2 has failures but no machines"),
        (lambda: FailureRate([1, 2], 3), "two totals"),
        (lambda: FailureRate(1, -3), "exposure is -3"),
        (lambda: FailureRate.from_counts([]), "no time in service"),
        (lambda: FailureRate.from_counts([1], prior=stats.norm(3)), "no values below zero"),
        (lambda: FailureRate.from_times([], still_running=[4]), "no failure yet"),
        (lambda: FailureRate.from_times([2]).demand([1, 2], horizon=3), "horizon is 3"),
        (lambda: customers_in_states(bought=[1, 5], seen=4, present=1), "state 2, more customers"),
        (lambda: customers_in_states(bought=1, seen=4, present=1.5), "not a whole number"),
        (lambda: customers_in_states(**STATES, prior=(0, 1)), "above 0"),
        (lambda: customers_in_states(**STATES, prior=stats.beta(1, 1)), "the pair"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
