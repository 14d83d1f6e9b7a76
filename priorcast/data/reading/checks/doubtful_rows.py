"""Rows that read cleanly, yet may not be the demand that their owner thinks they are."""

from __future__ import annotations

import re
from itertools import permutations

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.account import Account
from priorcast.data.pins import IGNORE
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.item_columns import are_rows
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import distinct, holds_dates
from priorcast.data.reading.table import Table
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.frequency import Axis
from priorcast.data.reading.values.numbers import has_cents
from priorcast.errors import InputError, plural, some_of, warn

_MOST_KINDS, _MOST_MEASURES = 20, 4
_ROWS_JUDGED = 20_000
_ROUNDED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")


def doubt_summed_series(table: Table, layout: Layout, account: Account) -> None:
    """Many rows share an item and a period, and the table is no list of sales."""
    if layout.kind != "columns" and not layout.keys:
        warn(
            "Most periods have several rows and no column names an item, so they were summed "
            "into one series. If a column does, name it with --item-column."
        )
    for j in (j for j in account.unsettled() if layout.keys and j in layout.spare):
        is_label = table[j].heading.topic not in (*words.MEASURES, "clock")
        few = is_label and distinct(table, [j]) <= _MOST_KINDS and not holds_dates(table[j])
        if few and distinct(table, [*layout.keys, *layout.dates, j]) == len(table):
            flag = table.flag("--item-column", [*layout.keys, j])
            doubt = f"tells apart rows that were summed; for separate series, add {flag}"
            account.use(j, IGNORE, doubt=doubt)


def warn_of_lines_as_columns(table: Table, layout: Layout, values: Floats) -> None:
    """Items in columns follow their dates, a row each. Otherwise they may be codes and amounts."""
    hourly = any(column.heading.topic == "clock" for column in table.columns)
    is_last = layout.dates == [len(table.columns) - 1] and not layout.spare
    if layout.dates and not hourly and 2 * distinct(table, layout.dates) < len(table):
        why = "most dates have several rows"
    elif layout.demand[0] < min(layout.dates, default=0) and not is_last:
        why = "some stand before the dates"
    elif _are_measures(values):
        why = "they look like measures of one thing, such as its revenue and its profit"
    else:
        return
    warn(
        f"{table.name}: {some_of(table.titles(layout.demand))} were read as items, though {why}. "
        "If they are, add --layout columns; if not, --demand-column and any --item-column."
    )


def _are_measures(values: Floats) -> bool:
    """A few columns, of which one dwarfs another, or always exceeds it and moves with it."""
    rows = values[(values > 0).all(axis=1)]
    if values.shape[1] > _MOST_MEASURES or len(rows) < 3:
        return False
    for small, large in permutations(rows.T, 2):
        steps = np.diff(np.log([small, large]))
        in_step = len(rows) >= 12 and steps.std(axis=1).all() and np.corrcoef(steps)[0, 1] > 0.7
        if (large > small).all() and (in_step or np.median(large / small) > 50):
            return True
    return False


def doubt_money(table: Table, layout: Layout, values: Floats, account: Account) -> None:
    """A list of sales with no units has its rows counted, or else its money taken."""
    money = [j for j in layout.spare if table[j].heading.topic == "money"]
    if money and not layout.demand:
        warn(
            f"{table.name} has no quantities, so each row counts as one unit. To forecast "
            f"money instead, add {table.flag('--demand-column', money[:1])}."
        )
    if layout.kind != "long" or not layout.demand:
        return
    j, some = layout.demand[0], np.nan_to_num(values[:_ROWS_JUDGED, 0])
    said = table[j].heading
    is_named = said.topic in words.QUANTITIES and (said.plain or said.topic != "amount")
    has_parts = layout.transactions and (words.says_money(table[j].name) or (some % 1).any())
    is_money = said.plainly("money") or (has_parts and said.topic in ("sales", "amount"))
    # Most sales are small, whereas the numbers of tills or tables come about equally often.
    is_flat = layout.transactions and 2.5 * np.median(some) > some.max() > 1
    if is_money or (not is_named and (has_parts or is_flat or _are_amounts(table, layout, some))):
        doubt = "looks like money" if is_money else "may not be a quantity"
        remedy = "--demand-column names the units, and --count-rows makes each row one"
        account.doubt(j, f"{doubt}, yet it was read as demand ({remedy})", likely="demand")


