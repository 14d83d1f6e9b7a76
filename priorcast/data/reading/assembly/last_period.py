"""How much of the last period an export covers, where its dates are finer than its periods."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.reading.options import Settings
from priorcast.data.reading.values.frequency import Axis, until_stamps
from priorcast.errors import warn

_NEARLY_WHOLE = 0.9
_RECENT_DATES = 120
_DATES_TO_KNOW_CLOSED_DAYS = 30


def unfinished_last_period(
    axis: Axis, labels: Ints, cells: Floats, exposure: Floats | None, last: int, settings: Settings
) -> float:
    """The share of column `last` that has passed, with a warning if that is not all of it.

    `labels` gives the date of each of the demand's `cells`. Exposure that was summed over only
    those dates is raised, in place, to that of the whole period.
    """
    if not axis.sums or last < 1 or axis.columns.max() != last:
        return 1.0
    filled = np.zeros(len(axis.columns), dtype=bool)
    filled[np.broadcast_to(labels, cells.shape)[~np.isnan(cells)]] = True
    # A week belongs to the month that holds its Thursday.
    days = (axis.stamps.values + 3 * (axis.stamps.unit == "week")).astype("datetime64[D]")
    first, after = axis.calendar.first_days([last, last + 1])
    dates, end = np.unique(days[filled]), None
    if settings.until:
        if (until := until_stamps(settings, axis.calendar.freq)).unit != "day":
            return 1.0
        day = np.datetime64(int(until.values[0]), "D")
        end = day if len(dates) and day >= dates[-1] else None
    if not len(dates) or (end or dates[-1]) < first:
        return 1.0
    share = _share(axis, dates, first, after, end)
    if share == 1:
        return share
    if exposure is not None and axis.source is not None:
        exposure[:, last] /= _share(axis, np.unique(days), first, after, None)
    freq, (label, before) = axis.calendar.freq, axis.calendar.labels([last, last - 1])
    stop = dates[-1] if end is None else end
    warn(
        f"The last {freq}, {label}, is incomplete: the data ends with {stop}, so it counts as "
        f"{share:.0%} of a {freq}. --until {before} leaves it out, and --until {after - 1} "
        "counts it as whole."
    )
    return share


def _share(
    axis: Axis, dates: Ints, first: np.datetime64, after: np.datetime64, end: np.datetime64 | None
) -> float:
    """Counted in the days on which the data has dates at all: weekdays, say, or Mondays."""
    latest = dates[-1] if end is None else end
    if axis.source in ("month", "quarter"):
        months = np.array([first, latest, after], "datetime64[M]").astype(np.int64)
        step = 1 if axis.source == "month" else 3
        return float((months[1] - months[0]) // step + 1) * step / float(months[2] - months[0])
    dates = dates[-_RECENT_DATES:]
    counts = np.bincount((dates.astype(np.int64) + 3) % 7, minlength=7)
    telling = axis.source == "week" or len(dates) >= _DATES_TO_KNOW_CLOSED_DAYS
    mask = (counts > counts.max() / 10 if telling else counts >= 0).tolist()
    passed, whole = np.busday_count(first, [latest + 1, after], mask).tolist()
    if end is None:
        quiet = np.busday_count(dates[:-1] + 1, dates[1:], mask)
        if not len(quiet) or whole - passed <= np.quantile(quiet, 0.9):
            return 1.0  # such a pause between sales is usual
        passed += int(quiet.mean())  # the export was made a while after its last sale
    share = max(passed, 1) / whole
    return 1.0 if share > _NEARLY_WHOLE else float(share)
