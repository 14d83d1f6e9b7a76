import numpy as np
import pytest
from scipy import stats

from priorcast import InputError, PluginError, metrics
from priorcast.distributions import NegativeBinomial
from priorcast.metrics import Cells
from priorcast.metrics.contract import as_metric

NAN = np.nan
HISTORY = np.array([[1, 3, NAN, 7], [5, 5, 5, 5]])
ACTUAL = np.array([[2, 0, 8], [10, NAN, 5]])
MEAN = np.array([[3.0, 1, 4], [5, 5, 5]])
CELLS = Cells(ACTUAL, MEAN, HISTORY)


@pytest.mark.parametrize(
    ("metric", "by_item", "overall"),
    [
        (metrics.MAPE(), [50, 25], 37.5),
        (metrics.SMAPE(), [(40 + 200 + 200 / 3) / 3, 100 / 3], (920 / 9 + 100 / 3) / 2),
        (metrics.WAPE(), [60, 100 / 3], 100 * 11 / 25),
        (metrics.Bias(), [-0.2, -1 / 3], -7 / 25),
        (metrics.RMSE(), [6**0.5, 12.5**0.5], 8.6**0.5),
        (metrics.MASE(), [2 / 3, NAN], 2 / 3),
        (metrics.RMSSE(), [0.6**0.5, NAN], 0.6**0.5),
    ],
)
def test_point_metrics_give_the_values_worked_by_hand(metric, by_item, overall):
    np.testing.assert_allclose(metric.score(CELLS), by_item)
    assert metric.overall(CELLS) == pytest.approx(overall)


@pytest.mark.parametrize("metric", [metrics.MAPE(), metrics.WAPE(), metrics.RMSSE()])
def test_candidates_on_an_extra_axis_are_scored_as_if_alone(metric):
    candidates = np.stack([MEAN, 2 * MEAN, 0 * MEAN])
    alone = [Cells(ACTUAL, each, HISTORY) for each in candidates]
    leading = Cells(ACTUAL, candidates, HISTORY)
    middle = Cells(ACTUAL[:, None], candidates.swapaxes(0, 1), HISTORY[:, None])
    np.testing.assert_allclose(metric.score(leading), [metric.score(each) for each in alone])
    np.testing.assert_allclose(metric.score(middle).T, metric.score(leading))
    np.testing.assert_allclose(metric.overall(leading), [metric.overall(each) for each in alone])


def test_distribution_metrics_agree_with_scipy():
    cells = Cells.of(NegativeBinomial(MEAN), ACTUAL, HISTORY)
    seen = ~np.isnan(ACTUAL)
    actual, poisson = ACTUAL[seen], stats.poisson(MEAN[seen])
    levels = np.arange(1, 10)[:, None] / 10
    quantiles = poisson.ppf(levels)
    pinball = np.abs(actual - quantiles) * np.where(actual > quantiles, levels, 1 - levels)
    assert metrics.QuantileLoss().overall(cells) == pytest.approx(2 * pinball.mean(0).sum() / 25)
    assert metrics.LogScore().overall(cells) == pytest.approx(-poisson.logpmf(actual).mean())
    assert metrics.Coverage().overall(cells) == pytest.approx(3 / 5)
    assert metrics.Coverage(0.999).overall(cells) == 1


def test_crps_is_lowest_for_the_true_distribution():
    actual = np.random.default_rng(0).poisson(0.3, (1, 20_000)).astype(float)
    scores = [
        metrics.CRPS().overall(
            Cells.of(NegativeBinomial(actual * 0 + mean, dispersion=dispersion), actual, actual)
        )
        for mean, dispersion in [(0.3, 1), (0, 1), (0.2, 1), (0.4, 1), (0.3, 2)]
    ]
    assert np.argmin(scores) == 0
    assert scores[1] == pytest.approx(actual.mean())


def test_zero_demand_and_impossible_demand_give_no_infinity():
    nothing = Cells.of(NegativeBinomial([[0.0], [0.0]]), np.array([[0.0], [3]]), HISTORY)
    assert list(metrics.SMAPE().score(nothing)) == [0, 200]
    np.testing.assert_allclose(metrics.WAPE().score(nothing), [NAN, 100])
    np.testing.assert_allclose(metrics.LogScore().score(nothing), [0, 27.631], atol=1e-3)


def test_bias_and_coverage_are_best_at_their_ideal():
    assert metrics.Bias().badness(np.array([-0.3, 0.1, 0.2])).argmin() == 1
    assert metrics.Coverage().badness(np.array([0.6, 0.83, 1.0])).argmin() == 1


def test_a_function_is_a_metric_and_never_scores_an_unobserved_cell():
    too_high = as_metric(lambda actual, forecast: forecast > actual)
    np.testing.assert_allclose(too_high.score(CELLS), [2 / 3, 0])


def test_mistakes_in_a_metric_are_explained():
    with pytest.raises(PluginError, match="one for each cell"):
        as_metric(lambda actual, forecast: np.mean(forecast - actual)).score(CELLS)
    with pytest.raises(PluginError, match="needs_distribution"):
        metrics.LogScore().score(CELLS)
    with pytest.raises(PluginError, match="is no metric"):
        as_metric(3)
    with pytest.raises(InputError, match="between 0 and 1"):
        metrics.Coverage(80)