def _are_amounts(table: Table, layout: Layout, values: Floats) -> bool:
    """Whether the items' figures are all in thousands, in cents, or multiples of a price each."""
    if not layout.keys or not values.any():
        return False
    if (values % 1).any():
        return has_cents(table[layout.demand[0]])
    items = pd.Series(values.astype(np.int64)).groupby(table.codes(layout.keys)[: len(values)])
    factors = items.agg(np.gcd.reduce)[items.nunique() > 3]
    return not (values % 1000).any() or (factors.nunique() > 1 and (factors >= 5).mean() > 0.8)


def warn_of_repeated_lines(table: Table, layout: Layout) -> None:
    """A till may scan an item twice. An order's line that comes again later was exported twice."""
    orders = [j for j in layout.spare if table[j].heading.plainly("order")]
    if not orders or len(table) > _ROWS_JUDGED or 10 * distinct(table, orders) < len(table):
        return
    runs = np.cumsum(np.diff(table.codes(orders), prepend=-1) != 0)
    if (again := np.flatnonzero(runs != runs[table.first_alike()])).size:
        warn(
            f"{table.name}, row {table.rows[again[0]]} repeats an earlier line of its order in "
            f"every cell ({plural(len(again), 'such row')}). Each was counted; remove any copies."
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
    is_sifted = settings.where or settings.pins("sales").meanings
    if (values[:100] > 0).any() and not (is_ledger and is_sifted):
        return values
    negative, positive = (values < 0).sum(), (values > 0).sum()
    if negative > positive and (is_sifted or not positive) and (is_ledger or settings.where):
        warn(f"{table.name}: negative quantities were read as issues from stock, which are demand.")
        return 0.0 - values
    if not positive and negative >= 3:
        problem = "is negative, and no quantity is positive. Negatives are read as returns"
        remedy = "if these are issues from stock, change their sign"
        table.refuse(values < 0, layout.demand, f"{problem}; {remedy}")
    return values


def refuse_rows_as_items(table: Table, layout: Layout, settings: Settings) -> None:
    """No guess may make nearly every row an item of its own."""
    keys = layout.keys
    if layout.kind == "long" and not settings.item_column and are_rows(table, keys, layout.dates):
        raise InputError(
            f"{table.name} would make {distinct(table, keys):,} items of {len(table):,} rows, by "
            f"{' and '.join(table.titles(keys))}. Name what tells the items apart with "
            f"--item-column; if this reading is right, add {table.flag('--item-column', keys)}."
        )


def refuse_finer_periods(table: Table, axis: Axis, settings: Settings) -> None:
    """Dates such as month starts would leave most days or weeks with a demand of zero."""
    days, freq = np.unique(axis.stamps.values), axis.calendar.freq
    is_short = freq in ("day", "week")
    fewest = 3 if is_short else 6
    if not settings.freq or settings.missing or freq == "period" or len(days) < fewest:
        return
    regular = spacing.on_one_day_of_the_month(days) or spacing.weekly(days)
    regular = spacing.evenly_spaced(days) or (is_short and regular)
    step = np.diff(days).min()
    if regular and step >= 7 and np.diff(np.unique(axis.columns)).min() > 1:
        raise InputError(
            f"--freq {freq} cannot split {table.name}, whose dates lie at least {step} days apart: "
            f"it would invent {freq}s of no demand. Give a longer period, or add --missing zero if "
            "nothing was sold between these dates."
        )
