"""From delimited text to a table."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from priorcast.checks import MAX_CELLS
from priorcast.data.reading import words
from priorcast.data.reading.decoding import to_utf8
from priorcast.data.reading.header import HEAD_ROWS, find_header, header_score
from priorcast.data.reading.labels import parse_label
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table, quoted, text_of
from priorcast.errors import InputError

_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_LARGE = 1_000_000
"""The size in bytes from which it pays to choose a type for each column."""
_PROFILED_ROWS = 2000
_PLAIN = re.compile(r"(-?\d+(\.\d+)?([eE][+-]?\d+)?)?")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def delimited_table(data: bytes, name: str, settings: Settings) -> Table:
    data, encoding = to_utf8(data, name, settings.encoding)
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    _refuse_markup(data, name)
    separator = settings.separator
    if declared := re.match(rb'"?sep=([^"\r\n])"?[^\w\n]*(?=\n)', data, re.IGNORECASE):
        separator, data = separator or declared[1].decode(), data[declared.end() :]
    separator = separator or _likely_separator(data, name)
    data = _without_text_formulas(data, separator)
    head, offsets = _first_rows(data, separator, HEAD_ROWS, name)
    if not any(map(any, head)):
        raise InputError(f"{name} is empty; give a file with a header and rows of demand.")
    header = find_header(head)
    body = data[offsets[header.body] :]
    width = max([len(header.names), *map(len, head[header.body :])])
    frame = _parse(body, separator, header.names, width, name, header.body, settings)
    names = header.names + [""] * (frame.shape[1] - len(header.names))
    table = Table(
        name,
        [Column(title, _cells(frame[j])) for j, title in enumerate(names)],
        np.arange(len(frame)) + header.body + 1,
        "text",
        header.row,
        separator,
        form=[encoding] * (encoding != "utf-8")
        + [_SEPARATORS.get(separator, f"split at {separator!r}")] * (separator != ","),
        remarks=header.remarks(),
    )
    if header.names:
        _refuse_overflow(table, len(header.names))
    if b'"' in body:
        _refuse_swallowed_rows(table, separator, body)
    return table


def _cells(column: pd.Series[Any]) -> Any:
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else column.to_numpy()


def _refuse_markup(data: bytes, name: str) -> None:
    start = data[:200].lstrip().lower()
    if re.match(rb"<(\?xml|!doctype|html|table|head|body|meta)|%pdf|\{\s*\"|\[\s*[\[{]", start):
        raise InputError(
            f"{name} holds HTML, XML, PDF or JSON, not a table. Save it as CSV or .xlsx."
        )


def _without_text_formulas(data: bytes, separator: str) -> bytes:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    if b'="' not in data:
        return data
    edge = re.escape(separator.encode()) + rb"\r\n"
    cell = rb'(?<![^%b])(?:="([^"\n]*)"|"=""([^"\n]*)""")(?![^%b])' % (edge, edge)
    return re.sub(cell, rb'"\1\2"', data)


def _first_rows(
    data: bytes, separator: str, count: int, name: str
) -> tuple[list[list[str]], list[int]]:
    """Rows of trimmed text, and the offset in bytes at which each row, and the next, starts."""
    stream = io.BytesIO(data)
    reader = csv.reader(map(bytes.decode, stream), delimiter=separator, skipinitialspace=True)
    rows, offsets = [], [0]
    try:
        for row in islice(reader, count):
            rows.append(list(map(text_of, row)))
            offsets.append(stream.tell())
    except csv.Error:
        raise InputError(
            f"{name}, row {len(rows) + 1}: a cell never ends. Close its quotation mark, "
            "or name the separator with --separator."
        ) from None
    return rows, offsets


def _likely_separator(data: bytes, name: str) -> str:
    """The one that gives the best header, and then splits the most rows."""
    start = data[:100_000].decode(errors="ignore").encode()
    scores = {}
    for order, separator in enumerate("\t;|,"):
        rows = _first_rows(start, separator, 40, name)[0]
        if split := [row for row in rows if len(row) > 1]:
            best = max(map(header_score, split))
            scores[separator] = (len(split) > 1, best * (best > 1), len(split), -order)
    if scores:
        return max(scores, key=scores.__getitem__)
    rows = [row for row in _first_rows(start, " ", 40, name)[0] if row]
    aligned = len(rows) > 1 and len({sum(map(bool, row)) for row in rows}) == 1
    return " " if aligned and len(rows[0]) > 1 else ","


