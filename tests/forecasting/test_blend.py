from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import optuna
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, Panel, PriorcastWarning, backtest, forecast, tune
from priorcast.data.calendar import Calendar
from priorcast.distributions import NegativeBinomial
from priorcast.forecasting import Blend
from priorcast.inventory import replay
from priorcast.plugins import Registry, check_forecaster

BOTH = "blend:ses+seasonal-naive"


def simulated(items=60):
    """Levels that wander, which suits ses, under a season, which suits seasonal-naive."""
    random = np.random.default_rng(0)
    levels = 60 * np.exp(random.normal(0, 0.04, (items, 42)).cumsum(axis=1))
    seasons = np.tile(random.uniform(0.7, 1.3, (items, 12)), 4)[:, :42]
    return Panel(random.poisson(levels * seasons), calendar=Calendar.starting("2021-01"))


PANEL = simulated()


def weights(model, panel=PANEL, **options):
    return forecast(panel, model, horizon=1, **options).explain().iloc[0, 1:].to_numpy(float)


def scores(models, **options):
    metrics = ["crps", "wql", "rmsse"]
    table = backtest(PANEL, models, horizon=3, windows=2, metrics=metrics, **options).table
    return table.set_index("model")[metrics]


def test_members_that_differ_give_a_gain():
    found = scores(["ses", "seasonal-naive", BOTH])
    assert (found.loc[BOTH] < 0.95 * found.drop(BOTH).min()).all()


def test_a_plugin_adds_to_the_default_without_beating_it():
    def cycle(history, horizon):
        return np.resize(history[-5:], horizon)

    random = np.random.default_rng(0)
    panel = Panel(random.poisson(60 * np.tile(random.uniform(0.8, 1.2, (100, 5)), 8)))
    models = {"pooled": "pooled", "cycle": cycle, "blend": Blend(["pooled", cycle])}
    crps = backtest(panel, models, horizon=5, windows=1).table.set_index("model")["crps"]
    assert crps["blend"] < 0.98 * crps["pooled"] and crps["pooled"] < crps["cycle"]


@pytest.mark.parametrize("optimizer", ["tabu", "random"])
@pytest.mark.parametrize(
    "useless", ["zero", lambda history: 1e7, lambda history: history.sum() * 7919 % 300]
)
def test_a_useless_member_costs_under_a_hundredth(useless, optimizer):
    found = scores({"alone": "ses", "blend": Blend(["ses", useless], optimizer=optimizer)})
    assert (found.loc["blend"] < 1.01 * found.loc["alone"]).all()


@pytest.mark.parametrize("metric", ["crps", "log-score"])
def test_the_weights_of_a_true_mixture_are_recovered(metric):
    class Constant(priorcast.forecasters.Itemwise):
        def __init__(self, level):
            self.level = level

        def fit(self, panel):
            forecaster = Constant(self.level)
            forecaster.predict = lambda h: NegativeBinomial(np.full((len(panel), h), self.level))
            return forecaster

    random, levels = np.random.default_rng(0), [1, 10, 40]
    panel = Panel(random.poisson(random.choice(levels, (150, 24), p=[0.5, 0.2, 0.3])))
    found = weights(Blend(list(map(Constant, levels)), metric=metric), panel)
    np.testing.assert_allclose(found, [0.5, 0.2, 0.3], atol=0.03)


def test_any_optimiser_finds_them():
    class Scan:
        def minimize(self, problems, budget):
            record = priorcast.optimizers.Record(problems)
            record.evaluate(np.linspace(0, 1, budget).reshape(1, -1, 1))
            return record.optimum()

    registry = Registry(installed=False)
    registry.register("optimizer", "scan", Scan)
    scanned = weights(f"{BOTH}:optimizer=scan:budget=101", registry=registry)
    assert 0 < scanned[0] < 1 and round(scanned[0], 2) == pytest.approx(scanned[0], abs=1e-12)
    for optimizer in ("tabu", "qmc", optuna.samplers.RandomSampler(seed=0)):
        found = weights(BOTH, params={"optimizer": optimizer})
        np.testing.assert_allclose(found, scanned, atol=0.02)


def test_nothing_after_the_origin_changes_a_forecast_and_nor_does_order_or_a_worker():
    other = replace(PANEL, demand=np.where(np.arange(42) >= 39, 5_000, PANEL.demand))
    found = backtest(other.take(np.arange(60)[::-1]), BOTH, horizon=3, windows=1, jobs=2).forecasts
    expected = forecast(PANEL.window(0, 39), BOTH, horizon=3).table
    joined = found.merge(expected, on=["item", "period"])
    assert len(joined) == 180
    np.testing.assert_allclose(joined["mean_x"], joined["mean_y"], rtol=1e-12)


class Memoriser:
    """Exact in every period that it has learnt from, and zero in any other."""

    def __init__(self, learnt=None):
        self.learnt = learnt

    def learn(self, sample):
        return Memoriser(sample)

    def fit(self, panel):
        rows = [self.learnt.items.index(name) for name in panel.items]
        known = np.pad(self.learnt.demand[rows], ((0, 0), (0, 12)))
        return SimpleNamespace(predict=lambda horizon: known[:, panel.periods :][:, :horizon])


