"""Parting a workbook's sheet of sales from those that may be its companions."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

from priorcast.data.companions.item_list import is_titled_as_list
from priorcast.data.companions.tables import title_of
from priorcast.data.reading.finding.sheets import choose_sheet
from priorcast.data.reading.formats.sources import tables_of
from priorcast.data.reading.options import Settings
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
            return tables, [
                t for key, t in tables_of(source, Settings()).items() if key not in tables
            ]
    return tables, []


def is_titled_as_orders(table: Table) -> bool:
    title = " ".join(in_english(title_of(table)))
    return any(word in title for word in ("open", "purchase", "on order", "pending", "closure"))


def _is_titled_as_future_demand(table: Table) -> bool:
    title = folded(title_of(table))
    return any(word in title for word in ("adjust", "customer", "sales order", "booked", "backlog"))


def _title_of_sales(tables: dict[str, Table], settings: Settings) -> str:
    # These options may name columns of another sheet.
    bare = replace(settings, group=None, exposure=None, stockout=None, covariates=())
    rest = {k: t for k, t in tables.items() if not (is_titled_as_list(t) or is_titled_as_orders(t))}
    past = {k: t for k, t in rest.items() if not _is_titled_as_future_demand(t)}
    faults = []
    for sheets, given in (
        (tables, bare),
        (tables, settings),
        (rest or tables, bare),
        (past or tables, bare),
    ):
        try:
            return choose_sheet(sheets, given)
        except InputError as fault:
            faults.append(fault)
    raise faults[0]
