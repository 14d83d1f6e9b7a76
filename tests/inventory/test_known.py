import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from benchmarks.inventory import fill_rate_plain as plain
from priorcast import InputError
from priorcast.inventory import METHODS, fill_rate, order_up_to, performance

EXACT = ["exact", "hadley-whitin", "exact-lost-sales", "approximate-lost-sales"]
pmfs = (
    st.lists(st.integers(0, 9), min_size=2, max_size=7)
    .filter(lambda weights: any(weights[1:]))
    .map(lambda weights: np.array(weights) / sum(weights))
)
timings = st.tuples(st.integers(1, 5), st.integers(0, 5))


def allowed(method, review, lead_time):
    """A timing for which the method is not simulated."""
    lost = method.endswith("lost-sales")
    return {
        "method": method,
        "review": review,
        "lead_time": lead_time % review if lost else lead_time,
    }


def test_every_reference_level(reference_data):
    cases = pd.read_csv(reference_data / "order_up_to.csv")
    checked = 0
    for method in cases.columns[6:]:
        for family, rows in cases.dropna(subset=method).groupby("scipy_family"):
            demand = getattr(stats, family)(*rows[["a", "b"]].dropna(axis=1).to_numpy().T)
            timing = {"review": rows.review, "lead_time": rows.lead_time}
            assert list(order_up_to(demand, rows.target, method=method, **timing)) == list(
                rows[method]
            )
            checked += len(rows) * (method == "exact")
    assert checked == 600


@given(pmfs, timings)
def test_backorder_rates_are_the_published_sums(pmf, timing):
    for method, expected in plain.backorder_rates(pmf, *timing).items():
        found = fill_rate(pmf, np.arange(len(expected)), **allowed(method, *timing))
        assert found == pytest.approx(expected, abs=1e-11)


@given(pmfs, timings, st.integers(0, 25))
def test_the_equal_methods_equal_their_own_definitions(pmf, timing, level):
    lead, within = plain.total(pmf, timing[1]), plain.total(pmf, timing[0])
    before, during = np.meshgrid(range(len(lead)), range(len(within)), indexing="ij")
    chance, mean = np.outer(lead, within), within @ np.arange(len(within))
    net = level - before
    served = {
        "teunter": np.maximum(net, 0) - np.maximum(net - during, 0),
        "silver-bischak": during - np.minimum(during, np.maximum(before + during - level, 0)),
        "approximate": np.where(net > 0, during - np.maximum(during - net, 0), 0),
    }
    for method, units in served.items():
        found = fill_rate(pmf, level, **allowed(method, *timing))
        assert found == pytest.approx((chance * units).sum() / mean, abs=1e-11)


@given(pmfs, timings, st.sampled_from(EXACT))
def test_exact_rates_rise_from_zero_to_one(pmf, timing, method):
    rates = fill_rate(pmf, np.arange(62), **allowed(method, *timing))
    assert rates[[0, -1]] == pytest.approx([0, 1], abs=1e-11)
    assert ((rates >= 0) & (rates <= 1)).all()
    assert (np.diff(rates) > -1e-11).all()


@given(pmfs, timings, st.sampled_from(METHODS), st.floats(0.01, 0.999))
def test_the_level_is_the_smallest_that_suffices(pmf, timing, method, target):
    options = allowed(method, *timing)
    level = order_up_to(pmf, target, **options)
    assert fill_rate(pmf, level, **options) >= target - 1e-12
    assert (fill_rate(pmf, np.arange(1, level), **options) < target).all()


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("review", "lead_time", "level"), [(1, 0, 3), (3, 2, 9), (4, 1, 6)])
def test_exact_measures_agree_with_a_simulation(simulate, review, lead_time, level, lost_sales):
    demand = stats.nbinom(1.5, 0.45)
    run = simulate(demand.rvs((1000, 400), random_state=1), level, review, lead_time, lost_sales)
    found = performance(demand, level, review=review, lead_time=lead_time, lost_sales=lost_sales)
    assert found.half_width == 0
    for name, expected in run.items():
        assert getattr(found, name) == pytest.approx(expected, rel=0.006, abs=0.004)


def test_a_tie_with_the_target_suffices():
    assert order_up_to(np.full(5, 0.2), 0.7, lead_time=0, method="hadley-whitin") == 2


def test_items_targets_and_timings_broadcast_to_the_single_answers():
    rates, targets, leads = np.array([0.02, 3, 400]), np.array([0.6, 0.97]), np.array([0, 2, 1])
    for method in ("exact", "approximate-lost-sales"):
        options = {"review": 3, "method": method}
        together = order_up_to(
            stats.poisson(mu=rates), targets[:, None], lead_time=leads, **options
        )
        alone = [
            [
                order_up_to(stats.poisson(r), t, lead_time=lead, **options)
                for r, lead in zip(rates, leads, strict=True)
            ]
            for t in targets
        ]
        assert together.tolist() == alone


