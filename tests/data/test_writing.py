import csv
import os
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorcast import InputError, read
from priorcast.data.formulas import escaped, unescaped
from priorcast.data.writing import TABLE_SUFFIXES, atomic, check_target, write_table

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", '="007"', "'=already"]
PLAIN = [
    "007",
    "NA",
    "-5",
    "+3.5",
    "-",
    "a=b",
    "'tis",
    "<b>",
    "<r>&</r>",
    "{=A1}",
    "http://a.test",
    "_x000D_",
    'ñ,"x"\ny',
]


def table_of(names):
    return pd.DataFrame({"item": names, "period": "2024-01", "mean": 1.5})


def test_csv_escapes_formulas_and_nothing_else(tmp_path):
    table = table_of(FORMULAS + PLAIN)
    write_table(table, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        names = [row["item"] for row in csv.DictReader(file)]
    assert names == [f"'{name}" for name in FORMULAS] + PLAIN
    assert table["item"][0] == "=1+1"


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(tmp_path):
    table = table_of(FORMULAS + PLAIN).assign(count=3, gap=np.nan, far=np.inf, ok=True)
    write_table(table, tmp_path / "a.XLSX")
    with (tmp_path / "a.XLSX").open("rb") as file:
        rows = list(openpyxl.load_workbook(file).active.iter_rows(min_row=2))
    assert {row[0].data_type for row in rows} == {"s"}
    assert [cell.value for cell in rows[0]] == ["=1+1", "2024-01", 1.5, 3, None, "inf", True]


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_names_read_back_unchanged(tmp_path, suffix):
    write_table(table_of(FORMULAS + PLAIN), tmp_path / f"a{suffix}")
    assert list(read(tmp_path / f"a{suffix}").items) == FORMULAS + PLAIN


@given(st.text("'=+-@ \t1a"))
def test_escaping_is_reversible(text):
    assert unescaped(escaped(text)) == text
    assert not escaped(text).lstrip().startswith(("=1", "+a", "-a", "@a"))


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure):
    target = tmp_path / "a.csv"
    target.write_text("old")
    expected = InputError if isinstance(failure, OSError) else KeyboardInterrupt
    with pytest.raises(expected), atomic(target) as scratch:
        scratch.write_text("half")
        raise failure
    assert (target.read_text(), list(tmp_path.iterdir())) == ("old", [target])


def test_a_link_and_the_rights_of_the_target_are_kept(tmp_path):
    target, link = tmp_path / "a.csv", tmp_path / "link.csv"
    target.touch(0o600)
    link.symlink_to(target)
    write_table(table_of(["A"]), link)
    assert link.is_symlink()
    assert (target.read_text()[:4], target.stat().st_mode & 0o777) == ("item", 0o600)


def test_the_input_is_recognised_under_any_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "a.csv"
    source.touch()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("./a.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is the input"):
            check_target(name, inputs=[None, source])
    with source.open() as redirected, pytest.raises(InputError, match="is the input"):
        monkeypatch.setattr(sys, "stdin", redirected)
        check_target(source, inputs=["-"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("none/a.csv", "no folder"),
        ("a.txt", "must end in"),
        ("", "is a folder"),
        ("x" * 300 + ".csv", "too long"),
    ],
)
def test_bad_targets(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_target(tmp_path / name, suffixes=TABLE_SUFFIXES)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix" or os.geteuid() == 0, reason="needs rights to be enforced")
def test_an_unwritable_folder_is_found_before_the_input_is_read(cli, tmp_path):
    (tmp_path / "locked").mkdir(0o500)
    run = cli("forecast", "absent.csv", "-o", "locked/a.csv")
    assert run.code == 2
    assert "Cannot write locked/a.csv: Permission denied" in run.err


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv or \.parquet"):
        write_table(pd.DataFrame({"a": np.zeros(1_048_576)}), tmp_path / "a.xlsx")


def test_a_csv_file_is_what_pandas_would_write(tmp_path):
    table = pd.DataFrame(
        {
            "text, quoted": ['a "b"', "c,d", "two\nlines", None],
            "number": [0.1 + 0.2, 1e22, float("nan"), float("inf")],
            "whole": [1, -2, 2**60, 1],
            "gappy": pd.array([1, None, 3, 3], dtype="Int64"),
            "flag": [True, False, True, True],
            "day": pd.to_datetime(["2024-01-31", None, "2024-02-29", "2024-01-31"]),
            "kind": pd.Categorical(["x", "y,z", None, "x"]),
            "mixed": [1, 1.0, True, "one"],
        }
    )
    for part in (table, table[["number"]], table[:0]):
        write_table(part, tmp_path / "ours.csv")
        assert (tmp_path / "ours.csv").read_bytes() == part.to_csv(index=False).encode()
