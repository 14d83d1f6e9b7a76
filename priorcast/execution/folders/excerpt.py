"""Deciding once, on an excerpt, how all the rows of a folder are read.

The excerpt has all the rows of some items. Most are chosen by hash, and the rest for what such a
sample could miss: each period, and each column that varies within an item.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.account import Account
from priorcast.data.panel import Panel
from priorcast.data.reading.assembly.panel import assemble
from priorcast.data.reading.assembly.placement import place_cells
from priorcast.data.reading.assembly.row_labels import row_labels
from priorcast.data.reading.finding.demand_rows import data_rows
from priorcast.data.reading.finding.sheets import choose_table
from priorcast.data.reading.formats.parquet import Folder
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout, completed, layout_of
from priorcast.data.reading.table import Table, combined, text_of
from priorcast.data.reading.values.frequency import Axis
from priorcast.errors import collected_warnings, plural, warn_again
from priorcast.execution.folders.item_rows import Division, ItemRows, divide
from priorcast.execution.runner import Runner, run_all

_EXCERPT_CELLS = 1_000_000
_LEAST_ITEMS = 20
_FILES_GLANCED_AT = 40
_LOW_HALF = np.uint64(2**32 - 1)

Examples = dict[tuple[Any, ...], list[int]]
"""The numbers of the rows that show each thing."""


@dataclass(frozen=True)
class Reading:
    """All that was decided, so that any items' rows read as they would in the whole table."""

    columns: list[str]
    layout: Layout
    axis: Axis
    settings: Settings
    like: Panel
    """The excerpt's panel without its items."""

    def notes(self, items: int) -> tuple[str, ...]:
        """The excerpt's, with the whole table's number of items."""
        first, *remarks = self.like.notes
        return re.sub(r": [\d,]+ items?", f": {plural(items, 'item')}", first, count=1), *remarks

    def panel(self, rows: ItemRows) -> Panel:
        table = rows.folder.table(rows.frame(), self.columns)
        table, account = data_rows(table, self.layout, self.settings, part=True)
        panel = assemble(table, self.layout, account, self.settings, self.axis)
        attributes = {
            name: _typed_like(model, panel.attributes[name])
            for name, model in self.like.attributes.items()
            if name in panel.attributes
        }
        shares = {"first_share": self.like.first_share, "last_share": self.like.last_share}
        return panel._changed(attributes=attributes, notes=(), **shares)


