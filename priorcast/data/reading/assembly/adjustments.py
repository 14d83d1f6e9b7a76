"""What the numbers mean, whatever their source: returns, fractions, and the last period."""

from __future__ import annotations

import datetime as dt
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar
from priorcast.data.reading.options import Settings
from priorcast.data.reading.values.frequency import Axis, last_day
from priorcast.errors import InputError, plural, warn

_ROUNDING = 1e-9
_BLOCK = 100_000  # cells that fit the cache


def netted(demand: Floats, names: list[str], remarks: list[str]) -> Floats:
    """Demand with negative periods as zero."""
    blocks = np.array_split(demand, demand.size // _BLOCK + 1)
    if not any(((block < 0) | (block > np.floor(block))).any() for block in blocks):
        return demand
    fractional: Any = 0
    demand = demand.copy()
    for block in np.array_split(demand, len(blocks)):
        whole = np.round(block)
        error = np.abs(block - whole)
        # Sums of decimal fractions miss whole numbers by a hair.
        np.copyto(block, whole + 0.0, where=error < _ROUNDING)
        fractional += np.count_nonzero((error >= _ROUNDING) & (block > 0))
    if (negative := demand < 0).any():
        warn(
            f"Returns exceed sales in {plural(int(negative.sum()), 'period')}, counted as zero",
            [names[row] for row in np.flatnonzero(negative.any(axis=1))],
        )
        demand[negative] = 0.0
    if fractional:
        remarks.append(f"Demand is fractional in {plural(fractional, 'period')}.")
    return demand


def with_future_exposure(
    exposure: Floats | None, periods: int, settings: Settings
) -> Floats | None:
    if settings.future_exposure is None:
        return exposure
    if exposure is None:
        raise InputError(
            "--future-exposure needs the past exposure too; name its column with --exposure."
        )
    if not np.isnan(exposure[:, periods:]).all():
        warn("--future-exposure replaces the future exposure that the data gives.")
    return np.pad(exposure[:, :periods], ((0, 0), (0, 1)), constant_values=settings.future_exposure)


def warn_of_incomplete_ends(
    demand: Floats, axis: Axis, exposure: Floats | None, share: float
) -> None:
    calendar, last = axis.calendar, demand.shape[1] - 1
    if last < 1:
        return
    label, before = calendar.labels([last, last - 1])
    observed = np.flatnonzero(~np.isnan(demand).all(axis=0))
    if len(observed) and observed[-1] < last:
        end = calendar.labels(observed[-1])[0]
        warn(
            f"Nothing is observed after {end}, yet the history runs to {label} and forecasts "
            f"start after that. --until {end} ends it there."
        )
        return
    cause = _ends_early(axis, last) or _is_running(calendar, last) or _is_low(demand, exposure)
    if cause and share == 1:
        warn(
            f"The last {calendar.freq}, {label}, looks incomplete: {cause}. "
            f"--until {before} leaves it out."
        )
    if axis.sums and axis.source and (short := _days_short(axis, 0)[0]) > _slack(axis):
        warn(
            f"The first {calendar.freq}, {calendar.labels(0)[0]}, lacks its first "
            f"{plural(short, 'day')}, so its demand is too low."
        )


def _days_short(axis: Axis, column: int) -> tuple[int, int]:
    """The days of a period before its first date, and after the span of its last."""
    days = axis.stamps.values[axis.columns == column]
    start, after = axis.calendar.first_days([column, column + 1]).astype(np.int64).tolist()
    if not len(days):
        return 0, 0
    return int(days.min()) - start, after - 1 - last_day(int(days.max()), axis.source or "day")


def _slack(axis: Axis) -> float:
    """The days that may pass without a date though nothing is missing."""
    if axis.source in ("month", "quarter"):
        return 27 if axis.source == "month" else 88
    gaps = np.diff(np.unique(axis.stamps.values))
    if axis.source is None:
        return max(min(float(np.quantile(gaps.astype(float), 0.75)), 14), 3)
    return int(gaps.max(initial=1)) - 1 if axis.source == "day" else 6


def _ends_early(axis: Axis, column: int) -> str:
    if not axis.sums:
        return ""
    slack = 0 if axis.source in ("month", "quarter") else min(_slack(axis), 14)
    if _days_short(axis, column)[1] <= slack:
        return ""
    latest = int(axis.stamps.values[axis.columns == column].max())
    return f"the last date is {np.datetime64(latest, 'D')}"


def _is_running(calendar: Calendar, column: int) -> str:
    today = str(dt.date.today())
    running = calendar.freq != "period" and calendar.positions(today) // 1 == column
    return "it has not ended yet" if running else ""


def _is_low(demand: Floats, exposure: Floats | None) -> str:
    """Under half the lowest recent total, where the totals are too large for that to be chance."""
    rows = ~np.isnan(demand[:, -1])
    totals = np.nansum(demand[rows, -13:], axis=0)
    least = totals[:-1].min()
    if exposure is not None or len(totals) < 4 or least < 20 or totals[-1] >= least / 2:
        return ""
    return f"its total is {totals[-1]:,.0f}, against at least {least:,.0f} before"
