"""A planning sheet often starts with months that are already sales. They are no forecasts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from priorcast.data.panel import Panel
from priorcast.errors import warn
from priorcast.evaluation.scoring.sources import Entry

_SHARE_EQUAL = 0.9  # a few sales are corrected after they were copied
_LEAST_CELLS = 5


def without_copied_sales(label: str, entry: Entry, sample: Panel) -> Entry:
    """Judged on the sample's items, by the periods with a sale."""
    if entry.has_cutoffs:
        return entry
    rows = replace(entry, parts=entry.parts[:1]).rows_for(sample.items, {})
    reaches_on = bool((rows["column"] >= sample.periods).any())
    rows = rows[rows["column"].between(0, sample.periods - 1)]
    actual = sample.demand[rows["item"], rows["column"]]
    same = rows.assign(same=np.isclose(rows["point"], actual))[actual > 0].groupby("column")["same"]
    is_copy = (same.mean() >= _SHARE_EQUAL).cummin()
    if same.sum()[is_copy].sum() < _LEAST_CELLS:
        return entry
    last = int(is_copy[is_copy].index[-1])
    said = f"{label} repeats the sales up to {sample.calendar.labels([last])[0]}"
    if is_copy.all() and not reaches_on:
        warn(f"{said}; if it was written after them, its scores mean nothing.")
        return entry
    warn(f"{said}, so those periods are no forecasts and were left out.")
    return replace(entry, start=last + 1)
