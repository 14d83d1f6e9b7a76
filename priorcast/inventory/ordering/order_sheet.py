"""Finding the open orders among the sheets of the workbooks that a run reads."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from priorcast.data.companions.files import Met
from priorcast.data.companions.headers import Wordings, words_of
from priorcast.data.companions.item_list import is_titled_as_list
from priorcast.data.companions.reader import column_in
from priorcast.data.companions.sheets import is_one_file, other_sheets, sheet_titles, sheets_beside
from priorcast.data.companions.tables import tables_given, title_of
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.table import Table
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, warn
from priorcast.inventory.ordering.open_orders import OrderFile
from priorcast.inventory.ordering.order_columns import (
    has_due_dates,
    likeness_to_orders,
    says_what_is_open,
)
from priorcast.inventory.ordering.parties import is_titled_for_customers, sign_of_customers

_TITLE = Wordings(
    "open, outstanding, pending, on order, in transit, incoming, inbound, en curso; "
    "purchase, purchases, po, pos, pedidos a proveedor; orders, deliveries, entregas",
    "order orders purchase po pos lines list ordenes supplier",
)
_OPEN, _PURCHASES = 0, 1


def find_open_orders(
    given: Any, sales: Any, options: ReadOptions, *, wanted: bool, history: str | None = None
) -> OrderFile | None:
    """The open orders, or None. `given` may be a file, a frame, a sheet's title, or "none".

    If nothing is given and they are `wanted`, a sheet that plainly holds them is taken, and one
    that only may is named in a warning. The sheet named `history`, of past purchases, gives way.
    """
    if isinstance(given, OrderFile):
        return given
    settings, sheets = Settings.of(options), other_sheets(sales, options)
    if given is None:
        tables = _unasked(order_sheets(sales, options), history) if wanted else []
    elif is_one_file(given, sales):  # the sales have a date and a quantity too
        tables = [sheet for sheet in sheets_beside(sales, options) if not is_titled_as_list(sheet)]
        if not tables:
            raise InputError(
                f"--open-orders names {sales}, which holds the sales and no sheet of open orders. "
                "Add one with the columns item, due and quantity, or name another file."
            )
    else:
        tables = tables_given(given, "--open-orders", settings.encoding, sheets)
    return OrderFile(given, max(tables, key=likeness_to_orders), settings) if tables else None


def find_customer_orders(
    given: Any, sales: Any, options: ReadOptions, purchases: OrderFile | None
) -> OrderFile | None:
    """`given` is as for the open orders, `purchases`. No sheet is ever taken unasked."""
    if given is None or isinstance(given, OrderFile):
        return given
    settings, sheets = Settings.of(options), other_sheets(sales, options)
    if is_one_file(given, sales):
        tables = sheets_beside(sales, options)
    elif not (tables := tables_given(given, "--customer-orders", settings.encoding, sheets)):
        return None
    if len(tables) > 1 or is_one_file(given, sales):
        tables = [table for table in tables if sign_of_customers(table) and has_due_dates(table)]
    if len(tables) != 1:
        raise InputError(
            f"--customer-orders: no one sheet of {given} plainly holds them. Call it "
            "'Customer orders', with the columns item, due and quantity."
        )
    if purchases and _is_same_table(purchases.table, tables[0]):
        raise InputError(
            f"{tables[0].name} is given as both --open-orders, which are on their way to you, and "
            "--customer-orders, which you are to deliver; give each its own file or sheet."
        )
    return OrderFile(given, tables[0], settings, "customer-orders")


def unused_sheet_notes(sales: Any, options: ReadOptions, **given: Any) -> list[str]:
    """The sheets that are called after an option which was not `given`, and so have no effect."""
    given["adjustments"] = options.get("adjustments")
    flags = [key.replace("_", "-") for key, value in given.items() if value is None]
    titles = dict.fromkeys([*sheet_titles(sales), *sheet_titles(options.get("items"))])
    return [
        f'The sheet {title!r} counts as {flag.replace("-", " ")} only with --{flag} "{title}".'
        for title in titles
        for flag in flags
        if words_of(flag) == words_of(title)[-len(words_of(flag)) :]
    ]


def _is_same_table(first: Table, second: Table) -> bool:
    return first.name == second.name and first.origin != "frame" and len(first) == len(second)


def opened_early(given: Any, sales: Any, options: ReadOptions) -> tuple[Any, ReadOptions]:
    """The open orders and the options, such that --where may name a column that only they have."""
    if given is None or not (conditions := Settings.of(options).where):
        return given, options
    if (file := find_open_orders(given, sales, options, wanted=True)) is None:
        return given, options
    headers = set(map(folded, file.table.headers))
    where = [Met(each) if folded(column_in(each)) in headers else each for each in conditions]
    return file, {**options, "where": where}


def _unasked(sheets: list[Table], history: str | None) -> list[Table]:
    """The one sheet that plainly holds open orders, or else none, with a warning for each."""
    past = [sheet for sheet in sheets if sheet.name == history and _is_plainly_open(sheet)]
    sheets = [sheet for sheet in sheets if sheet.name != history] or past
    plain = list(filter(_is_plainly_open, sheets))
    plain = list(filter(has_due_dates, plain)) or plain  # a history has no due dates
    if len(plain) == 1:
        return [replace(plain[0], remarks=[*plain[0].remarks, "--open-orders none leaves it out."])]
    for sheet in sheets:
        warn(
            f"{sheet.name} was not used. If it lists purchases that have not arrived, add "
            f'--open-orders "{title_of(sheet)}"; if not, --open-orders none.'
        )
    return []


def order_sheets(sales: Any, options: ReadOptions) -> list[Table]:
    """The sheets that may hold open orders, by their title or by a column of due dates."""
    return list(filter(_may_be_open, other_sheets(sales, options)))


def _may_be_open(sheet: Table) -> bool:
    is_other = is_titled_as_list(sheet) or is_titled_for_customers(sheet)
    return _TITLE.fits(title_of(sheet)) or (has_due_dates(sheet) and not is_other)


def _is_plainly_open(sheet: Table) -> bool:
    """Not so a history of purchases, or the orders of customers."""
    if sign_of_customers(sheet):
        return False
    rank = _TITLE.rank(title_of(sheet))
    return rank == _OPEN or (rank == _PURCHASES and says_what_is_open(sheet))
