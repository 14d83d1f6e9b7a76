"""Each result's plot shows that result's own numbers."""

import numpy as np
import pytest
from scipy import stats

import priorcast
from priorcast import InputError, Panel
from priorcast.inference import Posterior
from priorcast.inventory import replay
from priorcast.optimizers import Problems, Tabu


def line(axes, label):
    (found,) = [each for each in axes.lines if each.get_label().startswith(label)]
    return found


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_the_fan_holds_the_history_and_the_quantiles(panel):
    (axes,) = priorcast.forecast(panel, "poisson", horizon=3).plot(items="f").axes
    rate = panel.demand[5].mean()
    assert line(axes, "Demand").get_ydata() == pytest.approx(panel.demand[5])
    assert line(axes, "Mean").get_ydata() == pytest.approx(rate)
    for width in (0.5, 0.8, 0.95):
        (band,) = [each for each in axes.collections if each.get_label() == f"{width:.0%} range"]
        x, y = band.get_paths()[0].vertices.T
        assert (y.min(), y.max()) == stats.poisson(rate).interval(width)
        assert (x.min(), x.max()) == (35.5, 38.5)
    ticks = dict(zip(axes.get_xticks(), axes.get_xticklabels(), strict=True))
    assert ticks[36].get_text() == "2026-01"


def test_the_largest_items_are_shown_unless_some_are_named(panel):
    result = priorcast.forecast(panel, "ses")
    assert titles(result.plot()) == list("hgfedc")
    assert titles(result.plot(items=["a", "c", "a"])) == ["a", "c"]
    assert "Showing 6 of 8 items" in result.plot().texts[1].get_text()


def test_a_model_that_spans_items_is_not_fitted_again_on_those_shown(panel):
    class Overall:
        def fit(self, panel):
            self.items, self.level = len(panel), panel.demand.mean()
            return self

        def predict(self, horizon):
            return np.full((self.items, horizon), self.level)

    (axes,) = priorcast.forecast(panel, Overall()).plot(items="a").axes
    assert line(axes, "Mean").get_ydata() == pytest.approx(panel.demand.mean())


def test_traces_are_the_chains_of_the_named_item(panel):
    result = priorcast.forecast(panel.take([3, 4]), "gaussian-regression", params={"draws": 200})
    figure = result.plot("traces", items="e")
    assert titles(figure) == list(result.fitted.draws)
    for axes, draws in zip(figure.axes, result.fitted.draws.values(), strict=True):
        assert np.array_equal([each.get_ydata() for each in axes.lines], draws[:, :, 1])
    worst = result.fitted.diagnostics().set_index("item")["r_hat"].idxmax()
    assert result.plot("traces").texts[0].get_text() == f"Markov chains of {worst}"
    with pytest.raises(InputError, match="ses has no Markov chains"):
        priorcast.forecast(panel, "ses").plot("traces")


@pytest.fixture(scope="module")
def backtest(panel):
    return priorcast.backtest(panel, "zero,mean,naive", horizon=2, windows=4, metric="wape")


def test_the_comparison_ranks_the_scores_and_draws_the_intervals(backtest):
    scores, gaps = backtest.plot().axes
    assert [each.get_text() for each in scores.get_yticklabels()] == ["mean", "naive", "zero"]
    assert [bar.get_width() for bar in scores.patches] == sorted(backtest.table["wape"])
    drawn = {int(s[0, 1]): s[:, 0] for each in gaps.collections for s in each.get_segments()}
    rows = backtest.differences.query("metric == 'wape'").set_index("model")
    assert list(drawn[2]) == list(rows.loc["zero", ["low", "high"]])


def test_calibration_shows_demand_above_a_forecast_of_zero(backtest):
    for kind, column in (("calibration", "period"), ("total-calibration", "total")):
        shares = [bar.get_height() for bar in backtest.plot(kind).axes[0].patches]
        assert shares == list(backtest.calibration.query(f"kind == '{column}'")["share"][:20])
        assert shares[-1] > 0.7


def test_held_out_forecasts_are_the_latest_of_each_period(backtest, panel):
    (axes,) = backtest.plot("forecasts", items="h").axes
    assert line(axes, "Demand").get_ydata() == pytest.approx(panel.demand[7, -5:])
    assert line(axes, "naive").get_ydata() == pytest.approx(panel.demand[7, [30, 31, 32, 33, 33]])
    assert line(backtest.plot("horizon").axes[0], "zero").get_ydata() == pytest.approx([100, 100])


