"""The columns that go with demand period by period: exposure, stock-outs and covariates."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.data.companions.stock_flags import marks_in_stock
from priorcast.data.reading import words
from priorcast.data.reading.assembly.grid import Grid
from priorcast.data.reading.assembly.placement import Placement
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, combined, quoted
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


@dataclass(frozen=True)
class _Role:
    """One role's cells: a column, or in wide data a run of columns under one word."""

    table: Table
    name: str
    columns: list[int]
    values: Floats
    grid: Grid

    def refuse(self, wrong: Bools, problem: str) -> None:
        if wrong.any():
            place, text = self.table.first(wrong, self.columns)
            cell = quoted(text) if text else "the cell is empty, and"
            raise InputError(f"{place}: {cell} {problem}.")


def read_roles(
    table: Table, layout: Layout, placed: Placement, grid: Grid, demand: Floats, settings: Settings
) -> Roles:
    roles = Roles()
    blocks = layout.headers.others if layout.headers and placed.header_labels else {}

    def role(name: str, flag: str) -> _Role:
        word = next((word for word in blocks if words.folded(word) == words.folded(name)), "")
        columns = list(blocks[word]) if word else [table.find(name, flag)]
        name, cells = word or table[columns[0]].name, grid
        if word:
            labels = [placed.header_labels[j] for j in columns]
            cells = replace(grid, columns=placed.axis.columns[labels][None, :])
        if columns[0] in layout.demand:
            raise InputError(f"{flag} names {name!r}, which is the demand; name another column.")
        roles.columns += columns
        values = read_numbers(table, columns, settings, yes_no=flag != "--exposure")
        return _Role(table, name, columns, values, cells)

    if settings.exposure:
        roles.exposure = _exposure(role(settings.exposure, "--exposure"), placed, demand)
    if settings.stockout:
        marks = role(settings.stockout, "--stockout")
        if layout.kind == "wide" and len(marks.columns) == 1 < len(layout.demand):
            raise InputError(
                f"--stockout needs a value for each period, but {marks.name!r} has one a row. "
                f"Use a row for each item and period, or headers such as '{marks.name} 2024-01'."
            )
        wrong = ~np.isnan(marks.values) & ~np.isin(marks.values, (0, 1))
        marks.refuse(wrong, "is not yes or no; write 1 where stock ran out and 0 elsewhere")
        in_stock = bool(marks_in_stock(marks.name))
        if in_stock:
            table.remarks.append(f"{marks.name!r} marks periods in stock: no or 0 is a stock-out.")
        roles.stockout = marks.grid.any(marks.values == (0 if in_stock else 1))
    for name in table.split(settings.covariates):
        covariate = role(name, "--covariates")
        roles.covariates[covariate.name] = covariate.grid.mean(covariate.values)
    return roles


def _exposure(role: _Role, placed: Placement, demand: Floats) -> Floats:
    """Rows of one date repeat its exposure; days or months that make a longer period add up."""
    values, grid = role.values, role.grid
    role.refuse(values < 0, "is a negative exposure; correct it")
    remedy = "give the machines in service or the days open"
    mean = grid.mean(values)
    if len(role.columns) == 1:
        here = mean.ravel()[grid.flat]
        role.refuse(np.isnan(here) & ~np.isnan(demand), f"this period has demand; {remedy}")
        role.refuse(
            (here == 0) & (demand > 0), f"is the exposure of a period with demand; {remedy}"
        )
    if placed.axis.source is None or not grid.overlaps:
        return mean
    if len(role.columns) == 1 and placed.labels.shape == (len(role.table), 1):
        stamps = placed.axis.stamps.values[placed.labels[:, 0]]
        dates = combined([placed.items.of_rows(len(stamps)), stamps - stamps.min()])[0]
        by_date = Grid(dates[:, None], np.zeros((1, 1), np.int64), (int(dates.max()) + 1, 1))
        role.refuse(
            ~np.isnan(values) & ~np.isclose(values, by_date.mean(values)[dates]),
            "differs from the exposure in another row of this item and period. Give them one "
            "value, or tell the rows apart with --item-column",
        )
        values = values / np.maximum(by_date.filled(values)[dates], 1)
    if placed.axis.sums:
        freq = placed.axis.calendar.freq
        role.table.remarks.append(f"Exposure is summed over each {freq}, as demand is.")
    return grid.sum(values)
