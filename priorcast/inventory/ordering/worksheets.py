"""How the sheets of a purchase order look: their columns, formats, widths and pages."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from priorcast.data.writing import write_cell


class Column(NamedTuple):
    title: str
    format: str
    meaning: str = ""


class Formula(NamedTuple):
    """It carries its value, for the programs that read a workbook without calculating it."""

    text: str
    value: float


_TEXT, _WHOLE, _MONEY, _TENTHS, _RATE = "@", "#,##0", "#,##0.00", "#,##0.0", "0.0%"
_DATE = "yyyy-mm-dd"
COLUMNS = {
    "item": Column("Item", _TEXT),
    "site": Column("Site", _TEXT),
    "description": Column("Description", _TEXT),
    "supplier": Column("Supplier", _TEXT),
    "lines": Column("Lines", _WHOLE),
    "units": Column("Units", _WHOLE),
    "on_hand": Column("On hand", _WHOLE),
    "reserved": Column("Reserved", _WHOLE),
    "expired": Column("Expired", _WHOLE),
    "blocked": Column("Blocked", _WHOLE),
    "on_order": Column("On order", _WHOLE),
    "booked": Column(
        "Booked", _WHOLE, "Customers' orders that are due before the next order arrives."
    ),
    "position": Column(
        "Position", _WHOLE, "On hand, less reserved, expired, blocked and booked, plus on order."
    ),
    "order": Column(
        "Order",
        _WHOLE,
        "Units to order now. Change it on the supplier's sheet, or in All items if no sheet has "
        "the item. Values, cover and totals follow on every sheet.",
    ),
    "value": Column("Value", _MONEY),
    "currency": Column("Currency", _TEXT),
    "safety_stock": Column(
        "Safety stock", _WHOLE, "What is held beyond the expected demand, against its uncertainty."
    ),
    "cover": Column(
        "Cover ({period}s)",
        _TENTHS,
        "How long the stock on hand, the stock on order and this order should last together. "
        "Empty beyond ten years.",
    ),
    "run_out": Column(
        "Runs out", _DATE, "When the shelf is first expected to be empty, without this order."
    ),
    "attention": Column("Attention", _TEXT, "What is worth knowing about a line."),
    "priority": Column("Priority", "0", "The lines to look at, from 1 for the most at risk."),
    "adjustment": Column(
        "Adjustment", _TEXT, "What you said of its demand, which the order heeds."
    ),
    "at_risk": Column(
        "At risk", _WHOLE, "The cost of the units that may be short, or bought or held in vain."
    ),
    "recent_sales": Column("Last {period}s' sales", _TEXT, "Oldest first."),
    "working": Column(
        "Demand + safety - position",
        _TEXT,
        "The demand until the next order arrives, plus the safety stock, less the stock on hand "
        "and due by then. The order rounds this up to packs.",
    ),
    "packs": Column("Packs", "General"),
    "delivery": Column("Delivery", _DATE, "When an order that is placed now arrives."),
    "due": Column("Due", _DATE, "The date on the documents: as promised, after any closure."),
    "price": Column("Unit cost", "#,##0.00##"),
    "pack_size": Column("Pack size", _WHOLE),
    "min_order": Column("Minimum order", _WHOLE),
    "min_stock": Column("Minimum stock", _WHOLE),
    "max_stock": Column("Maximum stock", _WHOLE),
    "excess": Column("Excess", _WHOLE, "Units that will still be above the level in half a year."),
    "order_up_to": Column(
        "Order up to", _WHOLE, "The level that stock on hand and on order should reach."
    ),
    "lead_time": Column("Lead time ({period}s)", "0.00"),
    "lead_time_low": Column("Lead time, low", "0.0#", "One delivery in ten is quicker."),
    "lead_time_high": Column("Lead time, high", "0.0#", "One delivery in ten is slower."),
    "lead_time_promised": Column("Lead time promised", "0.0#"),
    "review": Column("Review ({period}s)", "0.00", "The time until the next order."),
    "mean_demand": Column(
        "Demand a {period}", _MONEY, "The forecast, from this delivery until the next."
    ),
    "fill_rate": Column("Fill rate", _RATE, "The expected share of it that is served from stock."),
    "cycle_fill_rate": Column("Cycle fill rate", _RATE, "The same, as a mean over order cycles."),
    "service_level": Column("Service level", _RATE, "The chance of no shortage in that time."),
    "mean_on_hand": Column("Average stock", _TENTHS, "The expected units on hand in that time."),
    "stock_value": Column("Average stock value", _MONEY),
    "proposed": Column("Proposed", _WHOLE, "The order before any change in this workbook."),
    "own_order": Column("Before limits", _WHOLE, "The order with no budget or supplier's limit."),
    "min_value": Column("Supplier's minimum", _MONEY),
    "supplier_item": Column("Supplier's code", _TEXT),
    "purchase_unit": Column("Purchase unit", _TEXT),
    "conversion": Column("Units in it", "General"),
    "ordered": Column("Order date", _DATE),
    "ship_to": Column("Ship to", _TEXT),
    "quantity": Column("Quantity", _WHOLE),
    "unit": Column("Unit", _TEXT),
    "key": Column("Line", "0", "A number that ties the sheets together; leave it as it is."),
    "added": Column("Units added in All items", _WHOLE),
    "unpriced": Column("Lines with no price", _WHOLE),
    "looks": Column("Lines to look at", _WHOLE),
    "sheet": Column("Sheet", _TEXT),
}
SUMMED = ("lines", "units", "order", "value", "unpriced", "looks")

_FIGURES = ("recent_sales", "working")
"""Text of digits and spaces, which is narrower than words."""

_WIDEST, _NOTE_WIDTH, _LINE_HEIGHT, _TALLEST = 36, 110, 15, 409
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True}
_TOTAL = {"bold": True, "top": 1}
_CALLED = {"bold": True, "font_color": "#9A4A00", "bg_color": "#FFF1DC"}
_EMPHASIS: dict[str, dict[str, Any]] = {
    "order": {"bold": True, "bg_color": "#EEF4FD"},
    "attention": {"font_color": "#666666"},
    "sheet": {"font_color": "#1F66C1", "underline": 1},
}


class Sheets:
    """Lays tables out alike, for the screen and for paper."""

    def __init__(self, book: Any, period: str, titles: Mapping[str, str] | None = None) -> None:
        self.book, self._period, self._titles = book, period, titles or {}
        self._styles: dict[frozenset[Any], Any] = {}

    def style(self, **properties: Any) -> Any:
        if (key := frozenset(properties.items())) not in self._styles:
            self._styles[key] = self.book.add_format(properties)
        return self._styles[key]

    def column(self, key: str) -> Column:
        other = Column(key.replace("_", " ").capitalize(), _RATE if "rate" in key else "General")
        title, format, meaning = COLUMNS.get(key, other)
        if format == _DATE and self._period == "period":
            title, format = f"{title} (period)", "0"
        return Column(self._titles.get(key, title.format(period=self._period)), format, meaning)

    def fill(
        self, sheet: Any, table: pd.DataFrame, total: Mapping[str, Any] | None = None, top: int = 0
    ) -> None:
        sheet.set_row(top, 2 * _LINE_HEIGHT + 2)
        looks = [
            self._head(sheet, top, at, key, table[key]) for at, key in enumerate(table.columns)
        ]
        styles = [
            self.style(**look, **_EMPHASIS.get(key, {}))
            for key, look in zip(table.columns, looks, strict=True)
        ]
        link, rank, facts = table.columns.get_indexer(["sheet", "priority", "attention"])
        called = {at: self.style(**looks[at] | _CALLED) for at in (rank, facts) if rank >= 0}
        rows = table.to_numpy(dtype=object, copy=True)
        rows[pd.isna(rows)] = None
        for row, cells in enumerate(rows.tolist(), top + 1):
            if (longest := max(len(c) for c in ("", *cells) if isinstance(c, str))) > _WIDEST:
                sheet.set_row(row, _height(longest, _WIDEST))
            if link >= 0:
                sheet.write_url(row, link, f"internal:{quoted(cells[link])}!A1")
            for at, cell in enumerate(cells):
                is_called = at in called and cells[rank] is not None
                _write(sheet, row, at, cell, called[at] if is_called else styles[at])
        if total is None:
            sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
        else:
            for at, key in enumerate(table.columns):
                style = self.style(**looks[at] | _TOTAL | {"text_wrap": False})
                _write(sheet, top + len(table) + 1, at, total.get(key), style)
        sheet.freeze_panes(top + 1, 1)
        sheet.repeat_rows(top)
        _set_up_page(sheet)

    def fill_with_text(self, sheet: Any, parts: Mapping[str, Sequence[str]]) -> None:
        sheet.set_column(0, 0, _NOTE_WIDTH)
        rows = count()
        for heading, texts in parts.items():
            write_cell(sheet, next(rows), 0, heading, self.style(**_HEADER))
            for text, row in zip(texts, rows, strict=False):
                sheet.set_row(row, _height(len(text), _NOTE_WIDTH))
                write_cell(sheet, row, 0, text, self.style(text_wrap=True, valign="top"))
            next(rows)
        _set_up_page(sheet)

    def _head(self, sheet: Any, row: int, at: int, key: str, cells: pd.Series) -> dict[str, Any]:
        """Write a column's header and set its width; give the look of its cells."""
        title, format, _ = self.column(key)
        if format == _TEXT or (key not in COLUMNS and cells.dtype.kind == "O"):
            longest = max(map(len, cells.dropna().tolist()), default=0)
            look = {"align": "left", "indent": int(at > 0), "text_wrap": longest > _WIDEST}
            of_cells = (0.9 if key in _FIGURES else 1.15) * longest
            width = min(max(of_cells, len(title) / 2 + 2, *map(len, title.split())), _WIDEST)
        else:
            look, width = {"align": "right"}, len(_DATE)
            if format != _DATE:
                numbers = numbers_of(cells)
                format = "General" if format == _WHOLE and (numbers % 1).any() else format
                widest = numbers.abs().sum() if key in SUMMED else numbers.abs().max()
                width = max(len(f"{widest:,.2f}"), *map(len, title.split()), len(title) / 2 + 1)
        sheet.set_column(at, at, width + 3)
        write_cell(sheet, row, at, title, self.style(**look | _HEADER, valign="top"))
        return look | {"num_format": format, "valign": "top"}


def _set_up_page(sheet: Any) -> None:
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(left=0.4, right=0.4, top=0.9)
    sheet.set_header("&L&14&BPurchase order: &A")
    sheet.set_footer("&RPage &P of &N")


def _write(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    if isinstance(cell, Formula):
        sheet.write_formula(row, column, cell.text, style, cell.value)
    elif isinstance(cell, datetime):
        sheet.write_datetime(row, column, cell, style)
    elif cell is None or cell == "":
        sheet.write_blank(row, column, None, style)
    else:
        write_cell(sheet, row, column, cell, style)


def numbers_of(cells: pd.Series) -> pd.Series:
    return pd.Series([getattr(cell, "value", cell) for cell in cells.tolist()], dtype=float)


def quoted(sheet_name: str) -> str:
    return "'{}'".format(sheet_name.replace("'", "''"))


def _height(characters: int, width: int) -> int:
    """Of a row with wrapped text, which not every program works out for itself."""
    return min(_LINE_HEIGHT * math.ceil(1.1 * characters / width), _TALLEST)
