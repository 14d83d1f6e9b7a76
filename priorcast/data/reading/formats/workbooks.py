"""From a workbook (.xlsx, .xls, .xlsb, .ods) to one table a sheet."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from priorcast.checks import one_of
from priorcast.data.reading.finding.header import HEAD_ROWS, MOST_TITLES, find_header, only_titles
from priorcast.data.reading.formats.packed import UNCALCULATED, check_sheet_size, examine_workbook
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, text_of
from priorcast.data.reading.words import is_total
from priorcast.errors import InputError, PriorcastError

_DAYS_FROM_1900_TO_1904 = 1462


def workbook_tables(data: bytes, name: str, settings: Settings) -> dict[str, Table]:
    """The sheet asked for, or else every visible sheet that has cells."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage(name):
        faults, from_1904 = examine_workbook(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if settings.sheet is not None:
        titles = [_sheet_called(settings.sheet, [sheet.name for sheet in sheets])]
    tables = {}
    for title in titles:
        with _refusing_damage(name):
            sheet = book.get_sheet_by_name(title)
            last_row, last_column = sheet.end or (0, 0)
            check_sheet_size(last_row + 1, last_column + 1, name)
            rows = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        grid = _grid(rows, faults.get(title, {}))
        head = _texts(grid[:HEAD_ROWS])
        if only_titles(head):
            head = _texts(grid[:MOST_TITLES])
        if any(map(any, head)):
            table = _table(grid, head, merged, f"{name}, sheet {title!r}")
            tables[title] = replace(
                table, serial_offset=_DAYS_FROM_1900_TO_1904 if from_1904 else 0
            )
    if not tables:
        raise InputError(f"{name} has no sheet with cells; give a workbook with rows of demand.")
    return tables


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (PriorcastError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader's Rust code is not an Exception
        raise InputError(
            f"{name} cannot be read as a workbook ({error}). If it has a password or is damaged, "
            "open it in a spreadsheet program and save it again as .xlsx or CSV."
        ) from None


def _sheet_called(asked: str, titles: list[str]) -> str:
    same = [title for title in titles if title.strip().casefold() == asked.strip().casefold()]
    numbered = {str(number): title for number, title in enumerate(titles, 1)}
    return same[0] if same else numbered.get(asked) or one_of(asked, "--sheet", titles)


def _grid(rows: list[list[Any]], faults: dict[tuple[int, int], str]) -> Any:
    """The sheet as an array of rows × columns, with the text of each fault in its place."""
    height = max([len(rows), *(row + 1 for row, _ in faults)])
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in faults)])
    grid = np.full((height, width), "", dtype=object)
    for index, row in enumerate(rows):
        # True equals 1 and would pass for it.
        grid[index, : len(row)] = [str(c).upper() if type(c) is bool else c for c in row]
    for place, text in faults.items():
        # A row of totals is left out, so its sums are not missed.
        if text != UNCALCULATED or not any(is_total(str(cell)) for cell in grid[place[0], :3]):
            grid[place] = text
    return grid


def _texts(rows: Any) -> list[list[str]]:
    return [list(map(text_of, row)) for row in rows]


def _table(grid: Any, head: Sequence[Sequence[str]], merged: list[Any], name: str) -> Table:
    header = find_header(head)
    for (top, left), (bottom, _) in merged:
        # A name merged down over its rows belongs to each; an amount would be counted twice.
        inside = header.body <= top < len(grid) and left < grid.shape[1]
        if inside and (left == 0 or not isinstance(grid[top, left], float | int)):
            grid[top : bottom + 1, left] = grid[top, left]
    return header.over(grid[header.body :].T, name, "workbook")
