"""Which columns of a table are forecasts, and which are their quantiles."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from priorcast.data.companions.by_period import Measure
from priorcast.data.companions.tables import holds_numbers
from priorcast.data.pins import IGNORE
from priorcast.data.reading import words
from priorcast.data.reading.roles.period_headers import period_runs
from priorcast.data.reading.roles.scoring import distinct, first_dates, holds_dates, label_kind
from priorcast.data.reading.table import Table
from priorcast.data.reading.values.numbers import mostly_numbers
from priorcast.errors import InputError, some_of, warn

UNNAMED = "the periods"
"""What the values of a wide table are called, where no word stands beside its periods."""
_OWN_MEAN = "mean"
_OWN_QUANTILE = re.compile(r"q(0\.\d+|\d(?:\.\d+)?e-\d+)")
_INTERVAL_END = re.compile(r"(.+)-(lo|hi)-(\d\d?(?:\.\d+)?)")
_MEDIAN = re.compile(r"(.+)-median")
_NO_FORECAST = {"actual", "actuals", "horizon", "scored", "index", "error", "accuracy", "real"}
_NO_FORECAST |= {"lower", "upper", "low", "high", "min", "max", "y", "sd", "std"}
_FORECAST = {"fc", "prediction", "predicted", "yhat", "mean", "expected", "estimate"}
_MADE = {"created", "creation", "generated", "made", "run", "snapshot", "version", "updated"}
_MADE |= {"modified", "exported", "submitted", "origin", "as", "creacion", "erstellt"}


class Columns(NamedTuple):
    """One forecast's columns. Without a mean, its median is the point forecast."""

    point: Measure
    quantiles: dict[float, int]


def quantile_columns(table: Table) -> list[int]:
    return [j for j, column in enumerate(table.columns) if _meaning(column.name)[1] is not None]


def creation_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """The dates that say when a forecast was made, and not for when.

    Where no header says so, the periods are the dates that vary, and then the later ones.
    """
    free = table.other_columns(taken)
    dated = [j for j in free if holds_dates(table[j]) and label_kind(table[j]) != "name"]
    made = [j for j in dated if words.tokens(table[j].name) & _MADE]
    rivals = [j for j in dated if j not in made and not words.is_end(table[j].name)]

    def likeness(j: int) -> tuple[bool, bool, float]:
        days = first_dates(table, [j])
        is_period = words.period_unit(table[j].name) not in (None, "date", "day")
        return distinct(table, [j]) > 1, is_period, 0 if days is None else float(days.mean())

    made += sorted(rivals, key=likeness)[:-1] if len(rivals) > 1 else []
    has_periods = any(words.period_unit(table[j].name) or j in dated for j in free if j not in made)
    if not (has_periods or period_runs(table, free)):
        return []
    if made:
        table.remarks.append(f"Took {some_of(table.titles(made))} for when it was made.")
    return made


def forecasts_among(
    first: Measure, measures: list[Measure], asked: Sequence[str]
) -> dict[str, Columns]:
    """By name; "" is the only one, where it has no name of its own.

    `asked` names the columns to take, where the table has any of them.
    """
    table, account = first.table, first.account
    found = {each.name: Columns(each, {}) for each in measures if each.is_value}
    ranges: dict[str, dict[float, int]] = defaultdict(dict)
    for j in quantile_columns(table):
        name, level = _meaning(table[j].name)
        ranges[name][level or 0] = j
    for name, quantiles in ranges.items():
        if name in found:
            found[name].quantiles.update(quantiles)
        elif 0.5 in quantiles:
            median = replace(
                first, name=name, layout=replace(first.layout, demand=[quantiles[0.5]])
            )
            found[name] = Columns(median, quantiles)
            table.remarks.append(f"Took the median of {name} as its point forecast.")
        else:
            raise InputError(
                f"{table.name} has {some_of(table.titles(quantiles.values()))} but no point "
                f"forecast; add the column {name!r}."
            )
    are_models = {"unique_id", "ds"} <= set(table.headers)
    wanted = {name.casefold() for name in asked}
    chosen = [name for name in found if name.casefold() in wanted]
    named, chosen = bool(chosen), chosen or _likely(table, found, are_models)
    if not chosen:
        raise InputError(f"{table.name} has no column of forecasts; call it 'forecast'.")
    if others := [name for name in found if name not in chosen]:
        left = some_of(map(repr, others))
        table.remarks.append(f"Left out {left}; --forecast-column chooses the columns.")
    for name in chosen:
        if not named and words.heading(name).kinds & {"money", "price"}:
            warn(f"{table.name}: {name!r} looks like money, yet it was scored against the sales.")
    for name in (name for name in others if _has_digits(found[name])):
        column, *more = found[name].point.layout.demand
        doubt = "could be the forecast too" if not (named or more) and _is_rival(name) else ""
        account.use(column, IGNORE, doubt=doubt, likely="forecast")
    unnamed = len(chosen) == 1 and (chosen == [_OWN_MEAN] or not are_models)
    return {"" if unnamed else name: found[name] for name in chosen}


def _meaning(header: str) -> tuple[str, float | None]:
    """The forecast that a column belongs to, and its level if it is a quantile."""
    if own := _OWN_QUANTILE.fullmatch(header):
        return _OWN_MEAN, float(own[1])
    if end := _INTERVAL_END.fullmatch(header):
        return end[1], round(0.5 + float(end[3]) / (200 if end[2] == "hi" else -200), 12)
    return (median[1], 0.5) if (median := _MEDIAN.fullmatch(header)) else (header, None)


def _likely(table: Table, found: dict[str, Columns], all_are_models: bool) -> list[str]:
    """Units come before money, and then a header that says forecast before one of a quantity."""
    numeric = [name for name in found if holds_numbers(table, found[name].point.layout.demand[0])]
    if all_are_models:
        return [name for name in numeric if name not in ("y", "index")] or numeric
    ranks = {}
    for name, each in found.items():
        tokens, said = words.tokens(name), words.heading(name)
        is_forecast = bool(each.quantiles or tokens & _FORECAST or "plan" in said.kinds)
        # A telling header counts even over text, so that a mistyped cell is refused.
        if not tokens & _NO_FORECAST and (name in numeric or (is_forecast and _has_digits(each))):
            is_quantity = said.topic in words.QUANTITIES or name == UNNAMED
            is_units = (is_forecast or is_quantity) and not _is_money(name)
            ranks[name] = (is_units, is_forecast, is_quantity, not said.plain)
    best = max(ranks.values(), default=None)
    return [
        name
        for name, rank in ranks.items()
        if best and rank[:2] == best[:2] and (best[1] or rank == best)
    ]


def _is_money(name: str) -> bool:
    return words.says_money(name) or bool(words.heading(name).kinds & {"money", "price"})


def _has_digits(forecast: Columns) -> bool:
    column = forecast.point.table[forecast.point.layout.demand[0]]
    return bool(column.sample) and mostly_numbers(column)


def _is_rival(name: str) -> bool:
    """Whether the header leaves it open that its numbers are a forecast of units."""
    is_known = words.tokens(name) & _NO_FORECAST or _is_money(name) or words.is_code(name)
    return bool(name) and not is_known and words.heading(name).topic in ("", "demand", "units")
