"""Purchase orders that were placed and have not arrived: an item, a due date and a quantity."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.matching import (
    ITEM,
    Key,
    Names,
    codes_in,
    find_key,
    match,
    without_extra_rows,
)
from priorcast.data.companions.tables import (
    amounts_in,
    column_for,
    days_in,
    headers_of,
    holds_dates,
    open_tables,
    period_numbers_in,
    texts_in,
    title_of,
)
from priorcast.data.panel import MAX_DEMAND
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, plural, some_of, warn

_DUE = Wordings(
    "confirmed, confirmed delivery, confirmada; due, eta, expected, expected delivery, "
    "expected receipt, expected arrival, arrival, arrives, prevista, entrega prevista, llegada; "
    "delivery, deliv, promised, promise, planned receipt, receipt, entrega, vencimiento, "
    "recepcion, eindt; required, requested, need by; date, fecha, period, periodo, week, month",
    "date dt on fecha period week month estimated estimada",
)
_QUANTITY = Wordings(
    "open, outstanding, remaining, balance, pending, still to be delivered, to receive, qty due, "
    "quantity due, pendiente, pendientes, pendiente de recibir; "
    "quantity, qty, units, pcs, on order, cantidad, cant, unidades, uds, menge; "
    "ordered, order qty, order quantity, po qty, po quantity, pedida, pedidas, in transit",
    "qty quantity units pcs cantidad cant unidades uds",
)
_RECEIVED = Wordings(
    "received, delivered, recibida, recibidas, recibido, entregada",
    "qty quantity units cantidad unidades",
)
_STATUS = Wordings("status, estado", "line order po pedido")
_CLOSED = Wordings(
    "closed, cancelled, canceled, received, delivered, complete, completed, void, cerrado, "
    "cancelado, anulado, recibido, entregado",
    "fully",
)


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
    source: Any,
    item_names: Iterable[str],
    calendar: Calendar,
    decimal: str | None = None,
    encoding: str | None = None,
) -> OpenOrders:
    """The lines of a file or a frame. Those that match no item are named in a warning."""
    decimal, names = Settings.of({"decimal": decimal}).decimal, Names(item_names)
    table = max(open_tables(source, "--open-orders", encoding), key=likeness_to_orders)
    if not len(table):
        none = np.zeros(0)
        note = f"{table.name} has no open orders."
        return OpenOrders(none.astype(object), none.astype("datetime64[D]"), none, none, (note,))
    key, due, quantity = _columns(table, names)
    table = _without_closed_lines(without_extra_rows(table, key, names))
    amounts = _outstanding(table, quantity, decimal)
    days, position = _arrivals(table, due, calendar)
    codes = codes_in(table, key)
    found = match(codes, key, names, once=False)
    single = {code: each[0] for code, each in found.items.items() if len(each) == 1}
    items = np.array([single.get(code, "") for code in codes], dtype=object)
    for lost, why in (
        ((items == "") & (amounts > 0), "that match no single item of the sales or the item list"),
        (np.isnan(amounts), "with no quantity"),
    ):
        if lost.any():
            lines = [
                code or f"row {n}" for code, n in zip(codes[lost], table.rows[lost], strict=True)
            ]
            count = plural(len(lines), "line")
            warn(f"{table.name}: left out {count} {why}", dict.fromkeys(lines))
    kept = (items != "") & (amounts > 0)
    dated = "with no due dates" if due is None else f"due by {table.title(due)}"
    note = (
        f"Read {table.name} as open orders: {plural(int(kept.sum()), 'line')} for "
        f"{plural(len(set(items[kept])), 'item')}, {amounts[kept].sum():,.0f} units by "
        f"{table.title(quantity)}, {dated}."
    )
    if due is not None and (undated := int(np.isnan(position[kept]).sum())):
        table.remarks.append(f"The due date is blank on {plural(undated, 'line')}.")
    note = " ".join(dict.fromkeys([note, *found.remarks(), *table.remarks]))
    return OpenOrders(items[kept], days[kept], position[kept], amounts[kept], (note,))


def is_titled_as_orders(table: Table) -> bool:
    title = folded(title_of(table))
    return any(word in title for word in ("open", "purchase", "on order", "pendiente", "compra"))


def has_due_dates(table: Table) -> bool:
    """Whether a header plainly says when a quantity is due."""
    headers = headers_of(table)
    return any(_DUE.rank(header) in (0, 1) for header in headers) and bool(_QUANTITY.best(headers))


def says_what_is_open(table: Table) -> bool:
    """Whether a column tells the lines that are still to come from those that have arrived."""
    headers = headers_of(table)
    return 0 in map(_QUANTITY.rank, headers) or any(w.best(headers) for w in (_RECEIVED, _STATUS))


def likeness_to_orders(table: Table) -> tuple[bool, int]:
    """Of a workbook's sheets, the sales have a date and a quantity too, but no due date."""
    ranks = [rank for header in headers_of(table) if (rank := _DUE.rank(header)) is not None]
    return is_titled_as_orders(table), -min(ranks, default=9)


def _columns(table: Table, names: Names) -> tuple[Key, int | None, int]:
    dates = [
        j for j in range(len(table.columns)) if not table[j].is_native and holds_dates(table, j)
    ]
    due = column_for(table, _DUE, "due")
    quantity = column_for(table, _QUANTITY, "quantity", [due])
    key = find_key(table, names, [due, quantity])
    if key is None and (column := column_for(table, ITEM, "item")) is not None:
        key = Key([column])
    if key is None or quantity is None:
        raise InputError(
            f"{table.name} needs a column of {'items' if key is None else 'quantities'} for "
            f"--open-orders, and has {some_of(map(quoted, headers_of(table)))}. "
            "Give it the columns item, due and quantity."
        )
    dates = [j for j in dates if j not in key.columns and not table[j].sample[0].isdigit()]
    if due is None and dates:
        warn(
            f"{table.name}: {some_of(table.titles(dates))} was not taken for the due date. "
            "If it is, call it 'due'."
        )
    return key, due, quantity


def _without_closed_lines(table: Table) -> Table:
    closed = np.zeros(len(table), dtype=bool)
    for j, header in enumerate(headers_of(table)):
        if _STATUS.rank(header) is not None:
            closed |= np.array([_CLOSED.rank(text) == 0 for text in texts_in(table, j)], bool)
    if closed.any():
        table.remarks.append(f"Left out {plural(int(closed.sum()), 'closed or cancelled line')}.")
    return table.take(~closed)


def _outstanding(table: Table, quantity: int, decimal: str | None) -> Floats:
    amounts = amounts_in(table, [quantity], decimal, packs=True)[:, 0]
    if (wrong := (amounts < 0) | (amounts > MAX_DEMAND)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row, quantity)}: {amounts[row]:g} cannot be on order; give the units "
            "that are still to come, or remove the line."
        )
    received = column_for(table, _RECEIVED, "received")
    if received is None or _QUANTITY.rank(table[quantity].name) == 0:
        return amounts
    table.remarks.append(f"Took off the units under {table.title(received)}.")
    return np.maximum(amounts - np.nan_to_num(amounts_in(table, [received], decimal)[:, 0]), 0)


def _arrivals(
    table: Table, due: int | None, calendar: Calendar
) -> tuple[NDArray[np.datetime64], Floats]:
    unknown = np.full(len(table), np.datetime64("NaT"), dtype="datetime64[D]")
    if due is None:
        return unknown, np.full(len(table), np.nan)
    if calendar.freq == "period":
        return unknown, period_numbers_in(table, due) - calendar.start
    days = days_in(table, [due], calendar.day_first)[:, 0]
    return days, calendar.positions(days)
