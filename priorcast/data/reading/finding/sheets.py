"""Choosing, among the sheets of a workbook, the one that holds the demand, and its rows."""

from __future__ import annotations

from dataclasses import replace

from priorcast.data.account import Account
from priorcast.data.reading.finding.demand_rows import data_rows
from priorcast.data.reading.finding.extra_rows import first_table
from priorcast.data.reading.finding.outlines import unfolded
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, NoLayout, completed, layout_of
from priorcast.data.reading.table import Table
from priorcast.errors import InputError, collected_warnings, some_of


def choose_table(tables: dict[str, Table], settings: Settings) -> tuple[Table, Layout, Account]:
    """The rows of data, the role of each column, and their account so far."""
    table = unfolded(first_table(tables[choose_sheet(tables, settings)]))
    # This names a pinned column that is gone, except to `init`, which guesses again.
    Account(table, replace(pins := settings.pins("sales"), complete=False, marked=set()))
    gone = {header for header in pins.roles if not table.called(header)}
    settings = replace(
        settings,
        item_column=() if gone & set(settings.item_column) else settings.item_column,
        date_column=() if gone & set(settings.date_column) else settings.date_column,
        demand_column=None if settings.demand_column in gone else settings.demand_column,
    )
    layout = layout_of(table, settings)
    table, account = data_rows(table, layout, settings)
    return table, completed(table, layout, settings), account


def choose_sheet(tables: dict[str, Table], settings: Settings) -> str:
    if len(tables) == 1:
        return next(iter(tables))
    trials = {title: _trial(table, settings) for title, table in tables.items()}
    top = max(likeness for likeness, _ in trials.values())
    best = [title for title in tables if trials[title][0] == top]
    if len(best) > 1 and top:
        raise InputError(
            f"The workbook has demand on more than one sheet: {some_of(map(repr, best))}. "
            "Choose one with --sheet."
        )
    title = max(best, key=lambda each: len(tables[each]) * len(tables[each].columns))
    if fault := trials[title][1]:
        others = some_of(repr(each) for each in tables if each != title)
        raise InputError(f"{fault} The other sheets, for --sheet, are: {others}.")
    return title


def _trial(table: Table, settings: Settings) -> tuple[int, str]:
    """How much a sheet looks like demand, and any fault in reading it.

    3 is demand by period, even if it needs a flag; 2 is rows to count; 1 is bare numbers.
    """
    try:
        with collected_warnings():
            copy = replace(table, remarks=[], skipped=[])
            layout = layout_of(unfolded(first_table(copy)), settings)
    except InputError as fault:
        by_name = settings.item_column or settings.date_column or settings.demand_column
        unlike = isinstance(fault, NoLayout) or by_name or len(table.columns) < 2
        return 0 if unlike else 3, str(fault)
    return 2 + bool(layout.demand) if layout.has_periods else 1, ""
