"""Folders of Parquet files, several processes and Dask give what one process gives."""

import numpy as np
import pandas as pd
import pytest

from priorcast import InputError, forecast, score
from priorcast.evaluation.scoring import job


def folder_of(frame, path, parts):
    path.mkdir()
    for number, items in enumerate(np.array_split(frame["item"].unique().tolist(), parts)):
        frame[frame["item"].isin(items)].to_parquet(path / f"part-{number}.parquet", index=False)
    return path


@pytest.fixture
def folders(sales, tmp_path, large_folders):
    """The sales in three files, and our own forecast from two. All stay on the workers."""
    rows = sales.to_frame().reset_index().melt("item", var_name="month", value_name="demand")
    past = folder_of(rows[rows["month"] < "2025-04"], tmp_path / "past", 2)
    forecast(past, "ses", horizon=4, output=tmp_path / "ours")
    return folder_of(rows, tmp_path / "sales", 3), tmp_path / "ours"


def assert_same(found, expected, parts=("table", "differences", "by_item", "unmatched")):
    for part in parts:
        pd.testing.assert_frame_equal(getattr(found, part), getattr(expected, part))


def test_folders_on_dask_and_on_two_cores_change_nothing(sales, plan, folders, tmp_path):
    distributed = pytest.importorskip("distributed")
    expected = score(sales, {"ours": pd.read_parquet(folders[1]), "team": plan}, jobs=1)
    given = [folders[1], folder_of(plan.astype({"item": int}), tmp_path / "team", 5)]
    assert_same(score(folders[0], given, jobs=2), expected)
    with distributed.Client(n_workers=2, processes=False, dashboard_address=None) as client:
        assert_same(score(folders[0], given, client=client), expected)
        assert_same(score(sales, folders[1], {"team": plan}, client=client), expected)


def test_a_large_folder_keeps_its_scores_and_its_worst_items(sales, folders, monkeypatch):
    expected = score(sales, folders[1])
    monkeypatch.setattr(job, "SAMPLE_ITEMS", 5)
    found = score(*folders, jobs=1)
    assert_same(found, expected, ["table", "misses"])
    with pytest.raises(InputError, match="too large to keep each item's scores"):
        _ = found.by_item


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
def test_a_file_of_sales_may_hold_no_item_of_the_forecast(sales, plan, folders, tmp_path):
    few = folder_of(plan[:3], tmp_path / "few", 1)
    assert_same(score(folders[0], few, folders[1], jobs=1), score(sales, few, folders[1]))


def test_a_forecast_in_two_files_of_a_folder_is_refused(sales, folders):
    first = next(folders[1].iterdir())
    first.with_name("copy.parquet").write_bytes(first.read_bytes())
    with pytest.raises(InputError, match="in two files"):
        score(sales, folders[1])
