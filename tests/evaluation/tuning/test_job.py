from dataclasses import dataclass, replace

import numpy as np
import optuna
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, Panel, PluginError, PriorcastWarning, tune
from priorcast.data.calendar import Calendar
from priorcast.evaluation import Tuned
from priorcast.forecasters import Range
from priorcast.optimizers import Record

YEAR_2011 = [104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174]
SCORES = ["untuned_fit", "tuned_fit", "untuned_holdout", "tuned_holdout"]


def changed(panel, cells, value):
    demand = panel.demand.copy()
    demand[cells] = value
    return replace(panel, demand=demand)


def notes(result):
    return " ".join(result.notes)


class TestPublishedProtocol:
    def fits(self, year_2010, **options):
        panel = Panel([year_2010 + YEAR_2011] * 10)  # each item has its own seed
        return tune(panel, "expected-value-ar", holdout=0, shrink=0, **options)

    @pytest.mark.parametrize("year_2010", [[100] * 11 + [102], [1202] + [0] * 11])
    def test_the_default_bounds_let_every_month_be_hit_and_it_is_called_fit(self, year_2010):
        result = self.fits(year_2010)
        assert result.table["tuned_fit"].max() <= 1
        assert result.table["tuned_holdout"].isna().all()
        assert "every score is fit" in notes(result)

    def test_the_narrow_bounds(self):
        bounds = {"alpha": (0, 500), "beta": (100, 500)}
        result = self.fits([100] * 11 + [102], bounds=bounds, budget=20_000)
        assert 7.17 < result.table["tuned_fit"].median() <= 7.25
        assert result.values.query("parameter == 'alpha'")["value"].between(0, 500).all()
        assert result.values.query("parameter == 'beta'")["value"].between(100, 500).all()


def test_tuning_lowers_the_holdout_error_on_hospital(real_data):
    panel = priorcast.read(real_data / "hospital.csv")
    table = tune(panel.window(panel.periods - 36, panel.periods), jobs=1).table
    assert table["untuned_holdout"].mean() == pytest.approx(20.25, abs=0.005)
    assert table["tuned_holdout"].mean() <= 19.6


def test_the_scores_are_those_of_forecasts_from_the_saved_file(seasonal, tmp_path):
    result = tune(seasonal, "expected-value-ar", budget=300)
    result.save(tmp_path / "values.json")
    with pytest.warns(PriorcastWarning, match="is fit and not accuracy"):
        steps = [
            priorcast.forecast(seasonal.window(0, t), params=tmp_path / "values.json", horizon=1)
            for t in range(12, 36)
        ]
    demand = seasonal.demand
    forecasts = {
        "tuned": np.column_stack([step.table["mean"] for step in steps]),
        "untuned": demand.cumsum(axis=1)[:, 11:35] / np.arange(12, 36),
        "naive": demand[:, 11:35],
    }
    assert list(result.table)[:5] == ["item", *SCORES]
    for name, means in forecasts.items():
        errors = 100 * np.abs(means / demand[:, 12:] - 1)
        np.testing.assert_allclose(result.table[f"{name}_fit"], errors[:, :12].mean(axis=1))
        np.testing.assert_allclose(result.table[f"{name}_holdout"], errors[:, 12:].mean(axis=1))
        summary = result.summary.set_index("model").loc[name]
        np.testing.assert_allclose(summary, [errors[:, :12].mean(), errors[:, 12:].mean()])
    np.testing.assert_allclose(result.forecasts["tuned"], forecasts["tuned"].ravel())
    assert list(result.forecasts["span"][:24]) == ["fit"] * 12 + ["holdout"] * 12


@pytest.mark.parametrize("options", [{}, {"shared": True}, {"metric": "mase", "model": "ses"}])
def test_the_holdout_changes_no_value_no_fit_and_no_shrinkage(seasonal, options):
    first = tune(seasonal, budget=200, **options)
    second = tune(changed(seasonal, np.s_[:, 24:], 5_000), budget=200, **options)
    pd.testing.assert_frame_equal(first.values, second.values)
    pd.testing.assert_frame_equal(first.rehearsal, second.rehearsal)
    pd.testing.assert_frame_equal(first.table.filter(like="fit"), second.table.filter(like="fit"))
    assert (first.table["tuned_holdout"] != second.table["tuned_holdout"]).all()