def _parse(
    body: bytes,
    separator: str,
    names: list[str],
    width: int,
    name: str,
    above: int,
    settings: Settings,
) -> pd.DataFrame:
    if not body or body.isspace():
        raise InputError(f"{name} has a header but no rows of data; export it again with its rows.")
    lines = body.count(b"\n") + 1
    types = _column_types(body, separator, names, name, settings) if len(body) > _LARGE else {}
    while True:
        if width * lines > MAX_CELLS:
            raise InputError(
                f"{name} has {lines:,} rows of {width:,} cells, above the limit of {MAX_CELLS:,} "
                "cells. Split it by item, or use a folder of Parquet files."
            )
        numeric = [j for j, kind in types.items() if kind == "float64"]
        try:
            # A first row of full width keeps pandas from inferring anything from the data's.
            return pd.read_csv(
                io.BytesIO(b'""' + (separator + '""').encode() * (width - 1) + b"\n" + body),
                sep=separator,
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
        except pd.errors.ParserError as error:
            if longer := re.search(r"saw (\d+)", str(error)):
                width = max(int(longer[1]), 2 * width if width > len(names) + 8 else 0)
                continue
            row = re.search(r"starting at row (\d+)", str(error))
            place = f"{name}, row {int(row[1]) + above}" if row else name
            raise InputError(
                f"{place}: a quotation mark is never closed, or the file is cut short. "
                "Mend that row, or export the file again."
            ) from None
        except ValueError:
            if not numeric:
                raise
            types |= dict.fromkeys(numeric, "category")


def _column_types(
    body: bytes, separator: str, names: list[str], name: str, settings: Settings
) -> dict[int, Any]:
    """Let pandas parse plain amounts itself, and share the text of cells that repeat."""
    rows = _first_rows(
        body, separator, min(_PROFILED_ROWS, 200_000 // max(len(names), 1) + 1), name
    )[0]
    as_text = {
        words.folded(n)
        for each in (*settings.item_column, settings.group or "")
        for n in (each, *each.split(","))
    }
    types: dict[int, Any] = {}
    for j, title in enumerate(names):
        cells = {row[j] for row in rows if len(row) > j}
        fractions = [cell for cell in cells if "." in cell]
        settled = not all(map(_THREE_DECIMALS.fullmatch, fractions))
        amount = words.demand_rank(title) is not None or parse_label(title) is not None
        if (
            (amount or (settled and words.is_measure(title)) or words.is_order(title))
            and (settled or (separator == "," and not fractions))
            and settings.decimal != ","
            and words.folded(title) not in as_text
            and all(map(_PLAIN.fullmatch, cells))
        ):
            types[j] = "float64"
        elif len(cells) < len(rows) / 2:
            types[j] = "category"
    return types


def _refuse_overflow(table: Table, width: int) -> None:
    """A cell beyond the header means that a separator inside a cell has shifted the row."""
    for j in range(width, len(table.columns)):
        if not table[j].blank.all():
            row = int(table[j].blank.argmin())
            raise InputError(
                f"{table.place(row, j)}: {quoted(table[j].text(row))} lies beyond the header's "
                f"last column. Put quotation marks around cells that hold {table.separator!r}, "
                "or name the separator with --separator."
            )


def _refuse_swallowed_rows(table: Table, separator: str, body: bytes) -> None:
    """Two stray quotation marks turn the rows between them into one cell."""
    if body.count(b"\n") + (not body.endswith(b"\n")) == len(table):
        return
    for j, column in enumerate(table.columns):
        codes, cells = ([], []) if column.is_native else column.texts
        for code, cell in enumerate(cells):
            if "\n" in cell and cell.count(separator) >= max(len(table.columns) - 1, 1):
                row = int(np.argmax(np.asarray(codes) == code))
                raise InputError(
                    f"{table.place(row, j)}: a quotation mark joins this row to the next. "
                    'Remove it, or write it twice ("") inside a quoted cell.'
                )