def test_several_methods_add_a_first_axis():
    demand, options = stats.nbinom([0.5, 3], 0.2), {"review": 4, "lead_time": 3}
    for function, value in ((order_up_to, 0.7), (fill_rate, 20)):
        each = [function(demand, value, method=method, **options) for method in METHODS]
        assert np.array_equal(function(demand, value, method=METHODS, **options), each)


def test_every_way_to_give_the_same_demand():
    table = [0, 0, 0.25, 0.5, 0.25]
    listed = stats.rv_discrete(values=([2, 3, 4], table[2:]))
    expected = fill_rate(table, 8, review=2)
    for demand in (listed, listed(), stats.binom(2, 0.5, loc=2), pd.Series(table), [table] * 2):
        assert fill_rate(demand, 8, review=2) == pytest.approx(expected)


def test_a_list_may_mix_kinds_and_lengths():
    demands = [stats.poisson(2), [0.5, 0.5], stats.nbinom(2, 1e-4), np.full(10, 0.1)]
    assert order_up_to(demands, 0.9).tolist() == [order_up_to(each, 0.9) for each in demands]


def test_rare_large_orders_keep_their_tail():
    pmf = np.bincount([0] * 999 + [300]) / 1000
    expected = plain.backorder_rates(pmf, 10, 30)["hadley-whitin"][[300, 600, 900]]
    found = fill_rate(pmf, [300, 600, 900], review=10, lead_time=30, method="hadley-whitin")
    assert found == pytest.approx(expected, abs=1e-10)


def test_normal_demand_against_quadrature():
    def loss(periods, level):
        total = stats.norm(100 * periods, 30 * periods**0.5)
        return integrate.quad(total.sf, level, 2000)[0]

    options = {"review": 2, "lead_time": 3}
    demand = stats.norm(100, 30)
    unmet = {
        "traditional": loss(5, 420.5),
        "hadley-whitin": loss(5, 420.5) - loss(3, 420.5),
        "johnson": loss(5, 420.5) - loss(4, 420.5),
        "silver-1970": loss(5, 420.5) - loss(5, 620.5),
    }
    for method, units in unmet.items():
        assert fill_rate(demand, 420.5, method=method, **options) == pytest.approx(1 - units / 200)
    found = performance(demand, 500, **options)
    assert found.service_level == pytest.approx(0.5)
    assert found.mean_on_hand == pytest.approx((100 + loss(4, 500) + loss(5, 500)) / 2)


@pytest.mark.parametrize("size", [1e12, 4, 0.3])
def test_a_million_a_month_against_the_closed_form(size):
    success = size / (size + 1e6)

    def loss(periods, level):
        beyond = stats.nbinom.sf([level - 1, level], [size * periods + 1, size * periods], success)
        return 1e6 * periods * beyond[0] - level * beyond[1]

    demand = stats.nbinom(size, success) if size < 1e9 else stats.poisson(1e6)
    options = {"review": 1, "lead_time": 2, "method": "hadley-whitin"}
    level = order_up_to(demand, 0.95, **options)
    assert 1 - (loss(3, level) - loss(2, level)) / 1e6 == pytest.approx(0.95, abs=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("demand", [[1.0], stats.poisson(0), stats.binom(3, 0)])
@pytest.mark.parametrize("method", EXACT)
def test_no_demand_needs_no_stock(demand, method):
    assert order_up_to(demand, 0.95, method=method) == 0
    assert fill_rate(demand, 0, review=2, method=method) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": 95}, "0.95 for 95%"),
        ({"target": 1.0}, "strictly between"),
        ({"lead_time": -1}, "lead time is -1"),
        ({"review": 0}, "review period is 0"),
        ({"review": 1.5}, "whole number"),
        ({"method": "hadley"}, "hadley-whitin"),
        ({"demand": [3, 0, 2]}, "bincount"),
        ({"demand": 2.5}, "frozen"),
        ({"demand": stats.poisson}, "no parameters"),
        ({"demand": stats.poisson(-1)}, "check its parameters"),
        ({"demand": stats.randint(-1, 5)}, "negative"),
        ({"demand": stats.zipf(2.5)}, "finite variance"),
        ({"demand": stats.gamma(2)}, "continuous"),
        ({"demand": stats.norm(5, 1)}, "needs discrete demand"),
        ({"demand": stats.poisson([1, 2]), "target": [0.5, 0.6, 0.7]}, "broadcast"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(InputError, match=message):
        order_up_to(**{"demand": stats.poisson(2), "target": 0.9} | change)
