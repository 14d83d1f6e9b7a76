import itertools
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from priorcast import InputError, Panel, PriorcastWarning, stock
from priorcast.distributions import NegativeBinomial, Samples
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.prediction import predict
from priorcast.forecasting.choice import choose_model
from priorcast.inventory import fill_rate, order_up_to, performance
from priorcast.inventory.policy import allocation

MODEL = "gamma-poisson"
MEASURES = ["fill_rate", "cycle_fill_rate", "service_level", "mean_on_hand"]


@dataclass(frozen=True)
class InFives(Itemwise):
    items_per_chunk = 5

    def fit(self, panel):
        if "broken" in panel.items:
            raise ArithmeticError("no luck")
        return choose_model(MODEL)[1].fit(panel)


@dataclass(frozen=True)
class AllOrNothing:
    """Ten units in every period, or none in any."""

    def fit(self, panel):
        paths = np.array([0.0, 10.0])[None, :, None]
        return SimpleNamespace(predict=lambda h: Samples(np.tile(paths, (len(panel), 1, h))))


def known(panel):
    """The demand that the `poisson` model forecasts."""
    return stats.poisson(panel.demand.mean(axis=1))


def overall(table):
    return np.average(table.fill_rate, weights=table.mean_demand)


@pytest.mark.parametrize(
    ("definition", "method"), [("volume", "hadley-whitin"), ("cycle", "exact")]
)
def test_a_poisson_forecast_gives_the_levels_of_known_demand(panel, definition, method):
    columns = {"review": "every", "lead_time": "lead", "fill_rate": "goal"}
    table = stock(panel, "poisson", definition=definition, **columns).table
    timing = {"review": panel.attribute("every"), "lead_time": panel.attribute("lead")}
    levels = order_up_to(known(panel), panel.attribute("goal"), method=method, **timing)
    assert list(table.item) == list(panel.items)
    assert list(table.order_up_to) == list(levels)
    expected = performance(known(panel), levels, **timing)
    for name in MEASURES:
        tolerance = 3e-4 if name == "cycle_fill_rate" else 1e-8
        assert table[name].to_numpy() == pytest.approx(getattr(expected, name), abs=tolerance)


def test_a_service_level_is_a_quantile(panel):
    table = stock(panel, "poisson", review=2, lead_time=1, service_level=0.7).table
    assert list(table.order_up_to) == list(stats.poisson.ppf(0.7, 3 * panel.demand.mean(axis=1)))


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("review", "lead_time"), [(1, 2), (3, 1)])
def test_an_uncertain_rate_is_kept_across_periods(simulate, review, lead_time, lost_sales):
    options = {"review": review, "lead_time": lead_time, "lost_sales": lost_sales}
    row = stock([3, 1], MODEL, fill_rate=0.8, draws=20_000, **options).table.iloc[0]
    random = np.random.default_rng(0)
    demand = random.poisson(random.gamma(4.5, 1 / 2, (40_000, 1)), (40_000, 40)) * 1.0
    run = simulate(demand, row.order_up_to, **options, skip=8)
    assert row[MEASURES].to_dict() == pytest.approx(run, rel=0.012)
    independent = performance(stats.nbinom(4.5, 2 / 3), row.order_up_to, **options)
    assert independent.fill_rate > row.fill_rate + 0.03


def test_a_plugins_paths_are_used_jointly():
    row = stock([1], AllOrNothing(), lead_time=2, fill_rate=0.8).table.iloc[0]
    assert row[["order_up_to", *MEASURES]].tolist() == pytest.approx([28, 0.8, 0.8, 0.5, 14])


def test_simulated_lost_sales_lie_within_their_half_widths(panel):
    table = stock(panel, "poisson", review=3, lead_time=2, fill_rate=0.85, lost_sales=True).table
    exact = performance(known(panel), table.order_up_to, review=3, lead_time=2, lost_sales=True)
    assert (np.abs(table.fill_rate - exact.fill_rate) <= table.half_width).mean() >= 0.85
    assert table.half_width.max() < 0.02