def decide(folder: Folder, settings: Settings, runner: Runner) -> tuple[Reading, Division] | None:
    """None for a table that cannot be divided, since no column names its items or periods."""
    spread = folder.files[:: -(-len(folder.files) // _FILES_GLANCED_AT)]
    head = max(_EXCERPT_CELLS // folder.width // len(spread), _LEAST_ITEMS)
    excerpt = pd.concat([file.frame(head) for file in spread])
    with collected_warnings():
        table = folder.table(excerpt)
        layout = completed(table, layout_of(table, settings), settings)
    keys = [str(excerpt.columns[j]) for j in layout.keys]
    # The first rows may suggest keys that would part an item's rows; the excerpt corrects that.
    for _ in range(3):
        if not (keys and layout.has_periods):
            return None
        division = divide(folder, keys, settings, runner)
        if not division.parts:
            choose_table({"": table}, settings)  # to say that no row passes --where
        excerpt = _excerpt(folder, division, excerpt, layout, settings, runner)
        with collected_warnings() as warnings:
            table, layout, account = choose_table({"": folder.table(excerpt)}, settings)
        divided_by, keys = keys, [str(excerpt.columns[j]) for j in layout.keys]
        if set(divided_by) <= set(keys) and layout.has_periods:
            warn_again(warnings)
            return _reading(table, division.columns, layout, account, settings), division
    return None


def _excerpt(
    folder: Folder,
    division: Division,
    earlier: pd.DataFrame,
    layout: Layout,
    settings: Settings,
    runner: Runner,
) -> pd.DataFrame:
    """`layout` is that of the `earlier` rows."""
    count = np.searchsorted(np.cumsum(division.rows) * folder.width, _EXCERPT_CELLS)
    last = division.hashes[: max(count, _LEAST_ITEMS)][-1] | _LOW_HALF
    columns = list(dict.fromkeys([*earlier.columns, *division.columns]))
    work = partial(_excerpt_of, columns, layout, settings, last)
    found = run_all(runner, work, division.parts, "Reading an excerpt")
    frames, shown = [], set[tuple[Any, ...]]()
    for frame, hashes, examples in found:
        new = [rows[0] for thing, rows in examples.items() if thing not in shown]
        shown |= examples.keys()
        frames.append(frame[(hashes <= last) | hashes.isin(hashes.loc[new])])
    # An item's sites may be with different workers, so that only the earlier rows show them.
    sites = _varying(folder.table(earlier), layout)
    frames += [earlier.loc[rows] for thing, rows in sites.items() if thing not in shown]
    rows = pd.concat([frame for frame in frames if len(frame)]).sort_index()
    return rows[~rows.index.duplicated()].reindex(columns=division.columns)


def _excerpt_of(
    columns: list[str], layout: Layout, settings: Settings, last: np.uint64, rows: ItemRows
) -> tuple[pd.DataFrame, pd.Series[Any], Examples]:
    """The rows that the excerpt may need, and the hash of each one's first key column."""
    frame = rows.frame()
    hashes = pd.Series(rows.hashes_in(frame) | _LOW_HALF, frame.index)
    with collected_warnings():
        table, _ = data_rows(rows.folder.table(frame, columns), layout, settings, part=True)
    examples = _periods(table, layout) | _varying(table, layout)
    wanted = (hashes <= last) | hashes.isin(hashes.loc[[each[0] for each in examples.values()]])
    return frame[wanted], hashes[wanted], examples


def _periods(table: Table, layout: Layout) -> Examples:
    """A filled cell of each column, and a row of each period with demand and without."""
    examples: Examples = {
        ("filled", j): [table.rows[column.blank.argmin()]]
        for j, column in enumerate(table.columns)
        if not column.blank.all()
    }
    if layout.dates:
        codes, labels = row_labels(table, layout.dates)
        blank = table[layout.demand[0]].blank if layout.demand else np.zeros(len(table), dtype=bool)
        for row in combined([codes, blank.astype(np.int64)])[1]:
            examples["period", labels.texts[codes[row]], blank[row]] = [table.rows[row]]
    return examples


def _varying(table: Table, layout: Layout) -> Examples:
    """For each column, two rows of one item that differ in it."""
    examples: Examples = {}
    periods = layout.headers.columns if layout.headers else {*layout.demand, *layout.dates}
    for j in sorted(set(range(len(table.columns))) - periods - {layout.keys[0]}):
        filled = np.flatnonzero(~table[j].blank)
        if len(filled):
            for depth in range(1, len(layout.keys) + 1):
                items, firsts = combined([table[k].texts[0][filled] for k in layout.keys[:depth]])
                cells = table[j].distinct[0][filled]
                for row in np.flatnonzero(cells != cells[firsts[items]])[:1]:
                    pair = filled[[firsts[items[row]], row]]
                    examples["varies", j, depth] = table.rows[pair].tolist()
    return examples


def _reading(
    table: Table, columns: list[str], layout: Layout, account: Account, settings: Settings
) -> Reading:
    """Read the excerpt `table`, and fix for all parts what that decided: periods and decimals."""
    with collected_warnings() as warnings:
        panel = assemble(table, layout, account, settings)
    # What concerns single items is said when they are read.
    warn_again(warning for warning in warnings if not hasattr(warning, "items"))
    with collected_warnings():
        axis = place_cells(table, layout, settings).axis
    decimal = settings.decimal or ("," if any("decimal comma" in f for f in table.form) else None)
    until = settings.until or panel.calendar.labels(panel.periods - 1)[0]
    settings = replace(settings, until=until, decimal=decimal)
    remarks = [f"In an excerpt of {plural(len(panel), 'item')}: {n}" for n in panel.notes[1:]]
    like = panel.take(np.zeros(len(panel), dtype=bool))._changed(notes=(panel.notes[0], *remarks))
    return Reading(columns, layout, axis, settings, like)


def _typed_like(model: NDArray[Any], cells: NDArray[Any]) -> NDArray[Any]:
    """A column of codes may look like numbers in some items, and one of numbers be empty."""
    if model.dtype.kind == "O" and cells.dtype.kind != "O":
        return np.array(list(map(text_of, cells)), dtype=object)
    if model.dtype.kind == "f" and cells.dtype.kind == "O" and not cells.any():
        return np.full(len(cells), np.nan)
    return cells
