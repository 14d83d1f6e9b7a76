"""Splitting delimited UTF-8 into cells, quickly where the file is large."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import islice
from typing import Any

import pandas as pd

from priorcast.checks import MAX_CELLS
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import text_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError

_LARGE = 1_000_000
"""The size in bytes from which it pays to choose a type for each column."""
_PROFILED_CELLS = 12_000
_PLAIN = re.compile(r"(-?\d+(\.\d+)?([eE][+-]?\d+)?)?")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Text:
    """A file from some row on. It shares the file's bytes, which may be many."""

    name: str
    data: bytes
    separator: str
    offset: int = 0
    rows_above: int = 0

    def first_rows(self, count: int) -> tuple[list[list[str]], list[int]]:
        """Rows of trimmed text, and the offset at which each row, and the next, starts."""
        stream = io.BytesIO(self.data)
        stream.seek(self.offset)
        lines = map(bytes.decode, stream)
        rows, offsets = [], [self.offset]
        try:
            for row in islice(
                csv.reader(lines, delimiter=self.separator, skipinitialspace=True), count
            ):
                rows.append(list(map(text_of, row)))
                offsets.append(stream.tell())
        except csv.Error:
            raise InputError(
                f"{self.name}, row {self.rows_above + len(rows) + 1}: a cell never ends. Close "
                "its quotation mark, or name the separator with --separator."
            ) from None
        return rows, offsets

    def lines(self) -> int:
        return self.data.count(b"\n", self.offset) + (not self.data.endswith(b"\n"))

    def has_quotes(self) -> bool:
        return self.data.find(b'"', self.offset) >= 0


def split_columns(text: Text, names: list[str], width: int, settings: Settings) -> list[Any]:
    """An array for each column, with a cell for every row, even an empty one."""
    if len(text.data) < _LARGE:
        return _with_pandas(text, width, {})
    types = _column_types(text, names, settings)
    return _with_arrow(text, width, types) or _with_pandas(text, width, types)


def _column_types(text: Text, names: list[str], settings: Settings) -> dict[int, str]:
    """Let the parser convert plain amounts itself, and share the text of cells that repeat."""
    rows = text.first_rows(_PROFILED_CELLS // max(len(names), 1) + 10)[0]
    named = (*settings.item_column, *settings.date_column, settings.group or "")
    as_text = {words.folded(part) for each in named for part in (each, *each.split(","))}
    types = {}
    for j, title in enumerate(names):
        cells = {row[j] for row in rows if len(row) > j}
        fractions = [cell for cell in cells if "." in cell]
        settled = not all(map(_THREE_DECIMALS.fullmatch, fractions))
        said = words.heading(title)
        amount = said.topic in words.QUANTITIES or parse_label(title) is not None
        if (
            (amount or (settled and said.topic in words.MEASURES) or said.plainly("order"))
            and (settled or (text.separator == "," and not fractions))
            and settings.decimal != ","
            and words.folded(title) not in as_text
            and all(map(_PLAIN.fullmatch, cells))
        ):
            types[j] = "float64"
        elif len(cells) < len(rows) / 2:
            types[j] = "category"
    return types


def _with_arrow(text: Text, width: int, types: dict[int, str]) -> list[Any] | None:
    """Faster, for a plain rectangle of cells. None leaves anything else to pandas."""
    plain = text.separator != " " and width > 1 and len(text.data) <= 4 * MAX_CELLS
    quoted = text.has_quotes()
    # Arrow would keep a quotation mark that follows a space, and accept one that is not closed.
    if quoted and (b' "' in text.data or text.data.count(b'"', text.offset) % 2):
        return None
    if not plain or not find_spec("pyarrow"):
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    arrow_types = {"float64": pa.float64(), "category": pa.dictionary(pa.int32(), pa.string())}
    kinds = {str(j): arrow_types.get(types.get(j, ""), pa.string()) for j in range(width)}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(text.data).slice(text.offset)),
            arrow_csv.ReadOptions(column_names=list(kinds), use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=text.separator, ignore_empty_lines=False, newlines_in_values=quoted
            ),
            arrow_csv.ConvertOptions(column_types=kinds, null_values=[""], check_utf8=False),
        )
    except pa.ArrowException:
        return None
    if quoted and table.num_rows != text.lines():
        return None
    check_size(text.name, table.num_rows, width)
    columns = []
    for column in table.columns:
        if column.type == pa.float64():
            columns.append(column.to_numpy())
        else:
            coded = column.dictionary_encode().combine_chunks()
            cells = pd.Index(coded.dictionary.to_numpy(zero_copy_only=False), dtype=object)
            columns.append(
                pd.Categorical.from_codes(coded.indices.to_numpy(), cells, validate=False)
            )
    return columns


def _with_pandas(text: Text, width: int, types: dict[int, str]) -> list[Any]:
    lines, widened = text.lines(), 0
    while True:
        check_size(text.name, lines, width)
        numeric = [j for j, kind in types.items() if kind == "float64"]
        # A first row of full width keeps pandas from inferring anything from the data's.
        header = text.separator.join(['""'] * width).encode() + b"\n"
        try:
            frame = pd.read_csv(
                io.BytesIO(header + memoryview(text.data)[text.offset :]),
                sep=text.separator,
                header=0,
                names=range(width),
                dtype={j: types.get(j, object) for j in range(width)},
                keep_default_na=False,
                na_values={j: [""] for j in numeric},
                na_filter=bool(numeric),
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                engine="c",
            )
            return [c.array if c.dtype == "category" else c.to_numpy() for _, c in frame.items()]
        except pd.errors.ParserError as error:
            if not (longer := re.search(r"saw (\d+)", str(error))):
                row = re.search(r"starting at row (\d+)", str(error))
                place = f"{text.name}, row {int(row[1]) + text.rows_above}" if row else text.name
                raise InputError(
                    f"{place}: a quotation mark is never closed, or the file is cut short. "
                    "Mend that row, or export the file again."
                ) from None
            width, widened = max(int(longer[1]), width + widened), 2 * widened + 1
        except ValueError:
            if not numeric:
                raise
            types = types | dict.fromkeys(numeric, "category")


def check_size(name: str, rows: int, width: int) -> None:
    if rows * width > MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows of {width:,} cells, above the limit of {MAX_CELLS:,} "
            "cells. Split it by item, or use a folder of Parquet files."
        )
