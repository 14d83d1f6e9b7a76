"""From delimited text to a table, quickly where the file is large."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import islice
from typing import IO, Any

import pandas as pd

from priorcast.checks import MAX_CELLS
from priorcast.data.reading import words
from priorcast.data.reading.finding.extra_rows import first_table
from priorcast.data.reading.finding.header import (
    HEAD_ROWS,
    MOST_TITLES,
    find_header,
    header_score,
    only_titles,
)
from priorcast.data.reading.formats.decoding import to_utf8
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted, text_of
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_BLOCK = 1 << 22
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


def delimited_table(data: bytes, name: str, settings: Settings) -> Table:
    data, encoding = to_utf8(data, name, settings.encoding)
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    _refuse_markup(data, name)
    separator = settings.separator
    if declared := re.match(rb'"?sep=([^"\r\n])"?[^\w\n]*(?=\n)', data, re.IGNORECASE):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    separator = separator or _likely_separator(data, name)
    data = _without_text_formulas(data, separator)
    text = Text(name, data, separator)
    head, offsets = text.first_rows(HEAD_ROWS)
    if only_titles(head):
        head, offsets = text.first_rows(MOST_TITLES)
    if not any(map(any, head)):
        raise InputError(f"{name} is empty; give a file with a header and rows of demand.")
    header = find_header(head)
    has_rows = re.compile(rb"\S").search(data, offsets[header.body])
    body = Text(name, data, separator, offsets[header.body] if has_rows else len(data), header.body)
    width = max([len(header.names), *map(len, head[header.body :])])
    table = header.over(_split_columns(body, header.names, width, settings), name, "text")
    table = replace(table, separator=separator, form=[] if encoding == "utf-8" else [encoding])
    if separator != ",":
        table.form.append(_SEPARATORS.get(separator, f"split at {separator!r}"))
    has_long_cells = body.has_quotes() and body.lines() != len(table)
    if 0 < len(header.names) < len(table.columns):
        table = first_table(table)  # a second one may be wider
        _refuse_overflow(table, len(header.names))
    if has_long_cells:
        _refuse_swallowed_rows(table, separator)
    return table


def refuse_oversized(file: IO[bytes], name: str, settings: Settings) -> None:
    """Count the lines of a huge file block by block, and leave it at its start."""
    if file.seek(0, io.SEEK_END) > MAX_CELLS:  # a cell takes at least its separator
        file.seek(0)
        # Separators and line ends are ASCII in every encoding, once UTF-16 loses its zeros.
        start = b"\n".join(file.read(_BLOCK).replace(b"\0", b"").splitlines()[:HEAD_ROWS])
        start = start.decode("ascii", "ignore").encode()
        text = Text(name, start, settings.separator or _likely_separator(start, name))
        width = max(map(len, text.first_rows(HEAD_ROWS)[0]), default=1)
        file.seek(0)
        blocks = iter(lambda: file.read(_BLOCK), b"")
        _check_size(name, sum(each.count(b"\n") or each.count(b"\r") for each in blocks) - 1, width)
    file.seek(0)


def _refuse_markup(data: bytes, name: str) -> None:
    start = data[:200].lstrip().lower()
    if re.match(rb"<(\?xml|!doctype|html|table|head|body|meta)|%pdf|\{\s*\"|\[\s*[\[{]", start):
        raise InputError(
            f"{name} holds HTML, XML, PDF or JSON, not a table. Save it as CSV or .xlsx."
        )


def _without_text_formulas(data: bytes, separator: str) -> bytes:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    if b'"' not in data or b'="' not in data:
        return data
    edge = re.escape(separator.encode()) + rb"\r\n"
    cell = rb'(?<![^%b])(?:="([^"\n]*)"|"=""([^"\n]*)""")(?![^%b])' % (edge, edge)
    return re.sub(cell, rb'"\1\2"', data)


