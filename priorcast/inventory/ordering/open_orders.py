"""Orders that are not yet delivered, to us or by us: an item, a due date and a quantity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.account import Account, left_aside, warn_of_doubts
from priorcast.data.calendar import Calendar
from priorcast.data.companions.item_roles import role_of
from priorcast.data.companions.matching import (
    Key,
    Names,
    codes_in,
    find_key,
    match,
    rows_where,
    without_extra_rows,
)
from priorcast.data.companions.tables import lacking, open_tables, period_numbers_in
from priorcast.data.pins import DROP, IGNORE, STATUS
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import PLACEHOLDERS, Table
from priorcast.errors import plural, some_of, warn
from priorcast.inventory.ordering.due_dates import due_days
from priorcast.inventory.ordering.order_columns import (
    BARE_DATE,
    DUE,
    guess_roles,
    likeness_to_orders,
    meaning_of,
    only_counts,
)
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

    @classmethod
    def open(cls, source: Any, settings: Settings) -> OrderFile:
        tables = open_tables(source, "--open-orders", settings.encoding)
        return cls(source, max(tables, key=likeness_to_orders), settings)


@dataclass(frozen=True, eq=False)
class OpenOrders:
    """One entry for each line that matched an item."""

    items: NDArray[Any]
    due: NDArray[np.datetime64]
    """NaT where it is blank, or where the periods have no dates."""
    position: Floats
    """The column of the panel, with its fraction, at which a line arrives; NaN if unknown."""
    quantity: Floats
    notes: tuple[str, ...]


def read_open_orders(
    file: OrderFile, packs: pd.DataFrame, calendar: Calendar, today: np.datetime64 | None
) -> OpenOrders:
    """`packs` has each item's stock `unit`, and its pieces in a `pack` and as `purchased`."""
    what, of_customers = file.kind.replace("-", " "), file.kind == "customer-orders"
    table, names = replace(file.table, remarks=list(file.table.remarks)), Names(packs.index)
    if not len(table):
        none = np.zeros(0)
        note = f"{table.name} has no {what}."
        return OpenOrders(none.astype(object), none.astype("datetime64[D]"), none, none, (note,))
    account = Account(table, file.settings.pins(file.kind))
    settle_parties(table, account, of_customers)
    key = _settle_columns(table, names, account)
    table = without_extra_rows(table, key, names)
    passing, _ = rows_where(table, file.settings.where, account)
    table = _without_repeats(table.take(passing), key)
    codes = codes_in(table, key)
    found = match(codes, key, names, once=False)
    single = {code: each[0] for code, each in found.items.items() if len(each) == 1}
    items = np.array([single.get(code, "") for code in codes], dtype=object)
    counter = Counts(table, account, packs.reindex(items), file.settings.decimal)
    quantity, amounts = counter.still_to_come()
    is_open = _is_open(table, account, amounts, of_customers)
    due = _due_columns(table, account)
    entries = account.close(table, amounts, today if due else None)
    warn_of_doubts(entries)
    for lost, why in (
        ((items == "") & (amounts > 0), "that match no single item of the sales or the item list"),
        (np.isnan(amounts), "with no quantity"),
    ):
        if (lost := lost & is_open).any():
            lines = [codes[row] or f"row {table.rows[row]}" for row in np.flatnonzero(lost)]
            warn(f"{table.name}: left out {plural(len(lines), 'line')} {why}", dict.fromkeys(lines))
    kept = (items != "") & (amounts > 0) & is_open
    counter.say_of_packs(quantity, kept)
    table, items, amounts = table.take(kept), items[kept], amounts[kept]
    position: Floats = np.full(len(table), np.nan)
    days: NDArray[np.datetime64] = position.astype("datetime64[D]")
    if due and len(table) and today is None:
        position = period_numbers_in(table, due[0]) - calendar.start
    elif due and len(table) and today is not None:
        year = next(iter(account.columns("year")), None)
        days = due_days(table, due, year, calendar.day_first, today)
        position = calendar.positions(days)
        _warn_of_strange_dates(table, days, today, items, amounts)
    dated = f"due by {' or else '.join(table.titles(due))}" if due else "with no due dates"
    note = (
        f"Read {table.name} as {what}: {plural(len(items), 'line')} for "
        f"{plural(len(set(items)), 'item')}, {amounts.sum():,.0f} units by "
        f"{table.title(quantity)}, {dated}."
    )
    if due and (undated := int(np.isnan(position).sum())):
        table.remarks.append(f"The due date is blank on {plural(undated, 'line')}.")
    helping = {role: [e for e in entries if e.role == role] for role in _HELPING}
    table.remarks.extend(roles_sentence(helping))
    note = " ".join(dict.fromkeys([note, *found.remarks(), *table.remarks, *left_aside(entries)]))
    return OpenOrders(items, days, position, amounts, (note,))


