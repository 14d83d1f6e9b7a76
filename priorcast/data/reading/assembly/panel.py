"""From a table and its layout to a panel, with notes on how it was read."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorcast.arrays import Bools, Floats, carried_forward
from priorcast.data.account import Account
from priorcast.data.panel import MAX_DEMAND, Panel
from priorcast.data.reading import words
from priorcast.data.reading.assembly.adjustments import begin_later, netted, with_future_exposure
from priorcast.data.reading.assembly.drivers import Roles, read_roles
from priorcast.data.reading.assembly.ends import covered_shares
from priorcast.data.reading.assembly.items import attributes_of, groups_of
from priorcast.data.reading.assembly.placement import Placement, place_cells
from priorcast.data.reading.checks import doubtful_rows
from priorcast.data.reading.checks.account import close_sales
from priorcast.data.reading.finding.totals import total_items
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.statuses import of_rows
from priorcast.data.reading.table import Table, combined, quoted
from priorcast.data.reading.values.frequency import Axis
from priorcast.data.reading.values.numbers import mostly_numbers, read_numbers
from priorcast.errors import InputError, plural, some_of, warn


def assemble(
    table: Table, layout: Layout, account: Account, settings: Settings, whole: Axis | None = None
) -> Panel:
    """From rows of data. `whole` is the axis of a larger table, which was checked already."""
    placed = place_cells(table, layout, settings, whole)
    names, axis = placed.items.names, placed.axis
    if whole is None:
        doubtful_rows.refuse_rows_as_items(table, layout, settings)
        doubtful_rows.refuse_finer_periods(table, axis, settings)
    account.use_all({"item": layout.keys, "date": layout.dates, "demand": layout.demand})
    values = _demand_cells(placed, account)
    demand = placed.grid.sum(values)
    roles = read_roles(placed, values)
    periods = placed.end[0] or _history_length(placed, demand, roles)
    _note_sums(placed, values, account)
    if (totals := total_items(names, demand)).any():
        listed = some_of(quoted(names[row]) for row in np.flatnonzero(totals))
        table.remarks.append(f"Skipped {listed} as totals.")
    demand, late, later = _history(placed, values, demand, periods)
    if (gone := totals | later).all() and whole is None:
        raise InputError(f"{table.name} has no demand up to --until; give a later one.")
    demand[gone] = np.nan
    _fill_gaps(placed, demand, placed.grid.gaps()[:, :periods] & ~gone[:, None], roles)
    attributes, groups = _by_item(placed, periods, roles, of_rows(account))
    if whole is None:
        unused = {"totals": totals[placed.grid.items], "after --until": late}
        close_sales(placed, account, values, attributes, roles.columns, unused)
    demand = netted(demand, names, table.remarks)
    first_share, last_share = covered_shares(placed, values, demand, roles.exposure)
    panel = Panel(
        demand,
        items=names,
        calendar=axis.calendar,
        exposure=with_future_exposure(roles.exposure, periods, settings),
        stockout=roles.stockout,
        groups=groups,
        covariates=roles.covariates,
        attributes=attributes,
        first_share=first_share,
        last_share=last_share,
        notes=_notes(placed, int((~gone).sum()), periods),
    )
    return panel.take(~gone) if gone.any() else panel


def _history(
    placed: Placement, values: Floats, demand: Floats, periods: int
) -> tuple[Floats, Bools, Bools]:
    """The demand up to the end, the cells that come after it, and the items that have no others."""
    axis, (until, end) = placed.axis, placed.end
    late = (axis.columns >= periods) & (until > 0)
    if end is not None and axis.sums:
        late |= axis.stamps.values > end
    if not late.any():
        return demand[:, :periods], late[:1, None], np.zeros(len(demand), dtype=bool)
    cut, cutoff = late[placed.labels], "--until" if placed.settings.until else "the history"
    if count := int((cut & ~np.isnan(values)).sum()):
        placed.table.remarks.append(f"Left out {plural(count, 'figure')} after {cutoff}.")
    past = placed.grid.sum(np.where(cut, np.nan, values))[:, :periods]
    later = begin_later(past, demand, placed.table.remarks)
    # A period whose only demand came after the end was observed, and had none by then.
    return np.where(np.isnan(past), 0 * abs(demand[:, :periods]), past), cut, later


def _demand_cells(placed: Placement, account: Account) -> Floats:
    """Rows × columns of demand, as numbers. Counted rows have one column of ones."""
    table, layout, settings = placed.table, placed.layout, placed.settings
    doubtful_rows.warn_of_rounded_codes(placed.items.names)
    doubtful_rows.warn_of_repeated_lines(table, layout)
    columns = layout.demand
    values = read_numbers(table, columns, settings) if columns else np.ones((len(table), 1))
    if layout.kind == "columns" and not settings.layout:
        doubtful_rows.warn_of_lines_as_columns(table, layout, values)
    if not (settings.demand_column or settings.count_rows):
        doubtful_rows.doubt_money(table, layout, values, account)
    problem = f"is above the limit of {MAX_DEMAND:g}; correct it, or use a larger unit"
    table.refuse((values > MAX_DEMAND) | (values < -MAX_DEMAND), columns, problem)
    if np.isnan(values).all() and not settings.until:
        raise InputError(
            f"{table.name} has no demand: every cell under {some_of(table.titles(columns))} "
            "is empty. Fill them in, or name the right column with --demand-column."
        )
    return doubtful_rows.with_issues_positive(table, layout, values, settings)


def _history_length(placed: Placement, demand: Floats, roles: Roles) -> int:
    """Periods after the last demand are the future if they carry something known ahead."""
    table, layout, written = placed.table, placed.layout, placed.grid.shape[1]
    observed = int(np.flatnonzero(~np.isnan(demand).all(axis=0))[-1]) + 1
    if observed == written or (layout.kind == "wide" and layout.dates):
        return observed  # a table of years by months leaves the rest of its last year empty
    ahead = any(not np.isnan(values[:, observed:]).all() for values in roles.known_ahead())
    if layout.kind != "wide":
        later = placed.grid.columns[:, 0] >= observed
        spare = [table[j] for j in layout.spare if table[j].name]
        drivers = [c for c in spare if mostly_numbers(c) or c.heading.topic in words.MEASURES]
        ahead |= any(not column.blank[later].all() for column in drivers)
    if ahead:
        count = plural(written - observed, "period")
        table.remarks.append(f"The last {count}, with no demand, lie ahead.")
    return observed if ahead else written


def _note_sums(placed: Placement, values: Floats, account: Account) -> None:
    """Say which rows, columns or dates were added together."""
    table, layout, grid, axis = placed.table, placed.layout, placed.grid, placed.axis
    if axis.sums:
        what, freq = f"{axis.source}s" if axis.source else "irregular dates", axis.calendar.freq
        table.remarks.append(f"Summed {what} to {freq}s; --freq sets the period.")
        gaps = np.isnan(values)
        if axis.source and gaps.any() and (partly := grid.any(gaps) & grid.any(~gaps)).any():
            names = [placed.items.names[row] for row in np.flatnonzero(partly.any(axis=1))]
            warn(f"Empty cells leave {plural(int(partly.sum()), freq)} only partly observed", names)
    elif grid.overlaps and layout.demand:
        by_row = [placed.items.of_rows(len(table)), np.broadcast_to(grid.columns[:, 0], len(table))]
        rows = len(table) - len(combined(by_row)[1])
        columns = len(layout.demand) - grid.shape[0] if layout.kind == "columns" else 0
        for count, what in ((rows, "repeated row"), (columns, "repeated column")):
            if count:
                table.remarks.append(f"Summed {plural(count, what)}.")
        if rows * 3 >= len(table) and not any(c.heading.plainly("order") for c in table.columns):
            doubtful_rows.doubt_summed_series(table, layout, account)
    if grid.overlaps and (returns := int((values < 0).sum())):
        table.remarks.append(f"Netted {plural(returns, 'return')}.")


def _fill_gaps(placed: Placement, demand: Floats, gaps: Bools, roles: Roles) -> None:
    """`gaps` marks the periods that have no row, or no column, once an item has started."""
    if not gaps.any():
        return
    table, layout, settings = placed.table, placed.layout, placed.settings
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
    placed: Placement, periods: int, roles: Roles, statuses: list[int]
) -> tuple[dict[str, Any], Any]:
    """The attributes and the groups. `statuses` are the columns that only keep or drop rows."""
    table, layout, settings = placed.table, placed.layout, placed.settings
    if layout.kind == "columns":
        settings.refuse(["group"], "items in columns", "give a row for each item instead")
        return {}, None
    recency = groups = None
    if layout.kind == "long" and any("price" in c.heading.kinds for c in table.columns):
        days = placed.axis.stamps.values
        days = np.where(placed.axis.columns < periods, days - days.min(), -1)
        recency = days[placed.labels[:, 0]]
    columns = set(layout.spare) - set(statuses)
    columns.update(layout.keys if len(layout.keys) > 1 else [])
    columns.update(j for j in roles.columns if j not in placed.header_labels)
    if settings.group:
        groups = groups_of(table, placed.items, settings.group)
        columns.add(table.find(settings.group, "--group"))
    return attributes_of(table, sorted(columns), placed.items, recency, settings), groups


def _notes(placed: Placement, count: int, periods: int) -> tuple[str, ...]:
    table, layout = placed.table, placed.layout
    calendar, keys = placed.axis.calendar, placed.items.keys
    form = ", ".join(filter(None, [*table.form, placed.axis.stamps.form]))
    kinds = {"long": "long" if keys else "one series", "columns": "items in columns"}
    kind, found = kinds.get(layout.kind, "wide"), [plural(count, "item") + _by(table, keys)]
    if layout.kind == "long":
        found += [f"demand in {title}" for title in table.titles(layout.demand)] or ["rows counted"]
    unit = "numbered period" if calendar.freq == "period" else calendar.freq
    found.append(plural(periods, unit) + _by(table, layout.dates))
    span = calendar._span(0, periods - 1)
    source = f"{table.name} ({form})" if form else table.name
    first = f"Read {source} as {kind}: {', '.join(found)}, {span}."
    return (first, " ".join(dict.fromkeys(table.remarks))) if table.remarks else (first,)


def _by(table: Table, columns: list[int]) -> str:
    return f" by {' and '.join(table.titles(columns))}" if columns else ""
