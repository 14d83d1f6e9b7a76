"""Writing tables and text, whole or not at all."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from priorcast.data.formulas import escaped
from priorcast.errors import InputError, import_extra
from priorcast.progress import stage

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767
_CSV_ROWS = 50_000
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_MOST_STREAMED_SHEETS = 100


@dataclass(frozen=True)
class Delivery:
    """What a command will do with its result: the file of `-o`, and whether CSV gets a mark."""

    path: Path | None = None
    bom: bool = False


_delivery: ContextVar[Delivery | None] = ContextVar("delivery", default=None)


@contextmanager
def delivering(delivery: Delivery) -> Iterator[None]:
    """Tell the job and the writers inside the block, whose arguments do not say so."""
    token = _delivery.set(delivery)
    try:
        yield
    finally:
        _delivery.reset(token)


def check_deliverable(rows: int, columns: int = 1) -> None:
    """Refuse, before it is computed, a result that the command's file could not hold."""
    if (delivery := _delivery.get()) and delivery.path:
        check_fits(rows, columns, delivery.path)


def check_target(
    path: str | Path, *, inputs: Sequence[object] = (), suffixes: Iterable[str] | None = None
) -> None:
    """Refuse, before any long work, a target that is an input or cannot be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Cannot write to {path!r}; give the path of a file.")
    suffix = Path(path).suffix.lower()
    with _as_input_error(path):
        target = _resolved(path)
        if any(_is_same_file(target, each) for each in inputs):
            raise InputError(f"{path} is the input; write to another file.")
        folders = target.parents if suffix == ".parquet" else ()
        if any(_is_same_file(folder, each) for folder in folders for each in inputs):
            raise InputError(f"{path} would become part of the input folder; write elsewhere.")
        if target.is_dir():
            raise InputError(f"{path} is a folder; give the name of a file in it.")
        if suffixes is not None and suffix not in (allowed := list(suffixes)):
            raise InputError(f"Cannot write {path}: its name must end in {' or '.join(allowed)}.")
        with _scratch_beside(path):
            pass
    if suffix == ".parquet":
        import_extra("pyarrow", "parquet", "Writing Parquet")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A scratch file that replaces `path` only when the block succeeds."""
    with _as_input_error(path), _scratch_beside(path) as scratch:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(_resolved(path))


def write_table(table: pd.DataFrame, path: str | Path, *, bom: bool = False) -> None:
    """Write a table in the format that the suffix names. Text stays text in a spreadsheet.

    `bom` starts a CSV file with a byte-order mark, by which Excel knows that it is UTF-8.
    """
    check_target(path, suffixes=TABLE_SUFFIXES)
    check_fits(len(table), table.shape[1], path)
    suffix = Path(path).suffix.lower()
    with atomic(path) as scratch, stage("Writing"):
        if suffix == ".csv":
            _write_csv(table, scratch, bom or (_delivery.get() or Delivery()).bom)
        elif suffix == ".xlsx":
            _write_workbook(table, scratch)
        else:
            table.to_parquet(scratch, index=False)


def _resolved(path: str | Path) -> Path:
    """Through links, so that the file they point to is the one replaced."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def _is_same_file(target: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    with suppress(OSError, ValueError, AttributeError):
        if Path(source).name == "-" and not Path(source).exists():
            return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()))
        return target.samefile(_resolved(os.fspath(source)))
    return target == _resolved(os.fspath(source))


@contextmanager
def _scratch_beside(path: str | Path) -> Iterator[Path]:
    target = _resolved(path)
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {Path(path).parent}; create it.")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is read-only or not a file; choose another.")
    scratch = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}{Path(path).suffix}")
    try:
        scratch.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, scratch)
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _as_input_error(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose another place, or close the "
            "file if a program has it open."
        ) from None


def _write_csv(table: pd.DataFrame, path: Path, bom: bool) -> None:
    """What `to_csv` writes, at several times its speed, since a forecast's cells often repeat."""
    encoding = "utf-8-sig" if bom else "utf-8"
    with path.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
        file.write(",".join(_csv_cell(str(name)) for name in table.columns) + os.linesep)
        for first in range(0, len(table), _CSV_ROWS):
            block = table.iloc[first : first + _CSV_ROWS]
            columns = [_csv_cells(each) for _, each in block.items()]
            lines = (",".join(row) or '""' for row in zip(*columns, strict=True))
            file.write(os.linesep.join(lines) + os.linesep)


def _csv_cells(column: pd.Series[Any]) -> list[str]:
    import numpy as np
    from pandas.api.types import infer_dtype

    # Among mixed objects, 1, 1.0 and True would count as one value.
    if column.dtype == object and infer_dtype(column) != "string":
        cells = zip(column.tolist(), column.isna().tolist(), strict=True)
        return ["" if missing else _csv_cell(cell) for cell, missing in cells]
    codes, distinct = column.factorize()
    if column.dtype == "float64":
        texts = list(map(repr, (distinct + 0.0).tolist()))
    elif column.dtype.kind in "OU":
        texts = list(map(_csv_cell, distinct.tolist()))
    else:
        texts = distinct.astype(str).tolist()
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has code -1


def _csv_cell(cell: Any) -> str:
    text = escaped(cell) if isinstance(cell, str) else str(cell)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def check_fits(rows: int, columns: int, path: str | Path) -> None:
    if Path(path).suffix.lower() == ".xlsx" and (rows >= _SHEET_ROWS or columns > _SHEET_COLUMNS):
        size = f"{rows:,} rows" if rows >= _SHEET_ROWS else f"{columns:,} columns"
        raise InputError(
            f"Cannot write {path}: {size} do not fit a sheet, which ends at row {_SHEET_ROWS:,} "
            f"and column {_SHEET_COLUMNS:,}. Write .csv or .parquet."
        )


@contextmanager
def new_workbook(path: Path, sheets: int = 1) -> Iterator[Any]:
    """An XlsxWriter workbook, saved when the block ends. Write each sheet's rows in order."""
    from tempfile import TemporaryDirectory

    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with TemporaryDirectory() as folder:
        # Streaming keeps a file open for each sheet.
        streamed = sheets <= _MOST_STREAMED_SHEETS
        book = Workbook(path, {"constant_memory": streamed, "tmpdir": folder, "use_zip64": True})
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    with new_workbook(path) as book:
        sheet, bold = book.add_worksheet(), book.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for column, (name, cells) in enumerate(table.head(200).items()):
            texts = [name, *cells] if cells.dtype.kind == "O" else [name]
            sheet.set_column(column, column, min(max(10, *(len(str(t)) + 2 for t in texts)), 50))
            sheet.write_string(0, column, str(name), bold)
        for row, cells in enumerate(table.astype(object).where(table.notna(), None).to_numpy(), 1):
            for column, cell in enumerate(cells):
                write_cell(sheet, row, column, cell)


def write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
    """Text stays text, whatever it looks like. None leaves the cell empty."""
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, style)
    elif isinstance(cell, int | float) and abs(cell) != float("inf"):
        sheet.write_number(row, column, cell, style)
    elif cell is not None:
        text = str(cell)
        if len(text) > _CELL_LENGTH:
            raise InputError(f"{text[:40]!r}... is too long for a cell; write .csv or .parquet.")
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup and write it unescaped.
            styles = [style] if style else []
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *styles)
        else:
            sheet.write_string(row, column, text, style)