@pytest.mark.parametrize("shared", [False, True])
def test_order_and_workers_change_nothing(seasonal, shared):
    serial = tune(seasonal, budget=200, shared=shared, jobs=1).table
    spread = tune(seasonal.take(np.arange(8)[::-1]), budget=200, shared=shared, jobs=2).table
    pd.testing.assert_frame_equal(serial, spread[::-1].reset_index(drop=True), check_exact=True)


def test_optuna_studies_spread_over_processes_through_one_storage(seasonal, tmp_path):
    options = {"model": "ses", "optimizer": "tpe", "budget": 12, "shrink": 0}
    url, panel = f"sqlite:///{tmp_path / 'runs.db'}", seasonal.take(slice(3))
    spread = tune(panel, optimizer_params={"storage": url}, jobs=2, **options)
    pd.testing.assert_frame_equal(spread.table, tune(panel, jobs=1, **options).table)
    assert [study.n_trials for study in optuna.get_all_study_summaries(url)] == [12] * 3


class TestShrinkage:
    def test_it_keeps_a_real_pattern_and_drops_noise(self, seasonal):
        noise = Panel(np.random.default_rng(1).poisson(60, (40, 36)))
        real, spurious = (tune(each, metric="rmsse", budget=600) for each in (seasonal, noise))
        assert real.shrink <= 0.2 and spurious.shrink >= 0.8
        holdout = spurious.summary.set_index("model")["holdout"]
        assert holdout["tuned"] < 1.01 * holdout["untuned"] < holdout["unshrunk"]
        assert "holdout better" in notes(real)

    def test_half_way_halves_alpha_and_the_rate(self, seasonal):
        whole, half = (tune(seasonal, budget=100, shrink=each).values for each in (0, 0.5))
        factor = np.where(whole["parameter"] == "alpha", 0.5, 2)
        np.testing.assert_allclose(half["value"], whole["value"] * factor)

    def test_all_the_way_is_the_untuned_model(self, seasonal, tmp_path):
        result = tune(seasonal, budget=100, shrink=1)
        np.testing.assert_allclose(result.table["tuned_holdout"], result.table["untuned_holdout"])
        result.save(tmp_path / "values.json")
        saved = priorcast.forecast(seasonal, params=tmp_path / "values.json").table
        pd.testing.assert_frame_equal(saved, priorcast.forecast(seasonal, "expected-value").table)

    def test_with_nothing_to_rehearse_on_it_takes_half_and_says_so(self, seasonal):
        result = tune(seasonal.window(11, 36), budget=100)
        assert result.shrink == 0.5 and result.rehearsal.empty
        assert "no ground for another amount" in notes(result)


class TestGaps:
    def test_a_month_without_a_score_keeps_its_untuned_values(self, seasonal):
        result = tune(changed(seasonal, np.s_[0, 14], 0), budget=500, shrink=0)
        march = result.values.query("item == '1' and season == 3")
        assert list(march["value"]) == [0, np.inf]
        assert "1 of 192 periods are left out" in notes(result)

    def test_an_item_with_no_score_is_left_untuned_and_named(self, seasonal):
        result = tune(changed(seasonal, np.s_[2, :24], np.nan), budget=100)
        row = result.table.iloc[2]
        assert np.isnan(row["tuned_fit"]) and row["tuned_holdout"] == row["untuned_holdout"]
        assert "1 item (3)" in notes(result) and "3" not in set(result.values["item"])

    def test_a_stockout_is_not_scored(self, seasonal):
        stockout = np.arange(36)[None] == 35
        first, second = (
            tune(replace(changed(seasonal, np.s_[:, 35], sold), stockout=stockout), budget=50).table
            for sold in (1, 2)
        )
        pd.testing.assert_frame_equal(first, second)

    def test_no_score_anywhere_points_to_another_metric(self):
        with pytest.raises(InputError, match=r"undefined where demand is zero.*--metric"):
            tune(Panel(np.zeros((2, 36))))

    def test_a_short_history_says_that_nothing_is_held_out(self, seasonal):
        with pytest.warns(PriorcastWarning, match="too short for a holdout"):
            result = tune(seasonal.window(0, 24), budget=50)
        assert result.table["tuned_holdout"].isna().all()
        with pytest.raises(InputError, match=r"too short .* a holdout of 12"):
            tune(seasonal.window(0, 24), window=12, holdout=12)

    def test_weekly_data_is_tuned_over_a_whole_season(self):
        demand = np.random.default_rng(2).poisson(20, (1, 130))
        result = tune(Panel(demand, calendar=Calendar.starting("2021-01-04", "week")), budget=300)
        assert len(result.values) == len(result.forecasts) == 2 * 52