def test_no_member_learns_from_the_periods_that_score_it():
    seeing, blind = Blend(["ses", Memoriser()]), Blend(["ses", lambda history: 0.0])
    np.testing.assert_allclose(weights(seeing), weights(blind), atol=0.01)
    assert weights(seeing)[1] < 0.05
    found, expected = (tune(PANEL, x, window=3, holdout=3).summary for x in (seeing, blind))
    pd.testing.assert_frame_equal(found, expected, rtol=0.01)


def test_given_weights_and_the_members_parameters_are_used():
    mixed = forecast(PANEL, "blend:ses:alpha=5e-1+ses:alpha=0.01e+1", params={"weights": (3, 1)})
    fast, slow = (forecast(PANEL, "ses", params={"alpha": x}).table["mean"] for x in (0.5, 0.1))
    np.testing.assert_allclose(mixed.table["mean"], 0.75 * fast + 0.25 * slow)


JOBS = {
    "forecast": lambda model: forecast(PANEL, model),
    "backtest": lambda model: backtest(PANEL, model, windows=1, horizon=2),
    "stock": lambda model: priorcast.stock(PANEL, model, lead_time=2),
    "order": lambda model: priorcast.order(PANEL, model, lead_time=2, on_hand=50),
    "replay": lambda model: replay(PANEL.take(slice(9)), model, lead_time=1, holdout=4),
}


@pytest.mark.parametrize("job", JOBS)
def test_each_job_shows_the_weights(job):
    notes = " ".join(JOBS[job](BOTH).notes)
    assert "weights are ses " in notes and "found by tabu for the best crps" in notes


def test_a_stock_level_covers_the_mixed_total():
    panel = PANEL.take(slice(5))
    levels = priorcast.stock(panel, BOTH, lead_time=2, service_level=0.9).table["order_up_to"]
    expected = forecast(panel, BOTH, horizon=3, total=True).table["q0.9"]
    np.testing.assert_array_equal(levels, expected)


def test_an_item_on_which_a_member_fails_is_named_and_the_rest_are_kept():
    def touchy(history, horizon):
        return 1 / int(history[0] != 1234) * history[-12:][:horizon]

    panel = replace(PANEL, demand=np.where(np.arange(60)[:, None] == 7, 1234, PANEL.demand))
    with pytest.warns(PriorcastWarning, match="ZeroDivisionError"):
        assert list(forecast(panel, Blend(["ses", touchy])).failures) == ["8"]


def test_with_no_past_to_score_the_members_weigh_the_same():
    with pytest.warns(PriorcastWarning, match="weigh the same"):
        assert list(weights("blend:naive+zero", Panel([[4]]))) == [0.5, 0.5]


def test_it_passes_on_what_its_members_use_and_the_plugin_checks():
    assert Blend(["ses", "poisson-regression"]).uses == ("covariates",)
    check_forecaster(Blend(["ses", "gamma-poisson"]))


def test_a_member_tuned_on_the_scored_periods_makes_the_score_fit(tmp_path):
    tune(PANEL, "ses", holdout=0, shared=True, budget=5).save(path := tmp_path / "values.json")
    with pytest.warns(PriorcastWarning, match="fit and not accuracy"):
        table = backtest(PANEL, ["naive", f"blend:naive+{path}"], windows=1).table
    assert list(table["scored_as"]) == ["holdout", "fit"]


def test_tune_scores_the_weights_against_equal_ones_and_saves_them(tmp_path):
    result = tune(PANEL, "blend:ses+zero+naive", metric="wape", window=6, holdout=6)
    result.save(path := tmp_path / "values.json")
    found = result.values.set_index("parameter")["value"]
    assert found["zero"] < 0.05 and found.sum() == pytest.approx(1)
    np.testing.assert_array_equal(weights(None, params=path), found)
    pd.testing.assert_frame_equal(
        forecast(PANEL, params=path).table, forecast(PANEL, result.forecaster).table
    )
    means = [
        np.hstack(
            [
                forecast(PANEL.window(0, t), name, horizon=1).distribution.mean()
                for t in range(36, 42)
            ]
        )
        for name in found.index
    ]
    actual, holdout = PANEL.demand[:, 36:], result.summary.set_index("model")["holdout"]
    for name, each in {"tuned": found, "untuned": [1 / 3] * 3}.items():
        error = np.abs(np.tensordot(each, means, 1) - actual).sum()
        assert holdout[name] == pytest.approx(100 * error / actual.sum())


@pytest.mark.parametrize(
    ("model", "params", "message"),
    [
        ("blend:ses", {}, "two members or more"),
        ("blend:ses+", {}, "cannot be a member"),
        ("blend:ses+tuned:sba", {}, "cannot be a member"),
        ("blend:ses+niave", {}, "Did you mean 'naive'"),
        ("blend:ses+naive:alpha=1", {}, "parameter of naive"),
        (BOTH, {"weights": (1, -1)}, "give 2 numbers from 0 up"),
        (BOTH, {"optimizer": "tabo"}, "Did you mean 'tabu'"),
    ],
)
def test_mistakes_are_explained(model, params, message):
    with pytest.raises(InputError, match=message):
        forecast(PANEL, model, params=params)
