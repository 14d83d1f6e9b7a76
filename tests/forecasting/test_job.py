from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import priorcast
from priorcast import InputError, Panel, PluginError, PriorcastWarning
from priorcast.data import Calendar

PANEL = Panel([[2, 0, 1], [9, 7, 8]], items=["z", "a"], calendar=Calendar.starting("2024-09"))


@dataclass(frozen=True)
class Answers:
    answer: object = None
    seed: int = 0

    def fit(self, panel):
        self.__dict__["items"] = len(panel)
        return self

    def predict(self, horizon):
        return np.full((self.items, horizon), self.seed) if self.answer is None else self.answer


def test_rows_keep_the_items_order_then_time():
    table = priorcast.forecast(PANEL, "gamma-poisson", horizon=2, quantiles=[0.95, 0.5]).table
    assert list(table) == ["item", "period", "mean", "q0.95", "q0.5"]
    assert list(table["item"] + " " + table["period"]) == [
        "z 2024-12",
        "z 2025-01",
        "a 2024-12",
        "a 2025-01",
    ]
    assert list(table["q0.95"][::2]) == list(stats.nbinom.ppf(0.95, [3.5, 24.5], 3 / 4))


def test_a_total_has_one_row_an_item():
    table = priorcast.forecast(PANEL, "gamma-poisson", horizon=6, quantiles=0.9, total=True).table
    assert list(table["period"]) == ["2024-12/2025-05"] * 2
    assert list(table["q0.9"]) == list(stats.nbinom.ppf(0.9, [3.5, 24.5], 3 / 9))


def test_the_seed_reaches_a_model_that_has_one():
    assert set(priorcast.forecast(PANEL, Answers, seed=7).table["mean"]) == {7}


def test_items_that_stopped_being_observed_are_named():
    panel = Panel([[1] + [np.nan] * 12, [1] * 13], items=["gone", "here"])
    with pytest.warns(PriorcastWarning, match=r"seem to have stopped.* \(1 item: gone\)"):
        priorcast.forecast(panel, "mean")


@pytest.mark.parametrize(
    ("answer", "message"),
    [([1.0], "items × horizon"), ([[np.nan]], "NaN"), ([[-1.0]], "negative demand")],
)
def test_a_bad_answer_says_what_to_mend(answer, message):
    with pytest.raises(PluginError, match=message):
        priorcast.forecast([1, 2], Answers(answer), horizon=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon is 0"),
        ({"horizon": 10**9}, "from 1 to 5,000"),
        ({"quantiles": [0.5, 1]}, "strictly between"),
        ({"jobs": 0}, "jobs is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"output": "out.csv"}, r"write\(path\)"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        priorcast.forecast(PANEL, "mean", **options)


def test_a_result_is_not_written_over_its_input(tmp_path):
    PANEL.to_frame().to_csv(tmp_path / "sales.csv")
    with pytest.raises(InputError, match="input"):
        priorcast.forecast(tmp_path / "sales.csv", "mean").write(tmp_path / "sales.csv")


def test_names_stay_text_in_a_notebook():
    html = priorcast.forecast(Panel([[1]], items=["<b>"]), "mean")._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


@pytest.mark.parametrize(("total", "dates"), [(False, ["2024-12", "2025-01"]), (True, ["2025-01"])])
def test_columns_convert_to_statsforecasts(total, dates):
    result = priorcast.forecast(PANEL, "ses", horizon=2, quantiles=[0.025, 0.5, 0.9], total=total)
    frame = result.to_statsforecast()
    assert list(frame) == ["unique_id", "ds", "ses", "ses-lo-95", "ses-median", "ses-hi-80"]
    assert list(frame["ds"].dt.strftime("%Y-%m")) == dates * 2
    assert list(frame["ses-hi-80"]) == list(result.table["q0.9"])
