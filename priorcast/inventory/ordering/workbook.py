"""A purchase order as a workbook: a summary, a sheet for each supplier, all items and the notes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from priorcast.data.writing import atomic, check_fits, new_workbook
from priorcast.inventory.ordering.worksheets import (
    COLUMNS,
    SUMMED,
    Formula,
    Sheets,
    numbers_of,
    quoted,
)
from priorcast.progress import stage

_POSITION = ("on_hand", "reserved", "expired", "blocked", "on_order", "booked", "position")
_FIRST = (
    "item",
    "site",
    "description",
    *_POSITION,
    "order",
    "value",
    "currency",
    "safety_stock",
    "cover",
)
_OF_A_LINE = (*_FIRST, "run_out", "attention", "adjustment", "delivery", "price", "pack_size")
_OF_A_LOOK = (*_FIRST, "run_out", "attention", "delivery", "excess", "supplier")

_SUMMARY, _LOOKS, _ALL, _NOTES = "Summary", "To look at", "All items", "Notes"
_RESERVED = (_SUMMARY, _LOOKS, _ALL, _NOTES, "History")  # Excel keeps the last for itself
_NAME_LENGTH = 31


def write_workbook(
    path: str | Path,
    table: pd.DataFrame,
    period: str,
    notes: Sequence[str],
    warnings: Sequence[str],
    failures: Mapping[str, str],
) -> None:
    """Each table starts in the first row, so that a program can read it too."""
    check_fits(len(table) + len(failures) + 1, table.shape[1], path)
    table = table.sort_values("item", key=_naturally)
    if "site" in table:  # a supplier knows the item by its code alone
        table = table.assign(item=table["code"]).drop(columns="code")
    lines = table[table["order"] > 0]
    nameless = "No supplier" if "supplier" in table else "Order"
    suppliers = lines.get("supplier", pd.Series("", lines.index))
    if "currency" in lines:  # a sheet has one total
        suppliers = (suppliers + " " + lines["currency"]).str.strip()
    groups = sorted(lines.groupby(suppliers), key=lambda pair: (not pair[0], pair[0].casefold()))
    names = sheet_names(supplier or nameless for supplier, _ in groups)
    if failures:
        reasons = [f"failed: {reason}" for reason in failures.values()]
        table = pd.concat([pd.DataFrame({"item": list(failures), "attention": reasons}), table])
    table = table[[*(key for key in COLUMNS if key in table), *table.columns.difference(COLUMNS)]]

    with atomic(path) as scratch, stage("Writing"), new_workbook(scratch, len(names)) as book:
        sheets = Sheets(book, period)
        summary = book.add_worksheet(_SUMMARY)
        rows = [
            {"supplier": supplier or nameless, **_supplier_sheet(sheets, name, supplier, own)}
            for name, (supplier, own) in zip(names, groups, strict=True)
        ]
        _fill_summary(sheets, summary, rows, priced="value" in table, mixed="currency" in table)
        if len(looks := table[table["attention"] != ""]):
            sheets.fill(book.add_worksheet(_LOOKS), looks.filter(_OF_A_LOOK))
        sheets.fill(everything := book.add_worksheet(_ALL), table)
        # With the statistics, the print would be too small to read.
        everything.print_area(0, 0, len(table), list(table.columns).index("delivery"))
        columns = map(sheets.column, table.columns)
        meanings = [f"{each.title}: {each.meaning}" for each in columns if each.meaning]
        parts = {"Warnings": warnings} if warnings else {}
        parts |= {"How this order was made": notes, "What the columns mean": meanings}
        sheets.fill_with_text(book.add_worksheet(_NOTES), parts)


def sheet_names(suppliers: Iterable[str]) -> list[str]:
    """Distinct names that Excel allows, as close to the suppliers' as they can be."""
    taken, names = {name.casefold() for name in _RESERVED}, []
    for supplier in suppliers:
        plain = " ".join(re.sub(r"[][:*?/\\\x00-\x1f\ufffe\uffff]", " ", supplier).split())
        for number in count(1):
            suffix = f" ({number})" * (number > 1)
            # Excel counts UTF-16 units.
            cut = plain.encode("utf-16-le", "replace")[: 2 * (_NAME_LENGTH - len(suffix))]
            name = (cut.decode("utf-16-le", "ignore").strip("' ") or "Supplier") + suffix
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        names.append(name)
    return names


def _supplier_sheet(sheets: Sheets, name: str, supplier: str, own: pd.DataFrame) -> dict[str, Any]:
    """Write one supplier's lines, and give its row of the summary."""
    lines = own.filter(_OF_A_LINE)
    total: dict[str, Any] = {key: _sum(lines, key) for key in ("order", "value") if key in lines}
    row = {"lines": len(lines), "looks": int((lines["attention"] != "").sum()), "sheet": name}
    for key, formula in total.items():
        cell = f"{quoted(name)}!{_letter(lines, key)}{len(lines) + 2}"
        row["units" if key == "order" else key] = Formula(f"={cell}", formula.value)
    if "value" in lines:
        row["unpriced"] = int(lines["value"].isna().sum())
        units, price = _letter(lines, "order"), _letter(lines, "price")
        values = [
            None if pd.isna(value) else Formula(f"=ROUND({units}{at}*{price}{at},2)", value)
            for at, value in enumerate(lines["value"], 2)
        ]
        lines = lines.assign(value=pd.Series(values, lines.index, dtype=object))
    total["item"] = f"Total, {supplier}" if supplier else "Total"
    if unpriced := row.get("unpriced"):
        total["attention"] = f"{unpriced:,} with no price"
    sheets.fill(sheets.book.add_worksheet(name), lines, total)
    return row


def _fill_summary(
    sheets: Sheets, sheet: Any, rows: list[dict[str, Any]], priced: bool, mixed: bool
) -> None:
    keys = ["supplier", "lines", "units", *["value"] * priced]
    keys += ["unpriced"] * any(row.get("unpriced") for row in rows)
    table = pd.DataFrame(rows, columns=[*keys, "looks", "sheet"], dtype=object)
    total = {key: _sum(table, key) if rows else 0 for key in table.columns if key in SUMMED}
    if mixed:
        del total["value"]
    sheets.fill(sheet, table, {"supplier": "Total", **total})


def _sum(table: pd.DataFrame, key: str) -> Formula:
    letter, total = _letter(table, key), round(float(numbers_of(table[key]).sum()), 2)
    return Formula(f"=SUM({letter}2:{letter}{len(table) + 1})", total)


def _letter(table: pd.DataFrame, key: str) -> str:
    return chr(ord("A") + list(table.columns).index(key))


def _naturally(codes: pd.Series) -> pd.Series:
    """So that item 9 comes before item 10."""
    return codes.map(lambda code: re.sub(r"\d+", lambda run: run[0].zfill(20), code.casefold()))
