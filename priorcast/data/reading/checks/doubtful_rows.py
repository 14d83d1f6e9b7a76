"""Warnings that rows which read cleanly may not be the demand that their owner thinks."""

from __future__ import annotations

import re

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import distinct, holds_dates
from priorcast.data.reading.table import Table, quoted
from priorcast.errors import InputError, plural, some_of, warn

_MOST_KINDS = 20
_ROWS_JUDGED = 20_000
_ISSUE = re.compile(r"iss|out|sal|ship|cons|[26][06]1$", re.IGNORECASE)
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")


def warn_of_other_rows(table: Table, columns: list[int], settings: Settings) -> None:
    """Movement types, cancellations, forecasts or units, in columns that vary within an item."""
    chosen = {j for each in settings.where for j in table.called(each.split("=")[0].strip("! "))}
    some = np.arange(0, len(table), len(table) // _ROWS_JUDGED + 1)
    for j in (j for j in columns if j not in chosen):
        in_and_out = {"in", "out"} <= set(map(words.folded, table[j].sample))
        is_movement = in_and_out or table[j].heading.plainly("movement")
        kinds = sorted(table[j].texts[1]) if is_movement else []
        if len(kinds) > 1 and "cash" not in map(words.folded, kinds):  # a way to pay
            likely = next(filter(_ISSUE.match, kinds), kinds[-1])
            warn(
                f"{table.name}: rows of several kinds in {table.title(j)} were summed "
                f"({some_of(kinds)}). Keep those that are demand, as in "
                f"{table.flag('--where', [j], '=' + likely)}."
            )
        elif table[j].is_native or len(set(table[j].sample)) > _MOST_KINDS:
            continue
        elif table[j].heading.plainly("uom"):
            warn(
                f"{table.name}: some items have more than one unit in {table.title(j)}, and "
                "their quantities were taken as they stand. Convert them to one unit."
            )
        # Some rows from all over are enough to meet a mark that matters.
        elif table[j].take(some).where(words.is_not_demand).any():
            rows = table[j].where(words.is_not_demand)
            (place, text), marks = table.first(rows, [j]), table[j].take(rows).texts[1]
            warn(
                f"{place}: {quoted(text)} does not look like demand, yet it was read as that "
                f"({plural(int(rows.sum()), 'such row')}). "
                f"{table.flag('--where', [j], '!=' + ','.join(marks))} leaves them out."
            )


def warn_of_summed_series(table: Table, layout: Layout) -> None:
    """Many rows share an item and a period, and the table is no list of sales."""
    if layout.kind != "columns" and not layout.keys:
        warn(
            "Most periods have several rows and no column names an item, so they were summed "
            "into one series. If a column does, name it with --item-column."
        )
    for j in (j for j in layout.spare if layout.keys and j not in layout.keys):
        is_label = table[j].heading.topic not in (*words.MEASURES, "movement", "clock")
        few = is_label and distinct(table, [j]) <= _MOST_KINDS and not holds_dates(table[j])
        if few and distinct(table, [*layout.keys, *layout.dates, j]) == len(table):
            warn(
                f"Rows that differ in {table.title(j)} were summed. If they are separate series, "
                f"or not all demand, add {table.flag('--item-column', [*layout.keys, j])}."
            )


def warn_of_lines_as_columns(table: Table, layout: Layout) -> None:
    """Items in columns have one row a date. Otherwise the columns may be codes and quantities."""
    hourly = any(column.heading.topic == "clock" for column in table.columns)
    if layout.dates and not hourly and 2 * distinct(table, layout.dates) < len(table):
        warn(
            f"{table.name}: {some_of(table.titles(layout.demand))} were read as items, though most "
            "dates have several rows. If they are not, add --item-column and --demand-column."
        )


def warn_of_money(table: Table, layout: Layout, values: Floats) -> None:
    """A list of sales with no units has its rows counted, or else its money taken."""
    money = [j for j in layout.spare if table[j].heading.topic == "money"]
    if money and not layout.demand:
        warn(
            f"{table.name} has no quantities, so each row counts as one unit. To forecast "
            f"money instead, add {table.flag('--demand-column', money[:1])}."
        )
    for j in (j for j in layout.demand if table[j].heading.plainly("money")):
        warn(f"{table.name} has no units, so the money in {table.title(j)} was read as demand.")
    for j in layout.demand if layout.transactions else ():
        some, topic = np.nan_to_num(values[:_ROWS_JUDGED]), table[j].heading.topic
        has_cents = words.says_money(table[j].name) or (some % 1 > 0).any()
        is_money = has_cents and topic in ("sales", "amount")
        # Most sales are small, whereas the numbers of tills or tables come about equally often.
        is_flat = 2.5 * np.median(some) > some.max() > 1
        if is_money or (topic not in words.QUANTITIES and (has_cents or is_flat)):
            doubt = "looks like money" if is_money else "may not be a quantity"
            warn(
                f"{table.name}: {table.title(j)} {doubt}, yet it was read as demand. Name "
                "the units with --demand-column, or add --count-rows if each row is one unit."
            )


def warn_of_rounded_codes(names: list[str]) -> None:
    """A spreadsheet saves a barcode as 8.41E+12, which makes one item of many."""
    if "E+" in "".join(names) and (rounded := list(filter(_ROUNDED_CODE.fullmatch, names))):
        warn(
            "Some names look like long codes that a spreadsheet rounded, so different items may "
            "have been summed; export that column as text",
            rounded,
        )


def with_issues_positive(
    table: Table, layout: Layout, values: Floats, settings: Settings
) -> Floats:
    """A stock ledger writes issues as negative; as returns they would all count as zero."""
    is_ledger = any(column.heading.plainly("movement") for column in table.columns)
    if (values[:100] > 0).any() and not (is_ledger and settings.where):
        return values
    negative, positive = (values < 0).sum(), (values > 0).sum()
    if negative > positive and (settings.where or not positive) and (is_ledger or settings.where):
        warn(f"{table.name}: negative quantities were read as issues from stock, which are demand.")
        return 0.0 - values
    if positive or negative < 3:
        return values
    place, text = table.first(values < 0, layout.demand)
    raise InputError(
        f"{place}: {quoted(text)} is negative, and no quantity is positive. Negatives are read as "
        "returns; if these are issues from stock, change their sign."
    )
