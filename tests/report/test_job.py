import re
from pathlib import Path

import numpy as np
import pytest

import priorcast
from priorcast import InputError, PriorcastWarning
from priorcast.errors import ItemWarning
from priorcast.inventory import replay
from priorcast.report import job, payload, write_report
from priorcast.report.wording import amount, share, without_flags


def test_the_numbers_are_those_of_the_jobs(report, steady):
    policy = {"review": 2, "lead_time": 3, "fill_rate": 0.9, "price": 2.5}
    result, words = report(steady, horizon=5, on_hand=40, **policy)
    totals = priorcast.forecast(steady, "mean", horizon=5, total=True).table
    levels = priorcast.order(steady, "mean", on_hand=40, **policy).table
    for table, names in ((totals, ["mean", "q0.1", "q0.9"]), (levels, ["order_up_to", "order"])):
        assert np.allclose(result.table[names], table[names])
    assert list(result.table["recent"]) == list(steady[:, -5:].sum(axis=1))
    assert "Model mean Review every 2 months Lead time 3 months Target 90% of units" in words
    delivered = replay(steady, "mean", holdout=8, **policy).summary["fill_rate"][0]
    assert f"reached a fill rate of {delivered:.1%}" in words


def test_a_clear_winner_is_used_and_its_score_is_held_out(report, steady):
    _, words = report(steady, models="zero,mean")
    assert "mean had the lowest error, and its lead is clear" in words
    assert "3 earlier dates and forecast the next 4 months" in words
    assert "what happened in 2025-01 to 2025-12" in words
    test = priorcast.backtest(steady, "mean", horizon=4, step=4, windows=3)
    assert f"mean used The average so far {test.table['crps'][0]:.3f} Best" in words


def test_only_a_clear_lead_unseats_the_default(report, steady):
    _, words = report(steady, models={"twin": "mean", "pooled": "mean"})
    assert "twin had the lowest error, but its lead over pooled may be luck" in words
    assert "Model pooled" in words
    assert "Model mean" in report(steady, models={"pooled": "zero", "mean": "mean"})[1]


def test_a_forecast_of_zero_does_not_tie_on_sparse_demand(report):
    sparse = np.random.default_rng(1).poisson(0.1, (300, 60))
    assert (
        "poisson had the lowest error, and its lead is clear"
        in (report(sparse, models="zero,poisson")[1])
    )


def test_a_missed_target_and_a_bias_are_said(report, steady):
    assert not re.search("fell short|too low again", report(steady, fill_rate=0.8)[1])
    words = report(steady * np.arange(1, 25))[1]
    assert "fell short of its target" in words
    assert "may be too low again" in words


@pytest.mark.parametrize(
    ("demand", "said"),
    [
        ([3], "The history has 1 month, and a test needs at least 4"),
        ([np.nan] * 7 + [2], "No item was observed both before and in"),
    ],
)
def test_without_a_test_the_accuracy_is_called_unknown(report, demand, said):
    result, words = report(demand, models=None)
    assert said in words
    assert "come from pooled, and their accuracy is unknown" in words
    assert result.table["order_up_to"][0] > 0
    assert not re.search(r"\b(nan|None|inf)\b", words)


def test_a_single_series_is_judged_over_windows(report, steady):
    result, words = report(steady[0], models="zero,mean")
    assert "mean had the lowest error, and its lead is clear" in words
    assert f"on order up to {result.table['order_up_to'][0]}." in words
    assert "too few data to tell" in report(steady[0, :6], models="zero,mean")[1]


def test_a_failing_model_is_named_and_left_out(report, steady):
    def broken(history, horizon):
        raise RuntimeError("out of order")

    with pytest.warns(PriorcastWarning, match="broken is left out"):
        _, words = report(steady, models=[broken, "mean"])
    assert re.search("In the test: broken is left out.*out of order", words)
    assert "Model mean" in words


def test_a_lead_time_column_is_pointed_out_but_not_taken_unasked(report, steady):
    panel = {"attributes": {"Lead days": 30 * (np.arange(12) % 3)}}
    assert "“Lead days” was not used" in report(steady, panel=panel)[1]
    assert "“Lead days” was not used" in report(steady, panel=panel, on_hand=5)[1]
    words = report(steady, panel=panel, lead_time="Lead days")[1]
    assert "Lead time 0 to 2 months, from “Lead days”" in words
    assert "not used" not in words


