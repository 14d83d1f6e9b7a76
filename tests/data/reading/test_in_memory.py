import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from priorcast import Panel, read
from priorcast.data import Calendar

DATES = pd.date_range("2024-01-01", periods=3, freq="MS")
MONTHS = ["2024-01", "2024-02", "2024-03"]
DEMAND = {"A": [1, 2, 3], "B": [4, None, 6]}
LONG = pd.DataFrame({"unique_id": list("AAABBB"), "ds": [*DATES] * 2, "y": [1, 2, 3, 4, None, 6]})
WIDE = LONG.pivot(index="unique_id", columns="ds", values="y")
FRAMES = {
    "long": LONG,
    "filtered": LONG.set_axis([3, 5, 6, 9, 10, 20]),
    "joined": LONG.set_axis([0, 1, 2, 0, 1, 2]),
    "indexed": LONG.set_index(["unique_id", "ds"]),
    "date index": LONG.set_index("ds").rename_axis(None),
    "series": LONG.set_index(["unique_id", "ds"])["y"],
    "stacked": LONG.set_index(["unique_id", "ds"])["y"].rename(None).rename_axis([None, None]),
    "nullable": LONG.convert_dtypes(),
    "arrow": LONG.convert_dtypes(dtype_backend="pyarrow"),
    "categories": LONG.astype({"unique_id": pd.CategoricalDtype(["Z", "B", "A"])}),
    "zoned": LONG.assign(ds=LONG.ds.dt.tz_localize("Asia/Tokyo")),
    "periods": LONG.assign(ds=LONG.ds.dt.to_period("M")),
    "lists beside": LONG.assign(tags=[[1]] * 6),
    "records": LONG.to_dict("records"),
    "mapping": LONG.to_dict("list"),
    "wide": WIDE,
    "wide unnamed": WIDE.rename_axis(index=None, columns=None),
    "wide under a word": LONG.pivot(index="unique_id", columns="ds"),
    "wide by year": WIDE.set_axis(
        pd.MultiIndex.from_product([[2024], [1, 2, 3]], names=["year", "month"]), axis=1
    ),
    "columns": WIDE.T,
    "columns unnamed": WIDE.T.to_period().rename_axis(None),
    "polars": pl.from_pandas(LONG),
    "polars dates": pl.from_pandas(LONG).cast(
        {"ds": pl.Date, "y": pl.Int32, "unique_id": pl.Categorical}
    ),
    "polars lazy": pl.from_pandas(LONG)
    .lazy()
    .with_columns(pl.col("ds").dt.replace_time_zone("Asia/Tokyo")),
}


@pytest.mark.parametrize("form", FRAMES)
def test_frames(reading, form):
    found = reading(FRAMES[form])
    assert (found.demand, found.periods, found.warnings) == (DEMAND, MONTHS, "")


@pytest.mark.parametrize("form", ["long", "indexed", "periods", "columns"])
def test_parquet(reading, tmp_path, form):
    FRAMES[form].to_parquet(tmp_path / "a.parquet")
    assert reading(tmp_path / "a.parquet").demand == DEMAND


def test_numbers_as_names(reading):
    assert list(reading(WIDE.set_axis([9001, 9002])).demand) == ["9001", "9002"]
    assert list(reading(WIDE.set_axis([0, 1]).T).demand) == ["0", "1"]
    ids = [2**60 + 1] * 3 + [2**60 + 2] * 3
    assert reading(LONG.assign(unique_id=ids)).panel.items == (str(ids[0]), str(ids[-1]))


@pytest.mark.parametrize("freq", ["D", "W", "W-MON", "MS", "ME", "QS", "QE", "YS", "YE"])
def test_a_series_keeps_its_dates(freq):
    dates = pd.date_range("2020-01-01", periods=5, freq=freq)
    panel = read(pd.Series([1, 2, 3, 4, 5], dates, name="price list"))
    assert panel.items == ("price list",)
    assert_array_equal(panel.calendar.dates(np.arange(5)), dates.to_numpy())


