"""Which columns of a long table hold the period."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from priorcast.data.reading import words
from priorcast.data.reading.roles.scoring import Candidate, label_kind
from priorcast.data.reading.table import Column, Table, combined
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.data.reading.values.period_labels import DATED, parse_label

_UNIT_ORDER = list(dict.fromkeys(words.UNITS.values()))
_WHEN_DEMANDED = {"order", "sale", "sales", "demand", "start"}
_WHEN_BOOKED = {"posting", "pstng", "invoice", "transaction", "billing", "purchase", "trans"}


def date_candidates(table: Table, free: Collection[int]) -> Iterator[Candidate]:
    """Each column, or year with its parts, that could hold the period.

    Hundreds rank the kinds of evidence, and tens the columns that have the same kind. From the
    best: dates under a header that says date; dates that agree with a year and its parts; a year
    and its parts; dates under "day", "week" and so on; dates under any header; bare numbers.
    """
    units = {j: unit for j in free if (unit := words.period_unit(table[j].name))}
    unknown = [j for j in free if not table[j].heading.plain or table[j].heading.topic == "clock"]
    judged = [*units, *(j for j in unknown if not parse_label(table[j].name))]
    kinds = {j: kind for j in judged if (kind := label_kind(table[j]))}
    named = sorted((j for j in units if j in kinds), key=lambda j: _UNIT_ORDER.index(units[j]))
    periods = [j for j in named if units[j] in ("week", "month", "quarter")]
    periods += [j for j in named if units[j] == "period" and kinds[j] in DATED]
    # Weeks or months may subdivide a bare "Date", unless they are dates themselves.
    whole = [j for j in periods if kinds[j] in DATED]
    for j in [j for j in named if units[j] == "date"]:
        if _is_beside(table, j, periods if len(words.tokens(table[j].name)) > 1 else whole):
            named.remove(j)
    years = [j for j in named if units[j] == "year" and kinds[j] in ("year", "integer")][:1]
    parts = [j for j in named if kinds[j] not in DATED and units[j] in _UNIT_ORDER[1:-1]]
    days, months = ([j for j in parts if units[j] == unit][:1] for unit in ("day", "month"))
    parts = months + days if days and months else [j for j in parts if units[j] != "day"][:1]
    if years and parts:
        yield Candidate(1400, years + parts, "the headers say a year and its parts")
    for order, j in enumerate(named):
        why = f"the header says {units[j]}, and the cells agree"
        if j in years or kinds[j] not in DATED:
            yield Candidate((200 if j in years else 400) - 10 * order, [j], why)
        else:
            rank = 1600 if units[j] == "date" else 1400 - 100 * _UNIT_ORDER.index(units[j])
            yield Candidate(rank + _nearness(table[j].name), [j], why)
    fullest = max((len(table[j].sample) for j in kinds), default=0)
    for order, j in enumerate(j for j in kinds if j not in units and _is_date(table[j], kinds[j])):
        if kinds[j] in DATED:
            finer = years and kinds[j] in ("day", "either") and _agrees(table, j, years + months)
            # Every order was created, but not all were paid or sent.
            rank = (1500 if finer and parts else 600) - 10 * (len(table[j].sample) < 0.98 * fullest)
            nearness = _nearness(table[j].name) or 20 * ("created" in words.tokens(table[j].name))
            yield Candidate(rank + nearness, [j], "the cells are dates")
        else:
            rank = 500 if years else 100
            yield Candidate(rank - 10 * order, [*years, j], "the cells are periods")


def _nearness(name: str) -> int:
    """Among several dates, that of the demand itself comes first."""
    tokens = words.tokens(name)
    if tokens == {"data"} or (len(tokens) == 1 and words.period_unit(name)):
        return 40 if tokens & {"datetime", "timestamp"} else 50
    return 20 if tokens & _WHEN_DEMANDED else 10 * bool(tokens & _WHEN_BOOKED)


def _is_beside(table: Table, column: int, periods: list[int]) -> bool:
    """Whether this dates something else, a launch or the export: one date spans many periods."""
    if not periods:
        return False
    rows = table.some_rows()
    dates = table[column].take(rows).texts[0]
    pairs = [combined([dates, table[j].take(rows).texts[0]])[1] for j in periods]
    return min(map(len, pairs)) >= 1.5 * len(np.unique(dates))


def _agrees(table: Table, column: int, helpers: list[int]) -> bool:
    """Whether the year and the month beside each date are that date's own."""
    pairs = [
        (parse_label(table[column].text(row)), parse_label(table[j].text(row)))
        for row in range(0, len(table), len(table) // 50 + 1)
        for j in helpers
    ]
    return all(b.numbers[0] % 100 in [n % 100 for n in a.numbers] for a, b in pairs if a and b)


def _is_date(column: Column, kind: str) -> bool:
    """Without a telling header, only what cannot be an amount or a code is taken for a period."""
    if kind in ("pair", "hyphened"):
        return False
    if not mostly_numbers(column):
        return kind != "numbered" or all(len(text) > 4 for text in column.sample)
    if column.name or kind not in DATED:
        return False
    numbers = np.unique([int(t) for t in column.texts[1] if t.isascii() and t.isdigit()])
    return len(numbers) > 1 and np.median(np.diff(numbers)) in (1, 7, 30, 30.5, 31, 100)
