"""What is sent: a purchase order for each supplier, and one flat file for the firm's own system."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.reading.table import text_of
from priorcast.data.writing import atomic, check_target, new_workbook, write_cell, write_table
from priorcast.errors import InputError, plural, some_of, warn
from priorcast.inventory.ordering.edited import edited_order
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.inventory.ordering.workbook import as_listed, by_supplier, sheet_names
from priorcast.inventory.ordering.worksheets import Sheets

_TEXTS = ("supplier", "supplier_item", "description", "purchase_unit", "currency", "ship_to")
_FLAT = {
    **{"number": "order", "supplier": "supplier", "ordered": "order_date", "item": "item"},
    **{"site": "site", "supplier_item": "supplier_item", "description": "description"},
    **{"delivery": "due", "order": "quantity", "price": "price", "currency": "currency"},
}
_SENT = ("supplier_item", "item", "description", "site", "quantity", "unit", "price", "value")
_OF_THE_HEADING = ("supplier", "ordered", "ship_to", "currency")
_TITLES = {"supplier_item": "Your code", "item": "Our code", "site": "Ship to", "price": "Price"}


def documents(
    order: PurchaseOrder | str | Path,
    folder: str | Path,
    *,
    ship_to: str | None = None,
    currency: str | None = None,
    order_number: str | None = None,
) -> list[Path]:
    """Write a purchase order for each supplier, and a CSV file with the lines of them all.

    A supplier's file has its own codes and units, and no stock figures. The CSV file counts
    pieces, and can be read as open orders.

    Parameters
    ----------
    order
        The result of `priorcast.order`, or the workbook that it wrote, with any changes.
    folder
        It is created if need be.
    ship_to
        The buyer's name and address. If the sales are by site, each line also names its site.
    currency
        That of the prices for which the item list names none.
    order_number
        The first document's number, such as "PO-1041", from which the others count on. By
        default it holds the order's date.

    Returns
    -------
    list of Path
        The suppliers' workbooks, and last the CSV file.

    Examples
    --------
    >>> import priorcast, tempfile
    >>> result = priorcast.order([4, 6, 5, 5], "poisson", lead_time=1, on_hand=3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in documents(result, folder, order_number="A7")]
    ['A7.xlsx', 'orders-A7.csv']
    """
    check_folder(folder)
    if isinstance(order, PurchaseOrder):
        table = as_listed(order.table).assign(**order._heading)
        inputs = [order._source, *order._companions]
    else:
        table, inputs = edited_order(order), [order]
        _warn_of_changes(table)
    table = table.assign(**{key: "" for key in _TEXTS if key not in table})
    table["delivery"] = table.get("due", table["delivery"])
    table["currency"] = table["currency"].replace("", (currency or "").upper())
    table["ship_to"] = ship_to or table["ship_to"]
    series = f"PO-{text_of(table['ordered'].max()).replace('-', '')}-"
    lines = table[table["order"] > 0].assign(number="")
    sent = _in_their_units(lines).filter([*_SENT, "delivery", *_OF_THE_HEADING])
    groups = by_supplier(sent, mixed=lines["currency"].nunique() > 1)
    numbers = _numbers(order_number or f"{series}01", max(len(groups), 1))
    names = [f"{n} {own['supplier'].iloc[0]}" for n, (_, own) in zip(numbers, groups, strict=False)]
    files = [*(f"{name}.xlsx" for name in map(_safe, names)), f"orders-{_safe(numbers[0])}.csv"]
    paths = [Path(folder).expanduser() / name for name in files]
    try:
        paths[0].parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {folder}: {error.strerror}; name another.") from None
    for path in paths:
        check_target(path, inputs=inputs)
    _refuse_used_numbers(paths[0].parent, numbers, text_of(table["ordered"].max()))
    for path, number, (_, own) in zip(paths, numbers, groups, strict=False):
        _write_document(path, number, own)
        lines.loc[own.index, "number"] = number
    flat = lines.sort_values("number", kind="stable").filter(_FLAT).rename(columns=_FLAT)
    whole = [key for key in ("order_date", "due", "quantity") if flat[key].dtype.kind == "f"]
    write_table(flat.astype(dict.fromkeys(whole, "Int64")), paths[-1])
    same = (series, *(f"{_safe(number)} " for number in numbers))
    others = sorted(set(paths[0].parent.glob("*.xlsx")) - set(paths))
    if stale := [path.name for path in others if path.name.startswith(same)]:
        warn(f"{folder} also holds {some_of(stale)} from an earlier run; do not send them twice.")
    return paths


def check_folder(folder: str | Path) -> None:
    """Refuse, before any long work, a folder that cannot be made."""
    path = Path(folder).expanduser()
    if not (path.is_dir() if os.path.lexists(path) else path.parent.is_dir()):
        raise InputError(f"--documents: {folder} is a file, or is in no folder; name another.")


def written_note(paths: list[Path]) -> str:
    return (
        f"Wrote {plural(len(paths) - 1, 'document')} to send, and {paths[-1]}. Add its lines to "
        "the open orders once they are sent."
    )


def _numbers(first: str, count: int) -> list[str]:
    start, digits = re.findall(r"(?s)\A(.*?)(\d*)\Z", str(first))[0]
    return [f"{start}{int(digits or 1) + more:0{len(digits)}}" for more in range(count)]


def _refuse_used_numbers(folder: Path, numbers: list[str], today: str) -> None:
    """A first number that is kept in the settings would write over the orders that were sent."""
    for path in sorted(folder.glob("orders-*.csv")):
        try:
            earlier = pd.read_csv(path, dtype=str, usecols=["order", "order_date"])
        except (OSError, ValueError):  # a file of the user's own
            continue
        used = earlier[earlier["order"].isin(numbers) & (earlier["order_date"] != today)]
        for number, day in used[["order", "order_date"]].to_numpy():
            raise InputError(
                f"{path}: the number {number} went to an order of {day}. Give an --order-number "
                "after the last one that was used, or another folder."
            )


def _safe(name: str) -> str:
    """As a file's name on any system."""
    return " ".join(re.sub(r'[<>:"/\\|?*\x00-\x1f]', " ", name).split())[:60].strip(". ")


