"""The two ends of the history: how much of the first and the last period an export covers."""

from __future__ import annotations

import datetime as dt

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import MONTHS_IN, Calendar
from priorcast.data.reading.assembly.placement import Placement
from priorcast.data.reading.values.frequency import Axis
from priorcast.data.reading.values.spacing import months_of
from priorcast.errors import warn

_NEARLY_WHOLE = 0.9
_DATES_JUDGED = 120
_DATES_TO_KNOW_CLOSED_DAYS = 30
_LONG_SILENCE = 15


def covered_shares(
    placed: Placement, values: Floats, demand: Floats, exposure: Floats | None
) -> tuple[float, float]:
    """The shares of the first and the last period that lie within the export, each stated.

    Exposure that was summed over only some dates is raised, in place, to the whole period's.
    """
    axis, last, end = placed.axis, demand.shape[1] - 1, placed.end[1]
    filled, known = np.zeros(len(axis.columns), dtype=bool), ~np.isnan(values)
    if known.all():  # the labels that only something known ahead has come last
        filled[: int(placed.labels.max()) + 1] = True
    else:
        filled[np.broadcast_to(placed.labels, known.shape)[known]] = True
    shares = [1.0, 1.0]
    # A week belongs to the month that holds its Thursday.
    days = axis.stamps.values + (3 if axis.stamps.unit == "week" else 0)
    if not axis.sums:
        shares[1] = share_of_total(axis.calendar, last, end, axis.columns[filled].max(initial=0))
    elif len(dates := np.unique(days[filled & (axis.columns <= last)])):
        shares[0] = _share(axis, dates, 0, opening=True) if last else 1.0
        if end is not None or (last and not placed.settings.until):
            shares[1] = _share(axis, dates, last, end)
    for which, column, share in zip(("first", "last"), (0, last), shares, strict=True):
        if share < 1:
            freq = axis.calendar.freq
            placed.table.remarks.append(f"The export covers {share:.0%} of its {which} {freq}.")
        if share < 1 and exposure is not None and axis.sums and axis.source is not None:
            exposure[:, column] /= _share(axis, np.unique(days), column, opening=which == "first")
    if not placed.settings.until:
        _warn_of_incomplete_end(demand, axis, filled, exposure is not None, shares[1])
    return shares[0], shares[1]


def share_of_total(calendar: Calendar, last: int, end: int | None, latest: int) -> float:
    """The share of column `last` up to day `end`, where the data has totals up to `latest`."""
    if end is None or (share := float(calendar.positions(end + 1)) - last) > _NEARLY_WHOLE:
        return 1.0
    if latest <= last:
        return share
    label, before = calendar.labels([last, last - 1])
    warn(
        f"--until {np.datetime64(end, 'D')} cannot split the total of {label}, which the data has "
        f"whole, so the history ends with that {calendar.freq}. --until {before} leaves it out."
    )
    return 1.0


def _warn_of_incomplete_end(
    demand: Floats, axis: Axis, filled: Bools, has_exposure: bool, share: float
) -> None:
    """`filled` marks the labels that have demand, and `share` is that of the last period."""
    calendar, last, freq = axis.calendar, demand.shape[1] - 1, axis.calendar.freq
    if last < 1 or not (within := filled & (axis.columns <= last)).any():
        return
    label, before, seen = calendar.labels([last, last - 1, axis.columns[within].max()])
    if seen != label and np.isnan(demand[:, -1]).all():
        warn(
            f"Nothing is observed after {seen}, yet the history runs to {label} and forecasts "
            f"start after that. --until {seen} ends it there."
        )
        return
    cause = _is_running(calendar, last) or ("" if has_exposure else _is_low(demand))
    if axis.sums:
        stop = np.datetime64(int(axis.stamps.values[within].max()), "D")
        final = calendar.first_days(last + 1) - 1
        if share < 1:
            warn(
                f"The last {freq}, {label}, is incomplete: the data ends with {stop}, so it counts "
                f"as {share:.0%} of a {freq}. --until {before} leaves it out, and --until {final} "
                "counts it as whole."
            )
        elif axis.source is None and stop + _LONG_SILENCE <= final:
            cause = f"the last date is {stop}"
    if cause and share == 1:
        warn(
            f"The last {freq}, {label}, looks incomplete: {cause}. --until {before} leaves it out."
        )


def _share(
    axis: Axis, dates: Ints, column: int, end: int | None = None, *, opening: bool = False
) -> float:
    """The share of period `column` that the export covers.

    For the `opening` period it runs from the first of the `dates`, and otherwise up to the last or
    to `end`. It counts only the days of the week on which the data has dates at all.
    """
    first, after = axis.calendar.first_days([column, column + 1]).astype(np.int64)
    span = (dates[0], after) if opening else (first, (dates[-1] if end is None else end) + 1)
    if not first < span[1] or not span[0] < after:
        return 1.0
    if axis.source in MONTHS_IN:
        step, months = MONTHS_IN[axis.source], months_of([span[0], span[1] - 1])
        return min(float(np.ptp(months) // step + 1) * step / MONTHS_IN[axis.calendar.freq], 1)
    dates = dates[:_DATES_JUDGED] if opening else dates[-_DATES_JUDGED:]
    counts = np.bincount((dates + 3) % 7, minlength=7)
    telling = axis.source == "week" or len(dates) >= _DATES_TO_KNOW_CLOSED_DAYS
    mask = (counts > counts.max() / 10 if telling else counts >= 0).tolist()
    spans = [span, (first, after), *zip(dates[:-1] + 1, dates[1:], strict=True)]
    starts, stops = np.array(spans).T.astype("datetime64[D]")
    passed, whole, *quiet = np.asarray(np.busday_count(starts, stops, mask))
    if end is None:
        if not quiet or whole - passed <= np.quantile(quiet, 0.9):
            return 1.0  # such a pause between sales is usual
        passed += int(np.mean(quiet))  # an export reaches a little beyond its sales
    share = max(passed, 1) / whole
    return 1.0 if share > _NEARLY_WHOLE else float(share)


def _is_running(calendar: Calendar, column: int) -> str:
    today = str(dt.date.today())
    running = calendar.freq != "period" and calendar.positions(today) // 1 == column
    return "it has not ended yet" if running else ""


def _is_low(demand: Floats) -> str:
    """Under half the lowest recent total, where the totals are too large for that to be chance."""
    rows = ~np.isnan(demand[:, -1])
    totals = np.nansum(demand[rows, -13:], axis=0)
    least = totals[:-1].min()
    if len(totals) < 4 or least < 20 or totals[-1] >= least / 2:
        return ""
    return f"its total is {totals[-1]:,.0f}, against at least {least:,.0f} before"
