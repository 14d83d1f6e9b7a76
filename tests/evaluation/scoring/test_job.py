"""What `score` computes. It must agree with the backtest wherever they do the same thing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from priorcast import InputError, Panel, PriorcastWarning, backtest, forecast, score
from priorcast.metrics import Metric

POINT = ["mape", "smape", "wape", "mase", "rmsse", "bias"]
DECILES = np.arange(1, 10) / 10


def earlier(sales, model, origin=15, **options):
    return forecast(sales.window(0, origin), model, **{"horizon": 3} | options)


def test_earlier_output_gets_the_backtests_scores_and_intervals(sales):
    found = score(sales, [earlier(sales, name, quantiles=DECILES) for name in ("mean", "naive")])
    known = backtest(sales, "mean,naive", horizon=3, windows=1)
    columns = ["model", *POINT, "wql", "coverage"]
    pd.testing.assert_frame_equal(found.table[columns], known.table[columns])
    gaps = known.differences[known.differences["metric"].isin(columns)]
    pd.testing.assert_frame_equal(found.differences, gaps)
    assert found.best == known.best == "mean"
    assert found.table[["log-score", "crps"]].isna().all(axis=None)

    lead = gaps.query("metric == 'mape' and model == 'naive'")[["difference", "low", "high"]]
    added = found.value_added[["value_added", "low", "high"]].to_numpy()
    np.testing.assert_allclose(added, [lead.to_numpy()[0], [0, 0, 0]])
    assert "mean beats a naive forecast by" in found.verdict and "naive ties" in found.verdict


@pytest.mark.parametrize("export", ["to_statsforecast", "forecasts"])
@pytest.mark.parametrize("horizon", [1, 3])
def test_rolling_forecasts_are_scored_by_their_cutoffs(sales, export, horizon):
    known = backtest(sales, "ses,naive", horizon=horizon, windows=3)
    frame = known.forecasts if export == "forecasts" else known.to_statsforecast()
    found, columns = score(sales, frame).table, ["model", *POINT, "coverage"]
    pd.testing.assert_frame_equal(found[columns], known.table[columns])
    np.testing.assert_allclose(found["naive"], known.table["mape"][1])


def test_a_point_forecast_gets_point_metrics_beside_one_with_quantiles(sales, plan):
    ours = earlier(sales, "ses")
    result = score(sales, {"ours": ours, "team": plan})
    assert result.table[POINT].notna().all(axis=None)
    assert result.table[["wql", "coverage"]].notna().to_numpy().tolist() == [[1, 1], [0, 0]]
    short = sales.demand[:, 15:].reshape(-1, 1) - ours.table[["q0.1", "q0.9"]].to_numpy()
    pinball = np.maximum(short * [0.1, 0.9], short * [-0.9, -0.1]).sum()
    assert result.table["wql"][0] == pytest.approx(pinball / sales.demand[:, 15:].sum())
    assert "wql is over the quantiles 0.1, 0.9" in " ".join(result.notes)
    assert "for team: no quantiles are stated" in " ".join(result.notes)
    with pytest.raises(InputError, match="crps needs more than these forecasts state"):
        score(sales, ours, metric="crps")


def test_quantile_metrics_use_the_levels_that_the_forecasts_share(sales):
    few = earlier(sales, "ses", quantiles=[0.025, 0.975])
    result = score(
        sales, {"few": few, "many": earlier(sales, "ses", quantiles=[0.025, 0.5, 0.975])}
    )
    assert result.table["wql"].nunique() == result.table["coverage"].nunique() == 1
    assert "coverage is that of the central 95% interval." in result.notes


def test_a_users_metric_may_ask_for_a_stated_quantile(sales, plan):
    class Above(Metric):
        needs_distribution = True

        def loss(self, cells):
            return cells.actual > cells.distribution.quantile(0.9)

    ours = earlier(sales, "ses")
    found = score(sales, ours, plan, metric=Above, metrics=[]).table["Above"]
    expected = (sales.demand[:, 15:].ravel() > ours.table["q0.9"]).mean()
    np.testing.assert_allclose(found, [expected, np.nan])


def test_forecasts_are_compared_on_the_cells_that_all_have(sales, plan):
    easy = plan.iloc[6:, :3]
    with pytest.warns(PriorcastWarning, match=r"no forecast in easy \(6 items: 00101"):
        result = score(sales, {"all": plan, "easy": easy})
    assert result.table["mape"].nunique() == 1
    assert "left out what another forecast lacks: 24 of all." in " ".join(result.notes)
    assert "Left out 1 period not in easy: 2025-06." in result.notes
    assert "Scored 12 forecasts each, for 6 items in 2 months" in " ".join(result.notes)


def test_each_forecast_meets_the_naive_one_of_its_own_time(sales):
    made = {"old": earlier(sales, "naive", 14, horizon=4), "new": earlier(sales, "naive", 16)}
    result = score(sales, made)
    assert result.table["value_added"].tolist() == [0, 0]
    assert result.table["naive"].nunique() == 2
    assert "do not all start in the same period" in " ".join(result.notes)


def test_what_does_not_match_is_counted_and_named(sales, plan):
    plan = plan.assign(item=["gone", *plan["item"][1:]], **{"2025-07": 1, "2025-08": 1})
    with pytest.warns(PriorcastWarning) as heard:
        result = score(sales, plan)
    assert [str(each.message).rpartition("(")[2] for each in heard] == [
        "1 item: gone)",
        "1 item: 00101)",
    ]
    assert "Left out 2 periods of forecast after the sales: 2025-07 to 2025-08." in result.notes
    assert result.unmatched["name"].tolist() == ["gone", "00101", "2025-07", "2025-08"]


def test_stockouts_and_unobserved_periods_are_not_scored(sales, plan):
    demand, stockout = sales.demand.copy(), np.zeros((12, 18))
    demand[0, 15], stockout[1, 16:] = np.nan, 1
    result = score(replace(sales, demand=demand, stockout=stockout), plan)
    assert result.by_item["actual"][:2].tolist() == [demand[0, 16:].sum(), demand[1, 15]]
    assert "Left out 2 forecasts of periods out of stock" in " ".join(result.notes)


def test_a_new_item_is_scored_but_adds_no_value_over_a_naive_forecast(sales, plan):
    demand = sales.demand.copy()
    demand[0, :15] = np.nan
    result, rest = (
        score(replace(sales, demand=demand), plan),
        score(sales.take(np.s_[1:]), plan[1:]),
    )
    assert result.table["mape"][0] == score(sales, plan).table["mape"][0]
    pd.testing.assert_frame_equal(result.value_added, rest.value_added)
    recent = score(sales.window(15, 18), plan)
    assert recent.table["mape"][0] == result.table["mape"][0]
    assert recent.table[["mase", "value_added"]].isna().all(axis=None)
    assert "leaves out 36 forecasts with no earlier sales" in " ".join(recent.notes)


def test_the_misses_are_the_largest_absolute_errors(sales, plan):
    plan.iloc[0, 1:] = sales.demand[0, 15:] + [500, 0, 0]
    errors = np.abs(plan.iloc[:, 1:].to_numpy() - sales.demand[:, 15:]).sum(axis=1)
    misses = score(sales, plan).misses
    np.testing.assert_allclose(misses["missed_by"], np.sort(errors)[::-1])
    assert misses["item"][0] == sales.items[0]
    assert misses["missed_by"][0] == misses["forecast"][0] - misses["actual"][0] == 500


@pytest.mark.parametrize(("quantiles", "metric"), [((), "rmse"), ((0.5,), "rmse"), ((0.9,), "wql")])
def test_sparse_sales_are_ranked_by_a_score_that_zero_cannot_win(quantiles, metric):
    sales = Panel(np.random.default_rng(0).poisson(0.3, (200, 18)))
    rivals = {"one": lambda y: 1, "zero": "zero", "truth": lambda y: 0.3}
    made = {key: earlier(sales, model, quantiles=quantiles) for key, model in rivals.items()}
    result = score(sales, made)
    assert (result.metric, result.best) == (metric, "truth")
    assert result.table[f"rank_by_{metric}"][2] == 1
    assert result.verdict.startswith(f"Ranked by {metric}, because mape is undefined")
    assert score(sales, made, metric="mape").best == "one"
    figure = result.plot()
    assert f"Ranked by {metric}" in figure.texts[1].get_text()
    pyplot.close(figure)


def test_months_copied_from_the_sales_do_not_pass_for_forecasts(sales, plan):
    sheet = sales.to_frame().iloc[:, 10:15].reset_index().merge(plan)
    with pytest.warns(PriorcastWarning, match="repeats the sales up to 2025-03, so those"):
        pd.testing.assert_frame_equal(score(sales, sheet).table, score(sales, plan).table)
    with pytest.warns(PriorcastWarning, match="its scores mean nothing"):
        assert score(sales, sales.to_frame().iloc[:, 15:]).table["mape"][0] == 0


def test_a_forecast_of_periods_still_to_come_is_an_error(sales):
    with pytest.raises(InputError, match=r"Nothing could be scored.* after the sales: 2025-07 to"):
        score(sales, forecast(sales, "naive"))


@pytest.mark.filterwarnings("error::priorcast.PriorcastWarning")
@pytest.mark.parametrize("as_file", [False, True])
def test_a_backtests_own_forecasts_draw_no_warning(sales, tmp_path, as_file):
    stockout = np.zeros(sales.demand.shape, dtype=bool)
    stockout[0, -1] = True
    sales = replace(sales, stockout=stockout)
    known = backtest(sales, "ses,naive", horizon=2, windows=3)
    assert set(known.forecasts["scored"]) == {False, True}
    known.forecasts.to_csv(path := tmp_path / "forecasts.csv", index=False)
    found = score(sales, path if as_file else known.forecasts)
    pd.testing.assert_frame_equal(found.table[POINT], known.table[POINT])
