"""From a table and its layout to a panel, with notes on how it was read."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats
from priorcast.data.account import Account
from priorcast.data.gaps import carried_forward
from priorcast.data.panel import MAX_DEMAND, Panel
from priorcast.data.pins import STATUS
from priorcast.data.reading import words
from priorcast.data.reading.assembly.adjustments import (
    begin_later,
    netted,
    with_future_exposure,
)
from priorcast.data.reading.assembly.drivers import Roles, read_roles
from priorcast.data.reading.assembly.ends import covered_shares, warn_of_incomplete_end
from priorcast.data.reading.assembly.grid import Grid, check_size
from priorcast.data.reading.assembly.items import attributes_of, groups_of
from priorcast.data.reading.assembly.placement import Placement, place_cells
from priorcast.data.reading.checks import doubtful_rows
from priorcast.data.reading.checks.account import account_of, close_account, wanted
from priorcast.data.reading.checks.outcome import check_outcome
from priorcast.data.reading.finding.totals import total_items
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, combined, quoted
from priorcast.data.reading.values.frequency import Axis, until_on
from priorcast.data.reading.values.numbers import mostly_numbers, read_numbers
from priorcast.errors import InputError, plural, some_of, warn


def assemble(
    table: Table, layout: Layout, account: Account, settings: Settings, whole: Axis | None = None
) -> Panel:
    """From rows of data. `whole` is the axis of a larger table, which was checked already."""
    placed = place_cells(table, layout, settings, whole)
    names, axis = placed.items.names, placed.axis
    if whole is None:
        check_outcome(table, layout.keys * (layout.kind == "long"), layout.dates, axis, settings)
    account.use_all({"item": layout.keys, "date": layout.dates, "demand": layout.demand})
    if layout.kind == "columns" and not (settings.layout or settings.pins("sales").complete):
        doubtful_rows.warn_of_lines_as_columns(table, layout)
    values = _demand_cells(table, layout, account, settings)
    doubtful_rows.warn_of_rounded_codes(names)
    doubtful_rows.warn_of_repeated_lines(table, layout)
    until, end = _stated_end(axis, settings)
    shape = (len(names), max(int(axis.columns.max()) + 1, until))
    check_size(*shape, table.name)
    grid = Grid(placed.items.codes, axis.columns[placed.labels], shape)
    demand = grid.sum(values)
    roles = read_roles(table, layout, placed, grid, values, settings)
    periods = until or _history_length(table, layout, grid, demand, roles)
    _note_sums(table, layout, placed, grid, values)
    if grid.overlaps and layout.demand and not axis.sums:
        _note_repeats(table, layout, placed, grid, account)
    kept = ~total_items(names, demand)
    if not kept.all():
        table.remarks.append(
            f"Skipped {some_of(quoted(names[i]) for i in np.flatnonzero(~kept))} as totals."
        )
    late = axis.columns >= periods
    if end is not None and axis.sums:
        late |= axis.stamps.values > end
    if until and late.any():
        cut, cutoff = late[placed.labels], "--until" if settings.until else "the history"
        if count := int((cut & ~np.isnan(values)).sum()):
            table.remarks.append(f"Left out {plural(count, 'figure')} after {cutoff}.")
        past = grid.sum(np.where(cut, np.nan, values))[:, :periods]
        kept &= ~begin_later(past, demand, table.remarks)
        demand = np.where(np.isnan(past), 0 * abs(demand[:, :periods]), past)
    if whole is None and not kept.any():
        raise InputError(f"{table.name} has no demand up to --until; give a later one.")
    demand = demand[:, :periods]
    if (gaps := grid.gaps()[:, :periods] & kept[:, None]).any():
        _fill_gaps(table, layout, demand, gaps, roles, settings)
    attributes, groups = _by_item(table, layout, placed, grid, periods, roles, settings)
    used = _roles(table, layout, roles, attributes, account, settings)
    if whole is None:
        for j in set(account.columns("attribute")) - set(used):  # pinned, but it varies now
            del account.entries[j]
        account.use_all({"attribute": [j for j in account.unsettled() if j in used]})
        close_account(table, layout, account, values[:, 0] if layout.kind == "long" else None)
    if (lines := wanted.get()) is not None:
        unused = {"totals": ~kept[grid.items], "after --until": late[placed.labels]}
        unused = {why: np.broadcast_to(cells, values.shape) for why, cells in unused.items()}
        lines[:] = account_of(table, layout, used, unused)
    rows: Any = slice(None) if kept.all() else kept
    names = [name for name, keep in zip(names, kept, strict=True) if keep]
    demand = netted(demand[rows], names, table.remarks)
    filled = _filled_labels(placed, values) & ~(late & (axis.columns < periods))
    is_whole = bool(settings.until) and end is None
    opening, share = covered_shares(axis, filled, roles.exposure, periods - 1, end, is_whole)
    for which, part in (("first", opening), ("last", share if settings.until else 1)):
        if part < 1:
            freq = axis.calendar.freq
            table.remarks.append(f"The export covers {part:.0%} of its {which} {freq}.")
    exposure = with_future_exposure(roles.exposure, periods, settings)
    if not settings.until:
        warn_of_incomplete_end(demand, axis, filled, exposure is not None, share)
    return Panel(
        demand,
        items=names,
        calendar=axis.calendar,
        exposure=None if exposure is None else exposure[rows],
        stockout=None if roles.stockout is None else roles.stockout[rows],
        groups=None if groups is None else groups[rows],
        covariates={name: each[rows] for name, each in roles.covariates.items()},
        attributes={name: each[rows] for name, each in attributes.items()},
        first_share=opening,
        last_share=share,
        notes=_notes(table, layout, placed, len(names), periods),
    )


def _stated_end(axis: Axis, settings: Settings) -> tuple[int, int | None]:
    """The periods up to --until or to stray dates, else 0; and the day that --until names."""
    if settings.until:
        return until_on(axis.calendar, settings, None if axis.sums else axis.stamps.values)
    if axis.last_day is None:
        return 0, None
    return int(axis.columns[axis.stamps.values <= axis.last_day].max()) + 1, None


def _filled_labels(placed: Placement, values: Floats) -> Bools:
    filled, known = np.zeros(len(placed.axis.columns), dtype=bool), ~np.isnan(values)
    labels = placed.labels
    filled[labels if known.all() else np.broadcast_to(labels, values.shape)[known]] = True
    return filled


def _demand_cells(table: Table, layout: Layout, account: Account, settings: Settings) -> Floats:
    counted = np.ones((0 if layout.demand else len(table), 1))
    values = read_numbers(table, layout.demand, settings) if layout.demand else counted
    if not (settings.demand_column or settings.count_rows):
        doubtful_rows.doubt_money(table, layout, values, account)
    problem = f"is above the limit of {MAX_DEMAND:g}; correct it, or use a larger unit"
    table.refuse((values > MAX_DEMAND) | (values < -MAX_DEMAND), layout.demand, problem)
    if np.isnan(values).all() and not settings.until:
        raise InputError(
            f"{table.name} has no demand: every cell under {some_of(table.titles(layout.demand))} "
            "is empty. Fill them in, or name the right column with --demand-column."
        )
    return doubtful_rows.with_issues_positive(table, layout, values, settings)


def _history_length(table: Table, layout: Layout, grid: Grid, demand: Floats, roles: Roles) -> int:
    """Periods after the last demand are the future if they carry something known ahead."""
    written = int(grid.columns.max()) + 1
    observed = int(np.flatnonzero(~np.isnan(demand).all(axis=0))[-1]) + 1
    if observed == written or (layout.kind == "wide" and layout.dates):
        return observed  # a table of years by months leaves the rest of its last year empty
    ahead = any(not np.isnan(values[:, observed:]).all() for values in roles.known_ahead())
    if layout.kind != "wide":
        later = grid.columns[:, 0] >= observed
        spare = [table[j] for j in layout.spare if table[j].name]
        drivers = [c for c in spare if mostly_numbers(c) or c.heading.topic in words.MEASURES]
        ahead |= any(not column.blank[later].all() for column in drivers)
    if ahead:
        table.remarks.append(
            f"The last {plural(written - observed, 'period')}, with no demand, lie ahead."
        )
    return observed if ahead else written


def _note_sums(table: Table, layout: Layout, placed: Placement, grid: Grid, values: Floats) -> None:
    axis, freq = placed.axis, placed.axis.calendar.freq
    if axis.sums:
        what = f"{axis.source}s" if axis.source else "irregular dates"
        table.remarks.append(f"Summed {what} to {freq}s; --freq sets the period.")
        gaps = np.isnan(values)
        if axis.source and gaps.any() and (partly := grid.any(gaps) & grid.any(~gaps)).any():
            warn(
                f"Empty cells leave {plural(int(partly.sum()), freq)} only partly observed",
                [placed.items.names[row] for row in np.flatnonzero(partly.any(axis=1))],
            )
    if grid.overlaps and (returns := int((values < 0).sum())):
        table.remarks.append(f"Netted {plural(returns, 'return')}.")


def _note_repeats(
    table: Table, layout: Layout, placed: Placement, grid: Grid, account: Account
) -> None:
    by_row = [placed.items.of_rows(len(table)), np.broadcast_to(grid.columns[:, 0], len(table))]
    rows = len(table) - len(combined(by_row)[1])
    columns = len(layout.demand) - grid.shape[0] if layout.kind == "columns" else 0
    for count, what in ((rows, "repeated row"), (columns, "repeated column")):
        if count:
            table.remarks.append(f"Summed {plural(count, what)}.")
    if rows * 3 >= len(table) and not any(c.heading.plainly("order") for c in table.columns):
        doubtful_rows.doubt_summed_series(table, layout, account)


def _fill_gaps(
    table: Table, layout: Layout, demand: Floats, gaps: Bools, roles: Roles, settings: Settings
) -> None:
    """`gaps` marks the periods that have no row, or no column, once an item has started."""
    zero = (settings.missing or ("zero" if layout.kind == "long" else "unobserved")) == "zero"
    count = int(gaps.sum() if layout.kind == "long" else gaps.any(axis=0).sum())
    what = f"{plural(count, 'period')} with no {'column' if layout.kind == 'wide' else 'row'}"
    other = "" if settings.missing else f" (else --missing {'unobserved' if zero else 'zero'})"
    table.remarks.append(f"Took {what} as {'zero' if zero else 'unobserved'}{other}.")
    if zero:
        demand[gaps] = 0.0
        if roles.exposure is not None:
            past = roles.exposure[:, : demand.shape[1]]
            past[gaps] = carried_forward(past)[gaps]
            demand[gaps & np.isnan(past)] = np.nan
            table.remarks.append("They keep the exposure of the period before.")


def _by_item(
    table: Table,
    layout: Layout,
    placed: Placement,
    grid: Grid,
    periods: int,
    roles: Roles,
    settings: Settings,
) -> tuple[dict[str, NDArray[Any]], NDArray[Any] | None]:
    """The attributes and the groups. Columns that serve no purpose are noted."""
    items, attributes, groups = placed.items, {}, None
    if layout.kind == "columns":
        settings.refuse(["group"], "items in columns", "give a row for each item instead")
    else:
        recency = None
        if layout.kind == "long" and any("price" in c.heading.kinds for c in table.columns):
            days = placed.axis.stamps.values
            days = np.where(placed.axis.columns < periods, days - days.min(), -1)
            recency = days[placed.labels[:, 0]]
        columns = [*layout.spare, *(items.keys if len(items.keys) > 1 else [])]
        columns += [j for j in roles.columns if j not in placed.header_labels]
        if settings.group:
            groups = groups_of(table, items, settings.group)
            columns.append(table.find(settings.group, "--group"))
        attributes = attributes_of(table, sorted(set(columns)), items, recency, settings)
    unused = [j for j in layout.spare if table[j].name not in attributes and j not in items.keys]
    unused += layout.headers.columns - {*layout.demand, *roles.columns} if layout.headers else []
    if unused:
        table.remarks.append(f"Left out {some_of(table.titles(sorted(unused)))}.")
    return attributes, groups


def _roles(
    table: Table,
    layout: Layout,
    roles: Roles,
    attributes: dict[str, Any],
    account: Account,
    settings: Settings,
) -> dict[int, str]:
    named = {
        "attribute": [j for j in layout.spare if table[j].name in attributes],
        "status": account.columns(STATUS),
        "group": table.called(settings.group) if settings.group else [],
        "driver": roles.columns,
        "item": layout.keys,
        "period": layout.dates,
        "demand": layout.demand,
    }
    return {j: role for role, columns in named.items() for j in columns}


def _notes(
    table: Table, layout: Layout, placed: Placement, count: int, periods: int
) -> tuple[str, ...]:
    calendar, keys = placed.axis.calendar, placed.items.keys
    form = ", ".join(filter(None, [*table.form, placed.axis.stamps.form]))
    kinds = {"long": "long" if keys else "one series", "columns": "items in columns"}
    kind, found = kinds.get(layout.kind, "wide"), [plural(count, "item") + _by(table, keys)]
    if layout.kind == "long":
        found += [f"demand in {title}" for title in table.titles(layout.demand)] or ["rows counted"]
    numbered = "numbered " * (calendar.freq == "period")
    found.append(plural(periods, numbered + calendar.freq) + _by(table, layout.dates))
    span = " to ".join(calendar.labels([0, periods - 1]))
    first = f"Read {table.name}{f' ({form})' * bool(form)} as {kind}: {', '.join(found)}, {span}."
    return (first, " ".join(dict.fromkeys(table.remarks))) if table.remarks else (first,)


def _by(table: Table, columns: list[int]) -> str:
    return f" by {' and '.join(table.titles(columns))}" if columns else ""
