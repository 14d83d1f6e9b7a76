"""Made-up files as planners save them, through the command and with no flags."""

import csv
from pathlib import Path

import pytest

EXPORTS = Path(__file__).parent / "exports"
COLUMNS = ("item", "first", "last", "observed")


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


EXPECTED = rows_of(EXPORTS / "expected.csv")
REFUSALS = {
    "refuse_ambiguous_dates.csv": ["row 2", "'date'", "03/04/2024", "--day-first"],
    "refuse_no_rows.csv": ["no rows"],
    "refuse_text_cell.csv": ["row 2", "'2024-02'", "'ask supplier' is not a number"],
}


@pytest.mark.parametrize("name", sorted({row["file"] for row in EXPECTED}))
def test_inspect_gives_the_expected_rows(cli, name):
    run = cli("inspect", EXPORTS / name, "-o", "out.csv")
    assert run.code == 0
    assert f"Read {name}" in run.err
    found = [([row[c] for c in COLUMNS], float(row["total"])) for row in rows_of("out.csv")]
    expected = [row for row in EXPECTED if row["file"] == name]
    assert found == [([row[c] for c in COLUMNS], float(row["total"])) for row in expected]


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_names_place_cause_and_flag(cli, name):
    run = cli("inspect", EXPORTS / name)
    assert (run.code, run.out) == (2, "")
    assert all(part in run.err for part in [name, *REFUSALS[name]])


def test_every_export_is_checked():
    checked = {row["file"] for row in EXPECTED} | {*REFUSALS, "expected.csv", ".gitattributes"}
    assert {path.name for path in EXPORTS.iterdir()} == checked


@pytest.mark.parametrize(
    ("flag", "first"), [("--day-first", "2024-02"), ("--month-first", "2024-03")]
)
def test_the_named_flag_settles_it(cli, flag, first):
    assert first in cli("inspect", EXPORTS / "refuse_ambiguous_dates.csv", flag).out


def test_every_option_is_a_flag():
    from dataclasses import fields

    from priorcast.cli.read_flags import ReadFlags
    from priorcast.data import ReadOptions
    from priorcast.data.reading.options import COMPANIONS, Settings

    options = set(ReadOptions.__annotations__)
    assert {field.name for field in fields(ReadFlags)} == options
    assert {field.name for field in fields(Settings)} == options - set(COMPANIONS)
