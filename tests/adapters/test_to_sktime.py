import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast.adapters import to_sktime
from priorcast.data import Calendar

pytestmark = [
    pytest.mark.libraries("sktime"),
    pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning"),
]

MONTHS = pd.period_range("2021-04", periods=39, freq="M")
PROMOTION = np.random.default_rng(0).random((3, 39)) < 0.3
SALES = np.random.default_rng(1).poisson([[3], [20], [90]] * (1 + PROMOTION)).astype(float)


def long(values, name, months=MONTHS):
    index = pd.MultiIndex.from_product([["a", "b", "c"], months], names=["item", "month"])
    return pd.DataFrame({name: values.ravel().astype(float)}, index)


@pytest.mark.filterwarnings("ignore")
def test_passes_sktimes_own_checks():
    from sktime.utils.estimator_checks import check_estimator

    results = check_estimator(to_sktime("pooled"), verbose=False)
    assert {name: why for name, why in results.items() if why != "PASSED"} == {}
    for part in ("predict_quantiles", "hierarchical"):
        assert any(part in name for name in results)


def test_a_panel_with_covariates_gets_priorcasts_own_forecast():
    sales, known = SALES[:, :36].copy(), PROMOTION.astype(float)
    sales[0, :10] = known[0, :10] = np.nan
    panel = priorcast.Panel(
        sales, items="abc", calendar=Calendar.starting("2021-04"), covariates={"on": known}
    )
    own = priorcast.forecast(panel, horizon=3).table
    y = long(sales, "units", MONTHS[:36]).dropna()
    fitted = to_sktime().fit(y, X=long(PROMOTION, "on").loc[y.index])
    ahead = long(PROMOTION[:, 36:], "on", MONTHS[36:])
    means = fitted.predict([1, 2, 3], X=ahead)
    assert means.index.equals(ahead.index)
    assert means["units"].tolist() == pytest.approx(own["mean"].tolist())
    assert (
        fitted.predict_quantiles(X=ahead, alpha=0.9)["units", 0.9].tolist() == own["q0.9"].tolist()
    )


@pytest.mark.parametrize(
    ("index", "season"),
    [
        (MONTHS, 12),
        (pd.date_range("2021-04-30", periods=39, freq="ME"), 12),
        (pd.date_range("2021-04-01", periods=39, freq="QS"), 4),
        (pd.date_range("2021-04-01", periods=39), 7),
    ],
)
def test_the_index_sets_the_season_and_an_update_moves_the_origin(index, season):
    y = pd.Series(SALES[2], index)
    fitted = to_sktime("seasonal-naive").fit(y[:30]).update(y[30:36], update_params=False)
    assert fitted.predict([2]).to_dict() == {index[37]: y.iloc[37 - season]}
