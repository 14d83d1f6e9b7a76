from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from priorcast import InputError, Panel, PriorcastWarning, backtest, forecast
from priorcast.distributions import NegativeBinomial, Samples
from priorcast.forecasters import SES, Naive
from priorcast.metrics import Metric
from priorcast.plugins import Registry

COUNTING = Panel(np.arange(1.0, 11))


def test_windows_end_with_the_data_and_see_only_their_past():
    result = backtest(COUNTING, {"first": min, "last": max}, horizon=2, windows=3, step=3)
    rows = result.forecasts.query("model == 'last'")
    assert result.cutoffs == ["2", "5", "8"]
    assert rows["period"].tolist() == ["3", "4", "6", "7", "9", "10"]
    assert rows["actual"].tolist() == [3, 4, 6, 7, 9, 10]
    assert rows["mean"].tolist() == [2, 2, 5, 5, 8, 8]
    assert set(result.forecasts.query("model == 'first'")["mean"]) == {1}
    sliding = backtest(COUNTING, {"first": min}, windows=3, sliding=4)
    assert sliding.forecasts["mean"].tolist() == [4, 5, 6]


@pytest.mark.parametrize(
    ("periods", "horizon", "windows"), [(3, 1, 1), (6, 1, 3), (12, 3, 4), (14, 12, 1), (60, 1, 12)]
)
def test_the_default_windows_fit_the_data(periods, horizon, windows):
    assert len(backtest(Panel(np.ones(periods)), "ses", horizon=horizon).cutoffs) == windows


def test_every_score_can_be_recomputed_from_the_forecasts(panel):
    deciles = np.arange(1, 10) / 10
    result = backtest(panel, "ses", horizon=3, windows=3, step=2, quantiles=deciles)
    rows = result.forecasts.query("scored").copy()
    history = panel.to_frame()
    changes = [history.loc[r.item, : r.cutoff].dropna().diff() for r in rows.itertuples()]
    error = rows["mean"] - rows["actual"]
    short = rows[["actual"]].to_numpy() - rows[[f"q{level}" for level in deciles]].to_numpy()
    rows = rows.assign(
        percent=100 * error.abs() / rows["actual"].replace(0, np.nan),
        scaled=error.abs() / [each.abs().mean() or np.nan for each in changes],
        squared=error**2 / [(each**2).mean() or np.nan for each in changes],
        pinball=2 * np.maximum(deciles * short, (deciles - 1) * short).mean(axis=1),
    )

    def scores(part):
        items = part.groupby("item")[["percent", "scaled", "squared"]].mean()
        return {
            "mape": items["percent"].mean(),
            "mase": items["scaled"].mean(),
            "rmsse": np.sqrt(items["squared"]).mean(),
            "bias": part["mean"].sum() / part["actual"].sum() - 1,
            "wql": part["pinball"].sum() / part["actual"].sum(),
            "coverage": part["actual"].between(part["q0.1"], part["q0.9"]).mean(),
        }

    for found, part in [
        (result.table, rows),
        (result.by_horizon.query("horizon == 2"), rows.query("horizon == 2")),
        (result.by_item.query("item == 'part 07'"), rows.query("item == 'part 07'")),
    ]:
        expected = scores(part)
        assert found[list(expected)].iloc[0].to_dict() == pytest.approx(expected)


def test_a_window_holds_what_forecast_would_have_given(panel):
    rows = backtest(panel, "sba", horizon=2, windows=1).forecasts
    direct = forecast(panel.window(0, 28), "sba", horizon=2).table
    pd.testing.assert_frame_equal(rows[list(direct)], direct, check_dtype=False)


def test_cells_that_cannot_be_scored_are_counted():
    demand = [[4, 4, 4, 0, 1, 0], [np.nan, np.nan, np.nan, 2, 4, 6], [1, 3, 1, np.nan, 0, 2]]
    stockout, exposure = np.zeros((3, 6)), np.ones((3, 6))
    stockout[0, 4], exposure[2, 4], exposure[2, 5] = 1, 0, 2
    result = backtest(Panel(demand, stockout=stockout, exposure=exposure), "naive", windows=3)
    expected = {"scored": 4, "too_short": 2, "unobserved": 1, "stockout": 1, "no_exposure": 1}
    assert result.counts == expected
    np.testing.assert_allclose(result.by_item["mape"], [np.nan, 100 / 3, 0])
    notes = " ".join(result.notes)
    assert "Skipped 2 windows of 1 item" in notes
    assert "zero, which leaves out 2 forecasts (50.0%). That is many: trust crps" in notes
    assert "mase and rmsse are undefined where the history is constant" in notes


def test_an_undefined_objective_names_no_best_model():
    result = backtest(Panel(np.zeros((6, 8))), "ses,naive", metric="mape")
    assert result.best is None
    assert "undefined here" in result.verdict


def test_models_come_as_names_objects_functions_or_a_mapping(panel):
    listed = backtest(panel, ["ses:alpha=1", SES(alpha=0.5), SES(), Naive, np.median]).table
    assert listed["model"].tolist() == ["ses:alpha=1", "ses:alpha=0.5", "ses", "naive", "median"]
    assert listed["mape"][0] == pytest.approx(listed["mape"][3])
    joined = backtest(panel, "naive, tsb:alpha_size=1,alpha_probability=1").table
    assert joined["mape"][1] == pytest.approx(joined["mape"][0])
    assert backtest(panel, {"mine": SES(alpha=0.5)}).table["mape"][0] == listed["mape"][1]


