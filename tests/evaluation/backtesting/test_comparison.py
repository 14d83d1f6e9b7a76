import numpy as np
import pytest
from scipy import stats

from priorcast import Panel, backtest, tune

# On demand above 0 their absolute errors differ by |y − 10| − y.
MODELS = {"ten": lambda history: 10, "zero": "zero"}


def mae(actual, forecast):
    return np.abs(actual - forecast)


def gap(demand, **options):
    result = backtest(Panel(demand), MODELS, metric=mae, metrics=[], **options)
    return result, result.differences.set_index("model").loc["zero"]


@pytest.mark.parametrize(
    ("shape", "windows", "resampled"),
    [((200, 3), 1, "items"), ((12, 3), 1, "items"), ((1, 42), 40, "windows")],
)
def test_the_interval_is_close_to_the_paired_t_interval(shape, windows, resampled):
    demand = np.random.default_rng(0).integers(4, 11, shape)
    result, row = gap(demand, windows=windows)
    paired = (2 * demand - 10)[:, 2:].ravel()
    low, high = stats.ttest_1samp(paired, 0).confidence_interval()
    assert (row["best"], row["resampled"]) == ("ten", resampled)
    assert row["difference"] == pytest.approx(paired.mean())
    np.testing.assert_allclose([row["low"], row["high"]], [low, high], atol=0.08 * (high - low))
    assert "is clear" in result.verdict


def test_buckets_of_a_large_catalogue_give_the_interval_of_its_items():
    demand = np.random.default_rng(0).integers(4, 11, (6000, 3))
    _, row = gap(demand, windows=1)
    low, high = stats.ttest_1samp(2 * demand[:, 2] - 10, 0).confidence_interval()
    np.testing.assert_allclose([row["low"], row["high"]], [low, high], atol=0.08 * (high - low))


def test_a_lead_within_the_noise_is_called_chance():
    result, row = gap(np.tile([[9], [1], [8], [2], [6], [5]], 3))
    assert row["low"] < 0 < row["difference"]
    assert "over zero may be chance" in result.verdict


def test_overlapping_windows_of_one_series_give_no_interval():
    result, row = gap(np.arange(30) % 5 + 8, horizon=6, windows=12)
    assert np.isnan(row["low"]) and row["resampled"] == "none"
    assert "cannot be told" in result.verdict


def test_bias_is_compared_by_its_size():
    models = {"low": lambda history: 7, "high": lambda history: 11}
    result = backtest(Panel(np.full((5, 4), 10)), models, metric="bias")
    rows = result.differences.query("metric == 'bias'")
    assert result.best == "high"
    assert rows["difference"].tolist() == pytest.approx([0.2, 0])


def test_rounding_makes_no_lead():
    models = {"a": lambda history: 0.3, "b": lambda history: 0.3 + 1e-14, "zero": "zero"}
    result = backtest(Panel(np.ones((6, 4))), models)
    assert result.best == "a"
    assert result.verdict.startswith("Best by mape: a, tied with b. Its lead over every other")
    rows = result.differences.query("metric == 'mape' and model == 'b'")
    assert rows[["difference", "low", "high"]].to_numpy().tolist() == [[0, 0, 0]]


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
@pytest.mark.parametrize(("windows", "is_fit"), [(3, False), (4, True)])
def test_the_verdict_says_when_a_model_was_tuned_on_the_scored_periods(windows, is_fit):
    panel = Panel(np.random.default_rng(0).poisson(9, (5, 30)))
    tuned = tune(panel, "ses", holdout=3, budget=20).forecaster
    verdict = backtest(panel, [tuned, "naive"], windows=windows).verdict
    assert ("fit and not accuracy" in verdict) == is_fit
