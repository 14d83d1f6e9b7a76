"""Readings that no guess may lead to: rows taken for items, and periods finer than the data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.scoring import distinct
from priorcast.data.reading.table import Table
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.frequency import Axis
from priorcast.errors import InputError


def are_rows(table: Table, keys: Sequence[int], dates: Sequence[int]) -> bool:
    """Whether these columns make nearly as many items as there are rows, over several periods."""
    sure = len(keys) == 1 and table[keys[0]].heading.plainly("item")
    least, share = (30, 0.9) if sure else (8, 0.8)
    if not keys or not dates or (items := distinct(table, keys)) * 20 < len(table):
        return False
    # The lines of one receipt are as good as one row.
    rows = distinct(table, [*keys, *dates])
    return rows >= least and items >= share * rows and distinct(table, dates) > 2


def check_outcome(
    table: Table, keys: list[int], dates: list[int], axis: Axis, settings: Settings
) -> None:
    if not settings.item_column and are_rows(table, keys, dates):
        raise InputError(
            f"{table.name} would make {distinct(table, keys):,} items of {len(table):,} rows, by "
            f"{' and '.join(table.titles(keys))}. Name what tells the items apart with "
            f"--item-column; if this reading is right, add {table.flag('--item-column', keys)}."
        )
    days, freq = np.unique(axis.stamps.values), axis.calendar.freq
    is_short = freq in ("day", "week")
    fewest = 3 if is_short else 6
    if not settings.freq or settings.missing or freq == "period" or len(days) < fewest:
        return
    regular = spacing.on_one_day_of_the_month(days) or spacing.weekly(days)
    regular = spacing.evenly_spaced(days) or (is_short and regular)
    if (
        regular
        and (step := np.diff(days).min()) >= 7
        and np.diff(np.unique(axis.columns)).min() > 1
    ):
        raise InputError(
            f"--freq {freq} cannot split {table.name}, whose dates lie at least {step} days apart: "
            f"it would invent {freq}s of no demand. Give a longer period, or add --missing zero if "
            "nothing was sold between these dates."
        )