def test_a_tuned_model_is_tuned_for_the_backtests_metric():
    rising = Panel(10 + 5 * np.arange(30.0))
    tuned = "tuned:ses:budget=60:shrink=0"
    assert backtest(rising, ["ses", tuned], windows=2).best == tuned
    lowest = backtest(
        rising, ["ses", tuned], windows=2, metric=lambda actual, mean: mean + 0 * actual
    )
    assert lowest.best == tuned
    assert lowest.table["mape"][1] > lowest.table["mape"][0]


def test_a_registered_metric_can_rank_the_models():
    class Shortage(Metric):
        def loss(self, cells):
            return np.maximum(-cells.error, 0)

    registry = Registry(installed=False)
    registry.register("metric", "shortage", Shortage)
    result = backtest(COUNTING, "zero,naive", metric="shortage", metrics="bias", registry=registry)
    assert list(result.table) == ["model", "bias", "shortage", "seconds"]
    assert result.table["shortage"].tolist() == [8, 1]
    assert result.best == "naive"


def test_a_metric_that_skips_by_the_forecast_is_warned_of():
    with pytest.warns(PriorcastWarning, match="do not compare"):
        backtest(COUNTING, "zero,naive", metric=lambda actual, mean: mean / mean * actual)


class Known:
    def __init__(self, make):
        self.make = make

    def fit(self, panel):
        self.items = len(panel)
        return self

    def predict(self, horizon):
        return self.make(np.full((self.items, horizon), 0.7))


def test_the_pit_is_uniform_only_for_the_true_distribution():
    random = np.random.default_rng(0)
    demand = random.poisson(random.gamma(1, 0.7, (3000, 1)), (3000, 8))
    truth = lambda mean: NegativeBinomial(mean, level_variance=1)  # noqa: E731
    models = {
        "true": Known(truth),
        "sampled": Known(lambda mean: Samples(truth(mean).sample(200))),
        "independent": Known(lambda mean: NegativeBinomial(mean, dispersion=1.7)),
    }
    result = backtest(Panel(demand), models, horizon=6, windows=1)
    last = result.pit.query("horizon == 6").groupby(["model", "kind"])["pit"]
    uniform = last.agg(lambda values: stats.kstest(values, "uniform").pvalue) > 0.001
    assert uniform[~uniform].index.tolist() == [("independent", "total")]
    totals = result.calibration.query("model == 'true' and kind == 'total'")
    assert totals["count"].sum() == 3000
    np.testing.assert_allclose(totals["share"], 0.05, atol=0.015)


def test_the_order_of_items_changes_nothing(panel):
    one, other = (backtest(p, "ses,mean", horizon=2) for p in (panel, panel.take(np.s_[::-1])))
    pd.testing.assert_frame_equal(one.differences, other.differences)
    pits = [each.pit.sort_values(list(each.pit), ignore_index=True) for each in (one, other)]
    pd.testing.assert_frame_equal(*pits)


def test_results_convert_to_statsforecasts_columns(panel):
    frame = backtest(panel.take([5]), "naive", horizon=2, windows=1).to_statsforecast()
    assert list(frame) == ["unique_id", "ds", "cutoff", "y", "naive", "naive-lo-80", "naive-hi-80"]
    assert frame["ds"].tolist() == [pd.Timestamp("2024-05-01"), pd.Timestamp("2024-06-01")]
    assert set(frame["cutoff"]) == {pd.Timestamp("2024-04-01")}
    assert frame["y"].tolist() == panel.demand[5, 28:].tolist()
    assert set(frame["naive"]) == {panel.demand[5, 27]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 9}, "needs 11; shorten the horizon"),
        ({"windows": 5, "step": 2}, "at most 4 windows"),
        ({"step": 0}, "The step is 0"),
        ({"models": "ses,ses"}, "given twice"),
        ({"models": []}, "no model"),
        ({"models": "sess"}, "Did you mean 'ses'"),
        ({"models": "ses:0.3"}, "ses:alpha=0.3"),
        ({"models": "ses:alpha=high"}, "give a number"),
        ({"models": {"y": "ses"}}, "another label"),
        ({"metric": "mae"}, "Unknown metric"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        backtest(COUNTING, **{"models": "ses"} | options)


def test_nothing_to_score_is_an_error():
    with pytest.raises(InputError, match=r"Nothing could be scored.*not observed"):
        backtest(replace(COUNTING, demand=[1, 2, 3, np.nan]), "ses", windows=1)


def test_hospital_gives_the_reference_errors(real_data):
    demand = pd.read_csv(real_data / "hospital.csv").iloc[:, -36:].to_numpy(float)
    scores = backtest(Panel(demand), "poisson,ses", windows=12).table["mape"]
    assert (round(scores[0], 2), round(scores[1], 1)) == (20.25, 18.8)


def test_wql_on_carparts_is_that_of_an_independent_script(real_data):
    demand = pd.read_csv(real_data / "carparts.csv").iloc[:, -51:].dropna().to_numpy(float)
    known = pd.read_csv(real_data / "peer_scores.csv").set_index(["task", "peer"])["wql"]
    result = backtest(Panel(demand), "empirical", horizon=12, windows=1)
    assert result.table["wql"][0] == pytest.approx(known["carparts", "Empirical"], abs=1e-4)
