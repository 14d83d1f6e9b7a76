import numpy as np
import pytest
from scipy import stats

from benchmarks.inventory import fill_rate_plain as plain
from priorcast import PriorcastWarning
from priorcast.inventory import fill_rate, order_up_to, performance
from priorcast.inventory.known_demand import chain


@pytest.mark.parametrize(
    "demand", [stats.poisson(0.05), stats.poisson(9), stats.nbinom(0.3, 0.1), stats.binom(8, 0.99)]
)
@pytest.mark.parametrize(("review", "lead_time"), [(2, 1), (5, 4), (7, 1), (3, 0)])
def test_rates_are_those_of_the_transition_matrix(demand, review, lead_time):
    levels = [1, 2, 7, 16, 33, 64, 90]
    rates = plain.lost_sales_rates(plain.probabilities(demand), review, lead_time)
    found = performance(demand, levels, review=review, lead_time=lead_time, lost_sales=True)
    cycle, volume = np.transpose([rates(level) for level in levels])
    assert found.cycle_fill_rate == pytest.approx(cycle, abs=1e-10)
    assert found.fill_rate == pytest.approx(volume, abs=1e-10)


@pytest.mark.parametrize(("review", "lead_time"), [(2, 1), (4, 3), (5, 2)])
def test_constant_demand_whose_chain_is_periodic_or_reducible(simulate, review, lead_time):
    levels = np.arange(1, 24)
    demand = np.full((1, lead_time + 60 * review), 3.0)
    found = performance([0, 0, 0, 1], levels, review=review, lead_time=lead_time, lost_sales=True)
    runs = [simulate(demand, level, review, lead_time, True) for level in levels]
    for name in runs[0]:
        assert getattr(found, name) == pytest.approx([run[name] for run in runs], abs=1e-9)


def test_nearly_constant_demand_is_close_to_constant():
    options = {"review": 4, "lead_time": 3, "method": "approximate-lost-sales"}
    nearly = fill_rate(stats.binom(3, 1 - 1e-9), np.arange(24), **options)
    assert nearly == pytest.approx(fill_rate([0, 0, 0, 1], np.arange(24), **options), abs=1e-6)


@pytest.mark.parametrize("demand", [stats.poisson(6000), stats.nbinom(2, 0.001)])
def test_counting_in_lots_changes_little(demand, monkeypatch):
    levels = np.round(demand.mean() * np.array([2.5, 4.6, 5, 7]))
    options = {"review": 3, "lead_time": 2, "method": "exact-lost-sales"}
    in_lots = fill_rate(demand, levels, **options)
    monkeypatch.setattr(chain, "MAX_STATES", 2**20)
    exact = fill_rate(demand, levels, **options)
    assert 0 < np.abs(in_lots - exact).max() < 1e-5


def test_an_all_but_constant_million_a_month():
    # Two cycles sell the level and one period's demand more, so 2.6 million sells 1.8 in 3.
    options = {"review": 3, "lead_time": 2, "method": "approximate-lost-sales"}
    assert fill_rate(stats.poisson(1e6), 2_600_000, **options) == pytest.approx(0.6, abs=1e-5)


def test_a_million_a_month_agrees_with_a_simulation(simulate):
    demand = stats.nbinom(4, 4e-6)
    level = order_up_to(demand, 0.9, review=2, lead_time=1, method="approximate-lost-sales")
    run = simulate(demand.rvs((1000, 300), random_state=0), level, 2, 1, True)
    assert run["fill_rate"] == pytest.approx(0.9, abs=0.002)


@pytest.mark.parametrize(("review", "lead_time", "level"), [(1, 1, 5), (1, 4, 6), (2, 5, 17)])
def test_long_lead_times_are_simulated(simulate, review, lead_time, level):
    demand = stats.nbinom(2, 0.5)
    run = simulate(demand.rvs((2000, 500), random_state=1), level, review, lead_time, True)
    found = performance(demand, level, review=review, lead_time=lead_time, lost_sales=True)
    assert 0 < found.half_width < 0.006
    for name, expected in run.items():
        assert getattr(found, name) == pytest.approx(expected, rel=0.01)


def test_the_half_width_covers_a_closed_form():
    # One unit of stock is away for L periods after each sale, and then waits 1 / p for the next.
    truth, demand = 1 / (1 + 0.3 * 3), stats.bernoulli(0.3)
    runs = [performance(demand, 1, lead_time=3, lost_sales=True, seed=seed) for seed in range(40)]
    errors = np.array([(run.fill_rate - truth) / run.half_width for run in runs])
    assert (np.abs(errors) <= 1).mean() >= 0.85
    assert errors.std() > 0.3


def test_a_simulated_level_says_so_and_ignores_the_other_cases():
    options = {"lead_time": 2, "method": "approximate-lost-sales"}
    with pytest.warns(PriorcastWarning, match="half-width"):
        level = order_up_to(stats.poisson(4), 0.9, **options)
        below, reached = fill_rate(stats.poisson(4), [level - 1, level], **options)
        among = fill_rate(stats.poisson([50, 4]), level, **options)
    assert below < 0.9 <= reached
    assert among[1] == pytest.approx(reached, abs=1e-12)