class TestPlugins:
    CYCLES = Panel([np.resize([5, 50, 20], 20), 1.5 ** np.arange(20)], items=["cycle", "growth"])

    def test_plain_fields_are_recovered_for_each_item(self, lagged):
        result = tune(self.CYCLES, lagged, window=6, holdout=4, shrink=0, budget=400)
        values = result.values.pivot(index="item", columns="parameter", values="value")
        assert list(values.loc["cycle"]) == pytest.approx([1, 3], abs=1e-3)
        assert values["factor"]["growth"] == pytest.approx(1.5 ** values["lag"]["growth"], rel=1e-3)
        assert result.table["tuned_holdout"].max() < 0.1
        means = priorcast.forecast(self.CYCLES, result.forecaster, horizon=1).table["mean"]
        np.testing.assert_allclose(means, [20, 1.5**20], rtol=1e-3)

    def test_shared_values_are_the_best_of_a_grid(self, seasonal):
        result = tune(
            seasonal, "ses", shared=True, metric="wape", shrink=0, bounds={"alpha": (0.01, 1)}
        )
        model, past = result.forecaster.model, seasonal.window(0, 24)
        grid = [replace(model, alpha=each).roll(past, 12) for each in np.linspace(0.01, 1, 400)]
        errors = np.abs(grid - past.demand[:, 12:]).sum(axis=(1, 2)) / past.demand[:, 12:].sum()
        assert result.summary["fit"].iloc[-1] == pytest.approx(100 * errors.min(), abs=2e-3)
        assert list(result.values["item"]) == ["all items"]

    def test_a_pooling_model_gets_shared_values_and_learns_from_each_past(self, seasonal, lagged):
        @dataclass(frozen=True)
        class Scaled:
            share: float = 0.1

            def learn(self, sample):
                return lagged(factor=self.share * sample.periods)

            def fit(self, panel):
                return self.learn(panel).fit(panel)

        result = tune(seasonal, Scaled, bounds={"share": (0.01, 0.2)}, budget=20, shrink=0)
        expected = result.values["value"].item() * np.arange(12, 36) * seasonal.demand[:, 11:35]
        np.testing.assert_allclose(result.forecasts["tuned"], expected.ravel())

    @pytest.mark.parametrize("shared", [False, True])
    def test_an_item_that_fails_is_named_and_the_rest_are_kept(self, lagged, shared):
        panel = replace(self.CYCLES, items=["cycle", "broken"])
        with pytest.warns(PriorcastWarning, match="no luck.*broken"):
            result = tune(panel, lagged, window=4, holdout=2, budget=20, shared=shared)
        assert list(result.table["item"]) == ["cycle"] and list(result.failures) == ["broken"]

    def test_a_forecast_of_nan_cannot_win_by_dropping_periods(self, lagged):
        with pytest.raises(PluginError, match="NaN"):
            tune(self.CYCLES, lagged(factor=np.nan), window=4, holdout=2)

    def test_an_optimiser_that_leaves_the_box_is_caught(self, seasonal):
        class Stray:
            def minimize(self, problems, budget):
                record = Record(problems)
                record.evaluate(problems.upper[:, None] + 1)
                return record.optimum()

        with pytest.raises(PluginError, match="outside the box"):
            tune(seasonal, optimizer=Stray())

    def test_a_sampler_object_is_an_optimiser(self, seasonal):
        sampler = optuna.samplers.RandomSampler(seed=1)
        result = tune(seasonal.take([0]), "ses", optimizer=sampler, budget=10, shrink=0)
        assert "with RandomSampler" in notes(result)
        last = result.convergence.iloc[-1]
        assert (last["evaluations"], last["fit"]) == (
            10,
            pytest.approx(result.table["tuned_fit"][0]),
        )


