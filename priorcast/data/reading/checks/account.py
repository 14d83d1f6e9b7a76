"""What became of every number in a table: each column's role, and what was left out and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from priorcast.arrays import Bools
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import holds_dates, is_running
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import is_number

wanted: ContextVar[list[dict[str, Any]] | None] = ContextVar("account", default=None)
"""Counting every cell is slow, so it is done only for a caller who asks."""


@contextmanager
def collected_account(asked: bool = True) -> Iterator[list[dict[str, Any]]]:
    """A line for each column of the table that is read inside the block."""
    lines: list[dict[str, Any]] = []
    token = wanted.set(lines if asked else None)
    try:
        yield lines
    finally:
        wanted.reset(token)


def account_of(
    table: Table, layout: Layout, roles: Mapping[int, str], unused: Mapping[str, Bools]
) -> Iterator[dict[str, Any]]:
    """`unused` marks cells of demand by the reason. The periods of wide data share one line."""
    merged = layout.demand if layout.kind == "wide" else []
    for j in (j for j in range(len(table.columns)) if j not in merged[1:]):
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