def _warn_of_changes(table: pd.DataFrame) -> None:
    lines = table[table["order"] > 0]
    odd = (lines["order"] % lines["pack_size"] > 0) | (lines["order"] < lines["min_order"])
    if odd.any():
        warn("A changed order is not in whole packs, or is under its minimum", lines.index[odd])
    if "min_value" in lines:
        for name, own in by_supplier(lines, mixed=True):
            value, least = (own["order"] * own["price"]).round(2).sum(), own["min_value"].max()
            if round(value, 2) < least:
                warn(f"{name or 'The order'}: {value:,.2f} is under the minimum of {least:,.2f}.")


def _in_their_units(lines: pd.DataFrame) -> pd.DataFrame:
    """A line that is no whole number of the supplier's units is given in pieces."""
    sizes = lines.get("conversion", pd.Series(1.0, lines.index))
    fits = (lines["order"] / sizes).round(6) % 1 == 0
    sizes, names = sizes.where(fits, 1.0), lines["purchase_unit"].where(fits, "")
    price = lines.get("price", np.nan)
    return lines.assign(
        quantity=(lines["order"] / sizes).round(),
        unit=list(map(_unit, names, sizes)),
        price=price * sizes,
        value=(lines["order"] * price).round(2),
    )


def _unit(name: str, size: float) -> str:
    if size == 1 or text_of(size) in name:
        return name or "each"
    return f"{name or 'pack'} of {text_of(size)}"


def _write_document(path: Path, number: str, lines: pd.DataFrame) -> None:
    first = lines.iloc[0]
    heading: Mapping[str, Any] = {
        "Number": number,
        "Date": text_of(first["ordered"]),
        "Supplier": first["supplier"],
        "Ship to": next(filter(None, lines["ship_to"]), ""),
        "Currency": first["currency"],
    }
    cells = lines.to_numpy(dtype=object)
    is_used = (pd.notna(cells) & (cells != "")).any(axis=0) & ~lines.columns.isin(_OF_THE_HEADING)
    sent, total = lines.loc[:, is_used], {}
    if "value" in sent:
        label = "Total of the lines with a price" if sent["value"].hasnans else "Total"
        total = {sent.columns[0]: label, "value": round(float(sent["value"].sum()), 2)}
    with atomic(path) as scratch, new_workbook(scratch) as book:
        sheets = Sheets(book, "day" if sent["delivery"].dtype.kind == "M" else "period", _TITLES)
        sheet = book.add_worksheet(sheet_names([number])[0])
        write_cell(sheet, 0, 0, "Purchase order", sheets.style(bold=True, font_size=16))
        filled = [(label, text) for label, text in heading.items() if text]
        for row, (label, text) in enumerate(filled, 2):
            write_cell(sheet, row, 0, label, sheets.style(bold=True))
            write_cell(sheet, row, 1, ", ".join(text.splitlines()), sheets.style(indent=1))
        sheets.fill(sheet, sent, total, top=len(filled) + 3)
        sheet.set_portrait()
        sheet.set_header("")
        sheet.set_footer("&L&A&RPage &P of &N")
