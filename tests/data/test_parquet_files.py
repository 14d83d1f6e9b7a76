import json

import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest

from priorcast import InputError, PriorcastWarning, forecast, read
from priorcast.data.parquet_files import parquet_files


def put(path, qty=1, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = {"item": "bolt", "month": ["2024-01", "2024-02"], "qty": qty} | columns
    pd.DataFrame(rows).dropna(axis=1).to_parquet(path)
    return path


def test_the_files_are_those_that_pyarrow_finds(tmp_path):
    sales = tmp_path / "sales"
    for name in (
        "a.parquet",
        "b.parq",
        "000000_0",
        "x=1/c.PARQUET",
        "_tmp/d.parquet",
        ".e.parquet",
    ):
        put(sales / name)
    (sales / "_SUCCESS").touch()
    (sales / "x=2").symlink_to(put(tmp_path / "elsewhere" / "f.parquet").parent)
    found = list(map(str, parquet_files(sales)))
    assert (len(found), sorted(found)) == (5, sorted(pyarrow.dataset.dataset(sales).files))


def test_links_count_a_file_once_and_other_files_are_named(tmp_path):
    put(tmp_path / "2024" / "a.parquet")
    (tmp_path / "latest").symlink_to(tmp_path / "2024")
    (tmp_path / "2024" / "up").symlink_to(tmp_path)
    (tmp_path / "more.csv").write_text("item,month,qty")
    with pytest.warns(PriorcastWarning, match=r"left out: more\.csv"):
        assert read(tmp_path).demand.tolist() == [[1, 1]]


def test_paths_hold_columns_and_the_default_partition_is_empty(tmp_path):
    put(tmp_path / "item=007" / "a.parquet", item=None)
    put(tmp_path / "item=M6%2F20" / "a.parquet", item=None)
    assert read(tmp_path).items == ("007", "M6/20")
    put(tmp_path / "item=__HIVE_DEFAULT_PARTITION__" / "a.parquet", item=None)
    with pytest.raises(InputError, match=r"PARTITION__/a\.parquet, row 1, 'item'.*no item"):
        read(tmp_path)


def test_a_column_that_a_file_lacks_is_pointed_out(tmp_path):
    put(tmp_path / "a.parquet")
    put(tmp_path / "b.parquet", item="nut", qty=None)
    with pytest.warns(PriorcastWarning, match=r"b\.parquet lacks .*'qty'"):
        read(tmp_path)


def test_capitals_do_not_make_another_column(tmp_path):
    put(tmp_path / "a.parquet")
    put(tmp_path / "b.parquet", item="nut", qty=None, QTY=3)
    assert read(tmp_path).demand.tolist() == [[1, 1], [3, 3]]


def test_an_oversized_file_is_refused_from_its_footer(tmp_path, monkeypatch):
    monkeypatch.setattr("priorcast.data.reading.formats.parquet.MAX_CELLS", 7)
    monkeypatch.setattr(pyarrow.parquet.ParquetFile, "read", None)
    put(tmp_path / "family=a" / "a.parquet")
    with pytest.raises(InputError, match=r"a\.parquet has 8 cells, above the limit"):
        forecast(tmp_path, "mean")


def test_a_result_is_not_written_among_the_input_files(tmp_path):
    with pytest.raises(InputError, match="part of the input folder"):
        forecast(put(tmp_path / "a.parquet").parent, "mean").write(tmp_path / "a.parquet")


def commit(table, version, *actions):
    (table / "_delta_log").mkdir(exist_ok=True)
    (table / "_delta_log" / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def added(path, **more):
    return {"add": {"path": path, "partitionValues": {"item": "M6 bolt"}, **more}}


@pytest.fixture
def delta(tmp_path):
    """A table whose first file was replaced by its second."""
    for number in (1, 2, 4):
        put(tmp_path / "a b" / f"{number}.parquet", number, item=None)
    commit(tmp_path, 0, {"metaData": {"id": "t"}}, added("a%20b/1.parquet"))
    commit(tmp_path, 1, added("a%20b/2.parquet"), {"remove": {"path": "a%20b/1.parquet"}})
    return tmp_path


def test_a_delta_table_is_read_through_its_log(delta):
    assert read(delta).to_frame().loc["M6 bolt"].tolist() == [2, 2]
    (delta / "_delta_log" / f"{0:020}.json").unlink()
    with pytest.raises(InputError, match="version 0 is missing"):
        read(delta)
    checkpoint = {"metaData": [{"id": "t"}, None], "add": [None, added("a%20b/2.parquet")["add"]]}
    pa.parquet.write_table(pa.table(checkpoint), delta / f"_delta_log/{1:020}.checkpoint.parquet")
    commit(delta, 2, added("a%20b/4.parquet"))
    assert read(delta).demand.tolist() == [[6, 6]]


def test_what_a_log_would_change_is_refused(delta):
    with pytest.raises(InputError, match="part of the table"):
        read(delta / "a b")
    commit(delta, 2, added("a%20b/2.parquet", deletionVector={"cardinality": 1}))
    with pytest.raises(InputError, match="deletion vectors"):
        read(delta)


def test_a_delta_table_may_ask_for_a_reader_that_we_are_not(delta):
    commit(delta, 2, {"protocol": {"minReaderVersion": 3, "readerFeatures": ["timestampNtz"]}})
    assert len(read(delta)) == 1
    commit(delta, 3, {"protocol": {"minReaderVersion": 3, "readerFeatures": ["catalogManaged"]}})
    with pytest.raises(InputError, match="the feature catalogManaged"):
        read(delta)
    commit(delta, 3, {"protocol": {"minReaderVersion": 4}})
    with pytest.raises(InputError, match="reader version 4"):
        read(delta)


def test_an_iceberg_table_is_refused(tmp_path):
    put(tmp_path / "data" / "a.parquet")
    (tmp_path / "metadata").mkdir()
    (tmp_path / "metadata" / "v1.metadata.json").write_text("{}")
    for folder in (tmp_path, tmp_path / "data"):
        with pytest.raises(InputError, match=r"Iceberg table|part of the table"):
            read(folder)
