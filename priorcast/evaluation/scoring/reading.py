"""From a table of forecasts, long or wide, to rows on the calendar of the sales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.account import Account
from priorcast.data.calendar import Calendar
from priorcast.data.companions.by_period import Measure, measures_in, with_items_down
from priorcast.data.companions.matching import Key, Names, find_key, without_extra_rows
from priorcast.data.companions.tables import amounts_in, headers_of, texts_in, title_of
from priorcast.data.formulas import unescaped
from priorcast.data.pins import IGNORE
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, quoted
from priorcast.errors import InputError, plural, some_of
from priorcast.evaluation.scoring.adjustments import UNADJUSTED
from priorcast.evaluation.scoring.columns import (
    UNNAMED,
    creation_columns,
    forecasts_among,
    quantile_columns,
)
from priorcast.evaluation.scoring.periods import columns_on, refuse_totals

_KEYS = ("item", "unique_id")


@dataclass(frozen=True)
class Sales:
    """What reading a forecast needs to know of the sales."""

    names: Names
    calendar: Calendar
    settings: Settings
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
        settings = Settings.of(options)
        return cls(names, calendar, settings, columns)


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
    refuse_totals(table)
    pins = sales.settings.pins(f"forecasts/{title_of(table)}")
    pinned = Account(table, replace(pins, complete=False))
    cutoff = next(iter(pinned.columns("origin")), _called(table, "cutoff"))
    plain = next(iter(pinned.columns(UNADJUSTED)), _called(table, UNADJUSTED))
    if UNADJUSTED in map(str.casefold, sales.forecast_columns):
        plain = None
    remark, ranges = _called(table, "adjustment"), quantile_columns(table)
    apart = [cutoff, plain, remark, *ranges]
    made = [] if pinned.columns("date") else creation_columns(table, [*apart, *pinned.entries])
    measures = measures_in(table, UNNAMED, pins, sales.settings.where, [*apart, *made])
    if not (measures := with_items_down(measures, sales.names)):
        raise InputError(
            f"{table.name} does not say which periods it forecasts; give it a column called "
            "'period', or a column for each period with a header such as 2026-01."
        )
    first = measures[0]
    table, layout = first.table, first.layout
    runs = [j for each in measures for j in each.layout.demand if layout.kind != "long"]
    key = None
    if layout.kind != "columns":
        key = _key(
            table, sales.names, [*runs, *layout.dates, first.end, *apart, *made], first.account
        )
    if key is not None and may_have_totals:
        table = without_extra_rows(table, key, sales.names)
    keys = key.columns if key else []
    model = next(iter(pinned.columns("model")), _called(table, "model", keys))
    measures = [
        replace(m, table=table) for m in measures if m.layout.demand[0] not in [*keys, model]
    ]
    origins = None
    if cutoff is not None:
        seen = replace(first, table=table, layout=Layout("long", [], dates=[cutoff]))
        origins = columns_on(sales.calendar, seen, check_length=False) + 1

    asked = [*sales.forecast_columns, *(table[j].name for j in pinned.columns("forecast"))]
    chosen, found = forecasts_among(replace(first, table=table), measures, asked), {}
    points = [j for each in chosen.values() for j in each.point.layout.demand]
    first.account.use_all({"quantile": ranges, IGNORE: [*made, remark], "origin": [cutoff]})
    first.account.use_all({UNADJUSTED: [plain]})
    first.close({"item": keys, "forecast": points, "model": [model]})
    for name, (measure, quantiles) in chosen.items():
        parts: dict[float | str, list[int]] = {"point": measure.layout.demand}
        parts |= {level: [j] for level, j in quantiles.items()}
        if plain is not None and layout.kind == "long":
            parts[UNADJUSTED] = [plain]
        numbers = {
            part: amounts_in(table, at, sales.settings.decimal) for part, at in parts.items()
        }
        items, columns = _items(measure, key, sales.names), columns_on(sales.calendar, measure)
        rows = _rows(table, items, columns, origins, numbers)
        for own, part in _by_model(table, model, rows).items():
            label = ": ".join(filter(None, [own, name]))
            checked, levels = _checked(table, part, sales.calendar), tuple(sorted(quantiles))
            headers = (*headers_of(table), measure.name)
            found[label] = Stated(checked, levels, cutoff is not None, headers)
    return found


def _called(table: Table, word: str, taken: Sequence[int] = ()) -> int | None:
    return next((j for j in table.called(word) if j not in taken), None)


def _key(table: Table, names: Names, others: list[int | None], account: Account) -> Key | None:
    headers = headers_of(table)
    usual = next((Key([headers.index(name)]) for name in _KEYS if name in headers), None)
    if usual and not names.parts and not account.columns("item"):
        return usual
    numbers = [j for j, x in enumerate(table.columns) if x.cells.dtype.kind == "f"]
    key = find_key(table, names, [*others, *numbers], account=account) or usual
    named = [
        j for j, x in enumerate(table.columns) if x.heading.plainly("item") and j not in others
    ]
    if key is None and named:
        return Key(named[:1])
    if key is not None and key.places is not None:
        column = table[key.columns[0]].name
        raise InputError(
            f"{table.name} forecasts by {quoted(column)} alone, but the sales are split further "
            f"({some_of(names.exact)}); sum them with --item-column."
        )
    return key


def _items(measure: Measure, key: Key | None, names: Names) -> np.ndarray:
    table = measure.table
    if key is None and measure.layout.kind != "columns":
        if len(names.exact) == 1:
            return np.array([list(names.exact)], dtype=object)
        raise InputError(
            f"No column of {table.name} holds the items of the sales "
            f"({some_of(names.exact)}); call that column 'item'."
        )
    written = measure.codes(key)
    index, codes = pd.factorize(written.ravel())
    texts = [unescaped(code) if table.origin == "text" else code for code in codes]
    return np.array([t or "(blank)" for t in texts], dtype=object)[index].reshape(written.shape)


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
        if part == UNADJUSTED:  # a blank was not adjusted
            values = np.where(np.isnan(values), numbers["point"], values)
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
