"""Which columns of a long table are forecasts, and which are their quantiles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from priorcast.data.companions.headers import words_of
from priorcast.data.companions.tables import holds_numbers
from priorcast.data.reading.table import Table
from priorcast.data.reading.values.numbers import is_number
from priorcast.data.reading.words import folded
from priorcast.errors import InputError, some_of

OWN_MEAN = "mean"
_OWN_QUANTILE = re.compile(r"q(0\.\d+|\d(?:\.\d+)?e-\d+)")
_INTERVAL_END = re.compile(r"(.+)-(lo|hi)-(\d\d?(?:\.\d+)?)")
_MEDIAN = re.compile(r"(.+)-median")
_NO_FORECAST = {"actual", "actuals", "horizon", "scored", "index", "error", "accuracy", "real"}
_NO_FORECAST |= {"lower", "upper", "low", "high", "min", "max"}
# A table that has no header of the first kind is searched for one of the second.
_TELLING = (
    {"forecast", "fcst", "fc", "prediction", "predicted", "yhat", "mean", "plan", "budget"}
    | {"expected", "estimate", "prevision", "pronostico", "presupuesto", "prognose"},
    {"qty", "quantity", "units", "demand", "sales", "cantidad", "unidades", "menge"},
)


@dataclass
class ValueColumns:
    """One forecast's columns. Without a mean, its median is the point forecast."""

    point: int | None = None
    quantiles: dict[float, int] = field(default_factory=dict)


def value_columns(
    table: Table, taken: Collection[int | None], asked: Sequence[str], all_are_models: bool
) -> dict[str, ValueColumns]:
    """By name. `asked` names the columns to take, where the table has any of them."""
    found: dict[str, ValueColumns] = defaultdict(ValueColumns)
    for j, column in enumerate(table.columns):
        if j not in taken and column.name:
            name, level = _meaning(column.name)
            if level is None:
                found[name].point = j
            else:
                found[name].quantiles[level] = j
    for name, each in found.items():
        if each.point is None and 0.5 in each.quantiles:
            each.point = each.quantiles[0.5]
            table.remarks.append(f"Took the median of {name} as its point forecast.")
        elif each.point is None:
            raise InputError(
                f"{table.name} has {some_of(table.titles(each.quantiles.values()))} but no point "
                f"forecast; add the column {name!r}."
            )
    wanted = {name.casefold() for name in asked}
    chosen = [name for name in found if name.casefold() in wanted]
    chosen = chosen or _likely(table, found, all_are_models)
    if not chosen:
        raise InputError(f"{table.name} has no column of forecasts; call it 'forecast'.")
    if others := [repr(name) for name in found if name not in chosen]:
        table.remarks.append(f"Left out {some_of(others)}; --forecast-column chooses the columns.")
    return {name: found[name] for name in chosen}


def without_forecast_words(header: str) -> str:
    """What is left of a header such as "Forecast 2026-01"."""
    rest = re.sub(r"[^\W\d_]+", lambda word: word[0] * (folded(word[0]) not in _TELLING[0]), header)
    return rest.strip(" _-:")


def _meaning(header: str) -> tuple[str, float | None]:
    """The forecast that a column belongs to, and its level if it is a quantile."""
    if own := _OWN_QUANTILE.fullmatch(header):
        return OWN_MEAN, float(own[1])
    if end := _INTERVAL_END.fullmatch(header):
        return end[1], round(0.5 + float(end[3]) / (200 if end[2] == "hi" else -200), 12)
    return (median[1], 0.5) if (median := _MEDIAN.fullmatch(header)) else (header, None)


def _likely(table: Table, found: dict[str, ValueColumns], all_are_models: bool) -> list[str]:
    words = {name: set(words_of(name)) for name in found}
    numeric = [name for name, each in found.items() if holds_numbers(table, each.point or 0)]
    if all_are_models:
        return [name for name in numeric if name not in ("y", "index")] or numeric
    names = [name for name in found if not words[name] & _NO_FORECAST]
    with_ranges = [name for name in found if found[name].quantiles]
    # A telling header counts even over text, so that a mistyped cell is refused and not skipped.
    named = [
        name for name in names if words[name] & _TELLING[0] and _has_digits(table, found[name])
    ]
    names = [name for name in names if name in numeric]
    amounts = [name for name in names if words[name] & _TELLING[1]]
    return [name for name in found if name in {*named, *with_ranges}] or amounts or names


def _has_digits(table: Table, columns: ValueColumns) -> bool:
    sample = table[columns.point or 0].sample
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0
