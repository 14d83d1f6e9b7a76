import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, PriorcastWarning
from priorcast.execution import sampling
from priorcast.execution.catalogue import open_catalogue


@pytest.fixture
def rows(panel):
    """Long data in which the last ten items stop selling early, so their file ends early."""
    long = panel.to_frame().melt(ignore_index=False, var_name="period", value_name="demand")
    long = long.reset_index().dropna().sort_values(["item", "period"], ignore_index=True)
    return long[(long["item"] < "part 20") | (long["period"] < "2024-06")]


def save(folder, frames):
    folder.mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        frame.to_parquet(folder / f"part.{number}.parquet", index=False)
    return folder


def by_item(rows):
    return [frame for _, frame in rows.groupby(rows["item"].str[:-1])]


@pytest.mark.parametrize(
    "cut",
    [
        by_item,
        lambda rows: [rows.iloc[at : at + 83] for at in range(0, len(rows), 83)] + [rows.iloc[:0]],
        lambda rows: [frame for _, frame in rows.groupby(rows["period"] > "2023-06")],
    ],
    ids=["by item", "in mid-item", "by time"],
)
def test_a_folder_reads_as_the_one_table_it_holds(rows, tmp_path, cut):
    catalogue = open_catalogue(save(tmp_path, cut(rows)), {})
    parts = catalogue.map(lambda chunk: chunk.to_frame(), items_per_chunk=4, label="Work")
    pd.testing.assert_frame_equal(pd.concat(parts), priorcast.read(rows).to_frame())


def test_the_sample_spans_the_files_and_is_that_of_the_whole(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ITEMS", 8)
    rows = rows.assign(family=np.where(rows["item"] < "part 27", "a", "b"))
    rows.to_parquet(tmp_path / "hive", partition_cols=["family"], index=False)
    from_folder = open_catalogue(tmp_path / "hive", {"group": "family"}).sample
    whole = open_catalogue(rows, {"group": "family"}).sample
    pd.testing.assert_frame_equal(from_folder.to_frame(), whole.to_frame())
    assert list(from_folder.groups) == ["a"] * 5 + ["b"] * 3


def test_workers_write_the_result(rows, tmp_path, client, cli):
    save(tmp_path / "sales", by_item(rows))
    flags = ["--model", "mean", "--scheduler", client.scheduler.address]
    assert cli("forecast", "sales", *flags, "-o", "out").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet("out"), priorcast.forecast(rows, "mean").table)
    again = cli("forecast", "sales", *flags, "-o", "out")
    assert (again.code, "exists already" in again.err) == (2, True)


def test_a_failed_run_leaves_no_folder(rows, tmp_path):
    def model(history):
        if history[-1] == history[-8] == 0:
            raise InputError("Stop.")
        return 1

    with pytest.raises(InputError, match="Stop"):
        priorcast.forecast(save(tmp_path / "sales", by_item(rows)), model, output=tmp_path / "out")
    assert [each.name for each in tmp_path.iterdir()] == ["sales"]


def test_a_model_that_needs_all_items_is_warned_of(rows, tmp_path, monkeypatch):
    monkeypatch.setattr("priorcast.execution.partitions._READ_WHOLE_CELLS", 0)
    with pytest.warns(PriorcastWarning, match="a part of the folder at a time"):
        open_catalogue(save(tmp_path, by_item(rows)), {}).map(len, items_per_chunk=None, label="")


def test_empty_and_damaged_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no Parquet file"):
        priorcast.forecast(tmp_path, "mean")
    (tmp_path / "part.parquet").write_text("not Parquet")
    with pytest.raises(InputError, match=r"part\.parquet cannot be read"):
        priorcast.forecast(tmp_path, "mean")
