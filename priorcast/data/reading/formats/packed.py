"""A look inside a workbook before it is opened.

The workbook reader builds the full rectangle of a sheet, and ends the process if memory runs out.
It also gives errors such as #REF! as empty cells, which would pass for unobserved periods.
"""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from xml.etree import ElementTree

from priorcast.checks import MAX_SHEET_CELLS, MAX_UNPACKED_BYTES
from priorcast.errors import InputError, plural, warn

Faults = dict[tuple[int, int], str]
"""The text to show in place of a cell, by its row and column from 0."""

UNCALCULATED = "(a formula that was never calculated: open and save it)"

# Writers differ in prefixes, quotation marks and indentation, and may leave out the places.
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)[^>/]*>""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?=[\s/>])(?![^>]*\sr=)")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^>]*)")
_VALUE = rb"\s*(?:<(?:\w+:)?v(?:\s[^>/]*)?>\s*([^<\s]*))?"
_F = rb"\s*<(?:\w+:)?f(?=[\s/>])(?:[^>]*/>|[^>]*>[^<]*<[^>]*>)"
_ERROR = re.compile(rb"""<(?:\w+:)?c(\s[^>]*?\bt=["']e["'][^>]*)>(?:%b)?%b""" % (_F, _VALUE))
_FORMULA = re.compile(rb"<(?:\w+:)?c(\s[^>]*)>%b%b" % (_F, _VALUE))
# BOOLERR and FORMULA records that hold an error: type, size, row, column, format, value.
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\0.{3}\0.{3}\x01|\x06\0.{5}\0..\x02.[\0\x07\x0f\x17\x1d\x24\x2a].{3}\xff\xff",
    re.DOTALL,
)
# A DATEMODE record that says 1, and the start of the PRECISION record after it.
_XLS_1904 = re.compile(rb"\x22\0\x02\0\x01\0\x0e\0\x02\0")
# The main part of an .ods, an .xlsx and an .xlsb file, and how each says 1904.
_SAYS_1904 = {
    "content.xml": rb"null-date [^>]*date-value=.1904",
    "xl/workbook.xml": rb"date1904=.(1|true)",
    "xl/workbook.bin": rb"\x99\x01.[%b]" % re.escape(bytes(range(1, 256, 2))),  # BrtWbProp, bit 0
}
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")


def examine_workbook(data: bytes, name: str) -> tuple[dict[str, Faults], bool]:
    """The cells of each sheet that hold no usable value, and whether day 0 is in 1904.

    Workbooks of old Macs count their days from 1904, and others from 1900. A workbook that is
    too large is refused.
    """
    if not data.startswith(b"PK"):
        _warn_of_errors(len(_XLS_ERROR.findall(data)), name)
        return {}, _XLS_1904.search(data) is not None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_unpacked(sum(member.file_size for member in archive.infolist()), name)
        part = next((part for part in _SAYS_1904 if part in archive.namelist()), None)
        if part is None:
            raise InputError(f"{name} is an archive but not a workbook; unpack it first.")
        book = archive.read(part)
        if part == "content.xml":
            _check_open_document(book, name)
            _warn_of_errors(book.count(b'value-type="error"'), name)
        elif archive.testzip() is not None:
            raise zipfile.BadZipFile("a checksum is wrong")
        faults = _examine_sheets(archive, book, name) if part == "xl/workbook.xml" else {}
        return faults, re.search(_SAYS_1904[part], book, re.DOTALL) is not None


def gunzipped(data: bytes, name: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            _check_unpacked(file.seek(MAX_UNPACKED_BYTES + 1), name)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}); export it again.") from None


def _warn_of_errors(count: int, name: str) -> None:
    if count:
        warn(
            f"{name} has {plural(count, 'cell')} with an error such as #REF!, which may be read "
            "as empty. Saved as .xlsx, any among the demand is reported with its place."
        )


def _check_unpacked(size: int, name: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. "
            "Save the data as plain CSV or Parquet."
        )


def check_sheet_size(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{name} has a sheet that reaches row {rows:,} and column {columns:,}, above the "
            f"limit of {MAX_SHEET_CELLS:,} cells. Delete stray cells far from the data, or save "
            "it as CSV."
        )


def _examine_sheets(archive: zipfile.ZipFile, book: bytes, name: str) -> dict[str, Faults]:
    """The faults of each sheet of an .xlsx file, whose list of sheets is `book`."""
    recalculates = bool(re.search(rb"fullCalcOnLoad=.(1|true)", book))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    faults = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        path = target[1:] if target.startswith("/") else f"xl/{target}"
        if path in archive.namelist():
            faults[sheet.get("name", "")] = _examine_sheet(archive.read(path), name, recalculates)
    return faults


def _examine_sheet(xml: bytes, name: str, recalculates: bool) -> Faults:
    """The errors and uncalculated formulas of a sheet, which is refused if it is too large."""
    xml = _with_places(xml) if _UNPLACED.search(xml) else xml
    letters, last_row = {b"A"}, 1
    for start in range(0, len(xml), 1 << 24):
        if found := _FILLED.findall(xml, start, start + (1 << 24) + 200):
            columns, rows = zip(*found, strict=True)
            letters.update(columns)
            last_row = max(last_row, *map(int, set(rows)))
    check_sheet_size(last_row, max(map(_column_number, letters)), name)
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    # A program that cannot calculate writes 0, and asks the spreadsheet to calculate on opening.
    values = {value for _, value in formulas}
    unknown = {b"", b"0"} if recalculates and values <= {b"", b"0"} else {b""}
    if recalculates and b"0" in values - unknown:
        warn(f"Formulas in {name} that give 0 may never have been calculated; open and save it.")
    cells = [
        (attributes, UNCALCULATED.encode())
        for attributes, value in formulas
        if value in unknown and (value or not re.search(rb"t=.(str|inlineStr)", attributes))
    ]
    cells += _ERROR.findall(xml) if b't="e"' in xml or b"t='e'" in xml else []
    return {
        (int(place[2]) - 1, _column_number(place[1]) - 1): text.decode() or "#N/A"
        for attributes, text in cells
        if (place := _PLACE.search(attributes))
    }


def _with_places(xml: bytes) -> bytes:
    """A row or a cell that does not give its place follows the one before."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _PLACE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, 0
        else:
            column = _column_number(given[1]) if given else column + 1
            if not given:
                return b'<c r="%b"%b' % (xl_rowcol_to_cell(row - 1, column - 1).encode(), tag[2])
        return tag[0]

    return _ROW_OR_CELL.sub(placed, xml)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_open_document(xml: bytes, name: str) -> None:
    """One row or cell of an .ods file may stand for any number of repeats."""
    row = column = width = 0
    for found in _ODS_PART.finditer(xml):
        part, attributes = found.groups()
        repeats = re.search(rb'-repeated="(\d+)"', attributes)
        count = int(repeats[1]) if repeats else 1
        if part == b"table":
            row = width = 0
        elif part == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                width = max(width, column)
                check_sheet_size(row, width, name)
