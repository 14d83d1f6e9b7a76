"""Which column of a table names the items."""

from __future__ import annotations

import re

from priorcast.data.reading import words
from priorcast.data.reading.table import Table, combined
from priorcast.data.reading.values.numbers import YES_NO, mostly_numbers
from priorcast.data.reading.values.period_labels import WEEKDAY


def named_key(table: Table, columns: list[int], dates: list[int] | None = None) -> list[int]:
    """The column whose header says item. Of several, the one that tells the most apart."""
    ranks = {j: rank for j in columns if (rank := words.item_rank(table[j].name)) is not None}
    ranks = {j: rank for j, rank in ranks.items() if not table[j].blank.all()} or {
        j: rank for j, rank in ranks.items() if rank == 0
    }
    if dates is not None:  # in long data, a bare "id" that never repeats numbers the rows
        ranks = {j: r for j, r in ranks.items() if r < 2 or _is_no_row_id(table, j, dates)}
    # Beside a column of codes, an "Item" that runs 1, 2, 3 down the rows only numbers them.
    if len(ranks) > 1 and any(
        r in (0, 2) and _codes_items(table, j, dates) for j, r in ranks.items()
    ):
        ranks = {j: rank for j, rank in ranks.items() if not _numbers_rows(table, j)}
    if not ranks:
        return []
    best = [j for j, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1 and any(words.is_order(column.name) for column in table.columns):
        # Beside an order number, a bare "Item" is the line of the order.
        best = [j for j in best if words.folded(table[j].name) != "item"] or best
    return [max(best, key=lambda j: len(table[j].texts[1]))]


def _numbers_rows(table: Table, column: int) -> bool:
    cells = table[column]
    if words.folded(cells.name) != "item" or cells.text(len(table) - 1) not in (
        "",
        str(len(table)),
    ):
        return False
    numbers = [text for text in cells.texts[1] if text]
    counts = len(numbers) > 1 and all(text == str(n) for n, text in enumerate(numbers, 1))
    return counts and never_repeats(table, [column])


def _codes_items(table: Table, column: int, dates: list[int] | None) -> bool:
    other = words.folded(table[column].name) != "item"
    sites = [j for j, each in enumerate(table.columns) if words.is_site(each.name)]
    return other and (dates is not None or never_repeats(table, [*sites, column]))


def _is_no_row_id(table: Table, column: int, dates: list[int]) -> bool:
    one_period = bool(dates) and all(len(table[j].texts[1]) == 1 for j in dates)
    return one_period or not never_repeats(table, [column])


def unnamed_key(table: Table, columns: list[int], dates: list[int]) -> list[int]:
    """A column of names or codes under a header that says nothing."""
    columns = [j for j in columns if not words.is_known(table[j].name) and table[j].sample]
    texts = [j for j in columns if not mostly_numbers(table[j]) and _could_name_items(table, j)]
    if not dates or never_repeats(table, dates):
        # One row a period is one series, and text after its numbers is a comment.
        numbers = [
            j
            for j in range(len(table.columns))
            if j not in dates and table[j].name and mostly_numbers(table[j])
        ]
        return [j for j in texts if j < max(numbers, default=len(table.columns))][:1]
    if texts:
        return [max(texts, key=lambda j: never_repeats(table, [j, *dates]))]
    codes = [
        j for j in columns[:1] if j < len(table.columns) - 1 and not words.is_measure(table[j].name)
    ]
    return [j for j in codes if not never_repeats(table, [j]) and never_repeats(table, [j, *dates])]


def _could_name_items(table: Table, column: int) -> bool:
    cells = {words.folded(text) for text in table[column].sample}
    flags = cells <= set(YES_NO) and len(cells) > 1
    weekdays = all(re.fullmatch(WEEKDAY, cell) for cell in cells)
    sparse = table[column].blank.mean() > 0.5
    return not (flags or weekdays or sparse or words.is_measure(table[column].name))


def never_repeats(table: Table, columns: list[int]) -> bool:
    filled = ~table[columns[-1]].blank
    codes = [table[j].texts[0][filled] for j in columns]
    return not filled.any() or len(combined(codes)[1]) == int(filled.sum())
