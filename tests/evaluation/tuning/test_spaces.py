from dataclasses import dataclass
from itertools import product

import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from priorcast import InputError, Panel, PriorcastWarning, backtest, forecast, tune
from priorcast.evaluation import Tuned
from priorcast.evaluation.tuning.space import Space, ranges_of
from priorcast.forecasters import SES, Itemwise
from priorcast.forecasters.function import from_function
from priorcast.plugins import check_forecaster

PANEL = Panel([[5, 10, 10, 10] * 4, [9, 10, 11, 10] * 4])
QUICK = {"window": 4, "holdout": 0, "shrink": 0, "jobs": 1}
CHOICES = {"kind": ["max", "min", "mean"], "doubled": [True, False], "last": [None, 1, 4]}


def recent(history, *, kind="max", doubled=False, last: int | None = None, factor=1.0):
    return getattr(np, kind)(history[-last if last else 0 :]) * (1 + doubled) * factor


def mape(demand, **values):
    forecasts = np.array([recent(demand[:t], **values) for t in range(12, 16)])
    return 100 * np.abs(forecasts / demand[12:] - 1).mean()


def searched(bounds, model=recent):
    """The values that evenly spread points of the box stand for."""
    model = from_function(model) if callable(model) else model
    space = Space(model, ranges_of(model, PANEL, bounds), PANEL, shared=True)
    shares = np.linspace(0, 1, 601)[:, None].repeat(space.dimensions, axis=1)
    return {name: array[0] for name, array in space.values(space.at_shares(shares)).items()}


@pytest.mark.parametrize(
    "optimizer", ["tabu", "tpe", "cmaes", "random", "qmc", optuna.samplers.BruteForceSampler]
)
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_every_optimiser_finds_the_best_of_all_combinations(optimizer):
    optimizer = optimizer if isinstance(optimizer, str) else optimizer(seed=0)
    result = tune(PANEL, recent, bounds=CHOICES, optimizer=optimizer, budget=60, **QUICK)
    sets = [dict(zip(CHOICES, each, strict=True)) for each in product(*CHOICES.values())]
    for row, (_, rows) in enumerate(result.values.groupby("item")):
        best = min(mape(PANEL.demand[row], **values) for values in sets)
        found = dict(zip(rows["parameter"], rows["value"], strict=True))
        assert found in sets and mape(PANEL.demand[row], **found) == pytest.approx(best)
        assert result.table["tuned_fit"][row] == pytest.approx(best)


def test_choices_beside_a_number_reach_the_forecast_and_the_plot():
    bounds = {"kind": CategoricalDistribution(["max", "min"]), "factor": (0.01, 100, "log")}
    result = tune(Panel([[2, 80] + [30] * 14]), recent, bounds=bounds, budget=400, **QUICK)
    kind, factor = result.values["value"]
    assert factor == pytest.approx({"min": 15, "max": 3 / 8}[kind], rel=1e-2)
    mean = forecast([2, 80] + [30] * 14, result.forecaster, horizon=1).table["mean"]
    assert mean.item() == pytest.approx(30, rel=1e-2)
    assert [x.get_text() for x in result.plot().axes[0].get_yticklabels()] == [kind]


@pytest.mark.parametrize(
    ("name", "given", "values"),
    [
        ("factor", FloatDistribution(0.1, 0.7, step=0.2), [0.1, 0.3, 0.5, 0.7]),
        ("last", IntDistribution(2, 8, step=3), [2, 5, 8]),
        ("last", IntDistribution(1, 3), [1, 2, 3]),
        ("last", (1, 3), [1, 2, 3]),
        ("factor", (1, 3, "int"), [1, 2, 3]),
        ("factor", (1, 12, "choice"), [1, 12]),
        ("factor", [1, 2.5, 12], [1, 2.5, 12]),
        ("kind", {"min", "max"}, ["max", "min"]),
        ("doubled", (False, True), [False, True]),
    ],
)
def test_each_value_has_an_equal_share_of_the_box(name, given, values):
    found = searched({name: given})[name].tolist()
    assert list(map(repr, dict.fromkeys(found))) == list(map(repr, values))
    assert np.ptp([found.count(value) for value in values]) <= 2


@pytest.mark.parametrize("given", [(0.01, 100, "log"), FloatDistribution(0.01, 100, log=True)])
def test_a_log_scale_is_even_in_ratios(given):
    np.testing.assert_allclose(searched({"factor": given})["factor"], np.geomspace(0.01, 100, 601))


def test_two_numbers_stay_a_range_even_as_text():
    found = searched({"alpha": ["0.1", "0.7"]}, SES())["alpha"]
    np.testing.assert_allclose(found, np.linspace(0.1, 0.7, 601))


@pytest.mark.parametrize(("shrink", "kind"), [(0.5, "mean"), (0.55, "max")])
def test_a_choice_is_kept_or_put_back_whole(shrink, kind):
    options = QUICK | {"shrink": shrink, "bounds": {"kind": ["min", "mean"]}}
    result = tune(PANEL.take([1]), recent, budget=10, **options)
    assert result.values["value"].tolist() == [kind]


@pytest.mark.parametrize("shared", [False, True])
def test_an_option_that_fails_is_passed_over_and_named(shared):
    options = QUICK | {"bounds": {"kind": ["mena", "mean"]}, "shared": shared, "shrink": "auto"}
    with pytest.warns(PriorcastWarning, match="passed over: AttributeError.*mena"):
        result = tune(PANEL.take([1]), recent, budget=10, **options)
    assert result.values["value"].tolist() == ["mean"] and not result.failures


def test_numbers_to_choose_from_keep_the_fast_path(seasonal):
    options = [0.05, 0.3, 1]
    result = tune(seasonal, "ses", bounds={"alpha": options}, shrink=0, holdout=0)
    actual = seasonal.demand[:, 24:]
    errors = [np.abs(SES(alpha=x).roll(seasonal, 24) / actual - 1).mean(axis=1) for x in options]
    np.testing.assert_allclose(result.table["tuned_fit"], 100 * np.min(errors, axis=0))
    assert result.values["value"].dtype == float


@dataclass(frozen=True)
class Recent(Itemwise):
    kind: str = "max"
    factor: float = 1.0

    def search_space(self, panel):
        return {"kind": ["min", "mean"], "factor": FloatDistribution(0.5, 2, log=True)}

    def fit(self, panel):
        return from_function(lambda history: recent(history, **vars(self))).fit(panel)


def test_a_model_may_declare_them_and_they_cross_processes():
    check_forecaster(Recent)
    model = Tuned(Recent, window=4, budget=20)
    here, there = (backtest(PANEL, model, windows=1, jobs=jobs).forecasts for jobs in (1, 2))
    assert here.equals(there) and len(here) == 2


def test_items_borrow_with_a_choice_held_for_all(seasonal):
    bounds = {"discount": [0.7, 0.9, 1]}
    result = tune(seasonal, "gamma-poisson", bounds=bounds, borrow=0.5, shrink=0, budget=30)
    assert result.values.query("parameter == 'discount'")["value"].nunique() == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "two numbers, or a list of choices"),
        ("fast", "two numbers, or a list of choices"),
        ([0.1, 7, 0.3], "ses refuses: .* is 7"),
        ((0.1, 0.9, "logs"), "ses refuses: .*'logs'"),
        ((0, 1, "log"), "start it above 0"),
    ],
)
def test_mistakes_are_explained(seasonal, given, message):
    with pytest.raises(InputError, match=message):
        tune(seasonal, "ses", bounds={"alpha": given})
