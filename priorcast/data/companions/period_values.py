"""Values by item and period in a second file, long or wide: in-stock flags, planned prices."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from priorcast.arrays import Ints
from priorcast.checks import MAX_HORIZON
from priorcast.data.calendar import MONTHS_IN, Calendar
from priorcast.data.companions.by_period import Measure
from priorcast.data.companions.matching import Key, Names, find_key, match, without_extra_rows
from priorcast.data.companions.tables import amounts_in
from priorcast.data.panel import Panel
from priorcast.data.reading.assembly.drivers import as_role, repeats_of
from priorcast.data.reading.assembly.grid import Grid, check_size
from priorcast.data.reading.table import quoted
from priorcast.errors import InputError, plural, some_of, warn

Role = Literal["exposure", "stockout", "covariates"]
EVERY_ITEM = ""
"""The name of the one row of a file that names no items."""


def read_values(
    measure: Measure, role: Role, names: Names, like: Panel, decimal: str | None
) -> tuple[pd.DataFrame, str]:
    """The measure by item, on the columns of `like` and after them, with a note.

    It is NaN where the file says nothing, and a stock-out is 1.
    """
    table, calendar = replace(measure.table, remarks=[]), like.calendar
    key = _key(measure, names, like)
    table = without_extra_rows(table, key, names) if key and key.columns else table
    if not len(table):
        raise InputError(f"{table.name} has no rows of {measure.name!r}; export it again.")
    measure, filled = replace(measure, table=table), measure.layout.demand
    cells = amounts_in(table, filled, decimal, yes_no=role != "exposure")
    cells = as_role(cells, role, measure.name, table, filled)
    rows, owners = _rows(measure, key, names)
    first, after, stamps = _spans(measure, calendar, role)
    repeats, clashes = repeats_of(np.where(rows >= 0, cells, np.nan), rows, stamps)
    if clashes.any():
        owner = owners[np.broadcast_to(rows, cells.shape)[clashes][0]][0] or "all items"
        problem = f"gives {quoted(owner)} two values of {measure.name!r} for one date"
        table.refuse(clashes, filled, f"{problem}; keep one row for each item and date")
    kept = ~np.isnan(cells) & (rows >= 0) & ~repeats
    rows, first, after, cells = (x[kept] for x in np.broadcast_arrays(rows, first, after, cells))
    first, after = np.maximum(first, 0), np.minimum(after, like.periods + MAX_HORIZON)
    lengths = np.maximum(after - first, 0)
    if not lengths.any():
        span = calendar._span(0, like.periods - 1)
        raise InputError(
            f"{table.name} has no value of {measure.name!r} for the items of the sales in {span} "
            "or later; check its codes and dates."
        )
    check_size(len(names.exact), int(after.max()), table.name)
    # Each cell is repeated for every column of its span.
    source = np.repeat(np.arange(len(cells)), lengths)
    columns = first[source] + np.arange(len(source)) - (np.cumsum(lengths) - lengths)[source]
    grid = Grid(rows[source], columns, (len(owners), max(int(columns.max()) + 1, like.periods)))
    values = grid.mean(cells[source]) if role == "covariates" else grid.sum(cells[source])
    items = {name: row for row, owner in enumerate(owners) for name in owner}
    frame = pd.DataFrame(values[list(items.values())], list(items))
    span = calendar._span(columns.min(), columns.max())
    whose = "all items" if key is None else plural(len(items), "item")
    note = f"Read {measure.name!r} from {table.name} as --{role}: {whose}, {span}."
    return frame, " ".join(dict.fromkeys([note, *table.remarks]))


def account_for(used: list[Measure], names: Names, like: Panel) -> None:
    """Name what else the files of these measures hold."""
    for first in {id(measure.account): measure for measure in used}.values():
        values = [j for each in used if each.account is first.account for j in each.layout.demand]
        key = _key(first, names, like)
        first.close({"item": key.columns if key else [], "value": values})


def _key(measure: Measure, names: Names, like: Panel) -> Key | None:
    table = measure.table
    if measure.layout.kind == "columns":
        return Key([])
    key = find_key(table, names, measure.columns, like.attributes, measure.account)
    named = [column.name for column in table.columns if column.heading.plainly("item", "code")]
    if key is None and named:
        raise InputError(
            f"{table.name}: no code under {named[0]!r} is an item of the sales "
            f"({some_of(names.exact)}); use the same codes."
        )
    return key


def _rows(measure: Measure, key: Key | None, names: Names) -> tuple[Ints, list[tuple[str, ...]]]:
    """Each cell's owner (-1 for none), and each owner's items: several if the key is partial."""
    if key is None:
        return np.zeros((1, 1), dtype=np.int64), [(EVERY_ITEM,)]
    table, written = measure.table, measure.codes(key)
    index, codes = pd.factorize(written.ravel())
    found = match(codes, key, names, once=False)
    table.remarks.extend(found.remarks())
    if lost := [*found.ambiguous, *found.unknown, *(["(blank)"] if "" in codes else [])]:
        warn(f"Left out the codes in {table.name} that match no single item", lost)
    items = pd.Series([tuple(found.items.get(code, ())) or None for code in codes], dtype=object)
    own, owners = pd.factorize(items)
    return own[index].reshape(written.shape), list(owners)


def _spans(measure: Measure, calendar: Calendar, role: Role) -> tuple[Ints, ...]:
    """For each cell: the first column that it holds for, the one after the last, and its date."""
    if calendar.freq == "period":
        measure.check_known(first := measure.numbers(calendar))
        return tuple(each.astype(np.int64) for each in (first, first + 1, first))
    start, last = measure.days(calendar)
    measure.check_known(start)
    begins, ends = calendar.positions(start), calendar.positions(last + 1)
    longer = (ends - begins > 1.2).any()
    if role == "exposure" and (longer or measure.end is not None):
        raise InputError(
            f"{measure.table.name} gives exposure for spans longer than a {calendar.freq}; give it "
            f"by the {calendar.freq}, or sum the sales with --freq."
        )
    if measure.end is not None:
        first, after = np.floor(begins), np.maximum(np.ceil(ends), np.floor(begins) + 1)
    elif longer:
        first, after = np.ceil(begins), np.ceil(ends)
    else:
        # A week belongs to the month that holds its Thursday.
        thursday = 3 * ((last - start).astype(np.int64) == 6) * (calendar.freq in MONTHS_IN)
        first = np.floor(calendar.positions(start + thursday))
        after = first + 1
    return tuple(each.astype(np.int64) for each in (first, after, start))
