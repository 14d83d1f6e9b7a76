"""The evidence of a table's cells, and the choice among the candidates for a role."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.reading import words
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import ROWS_JUDGED, Column, Table, joined_texts
from priorcast.data.reading.values.dates import Labels, stamps_of
from priorcast.data.reading.values.numbers import is_number, mostly_numbers, value_of
from priorcast.data.reading.values.period_labels import DATED, kind_of, parse_label, plain_year
from priorcast.errors import InputError, collected_warnings, some_of

CLOSE = 10
"""A candidate wins only if it leads by this much."""
CLOCK = re.compile(r"(?:^|[ T])(\d\d?:\d\d)")
_RECEIPTS = ("order", "receipt")
_AMOUNTS = ("", *words.QUANTITIES, *words.MEASURES)


class Candidate(NamedTuple):
    score: int
    columns: list[int]
    why: str


class CloseCall(InputError):
    """Several columns fit one role about equally well."""

    question = ""
    option = ""
    """The read option that settles it."""
    choices: Sequence[list[str]] = ()
    """The headers of each candidate; none stands for the count of the rows."""


def winner(table: Table, candidates: Iterable[Candidate], role: str) -> Candidate | None:
    """The best candidate. Rivals that hold the same cells are none; any other close one asks."""
    ranked = sorted(candidates, key=lambda each: -each.score)
    if not ranked:
        return None
    close = [each.columns for each in ranked if ranked[0].score - each.score < CLOSE]
    if len(close) == 1 or all(_same_cells(table, close[0], other) for other in close[1:]):
        return ranked[0]
    titles = some_of(" and ".join(table.titles(each)) or "the count of rows" for each in close)
    flags = [table.flag(f"--{role}-column", each) for each in close if each]
    question = f"{table.name}: the {role} could be any of {titles}."
    ending = ", or add --count-rows if each row is one unit." if [] in close else "."
    call = CloseCall(f"{question} Say which, with {' or '.join(flags[:8])}{ending}")
    call.question, call.option = question, f"{role}_column"
    call.choices = [[table[j].name or str(j + 1) for j in each] for each in close]
    raise call


def _same_cells(table: Table, ours: list[int], theirs: list[int]) -> bool:
    """Whether two single columns hold the same text, or the same periods, in every row."""
    if len(ours) != 1 or len(theirs) != 1:
        return False
    pairs = joined_texts([table[j].texts for j in ours + theirs])[1]
    return all((parse_label(a) or a) == (parse_label(b) or b) for a, b in pairs)


def distinct(table: Table, columns: Sequence[int]) -> int:
    """How many combinations these columns hold."""
    return int(table.codes(columns).max()) + 1


def label_kind(column: Column) -> str | None:
    """The commonest kind of period label in a column, if most of its cells are labels."""
    if "item" in column.heading.kinds and column.heading.topic != "date":
        return None  # S10_1949 is a code, not a week
    cells = [text for text in column.sample if not words.mentions_total(text)]
    cells = list(map(plain_year, cells)) if column.heading.topic == "year" else cells
    found = list(map(kind_of, cells))
    dated = [n for n, kind in enumerate(found) if kind in DATED]
    least = 1 if words.period_unit(column.name) else 3
    if len({cells[n] for n in dated}) >= least and (least == 1 or not is_number(cells[dated[0]])):
        found = found[dated[0] : dated[-1] + 1]  # however many notes stand above and below
    kinds = list(filter(None, found))
    return max(sorted(set(kinds)), key=kinds.count) if len(kinds) * 2 > len(found) else None


def holds_dates(column: Column) -> bool:
    """Whether the cells are dates, months or times of day, and cannot be codes such as 1234-5."""
    kind, cells = label_kind(column), column.sample
    if kind == "part":
        return all(re.search(r"(19|20)\d\d\D|\D(19|20)\d\d", text) for text in cells[:20])
    dated = kind in ("day", "either", "month", "week", "quarter", "name")
    clocked = bool(cells) and all(map(CLOCK.match, cells[:20]))
    return clocked or (dated and not is_number(cells[0]))


def first_dates(table: Table, dates: Sequence[int]) -> Ints | None:
    """The first rows' dates as days from 1970, if a first look can read them."""
    if len(dates) != 1:
        return None
    codes, texts = table[dates[0]].take(slice(400)).texts
    try:
        with collected_warnings():
            return stamps_of(Labels(texts, str), Settings()).values[codes]
    except InputError:
        return None


