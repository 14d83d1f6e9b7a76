"""The sheets of a workbook: which holds the sales, and which may be their companions."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

from priorcast.data.companions.files import paths_among
from priorcast.data.companions.item_list import is_titled_as_list
from priorcast.data.companions.tables import open_tables, title_of, without_empty_rows
from priorcast.data.reading.finding.sheets import choose_sheet
from priorcast.data.reading.formats.sources import tables_of
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.table import Table
from priorcast.data.reading.words import folded, in_english
from priorcast.errors import InputError


def sales_and_other_sheets(source: Any, settings: Settings) -> tuple[dict[str, Table], list[Table]]:
    """The table of the sales under its title, and the source's other tables."""
    tables = tables_of(source, settings)
    if len(tables) > 1:
        title = _title_of_sales(tables, settings)
        return {title: tables[title]}, [table for key, table in tables.items() if key != title]
    if settings.sheet is not None and isinstance(source, str | os.PathLike) and source != "-":
        with suppress(InputError):  # a fault in a sheet that was not asked for
            every = tables_of(source, Settings())
            return tables, [table for key, table in every.items() if key not in tables]
    return tables, []


def other_sheets(sales: Any, options: ReadOptions) -> Iterator[Table]:
    """Those beside the sales, and those of the item list's workbook. They are read on demand."""
    yield from sheets_beside(sales, options)
    if len(sheet_titles(items := options.get("items"))) > 1 and not is_one_file(sales, items):
        yield from _read_once(*_identity(items), None)


def sheets_beside(sales: Any, options: ReadOptions) -> list[Table]:
    is_book = len(sheet_titles(sales)) > 1
    return _read_once(*_identity(sales), Settings.of(options)) if is_book else []


def _identity(source: Any) -> tuple[Path, bytes]:
    path = Path(paths_among([source])[0])
    return path, sha256(path.read_bytes()).digest()


@lru_cache(maxsize=2)
def _read_once(path: Path, digest: bytes, of_sales: Settings | None) -> list[Table]:
    """Each option looks among the sheets. The `digest` has a changed file read again."""
    if of_sales is None:
        return open_tables(path, "--items")
    return list(map(without_empty_rows, sales_and_other_sheets(path, of_sales)[1]))


def sheet_titles(source: Any) -> list[str]:
    """Empty unless the source is a workbook's path. No cells are read."""
    from python_calamine import CalamineError, CalamineWorkbook

    for path in map(Path, paths_among([source])):
        with suppress(CalamineError, OSError, ValueError):
            if path.is_file() and path.suffix.lower().startswith((".xls", ".ods")):
                with CalamineWorkbook.from_path(path) as book:
                    return list(book.sheet_names)
    return []


def is_one_file(*sources: Any) -> bool:
    with suppress(OSError, ValueError):
        first, second = paths_among(sources)
        return Path(first).samefile(second)
    return False


def is_titled_as_orders(table: Table) -> bool:
    title = " ".join(in_english(title_of(table)))
    return any(word in title for word in ("open", "purchase", "on order", "pending", "closure"))


def _is_titled_as_future_demand(table: Table) -> bool:
    title = folded(title_of(table))
    return any(word in title for word in ("adjust", "customer", "sales order", "booked", "backlog"))


def _title_of_sales(tables: dict[str, Table], settings: Settings) -> str:
    """If several sheets could hold the sales, those whose titles say otherwise give way."""
    # These options may name columns of another sheet.
    bare = replace(settings, group=None, exposure=None, stockout=None, covariates=())
    rest = {k: t for k, t in tables.items() if not (is_titled_as_list(t) or is_titled_as_orders(t))}
    past = {k: t for k, t in rest.items() if not _is_titled_as_future_demand(t)}
    attempts = [(tables, bare), (tables, settings), (rest or tables, bare), (past or tables, bare)]
    faults = []
    for sheets, given in attempts:
        try:
            return choose_sheet(sheets, given)
        except InputError as fault:
            faults.append(fault)
    raise faults[0]
