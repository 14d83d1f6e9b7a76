"""Purchase orders that were placed and have not arrived: an item, a due date and a quantity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.checks import one_of
from priorcast.data.account import Account, left_aside, warn_of_doubts
from priorcast.data.calendar import Calendar
from priorcast.data.companions.matching import (
    ITEM,
    Key,
    Names,
    codes_in,
    find_key,
    match,
    rows_where,
    without_extra_rows,
)
from priorcast.data.companions.tables import (
    PLACEHOLDERS,
    amounts_in,
    headers_of,
    open_tables,
    period_numbers_in,
    texts_in,
)
from priorcast.data.panel import MAX_DEMAND
from priorcast.data.pins import DROP, IGNORE, STATUS
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, plural, some_of, warn
from priorcast.inventory.ordering.due_dates import due_days
from priorcast.inventory.ordering.order_columns import (
    BARE_DATE,
    DUE,
    guess_roles,
    likeness_to_orders,
    meaning_of,
    only_counts,
)
from priorcast.inventory.policy.item_columns import roles_sentence
from priorcast.inventory.policy.units import MEASURES, number_and_unit, pieces_in, sizes_of

_HELPING = ("order", "site", "year", "unit", "conversion")
_STALE_DAYS, _FAR_DAYS = 90, 3 * 365


@dataclass(frozen=True, eq=False)
class OrderFile:
    """The table of open orders, with how to read it."""

    source: Any
    table: Table
    settings: Settings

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
    table, names = replace(file.table, remarks=list(file.table.remarks)), Names(packs.index)
    if not len(table):
        none = np.zeros(0)
        note = f"{table.name} has no open orders."
        return OpenOrders(none.astype(object), none.astype("datetime64[D]"), none, none, (note,))
    account = Account(table, file.settings.pins("open-orders"))
    key, quantity = _columns(table, names, account)
    table = without_extra_rows(table, key, names)
    passing, _ = rows_where(table, file.settings.where, account)
    table = _without_repeats(table.take(passing), key)
    codes = codes_in(table, key)
    found = match(codes, key, names, once=False)
    single = {code: each[0] for code, each in found.items.items() if len(each) == 1}
    items = np.array([single.get(code, "") for code in codes], dtype=object)
    counter = _Counter(table, account, packs.reindex(items), file.settings.decimal)
    amounts = counter.still_to_come(quantity)
    is_open = _is_open(table, account, amounts)
    due = _due_columns(table, account)
    entries = account.close(table, amounts, today if due else None)
    warn_of_doubts(entries)
    for lost, why in (
        ((items == "") & (amounts > 0), "that match no single item of the sales or the item list"),
        (np.isnan(amounts), "with no quantity"),
    ):
        if (lost := lost & is_open).any():
            lines = [
                code or f"row {n}" for code, n in zip(codes[lost], table.rows[lost], strict=True)
            ]
            warn(f"{table.name}: left out {plural(len(lines), 'line')} {why}", dict.fromkeys(lines))
    kept = (items != "") & (amounts > 0) & is_open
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
        f"Read {table.name} as open orders: {plural(len(items), 'line')} for "
        f"{plural(len(set(items)), 'item')}, {amounts.sum():,.0f} units by "
        f"{table.title(quantity)}, {dated}."
    )
    if due and (undated := int(np.isnan(position).sum())):
        table.remarks.append(f"The due date is blank on {plural(undated, 'line')}.")
    helping = {role: [e for e in entries if e.role == role] for role in _HELPING}
    table.remarks.extend(roles_sentence(helping))
    note = " ".join(dict.fromkeys([note, *found.remarks(), *table.remarks, *left_aside(entries)]))
    return OpenOrders(items, days, position, amounts, (note,))


def _columns(table: Table, names: Names, account: Account) -> tuple[Key, int]:
    """The key, and the column of what is outstanding or else of what was ordered."""
    guessed = Account(table, replace(account.pins, complete=False))
    guess_roles(table, guessed)
    others = [j for j, entry in guessed.entries.items() if entry.role not in ("site", "item")]
    key = find_key(table, names, others, account=account)
    titled = account.columns("item") or [
        j for j in guessed.unsettled() if ITEM.rank(table[j].name) == 0
    ]
    key = key or (Key(titled[:1]) if titled else None)
    for j in key.columns if key else []:
        account.use(j, "item")
    guess_roles(table, account)
    counts = [_best(table, account, role) for role in ("outstanding", "quantity")]
    if counts == [None, None] and (only := only_counts(table, account.unsettled())) is not None:
        account.use(
            only,
            "quantity",
            doubt="was taken for the quantity, being the only counts",
            likely="quantity",
        )
        counts = [only]
    quantity = next((j for j in counts if j is not None), None)
    if key is None or quantity is None:
        role = "item" if key is None else "quantity"
        raise InputError(
            f"{table.name} needs a column of {'items' if key is None else 'quantities'} for "
            f"--open-orders, and has {some_of(map(quoted, headers_of(table)))}. Give it the "
            "columns "
            f'item, due and quantity, or add --columns "open-orders:COLUMN={role}".'
        )
    return key, quantity


def _best(table: Table, account: Account, role: str) -> int | None:
    """The likeliest column for a role, in pieces if it can be. The others are left to be judged."""
    ranked = sorted(
        account.columns(role),
        key=lambda j: (
            account.entries[j].rank >= 0,
            bool(account.entries[j].unit),
            account.entries[j].rank,
        ),
    )
    for j in ranked[1:]:
        if not account.entries[j].pinned:
            del account.entries[j]
    return next(iter(ranked), None)


def _due_columns(table: Table, account: Account) -> list[int]:
    """The likeliest first. A bare "Date" beside a due date is that of the order."""
    ranks = {j: DUE.rank(table[j].name) or 0 for j in account.columns("due")}
    ranked = sorted(ranks, key=ranks.__getitem__)
    for j in (j for j in ranked[1:] if ranks[j] == BARE_DATE and not account.entries[j].pinned):
        account.use(j, IGNORE)
    return [j for j in ranked if account.entries[j].role == "due"]


def _without_repeats(table: Table, key: Key) -> Table:
    again = (
        pd.DataFrame({j: column.texts[0] for j, column in enumerate(table.columns)})
        .duplicated()
        .to_numpy()
    )
    if again.any():
        warn(
            f"{table.name} repeats some lines exactly, so they were counted once. If they are "
            "separate, add a column with the order or line number",
            dict.fromkeys(codes_in(table, key)[again]),
        )
    return table.take(~again)


def _is_open(table: Table, account: Account, amounts: Floats) -> Bools:
    is_open = np.ones(len(table), dtype=bool)
    for j in account.columns(STATUS):
        is_open &= account.meanings(table, j, partial(meaning_of, table[j].name), amounts) != DROP
    # Where units received are counted, the date may be that of a part.
    for j in (
        account.columns("received-on") if not account.columns("received", "outstanding") else []
    ):
        is_open &= table[j].where(lambda text: text.lower() in PLACEHOLDERS)
    if by := some_of(table.titles(account.columns(STATUS, "received-on"))):
        closed = int((~is_open).sum())
        table.remarks.append(f"Left out {plural(closed, 'closed or cancelled line')} by {by}.")
    return is_open


class _Counter:
    """Reads a line's quantities as pieces. `packs` has a row for each line."""

    def __init__(
        self, table: Table, account: Account, packs: pd.DataFrame, decimal: str | None
    ) -> None:
        self._table, self._account, self._packs, self._decimal = table, account, packs, decimal

    def still_to_come(self, quantity: int) -> Floats:
        table, account = self._table, self._account
        amounts = self._pieces(quantity)
        wrong = (amounts < 0) | (amounts > MAX_DEMAND)
        table.refuse(
            wrong,
            [quantity],
            "cannot be on order; give the units that are still to come, or remove the line",
        )
        if account.entries[quantity].role == "outstanding":
            for j in account.columns("quantity"):
                ordered = self._pieces(j)
                if (amounts > ordered).any():
                    account.doubt(
                        quantity, f"was taken as units, though it exceeds {table.title(j)}"
                    )
                if np.isnan(amounts).all():  # a column that nobody keeps
                    return self._less_taken_off(ordered)
            return amounts
        return self._less_taken_off(amounts)

    def _less_taken_off(self, amounts: Floats) -> Floats:
        found = [_best(self._table, self._account, role) for role in ("received", "cancelled")]
        for j in (j for j in found if j is not None):
            self._table.remarks.append(f"Took off the units under {self._table.title(j)}.")
            amounts = np.maximum(amounts - np.nan_to_num(self._pieces(j)), 0)
        return amounts

    def _pieces(self, column: int) -> Floats:
        table, measure = self._table, self._account.entries[column].unit
        units = np.full(len(table), "", dtype=object)
        if not table[column].is_native and len(table):
            codes, cells = table[column].distinct
            split = [number_and_unit(c.strip()) if isinstance(c, str) else (c, "") for c in cells]
            numbers, units = np.array(split, dtype=object)[codes].T
            table = replace(
                table,
                columns=[
                    Column(c.name, numbers) if j == column else c
                    for j, c in enumerate(table.columns)
                ],
            )
        sizes = self._sizes(units, measure and one_of(measure, "unit of open orders", MEASURES[:3]))
        if (unknown := np.isnan(sizes) & self._packs.index.astype(bool)).any():
            row = int(unknown.argmax())
            unit = self._table[column].text(row) + "".join(
                f" {table[j].text(row)}" for j in self._account.columns("unit")
            )
            warn(
                f"{table.place(row, column)}: {quoted(unit)} is in packs of unknown size, so each "
                "counts as 1. Give the item list a pack size",
                dict.fromkeys(self._packs.index[unknown]),
            )
        if (sizes > 1).any():
            table.remarks.append(
                f"Converted packs to pieces on {plural(int((sizes > 1).sum()), 'line')}."
            )
        return amounts_in(table, [column], self._decimal)[:, 0] * np.nan_to_num(sizes, nan=1.0)

    def _sizes(self, units: NDArray[Any], measure: str) -> Floats:
        """The pieces in each line's unit: by its cell, its header, or a column of units."""
        table, account, pack = self._table, self._account, self._packs["pack"].to_numpy()
        sizes = {"packs": pack, "purchase units": self._packs["purchased"].to_numpy()}.get(
            measure, np.ones(len(table))
        )
        for j in account.columns("unit")[:1] if not measure else []:
            stated = np.array(list(map(folded, texts_in(table, j))), dtype=object)
            own = stated == self._packs["unit"].to_numpy()
            sizes = np.where(own, 1.0, sizes_of(stated, pack))
            if strange := sorted({unit for unit in stated[~own] if pieces_in(unit) is None}):
                account.doubt(
                    j, f"has units that are not known, and count as pieces: {some_of(strange)}"
                )
        for j in account.columns("conversion")[:1] if measure != "pieces" else []:
            factors = amounts_in(table, [j], self._decimal)[:, 0]
            sizes = np.where(factors > 0, factors, sizes)
        return np.where(units == "", sizes, sizes_of(units, pack))


def _warn_of_strange_dates(
    table: Table, days: NDArray[Any], today: np.datetime64, items: NDArray[Any], amounts: Floats
) -> None:
    for strange, problem in (
        (
            days < today - _STALE_DAYS,
            f"were due over {_STALE_DAYS} days ago, and count as arriving now. If they have "
            "arrived or will not, remove them",
        ),
        (days > today + _FAR_DAYS, "are due over three years from now; check the dates"),
    ):
        if strange.any():
            share = amounts[strange].sum() / amounts.sum()
            warn(f"{table.name}: {share:.0%} of the units {problem}", dict.fromkeys(items[strange]))
