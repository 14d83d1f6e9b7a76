"""Which columns of a table name the items."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.checks.outcome import are_rows
from priorcast.data.reading.roles import item_evidence as evidence
from priorcast.data.reading.roles.scoring import (
    CLOSE,
    Candidate,
    distinct,
    first_dates,
    holds_dates,
    never_repeats,
    winner,
)
from priorcast.data.reading.table import Table, differing_row
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.spacing import evenly_spaced
from priorcast.data.reading.words import is_site

_BY_HEADER = {"item": 100, "code": 90, "name": 80}
_TEXT, _CODES, _PLACE = 50, 40, 30
"""The scores of columns whose headers do not say item."""


def item_column(
    table: Table, free: Sequence[int], dates: list[int], transactions: bool
) -> Candidate | None:
    """In a table with a row for each item and period."""
    if named := _named(table, free, dates):
        return named
    one_series = not dates or never_repeats(table, dates)
    found = []
    for j in free:
        column, said = table[j], table[j].heading
        if is_site(column.name) and column.sample:
            found.append(
                Candidate(_PLACE, [j], f"no column says item, and this one says {said.topic}")
            )
        elif evidence.holds_names(table, column, transactions) and not evidence.is_flag(column):
            # With one row a period, text after the numbers is a comment.
            later = [k for k in free if k > j and table[k].name and mostly_numbers(table[k])]
            varies = len(set(column.sample)) > 1
            is_series = one_series and varies and not transactions
            if (
                is_series
                and _is_every_period(table, dates)
                and not evidence.sets_a_level(table, j, later)
            ):
                continue
            if later or not one_series or (varies and (transactions or not column.name)):
                found.append(Candidate(_TEXT + _hint(said), [j], "the cells look like names"))
        elif dates and mostly_numbers(column) and evidence.holds_codes(table, j, free, dates):
            found.append(Candidate(_CODES + _hint(said), [j], "the cells look like codes"))
    for j in free if not found else ():
        if evidence.splits_summary(table, j, dates):
            return Candidate(_PLACE, [j], "nothing else tells the rows of a period apart")
    found = [each for each in found if not are_rows(table, each.columns, dates)] or found
    rivals = [each for each in found if each.score > _PLACE]
    if transactions and rivals:
        finest = [a for a in rivals if not any(_is_family(table, a, b) for b in rivals)]
        return winner(table, finest, "item")
    # The others may yet join it, so the choice only orders the parts of a name.
    found = [each for each in found if table[each.columns[0]].blank.mean() < 0.1] or found
    return max(
        found,
        key=lambda each: (min(each.score, _TEXT), never_repeats(table, [*each.columns, *dates])),
        default=None,
    )


def wide_item_column(table: Table, free: Sequence[int], first_period: int) -> Candidate | None:
    """In a table with a row for each item."""
    plain = [j for j in free if table[j].heading.topic not in words.MEASURES]
    plain = [j for j in plain if not words.mentions_total(table[j].name)]
    labels = [j for j in plain if not holds_dates(table[j])]
    texts = [
        j
        for j in labels
        if not mostly_numbers(table[j]) and not evidence.is_remark(table[j].heading)
    ]
    counts = [j for j in plain if texts and evidence.is_row_number(table, j, texts[0])]
    if named := _named(table, [j for j in free if j not in counts], None):
        return named
    leading = [j for j in plain if j < first_period and j not in counts]
    codes = [j for j in leading[:1] if j in labels and table[j].name and never_repeats(table, [j])]
    any_text = [j for j in free if j < first_period and not mostly_numbers(table[j])]  # "Tax class"
    best = (codes or texts or leading or any_text)[:1]
    return Candidate(_TEXT, best, "it is the first column that labels the rows") if best else None


def joined_columns(
    table: Table, key: int, spare: Sequence[int], dates: list[int], wide: bool, transactions: bool
) -> list[int]:
    """The item's column, and those that split an item into several series."""
    keys = [key]
    vague = not table[key].heading.plainly("item", "code", "name")
    for j in spare:
        column, said = table[j], table[j].heading
        is_place = is_site(column.name) and not (transactions and evidence.is_of_customer(table, j))
        codes = vague and not wide and evidence.is_coded(column)
        other_half = (
            (wide or vague) and not transactions and (codes or evidence.holds_names(table, column))
        )
        if not (is_place or other_half) or differing_row(column, table.codes(keys)) is None:
            continue
        splits = is_place and (wide or not are_rows(table, [*keys, j], dates))
        # Beside a store, a region adds nothing unless it tells rows apart.
        is_sure = splits and (said.topic == "site" or len(keys) == 1)
        cells = keys + dates
        may_split = not is_sure and (splits or other_half)
        if is_sure or (may_split and distinct(table, cells) < distinct(table, [*cells, j])):
            keys.append(j)
    return keys


def _named(table: Table, free: Sequence[int], dates: list[int] | None) -> Candidate | None:
    """The column whose header says item: a code before a name, and then the finest."""
    scores = {}
    for j in (j for j in free if table[j].heading.plainly(*_BY_HEADER)):
        said = table[j].heading
        if said.topic == "item" and "name" not in said.kinds:
            scores[j] = _TEXT if table[j].blank.all() else _BY_HEADER["item"] + CLOSE
        elif not table[j].blank.all() and (said.topic == "item" or not _is_row_id(table, j, dates)):
            scores[j] = _BY_HEADER[said.topic]
    sites = [j for j in free if is_site(table[j].name)]
    for j in [j for j in scores if words.folded(table[j].name) == "item"]:
        # A bare "Item" may number the lines of an order, or the rows beside a code.
        scores[j] -= any(column.heading.plainly("order") for column in table.columns)
        codes = [k for k in scores if k != j and "name" not in table[k].heading.kinds]
        apart = (dates is not None or never_repeats(table, [*sites, k]) for k in codes)
        if evidence.counts_from_one(table[j]) and any(apart):
            del scores[j]
    best = [j for j, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        best = [max(best, key=lambda j: distinct(table, [j]) * (~table[j].blank).mean())]
    return Candidate(scores[best[0]], best, "the header says item") if best else None


def _is_row_id(table: Table, j: int, dates: list[int] | None) -> bool:
    """In long data, a bare "id" or "name" that never comes again is that of a row or an order."""
    if dates is None or (dates and distinct(table, dates) == 1):
        return False
    return never_repeats(table, [j]) or are_rows(table, [j], dates)


def _is_every_period(table: Table, dates: list[int]) -> bool:
    """Whether the rows are a run of days, weeks or months, unlike the sales of several items."""
    days = first_dates(table, dates) if len(table) >= 12 else None
    return days is not None and evenly_spaced(np.unique(days))


def _hint(said: words.Heading) -> int:
    """Among transactions, "Product line" is likelier than "Category" or "Coffee name"."""
    return 20 if "item" in said.kinds else 10 * (said.topic == "family" or "name" in said.kinds)


def _is_family(table: Table, ours: Candidate, theirs: Candidate) -> bool:
    """Whether our column only groups the other's values, or names them a second time."""
    sizes = [distinct(table, each.columns) for each in (ours, theirs)]
    coarser = (sizes[0], ours.score, theirs.columns) < (sizes[1], theirs.score, ours.columns)
    akin = theirs.score >= ours.score - CLOSE
    return coarser and akin and distinct(table, ours.columns + theirs.columns) == sizes[1]
