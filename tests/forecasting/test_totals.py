"""Sums of items: `forecast(by=)`, `backtest(by=)`, and the paths that bear them out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import priorcast
from priorcast import InputError, Panel, PriorcastWarning
from priorcast.data import Calendar
from priorcast.forecasters import Pooled
from priorcast.forecasting.totals import Grouping, Sums

START = Calendar.starting("2021-01")


def shop(items=60, periods=36, shock=0.15, seed=0, **more):
    random = np.random.default_rng(seed)
    groups = np.arange(items) % 3
    shared = random.lognormal(0, shock, periods) * random.lognormal(0, shock, (3, periods))[groups]
    demand = random.poisson(random.lognormal(3, 0.7, (items, 1)) * shared)
    columns = {"Family": np.array(list("abc"))[groups], "Buyer": np.arange(items) % 2}
    columns["Price"] = 1.0 + np.arange(items) % 7
    return Panel(demand, calendar=START, groups=columns["Family"], attributes=columns, **more)


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("price", [None, "Price"])
def test_the_means_add_up(total, price):
    panel, options = shop(), {"horizon": 3, "total": total}
    items = priorcast.forecast(panel, **options).table["mean"].to_numpy().reshape(60, -1)
    items = items * (panel.attribute("Price")[:, None] if price else 1)
    buyers, whole = (
        priorcast.forecast(panel, by=by, price=price, **options).table for by in ("buyer", "all")
    )
    assert list(buyers) == ["group", "period", "mean", "q0.1", "q0.9"]
    assert buyers.group.unique().tolist() == ["0", "1"] and set(whole.group) == {"all"}
    np.testing.assert_allclose(buyers["mean"], np.ravel([items[k::2].sum(0) for k in (0, 1)]))
    np.testing.assert_allclose(whole["mean"], items.sum(axis=0))


@pytest.mark.parametrize("last", [1, 2], ids=["steady", "after a jump"])
@pytest.mark.parametrize("by", ["all", "Family"])
def test_the_ranges_are_those_of_the_summed_paths(by, last):
    panel = shop(shock=0.15 if last == 1 else 0.02)
    panel = panel._changed(demand=panel.demand * np.where(np.arange(36) == 35, last, 1))
    options = {"horizon": 4, "by": by, "price": "Price"}
    with priorcast.errors.collected_warnings():
        periods, total = (priorcast.forecast(panel, total=each, **options) for each in (0, 1))
    paths = periods.distribution.sample(3000, seed=5) * panel.attribute("Price")[:, None, None]
    labels = np.zeros(60) if by == "all" else panel.attribute(by)
    sums = np.array([paths[labels == each].sum(axis=0) for each in np.unique(labels)])
    for result, drawn in ((periods, sums), (total, sums.sum(axis=2, keepdims=True))):
        ranges = np.quantile(drawn, [0.1, 0.9], axis=1).reshape(2, -1).T
        np.testing.assert_allclose(result.table[["q0.1", "q0.9"]], ranges, rtol=0.04)


def test_paths_move_together_and_keep_each_items_own_spread():
    found = priorcast.forecast(shop(), horizon=2).distribution
    paths = found.sample(4000)[..., 0]
    together = np.corrcoef(paths)
    assert together[0, 3::3].mean() > together[0, 1::3].mean() + 0.05 > 0.2
    assert np.median(paths.var(axis=1) / found.variance()[:, 0]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("items", "repeats"), [(20, 12), (600, 3)])
@pytest.mark.parametrize("shock", [0.0, 0.15])
def test_the_range_is_as_wide_as_the_truth(items, repeats, shock):
    widths = []
    for seed in range(repeats):
        random = np.random.default_rng(seed)
        level = random.lognormal(3, 0.7, (items, 1))
        demand = random.poisson(level * random.lognormal(0, shock, 48))
        table = priorcast.forecast(Panel(demand), horizon=3, by="all").table
        truth = 2 * stats.norm.ppf(0.9) * np.sqrt(shock**2 + 1 / level.sum())
        widths.append(((table["q0.9"] - table["q0.1"]) / table["mean"]).mean() / truth)
    assert 0.85 < np.mean(widths) < 1.45


@pytest.mark.parametrize("group", ["Family", "Buyer", None])
def test_a_familys_shocks_are_found_whatever_the_model_is_grouped_by(group):
    panel = shop(120, 60)
    panel = panel._changed(groups=group and panel.attribute(group).astype(str))
    table = priorcast.forecast(panel, horizon=2, by="Family").table
    width = ((table["q0.9"] - table["q0.1"]) / table["mean"]).mean()
    assert width == pytest.approx(2 * stats.norm.ppf(0.9) * 0.15 * np.sqrt(2), rel=0.17)


def test_chunks_and_processes_change_nothing():
    panel = shop()
    learnt, halves = Pooled().learn(panel), (slice(25), slice(25, None))
    chunks = [panel, *map(panel.take, halves)]
    parts = [learnt.fit(chunk).predict(3) for chunk in chunks]
    whole, *sums = map(Grouping("Buyer").under(learnt, 3).sums, chunks, parts)
    joined = Sums.joined(sums)
    np.testing.assert_allclose(*(each.forecast().values([0.1, 0.9]) for each in (whole, joined)))
    drawn = parts[0].sample(50, panel.seeds())[25:]
    np.testing.assert_allclose(drawn, parts[2].sample(50, panel.take(halves[1]).seeds()))
    one, two = (priorcast.forecast(panel, by="Family", jobs=jobs).table for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_adjustments_reach_the_sums():
    panel, options = shop(), {"horizon": 1, "by": "all"}
    change = pd.DataFrame({"item": ["1"], "from": "2024-01", "to": "2024-01", "change": "+200"})
    plain, told = (
        priorcast.forecast(panel, **options, adjustments=a).table for a in (None, change)
    )
    assert (told["mean"] - plain["mean"])[0] == pytest.approx(200)
    assert (told["q0.9"] - told["q0.1"])[0] > (plain["q0.9"] - plain["q0.1"])[0]


def test_another_model_is_added_as_independent_and_says_so():
    with pytest.warns(PriorcastWarning, match="too narrow"):
        row = priorcast.forecast(
            Panel([[3] * 4, [5] * 4]), "poisson", horizon=2, total=True, by="all"
        )
    assert row.table.iloc[0, 2:].tolist() == [16, *stats.poisson(16).ppf([0.1, 0.9])]


def test_blank_groups_and_prices_are_named():
    columns = {"Family": np.array(["a", "", "a"]), "Price": [2, 3, np.nan]}
    panel = Panel([[4] * 3] * 3, items=list("xyz"), attributes=columns)
    with pytest.warns(PriorcastWarning) as heard:
        table = priorcast.forecast(panel, "poisson", horizon=1, by="Family", price="Price").table
    assert dict(zip(table.group, table["mean"], strict=True)) == {"(blank)": 12, "a": 8}
    assert any("price is blank" in str(each.message) and "z" in str(each.message) for each in heard)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "Brand"}, "Brand"),
        ({"price": "Price"}, "give --by"),
        ({"by": "all", "price": -1}, "price of 0 or more"),
        ({"by": "all", "price": "Family"}, "--price"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        priorcast.forecast(shop(6), "naive", **options)


def test_the_command_takes_the_column_from_the_sales_or_the_item_list(cli):
    sales = shop(9).to_frame().rename_axis(columns="month").stack().rename("units").reset_index()
    sales.assign(Brand=np.where(sales["item"].astype(int) < 4, "X", "Y")).to_csv(
        "sales.csv", index=False
    )
    listed = {"item": range(1, 10), "Aisle": list("ppqqqqrrr"), "Retail": 2.5}
    pd.DataFrame(listed).to_csv("items.csv", index=False)
    tables = []
    for flags in (
        ["--by", "Brand"],
        ["--items", "items.csv", "--by", "Aisle", "--price", "Retail"],
    ):
        run = cli("forecast", "sales.csv", "--total", *flags, "-o", "out.csv")
        assert run.code == 0 and "Warning" not in run.err
        tables.append(pd.read_csv("out.csv"))
    assert tables[0].group.tolist() == ["X", "Y"] and tables[1].group.tolist() == list("pqr")
    assert tables[1]["mean"].sum() == pytest.approx(2.5 * tables[0]["mean"].sum(), rel=1e-3)
    assert (
        cli("backtest", "sales.csv", "--by", "Brand", "--models", "pooled", "--windows", 2).code
        == 0
    )


def test_a_backtest_scores_the_sums_that_forecast_made_then():
    panel = shop(12)
    with pytest.warns(PriorcastWarning, match="ses: .*too narrow"):
        result = priorcast.backtest(panel, "pooled,ses", by="Family", horizon=2, windows=2, step=2)
    first = result.forecasts.query("model == 'pooled' and period < '2023-11'")
    then = priorcast.forecast(panel.window(0, 32), horizon=2, by="Family").table
    np.testing.assert_allclose(first[["mean", "q0.1", "q0.9"]], then[["mean", "q0.1", "q0.9"]])
    sold = [panel.demand[k::3, 32:34].sum(axis=0) for k in range(3)]
    np.testing.assert_allclose(first["actual"], np.ravel(sold))


def test_a_backtest_does_not_know_of_items_launched_later():
    demand = np.array([[10.0] * 8, [np.nan] * 6 + [50] * 2])
    result = priorcast.backtest(Panel(demand), "mean", by="all", windows=2, horizon=1)
    assert result.forecasts[["mean", "actual"]].to_numpy().tolist() == [[10, 60], [60, 60]]


def test_the_plot_shows_the_catalogue_and_each_family_beside_last_year():
    panel = shop()
    by_family = priorcast.forecast(panel, horizon=3, by="Family")
    for figure in (priorcast.forecast(panel, horizon=3).plot("totals"), by_family.plot()):
        assert len(figure.axes) == 4
        lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
        np.testing.assert_allclose(lines["A year before"], panel.demand[:, 24:27].sum(axis=0))
        assert lines["Mean forecast"][1:-1].sum() == pytest.approx(by_family.table["mean"].sum())
