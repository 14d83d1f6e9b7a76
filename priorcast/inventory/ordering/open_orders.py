"""Orders that are not yet delivered, to us or by us: an item, a due date and a quantity."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.calendar import Calendar
from priorcast.data.companions.matching import Names, match, without_extra_rows
from priorcast.data.companions.reader import Reader, rows_where
from priorcast.data.companions.tables import period_numbers_in
from priorcast.data.pins import STATUS
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import PLACEHOLDERS, Table
from priorcast.errors import plural, some_of, warn
from priorcast.inventory.ordering.due_dates import due_days
from priorcast.inventory.ordering.order_columns import due_columns, meaning_of, settle_columns
from priorcast.inventory.ordering.order_counts import Counts
from priorcast.inventory.ordering.parties import meaning_for_customers, settle_parties
from priorcast.inventory.policy.item_columns import roles_sentence

_HELPING = ("order", "site", "year", "unit", "conversion", "pack-size")
_STALE_DAYS, _FAR_DAYS = 90, 3 * 365


@dataclass(frozen=True, eq=False)
class OrderFile:
    """The table of open orders, with how to read it."""

    source: Any
    table: Table
    settings: Settings
    kind: str = "open-orders"
    """Or "customer-orders": its flag, and its name in the settings."""


@dataclass(frozen=True, eq=False)
class OpenOrders:
    """One entry for each line that matched an item."""

    items: NDArray[Any]
    position: Floats
    """The column of the panel, with its fraction, at which a line arrives; NaN if unknown."""
    quantity: Floats
    notes: tuple[str, ...]


def read_open_orders(
    file: OrderFile, packs: pd.DataFrame, calendar: Calendar, today: np.datetime64 | None
) -> OpenOrders:
    """`packs` has each item's stock `unit`, and its pieces in a `pack` and as `purchased`."""
    what, names = file.kind.replace("-", " "), Names(packs.index)
    if not len(file.table):
        none = np.zeros(0)
        return OpenOrders(none, none, none, (f"{file.table.name} has no {what}.",))
    reader = Reader(file.table, file.kind, file.settings)
    settle_parties(reader)
    settle_columns(reader, names)
    _drop_extra_rows(reader, names)
    table, codes = reader.table, reader.codes()
    found = match(codes, reader.key, names, once=False)
    single = {code: each[0] for code, each in found.items.items() if len(each) == 1}
    items = np.array([single.get(code, "") for code in codes], dtype=object)
    counter = Counts(reader, packs.reindex(items))
    quantity, amounts = counter.still_to_come()
    is_open, due = _is_open(reader, amounts), due_columns(reader)
    reader.finish(amounts, today if due else None)
    for lost, why in (
        ((items == "") & (amounts > 0), "that match no single item of the sales or the item list"),
        (np.isnan(amounts), "with no quantity"),
    ):
        if lines := [codes[k] or f"row {table.rows[k]}" for k in np.flatnonzero(lost & is_open)]:
            warn(f"{table.name}: left out {plural(len(lines), 'line')} {why}", dict.fromkeys(lines))
    kept = (items != "") & (amounts > 0) & is_open
    counter.say_of_packs(quantity, kept)
    table, items, amounts = table.take(kept), items[kept], amounts[kept]
    if not (due and len(table)):
        position: Floats = np.full(len(table), np.nan)
    elif today is None:
        position = period_numbers_in(table, due[0], calendar)
    else:
        days = due_days(table, due, reader.columns("year"), calendar.day_first, today)
        position = calendar.positions(days)
        _warn_of_strange_dates(table, days, today, items, amounts)
    if due and (undated := int(np.isnan(position).sum())):
        table.remarks.append(f"The due date is blank on {plural(undated, 'line')}.")
    helping = {role: [reader.entries[j] for j in sorted(reader.columns(role))] for role in _HELPING}
    table.remarks.extend(roles_sentence(helping))
    dated = f"due by {' or else '.join(table.titles(due))}" if due else "with no due dates"
    read = (
        f"Read {table.name} as {what}: {plural(len(items), 'line')} for "
        f"{plural(len(set(items)), 'item')}, {amounts.sum():,.0f} units by "
        f"{table.title(quantity)}, {dated}."
    )
    return OpenOrders(items, position, amounts, (reader.note(read, *found.remarks()),))


def _drop_extra_rows(reader: Reader, names: Names) -> None:
    """Totals, the rows that fail --where, and exact repeats."""
    reader.table = without_extra_rows(reader.table, reader.key, names)
    reader.keep(rows_where(reader.table, reader.settings.where, reader)[0])
    table = reader.table
    if len(table) and (again := table.first_alike() != np.arange(len(table))).any():
        warn(
            f"{table.name} repeats some lines exactly, so they were counted once. If they are "
            "separate, add a column with the order or line number",
            dict.fromkeys(reader.codes()[again]),
        )
        reader.keep(~again)


def _is_open(reader: Reader, amounts: Floats) -> Bools:
    table, of_customers = reader.table, reader.kind == "customer-orders"
    is_open = ~reader.dropped(meaning_for_customers if of_customers else meaning_of, amounts)
    # Where the units received are counted, the date may be that of a part.
    counted = reader.columns("received", "outstanding")
    closing = ("closed-on",) if counted else ("closed-on", "received-on")
    for j in reader.columns(*closing):
        is_open &= table[j].where(lambda text: text.lower() in PLACEHOLDERS)
    if by := some_of(table.titles(reader.columns(STATUS, "received-on", "closed-on"))):
        closed = int((~is_open).sum())
        table.remarks.append(f"Left out {plural(closed, 'closed or cancelled line')} by {by}.")
    return is_open


def _warn_of_strange_dates(
    table: Table, days: NDArray[Any], today: np.datetime64, items: NDArray[Any], amounts: Floats
) -> None:
    for strange, problem in (
        (
            days < today - _STALE_DAYS,
            f"were due over {_STALE_DAYS} days ago, and still count. If they were "
            "delivered or will not be, remove them",
        ),
        (days > today + _FAR_DAYS, "are due over three years from now; check the dates"),
    ):
        if strange.any():
            share = amounts[strange].sum() / amounts.sum()
            warn(f"{table.name}: {share:.0%} of the units {problem}", dict.fromkeys(items[strange]))
