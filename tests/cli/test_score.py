from pathlib import Path

import pandas as pd
import pytest

import priorcast

CATALOGUE = Path(priorcast.__file__).parent / "data" / "examples" / "catalogue.csv"


@pytest.fixture
def made(cli):
    """Our forecast and a sheet of round numbers, both from before the last three months."""
    panel = priorcast.read(CATALOGUE)
    until = panel.calendar.labels(panel.periods - 4)[0]
    assert (
        cli("forecast", CATALOGUE, "--model", "ses", "--until", until, "-o", "ours.csv").code == 0
    )
    sheet = pd.read_csv("ours.csv").pivot(index="item", columns="period", values="mean")
    (1.5 * sheet).round().to_excel("team.xlsx")
    return "ours.csv", "team.xlsx"


def test_the_command_writes_what_the_function_gives(cli, made):
    run = cli("score", CATALOGUE, *made, "--metric", "wape", "-o", "a.csv", "--misses", "b.csv")
    result = priorcast.score(CATALOGUE, made, metric="wape")
    assert run.code == 0
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), result.table, check_dtype=False)
    assert pd.read_csv("b.csv")["item"].tolist() == result.misses["item"].tolist()
    assert "Best by wape: ours.csv" in run.err and "team.xlsx missed most on:" in run.err
    assert "Left out 9 periods of ours.csv, team.xlsx after the sales" in run.err


def test_a_forecast_is_never_written_over(cli, made):
    before = Path("ours.csv").read_bytes()
    assert cli("score", CATALOGUE, *made, "--by-item", "ours.csv").code == 2
    assert Path("ours.csv").read_bytes() == before
