"""A purchase order as a workbook: a summary, a sheet for each supplier, all items and the notes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from priorcast.data.writing import atomic, check_fits, new_workbook
from priorcast.inventory.ordering.lines import workings
from priorcast.inventory.ordering.worksheets import (
    COLUMNS,
    SUMMED,
    Formula,
    Sheets,
    numbers_of,
    quoted,
)
from priorcast.inventory.policy.attention import with_priorities
from priorcast.progress import stage

_POSITION = ("on_hand", "reserved", "expired", "blocked", "on_order", "booked", "position")
_ORDER = ("order", "value", "currency", "safety_stock", "cover", "run_out")
_REASONS = ("attention", "priority", "adjustment", "recent_sales", "mean_demand", "working")
_AT_A_GLANCE = ("item", "site", "description", *_POSITION, *_ORDER, *_REASONS)
_OF_A_LINE = (*_AT_A_GLANCE, "packs", "pack_size", "delivery", "due", "price", "key")
_OF_A_LOOK = (*_AT_A_GLANCE, "at_risk", "delivery", "excess", "supplier", "key")

SUMMARY, LOOKS, ALL, NOTES = "Summary", "To look at", "All items", "Notes"
NO_SUPPLIER = "No supplier"
_RESERVED = (SUMMARY, LOOKS, ALL, NOTES, "History")  # Excel keeps the last for itself
_NAME_LENGTH = 31


def as_listed(table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by item. A supplier knows an item by its code alone, without the site."""
    table = table.sort_values("item", key=_naturally).reset_index(drop=True)
    return table.assign(item=table["code"]).drop(columns="code") if "site" in table else table


def by_supplier(lines: pd.DataFrame, mixed: bool) -> list[tuple[str, pd.DataFrame]]:
    """In the alphabet's order. With `mixed` currencies, each has its own group and total."""
    suppliers = lines.get("supplier", pd.Series("", lines.index))
    if mixed:
        suppliers = (suppliers + " " + lines["currency"]).str.strip()
    groups = [(str(name), own) for name, own in lines.groupby(suppliers)]
    return sorted(groups, key=lambda pair: (not pair[0], pair[0].casefold()))


def write_workbook(
    path: str | Path,
    table: pd.DataFrame,
    heading: Mapping[str, Any],
    period: str,
    texts: Mapping[str, Sequence[str]],
    failures: Mapping[str, str],
) -> None:
    """Each table starts in the first row, so that a program can read it too.

    A quantity is typed in one place, and other sheets look it up by the line's key, so that
    sorting a sheet or deleting a row does no harm. `texts` are for the notes, by heading.
    """
    check_fits(len(table) + len(failures) + 1, table.shape[1], path)
    table = as_listed(table if "priority" in table else with_priorities(table))
    table = table.assign(working=workings(table), proposed=table["order"], key=table.index + 1)
    nameless = NO_SUPPLIER if "supplier" in table else "Order"
    groups = by_supplier(table[table["order"] > 0], mixed="currency" in table)
    names = sheet_names(supplier or nameless for supplier, _ in groups)
    if failures:
        reasons = [f"failed: {reason}" for reason in failures.values()]
        failed = pd.DataFrame({"item": list(failures), "attention": reasons, "priority": 0})
        table = pd.concat([failed, table], ignore_index=True)
    listed = table.assign(**heading)
    known = [key for key in COLUMNS if key in listed]
    listed = listed[[*known, *listed.columns.difference(known)]]

    with atomic(path) as scratch, stage("Writing"), new_workbook(scratch, len(names)) as book:
        sheets = Sheets(book, period)
        homes: dict[int, _Place] = {}
        summary, rows = book.add_worksheet(SUMMARY), []
        for name, (supplier, own) in zip(names, groups, strict=True):
            lines = own.assign(packs=0).filter(_OF_A_LINE)
            if "due" in lines:  # the one date that can be changed is the one that is sent
                lines = lines.drop(columns="delivery")
            row = {"supplier": supplier or nameless, **own.filter(["min_value"]).max()}
            rows.append(row | _supplier_sheet(sheets, name, supplier, lines))
            homes |= dict.fromkeys(own["key"], _Place(name, lines))
        whole = _Place(ALL, listed)
        _fill_summary(sheets, summary, rows, whole, mixed="currency" in table)
        if len(looks := table.dropna(subset="priority").sort_values("priority").filter(_OF_A_LOOK)):
            sources = dict.fromkeys(looks["key"].dropna(), whole)
            _fill_following(sheets, book.add_worksheet(LOOKS), looks, sources)
        _fill_following(sheets, everything := book.add_worksheet(ALL), listed, homes)
        # With the statistics, the print would be too small to read.
        everything.print_area(0, 0, len(listed), list(listed.columns).index("priority"))
        columns = map(sheets.column, listed.columns)
        meanings = [f"{each.title}: {each.meaning}" for each in columns if each.meaning]
        parts = {title: text for title, text in texts.items() if text}
        parts["What the columns mean"] = meanings
        sheets.fill_with_text(book.add_worksheet(NOTES), parts)


class _Place:
    """A sheet, as formulas on other sheets refer to it."""

    def __init__(self, name: str, table: pd.DataFrame) -> None:
        self.name, self.letters = quoted(name), _letters(table)

    def column(self, key: str) -> str:
        return f"{self.name}!{self.letters[key]}:{self.letters[key]}"

    def sum_if(self, key: str, where: str, equals: str) -> str:
        return f"SUMIF({self.column(where)},{equals},{self.column(key)})"


