"""A folder reads as the one table that it holds, however it is cut and whoever reads it."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import priorcast
from priorcast.data.joining import stacked
from priorcast.errors import collected_warnings
from priorcast.execution.catalogue import open_catalogue
from priorcast.execution.folders import excerpt, item_rows, partitions


@st.composite
def sales(draw):
    """Items that start late, stop early and skip periods; one of them may gain a second store."""
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    dates = pd.date_range("2023-12-20", periods=20, freq=draw(st.sampled_from(["D", "W", "MS"])))
    series = [(f"{number:03}", "north", *sorted(random.integers(0, 21, 2))) for number in range(6)]
    series += [(f"{number:03}", "north", 0, 19) for number in range(6, 10)]
    series += [("007", "south", 15, 20)] * draw(st.booleans())
    rows = pd.DataFrame(
        [
            (item, store, date, random.poisson(4), f"family {int(item) % 3}", int(item) + 0.5)
            for item, store, start, stop in series
            for date in dates[start:stop]
            if random.random() < 0.9
        ],
        columns=["item", "store", "date", "qty", "family", "weight"],
    )
    if draw(st.booleans()):
        rows.loc[random.integers(len(rows)), "weight"] = 99.5  # so it is no longer an attribute
    return rows.sample(frac=1, random_state=0) if draw(st.booleans()) else rows


def in_folders(column):
    def cut(rows, folder):
        rows = rows.assign(date=rows["date"].dt.date) if column == "date" else rows
        rows.to_parquet(folder, partition_cols=[column], index=False)

    return cut


def in_files(key, shape=lambda rows: rows):
    def cut(rows, folder):
        for number, (_, part) in enumerate(rows.groupby(key(rows))):
            shape(part).to_parquet(folder / f"part-{number}.parquet")

    return cut


CUTS = {
    "date=": in_folders("date"),
    "store=": in_folders("store"),
    "item=": in_folders("item"),
    "family=": in_folders("family"),
    "years": in_files(lambda rows: rows["date"].dt.year),
    "runs of rows": in_files(lambda rows: np.arange(len(rows)) // 37),
    "scattered": in_files(lambda rows: np.arange(len(rows)) % 3, lambda rows: rows.iloc[:, ::-1]),
}
OPTIONS = [{}, {}, {"freq": "quarter"}, {"group": "family"}, {"where": "store=north"}]


def by_workers(folder, options):
    """With an excerpt of two items, so that no decision is right merely by seeing everything."""
    with (
        mock.patch.object(partitions, "_READ_WHOLE_CELLS", 0),
        mock.patch.multiple(item_rows, _USUAL_CELLS=200, _MOST_CELLS=400),
        mock.patch.multiple(excerpt, _EXCERPT_CELLS=200, _LEAST_ITEMS=2),
    ):
        catalogue = open_catalogue(folder, options, jobs=1)
    assert catalogue.panel is None
    assert f": {catalogue.size} items" in catalogue.notes[0]
    return stacked(catalogue.map(lambda chunk: chunk, items_per_chunk=5, label="Work"))


def assert_same(found, expected):
    assert sorted(found.items) == sorted(expected.items)
    found = found.take([found.items.index(name) for name in expected.items])
    assert (found.calendar, found.last_share) == (expected.calendar, expected.last_share)
    np.testing.assert_array_equal(found.demand, expected.demand)
    np.testing.assert_equal(found.groups, expected.groups)
    np.testing.assert_equal(dict(found.attributes), dict(expected.attributes))


@settings(phases=[Phase.generate])  # shrinking would write thousands of folders
@given(rows=sales(), cut=st.sampled_from(list(CUTS)), options=st.sampled_from(OPTIONS))
def test_a_folder_reads_as_the_one_table_that_it_holds(rows, cut, options):
    with tempfile.TemporaryDirectory() as folder, collected_warnings():
        CUTS[cut](rows, Path(folder))
        expected = priorcast.read(rows.reset_index(drop=True), **options)
        assert_same(priorcast.read(folder, **options), expected)
        assert_same(by_workers(folder, options), expected)


@pytest.mark.parametrize("axis", [0, 1], ids=["by item", "by time"])
def test_so_does_a_wide_one(panel, tmp_path, axis):
    wide = panel.to_frame()
    for at in range(0, wide.shape[axis], 10):
        part = wide.iloc[:, at : at + 10] if axis else wide.iloc[at : at + 10]
        part.dropna(axis=1, how="all").to_parquet(tmp_path / f"{at}.parquet")
    assert_same(priorcast.read(tmp_path), panel)
    with collected_warnings():
        assert_same(by_workers(tmp_path, {}), panel)


def test_forty_days_in_folders_of_one_day_are_days(tmp_path):
    days = pd.date_range("2024-03-01", periods=40).date
    pd.DataFrame({"item": "A", "date": days, "qty": 10}).to_parquet(tmp_path, partition_cols="date")
    table = priorcast.forecast(tmp_path, "naive", horizon=1).table
    assert table.loc[0, ["period", "mean"]].tolist() == ["2024-04-10", 10]