def test_tuning_shows_monthly_values_and_keeps_fit_apart_from_holdout(panel):
    result = priorcast.tune(panel, "expected-value", budget=120, shrink=0)
    alpha, beta, scores = result.plot(items="g").axes
    for axes, name in ((alpha, "alpha"), (beta, "beta")):
        values = result.values.query(f"item == 'g' and parameter == '{name}'")["value"]
        assert line(axes, "g").get_ydata() == pytest.approx(values)
    bars = {each.get_label(): list(each.datavalues) for each in scores.containers}
    assert bars == {"Fit": list(result.summary["fit"]), "Holdout": list(result.summary["holdout"])}

    figure = result.plot("convergence")
    final = result.convergence.groupby("item")["fit"].last()
    assert line(figure.axes[0], "Median").get_ydata()[-1] == pytest.approx(final.median())
    assert "not accuracy" in figure.texts[1].get_text()

    (axes,) = result.plot("forecasts", items="g").axes
    assert axes.patches[0].get_bbox().x1 == 11.5


@pytest.mark.parametrize("shared", [False, True])
def test_a_plain_parameter_is_drawn_too(panel, shared):
    result = priorcast.tune(panel, "ses", budget=20, shared=shared)
    bars = result.plot().axes[0].patches
    if shared:
        assert [bar.get_width() for bar in bars] == list(result.values["value"])
    else:
        assert sum(bar.get_height() for bar in bars) == 8
    assert result.plot("convergence").axes[0].lines


def test_the_map_puts_each_item_at_its_interval_and_spread():
    demand = [[4, 4, 4, 4], [1, 0, 9, 0], [0, 0, 0, 0]]
    figure = priorcast.inspect(Panel(demand)).plot(items=2)
    dots = {each.get_label(): each.get_offsets().tolist() for each in figure.axes[0].collections}
    assert dots["Smooth (1)"] == [[1, 0]]
    assert dots["Lumpy (1)"] == [[2, 32 / 25]]
    assert [each.get_text() for each in figure.axes[0].texts] == ["2"]
    assert "1 item with no demand" in figure.texts[1].get_text()


def test_autocorrelation_of_an_alternating_series():
    (axes,) = priorcast.inspect(Panel([0, 2] * 8), lags=2).plot("autocorrelation").axes
    assert axes.collections[-1].get_offsets().tolist() == [[1, -15 / 16], [2, 14 / 16]]
    assert axes.patches[0].get_bbox().y1 == pytest.approx(1.96 / 4)


def test_stock_is_drawn_by_value_if_priced(panel):
    result = priorcast.stock(panel, "poisson", price=3)
    (axes,) = result.plot().axes
    value, rate = line(axes, "These levels").get_xydata()[0]
    assert value == pytest.approx(3 * result.table["mean_on_hand"].sum())
    assert rate == result.summary["fill_rate"]
    assert np.interp(rate, *line(axes, "Least stock").get_xydata().T[::-1]) <= value


def test_a_replay_is_drawn_in_the_measure_of_its_target(panel):
    result = replay(panel, "poisson", holdout=4, service_level=0.7)
    point = line(result.plot().axes[0], "poisson").get_xydata()[0]
    assert list(point) == list(result.summary.loc[0, ["mean_on_hand", "service_level"]])


def test_an_optimum_draws_each_problem_by_its_position():
    problems = Problems(lambda points: (points**2).sum(axis=2), [[1, 1], [2, 2]], 5)
    optimum = Tabu().minimize(problems, 300)
    (drawn,) = optimum.plot(items=1).axes[0].lines
    assert drawn.get_xdata()[-1] == optimum.evaluations
    assert drawn.get_ydata()[-1] == optimum.value[1] == pytest.approx(8, abs=0.5)


def test_a_simulation_draws_its_weighted_response():
    """Gamma(2) and 12 orders in 6 months give a negative binomial; the prior alone would not."""
    posterior = Posterior(stats.gamma(2), lambda rate: 12 * np.log(rate) - 6 * rate)
    result = posterior.simulate(lambda rate, rng: rng.poisson(rate), runs=4000)
    (axes,) = result.plot().axes
    heights = [bar.get_height() for bar in axes.containers[0]][:5]
    assert heights == pytest.approx(stats.nbinom(14, 7 / 8).pmf(range(5)), abs=0.025)
    assert line(axes, "Mean").get_xdata()[0] == result.mean.value
