"""Small made-up files, each of a kind that is easy to misread."""

from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
TILL = {"Bagel": 36, "Latte": 24}
RIGHT = {
    "money_and_units": ({"LAMP": 24, "DESK": 12}, 3, "demand in 'QUANTITYORDERED'"),
    "date_beside_year_month": ({"PART0": 9, "PART1": 24}, 7, "by 'ORDERDATE'"),
    "columns_with_helpers": ({"Tea": 455, "Cocoa": 819}, 91, "Left out 'Year', 'Month'"),
    "till_roll": (TILL, 12, "rows counted"),
    "till_roll_no_header": (TILL, 12, "rows counted"),
    "year_row_starts_late": ({"A1": 75, "B2": 165}, 8, "2023-W01 to 2023-W08"),
    "goods_movements": ({"M100": 660}, 3, "'101' 91%, '261' 9% of the units"),
    "utc_month_starts": ({"y": 140}, 14, "local midnights"),
    "notes_under_header": ({"A1": 11, "B2": 20}, 6, "Skipped text in rows 2, 3, 4"),
    "unlabelled_totals": ({"M100": 60, "M200": 18}, 3, "Skipped totals in rows 14, 15"),
    "two_tables": ({"pump": 18, "valve": 4}, 4, "Skipped a second table"),
    "week_zero": ({"demand": 29}, 5, "Week 0 of 2022"),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_reads_rightly_with_no_flags(reading, name):
    totals, periods, said = RIGHT[name]
    found = reading(CASES / f"{name}.csv")
    assert (found.totals, len(found.periods)) == (totals, periods)
    assert said in found.notes + found.warnings


def test_each_month_in_utc_has_its_own_demand(reading):
    assert reading(CASES / "utc_month_starts.csv").demand == {"y": [10] * 14}


def test_week_zero_joins_the_last_week_of_the_year_before(reading):
    found = reading(CASES / "week_zero.csv")
    assert (found.demand["demand"], found.periods[2]) == ([5, 6, 7, 5, 6], "2021-W52")


def test_the_command_filters_movements(cli):
    run = cli("inspect", CASES / "goods_movements.csv", "--where", "Movement type=261")
    assert run.out.splitlines()[1].split()[4] == "60"
    assert "several kinds" not in run.err


def test_months_are_not_split_into_weeks(cli):
    run = cli("forecast", CASES / "months_only.csv", "--freq", "week")
    assert (run.code, "cannot split" in run.err) == (2, True)


def test_inspect_shows_each_role_and_why(cli):
    lines = cli("inspect", CASES / "till_roll_no_header.csv", "--roles").out.splitlines()
    assert "period" in lines[1] and "item" in lines[4]
    assert all(part in lines[3] for part in ("left out", "running number", "60: no role"))
