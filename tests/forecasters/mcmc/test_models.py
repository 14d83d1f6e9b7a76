"""What all the sampled forecasters do."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

from priorcast import InputError, Panel
from priorcast.errors import ItemWarning, collected_warnings
from priorcast.forecasters import GammaPoissonGibbs, GaussianRegression, PoissonRegression

MODELS = {
    "gaussian": GaussianRegression(),
    "poisson": PoissonRegression(),
    "negative binomial": PoissonRegression(negative_binomial=True),
    "gamma-poisson": GammaPoissonGibbs(),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
PANEL = Panel(np.random.default_rng(0).poisson([[0.3], [8], [900]], (3, 24)), items=["a", "b", "c"])


@every_model
def test_awkward_histories_converge_and_stay_sane_far_ahead(model):
    histories = {
        "zeros": [0] * 36,
        "one period": [5],
        "constant": [7] * 36,
        "twelve": [18, 25, 20, 14, 22, 19, 27, 17, 21, 16, 24, 20],
        "dying": [9, 6, 3, 1, 0, 0],
        "gaps": [4, np.nan, np.nan, 6, 3, np.nan, 5, np.nan],
        "steep": [1, 1e3, 1e6],
        "late outlier": [0] * 35 + [1e6],
        "millions": [3e6, 5e6, 2e6, 4e6] * 9,
    }
    demand = np.array([[np.nan] * (36 - len(each)) + each for each in histories.values()])
    with collected_warnings() as warnings:
        forecast = model.fit(Panel(demand, items=list(histories))).predict(120)
    assert not warnings
    mean = forecast.mean()
    assert (mean.max(axis=1) <= 1.5 * np.nanmax(demand, axis=1) + 0.05).all()
    assert (mean.min(axis=1) >= 0.3 * np.nanmean(demand, axis=1)).all()
    assert forecast.quantile(0.001).min() >= 0
    assert forecast.quantile(0.95)[0].max() < 0.5


@every_model
def test_an_item_without_history_gets_a_small_forecast_and_a_warning(model):
    with pytest.warns(ItemWarning, match="no history.*new"):
        forecast = model.fit(Panel(np.full(5, np.nan), items=["new"])).predict(3)
    assert 0 < forecast.mean().min() <= forecast.mean().max() < 2


@pytest.mark.parametrize("model", [*MODELS.values(), PoissonRegression(sampler="random-walk")])
def test_an_item_does_not_depend_on_its_batch(model):
    model = replace(model, thin=5 if getattr(model, "sampler", "") == "random-walk" else 1)
    together, alone = model.fit(PANEL), model.fit(PANEL.take([1]))
    for name, draws in alone.draws.items():
        np.testing.assert_array_equal(draws[..., 0], together.draws[name][..., 1])
    np.testing.assert_array_equal(
        alone.predict(3).quantile(0.9)[0], together.predict(3).quantile(0.9)[1]
    )


@every_model
def test_the_seed_moves_the_draws_and_the_horizon_does_not(model):
    fit, other = model.fit(PANEL), replace(model, seed=1).fit(PANEL)
    np.testing.assert_allclose(fit.predict(2).variance(), fit.predict(9).variance()[:, :2])
    assert (fit.predict(1).mean() != other.predict(1).mean()).all()


@every_model
def test_the_mean_is_that_of_the_paths_and_periods_share_their_parameters(model):
    forecast = model.fit(PANEL).predict(24)
    paths = forecast.sample(2000)
    np.testing.assert_allclose(paths.mean(axis=(1, 2)), forecast.mean().mean(axis=1), rtol=0.03)
    assert (forecast.total().variance()[:, 0] > 1.4 * forecast.variance().sum(axis=1)).all()


@every_model
def test_forecasts_follow_the_exposure(model):
    exposure = np.array([10, 30, 0, 20] * 6 + [100, 0])
    forecast = model.fit(Panel(4 * exposure[:24], exposure=exposure)).predict(2)
    np.testing.assert_allclose(forecast.mean(), [[400, 0]], rtol=0.02)
    assert forecast.quantile(0.99)[0, 1] == 0


@every_model
def test_stock_outs_do_not_pull_the_forecast_down(model):
    demand = np.array([50, 50, 0, 0, 50] * 3)
    forecast = model.fit(Panel(demand, stockout=demand == 0)).predict(1)
    assert forecast.mean().item() == pytest.approx(50, rel=0.03)


@every_model
def test_the_table_summarises_draws_that_arviz_takes(model):
    fit = model.fit(PANEL)
    table, diagnostics = fit.explain(), fit.diagnostics()
    for name, draws in fit.draws.items():
        assert draws.shape == (4, 500, 3)
        rows = table[table["parameter"] == name]
        assert list(rows["item"]) == ["a", "b", "c"]
        np.testing.assert_allclose(rows["mean"], draws.mean(axis=(0, 1)))
        np.testing.assert_allclose(rows["q0.95"], np.quantile(draws, 0.95, axis=(0, 1)))
        np.testing.assert_allclose(rows["r_hat"], array_stats.rhat(draws, 0, 1), rtol=1e-3)
        np.testing.assert_allclose(rows["ess"], array_stats.ess(draws, 0, 1))
    np.testing.assert_array_equal(diagnostics["ess"], table.groupby("item")["ess"].min())
    assert diagnostics["converged"].all()


@pytest.mark.parametrize("sampler", ["independence", "random-walk"])
def test_the_acceptance_rate_is_how_often_the_chains_move(sampler):
    fit = PoissonRegression(sampler=sampler, harmonics=0, draws=1000).fit(PANEL)
    moved = (np.diff(fit.draws["level"], axis=1) != 0).mean(axis=(0, 1))
    np.testing.assert_allclose(fit.diagnostics()["acceptance"], moved, atol=0.002)


def test_box_pierce_finds_a_slow_chain_and_a_missed_season():
    panel = Panel(np.random.default_rng(0).poisson(50 + 30 * np.sin(np.arange(48) * np.pi / 6)))
    slow = PoissonRegression(sampler="random-walk", harmonics=0).fit(panel)
    good = GaussianRegression().fit(panel)
    assert slow.explain()["box_pierce_p"].max() < 1e-6 < good.explain()["box_pierce_p"][0]
    assert slow.diagnostics()["residual_box_pierce_p"].item() < 1e-6
    assert good.diagnostics()["residual_box_pierce_p"].item() > 0.05


def test_slow_chains_are_run_again_for_longer():
    diagnostics = PoissonRegression(sampler="random-walk", draws=300).fit(PANEL).diagnostics()
    assert (diagnostics["thin"] == 10).all()
    assert diagnostics["converged"].all()


def test_the_warning_names_only_the_items_that_did_not_converge():
    # Under a flat prior, a month that never sells has no finite coefficient.
    demand = [[20] * 36, [20, 0, 0, 0] * 9]
    panel = Panel(np.array(demand), items=["steady", "quarterly"])
    with pytest.warns(ItemWarning, match="not converged") as caught:
        fit = PoissonRegression(prior="flat", dummies=True).fit(panel)
    assert [warning.message.items for warning in caught] == [("quarterly",)]
    assert list(fit.diagnostics()["converged"]) == [True, False]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (GammaPoissonGibbs, {"draws": 2}, "draws is 2"),
        (GammaPoissonGibbs, {"draws": 10**6, "thin": 100}, "× thin"),
        (GammaPoissonGibbs, {"alpha_range": (3, 1)}, "two rising numbers"),
        (GammaPoissonGibbs, {"rate_range": 5}, "two rising numbers"),
        (GaussianRegression, {"trend": 4}, "from 0 to 3"),
        (GaussianRegression, {"damping": 1.2}, "from 0 to 1"),
        (GaussianRegression, {"ceiling": 0.5}, "at least 1"),
        (GaussianRegression, {"prior": "flatt"}, "Did you mean 'flat'"),
        (GaussianRegression, {"sigma": "big"}, "positive number"),
        (GaussianRegression, {"prior_sd": {"t": 0}}, "prior_sd of t is 0"),
        (GaussianRegression, {"prior_sd": (1, 2)}, "name the coefficients"),
        (PoissonRegression, {"prior_mean": "price:-1"}, "The choices are: level, t, sin_1"),
        (PoissonRegression, {"sampler": "nuts"}, "independence, random-walk"),
    ],
)
def test_a_wrong_parameter_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        model(**options).fit(PANEL)


def test_work_that_would_fill_the_memory_is_refused():
    with pytest.raises(InputError, match="fewer draws"):
        GaussianRegression(draws=100_000).fit(Panel(np.ones((500, 12))))
    with pytest.raises(InputError, match="shorten the horizon"):
        GaussianRegression().fit(Panel(np.ones((30, 12)))).predict(5000)


def test_the_command_takes_covariates_with_future_values_and_priors(cli):
    promotion = np.arange(26) % 5 == 0
    frame = pd.DataFrame(
        {
            "item": "shirt",
            "month": pd.period_range("2022-01", periods=26, freq="M").astype(str),
            "demand": [*np.where(promotion, 90, 30)[:24], None, None],
            "promo": promotion.astype(int),
        }
    )
    frame.to_csv("sales.csv", index=False)
    words = ["forecast", "sales.csv", "--model", "poisson-regression", "--covariates", "promo"]
    words += ["--param", "negative_binomial=true", "--param", "prior_sd=promo:2,t:0.01"]
    assert cli(*words, "--horizon", 2, "-o", "out.csv").code == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], [30, 90], rtol=0.05)
    run = cli(*words, "--horizon", 3)
    assert run.code == 2
    assert "'promo' has no value for item 'shirt' in period 2024-03" in " ".join(run.err.split())
