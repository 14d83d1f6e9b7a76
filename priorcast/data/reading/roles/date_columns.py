"""Which columns of a long table hold the period, and their labels."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from priorcast.arrays import Ints
from priorcast.data.reading import words
from priorcast.data.reading.table import Column, Table, combined
from priorcast.data.reading.values.dates import Labels, from_integer
from priorcast.data.reading.values.numbers import is_number
from priorcast.data.reading.values.period_labels import DATED, MONTHS, TIME, in_year, parse_label
from priorcast.errors import InputError

_UNIT_ORDER = list(dict.fromkeys(words.UNITS.values()))
_WHEN_DEMANDED = {"order", "sale", "sales", "demand", "start", "pedido", "venta", "inicio"}
_TIME_OF_DAY = re.compile(rf"{TIME}$", re.IGNORECASE)
_MANY_LABELS = 5000


def date_columns(table: Table, free: Collection[int]) -> list[int]:
    """One column of dates, or a year's column and then those of its parts; empty if none."""
    units = {j: unit for j in free if (unit := words.period_unit(table[j].name))}
    kinds = {j: _usual_kind(table[j]) for j in free if j in units or not _is_named(table[j].name)}
    periods = [j for j in units if kinds[j] and units[j] in ("week", "month", "quarter")]
    periods += [j for j in units if units[j] == "period" and kinds[j] in DATED]
    for j in [j for j in units if units[j] == "date" and _is_beside(table, j, periods)]:
        del units[j], kinds[j]
    by_unit = sorted(units, key=lambda j: _UNIT_ORDER.index(units[j]))
    years = [j for j in by_unit if units[j] == "year" and kinds[j] in ("year", "integer")]
    whole = [j for j in by_unit if kinds[j] in DATED and j not in years]
    parts = [j for j in by_unit if kinds[j] in ("integer", "numbered", "name") and j not in years]
    unnamed = [j for j in kinds if j not in units and _is_written_date(table[j], kinds[j])]
    if whole and (units[whole[0]] == "date" or not (years and parts)):
        return [_likeliest(table, [j for j in whole if units[j] == units[whole[0]]])]
    if years and parts:
        days = [j for j in parts if units[j] == "day"]
        months = [j for j in parts if units[j] == "month"]
        longer = [j for j in parts if j not in days]
        if longer:
            return [years[0], months[0], days[0]] if days and months else [years[0], longer[0]]
    if unnamed and any(kinds[j] in DATED for j in unnamed):
        return [_likeliest(table, [j for j in unnamed if kinds[j] in DATED])]
    undated = [j for j in by_unit if kinds[j] and j not in years]
    if years and unnamed:
        return [years[0], unnamed[0]]
    return (undated or years or unnamed)[:1]


def row_labels(table: Table, columns: Sequence[int]) -> tuple[Ints, Labels]:
    """Each row's index into the distinct labels."""
    parts = [_without_times(table[j]) for j in columns]
    parts[0] = parts[0][0], _plain_years(table[columns[0]], parts[0][1])
    unit = words.period_unit(table[columns[-1]].name)
    codes, texts = parts[0]
    if len(parts) > 1:
        codes, rows = combined([part[0] for part in parts])
        texts = [_joined([each[index[row]] for index, each in parts], unit) for row in rows]
    return codes, Labels(
        texts, lambda index: table.place(int((codes == index).argmax()), columns[-1]), unit
    )


def _joined(parts: list[str], unit: str | None) -> str:
    if len(parts) == 2:
        return in_year(parts[0], parts[1], unit)
    year, month, day = parts
    return f"{year}-{MONTHS.get(words.folded(month), month)}-{day}"


def _without_times(column: Column) -> tuple[Ints, list[str]]:
    """Timestamps make every row distinct; their days are few."""
    if (
        column.cells.dtype == object
        and len(set(column.sample)) > 250
        and len(column.cells) > _MANY_LABELS
    ):
        iso = all(re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", text) for text in column.sample)
        if iso:
            days = [c[:10] if type(c) is str and c[13:14] == ":" else c for c in column.cells]
            return Column("", np.array(days, dtype=object)).texts
    codes, texts = column.texts
    if len(texts) < _MANY_LABELS:
        return codes, texts
    merged, days = pd.factorize(np.array([_TIME_OF_DAY.sub("", t) for t in texts], dtype=object))
    return merged[codes], days.tolist()


def _plain_years(column: Column, texts: list[str]) -> list[str]:
    """A number format writes the year as 2.024 or 2,024."""
    if words.period_unit(column.name) != "year":
        return texts
    return [re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text) for text in texts]


def _is_beside(table: Table, column: int, periods: list[int]) -> bool:
    """Whether this dates something else, a launch or the export: one date spans many periods."""
    if not periods or len(words.tokens(table[column].name)) == 1:
        return False
    first = np.arange(min(len(table), _MANY_LABELS // 2))
    rows = np.union1d(first, np.arange(0, len(table), len(table) // len(first)))
    dates = table[column].take(rows).texts[0]
    pairs = [combined([dates, table[j].take(rows).texts[0]])[1] for j in periods]
    return min(map(len, pairs)) >= 1.5 * len(np.unique(dates))


def _is_named(name: str) -> bool:
    return words.is_known(name) or parse_label(name) is not None


def _usual_kind(column: Column) -> str | None:
    """The kind of label in most of a column's cells, if most are labels."""
    cells = [text for text in _plain_years(column, column.sample) if not words.mentions_total(text)]
    kinds = [from_integer(label).kind for text in cells if (label := parse_label(text))]
    return max(sorted(set(kinds)), key=kinds.count) if len(kinds) * 2 > len(cells) else None


def _is_written_date(column: Column, kind: str | None) -> bool:
    """Without a telling header, only what cannot be an amount or a code is taken for a period."""
    if kind is None or kind in ("pair", "hyphened"):
        return False
    if any(map(is_number, column.sample[:5])):
        return not column.name and kind in DATED and _runs_like_periods(column)
    return kind != "numbered" or all(len(text) > 4 for text in column.sample)


def _runs_like_periods(column: Column) -> bool:
    numbers = np.unique(
        [int(text) for text in column.texts[1] if text.isascii() and text.isdigit()]
    )
    return len(numbers) > 1 and np.median(np.diff(numbers)) in (1, 7, 30, 30.5, 31, 100)


def _likeliest(table: Table, columns: list[int]) -> int:
    """Among several dates, that of the demand itself."""
    plain = [
        j
        for j in columns
        if len(words.tokens(table[j].name)) == 1 and words.period_unit(table[j].name)
    ]
    demanded = [j for j in columns if words.tokens(table[j].name) & _WHEN_DEMANDED]
    best = plain or demanded or columns
    if len(best) > 1:
        raise InputError(
            f"{table.name} has dates in both {' and '.join(table.titles(best[:2]))}; "
            "say which is the period of the demand with --date-column."
        )
    return best[0]