def sheet_names(suppliers: Iterable[str]) -> list[str]:
    """Distinct names that Excel allows, as close to the suppliers' as they can be."""
    taken, names = {name.casefold() for name in _RESERVED}, []
    for supplier in suppliers:
        plain = " ".join(re.sub(r"[][:*?/\\\x00-\x1f\ufffe\uffff]", " ", supplier).split())
        for number in count(1):
            suffix = f" ({number})" if number > 1 else ""
            # Excel counts UTF-16 units.
            cut = plain.encode("utf-16-le", "replace")[: 2 * (_NAME_LENGTH - len(suffix))]
            name = (cut.decode("utf-16-le", "ignore").strip("' ") or "Supplier") + suffix
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        names.append(name)
    return names


def _with_formulas(table: pd.DataFrame, sources: Mapping[int, _Place]) -> pd.DataFrame:
    """A line follows the sheet that is its source. If it has none, it follows its own order."""
    letters, rows = _letters(table), table.to_dict("records")
    for at, line in enumerate(rows, 2):
        if pd.isna(line["key"]):  # the item failed
            continue
        units, texts = f"{letters['order']}{at}", {}
        if source := sources.get(line["key"]):
            shared = [key for key in ("order", "value", "price") if key in line]
            texts = {key: source.sum_if(key, "key", f"{letters['key']}{at}") for key in shared}
        elif pd.notna(line.get("price")):
            texts["value"] = f"ROUND({units}*{letters['price']}{at},2)"
        if "packs" in line:
            line["packs"] = line["order"] / line["pack_size"]
            texts["packs"] = f"ROUND({units}/{letters['pack_size']}{at},2)"
        stock = line.get("position", line["on_hand"] + line["on_order"])
        if (covered := stock + line["order"]) > 0:
            texts["cover"] = f"MAX({stock}+{units},0)*{line['cover']}/{covered}"
        line |= {k: Formula(f"={text}", line[k]) for k, text in texts.items() if pd.notna(line[k])}
    return pd.DataFrame(rows, columns=table.columns)


def _fill_following(
    sheets: Sheets, sheet: Any, table: pd.DataFrame, sources: Mapping[int, _Place]
) -> None:
    """Refuse a quantity that is typed over a formula, since no other sheet would follow it."""
    sheets.fill(sheet, _with_formulas(table, sources))
    letters = _letters(table)
    sheet.data_validation(
        f"{letters['order']}2:{letters['order']}{len(table) + 1}",
        {
            "validate": "custom",
            "value": f"={letters['proposed']}2=0" if "proposed" in table else "=1=0",
            "ignore_blank": False,
            "error_message": "Change it on the supplier's sheet, or in All items if none has it.",
        },
    )


def _supplier_sheet(
    sheets: Sheets, name: str, supplier: str, lines: pd.DataFrame
) -> dict[str, Any]:
    """Write one supplier's lines, and give its row of the summary."""
    total: dict[str, Any] = {key: _sum(lines, key) for key in ("order", "value") if key in lines}
    place = _Place(name, lines)
    cells = f"{place.name}!{place.letters['order']}2:{place.letters['order']}{len(lines) + 1}"
    row = {"looks": int(lines["priority"].count()), "sheet": name}
    row["lines"] = Formula(f'=COUNTIF({cells},">0")', len(lines))
    for key, formula in total.items():
        cell = f"{place.name}!{place.letters[key]}{len(lines) + 2}"
        row["units" if key == "order" else key] = Formula(f"={cell}", formula.value)
    if "value" in lines:
        row["unpriced"] = int(lines["value"].isna().sum())
    total["item"] = f"Total, {supplier}" if supplier else "Total"
    if unpriced := row.get("unpriced"):
        total["attention"] = f"{unpriced:,} with no price"
    sheets.fill(sheets.book.add_worksheet(name), _with_formulas(lines, {}), total)
    return row


def _fill_summary(
    sheets: Sheets, sheet: Any, rows: list[dict[str, Any]], whole: _Place, mixed: bool
) -> None:
    """The totals include what is ordered in the list of all items."""
    money = [key for key in ("value", "min_value") if key in whole.letters]
    keys = ["supplier", "lines", "units", *money]
    if any(row.get("unpriced") for row in rows):
        keys.append("unpriced")
    table = pd.DataFrame(rows, columns=[*keys, "looks", "added", "sheet"], dtype=object)
    total = {key: _sum(table, key) if rows else Formula("=0", 0) for key in table if key in SUMMED}
    proposed, order = whole.column("proposed"), whole.column("order")
    added = {
        "lines": f'COUNTIFS({proposed},0,{order},">0")',
        "units": whole.sum_if("order", "proposed", "0"),
    }
    if "value" in total:
        added["value"] = whole.sum_if("value", "proposed", "0")
    total |= {k: Formula(f"{total[k].text}+{more}", total[k].value) for k, more in added.items()}
    total["added"] = Formula(f"={added['units']}", 0)
    if mixed:
        del total["value"]
    sheets.fill(sheet, table, {"supplier": "Total", **total})


def _sum(table: pd.DataFrame, key: str) -> Formula:
    letter, total = _letters(table)[key], round(float(numbers_of(table[key]).sum()), 2)
    return Formula(f"=SUM({letter}2:{letter}{len(table) + 1})", total)


def _letters(table: pd.DataFrame) -> dict[str, str]:
    from xlsxwriter.utility import xl_col_to_name

    return {key: xl_col_to_name(at) for at, key in enumerate(table.columns)}


def _naturally(codes: pd.Series) -> pd.Series:
    """So that item 9 comes before item 10."""
    return codes.map(lambda code: re.sub(r"\d+", lambda run: run[0].zfill(20), code.casefold()))