@pytest.mark.parametrize(
    ("source", "demand"),
    [
        ([1, None, 3], {"1": [1, None, 3]}),
        (range(2), {"1": [0, 1]}),
        (np.array([[1, 2], [3, -4]]), {"1": [1, 2], "2": [3, 0]}),
        (np.ma.array([1, 2], mask=[True, False]), {"1": [None, 2]}),
        ([[1, 2, 3], [4]], {"1": [1, 2, 3], "2": [None, None, 4]}),
        ({"A": [1, 2], "B": [3, 4]}, {"A": [1, 2], "B": [3, 4]}),
        (pd.Series([1, 2, None]), {"1": [1, 2, None]}),
        (pd.Series([5, 6], index=[2021, 2020]), {"1": [6, 5]}),
        (pd.Series([5, 6, 7], index=[45009, 45003, 45006]), {"1": [5, 6, 7]}),
        ({"2024-02": 6, "2024-01": 5}, {"1": [5, 6]}),
        (pl.Series("A", [1, 2]), {"A": [1, 2]}),
        (pd.DataFrame([[1, 2], [3, 4]], index=["A", "B"]), {"A": [1, 2], "B": [3, 4]}),
    ],
)
def test_arrays_lists_and_plain_series(reading, source, demand):
    assert reading(source).demand == demand


@pytest.mark.parametrize(
    "source",
    [
        [],
        [[]],
        None,
        5,
        {},
        {"A": 5},
        [1, "two"],
        [1, np.inf],
        [1, [2]],
        np.ones((2, 2, 2)),
        pd.DataFrame(),
        pd.Series([]),
        LONG[:0],
        LONG.assign(y=True),
        pd.Series([1, 2], index=["red", "blue"]),
    ],
)
def test_other_objects_are_refused(refusal, source):
    assert refusal(source)


def test_the_callers_frame_is_left_alone():
    frame = LONG.assign(y=[-1.0, 2, 3, 4, 5, 6])
    with pytest.warns(match="Returns"):
        read(frame)
    assert frame.y[0] == -1


PANEL = Panel(
    [[1, 2, 3]],
    calendar=Calendar.starting("2024-01"),
    covariates={"cars": [10, 20, 30], "promo": [0, 1, 0]},
    attributes={"family": ["bolts"]},
)


@pytest.mark.filterwarnings("ignore:--future-exposure replaces")
def test_options_apply_to_a_panel():
    assert read(PANEL) is read(PANEL, exposure=None) is PANEL
    panel = read(
        PANEL,
        exposure="cars",
        future_exposure=5,
        group="family",
        covariates="promo",
        season_length=3,
        until="2024-02",
        freq="month",
    )
    assert_array_equal(panel.demand, [[1, 2]])
    assert_array_equal(panel.exposure, [[10, 20, 5]])
    assert (list(panel.groups), list(panel.covariates), panel.calendar.season_length) == (
        ["bolts"],
        ["promo"],
        3,
    )
    assert_array_equal(read(PANEL, until="2024-04").demand, [[1, 2, 3, np.nan]])


@pytest.mark.parametrize(
    "option",
    [
        {"exposure": "vans"},
        {"future_exposure": 1},
        {"stockout": "out"},
        {"freq": "quarter"},
        {"day_first": False},
        {"missing": "zero"},
    ],
)
@pytest.mark.parametrize("source", [PANEL, [1, 2]])
def test_options_that_cannot_apply_are_refused(refusal, source, option):
    assert next(iter(option)).replace("_", "-") in refusal(source, **option)


def test_a_clean_csv_loads_no_heavy_library(tmp_path):
    (tmp_path / "a.csv").write_text("item,2024-01\nA,1\n")
    script = "import sys, priorcast; priorcast.read('a.csv'); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert not {"scipy", "charset_normalizer", "python_calamine", "xlsxwriter", "polars"} & set(
        loaded
    )
