"""Pivot tables and statistical sheets write a year, a family or an item once, above its rows."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from priorcast.arrays import Bools, Ints
from priorcast.data.reading import words
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.roles.scoring import holds_dates
from priorcast.data.reading.table import Column, Table
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import DATED, parse_label

_MOST_ROWS, _HEAD = 100_000, 1000
_YEAR_FIRST = re.compile(r"^((?:19|20)\d\d)(?:\W+|$)")


def unfolded(table: Table) -> Table:
    """A first column that has years or items above their months is split in two.

    It keeps the months, and a new last column gives each row its year or its item.
    """
    if not 2 < len(table) < _MOST_ROWS or len(table.columns) < 2 or table.origin == "frame":
        return table
    if not parse_label(table[0].text(1)) or table[0].is_native:
        return table
    codes, texts = table[0].texts
    years = [_YEAR_FIRST.match(text) for text in texts]
    if _mostly([text for text, year in zip(texts, years, strict=True) if not year], ("name",)):
        if not years[codes[0]]:
            return table
        name, outer = "Year", [year[1] if year else "" for year in years]
        inner = [_YEAR_FIRST.sub("", text) for text in texts]
    else:
        outer = ["" if parse_label(text) or words.mentions_total(text) else text for text in texts]
        inner = ["" if item else text for text, item in zip(texts, outer, strict=True)]
        name, heads = "Item", np.array(outer, dtype=object)[codes] != ""
        periods = [text for text, item in zip(texts, outer, strict=True) if not item]
        repeats = (~heads).sum() > len(periods) + 1
        if not (heads[0] and repeats and _mostly(periods, DATED)) or (heads[1:] & heads[:-1]).any():
            return table
    above = np.array(outer, dtype=object)[codes]
    above = above[_last_not(above == "")]
    first = Column("Period", np.array(inner, dtype=object)[codes])
    columns = [first, *table.columns[1:], Column(name, above)]
    is_heading = np.logical_and.reduce([column.blank for column in columns[:-1]])
    table.remarks.append(f"Each {name.lower()} in {table.title(0)} heads the rows below it.")
    return replace(table, columns=columns).take(~is_heading)


def _mostly(texts: list[str], kinds: Collection[str]) -> bool:
    found = [label.kind for text in texts if (label := parse_label(text))]
    return sum(kind in kinds for kind in found) >= max(2, len(texts) / 2)


def filled_down(table: Table, layout: Layout, anchors: list[int]) -> Table:
    """Pivot tables name a family, an item or a year only on the first of its rows."""
    inner = max(anchors, default=0)
    has_site = any(table[j].heading.plainly("site", "area") for j in layout.spare)
    outer = [j for j in anchors if j != anchors[-1] or has_site]
    outer += [j for j in layout.spare if j < inner and not mostly_numbers(table[j])]
    for j in outer:
        if len(table[j].sample) >= min(len(table), 300) and j not in anchors:
            continue
        blank = table[j].blank
        if blank[0] or blank.mean() < (1 / 2 if j in layout.keys[1:] else 1 / 3):
            continue
        named = table[j].texts[0][~blank]
        is_heading = j in anchors or (len(named) > 1 and not holds_dates(table[j]))
        if j in layout.dates or (is_heading and (named[1:] != named[:-1]).all()):
            table = table.with_cells(j, table[j].cells[_last_not(blank)])
            table.remarks.append(f"Empty cells in {table.title(j)} repeat the one above.")
    return table


def spread_over_orders(table: Table) -> Table:
    """Web shops write an order's status and dates only on the first of its lines."""
    head = table.take(slice(_HEAD))
    gappy = [j for j, c in enumerate(head.columns) if c.blank.any() and not mostly_numbers(c)]
    if not gappy:
        return table
    for order in [j for j, column in enumerate(head.columns) if not column.blank.any()]:
        later = _repeats_above(head[order])
        own = [j for j in gappy if head[j].blank[later].all()]
        if 0 < later.mean() < 0.9 and any(head[j].blank[~later].mean() <= 0.2 for j in own):
            later = _repeats_above(table[order])
            for j in own:
                table = table.with_cells(j, table[j].cells[_last_not(later & table[j].blank)])
            break
    return table


def _last_not(blank: Bools) -> Ints:
    """For each row, the nearest at or above it that is not blank."""
    return np.maximum.accumulate(~blank * np.arange(len(blank)))


def _repeats_above(column: Column) -> Bools:
    return np.r_[False, np.diff(column.texts[0]) == 0]
