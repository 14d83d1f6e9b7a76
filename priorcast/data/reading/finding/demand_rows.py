"""The rows that count as demand: those of data that pass --where and their statuses."""

from __future__ import annotations

import numpy as np

from priorcast.data.account import Account
from priorcast.data.pins import IGNORE
from priorcast.data.reading.finding.extra_rows import meets, without_notes
from priorcast.data.reading.finding.outlines import filled_down, spread_over_orders
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, units_of
from priorcast.data.reading.roles.scoring import holds_dates
from priorcast.data.reading.roles.statuses import without_dropped
from priorcast.data.reading.table import Table
from priorcast.errors import InputError, plural


def data_rows(
    table: Table, layout: Layout, settings: Settings, part: bool = False
) -> tuple[Table, Account]:
    """The rows of demand, with the account of the columns that chose them.

    If the table is only a `part` of a larger one, no row need pass --where.
    """
    passing = layout.headers.columns if layout.headers else layout.demand
    account = Account(table, settings.pins("sales"), passing if layout.kind != "long" else ())
    anchors = [*(layout.keys if settings.item_column else layout.keys[:1]), *layout.dates]
    table = without_notes(table, layout, anchors)
    table = spread_over_orders(table) if layout.kind == "long" else table
    table = filled_down(table, layout, anchors)
    table = _with_names_for_codes(table, layout)
    for condition in settings.where:
        table = table.without(~meets(table, condition, part), f"what fails --where {condition!r}")
        account.use(table.find(condition.split("=")[0].strip("! "), "--where"), IGNORE)
    table = without_dropped(table, layout, account) if len(table) else table
    for j in [*layout.keys[:1], *layout.dates]:  # an item may have no site
        if table[j].blank.any():
            _refuse_blanks(table, layout, j)
    return table, account


def _with_names_for_codes(table: Table, layout: Layout) -> Table:
    """A shop's product need not have a code, and is then known by its name."""
    names = [j for j in layout.spare if table[j].heading.kinds == {"item", "name"}]
    if names and layout.keys:
        j, k = layout.keys[0], names[0]
        if (named := table[j].blank & ~table[k].blank).any():
            cells = [np.asarray(table[each].cells, dtype=object) for each in (k, j)]
            table = table.with_cells(j, np.where(named, *cells))
            table.remarks.append(f"Items with no {table.title(j)} go by {table.title(k)}.")
    return table


def _refuse_blanks(table: Table, layout: Layout, j: int) -> None:
    """Leaving the rows out is offered only with its cost, and only if no other date has them."""
    blank, units = table[j].blank, units_of(table, layout)
    what = "date" if j in layout.dates else "item"
    cost = f"{plural(int(blank.sum()), 'row')}, {units @ blank / (units.sum() or 1):.0%} of units"
    remedy = f"leave such rows out with {table.flag('--where', [j], '!=')} if they are no demand"
    remedy += f", or name the right column with --{what}-column"
    full = (k for k in layout.spare if holds_dates(table[k]) and not table[k].blank.any())
    if what == "date" and (other := next(full, None)) is not None:
        remedy = f"or take the dates that all rows have with {table.flag('--date-column', [other])}"
    place = table.place(int(blank.argmax()), j)
    raise InputError(f"{place}: the row has no {what} ({cost}). Fill the cell, {remedy}.")