def _settle_columns(table: Table, names: Names, account: Account) -> Key:
    """Find the items and a quantity, without which there is nothing to read."""
    guessed = Account(table, replace(account.pins, complete=False))
    guess_roles(table, guessed)
    others = [j for j, entry in guessed.entries.items() if entry.role not in ("site", "item")]
    key = find_key(table, names, others, account=account)
    titled = account.columns("item") or [
        j for j in guessed.unsettled() if table[j].heading.plainly("item")
    ]
    key = key or (Key(titled[:1]) if titled else None)
    for j in key.columns if key else []:
        account.use(j, "item")
    for j in account.unsettled():  # a code may look like a count or a date
        if role_of(table[j].name) in ("supplier", "supplier-item"):
            account.use(j, IGNORE)
    guess_roles(table, account)
    counts = ("outstanding", "quantity")
    only = None if account.columns(*counts) else only_counts(table, account.unsettled())
    if only is not None:
        doubt = "was taken for the quantity, being the only counts"
        account.use(only, "quantity", doubt=doubt, likely="quantity")
    if key is None or not account.columns(*counts):
        role, kind = "item" if key is None else "quantity", account.pins.file
        column = "a column of items" if key is None else "a column of quantities"
        pin = f'--columns "{kind}:COLUMN={role}"'
        remedy = f"Give it the columns item, due and quantity, or add {pin}."
        raise lacking(table, column, f"--{kind}", remedy)
    return key


def _due_columns(table: Table, account: Account) -> list[int]:
    """The likeliest first. A bare "Date" beside a due date is that of the order."""
    ranks = {j: DUE.rank(table[j].name) or 0 for j in account.columns("due")}
    ranked = sorted(ranks, key=ranks.__getitem__)
    for j in (j for j in ranked[1:] if ranks[j] == BARE_DATE and not account.entries[j].pinned):
        account.use(j, IGNORE)
    return [j for j in ranked if account.entries[j].role == "due"]


def _without_repeats(table: Table, key: Key) -> Table:
    again = table.first_alike() != np.arange(len(table)) if len(table) else np.zeros(0, bool)
    if again.any():
        warn(
            f"{table.name} repeats some lines exactly, so they were counted once. If they are "
            "separate, add a column with the order or line number",
            dict.fromkeys(codes_in(table, key)[again]),
        )
    return table.take(~again)


def _is_open(table: Table, account: Account, amounts: Floats, of_customers: bool) -> Bools:
    is_open = np.ones(len(table), dtype=bool)
    for j in account.columns(STATUS):
        meaning = partial(meaning_for_customers if of_customers else meaning_of, table[j].name)
        is_open &= account.meanings(table, j, meaning, amounts) != DROP
    # Where the units received are counted, the date may be that of a part.
    counted = account.columns("received", "outstanding")
    dates = account.columns("closed-on") if counted else account.columns("closed-on", "received-on")
    for j in dates:
        is_open &= table[j].where(lambda text: text.lower() in PLACEHOLDERS)
    if by := some_of(table.titles(account.columns(STATUS, "received-on", "closed-on"))):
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
