"""From a table of forecasts, long or wide, to rows on the calendar of the sales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.matching import (
    ITEM,
    Key,
    Names,
    codes_in,
    find_key,
    without_extra_rows,
)
from priorcast.data.companions.tables import (
    amounts_in,
    column_for,
    headers_of,
    holds_dates,
    texts_in,
)
from priorcast.data.formulas import unescaped
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.roles.layout import layout_of
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.period_labels import in_year, parse_label
from priorcast.errors import InputError, plural, some_of
from priorcast.evaluation.scoring.columns import OWN_MEAN, value_columns, without_forecast_words
from priorcast.evaluation.scoring.periods import columns_on

_PERIOD = Wordings(
    "ds, period, periodo, date, fecha, day, dia; week, semana, month, mes; quarter; year",
    "date fecha start starting beginning commencing ending target",
)
_CUTOFF = Wordings("cutoff")
_MODEL = Wordings("model")
_YEAR = Wordings("year, ano")
_KEYS = ("item", "unique_id")


@dataclass(frozen=True)
class Sales:
    """What reading a forecast needs to know of the sales."""

    names: Names
    calendar: Calendar
    decimal: str | None
    forecast_columns: Sequence[str]

    @classmethod
    def of(
        cls,
        names: Names,
        calendar: Calendar,
        options: ReadOptions,
        asked: str | Sequence[str] | None,
    ) -> Sales:
        columns = [asked] if isinstance(asked, str) else list(asked or ())
        decimal = Settings.of({"decimal": options.get("decimal")}).decimal
        return cls(names, calendar, decimal, columns)


@dataclass(frozen=True, eq=False)
class Stated:
    """One forecast. `rows` has `item, column, origin, point`, and a column for each level.

    `origin` is the first column that the forecaster had not seen.
    """

    rows: pd.DataFrame
    levels: tuple[float, ...]
    has_cutoffs: bool
    headers: tuple[str, ...]
    """Those of its table."""


def read_forecasts(
    table: Table, sales: Sales, *, may_have_totals: bool = True
) -> dict[str, Stated]:
    """The table's forecasts by name; "" is the only one, where it has no name of its own."""
    if not len(table):
        raise InputError(f"{table.name} has no rows of forecasts; export it again.")
    periods = _period_headers(table)
    date = None if periods else _date_column(table)
    cutoff = column_for(table, _CUTOFF, "cutoff")
    key = _key(table, sales.names, [*periods, date, cutoff])
    if key is not None and may_have_totals:
        table = without_extra_rows(table, key, sales.names)
    model = column_for(table, _MODEL, "model", key.columns if key else ())
    origins = None
    if cutoff is not None:
        origins = columns_on(sales.calendar, table, cutoff, check_length=False)[:, None] + 1
    items = _items(table, key, sales.names)

    values: dict[str, dict[float | str, list[int]]]
    if date is None:
        columns = columns_on(sales.calendar, _as_table(table, periods), 0)[None]
        values = {"": {"point": list(periods)}}
    else:
        table, year = _with_years(table, date)
        columns = columns_on(sales.calendar, table, date)[:, None]
        taken = {date, year, cutoff, model, *(key.columns if key else ())}
        free = (j for j in range(len(table.columns)) if j not in taken)
        if key is None and (named := [j for j in free if sales.names.candidates(table[j].name)]):
            items = np.array([[table[j].name for j in named]], dtype=object)
            values = {"": {"point": named}}
        else:
            values = _long_values(table, taken, sales.forecast_columns)
    if items is None:
        raise InputError(
            f"No column of {table.name} holds the items of the sales "
            f"({some_of(sales.names.exact)}); call that column 'item'."
        )

    found = {}
    for name, parts in values.items():
        numbers = {part: amounts_in(table, at, sales.decimal) for part, at in parts.items()}
        rows = _rows(table, items, columns, origins, numbers)
        levels = tuple(sorted(part for part in parts if not isinstance(part, str)))
        for own, part in _by_model(table, model, rows).items():
            label = ": ".join(filter(None, [own, name]))
            checked = _checked(table, part, sales.calendar)
            found[label] = Stated(checked, levels, cutoff is not None, tuple(headers_of(table)))
    return found


def _period_headers(table: Table) -> dict[int, str]:
    """The columns of a wide table, each with its period; nothing for a long one."""
    if set(headers_of(table)) & {"ds", "period"}:
        return {}
    try:
        layout = layout_of(replace(table, remarks=[], form=[]), Settings())
    except InputError:  # a single period is too few for sales, but makes a forecast
        pass
    else:
        if layout.kind == "wide" and layout.headers and not layout.dates:
            return dict(layout.headers.demand)
    if column_for(table, _PERIOD, "period") is not None:
        return {}
    labels = map(without_forecast_words, headers_of(table))
    return {j: label for j, label in enumerate(labels) if parse_label(label)}


def _date_column(table: Table) -> int:
    if (named := column_for(table, _PERIOD, "period")) is not None:
        return named
    free = [j for j, x in enumerate(table.columns) if not x.is_native and x.name != "cutoff"]
    dated = [j for j in free if holds_dates(table, j) and ITEM.rank(table[j].name) is None]
    if len(dated) != 1:
        raise InputError(
            f"{table.name} does not say which periods it forecasts; give it a column called "
            "'period', or a column for each period with a header such as 2026-01."
        )
    return dated[0]


