"""Choosing, among the sheets of a workbook, the one that holds the demand."""

from __future__ import annotations

from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, NoLayout, layout_of
from priorcast.data.reading.table import Table
from priorcast.errors import InputError, some_of


def choose_table(tables: dict[str, Table], settings: Settings) -> tuple[Table, Layout]:
    if len(tables) == 1:
        (table,) = tables.values()
        return table, _layout(table, settings)
    likeness = {title: _likeness(table, settings) for title, table in tables.items()}
    best = [title for title in tables if likeness[title] == max(likeness.values())]
    if len(best) > 1 and likeness[best[0]]:
        raise InputError(
            f"The workbook has demand on more than one sheet: {some_of(map(repr, best))}. "
            "Choose one with --sheet."
        )
    table = max((tables[title] for title in best), key=lambda each: len(each) * len(each.columns))
    others = some_of(repr(title) for title in tables if tables[title] is not table)
    try:
        layout = _layout(table, settings)
    except InputError as error:
        raise InputError(f"{error} The other sheets, for --sheet, are: {others}.") from None
    return table, layout


def _layout(table: Table, settings: Settings) -> Layout:
    if not len(table) or not table.columns:
        raise NoLayout(f"{table.name} has no rows of data; export it again with its rows.")
    return layout_of(table, settings)


def _likeness(table: Table, settings: Settings) -> int:
    """2 for demand by period, even if some flag is still needed; 1 for bare numbers; else 0."""
    by_name = settings.item_column or settings.date_column or settings.demand_column
    try:
        return 2 if _layout(table, settings).has_periods else 1
    except NoLayout:
        return 0
    except InputError:
        return 0 if by_name or len(table.columns) < 2 else 2