def test_a_later_season_does_not_empty_the_shelf_of_the_warm_up():
    def level(later):
        means = lambda h: np.array([[20.0] * 3 + [later] * (h - 3)])  # noqa: E731
        fitted = SimpleNamespace(predict=lambda h: NegativeBinomial(means(h)))
        options = {"lead_time": 2, "fill_rate": 0.8, "lost_sales": True}
        return stock([1], SimpleNamespace(fit=lambda _: fitted), **options).table.order_up_to[0]

    assert level(200.0) == pytest.approx(level(20.0), abs=1)


def test_the_order_tops_up_the_position():
    panel = Panel(np.full((3, 6), 5.0), items="abc", attributes={"shelf": [2, -4, 100]})
    table = stock(panel, "poisson", on_hand="shelf", on_order={"c": 0, "b": 1, "a": 2.5}).table
    level = table.order_up_to[0]
    assert list(table.order) == [level - 4, level + 3, 0]


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize("target", [0.5, 0.95, 0.9999])
def test_catalogue_scope_meets_its_target_with_less_stock(panel, target, lost_sales):
    options = {"lead_time": "lead", "fill_rate": target, "price": "price", "lost_sales": lost_sales}
    together = stock(panel, MODEL, scope="catalogue", draws=300, **options).table
    each = stock(panel, MODEL, draws=300, **options).table
    assert target - 1e-9 <= overall(together) < target + 0.002
    assert together.stock_value.sum() < each.stock_value.sum()


def test_catalogue_scope_against_every_combination_of_levels():
    rates, prices = np.array([0.5, 2.0, 6.0]), np.array([1.0, 9.0, 3.0])
    panel = Panel(rates[:, None], attributes={"price": prices})
    grid = performance(stats.poisson(rates), np.arange(35)[:, None], lead_time=2)
    levels = np.array(list(itertools.product(range(35), repeat=3)))
    rate = grid.fill_rate[levels, range(3)] @ rates / rates.sum()
    value = grid.mean_on_hand[levels, range(3)] @ prices
    for target in (0.6, 0.8, 0.9, 0.97):
        options = {"lead_time": 2, "fill_rate": target, "price": "price"}
        summary = stock(panel, "poisson", scope="catalogue", **options).summary
        assert target <= summary.fill_rate < target + 0.04  # one unit is up to 12% of all demand
        assert summary.stock_value <= 1.01 * value[rate >= summary.fill_rate - 1e-9].min()


@pytest.mark.parametrize("rate", [0.3, 40, 1e6])
@pytest.mark.parametrize(
    "target", [{"fill_rate": 0.4}, {"fill_rate": 0.99}, {"service_level": 0.9}]
)
def test_a_catalogue_of_one_item_gets_that_items_level(rate, target):
    levels = [
        stock([rate] * 10, MODEL, lead_time=3, scope=scope, **target).table.order_up_to[0]
        for scope in ("item", "catalogue")
    ]
    assert levels[0] == levels[1]


@pytest.mark.parametrize("separate_up_to", [20_000, 0])
def test_identical_items_are_not_all_rounded_up(monkeypatch, separate_up_to):
    monkeypatch.setattr(allocation, "_SEPARATE_STEPS_UP_TO", separate_up_to)
    panel = Panel(np.full((400, 1), 0.1))
    table = stock(panel, "poisson", fill_rate=0.9, scope="catalogue").table
    assert set(table.order_up_to) == {1, 2}
    assert 0.9 <= overall(table) < 0.915


def test_the_curve_passes_through_the_answer_and_under_item_scope(panel):
    together, each = stock(panel, MODEL, scope="catalogue"), stock(panel, MODEL)
    curve = together.curve
    pd.testing.assert_frame_equal(curve, each.curve)
    assert (curve.diff().dropna() >= 0).all(axis=None)
    least = np.interp([0.95, each.summary.fill_rate], curve.fill_rate, curve.mean_on_hand)
    assert together.summary.mean_on_hand == pytest.approx(least[0], rel=0.03)
    assert each.summary.mean_on_hand > least[1]


@pytest.mark.parametrize("lost_sales", [False, True])
def test_chunks_and_order_change_nothing(panel, lost_sales):
    options = {"lead_time": "lead", "scope": "catalogue", "compare": True, "draws": 100}
    whole = stock(panel, MODEL, lost_sales=lost_sales, **options).table
    parts = stock(panel.take(np.arange(24)[::-1]), InFives(), lost_sales=lost_sales, **options)
    pd.testing.assert_frame_equal(parts.table[::-1].reset_index(drop=True), whole)


