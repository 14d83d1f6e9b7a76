"""Where each cell of a table belongs: its item and its period."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from priorcast.arrays import Ints
from priorcast.data.reading import words
from priorcast.data.reading.assembly.grid import Grid, check_size
from priorcast.data.reading.assembly.items import Items, items_of
from priorcast.data.reading.assembly.row_labels import cell_labels, without_time
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, combined
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.frequency import DENSE, Axis, axis_of, until_on
from priorcast.data.reading.values.period_labels import DATED, kind_of, parse_label
from priorcast.errors import InputError, warn

_ITEMS_JUDGED = 500
_LEAST_PAUSE, _DAYS_COMPARED, _ROWS_BEYOND_CHANCE = 21, 400, 20
_ENDING = {"end", "ending", "ended", "termina"}


@dataclass(frozen=True)
class Placement:
    table: Table
    layout: Layout
    settings: Settings
    items: Items
    axis: Axis
    labels: Ints
    """Each cell of demand's index into the axis. It broadcasts to rows × columns of demand."""
    header_labels: dict[int, int]
    """The same for every column whose header is a period."""

    @cached_property
    def end(self) -> tuple[int, int | None]:
        """The periods up to --until or to stray dates, else 0; and the day that --until names."""
        axis = self.axis
        if self.settings.until:
            return until_on(axis.calendar, self.settings, None if axis.sums else axis.stamps.values)
        if axis.last_day is None:
            return 0, None
        return int(axis.columns[axis.stamps.values <= axis.last_day].max()) + 1, None

    @cached_property
    def grid(self) -> Grid:
        shape = (len(self.items.names), max(int(self.axis.columns.max()) + 1, self.end[0]))
        check_size(*shape, self.table.name)
        return Grid(self.items.codes, self.axis.columns[self.labels], shape)


def place_cells(
    table: Table, layout: Layout, settings: Settings, whole: Axis | None = None
) -> Placement:
    """`whole` is the axis of a larger table that these rows are a part of."""
    items, wanted = items_of(table, layout), set(map(words.folded, table.drivers(settings)))
    runs = layout.headers.others if layout.headers else {}
    ahead = {j: runs[word][j] for word in runs if words.folded(word) in wanted for j in runs[word]}
    codes, labels = (
        cell_labels(table, layout, ahead) if layout.has_periods else _counted(table, items)
    )
    header_labels: dict[int, int] = {}
    if layout.headers and not layout.dates:
        header_labels = {j: n for n, j in enumerate(layout.demand)}
        header_labels |= {j: labels.texts.index(text) for j, text in ahead.items()}
    elif layout.dates and layout.keys and all(kind_of(t) not in {"", *DATED} for t in labels.texts):
        codes, labels = _in_order_of_longest_item(codes, labels, items)
    if whole is not None:
        known = _among(labels, whole)
        headed = {j: int(known[n]) for j, n in header_labels.items()}
        return Placement(table, layout, settings, items, whole, known[codes], headed)
    axis = _axis(table, layout, items, codes, labels, settings)
    if layout.headers:
        _refuse_fiscal_years(axis, labels)
    has_parts = len(layout.dates) + bool(layout.headers) > 1
    if has_parts and words.tokens(table[layout.dates[0]].name) & {"fiscal", "fy"}:
        warn("Fiscal years were taken to start in January; if they do not, give calendar dates.")
    if header_labels:
        _refuse_repeated_periods(axis, labels, len(layout.demand))
    elif layout.headers is None and axis.stamps.unit == "period":
        _refuse_missing_years(table, layout, items, codes, labels)
    return Placement(table, layout, settings, items, axis, codes, header_labels)


