"""Telling what a source is, by its type or its first bytes, and opening it as tables."""

from __future__ import annotations

import difflib
import io
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

import pandas as pd

from priorcast.data.reading.formats.delimited import delimited_table, refuse_oversized
from priorcast.data.reading.formats.frames import pandas_table, polars_table
from priorcast.data.reading.formats.packed import gunzipped
from priorcast.data.reading.formats.parquet import Folder, parquet_table
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table
from priorcast.errors import InputError

TEXT_OPTIONS = ("separator", "encoding")
_DATABASE = re.compile(rb"SQLite format 3\0|.{8}DUCK.\0|\0\x01\0\0Standard (Jet|ACE)", re.DOTALL)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def tables_of(source: Any, settings: Settings) -> dict[str, Table]:
    """The source's table, or one for each sheet of a workbook."""
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        return _from_file(source, settings)
    settings.refuse([*TEXT_OPTIONS, "sheet"], "a frame")
    library = type(source).__module__.partition(".")[0]
    if library == "polars":
        frame = source.collect() if hasattr(source, "collect") else source
        frame = frame.to_frame(frame.name or "demand") if hasattr(frame, "to_frame") else frame
        return {"": polars_table(frame, "the frame")}
    if library == "pyarrow" and hasattr(source, "column_names"):
        source = source.to_pandas()
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"Cannot read demand from a {type(source).__name__}; give a path, a pandas or Polars "
            "frame, a series, an array or a panel."
        )
    return {"": pandas_table(source, "the frame")}


def _from_file(source: Any, settings: Settings) -> dict[str, Table]:
    if hasattr(source, "read") or source == "-":
        data, name = _from_stream(source, settings)
        return _from_bytes(io.BytesIO(data), name, settings)
    path = Path(os.path.expanduser(source))
    if source and os.path.isdir(path):
        settings.refuse([*TEXT_OPTIONS, "sheet"], "a folder of Parquet files")
        return {"": Folder.at(path).whole()}
    try:
        if path.is_char_device() and path.name != "stdin":
            raise InputError(f"{source} is a device; give a file of demand history.")
        file = path.open("rb")
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {source}.{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {source}: {cause}. Check the path and its rights.") from None
    with file:
        return _from_bytes(
            file if file.seekable() else io.BytesIO(file.read()), path.name, settings
        )


def _from_bytes(file: IO[bytes], name: str, settings: Settings) -> dict[str, Table]:
    """Each format checks its limits on the open file, before all of it is in memory."""
    start = file.read(1000)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        file = io.BytesIO(gunzipped(file.read(), name))
        start = file.getvalue()[:1000]
    if _DATABASE.match(start):
        raise InputError(
            f"{name} is a database. Export a query as CSV, or pipe one in, as in: sqlite3 -csv "
            '-header FILE "select item, date, qty from sales" | priorcast forecast -'
        )
    if start.startswith(_WORKBOOKS):
        from priorcast.data.reading.formats.workbooks import workbook_tables

        settings.refuse(TEXT_OPTIONS, f"{name}, which is a workbook")
        return workbook_tables(file.read(), name, settings)
    settings.refuse(["sheet"], f"{name}, which is not a workbook")
    if start.startswith(b"PAR1") and b"\0" in start:
        settings.refuse(TEXT_OPTIONS, f"{name}, which is Parquet")
        return {"": parquet_table(file, name)}
    refuse_oversized(file, name, settings)
    return {"": delimited_table(file.read(), name, settings)}


def _from_stream(source: Any, settings: Settings) -> tuple[bytes, str]:
    name = str(getattr(source, "name", "the stream"))
    if isinstance(source, str):
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input; pipe a file in, or name one.")
        source, name = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    try:
        data = source.read()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the stream ({error}); give its path.") from None
    if isinstance(data, str):
        settings.refuse(["encoding"], "a file that is open as text")
        data = data.encode(errors="replace")
    return data, name


def _similar_file(path: Path) -> str:
    try:
        names = [other.name for other in path.parent.iterdir()]
    except OSError:
        names = []
    close = difflib.get_close_matches(path.name, names, n=1, cutoff=0.75)
    return f" Did you mean {path.with_name(close[0])}?" if close else " Check the path."