@pytest.mark.parametrize("metric", ["bias", "wql", "log-score", lambda y, f: (y - f) ** 2])
def test_any_metric_is_an_objective(seasonal, metric):
    table = tune(seasonal.take([0, 1]), metric=metric, budget=400, shrink=0).table
    assert (table["tuned_fit"].abs() < 0.8 * table["untuned_fit"].abs()).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "naive"}, "declares no search space.*expected-value"),
        ({"optimizer": "tabo"}, "Did you mean 'tabu'"),
        ({"shrink": 50}, "shrink is 50"),
        ({"budget": 0}, "budget is 0"),
        ({"holdout": -1}, "holdout is -1"),
        ({"bounds": {"alfa": (0, 1)}}, "Did you mean 'alpha'"),
        ({"bounds": {"alpha": 3}}, "two numbers"),
        ({"bounds": {"alpha": (5, 1)}}, "low first"),
        ({"bounds": {"alpha": (-5, 1)}}, "expected-value refuses: alpha is -5"),
        ({"bounds": {"beta": (0, 1)}}, "beta: A range on a log scale"),
        ({"bounds": {"alpha": None, "beta": None}}, "nothing to tune"),
    ],
)
def test_mistakes_are_explained(seasonal, options, message):
    with pytest.raises(InputError, match=message):
        tune(seasonal, **options)


def test_a_field_outside_the_search_space_can_be_added(seasonal):
    bounds = {"rho": (0, 1), "alpha": None, "beta": None}
    result = tune(seasonal, "expected-value-ar", params={"alpha": 100}, bounds=bounds, shrink=0)
    lifted = [
        100
        * np.abs(
            replace(result.forecaster.model, rho=rho).roll(seasonal, 12) / seasonal.demand[:, 12:]
            - 1
        )
        for rho in np.linspace(0, 1, 201)
    ]
    best = np.min(np.array(lifted)[..., :12].mean(axis=2), axis=0)
    np.testing.assert_allclose(result.table["tuned_fit"], best, atol=0.01)


def test_one_value_for_all_months_is_not_mistaken_for_one_a_month():
    levels = np.arange(10.0, 130, 10)
    panel = Panel(np.column_stack([np.zeros(12), levels]))  # as many items as months
    bounds = {"alpha": Range(0, 200), "beta": None}
    result = tune(panel, bounds=bounds, window=1, holdout=0, shrink=0, budget=500)
    np.testing.assert_allclose(result.values["value"], levels, rtol=1e-2)
    np.testing.assert_allclose(result.forecasts["tuned"], levels, rtol=1e-2)


def test_the_fit_is_no_worse_than_untuned_unless_the_bounds_demand_it():
    steady = Panel([[50] * 24])
    options = {"holdout": 0, "shrink": 0, "budget": 1}
    assert tune(steady, **options).table["tuned_fit"].item() == 0
    assert tune(steady, bounds={"alpha": (100, 200)}, **options).table["tuned_fit"].item() > 5


class TestAsContestant:
    @pytest.mark.parametrize("shared", [False, True])
    def test_each_window_is_tuned_on_its_own_past(self, seasonal, shared):
        options = {"budget": 150, "shared": shared}
        models = {"tuned": Tuned("expected-value", **options)}
        forecasts = priorcast.backtest(seasonal, models, windows=2, horizon=1).forecasts
        for origin, period in [(34, "2023-11"), (35, "2023-12")]:
            past = seasonal.window(0, origin)
            expected = priorcast.forecast(
                past, tune(past, holdout=0, **options).forecaster, horizon=1
            )
            found = forecasts[forecasts["period"] == period]
            np.testing.assert_allclose(found["mean"], expected.table["mean"])

    def test_it_is_named_in_a_list_of_models_and_beats_its_untuned_self(self, seasonal):
        names = "tuned:expected-value:budget=400,expected-value"
        assert priorcast.backtest(seasonal, names, windows=3).best.startswith("tuned:")

    def test_one_period_of_history_gives_the_untuned_forecast(self):
        assert priorcast.forecast(Panel([[7]]), Tuned("expected-value")).table["mean"][0] == 7
