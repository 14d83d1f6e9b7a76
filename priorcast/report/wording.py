"""Numbers and periods as a planner reads them."""

from __future__ import annotations

import math

from priorcast.data.panel import Panel
from priorcast.errors import plural

_NONE = "–"


def amount(value: float) -> str:
    """Whole units from 10 up, and two figures below."""
    if not math.isfinite(value):
        return _NONE
    return f"{value:,.0f}" if abs(value) >= 9.95 else f"{float(f'{round(value, 3):.2g}'):g}"


def share(value: float, decimals: int = 0) -> str:
    """A percentage, which is 100% only if nothing is missing."""
    if not math.isfinite(value):
        return _NONE
    percent = round(100 * value, decimals) + 0.0
    if percent == 100 and value < 1 - 1e-12:
        percent -= 10.0**-decimals
    return f"{percent:,.{decimals}f}%"


def run_of(count: int, unit: str) -> str:
    """What follows "next" or "last": "month", or "3 months"."""
    return unit if count == 1 else plural(count, unit)


def span_of(panel: Panel, first: int, last: int | None = None) -> str:
    """The name of one column, or of a run of them."""
    labels = dict.fromkeys(panel.calendar.labels([first, first if last is None else last]))
    prefix = f"period{'s' * (len(labels) > 1)} " if panel.calendar.freq == "period" else ""
    return prefix + " to ".join(labels)