def _likely_separator(data: bytes, name: str) -> str:
    """The separator that gives the best header, and then splits the most rows."""
    start = data[:100_000].decode(errors="ignore").encode()
    scores = {}
    for order, separator in enumerate("\t;|,"):
        titles = re.match(rb"(?:[^\t;|,\n]*\n){30,}(?=(?:.*[\t;|,].*\n){2})|", start)
        rows = Text(name, start, separator, titles.end() if titles else 0).first_rows(40)[0]
        if split := [row for row in rows if len(row) > 1]:
            best = max(map(header_score, split[:12]))
            scores[separator] = (len(split) > 1, best if best > 1 else 0, len(split), -order)
    if scores:
        return max(scores, key=scores.__getitem__)
    rows = [row for row in Text(name, start, " ").first_rows(40)[0] if row]
    aligned = len(rows) > 1 and len({sum(map(bool, row)) for row in rows}) == 1
    return " " if aligned and len(rows[0]) > 1 else ","


def _refuse_overflow(table: Table, width: int) -> None:
    """A cell beyond the header means that a separator inside a cell has shifted the row."""
    for j in range(width, len(table.columns)):
        if not table[j].blank.all():
            row = int(table[j].blank.argmin())
            if table.rows[row] > HEAD_ROWS and header_score(table.texts(row)) > 1:
                raise InputError(
                    f"{table.name}, row {table.rows[row]} looks like the header, which must be in "
                    f"the first {HEAD_ROWS} rows. Remove the rows above it."
                )
            raise InputError(
                f"{table.place(row, j)}: {quoted(table[j].text(row))} lies beyond the header's "
                f"last column. Put quotation marks around cells that hold {table.separator!r}, "
                "or name the separator with --separator."
            )


def _refuse_swallowed_rows(table: Table, separator: str) -> None:
    """Two stray quotation marks turn the rows between them into one cell."""
    least = max(len(table.columns) - 1, 1)
    for j in (j for j, column in enumerate(table.columns) if not column.is_native):
        if (joined := table[j].where(lambda t: "\n" in t and t.count(separator) >= least)).any():
            raise InputError(
                f"{table.place(int(joined.argmax()), j)}: a quotation mark joins this row to the "
                'next. Remove it, or write it twice ("") inside a quoted cell.'
            )


def _split_columns(text: Text, names: list[str], width: int, settings: Settings) -> list[Any]:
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
    if text.separator == " " or width < 2 or len(text.data) > 4 * MAX_CELLS:
        return None
    has_quotes = text.has_quotes()
    # Arrow would keep a quotation mark that follows a space, and accept one that is not closed.
    is_doubtful = has_quotes and (b' "' in text.data or text.data.count(b'"', text.offset) % 2)
    if is_doubtful or not find_spec("pyarrow"):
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
                delimiter=text.separator, ignore_empty_lines=False, newlines_in_values=has_quotes
            ),
            arrow_csv.ConvertOptions(column_types=kinds, null_values=[""], check_utf8=False),
        )
    except pa.ArrowException:
        return None
    if has_quotes and table.num_rows != text.lines():
        return None
    _check_size(text.name, table.num_rows, width)
    return [c.to_numpy() if c.type == pa.float64() else _categorical(c) for c in table.columns]


def _categorical(column: Any) -> pd.Categorical:
    coded = column.dictionary_encode().combine_chunks()
    cells = pd.Index(coded.dictionary.to_numpy(zero_copy_only=False), dtype=object)
    return pd.Categorical.from_codes(coded.indices.to_numpy(), cells, validate=False)


def _with_pandas(text: Text, width: int, types: dict[int, str]) -> list[Any]:
    """It starts again after a row wider than `width`, or text in a column of numbers."""
    lines, widened = text.lines(), 0
    while True:
        _check_size(text.name, lines, width)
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


def _check_size(name: str, rows: int, width: int) -> None:
    if rows * width > MAX_CELLS:
        raise InputError(
            f"{name} has {rows:,} rows of {width:,} cells, above the limit of {MAX_CELLS:,} "
            "cells. Split it by item, or use a folder of Parquet files."
        )
