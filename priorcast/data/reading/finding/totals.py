"""Rows and items that are sums of others, whether or not they say so."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.reading import words
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import numbers_in
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import kind_of
from priorcast.errors import warn

_HINTS = ("tot", "sum", "result", "aver", "avg", "mean", "medi", "gesamt", "ergebnis", "*")
_MOST_MONTHS = 1500
_PERIODS_BEYOND_CHANCE = 5


def total_rows(table: Table, layout: Layout, anchors: list[int]) -> Bools:
    """Rows that lack an item or a date, and either say total or add up."""
    totals, lacking = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=np.int64)
    for j in layout.dates:
        totals |= _says_total(table[j])
    if len(layout.dates) == 1 and layout.kind != "wide":
        totals |= _longer_periods(table, layout.dates[0])
    if not any(table[j].blank.any() for j in anchors):
        return totals
    for j in anchors:  # one bit for each anchor that the row leaves blank
        lacking = 2 * lacking + table[j].blank
    rows = np.flatnonzero(lacking)
    for column in table.columns:
        totals[rows] |= _says_total(column.take(rows))
    if not layout.demand:
        return totals
    # Rows that lack the same cells are all totals or none, so that chance cannot make one.
    kinds = sorted(np.unique(lacking[~totals & (lacking > 0)]).tolist(), key=int.bit_count)
    for n, kind in enumerate(kinds):
        rows = np.flatnonzero((lacking == kind) & ~totals)
        totals[rows] = _all_add_up(table, layout, rows, ~totals & ~np.isin(lacking, kinds[n:]))
    return totals


def _longer_periods(table: Table, column: int) -> Bools:
    """Statistical offices list years and quarters along with the months."""
    codes, texts = table[column].texts
    if not 12 < len(texts) < _MOST_MONTHS:
        return np.zeros(len(table), dtype=bool)
    kinds = np.array(list(map(kind_of, texts)))
    longer = np.isin(kinds, ("year", "quarter")) & ((kinds == "month").mean() > 0.5)
    if longer.any():
        warn(f"{table.name}: the years and quarters among the months were left out as totals.")
    return longer[codes]


def _all_add_up(table: Table, layout: Layout, rows: Ints, data: Bools) -> bool:
    """Whether each of these rows is the sum of the rows of `data` that share its labels.

    Those may be the rows above it, below it, or anywhere.
    """
    every = np.arange(len(table))
    values = np.nan_to_num(np.column_stack([numbers_in(table[j], every) for j in layout.demand]))
    texts = [j for j in layout.spare if not mostly_numbers(table[j])]
    labels = [table[j] for j in [*layout.keys, *layout.dates, *texts]]

    def is_sum(row: int, part: slice) -> bool:
        peers = data[part].copy()
        for column in (each for each in labels if not each.blank[row]):
            peers &= (column.texts[0][part] == column.texts[0][row]) | column.blank[part]
        return bool(peers.any()) and _equal(values[row], values[part][peers].sum(axis=0))

    fences = [-1, *rows.tolist(), len(table)]
    return bool(values[rows].any()) and all(
        any(is_sum(row, part) for part in (np.s_[top + 1 : row], np.s_[row:bottom], np.s_[:]))
        for top, row, bottom in zip(fences, fences[1:], fences[2:], strict=False)
    )


def total_items(names: list[str], demand: Floats) -> Bools:
    """Items that are sums or averages of the others. A name alone decides only at the edges."""
    suspects = _mentioning_totals(names)
    if names[-1] == "All":  # the margin of a pandas pivot table
        suspects.append(len(names) - 1)
    totals = np.zeros(len(names), dtype=bool)
    if not suspects or len(suspects) == len(names):
        for row in (row for row in (0, len(names) - 1) if _is_grand_total(names[row], demand, row)):
            warn(f"{names[row]!r} is the sum of the other items, so it was left out as a total.")
            totals[row] = True
        return totals
    values, plain = np.nan_to_num(demand), np.ones(len(names), dtype=bool)
    plain[suspects] = False
    everything, count = values[plain].sum(axis=0), plain.sum()
    fences = [-1, *suspects, len(names)]
    blocks = list(zip(fences, fences[1:], fences[2:], strict=False))
    # Subtotals first: one that turns out to be an item is part of the grand total.
    for before, row, after in sorted(blocks, key=lambda block: words.is_total(names[block[1]])):
        above, below = values[before + 1 : row].sum(axis=0), values[row + 1 : after].sum(axis=0)
        adds_up = any(_equal(values[row], each) for each in (everything, above, below))
        if words.is_average(names[row]):
            adds_up = np.allclose(values[row], everything / count, atol=0.5)
        exact = words.is_total(names[row])
        totals[row] = adds_up and (exact or values[row].any())
        if exact and not adds_up and suspects == [len(names) - 1] and (heads := _heads(values)):
            totals[[*heads, row]] = True
        elif exact and not adds_up:
            totals[row] = row in (0, len(names) - 1)
            outcome = "was left out as a total" if totals[row] else "was kept as an item"
            warn(f"{names[row]!r} {outcome}, though it is not the sum of the other items.")
        if not totals[row]:
            everything, count = everything + values[row], count + 1
    return totals


def _is_grand_total(name: str, demand: Floats, row: int) -> bool:
    """Whether a row under a word of any language adds up the others, too often for chance."""
    ours = np.nan_to_num(demand[row])
    if len(name) < 2 or any(map(str.isdigit, name)) or len(set(ours)) < _PERIODS_BEYOND_CHANCE:
        return False
    if not _equal(2 * ours.max(), np.nansum(demand[:, ours.argmax()])):  # spares a large sum
        return False
    others = np.delete(np.nan_to_num(demand), row, axis=0)
    # Parts that are used 1, 2 and 3 at a time add up too, but move in step.
    return _equal(ours, others.sum(axis=0)) and bool(np.linalg.matrix_rank(others) > 1)


def _heads(values: Floats) -> list[int]:
    """A compact pivot table puts each group's sum above its items, under the group's name alone.

    The last row is the grand total. The answer is empty unless all the sums agree.
    """
    heads, left = [], np.zeros(values.shape[1])
    if not _equal(values[:-1].sum(axis=0), 2 * values[-1]):
        return []
    for row in np.flatnonzero(values[:-1].any(axis=1)).tolist():
        if _equal(left, 0 * left):
            heads.append(row)
        left = values[row] if heads[-1] == row else left - values[row]
    return heads if _equal(left, 0 * left) else []


def _equal(total: ArrayLike, parts: ArrayLike) -> bool:
    return bool(np.allclose(total, parts, 1e-6, 0.01))


def _says_total(column: Column) -> Bools:
    found = [] if column.is_native else _mentioning_totals(column.texts[1])
    return np.isin(column.texts[0], found) if found else np.zeros(len(column.cells), dtype=bool)


def _mentioning_totals(names: list[str]) -> list[int]:
    """The positions of the names that could label a sum. `_HINTS` rule out most at once."""
    everything = " ".join(names).lower()  # one search rules out most catalogues
    hints = [hint for hint in _HINTS if hint in everything]
    likely = sorted({i for hint in hints for i, name in enumerate(names) if hint in name.lower()})
    return [i for i in likely if words.mentions_total(names[i])]
