import numpy as np
import pandas as pd
import pytest

import priorcast
from priorcast import InputError, PriorcastWarning
from priorcast.data.joining import stacked
from priorcast.errors import collected_warnings
from priorcast.execution import sampling
from priorcast.execution.catalogue import open_catalogue

pytestmark = pytest.mark.usefixtures("large_folders")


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


def test_the_sample_spans_the_files_and_is_that_of_the_whole(rows, tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "SAMPLE_ITEMS", 8)
    rows = rows.assign(family=np.where(rows["item"] < "part 27", "a", "b"))
    rows.to_parquet(tmp_path / "hive", partition_cols=["family"], index=False)
    from_folder = open_catalogue(tmp_path / "hive", {"group": "family"}).sample
    whole = open_catalogue(rows, {"group": "family"}).sample
    pd.testing.assert_frame_equal(from_folder.to_frame(), whole.to_frame())
    assert list(from_folder.groups) == ["a"] * 5 + ["b"] * 3


@pytest.mark.filterwarnings("ignore::priorcast.PriorcastWarning")
@pytest.mark.parametrize("options", [{}, {"until": "2024-03-10"}, {"until": "2024-02"}])
def test_a_folder_has_the_ends_and_statuses_of_the_whole_table(tmp_path, options):
    days = pd.date_range("2024-01-20", "2024-06-12")
    frames = [
        pd.DataFrame({"item": f"{file}{n}", "date": dates, "demand": 2 + n, "Status": "Shipped"})
        for file, dates in {"a": days, "b": days, "c": days[100:]}.items()
        for n in range(3)
    ]
    frames[0].loc[::7, "Status"] = "Cancelled"
    frames[4].loc[len(days) - 1, "date"] = pd.Timestamp("2024-12-24")
    rows, options = pd.concat(frames, ignore_index=True), {"freq": "month", **options}
    whole = priorcast.forecast(rows, "gamma-poisson", **options).table
    from_folder = priorcast.forecast(
        save(tmp_path, by_item(rows)), "gamma-poisson", **options
    ).table
    pd.testing.assert_frame_equal(from_folder, whole)
    assert whole["item"].nunique() == (6 if "until" in options else 9)


def test_workers_write_the_result(rows, tmp_path, client, cli):
    save(tmp_path / "sales", by_item(rows))
    flags = ["--model", "mean", "--scheduler", client.scheduler.address]
    assert cli("forecast", "sales", *flags, "-o", "out").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet("out"), priorcast.forecast(rows, "mean").table)
    again = cli("forecast", "sales", *flags, "-o", "out")
    assert (again.code, "exists already" in again.err) == (2, True)


def test_listed_items_come_once_and_successors_inherit_across_files(rows, tmp_path):
    items = pd.DataFrame(
        {
            "item": ["part 01", "part 25", "part 02", "new", "newer", "never sold"],
            "replaced by": ["part 25", None, "new", None, None, None],
            "family": list("aabbbc"),
        }
    )
    prices = pd.DataFrame({"item": ["part 11", "newer"], "month": "2023-01", "price": [2.5, 4]})
    options = {"items": items, "group": "family", "holidays": "US", "period_values": prices}
    options["covariates"] = "price"
    with collected_warnings():
        catalogue = open_catalogue(save(tmp_path, by_item(rows)), options)
        whole = priorcast.read(rows, **options)
    parts = stacked(catalogue.map(lambda chunk: chunk, items_per_chunk=4, label="Work"))
    assert catalogue.size == len(parts) == len(whole) == 33
    for panel in (parts, catalogue.sample):
        same = panel.take([panel.items.index(name) for name in whole.items])
        np.testing.assert_array_equal(same.demand, whole.demand)
        np.testing.assert_array_equal(same.groups, whole.groups)
        np.testing.assert_array_equal(same.covariates["price"], whole.covariates["price"])
        assert same.calendar == whole.calendar


def test_a_result_is_not_written_over_the_item_list(rows, tmp_path):
    (tmp_path / "items.csv").write_text("item,cost\npart 01,2\n")
    with collected_warnings():
        result = priorcast.forecast(rows, "mean", items=tmp_path / "items.csv")
    with pytest.raises(InputError, match="is the input"):
        result.write(tmp_path / "items.csv")


def test_a_failed_run_leaves_no_folder(rows, tmp_path):
    def model(history):
        if history[-1] == history[-8] == 0:
            raise InputError("Stop.")
        return 1

    with pytest.raises(InputError, match="Stop"):
        priorcast.forecast(save(tmp_path / "sales", by_item(rows)), model, output=tmp_path / "out")
    assert [each.name for each in tmp_path.iterdir()] == ["sales"]


def test_a_model_that_needs_all_items_is_warned_of(rows, tmp_path):
    with pytest.warns(PriorcastWarning, match="a part of the folder at a time"):
        open_catalogue(save(tmp_path, by_item(rows)), {}).map(len, items_per_chunk=None, label="")


def test_empty_and_damaged_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no Parquet file"):
        priorcast.forecast(tmp_path, "mean")
    (tmp_path / "part.parquet").write_text("not Parquet")
    with pytest.raises(InputError, match=r"part\.parquet cannot be read"):
        priorcast.forecast(tmp_path, "mean")