def test_a_page_that_lists_only_some_items_says_so(report, steady, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_ITEMS", 5)
    result, words = report(steady)
    assert "lists the first 5 of 12 items" in words
    assert len(result.table) == 12


def test_the_input_is_never_overwritten(tmp_path):
    (source := tmp_path / "sales.html").write_text(text := "item,2024-01\na,1\n")
    (link := tmp_path / "link.html").symlink_to(source)
    for target in (source, link):
        with pytest.raises(InputError, match="is the input"):
            write_report(source, target)
    assert source.read_text() == text


def test_a_failed_write_keeps_the_old_page(report, steady, tmp_path, monkeypatch):
    def half(path, text, **_):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(Path, "write_text", half)
    with pytest.raises(InputError, match="No space left"):
        report(steady)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": "sse"}, "Did you mean 'ses'"),
        ({"horizon": 0}, "The horizon is 0"),
        ({"fill_rate": 95}, "such as 0.95"),
        ({"on_order": 3}, "needs --on-hand"),
        ({"on_hand": 3, "open_orders": "absent.csv"}, "absent.csv"),
        ({"lead_time": "weeks"}, "Unknown item column 'weeks'"),
    ],
)
def test_mistakes_are_found_before_the_work(report, steady, options, message, monkeypatch):
    monkeypatch.setattr(job, "compare_models", None)
    with pytest.raises(InputError, match=message):
        report(steady, **options)


def test_rounding_hides_neither_a_shortage_nor_a_small_demand():
    assert [share(0.9996), share(0.9996, 1), share(1.0), share(-1e-9)] == [
        "99%",
        "99.9%",
        "100%",
        "0%",
    ]
    assert [amount(v) for v in (0.042, 9.96, 12345.6, np.nan)] == ["0.042", "10", "12,346", "–"]


def test_the_replay_outlasts_a_long_lead_time(report, steady):
    assert "Run through the last 38 months" in report(steady.ravel(), lead_time=14, review=2)[1]
    assert "could not be tried" in report(steady, lead_time=14)[1]


def test_a_model_tuned_on_the_scored_periods_is_called_fit(report, steady, tmp_path):
    source = priorcast.Panel(steady, calendar=priorcast.data.Calendar.starting("2024-01"))
    priorcast.tune(source, "ses", holdout=0, budget=10).save(tuned := tmp_path / "tuned.json")
    alone = report(steady, models=None, params=tuned)[1]
    assert "Its scores are fit, not accuracy" in alone
    assert "so this is fit, not accuracy" in alone
    assert not re.search("pooled(?!`)|On past demand|knowing only", alone)
    beside = report(steady, models="naive", params=tuned)[1]
    assert re.search(r"Model naive .* fit [\d.]+ Not ranked", beside)


def test_an_unfinished_period_is_not_recent_demand(report, steady):
    steady[:, -1] = 2
    result, _ = report(steady, panel={"last_share": 0.1}, horizon=2)
    assert list(result.table["recent"]) == list(steady[:, -3:-1].sum(axis=1))
    assert set(result.table["attention"]) == {""}


@pytest.mark.parametrize(
    ("message", "plain"),
    [
        ("Summed days to weeks; --freq sets the period.", "Summed days to weeks."),
        ("It is a guess. If names look wrong, set --encoding.", "It is a guess."),
        ("Gaps are zero (else --missing unobserved).", "Gaps are zero."),
        ("Read 1,200 as 1200, else set --decimal; 3 rows.", "Read 1,200 as 1200; 3 rows."),
        ("Left out 2 months after --until.", "Left out 2 months after the chosen end."),
        ("--future-exposure replaces it.", "The future exposure setting replaces it."),
        ('--group "Family" would let similar items inform each other.', ""),
        ("Read a--b.csv by '--x'.", "Read a--b.csv by '--x'."),
        (ItemWarning("It is odd; add --freq", ["--a"]), "It is odd (1 item: --a)"),
    ],
)
def test_a_message_keeps_its_fact_and_loses_its_flag(message, plain):
    assert without_flags(message) == plain
