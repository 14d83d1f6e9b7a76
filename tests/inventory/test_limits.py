import itertools
import os
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from priorcast import InputError, Panel, PriorcastWarning, order
from priorcast.data import Calendar
from priorcast.inventory.ordering import limits, selection

pytestmark = pytest.mark.filterwarnings("ignore:.*put off")


def shop(rates, **columns):
    """Steady sales, so that `poisson` forecasts exactly these rates."""
    attributes = {name: np.array(values) for name, values in columns.items()}
    demand = np.tile(np.array(rates, float)[:, None], 12)
    return Panel(demand, calendar=Calendar.starting("2025-01"), attributes=attributes)


def random_shop(seed, size, suppliers="abcdef"):
    random = np.random.default_rng(seed)
    rates = random.integers(2, 12, size)
    return shop(
        rates,
        supplier=random.choice(list(suppliers), size).astype(object),
        cost=random.uniform(1, 20, size).round(2),
        pack=random.choice([2, 3, 5], size),
        stock=random.integers(0, 2 * rates),
    )


def ordered(panel, **options):
    return order(panel, "poisson", **{"lead_time": 1, "on_hand": "stock"} | options)


def served(rate, level):
    """The mean units served in the period after a lead time of one, by direct summation."""
    counts = np.arange(100)
    chances = stats.poisson.pmf(counts, rate)
    return chances @ np.clip(level - counts[:, None], 0, counts) @ chances


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("least", [0, 60])
def test_a_budget_serves_as_much_as_the_best_of_all_orders(seed, least):
    panel = random_shop(seed, 4, "ab")
    full = ordered(panel, min_value=least).table
    budget = (0.3 + 0.1 * seed) * full["value"].sum()
    lines = list(full.itertuples())
    options = [range(0, line.order + 1, line.pack_size) for line in lines]
    gains = [
        {units: served(line.mean_demand, line.on_hand + units) for units in own}
        for line, own in zip(lines, options, strict=True)
    ]
    orders = np.array(list(itertools.product(*options)))
    spent = (orders * full["price"].to_numpy()) @ pd.get_dummies(full["supplier"]).to_numpy()
    allowed = (spent.sum(axis=1) <= budget) & ((spent == 0) | (spent >= least)).all(axis=1)
    best = max(sum(map(dict.get, gains, each)) for each in orders[allowed])
    result = ordered(panel, min_value=least, max_value=budget)
    assert sum(map(dict.get, gains, result.table["order"])) == pytest.approx(best, rel=1e-4)
    said = re.search(r"falls from \S+ to (\S+)%", " ".join(result.notes))[1]
    assert float(said) == pytest.approx(100 * best / full["mean_demand"].sum(), abs=0.06)


@pytest.mark.parametrize("seed", range(6))
def test_a_top_up_waits_as_little_as_the_best_of_all(seed):
    panel = random_shop(seed, 4, "a")
    own = ordered(panel, fill_rate=0.99).table
    gap, extra = 40 + 10 * seed, np.array(list(itertools.product(range(16), repeat=4)))
    extra = extra * own["pack_size"].to_numpy()
    rate, price, spare = own["mean_demand"], own["price"], own["order"] - own["need"]

    def waiting(units):
        early = (spare.to_numpy() + units / 2) / rate.to_numpy() + 0.5
        return (units * early) @ price.to_numpy()

    best = waiting(extra[extra @ price.to_numpy() >= gap]).min()
    table = ordered(panel, fill_rate=0.99, min_value=own["value"].sum() + gap).table
    assert waiting((table["order"] - own["order"]).to_numpy()) == pytest.approx(best)
    assert list(table["attention"].str.contains("topped up")) == list(table["order"] > own["order"])


@pytest.mark.parametrize("exact_up_to", [0, 10_000])
def test_limits_hold_and_more_money_never_serves_less(exact_up_to, monkeypatch):
    monkeypatch.setattr(selection, "_EXACT_UP_TO", exact_up_to)
    panel, rates = random_shop(1, 20), []
    for budget in np.linspace(0, 2_600, 14):
        result = ordered(panel, min_value=250, max_value=budget)
        assert result.summary["value"] <= budget + 1e-6
        assert (result.by_supplier["value"] >= 250 - 1e-6).all()
        assert not (result.table["order"] % result.table["pack_size"]).any()
        rates.append(result.summary["fill_rate"])
    assert rates == sorted(rates)
    assert len(set(rates)) > 8


@pytest.mark.parametrize(
    "options",
    [{}, {"lost_sales": True}, {"holding_cost": 1, "shortage_cost": 9}, {"scope": "catalogue"}],
)
def test_limits_that_do_not_bind_change_nothing_and_others_do(options):
    panel = random_shop(2, 12)
    plain = ordered(panel, **options).table
    loose = ordered(panel, min_value=0.5, max_value=1e6, **options).table
    pd.testing.assert_frame_equal(loose[plain.columns], plain)
    half = plain["value"].sum() / 2
    assert 0.95 * half < ordered(panel, max_value=half, **options).summary["value"] <= half


