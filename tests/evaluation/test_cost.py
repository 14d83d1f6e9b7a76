"""Money as the objective, against Poisson quantiles and the levels that `stock` sets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from priorcast import InputError, Panel, backtest, forecast, score, stock, tune
from priorcast.data import Calendar
from priorcast.distributions import NegativeBinomial
from priorcast.forecasters import Itemwise
from priorcast.forecasting import Blend
from priorcast.metrics import Cost
from priorcast.plugins import Registry

RATES = np.geomspace(2, 40, 8)
PANEL = Panel(
    np.random.default_rng(0).poisson(RATES[:, None], (8, 30)),
    calendar=Calendar.starting("2022-01"),
    attributes={"margin": np.arange(3.0, 11), "lead": np.arange(8) % 3},
)
COSTS = {"metric": "cost", "holding_cost": 1, "shortage_cost": 9}


def costs_at(levels, demand, holding, shortage):
    return holding * np.maximum(levels - demand, 0) + shortage * np.maximum(demand - levels, 0)


def flat(history, *, level=5.0):
    return level


@pytest.mark.parametrize(("lead_time", "review", "horizon"), [(0, 1, 1), (2, 1, 6), (0.5, 2, 1)])
def test_the_cost_is_the_newsvendors_at_the_poisson_quantile(lead_time, review, horizon):
    times = {"lead_time": lead_time, "review": review}
    result = backtest(PANEL, "poisson", windows=2, horizon=horizon, **COSTS, **times)
    length, expected = lead_time + review, []
    assert result.horizon == max(horizon, np.ceil(length))
    for origin in (29 - result.horizon, 30 - result.horizon):
        rates = PANEL.demand[:, :origin].mean(axis=1)
        levels = stats.poisson.ppf(9 / (9 + review), rates * length)
        running = np.pad(PANEL.demand[:, origin:].cumsum(axis=1), ((0, 0), (1, 0)))
        demand = [np.interp(length, np.arange(len(row)), row) for row in running]
        expected.append(costs_at(levels, demand, review, 9))
    np.testing.assert_allclose(result.by_item["cost"], np.mean(expected, axis=0))
    assert result.table["cost"].item() == pytest.approx(np.mean(expected))
    assert "undefined" not in " ".join(note for note in result.notes if "cost" in note)


@pytest.mark.parametrize("model", ["gamma-poisson", "empirical"])
def test_each_items_costs_and_times_give_the_level_that_stock_sets(model):
    margin, lead = PANEL.attributes.values()
    options = {"holding_cost": 2, "shortage_cost": "margin", "lead_time": "lead"}
    result = backtest(PANEL, model, windows=1, metric="cost", jobs=1, **options)
    targets = dict(zip(PANEL.items, margin / (margin + 2), strict=True))
    levels = stock(PANEL.window(0, 27), model, lead_time="lead", service_level=targets).table
    demand = PANEL.demand[:, 27:].cumsum(axis=1)[np.arange(8), lead]
    expected = costs_at(levels["order_up_to"], demand, 2, margin)
    np.testing.assert_allclose(result.by_item["cost"], expected)


def test_models_are_ranked_in_money_with_an_interval_on_any_number_of_processes():
    result = backtest(PANEL, "zero,poisson", lead_time="30d", jobs=2, **COSTS)
    gap = result.differences.query("metric == 'cost' and model == 'zero'").iloc[0]
    assert result.best == "poisson" and 0 < gap["low"] < gap["difference"] < gap["high"]
    windows = PANEL.demand[:, 17:-1] + PANEL.demand[:, 18:]
    assert result.table["cost"][0] == pytest.approx(9 * windows.mean())


def test_a_cycle_with_an_unscored_period_is_left_out_and_counted():
    panel = replace(PANEL, stockout=np.arange(30) == 29)
    result = backtest(panel, "zero", windows=2, **COSTS)
    assert result.table["cost"].item() == pytest.approx(9 * PANEL.demand[:, 27:29].sum() / 8)
    assert any("cost is undefined" in note and "8 forecasts" in note for note in result.notes)


@pytest.mark.parametrize("shared", [False, True])
def test_tuning_finds_the_cheapest_of_a_grid(shared):
    alphas, panel = [0.02, 0.2, 0.5, 0.9], PANEL.take(slice(3))
    costs = COSTS | {"shortage_cost": "margin", "holding_cost": {"1": 1, "2": 3, "3": 0.5}}
    options = {"window": 6, "holdout": 0, "shrink": 0, "budget": 20, "shared": shared}
    result = tune(panel, "ses", bounds={"alpha": alphas}, **options, **costs)
    tested = backtest(panel, [f"ses:alpha={alpha}" for alpha in alphas], windows=5, **costs)
    each_best = tested.by_item.groupby("item")["cost"].min().mean()
    expected = tested.table["cost"].min() if shared else each_best
    assert result.summary["fit"].iloc[-1] == pytest.approx(expected)


def test_tuning_for_cost_stocks_more_than_tuning_for_mape():
    options = {"bounds": {"level": (1, 80)}, "window": 6, "holdout": 0, "shrink": 0, "budget": 40}
    lumpy = Panel([[10, 50] * 12])
    levels = [
        tune(lumpy, flat, **options, **each).values["value"].item()
        for each in ({"metric": "mape"}, COSTS | {"lead_time": 0})
    ]
    assert levels[0] == pytest.approx(10, rel=0.1) and levels[1] > 1.5 * levels[0]


class Constant(Itemwise):
    def __init__(self, level, items=0):
        self.level, self.items = level, items

    def fit(self, panel):
        return Constant(self.level, len(panel))

    def predict(self, horizon):
        return NegativeBinomial(np.full((self.items, horizon), self.level))


@pytest.mark.parametrize(("holding", "shortage", "near"), [(1, 20, (50, 55)), (20, 1, (4, 5))])
def test_a_blend_leans_to_the_cheaper_mistake(holding, shortage, near):
    panel = Panel(np.random.default_rng(0).choice([5, 50], (30, 12)))
    metric = Cost(holding_cost=holding, shortage_cost=shortage, lead_time=0)
    blend = Blend([Constant(5.0), Constant(50.0)], metric=metric, window=4, budget=60)
    levels = stock(panel, blend, lead_time=0, service_level=shortage / 21).table["order_up_to"]
    assert levels.between(*near).all()  # 50 and 5 are best, and equal weights give 59 and 2


def test_a_jobs_costs_reach_the_models_that_minimise_cost():
    own = "metric=cost:holding_cost=1:shortage_cost=9"
    short = "blend:ses+zero:budget=9:window=4:", "tuned:ses:budget=4:window=3:shrink=0"
    models = {"a": short[0] + "metric=cost", "b": short[0] + own, "c": short[1]}
    result = backtest(PANEL, models, windows=1, **COSTS)
    assert result.table["cost"][0] == result.table["cost"][1] and not result.failed_models
    assert "for the best cost" in " ".join(forecast(PANEL, models["b"]).notes)


def test_costs_change_nothing_under_another_metric():
    plain, result = (
        backtest(PANEL, "ses", **x) for x in ({}, COSTS | {"metric": None, "review": 5})
    )
    pd.testing.assert_frame_equal(plain.by_item, result.by_item)
    assert "add --metric cost" in result.notes[-1]


def test_a_plugin_may_keep_the_name():
    registry = Registry(installed=False)
    registry.register("metric", "cost", lambda actual, forecast: 2 * abs(actual - forecast))
    assert backtest([1, 1, 4], "naive", metric="cost", registry=registry).table["cost"][0] == 6


@pytest.mark.parametrize("job", [backtest, tune])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holding_cost": None}, "needs --holding-cost and --shortage-cost"),
        ({"shortage_cost": -1}, "shortage cost is -1"),
        ({"shortage_cost": "margen"}, "Did you mean 'margin'"),
        ({"lead_time": "soon"}, "soon"),
    ],
)
def test_mistakes_are_explained(job, options, message):
    with pytest.raises(InputError, match=message):
        job(PANEL, "ses", **COSTS | options)


def test_stated_quantiles_cannot_be_scored_in_money():
    with pytest.raises(InputError, match="cost needs more than these forecasts state"):
        score(PANEL, forecast(PANEL.window(0, 27), "ses"), metric="cost")