def test_a_failing_item_is_left_out_of_the_catalogue(panel):
    panel = replace(panel, items=[*panel.items[:-1], "broken"])
    with pytest.warns(PriorcastWarning, match="broken"):
        result = stock(panel, InFives(), scope="catalogue")
    assert (len(result.table), list(result.failures)) == (23, ["broken"])
    assert overall(result.table) == pytest.approx(0.951, abs=0.001)


def test_compare_gives_each_formulas_level_and_its_real_fill_rate(panel):
    timing = {"review": 3, "lead_time": 2}
    table = stock(panel, "poisson", fill_rate=0.8, compare=True, **timing).table
    for method in ("exact", "hadley-whitin", "traditional", "silver-1970", "johnson"):
        levels = order_up_to(known(panel), 0.8, method=method, **timing)
        real = fill_rate(known(panel), levels, method="hadley-whitin", **timing)
        assert list(table[f"{method}_level"]) == list(levels)
        assert table[f"{method}_fill_rate"].to_numpy() == pytest.approx(real)
    normal = stats.norm(known(panel).mean(), known(panel).std())
    assert list(table.normal_level) == list(
        order_up_to(normal, 0.8, method="traditional", **timing)
    )
    assert table[["class", "abc"]].iloc[[3, -1]].to_numpy().tolist() == [
        ["intermittent", "C"],
        ["smooth", "A"],
    ]


@pytest.mark.parametrize("scope", ["item", "catalogue"])
@pytest.mark.parametrize("lost_sales", [False, True])
def test_no_forecast_demand_needs_no_stock(scope, lost_sales):
    table = stock([0, 0, 0], "zero", scope=scope, lost_sales=lost_sales, compare=True).table
    assert table.iloc[0][["order_up_to", *MEASURES]].tolist() == [0, 1, 1, 1, 0]


def test_the_default_models_paths_bear_out_its_rates(panel):
    table = stock(panel, lead_time=2).table
    paths = predict(choose_model(None)[1], panel, 3).sample(20_000)
    opening = np.maximum(table.order_up_to.to_numpy()[:, None] - paths[..., :2].sum(axis=-1), 0)
    demand = paths[..., 2]
    served = np.minimum(opening, demand)
    by_cycle = (served / np.maximum(demand, 1)).sum(axis=1) / (demand > 0).sum(axis=1)
    assert table.fill_rate.to_numpy() == pytest.approx(served.sum(1) / demand.sum(1), abs=0.02)
    assert table.cycle_fill_rate.to_numpy() == pytest.approx(by_cycle, abs=0.02)


def test_a_price_of_zero_counts_as_the_lowest_other():
    panel = Panel(np.full((3, 4), 50.0), items="abc", attributes={"price": [0, 2, 30]})
    with pytest.warns(PriorcastWarning, match="price of 0"):
        free, cheap, dear = stock(panel, MODEL, scope="catalogue", price="price").table.order_up_to
    assert abs(free - cheap) <= 1 and cheap > dear


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fill_rate": 95}, "fill rate is 95; .* 0.95 for 95%"),
        ({"service_level": 1.0}, "strictly between"),
        ({"fill_rate": 0.9, "service_level": 0.9}, "give one"),
        ({"lead_time": -1}, "lead time is -1"),
        ({"lead_time": 10**9}, "from 0 to 750"),
        ({"lead_time": [1, 2]}, "a column's name"),
        ({"lead_time": "leed"}, "Did you mean 'lead'"),
        ({"review": "lead"}, "in column 'lead' is 0 for item 'part 0'.* part 4"),
        ({"lead_time": {"part 0": 1}}, "missing for item 'part 1'"),
        ({"fill_rate": "goal", "scope": "catalogue"}, "one target"),
        ({"scope": "catalog"}, "catalogue"),
        ({"price": 0}, "Every price is 0"),
        ({"on_order": 3}, "needs --on-hand"),
        ({"compare": True, "service_level": 0.9}, "fill-rate formulas"),
    ],
)
def test_mistakes_are_named(panel, options, message):
    with pytest.raises(InputError, match=message):
        stock(panel, MODEL, **options)