def test_the_solver_prints_nothing(capfd, monkeypatch):
    solve = optimize.milp

    def noisy(*arguments, **options):
        os.write(1, b"noise")
        return solve(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", noisy)
    ordered(random_shop(0, 4), max_value=100)
    os.write(1, b"table")
    assert capfd.readouterr().out == "table"


def test_an_order_is_put_off_when_little_is_lost_and_topped_up_when_much_is():
    panel = shop([30, 30], supplier=["calm", "urgent"], cost=[1, 1], stock=[62, 20], least=[90, 90])
    result = ordered(panel, min_value="least")
    assert list(result.table["order"]) == [0, 90]
    assert list(result.table["attention"]) == ["put off", "running out; topped up"]
    assert re.search("calm: .* put off.* urgent: .* topped up to 90.00", " ".join(result.notes))


def test_what_customers_have_ordered_is_cut_last_and_never_put_off():
    panel = shop([30, 1], cost=[1, 50], stock=[30, 0])
    booked = pd.DataFrame({"item": [panel.items[1]], "due": ["2026-02-15"], "quantity": [8]})
    assert list(ordered(panel, customer_orders=booked, max_value=410).table["order"]) == [10, 8]
    assert ordered(panel, customer_orders=booked, min_value=1_300).summary["value"] >= 1_300


def test_a_top_up_takes_nothing_that_must_not_be_bought():
    columns = {"status": ["active", "discontinued", "active"], "max stock": [0, 0, 75]}
    panel = shop([30, 30, 30], cost=[1, 1, 1], stock=[0, 70, 70], **columns)
    assert list(ordered(panel, min_value=150).table["order"]) == [145, 0, 5]
    with pytest.warns(PriorcastWarning, match="no top-up"):
        assert not ordered(panel, min_value=5_000).table["order"].any()


@pytest.mark.parametrize("exact_up_to", [0, 10_000])
@pytest.mark.parametrize("least", [1_000, 4_000])
def test_a_container_is_filled_and_never_overfilled(least, exact_up_to, monkeypatch):
    monkeypatch.setattr(selection, "_EXACT_UP_TO", exact_up_to)
    panel = shop([30, 20, 10] * 8, stock=[30, 20, 10] * 8, kg=[2.0, 5, 10] * 8)
    table = ordered(panel, load="kg", min_load=least, max_load=least + 10).table
    assert least <= table["order"] @ panel.attributes["kg"] <= least + 10


@pytest.mark.parametrize(("least", "reason"), [(610, "cut to"), (1_410, "topped up")])
def test_one_item_fills_a_container_even_in_a_large_catalogue(least, reason, monkeypatch):
    monkeypatch.setattr(limits, "_RUNGS_IN_ALL", 0)
    panel = shop([1_000], stock=[1_000])
    line = ordered(panel, load=1, min_load=least, max_load=least + 5).table.iloc[0]
    assert least <= line.order <= least + 5
    assert reason in line.attention


def test_workers_and_chunks_change_nothing(monkeypatch):
    panel, options = random_shop(3, 12), {"min_value": 150, "max_value": 700}
    whole = ordered(panel, **options).table
    monkeypatch.setattr("priorcast.inventory.policy.levels._CELLS_PER_CHUNK", 60)
    for jobs in (1, 2):
        pd.testing.assert_frame_equal(ordered(panel, jobs=jobs, **options).table, whole)


@pytest.mark.parametrize(
    ("columns", "options", "problem"),
    [
        ({}, {"max_value": 5}, "no price"),
        ({"cost": [1, 2]}, {"max_value": -5}, "at least 0"),
        ({"cost": [1, 2]}, {"max_value": "cost"}, "one budget"),
        ({"cost": [1, 2], "currency": ["EUR", "USD"]}, {"max_value": 5}, "several currencies"),
        ({}, {"min_load": 5}, "give both"),
    ],
)
def test_a_limit_that_cannot_be_counted_is_refused(columns, options, problem):
    with pytest.raises(InputError, match=problem):
        ordered(shop([3, 4], stock=[0, 0], **columns), **options)


@pytest.mark.parametrize("limits", [{"max_value": 700}, {"min_value": 600}])
def test_a_case_that_takes_the_solver_too_long_follows_the_ranking(limits, monkeypatch):
    solve, panel = optimize.milp, random_shop(3, 12)

    def out_of_nodes(*arguments, **options):
        assert options["options"]["node_limit"] <= 1_000
        return optimize.OptimizeResult(solve(*arguments, **options), success=False, status=1)

    monkeypatch.setattr(optimize, "milp", out_of_nodes)
    hurried = ordered(panel, **limits).table
    monkeypatch.setattr(selection, "_EXACT_UP_TO", -1)
    pd.testing.assert_frame_equal(hurried, ordered(panel, **limits).table)
    assert (hurried["order"] != hurried["own_order"]).any()
