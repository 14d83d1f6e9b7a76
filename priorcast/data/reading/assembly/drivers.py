"""The columns that go with demand period by period: exposure, stock-outs and covariates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.companions.headers import marks_in_stock
from priorcast.data.reading import words
from priorcast.data.reading.assembly.grid import Grid
from priorcast.data.reading.assembly.placement import Placement
from priorcast.data.reading.table import Table, combined
from priorcast.data.reading.values.numbers import read_numbers
from priorcast.errors import InputError


@dataclass
class Roles:
    exposure: Floats | None = None
    stockout: Bools | None = None
    covariates: dict[str, Floats] = field(default_factory=dict)
    columns: list[int] = field(default_factory=list)

    def known_ahead(self) -> list[Floats]:
        return [*([] if self.exposure is None else [self.exposure]), *self.covariates.values()]


def read_roles(placed: Placement, demand: Floats) -> Roles:
    """The drivers that the options name, as items × periods. `demand` is that of each cell."""
    table, layout, settings, grid = placed.table, placed.layout, placed.settings, placed.grid
    roles = Roles()
    blocks = layout.headers.others if layout.headers and placed.header_labels else {}

    def cells_of(name: str, role: str) -> tuple[str, list[int], Floats, Grid]:
        """One column, or in wide data a run of columns under one word."""
        word = words.called(name, blocks)
        columns = list(blocks[word]) if word else [table.find(name, f"--{role}")]
        name, cells = word or table[columns[0]].name, grid
        if word:
            labels = [placed.header_labels[j] for j in columns]
            cells = replace(grid, columns=placed.axis.columns[labels][None, :])
        if columns[0] in layout.demand:
            raise InputError(f"--{role} names {name!r}, which is the demand; name another column.")
        if role == "stockout" and layout.kind == "wide" and len(columns) == 1 < len(layout.demand):
            raise InputError(
                f"--stockout needs a value for each period, but {name!r} has one a row. "
                f"Use a row for each item and period, or headers such as '{name} 2024-01'."
            )
        roles.columns += columns
        values = read_numbers(table, columns, settings, yes_no=role != "exposure")
        return name, columns, as_role(values, role, name, table, columns), cells

    if settings.exposure:
        _, columns, values, cells = cells_of(settings.exposure, "exposure")
        roles.exposure = _exposure(placed, columns, values, cells, demand)
    if settings.stockout:
        _, _, values, cells = cells_of(settings.stockout, "stockout")
        roles.stockout = cells.any(values == 1)
    for given in table.split(settings.covariates):
        name, _, values, cells = cells_of(given, "covariates")
        roles.covariates[name] = cells.mean(values)
    return roles


def as_role(values: Floats, role: str, name: str, table: Table, columns: list[int]) -> Floats:
    """The cells of these columns, checked for the role that they have. A stock-out is 1."""
    if role == "exposure":
        table.refuse(values < 0, columns, "is a negative exposure; correct it")
    if role == "stockout":
        wrong = ~np.isnan(values) & ~np.isin(values, (0, 1))
        table.refuse(
            wrong, columns, "is not yes or no; write 1 where stock ran out and 0 elsewhere"
        )
        if marks_in_stock(name):
            table.remarks.append(f"{name!r} marks periods in stock: no or 0 is a stock-out.")
            return 1 - values
    return values


def repeats_of(values: Floats, owners: Ints, dates: Ints) -> tuple[Bools, Bools]:
    """The filled cells whose item and date came before, and those that contradict the first."""
    filled = ~np.isnan(values)
    keys = [np.broadcast_to(each - each.min(), values.shape)[filled] for each in (owners, dates)]
    repeats, clashes = filled.copy(), filled.copy()
    if filled.any():
        groups, firsts = combined(keys)
        repeats[filled] = firsts[groups] != np.arange(len(groups))
        clashes[filled] = ~np.isclose(values[filled], values[filled][firsts[groups]])
    return repeats, clashes


def _exposure(placed: Placement, at: list[int], values: Floats, grid: Grid, sold: Floats) -> Floats:
    """Rows of one date repeat its exposure; days or months that make a longer period add up."""
    mean, table, axis = grid.mean(values), placed.table, placed.axis
    if len(at) == 1:
        here, remedy = mean.ravel()[grid.flat], "give the machines in service or the days open"
        table.refuse(np.isnan(here) & ~np.isnan(sold), at, f"this period has demand; {remedy}")
        problem = f"is the exposure of a period with demand; {remedy}"
        table.refuse((here == 0) & (sold > 0), at, problem)
    if axis.source is None or not grid.overlaps:
        return mean
    if len(at) == 1 and placed.labels.shape == (len(table), 1):
        owners = placed.items.of_rows(len(table))[:, None]
        repeats, clashes = repeats_of(values, owners, axis.stamps.values[placed.labels])
        problem = "differs from the exposure in another row of this item and period"
        remedy = "Give them one value, or tell the rows apart with --item-column"
        table.refuse(clashes, at, f"{problem}. {remedy}")
        values = np.where(repeats, np.nan, values)
    if axis.sums:
        table.remarks.append(f"Exposure is summed over each {axis.calendar.freq}, as demand is.")
    return grid.sum(values)
