from importlib.resources import files

import pandas as pd
import pytest

import priorcast

CATALOGUE = files("priorcast.data") / "examples" / "catalogue.csv"
QUICK = [CATALOGUE, "--model", "gamma-poisson"]
COLUMNS = ["item", "order_up_to", "fill_rate", "cycle_fill_rate", "service_level", "mean_on_hand"]


def test_the_file_holds_what_python_gives(cli):
    flags = ["--review", 2, "--lead-time", "lead_time", "--fill-rate", 0.9, "--lost-sales"]
    run = cli("stock", *QUICK, *flags, "--definition", "cycle", "--on-hand", 4, "-o", "out.csv")
    options = {"review": 2, "lead_time": "lead_time", "fill_rate": 0.9, "lost_sales": True}
    expected = priorcast.stock(CATALOGUE, QUICK[-1], definition="cycle", on_hand=4, **options).table
    written = pd.read_csv("out.csv").fillna({"attention": ""})
    assert run.code == 0 and "lost sales" in run.err
    assert list(written.columns[:6]) == COLUMNS
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-5)


def test_two_processes_give_the_same_catalogue_levels_and_curve(cli):
    for jobs in (1, 2):
        flags = ["--scope", "catalogue", "--price", "price", "--curve", f"curve{jobs}.csv"]
        assert cli("stock", *QUICK, *flags, "--jobs", jobs, "-o", f"out{jobs}.csv").code == 0
    for name in ("out", "curve"):
        pd.testing.assert_frame_equal(pd.read_csv(f"{name}1.csv"), pd.read_csv(f"{name}2.csv"))
    assert list(pd.read_csv("curve1.csv")) == ["fill_rate", "mean_on_hand", "stock_value"]


def test_compare_prints_levels_beside_real_fill_rates(cli):
    header, first, *_ = cli("stock", *QUICK, "--compare").out.splitlines()
    row = priorcast.stock(CATALOGUE, QUICK[-1], compare=True).table.iloc[0]
    assert header.split()[-3:] == ["johnson", "normal", "textbook"]
    assert first.endswith(f"{row.textbook_level} ({row.textbook_fill_rate:.3f})")


def test_replay_prints_the_summary_and_writes_the_items(cli):
    run = cli("replay", *QUICK, "--holdout", 4, "-o", "out.csv")
    assert [line.split()[0] for line in run.out.splitlines()] == ["policy", QUICK[-1], "textbook"]
    assert "delivered a fill rate" in run.err
    assert len(pd.read_csv("out.csv")) == 60


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fill-rate", "95"], "0.95 for 95%"),
        (["--fill-rate", "950%"], "0.95 for 95%"),
        (["--fill-rate", "1.0"], "strictly between"),
        (["--lead-time", "-1"], "lead time is -1"),
        (["--lead-time", "family"], "under 'family' (item 'bolt-01') is not a number of periods"),
        (["--curve", "a.csv", "-o", "a.csv"], "its own file"),
    ],
)
def test_a_mistake_exits_with_one_message(cli, flags, message):
    run = cli("stock", *QUICK, *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
