"""From delimited text to a table."""

from __future__ import annotations

import io
import re
from functools import cache
from itertools import zip_longest
from typing import IO

import numpy as np

from priorcast.checks import MAX_CELLS
from priorcast.data.reading.finding.extra_rows import first_table
from priorcast.data.reading.finding.header import (
    HEAD_ROWS,
    MOST_TITLES,
    find_header,
    head_of,
    header_score,
)
from priorcast.data.reading.formats.decoding import to_utf8
from priorcast.data.reading.formats.tokenizing import Text, check_size, split_columns
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.errors import InputError

_SEPARATORS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars", " ": "spaces"}
_BLOCK = 1 << 22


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
    first_rows = cache(Text(name, data, separator).first_rows)
    head = head_of(lambda count: first_rows(count)[0])
    offsets = first_rows(HEAD_ROWS if len(head) <= HEAD_ROWS else MOST_TITLES)[1]
    if not any(map(any, head)):
        raise InputError(f"{name} is empty; give a file with a header and rows of demand.")
    header = find_header(head)
    has_rows = re.compile(rb"\S").search(data, offsets[header.body])
    body = Text(name, data, separator, offsets[header.body] if has_rows else len(data), header.body)
    width = max([len(header.names), *map(len, head[header.body :])])
    columns = split_columns(body, header.names, width, settings)
    table = Table(
        name,
        [Column(title, cells) for title, cells in zip_longest(header.names, columns, fillvalue="")],
        np.arange(header.body + 1, header.body + 1 + len(columns[0]), dtype=np.int32),
        "text",
        header.row,
        separator,
        form=_unusual_form(encoding, separator),
        remarks=header.remarks(),
    )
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
        check_size(name, sum(each.count(b"\n") or each.count(b"\r") for each in blocks) - 1, width)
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
    """The one that gives the best header, and then splits the most rows."""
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
    for j, column in enumerate(table.columns):
        codes, cells = ([], []) if column.is_native else column.texts
        for code, cell in enumerate(cells):
            if "\n" in cell and cell.count(separator) >= max(len(table.columns) - 1, 1):
                row = int(np.argmax(np.asarray(codes) == code))
                raise InputError(
                    f"{table.place(row, j)}: a quotation mark joins this row to the next. "
                    'Remove it, or write it twice ("") inside a quoted cell.'
                )


def _unusual_form(encoding: str, separator: str) -> list[str]:
    form = [] if encoding == "utf-8" else [encoding]
    if separator != ",":
        form.append(_SEPARATORS.get(separator, f"split at {separator!r}"))
    return form