def calendar_columns(table: Table, columns: Sequence[int], dates: Sequence[int]) -> list[int]:
    """Those that hold the dates' own year, or their month, week or day through a cycle."""
    days = first_dates(table, dates)
    if days is None or len(days) < 8:
        return []
    when = pd.to_datetime(days, unit="D")
    parts = [when.quarter, when.month, when.isocalendar().week, when.day, when.day_of_year]
    numbers = [np.array(each, int) for each in [*parts, when.day_of_week, when.day_of_week + 1]]
    # Demand of 1, 2, 3 in January, February, March may be chance.
    cycles = [each for each in numbers if (np.diff(each[np.argsort(days)]) < 0).any()]
    helpers = [list(map(str, each)) for each in [when.year, *cycles]]
    likely = [j for j in columns if any(table[j].text(0) == each[0] for each in helpers)]
    return [j for j in likely if list(map(table[j].text, range(len(days)))) in helpers]


def numbers_in(column: Column, rows: Ints | slice) -> Floats:
    """A first look, before the decimal mark is known. NaN is a cell that is no number.

    A decimal comma is taken where a point gives no number, or where it gives a whole one.
    """
    if isinstance(column.cells, np.ndarray) and column.is_native:
        return np.where(np.isinf(column.cells[rows]), np.nan, column.cells[rows])
    codes, cells = column.take(rows).distinct
    point, comma = (np.array([value_of(cell, mark, False) for cell in cells]) for mark in ".,")
    values = np.where(
        np.isinf(point) | (np.isfinite(comma) & (comma == np.round(comma))), comma, point
    )
    return np.where(np.isinf(values), np.nan, values)[codes]


def sets_level(labels: Ints, values: Floats) -> bool:
    """Whether the values nearly follow from labels that have several rows, as a price does."""
    cells = pd.Series(values)
    left = (cells - cells.groupby(labels).transform("mean")).var()
    return bool(3 * (labels.max() + 1) <= len(values) and left <= 0.1 * cells.var() + 1e-9)


def is_running(column: Column, least: int = 8) -> bool:
    """Whether whole numbers go up, or down, in small steps from row to row, as receipts do."""
    values = numbers_in(column, slice(ROWS_JUDGED))
    steps = np.diff(values[~np.isnan(values)])
    steps = steps[steps != 0]
    if len(steps) < least - 1 or (steps % 1).any():
        return False
    return bool(abs(np.sign(steps).mean()) > 0.9 and abs(np.median(steps)) <= 2)


def lists_transactions(table: Table, dates: Sequence[int]) -> bool:
    """Whether a row is one sale: it has a receipt, or a day and a time or a customer.

    In any language, sales also show as rows that no column of names tells apart.
    """
    if not dates:
        return False
    head, by_day = table.take(slice(ROWS_JUDGED)), is_by_day(table, dates)
    said = {j: column.heading for j, column in enumerate(head.columns) if j not in dates}
    # A "Line" with a few values is one of a factory, not of an order.
    receipts = [distinct(head, [j]) for j in said if said[j].plainly(*_RECEIPTS)]
    per_date = max(receipts, default=0) / distinct(head, dates)
    times = ({m[1] for text in c.sample[:40] if (m := CLOCK.search(text))} for c in table.columns)
    if by_day and (per_date >= 0.5 or any(len(each) > 2 for each in times)):
        return True
    has_party = any(each.plainly(*words.PARTIES) for each in said.values())
    if distinct(head, dates) == len(head):
        return by_day and has_party
    labels = [j for j in said if said[j].topic not in _AMOUNTS or not mostly_numbers(head[j])]
    if has_party if by_day else per_date > 5:
        names = [j for j in labels if said[j].topic not in (*words.PARTIES, *_RECEIPTS)]
        return not any(is_full_grid(head, keys, dates) for keys in (labels, names) if keys)
    unknown = [j for j in said if by_day and not said[j].plain]
    has_rivals = len(head) > 30 and len(set(unknown) & set(labels)) > 1
    repeats = has_rivals and distinct(head, [*labels, *dates]) < 0.95 * len(head)
    return repeats or any(_is_receipt(head, j, dates) for j in unknown)


def is_by_day(table: Table, dates: Sequence[int]) -> bool:
    return len(dates) == 3 or (len(dates) == 1 and label_kind(table[dates[0]]) in ("day", "either"))


def is_full_grid(table: Table, keys: Sequence[int], dates: Sequence[int]) -> bool:
    """Whether several series have one row in most periods, as a summary has and sales have not."""
    series, periods = distinct(table, keys), distinct(table, dates)
    is_full = series > 1 and periods > 2 and len(table) > 0.7 * series * periods
    return is_full and distinct(table, [*keys, *dates]) == len(table)


def _is_receipt(table: Table, j: int, dates: Sequence[int]) -> bool:
    """A running number that some rows share, though never on two dates."""
    days, receipts, pairs = (distinct(table, each) for each in (dates, [j], [j, *dates]))
    return 2 < days < receipts == pairs < len(table) and is_running(table[j])
