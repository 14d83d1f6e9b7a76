"""The built-in adapters, against each library's own results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, Panel
from priorcast.data import Calendar
from priorcast.forecasters.adapted.features import Features
from priorcast.plugins import check_forecaster

pytestmark = [
    pytest.mark.libraries("statsforecast", "sktime", "lightgbm"),
    pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning"),
]

SEASON = 1 + 0.5 * np.sin(np.arange(48) * np.pi / 6)
SALES = Panel(
    np.random.default_rng(0).poisson(np.outer([40, 90, 300], SEASON)),
    calendar=Calendar.starting("2020-01"),
)
ONE_OF_EACH = [
    "statsforecast.models.AutoETS",
    "sktime.forecasting.naive.NaiveForecaster:strategy=mean",
    "sklearn.linear_model.Ridge",
    "lightgbm.LGBMRegressor:n_estimators=20",
]


def promoted(items, periods, horizon):
    """Simulated weeks in which a promotion triples demand; the true means, and the outcome."""
    generator = np.random.default_rng(1)
    promotion = generator.random((items, periods + horizon)) < 0.25
    means = generator.lognormal(3, 0.7, (items, 1)) * (1 + 2 * promotion)
    demand = generator.poisson(means * generator.gamma(20, 1 / 20, means.shape))
    calendar = Calendar.starting("2022-01-03", "week")
    panel = Panel(demand[:, :periods], calendar=calendar, covariates={"promotion": promotion})
    return panel, means[:, periods:], demand[:, periods:]


def demand(panel, model, horizon=6):
    return priorcast.forecast(panel, model, horizon=horizon).distribution


@pytest.mark.parametrize("model", ONE_OF_EACH)
def test_keeps_the_contract(model):
    assert "travels to workers" in check_forecaster(model)


@pytest.mark.parametrize("name", ["AutoETS", "Theta"])
def test_statsforecasts_own_means_and_quantiles(name):
    from statsforecast import models

    kind = getattr(models, name)
    with np.errstate(all="ignore"):
        own = [kind(season_length=12).forecast(y.copy(), 6, level=[80]) for y in SALES.demand]
    for model in (kind(season_length=12), kind(), f"statsforecast.models.{name}"):
        forecast = demand(SALES, model)
        assert forecast.mean() == pytest.approx(np.array([x["mean"] for x in own]), rel=1e-9)
        high = np.array([x["hi-80"] for x in own])
        assert forecast.quantile(0.9) == pytest.approx(high, rel=0.02, abs=1)


def test_sktimes_own_means_and_quantiles():
    from sktime.forecasting.theta import ThetaForecaster

    history = pd.Series(SALES.demand[2], pd.period_range("2020-01", periods=48, freq="M"))
    own = ThetaForecaster(sp=12).fit(history, fh=range(1, 7))
    forecast = demand(SALES, ThetaForecaster())
    assert forecast.mean()[2] == pytest.approx(own.predict().to_numpy())
    high = own.predict_quantiles(alpha=0.9).to_numpy()[:, 0]
    assert forecast.quantile(0.9)[2] == pytest.approx(high, abs=0.5)


def test_a_model_without_intervals_gets_a_distribution_around_its_means():
    forecast = demand(SALES, "statsforecast.models.WindowAverage:window_size=4")
    assert forecast.mean()[:, 0] == pytest.approx(SALES.demand[:, -4:].mean(axis=1))
    assert (forecast.variance() > forecast.mean()).all()


def test_a_short_series_fails_alone():
    sales = SALES.demand.copy()
    sales[0, :-3] = np.nan
    result = priorcast.forecast(sales, "statsforecast.models.AutoETS", horizon=1)
    assert result.table["item"].tolist() == ["2", "3"]
    assert "AutoETS cannot forecast from 3 periods" in str(result.failures)


def test_covariates_reach_the_models_of_one_series():
    from sklearn.linear_model import LinearRegression
    from sktime.forecasting.compose import YfromX

    panel, means, _ = promoted(2, 150, 6)
    for model in ("statsforecast.models.ARIMA", YfromX(LinearRegression())):
        assert demand(panel, model).mean() == pytest.approx(means, rel=0.12)


@pytest.mark.parametrize("weeks", [50, 80], ids=["last year unknown", "last year known"])
@pytest.mark.parametrize("model", ["lightgbm.LGBMRegressor", "sklearn.linear_model.Ridge"])
def test_a_regressor_finds_the_promotions_and_knows_its_errors(model, weeks, capfd):
    panel, means, actual = promoted(100, weeks, 8)
    forecast = demand(panel, model, 8)
    assert np.abs(forecast.mean() / means - 1).mean() < 0.1
    assert forecast.mean().sum() == pytest.approx(means.sum(), rel=0.03)
    low, high = forecast.quantile([0.1, 0.9]).transpose(2, 0, 1)
    assert 0.77 < ((low <= actual) & (actual <= high)).mean() < 0.88
    assert capfd.readouterr().out == ""


def test_a_regressor_that_learns_by_heart_is_not_sure_of_itself():
    panel, _, actual = promoted(40, 60, 8)
    forecast = demand(panel, "sklearn.neighbors.KNeighborsRegressor:n_neighbors=1", 8)
    low, high = forecast.quantile([0.1, 0.9]).transpose(2, 0, 1)
    assert ((low <= actual) & (actual <= high)).mean() > 0.7


@pytest.mark.parametrize("freq", ["day", "week", "month"])
def test_no_feature_sees_demand_after_its_origin(freq):
    panel = replace(promoted(3, 420, 0)[0], calendar=Calendar.starting("2020-01-06", freq))
    panel = replace(panel, demand=np.where(panel.demand % 7 == 0, np.nan, panel.demand))
    item, step = np.divmod(np.arange(3 * 30), 30)
    for origin in (0, 5, 60, 380):
        rows = item, np.full(len(item), origin), step + 1
        then = Features(panel.window(0, origin + 1), 30, ())
        assert np.array_equal(Features(panel, 0, ()).table(*rows), then.table(*rows))


def test_a_forest_is_one_repeatable_model_whatever_the_order_of_the_items():
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(5)
    means = demand(SALES, forest).mean()
    assert np.array_equal(demand(SALES.take([2, 1, 0]), forest).mean(), means[::-1])
    table = priorcast.backtest(SALES, forest, windows=1).table
    assert table["model"].tolist() == ["RandomForestRegressor:n_estimators=5"]
    assert not hasattr(forest, "estimators_")


def test_a_pipeline_is_labelled_by_what_its_steps_change():
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    table = priorcast.backtest(SALES, make_pipeline(Ridge(alpha=3)), windows=1).table
    assert table["model"].tolist() == ["Pipeline:ridge__alpha=3"]


def test_a_kernel_gets_no_more_rows_than_it_can_hold():
    learnt = priorcast.plugins.Registry().build("forecaster", "sklearn.svm.SVR:max_iter=1")
    assert 3_000 < learnt.learn(promoted(100, 80, 0)[0]).trained.regressor.shape_fit_[0] <= 5_000


def test_a_package_can_register_a_librarys_model_as_it_is_imported(tmp_path, monkeypatch):
    (tmp_path / "ridges.py").write_text(
        "import priorcast, sklearn.linear_model as linear\n"
        "priorcast.register_forecaster('ridge', linear.Ridge(alpha=3))"
    )
    (info := tmp_path / "ridges-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: ridges\nVersion: 1.0")
    (info / "entry_points.txt").write_text("[priorcast]\nridges = ridges")
    monkeypatch.syspath_prepend(tmp_path)
    for registry in (priorcast.plugins.Registry(), priorcast.plugins.Registry()):
        assert registry.build("forecaster", "ridge").alpha == 3


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("statsforecast.models.TSB", "needs a value for alpha_d, alpha_p"),
        ("statsforecast.models.AutoETS:phi=7.0", "Valid range for phi"),
        ("lightgbm.LGBMRegressor:num_leafs=8", "num_leaves"),
        ("lightgbm.LGBMRegressor:_source=x", "Unknown parameter"),
        ("sklearn.linear_model.Ridge:alpha=-1", "'alpha' parameter"),
        ("sklearn.linear_model.LogisticRegression", "is no regressor"),
        ("sklearn.cluster.KMeans", "no forecaster or regressor"),
        ("sktime.forecasting.compose.FhPlexForecaster:fh_params=print(1)", "plain word"),
    ],
)
def test_mistakes_are_named(model, message):
    with pytest.raises(InputError, match=message):
        demand(SALES, model)


@pytest.mark.parametrize("name", ["agentic.AutoResearchForecaster", "timer_s1.TimerS1Forecaster"])
def test_no_path_names_a_model_that_fetches_code(name):
    with pytest.raises(InputError, match="code that it fetches"):
        priorcast.plugins.Registry().build("forecaster", f"sktime.forecasting.{name}")


def test_parameters_are_tuned_and_saved(tmp_path):
    from lightgbm import LGBMRegressor
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline
    from statsforecast.models import Theta

    registry = priorcast.plugins.Registry()
    registry.register("forecaster", "piped", make_pipeline(Ridge()))
    for model, bounds in [
        (Theta(), {"decomposition_type": ["additive", "multiplicative"]}),
        ("statsforecast.models.WindowAverage:window_size=9", {"window_size": (1, 6)}),
        (LGBMRegressor(n_estimators=5, max_bin=15), {"num_leaves": (2, 8)}),
        ("piped", {"ridge__alpha": (0.1, 100, "log")}),
    ]:
        options = {"bounds": bounds, "budget": 4, "window": 2, "holdout": 2, "shrink": 0}
        tuning = priorcast.tune(SALES, model, registry=registry, **options)
        tuning.save(tmp_path / "tuned.json")
        opened = priorcast.forecast(SALES, params=tmp_path / "tuned.json", registry=registry)
        assert opened.table.equals(priorcast.forecast(SALES, tuning.forecaster).table)


@pytest.mark.parametrize("model", [*ONE_OF_EACH, f"blend:{ONE_OF_EACH[2]}+{ONE_OF_EACH[1]}"])
def test_the_stock_commands_take_an_import_path(model, cli):
    cli("examples")
    shop = ["sales.csv", "--items", "items.csv", "--group", "Family", "--covariates", "Promotion"]
    for command in ("stock", "order"):
        run = cli(command, *shop, "--model", model, "--jobs", 1, "-o", f"{command}.csv")
        assert run.code == 0, run.err
    assert len(pd.read_csv("stock.csv")) >= 45


def test_processes_and_dask_give_the_same_backtest():
    from distributed import Client
    from sktime.forecasting.naive import NaiveForecaster
    from statsforecast.models import AutoRegressive

    panel = replace(promoted(60, 30, 0)[0], covariates={})
    models = [AutoRegressive(1), NaiveForecaster(), ONE_OF_EACH[3]]

    def scores(**where):
        return priorcast.backtest(panel, models, horizon=2, windows=1, **where).table["crps"]

    here = scores(jobs=1)
    assert here.notna().all()
    assert scores(jobs=2).tolist() == pytest.approx(here.tolist())
    with Client(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as dask:
        assert scores(client=dask).tolist() == pytest.approx(here.tolist())
