"""Failing models, chunks, processes and folders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, PluginError, PriorcastWarning, backtest
from priorcast.evaluation.backtesting import contest
from priorcast.forecasters import Itemwise, Mean

OPTIONS = {"horizon": 2, "windows": 3}


@dataclass(frozen=True)
class Fussy(Itemwise):
    refused: tuple[str, ...] = ("part 03", "part 08")

    def fit(self, panel):
        if panel.periods > 26 and set(self.refused) & set(panel.items):
            raise ZeroDivisionError("unlucky")
        return Mean().fit(panel)


def broken(history):
    raise KeyError("oops")


def assert_same(one, other, parts=("by_horizon", "calibration")):
    scores = [each.table.drop(columns=["model", "seconds"]) for each in (one, other)]
    pd.testing.assert_frame_equal(*scores)
    assert one.counts == other.counts
    for part in parts:
        frames = [getattr(each, part).drop(columns="model") for each in (one, other)]
        pd.testing.assert_frame_equal(*frames)


@pytest.fixture
def folder(panel, tmp_path):
    rows = panel.to_frame().melt(ignore_index=False, var_name="period", value_name="demand")
    for number, part in enumerate(np.array_split(np.array(panel.items), 3)):
        rows.loc[part].reset_index().to_parquet(tmp_path / f"{number}.parquet", index=False)
    return tmp_path


def test_items_on_which_one_model_fails_are_left_out_for_all(panel):
    with pytest.warns(PriorcastWarning, match="unlucky.*part 03, part 08"):
        result = backtest(panel, ["ses", Fussy()], **OPTIONS)
    assert list(result.failures) == ["part 03", "part 08"]
    rest = panel.take([name not in result.failures for name in panel.items])
    expected = backtest(rest, "ses,mean", **OPTIONS)
    assert_same(result, expected, ["by_horizon", "by_item", "forecasts", "pit"])


@pytest.mark.parametrize("most", [False, True])
def test_a_model_that_fails_on_all_or_most_items_costs_the_others_nothing(panel, most):
    models = {"bad": Fussy(panel.items[2:]) if most else broken, "ses": "ses"}
    with pytest.warns(PriorcastWarning, match="bad is left out of the comparison"):
        result = backtest(panel, models, **OPTIONS)
    assert list(result.failed_models) == ["bad"] and not result.failures
    assert result.best == "ses" and result.table.iloc[0, 1:].isna().all()
    assert result.table["wql"][1] == backtest(panel, "ses", **OPTIONS).table["wql"][0]


def test_when_every_model_fails_each_reason_is_given_once(panel):
    with pytest.raises(PluginError, match=r"broken failed.*KeyError.*test_contest.py, line"):
        backtest(panel, broken)
    with pytest.raises(PluginError, match=r"^Backtesting ses, mean failed: The metric's loss"):
        backtest(panel.take(np.s_[2:]), "ses,mean", metric=lambda actual, mean: 1.0)


def test_a_lone_broken_model_is_named_though_an_item_is_too_short_to_reach_it():
    with pytest.raises(PluginError, match=r"broken failed.*KeyError"):
        backtest({"old": [3, 4, 5, 4, 3, 4], "new": [np.nan] * 5 + [2]}, broken)


def test_a_pooling_model_learns_from_each_windows_past(panel):
    seen = []

    class Learner:
        def fit(self, panel):
            raise AssertionError("not learnt")

        def learn(self, sample):
            seen.append((len(sample), sample.calendar.labels([0, sample.periods - 1])))
            return Mean()

    backtest(panel, Learner(), windows=2, sliding=12)
    assert seen == [(12, ["2023-05", "2024-04"]), (12, ["2023-06", "2024-05"])]


def test_chunks_and_processes_change_nothing(panel, monkeypatch):
    whole = backtest(panel, "ses,empirical", **OPTIONS)
    monkeypatch.setattr(contest, "_CELLS_PER_CHUNK", 30)
    for jobs in (1, 2):
        cut = backtest(panel, "ses,empirical", jobs=jobs, **OPTIONS)
        assert_same(whole, cut, ["by_item", "forecasts", "pit", "differences"])


def test_a_small_folder_gives_all_that_a_file_does(panel, folder):
    one, other = (backtest(data, "ses,naive", **OPTIONS) for data in (panel, folder))
    assert_same(one, other, ["forecasts", "differences"])


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_a_large_folder_sends_back_only_sums(panel, folder, monkeypatch, large_folders):
    monkeypatch.setattr(contest, "SAMPLE_ITEMS", 4)
    whole, summed = (backtest(data, ["ses", Fussy()], **OPTIONS) for data in (panel, folder))
    assert_same(whole, summed, ["by_horizon", "calibration", "differences"])
    assert list(summed.failures) == ["part 03", "part 08"]
    with pytest.raises(InputError, match="too large to keep"):
        summed.forecasts  # noqa: B018
