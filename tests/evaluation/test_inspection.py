import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import priorcast
from priorcast import InputError, Panel
from priorcast.data.calendar import Calendar

NAN = np.nan


def test_span_class_and_dispersion_by_hand():
    demand = [[NAN, 0, 2, NAN, 0, 10, NAN], [4, 5, 6, 5, 4, 5, 6], [0] * 7, [NAN] * 7]
    table = priorcast.inspect(Panel(demand, calendar=Calendar.starting("2024-01"))).table
    assert list(table)[:8] == ["item", "first", "last", "observed", "total", "adi", "cv2", "class"]
    assert table.iloc[0, 1:8].tolist() == ["2024-02", "2024-06", 4, 12, 2, 32 / 36, "lumpy"]
    assert table["class"][1:].tolist() == ["smooth", "no demand", "no demand"]
    np.testing.assert_allclose(table["dispersion"], [68 / 9, 2 / 15, NAN, NAN])
    assert table.loc[3, ["first", "observed"]].tolist() == ["", 0]


def test_dispersion_allows_for_exposure():
    rng = np.random.default_rng(0)
    exposure = rng.uniform(1, 20, (500, 24))
    result = priorcast.inspect(Panel(rng.poisson(exposure), exposure=exposure))
    assert result.table["dispersion"].mean() == pytest.approx(1, abs=0.04)
    assert (result.table["dispersion_p"] < 0.05).mean() == pytest.approx(0.05, abs=0.025)
    assert priorcast.inspect(Panel(result.panel.demand)).table["dispersion_p"].median() < 1e-4
    assert any("exposure" in note for note in result.notes)


def test_each_item_is_tested_on_lags_that_suit_its_length():
    demand = np.random.default_rng(1).poisson(20 + 10 * np.sin(np.arange(60) * np.pi / 6), (2, 60))
    short = demand[1, 40:]
    panel = Panel([demand[0], np.r_[np.full(40, NAN), short]])
    result = priorcast.inspect(panel)
    assert result.table["lags"].tolist() == [12, 4]
    expected = acorr_ljungbox(short, [4], boxpierce=True).iloc[0, 1:].tolist()
    found = result.table.loc[1, ["ljung_box_p", "box_pierce", "box_pierce_p"]]
    assert found.tolist() == pytest.approx(expected)
    correlations = acf(demand[0], nlags=24)[1:]
    np.testing.assert_allclose(result.autocorrelation.loc["1"], correlations)
    np.testing.assert_allclose(result.table["acf_season"], [correlations[11], NAN])
    assert priorcast.inspect(panel, lags=30).table["lags"].tolist() == [30, 19]
    with pytest.raises(InputError, match="lags is 0"):
        priorcast.inspect(panel, lags=0)


def test_the_verdict_names_what_fits_or_why_nothing_could_be_said():
    rng, levels = np.random.default_rng(3), (np.arange(200) + 0.5) / 200
    rows = [
        ("poisson, binomial", stats.poisson.ppf(levels, 6)),
        ("binomial", stats.binom.ppf(levels, 10, 0.8)),
        ("geometric", stats.geom.ppf(levels, 0.2) - 1),
        ("uniform", stats.randint.ppf(levels, 10, 60)),
        ("none", rng.poisson(20, 200) * (rng.random(200) < 0.7)),
        ("too few data", np.r_[rng.poisson(6, 12), np.full(188, NAN)]),
        ("not counts", rng.gamma(2, 2, 200)),
        ("constant", np.full(200, 3)),
    ]
    verdicts, demand = zip(*rows, strict=True)
    result = priorcast.inspect(Panel(demand))
    assert tuple(result.table["fits"]) == verdicts
    assert "too few data to test every distribution for 1 item:" in result.notes[-1]


def test_an_item_does_not_depend_on_its_neighbours():
    demand = np.random.default_rng(4).poisson([[0.2], [3], [90]], (3, 40)).astype(float)
    demand[1, :17] = NAN
    panel = Panel(demand)
    alone = [priorcast.inspect(panel.take([row])).table for row in range(3)]
    pd.testing.assert_frame_equal(
        pd.concat(alone, ignore_index=True), priorcast.inspect(panel).table
    )


def test_one_period_is_enough():
    result = priorcast.inspect(Panel([[3]]))
    assert result.table.loc[0, ["total", "fits"]].tolist() == [3, "too few data"]
    assert result.autocorrelation.isna().all(axis=None)


def test_a_folder_of_parquet_files_gives_the_same_table(cli, tmp_path, large_folders):
    demand = np.random.default_rng(5).poisson(4, (4, 30))
    panel = Panel(demand, items=list("abcd"), calendar=Calendar.starting("2022-01"))
    (tmp_path / "parts").mkdir()
    for part in range(2):
        rows = panel.take(slice(2 * part, 2 * part + 2)).to_frame()
        rows.reset_index().to_parquet(tmp_path / "parts" / f"{part}.parquet")
    assert cli("inspect", "parts", "-o", "found", "--jobs", 1).code == 0
    expected = priorcast.inspect(panel).table
    pd.testing.assert_frame_equal(pd.read_parquet("found"), expected, check_dtype=False)
    with pytest.raises(InputError, match="stayed in its folder"):
        _ = priorcast.inspect("parts", jobs=1).autocorrelation
