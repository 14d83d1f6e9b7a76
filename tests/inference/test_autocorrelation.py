import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from priorcast import InputError
from priorcast.inference.autocorrelation import autocorrelation, box_pierce

SERIES = np.random.default_rng(1).normal(size=(2, 3, 50)).cumsum(axis=-1)


def test_every_series_of_a_batch_agrees_with_statsmodels():
    correlations, plain = autocorrelation(SERIES, 7), box_pierce(SERIES, 7)
    corrected = box_pierce(SERIES, 7, ljung_box=True)
    for at in np.ndindex(2, 3):
        theirs = acorr_ljungbox(SERIES[at], [7], boxpierce=True).iloc[0]
        assert correlations[at] == pytest.approx(acf(SERIES[at], nlags=7)[1:])
        assert plain.statistic[at] == pytest.approx(theirs.bp_stat)
        assert plain.p_value[at] == pytest.approx(theirs.bp_pvalue, rel=1e-6, abs=0)
        assert corrected.statistic[at] == pytest.approx(theirs.lb_stat)


def test_missing_values_at_the_ends_change_nothing():
    padded = np.pad(SERIES[0, 0], (9, 4), constant_values=np.nan)
    assert autocorrelation(padded, 5) == pytest.approx(autocorrelation(SERIES[0, 0], 5))
    np.testing.assert_allclose(box_pierce(padded, 5), box_pierce(SERIES[0, 0], 5))


def test_gaps_keep_the_size_of_the_test():
    rng = np.random.default_rng(2)
    noise = np.where(rng.random((4000, 300)) < 0.4, np.nan, rng.normal(size=(4000, 300)))
    assert (box_pierce(noise, 5).p_value < 0.05).mean() == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize("values", [[0.1] * 7, [np.nan] * 7, [3.0], []])
def test_a_series_without_variation_has_no_answer(values):
    assert np.isnan(autocorrelation(values, 3)).all()
    assert np.isnan(box_pierce(values, 3)).all()


def test_lags_beyond_the_series_are_left_out():
    assert np.isnan(autocorrelation([1, 4, 2], 4)).tolist() == [False, False, True, True]
    assert box_pierce([1, 4, 2], 4) == box_pierce([1, 4, 2], 2)
    with pytest.raises(InputError, match="lags is 0"):
        autocorrelation([1, 4, 2], 0)
