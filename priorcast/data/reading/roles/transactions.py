"""Whether a table lists single sales, or sums them up by series and period."""

from __future__ import annotations

from collections.abc import Sequence

from priorcast.data.reading import words
from priorcast.data.reading.roles.scoring import CLOCK, distinct, is_running, label_kind
from priorcast.data.reading.table import ROWS_JUDGED, Table
from priorcast.data.reading.values.numbers import mostly_numbers

_RECEIPTS = ("order", "receipt")
_AMOUNTS = ("", *words.QUANTITIES, *words.MEASURES)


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
