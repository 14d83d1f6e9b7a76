import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import priorcast
from priorcast import InputError, Panel
from priorcast.data import Calendar
from priorcast.forecasters import SBA, SES, TSB, Croston, Empirical, SeasonalNaive
from priorcast.plugins import default_registry

NAN = np.nan
NAMES = ["naive", "seasonal-naive", "mean", "empirical", "ses", "croston", "sba", "tsb", "poisson"]
SEASON_OF_3 = Calendar(season_length=3)


def build(name):
    return default_registry().build("forecaster", name)


def means(model, panel, horizon=1):
    return model.fit(panel).predict(horizon).mean()


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (build("zero"), 0),
        (build("naive"), 8),
        (build("mean"), 2.4),
        (build("empirical"), 2.4),
        (SES(alpha=0.5), 4.25),  # 0, 2, 1, 0.5
        (Croston(alpha=0.5), 6 / 2.5),  # sizes 4 and 8, after 2 and 3 observed periods
        (SBA(alpha=0.5), 0.75 * 6 / 2.5),
        (TSB(alpha_size=0.25, alpha_probability=0.5), 5 * 0.5625),
    ],
)
def test_point_forecasts_are_those_worked_by_hand(model, expected):
    panel = Panel([NAN, 0, 4, 0, NAN, 0, 8, NAN])
    np.testing.assert_allclose(means(model, panel, 2), expected)


def test_seasonal_naive_goes_further_back_and_then_to_the_latest_value():
    panel = Panel([[1, 2, 3, 4, NAN, 6, 7], [NAN] * 5 + [8, 9]], calendar=SEASON_OF_3)
    assert means(SeasonalNaive(), panel, 5).tolist() == [[2, 6, 7, 2, 6], [9, 8, 9, 9, 8]]


@pytest.mark.parametrize("name", NAMES)
@given(
    rows=st.lists(
        st.tuples(st.sampled_from([0, 0, 1, 2, 9, 1e6, NAN]), st.floats(0.5, 3), st.booleans()),
        min_size=1,
        max_size=8,
    )
)
def test_the_fast_rolling_path_equals_refitting(name, rows):
    demand, exposure, stockout = zip(*rows, strict=True)
    panel = Panel(demand, exposure=exposure, stockout=stockout, calendar=SEASON_OF_3)
    model = build(name)
    refits = [means(model, panel.window(0, stop)).item() for stop in range(len(rows))]
    np.testing.assert_allclose(model.roll(panel, 0)[0], refits)


@pytest.mark.parametrize("name", NAMES)
def test_forecasts_follow_exposure_and_see_through_stockouts(name):
    model, scale = build(name), 0.95 if name == "sba" else 1
    exposed = Panel([5, 10, 0, 20], exposure=[1, 2, 0, 4, 3, 0])
    np.testing.assert_allclose(means(model, exposed, 2), [[15 * scale, 0]])
    short = Panel([5, 5, 0, 1, 5, 0], stockout=[0, 0, 1, 1, 0, 1])
    always_sold_out = Panel([5, 5, 5], stockout=[1, 1, 1])
    assert means(model, short) == means(model, always_sold_out) == pytest.approx(5 * scale)


def test_a_weight_for_each_item_equals_each_alone():
    panel, weights = Panel([[0, 3, 0, 9, 1], [4, 4, 0, 0, 7]]), np.array([0.1, 0.7])
    for kind, name in [(SES, "alpha"), (SBA, "alpha"), (TSB, "alpha_size")]:
        together = kind(**{name: weights}).fit(panel).predict(3)
        for row, weight in enumerate(weights):
            alone = kind(**{name: weight}).fit(panel).predict(3)
            np.testing.assert_allclose(together.mean()[row], alone.mean()[row])
            np.testing.assert_allclose(together.variance()[row], alone.variance()[row])


def central_share(demand, name):
    """How much of the PIT lies between 0.1 and 0.9, for periods and for totals."""
    pit = priorcast.backtest(Panel(demand), name, horizon=6, windows=1).pit
    return pit["pit"].between(0.1, 0.9).groupby(pit["kind"]).mean()


@pytest.mark.parametrize("name", NAMES[:-1])
def test_intervals_cover_simulated_steady_demand(name):
    demand = np.random.default_rng(0).negative_binomial(10, 0.1, (500, 42))
    shares = central_share(demand, name)
    assert 0.74 < shares["period"] < 0.88
    assert 0.70 < shares["total"] < 0.93


def test_poisson_intervals_fail_that_check():
    demand = np.random.default_rng(0).negative_binomial(10, 0.1, (500, 42))
    assert central_share(demand, "poisson").max() < 0.4


def test_naive_and_ses_cover_the_processes_for_which_they_are_best():
    steps = np.random.default_rng(1).normal(0, 100, (500, 42))
    for name, alpha in (("naive", 1.0), ("ses", 0.2)):
        demand = np.round(3000 + alpha * steps.cumsum(axis=1) + (1 - alpha) * steps)
        np.testing.assert_allclose(central_share(demand, name), 0.8, atol=0.07)


def test_a_long_silence_leaves_a_finite_distribution():
    forecast = SES(alpha=0.9).fit(Panel([50] + [0] * 400)).predict(12)
    assert forecast.total().quantile(0.99).item() == 0


def test_empirical_is_the_history_and_its_total_a_convolution():
    values = [0, 0, 1, 7]
    forecast = Empirical().fit(Panel([0, 7, NAN, 0, 1])).predict(3)
    assert forecast.quantile([0.5, 0.51, 0.75, 0.76])[0, 2].tolist() == [0, 1, 1, 7]
    assert forecast.cdf([[-1, 0, 6]]).tolist() == [[0, 0.5, 0.75]]
    assert forecast.shortfall([[0, 1, 7]]).tolist() == [[2, 1.5, 0]]
    assert forecast.variance()[0, 0] == np.var(values)
    totals, points = np.sum(list(itertools.product(values, repeat=3)), axis=1), np.arange(22)
    exact = (totals[:, None] <= points).mean(axis=0)
    np.testing.assert_allclose(forecast.total().cdf(points[None, None]).ravel(), exact, atol=0.03)


@pytest.mark.parametrize("alpha", [0, 1.5, NAN, "high"])
def test_an_impossible_weight_is_refused(alpha):
    with pytest.raises(InputError, match="above 0 and at most 1"):
        SES(alpha=alpha)