def _axis(
    table: Table, layout: Layout, items: Items, codes: Ints, labels: Labels, settings: Settings
) -> Axis:
    """The calendar, with what the other columns and the date's header say about it."""
    orders = bool(layout.demand) and any(table[j].heading.plainly("order") for j in layout.spare)
    daily = partial(_is_daily, items.codes, codes, layout.kind == "long", orders)
    weeks = None
    for j in [j for j in layout.spare if table[j].heading.topic == "week" and not layout.headers]:
        weeks = np.zeros(len(labels.texts), dtype=np.int64)
        weeks[codes[:, 0]] = table[j].texts[0]
    # The dates of a till roll are days, though 01/01, 02/01 and 03/01 could start months.
    unit = "day" if not layout.demand and labels.unit in (None, "date") else labels.unit
    labels = replace(labels, unit=unit, serial_offset=table.serial_offset)
    stamps = stamps_of(labels, settings)
    is_open = stamps.unit != "period" and not settings.until
    end = _last_before_strays(table, layout, codes, stamps.values) if is_open else None
    axis = axis_of(labels, stamps, end, weeks, daily, settings)
    name = " ".join(table[j].name for j in layout.dates)
    is_dated_week = axis.source == axis.calendar.freq == "week" and axis.stamps.unit == "day"
    if is_dated_week and (words.tokens(name) & _ENDING or "w/e" in name.lower()):
        table.remarks.append("Weeks are dated by their last day.")
        return replace(axis, calendar=replace(axis.calendar, week_end=True))
    return axis


def _last_before_strays(table: Table, layout: Layout, codes: Ints, days: Ints) -> int | None:
    """The date before a pause that the year before has not seen, if hardly any rows follow it.

    `days` has the day of each label, and `codes` the label of each cell.
    """
    columns = [table[j] for j in layout.demand or layout.dates[:1]]
    gaps = np.diff(np.unique(days))
    # In a wide table, a pause may be a run of empty columns.
    has_empty = layout.headers and any(each.blank.all() for each in columns)
    if len(gaps) < 3 or not (has_empty or gaps.max() >= max(_LEAST_PAUSE, 1.5 * gaps.min())):
        return None
    filled = ~np.column_stack([each.blank for each in columns])
    cells = np.bincount(np.broadcast_to(codes, filled.shape)[filled], minlength=len(days))
    counts = pd.Series(cells).groupby(days).sum().loc[lambda each: each > 0]
    dates, sums = counts.index.to_numpy(), counts.cumsum().to_numpy()
    gaps = np.diff(dates)
    for at in np.flatnonzero(gaps >= _LEAST_PAUSE).tolist():
        since = max(int(np.searchsorted(dates, dates[at] - _DAYS_COMPARED)) - 1, 0)
        longest = gaps[since:at].max(initial=0)
        if at - since < 2 or gaps[at] <= 1.5 * longest:
            continue
        before, after = sums[at] - sums[since], sums[-1] - sums[at]
        expected = before * (dates[-1] - dates[at]) / (dates[at] - dates[since])
        # Slow sellers pause by chance; a table that has had all its rows each time does not.
        usual = np.diff(sums[since : at + 1])
        is_steady = np.ptp(gaps[since:at]) <= 3 and usual.min() > 0.7 * usual.max()
        is_sure = is_steady or expected >= _ROWS_BEYOND_CHANCE or gaps[at] > 4 * longest
        if is_sure and after <= min(expected / 3.5, before / 5):
            return int(dates[at])
    return None


def _among(labels: Labels, whole: Axis) -> Ints:
    """Each label's index among those of the whole table."""
    known = {without_time(text): n for n, text in enumerate(whole.texts)}
    known |= {text: n for n, text in enumerate(whole.texts)}
    found = np.array([known.get(text, known.get(without_time(text), -1)) for text in labels.texts])
    if (found < 0).any():
        labels.refuse(int(found.argmin()), "is not among the periods of the whole table")
    return found


