"""What became of every number in a table: each column's role, and what was left out and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.data.account import Account, warn_of_doubts
from priorcast.data.pins import IGNORE, STATUS
from priorcast.data.reading import words
from priorcast.data.reading.assembly.placement import Placement
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import (
    calendar_columns,
    first_dates,
    holds_dates,
    is_running,
)
from priorcast.data.reading.table import Column, Table, combined
from priorcast.data.reading.values.numbers import is_number, mostly_numbers
from priorcast.data.reading.values.period_labels import LAST_YEAR
from priorcast.errors import some_of

_ROWS_JUDGED = 400
_wanted: ContextVar[list[dict[str, Any]] | None] = ContextVar("account", default=None)
"""Counting every cell is slow, so it is done only for a caller who asks."""


@contextmanager
def collected_account(asked: bool = True) -> Iterator[list[dict[str, Any]]]:
    """A line for each column of the table that is read inside the block."""
    lines: list[dict[str, Any]] = []
    token = _wanted.set(lines if asked else None)
    try:
        yield lines
    finally:
        _wanted.reset(token)


def close_sales(
    placed: Placement,
    account: Account,
    values: Floats,
    attributes: Collection[str],
    drivers: list[int],
    unused: Mapping[str, Bools],
) -> None:
    """Give each column of the sales its last role, and warn of those that are unexplained.

    `attributes` and `drivers` are the names and the columns that went into the panel. `unused`
    marks, by the reason, the cells of demand that did not.
    """
    table, layout, group = placed.table, placed.layout, placed.settings.group
    named = {
        "attribute": [j for j in layout.spare if table[j].name in attributes],
        "group": table.called(group) if group else [],
        "driver": drivers,
        "item": layout.keys,
        "period": layout.dates,
        "demand": layout.demand,
    }
    roles = {j: role for role, columns in named.items() for j in columns}
    if idle := sorted({*layout.spare, *account.periods} - set(roles)):
        table.remarks.append(f"Left out {some_of(table.titles(idle))}.")
    for j in set(account.columns("attribute")) - set(roles):  # pinned, but it varies now
        del account.entries[j]
    # A mark on a few rows is the same for each item too, but may well be a status.
    unknown = [j for j in named["attribute"] if not table[j].heading.topic]
    marks = {j for j in unknown if layout.kind == "long" and table[j].blank.mean() > 0.5}
    account.use_all({"attribute": set(account.unsettled()) & set(roles) - marks})
    close_account(table, layout, account, values[:, 0] if layout.kind == "long" else None)
    if (lines := _wanted.get()) is not None:
        unused = {why: np.broadcast_to(cells, values.shape) for why, cells in unused.items()}
        roles = dict.fromkeys(account.columns(STATUS), STATUS) | roles
        lines[:] = _account_of(table, layout, roles, unused)


def close_account(
    table: Table, layout: Layout, account: Account, units: Floats | None = None
) -> None:
    """Name each column that has no role yet, and could change the result."""
    for j in account.unsettled():
        column, said = table[j], table[j].heading
        # A second count of units may be the better one, or be part of the first.
        is_open = said.topic in ("", "demand", "units") or words.is_other_quantity(column.name)
        is_open |= said.topic in ("order", "sales", "customer") and not said.plain  # "Order kind"
        is_money = said.topic in words.MEASURES or words.says_money(column.name)
        is_sum = words.mentions_total(column.name) and column.blank.mean() > 0.5
        if said.plainly("uom") and len(set(column.sample)) > 1 and not mostly_numbers(column):
            doubt = "gives some items more than one unit, whose quantities were taken as they stand"
            account.use(j, IGNORE, doubt=doubt)
        elif not is_open or is_money or is_sum or _is_of_calendar(table, layout, j):
            account.use(j, IGNORE)
    # A date that every row has cannot undo any of them.
    warn_of_doubts(account.close(table, units, np.datetime64(f"{LAST_YEAR}-12-31")))


def _is_of_calendar(table: Table, layout: Layout, j: int) -> bool:
    """Row numbers, and what follows from the date and comes round again, such as its weekday."""
    head = table.take(slice(_ROWS_JUDGED))
    if not head[j].name or (days := first_dates(head, layout.dates)) is None:
        return not head[j].name and j == 0 and mostly_numbers(head[j])
    codes = head[j].texts[0]
    is_weekday = codes.max() > 2 and len(combined([days % 7, codes])[1]) == len(set(days % 7))
    return bool(is_weekday or calendar_columns(head, [j], layout.dates))


def _account_of(
    table: Table, layout: Layout, roles: Mapping[int, str], unused: Mapping[str, Bools]
) -> Iterator[dict[str, Any]]:
    """The lines of `inspect --roles`, one a column. The periods of wide data share one."""
    merged = layout.demand if layout.kind == "wide" else []
    for j in table.other_columns(merged[1:]):
        columns, role = merged if j in merged else [j], roles.get(j, "left out")
        is_used = np.column_stack([_numbers(table[k]) for k in columns])
        left_out: Counter[str] = Counter()
        for reason, rows in table.skipped:
            cut = rows.columns[j : j + 1] if len(columns) == 1 else [rows[k] for k in columns]
            left_out[reason] += sum(int(_numbers(column).sum()) for column in cut)
        at = np.s_[:] if j in merged or j not in layout.demand else [layout.demand.index(j)]
        reasons = {"no role": is_used} if j not in roles else unused if role == "demand" else {}
        for reason, cells in reasons.items():
            cells = is_used & cells[:, at]
            left_out[reason] += int(cells.sum())
            is_used = is_used & ~cells
        yield {
            "column": " to ".join(dict.fromkeys(str(k + 1) for k in (j, columns[-1]))),
            "header": " to ".join(dict.fromkeys(table[k].name for k in (j, columns[-1]))),
            "role": role,
            "why": layout.why.get(j) or _why(table[j], role),
            "numbers": int(is_used.sum()) + left_out.total(),
            "used": int(is_used.sum()),
            "left_out": "; ".join(f"{count}: {reason}" for reason, count in (+left_out).items()),
        }


def _numbers(column: Column) -> Bools:
    return ~column.blank if column.is_native else column.where(is_number)


def _why(column: Column, role: str) -> str:
    if role != "left out":
        return "it has one value for each item" if role == "attribute" else "an option names it"
    if column.heading.topic:
        return f"the header says {column.heading.topic}"
    if holds_dates(column):
        return "the cells are dates or times"
    return "it is a running number" if is_running(column) else "no role fits it best"