def _with_years(table: Table, date: int) -> tuple[Table, int | None]:
    """A column of months or weeks takes its years from the column beside it."""
    year = column_for(table, _YEAR, "year", [date])
    label = parse_label(table[date].text(0))
    if year is None or label is None or label.kind not in ("integer", "numbered", "name"):
        return table, year
    header = table[date].name.lower()
    unit = "week" if "week" in header or "semana" in header else "month"
    unit = "quarter" if "quarter" in header else unit
    pairs = zip(texts_in(table, year), texts_in(table, date), strict=True)
    columns = list(table.columns)
    columns[date] = Column(header, np.array([in_year(*pair, unit) for pair in pairs], object))
    return replace(table, columns=columns), year


def _as_table(table: Table, periods: dict[int, str]) -> Table:
    """The headers as a column, so that they are read like any other dates."""
    labels = Column("the headers", np.array(list(periods.values()), dtype=object))
    return replace(table, columns=[labels], rows=np.full(len(periods), table.header_row or 0))


def _key(table: Table, names: Names, others: list[int | None]) -> Key | None:
    headers = headers_of(table)
    usual = next((Key([headers.index(name)]) for name in _KEYS if name in headers), None)
    if usual and not names.parts:
        return usual
    numbers = [j for j, x in enumerate(table.columns) if x.cells.dtype.kind == "f"]
    key = find_key(table, names, [*others, *numbers]) or usual
    if key is None and (named := column_for(table, ITEM, "item", others)) is not None:
        return Key([named])
    if key is not None and key.places is not None:
        column = table[key.columns[0]].name
        raise InputError(
            f"{table.name} forecasts by {quoted(column)} alone, but the sales are split further "
            f"({some_of(names.exact)}); sum them with --item-column."
        )
    return key


def _items(table: Table, key: Key | None, names: Names) -> np.ndarray | None:
    if key is None:
        return np.array([list(names.exact)], dtype=object) if len(names.exact) == 1 else None
    index, codes = pd.factorize(codes_in(table, key))
    texts = [unescaped(code) if table.origin == "text" else code for code in codes]
    return np.array([text or "(blank)" for text in texts], dtype=object)[index, None]


def _long_values(
    table: Table, taken: set[int | None], asked: Sequence[str]
) -> dict[str, dict[float | str, list[int]]]:
    are_models = {"unique_id", "ds"} <= set(headers_of(table))
    chosen = value_columns(table, taken, asked, are_models)
    values: dict[str, dict[float | str, list[int]]] = {}
    for name, each in chosen.items():
        unnamed = len(chosen) == 1 and (name == OWN_MEAN or not are_models)
        parts: dict[float | str, list[int]] = {"point": [each.point or 0]}
        values["" if unnamed else name] = parts | {p: [j] for p, j in each.quantiles.items()}
    return values


def _rows(
    table: Table,
    items: np.ndarray,
    columns: Ints,
    origins: Ints | None,
    numbers: dict[float | str, Floats],
) -> pd.DataFrame:
    """One row for each filled cell, with `row`, its place in the table."""
    filled = ~np.isnan(numbers["point"])
    places = {"row": np.arange(len(table))[:, None], "item": items, "column": columns}
    places |= {} if origins is None else {"origin": origins}
    rows = pd.DataFrame({k: np.broadcast_to(v, filled.shape)[filled] for k, v in places.items()})
    for part, values in numbers.items():
        if (gaps := np.isnan(values) & filled).any():
            raise InputError(
                f"{table.name}, row {table.rows[gaps.any(axis=1).argmax()]}: the quantile at "
                f"{part} is empty; fill it in, or remove its column."
            )
        rows[part] = np.maximum(values[filled], 0.0)
    if negative := int((numbers["point"] < 0).sum()):
        table.remarks.append(f"Took {plural(negative, 'negative forecast')} as zero.")
    return rows.astype({"item": "category"})


def _by_model(table: Table, model: int | None, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A column called "model" may also be the model of a car, so it splits only repeated cells."""
    cell = [name for name in ("item", "column", "origin") if name in rows]
    if model is None or not rows.duplicated(cell).any():
        return {"": rows}
    groups = rows.groupby(texts_in(table, model)[rows["row"]], sort=False)
    return {str(name): part for name, part in groups}


def _checked(table: Table, rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    if "origin" not in rows:
        rows = rows.assign(origin=rows.groupby("item", observed=True)["column"].transform("min"))
    problems = {
        "is forecast twice; keep one row for each item and period, or tell the forecasts apart "
        "in a column called 'model' or 'cutoff'": rows.duplicated(["item", "column", "origin"]),
        "is not after its cutoff, so this is fit and not a forecast; remove such rows": (
            rows["column"] < rows["origin"]
        ),
    }
    for problem, wrong in problems.items():
        if wrong.any():
            first = rows[wrong].iloc[0]
            period = calendar.labels([first["column"]])[0]
            raise InputError(
                f"{table.name}, row {table.rows[first['row']]}: {period} of "
                f"{quoted(first['item'])} {problem}."
            )
    return rows.drop(columns="row")