def _counted(table: Table, items: Items) -> tuple[Ints, Labels]:
    """With no dates, each item's rows are its periods, and all items end together."""
    owner = items.of_rows(len(table))
    sizes = np.bincount(owner)
    codes = sizes.max() - 1 - pd.Series(owner).groupby(owner).cumcount(ascending=False).to_numpy()
    if np.ptp(sizes):
        warn(
            "There are no dates and items have unequal numbers of rows; "
            "all were taken to end together."
        )
    texts = [f"P{number + 1}" for number in range(sizes.max())]
    return codes[:, None], Labels(
        texts, lambda index: f"{table.name}, row {table.rows[(codes == index).argmax()]}"
    )


def _in_order_of_longest_item(by_row: Ints, labels: Labels, items: Items) -> tuple[Ints, Labels]:
    """Undated labels are judged by their order, which an item that starts late would garble."""
    longest = by_row[items.by_row == np.bincount(items.by_row).argmax(), 0]
    order = list(dict.fromkeys([*longest.tolist(), *range(len(labels.texts))]))
    texts = [labels.texts[index] for index in order]
    return np.argsort(order)[by_row], Labels(texts, lambda i: labels.place(order[i]), labels.unit)


def _is_daily(items: Ints, labels: Ints, is_long: bool, has_orders: bool, days: Ints) -> bool:
    """Whether items have a row on most days of their span, judged on a sample of them.

    A large file of order lines covers every day too, but its items do not. `items` and `labels`
    are each cell's, and `days` has the day of each label.
    """
    if has_orders or not is_long:
        return not has_orders
    rows = items[:, 0] % max(int(items.max()) // _ITEMS_JUDGED, 1) == 0
    by_item = pd.Series(days[labels[rows, 0]]).groupby(items[rows, 0])
    return bool(by_item.nunique().sum() >= DENSE * (by_item.max() - by_item.min() + 1).sum())


def _refuse_fiscal_years(axis: Axis, labels: Labels) -> None:
    """Headers that run from December to January of the same year: a typo, or a fiscal year."""
    cycles = {"month": (11,), "quarter": (3,), "week": (51, 52)}.get(axis.calendar.freq, ())
    steps = np.diff(axis.columns)
    if not axis.sums and (steps == 1).sum() * 2 > len(steps):
        for index in np.flatnonzero(np.isin(-steps, cycles)).tolist():
            if axis.calendar.seasons(axis.columns[index + 1]) == 0:
                problem = f"follows {labels.texts[index]!r} but lies a year before"
                labels.refuse(index + 1, f"{problem}; give every period its calendar year")


def _refuse_repeated_periods(axis: Axis, labels: Labels, count: int) -> None:
    """Of the first `count` labels, only a week 53 or 0 may share its period with another."""
    seen: dict[int, int] = {}
    for index, value in enumerate(axis.stamps.values[:count].tolist()):
        earlier = seen.setdefault(value, index)
        both = f"{labels.texts[earlier]} {labels.texts[index]}"
        spills = axis.stamps.unit == "week" and re.search(r"53|(?<!\d)00?\b|\d{4}00\b", both)
        if earlier != index and not (spills and labels.texts[earlier] != labels.texts[index]):
            labels.refuse(index, "is the period of an earlier column too; correct or remove one")


def _refuse_missing_years(
    table: Table, layout: Layout, items: Items, codes: Ints, labels: Labels
) -> None:
    """Jan to Dec twice over is two years, which must not be summed into one."""
    label = parse_label(labels.texts[0])
    is_cyclic = label and (label.kind == "name" or labels.unit in ("month", "quarter", "week"))
    if not layout.dates or not is_cyclic:
        return
    firsts = combined([items.of_rows(len(table)), codes[:, 0]])[1]
    wraps = len(labels.texts) >= 12 and 0 in codes[firsts[-1] + 1 : firsts[-1] + 2]
    if wraps or len(table) >= 1.3 * len(firsts):
        row = int(np.setdiff1d(np.arange(len(table)), firsts)[0])
        raise InputError(
            f"{table.place(row, layout.dates[0])}: {labels.texts[codes[row, 0]]!r} comes again, "
            "with no year to tell the two apart. Add a column of years, and name both with "
            "--date-column YEAR,MONTH."
        )
