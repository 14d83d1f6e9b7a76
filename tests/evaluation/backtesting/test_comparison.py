import numpy as np
import pytest
from scipy import stats

from priorcast import Panel, backtest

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
