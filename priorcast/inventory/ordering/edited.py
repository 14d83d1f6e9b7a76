"""Reading an order's workbook back, with what the buyer has changed in it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.companions.tables import amounts_in, days_in, open_tables, texts_in, title_of
from priorcast.data.reading.formats.packed import UNCALCULATED
from priorcast.data.reading.table import Table, quoted
from priorcast.errors import InputError, collected_warnings
from priorcast.inventory.ordering.workbook import ALL, LOOKS, NO_SUPPLIER, by_supplier, sheet_names
from priorcast.inventory.ordering.worksheets import COLUMNS

_NEEDED = ("Item", "Order", "Proposed")
_TEXTS = ("item", "site", "description", "supplier", "supplier_item", "purchase_unit")
_OF_BUYING = ("price", "conversion", "pack_size", "min_order", "min_value")
_NUMBERS = ("key", "order", "proposed", *_OF_BUYING)
_DATES = ("ordered", "delivery", "due")


def edited_order(path: str | Path) -> pd.DataFrame:
    """The list of all items, with the quantities, prices and dates of the suppliers' sheets.

    A quantity that differs from the proposed one is a change, on whichever sheet it is. So it
    does not matter whether the program that saved the workbook worked out its formulas.
    """
    with collected_warnings():  # of formulas that may not have been worked out
        sheets = {title_of(table): table for table in open_tables(path, "The workbook")}
    if ALL not in sheets or not all(map(sheets[ALL].called, _NEEDED)):
        raise InputError(
            f"{path} is not an order's workbook, or has lost the sheet {ALL!r} or one of its "
            f"columns {', '.join(_NEEDED)}. Write it with `priorcast order -o NAME.xlsx`."
        )
    whole = _lines(sheets.pop(ALL))
    proposed = whole["proposed"].fillna(0)
    changes, sent = {ALL: whole["order"].copy()}, whole.index[:0]
    stale: list[tuple[str, str]] = []
    suppliers = _suppliers_by_sheet(whole[proposed > 0])
    for title, table in sheets.items():
        if not (table.called("Item") and table.called("Order")):
            continue
        lines = _lines(table)
        _check_items(table.name, lines, whole, sent[:0] if title == LOOKS else sent)
        changes[title] = lines["order"] if title == LOOKS else lines["order"].fillna(0)
        if title != LOOKS:
            sent = sent.union(lines.index)
            whole.update(lines.filter(["price", "delivery", "due"]))
        if title in suppliers:  # an item that was put on another supplier's sheet is bought there
            moved = lines.index[whole["supplier"][lines.index] != suppliers[title]]
            whole.loc[moved, "supplier"] = suppliers[title]
            whole.loc[moved, whole.columns.intersection(["supplier_item"])] = ""
            stale += [(follower, item) for follower in (ALL, LOOKS) for item in moved]
    changes["a deleted row"] = 0 * proposed[(proposed > 0) & ~whole.index.isin(sent)]
    said = pd.concat(changes).dropna()
    said = said[~said.index.isin(stale)]
    said = said[said.to_numpy() != proposed[said.index.get_level_values(1)].to_numpy()]
    by_item = said.groupby(level=1)
    for item in by_item.nunique().loc[lambda counts: counts > 1].index:
        places = " and ".join(f"{n:g} by {where}" for where, n in said.xs(item, level=1).items())
        raise InputError(f"{path}: the order of {quoted(item)} is {places}; make them agree.")
    return whole.assign(order=by_item.first().reindex(whole.index).fillna(proposed))


def _suppliers_by_sheet(lines: pd.DataFrame) -> dict[str, str]:
    if "supplier" not in lines:
        return {}
    groups = by_supplier(lines, mixed="currency" in lines and lines["currency"].nunique() > 1)
    names = sheet_names(name or NO_SUPPLIER for name, _ in groups)
    return {name: own["supplier"].iloc[0] for name, (_, own) in zip(names, groups, strict=True)}


def _check_items(place: str, lines: pd.DataFrame, whole: pd.DataFrame, sent: pd.Index) -> None:
    keys = lines.filter(["key"]).dropna()
    miskeyed = keys.index[(keys != whole.reindex(keys.index, columns=keys.columns)).any(axis=1)]
    for items, problem in (
        (lines.index.difference(whole.index), f"which {ALL!r} lacks; correct its code"),
        (lines.index.intersection(sent), "which is on another sheet too; keep one row"),
        (miskeyed, "with another item's number under 'Line'; empty that cell"),
    ):
        if len(items):
            raise InputError(f"{place} has the item {quoted(items[0])}, {problem}.")


def _lines(table: Table) -> pd.DataFrame:
    """A sheet's lines under the names of their items, without its total."""
    is_total = table[table.called("Item")[0]].where(re.compile("(?s)Total(, .*)?").fullmatch)
    for j in table.called(COLUMNS["key"].title):
        is_total &= table[j].blank
    table = table.take(~is_total)
    columns: dict[str, Any] = {}
    for key in (*_TEXTS, "currency", "ship_to", *_NUMBERS, *_DATES):
        title = COLUMNS[key].title
        for j in table.called(title)[:1]:
            if key in _DATES:
                columns[key] = days_in(table, [j], None)[0].first.astype("datetime64[s]")
            else:
                columns[key] = _amounts(table, j, key) if key in _NUMBERS else texts_in(table, j)
        for j in table.called(f"{title} (period)"):
            columns[key] = _amounts(table, j, key)
    lines = pd.DataFrame(columns)
    lines = lines[(lines["item"] != "") | (lines["order"] > 0)]
    lines.index = lines["item"] + (" / " + lines["site"] if "site" in lines else "")
    if len(twice := lines.index[lines.index.duplicated()]):
        raise InputError(f"{table.name} has the item {quoted(twice[0])} twice; keep one row.")
    return lines


def _amounts(table: Table, column: int, key: str) -> Any:
    if title_of(table) in (ALL, LOOKS):  # their formulas only repeat another sheet
        repeats = table[column].where(lambda text: text == UNCALCULATED or text.startswith("#"))
        table = table.with_cells(column, np.where(repeats, None, table[column].cells))
    amounts = amounts_in(table, [column], None)[:, 0]
    if key in ("order", "price"):
        table.refuse(amounts < 0, [column], "is below zero; give 0 or more")
    if key == "order":
        table.refuse(amounts % 1 > 0, [column], "is not a whole number; round it")
    return amounts
