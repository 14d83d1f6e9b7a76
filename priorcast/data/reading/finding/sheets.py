"""Choosing, among the sheets of a workbook, the one that holds the demand, and its rows."""

from __future__ import annotations

from dataclasses import replace

from priorcast.data.reading.finding.extra_rows import data_rows, first_table
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, NoLayout, completed, layout_of
from priorcast.data.reading.table import Table
from priorcast.errors import InputError, collected_warnings, some_of


def choose_table(tables: dict[str, Table], settings: Settings) -> tuple[Table, Layout]:
    """The rows of data, and the role of each column."""
    likeness = {title: len(tables) == 1 or _likeness(t, settings) for title, t in tables.items()}
    best = [title for title in tables if likeness[title] == max(likeness.values())]
    if len(best) > 1 and likeness[best[0]]:
        raise InputError(
            f"The workbook has demand on more than one sheet: {some_of(map(repr, best))}. "
            "Choose one with --sheet."
        )
    title = max(best, key=lambda each: len(tables[each]) * len(tables[each].columns))
    table = first_table(tables[title])
    try:
        layout = layout_of(table, settings)
    except InputError as error:
        others = some_of(repr(each) for each in tables if each != title)
        sheets = f" The other sheets, for --sheet, are: {others}." * bool(others)
        raise InputError(f"{error}{sheets}") from None
    table = data_rows(table, layout, settings)
    return table, completed(table, layout, settings)


def _likeness(table: Table, settings: Settings) -> int:
    """3 for demand by period, even if it needs a flag; 2 for rows to count; 1 for bare numbers."""
    try:
        with collected_warnings():
            layout = layout_of(first_table(replace(table, remarks=[], skipped=[])), settings)
    except NoLayout:
        return 0
    except InputError:
        by_name = settings.item_column or settings.date_column or settings.demand_column
        return 0 if by_name or len(table.columns) < 2 else 3
    return 2 + bool(layout.demand) if layout.has_periods else 1
