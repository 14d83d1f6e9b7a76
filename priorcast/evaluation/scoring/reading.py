"""From a table of forecasts, long or wide, to rows on the calendar of the sales."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, Ints
from priorcast.data.account import Account
from priorcast.data.calendar import FINEST_FIRST, Calendar
from priorcast.data.companions.by_period import Measure, measures_in, with_items_down
from priorcast.data.companions.matching import Key, Names, find_key, without_extra_rows
from priorcast.data.companions.tables import amounts_in, open_tables, texts_in, title_of
from priorcast.data.formulas import unescaped
from priorcast.data.pins import IGNORE
from priorcast.data.reading.options import Settings
from priorcast.data.reading.roles.layout import Layout
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values import spacing
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.errors import InputError, plural, some_of, warn
from priorcast.evaluation.scoring.columns import (
    UNNAMED,
    creation_columns,
    forecasts_among,
    quantile_columns,
)

UNADJUSTED = "unadjusted"
_LENGTHS = {"week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (365, 366)}
_KEYS = ("item", "unique_id")


@dataclass(frozen=True)
class Sales:
    """What reading a forecast needs to know of the sales."""

    names: Names
    calendar: Calendar
    settings: Settings
    forecast_columns: Sequence[str]


@dataclass(frozen=True, eq=False)
class ParquetFile:
    """One file of a folder, which only the workers read."""

    path: Path
    path_columns: Mapping[str, str]
    sales: Sales

    def read(self) -> tuple[dict[str, Stated], list[str]]:
        """Its forecasts by name, and the remarks on how they were read."""
        frame = pd.read_parquet(self.path).assign(**self.path_columns)
        if frame.empty:
            return {}, []
        table = replace(open_tables(frame, "forecast")[0], name=str(self.path))
        return read_forecasts(table, self.sales, may_have_totals=False), table.remarks


class Stated:
    """One forecast of one table, with the outline that is kept where the rows stay in their file.

    `rows` has `item, column, origin, point`, and a column for each of `levels`. `origin` is the
    first column that the forecaster had not seen. `headers` are those of the table.
    """

    def __init__(
        self, rows: pd.DataFrame, levels: Sequence[float], has_cutoffs: bool, headers: list[str]
    ) -> None:
        self.rows: pd.DataFrame | ParquetFile = rows
        self.levels, self.has_cutoffs, self.headers = tuple(levels), has_cutoffs, headers
        self.codes, self.columns = list(rows["item"].unique()), rows["column"].unique().tolist()
        self.overlaps = has_cutoffs and bool(rows.duplicated(["item", "column"]).any())


def read_forecasts(
    table: Table, sales: Sales, *, may_have_totals: bool = True
) -> dict[str, Stated]:
    """The table's forecasts by name; "" is the only one, where it has no name of its own."""
    if not len(table):
        raise InputError(f"{table.name} has no rows of forecasts; export it again.")
    _refuse_sums(table, sales.names)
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
    others = [*runs, *layout.dates, first.end, *apart, *made]
    key = None if layout.kind == "columns" else _key(table, sales.names, others, first.account)
    if key is not None and may_have_totals:
        table = without_extra_rows(table, key, sales.names)
    keys = key.columns if key else []
    model = next(iter(pinned.columns("model")), _called(table, "model", keys))
    measures = [
        replace(m, table=table) for m in measures if m.layout.demand[0] not in [*keys, model]
    ]
    origins = {}
    if cutoff is not None:
        seen = replace(first, table=table, layout=Layout("long", [], dates=[cutoff]))
        origins["origin"] = _columns(sales.calendar, seen, check_length=False) + 1

    asked = [*sales.forecast_columns, *(table[j].name for j in pinned.columns("forecast"))]
    chosen, found = forecasts_among(replace(first, table=table), measures, asked), {}
    points = [j for each in chosen.values() for j in each.point.layout.demand]
    first.account.use_all({"quantile": ranges, IGNORE: [*made, remark], "origin": [cutoff]})
    # A backtest marks the cells that it scored. Here the sales decide that again.
    scored = None if cutoff is None else _called(table, "scored")
    first.account.use_all({UNADJUSTED: [plain], IGNORE: [scored]})
    first.close({"item": keys, "forecast": points, "model": [model]})
    for name, (measure, quantiles) in chosen.items():
        parts: dict[float | str, list[int]] = {"point": measure.layout.demand}
        parts |= {level: [j] for level, j in quantiles.items()}
        if plain is not None and layout.kind == "long":
            parts[UNADJUSTED] = [plain]
        numbers = {k: amounts_in(table, at, sales.settings.decimal) for k, at in parts.items()}
        items, columns = _items(measure, key, sales.names), _columns(sales.calendar, measure)
        rows = _rows(table, {"item": items, "column": columns, **origins}, numbers)
        for own, part in _by_model(table, model, rows).items():
            label = ": ".join(filter(None, [own, name]))
            checked, headers = (
                _checked(table, part, sales.calendar),
                [*table.headers, measure.name],
            )
            found[label] = Stated(checked, sorted(quantiles), cutoff is not None, headers)
    return found


def _called(table: Table, word: str, taken: Sequence[int] = ()) -> int | None:
    return next((j for j in table.called(word) if j not in taken), None)


def _key(table: Table, names: Names, others: list[int | None], account: Account) -> Key | None:
    headers = table.headers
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
    table: Table, places: dict[str, np.ndarray], numbers: dict[float | str, Floats]
) -> pd.DataFrame:
    """One row for each filled cell: `row`, its place in the table, then `places` and `numbers`."""
    filled = ~np.isnan(numbers["point"])
    places = {"row": np.arange(len(table))[:, None], **places}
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


def _columns(calendar: Calendar, measure: Measure, *, check_length: bool = True) -> Ints:
    """The sales' column for each cell. Periods of another length are refused."""
    if calendar.freq == "period":
        measure.check_known(numbers := measure.numbers(calendar))
        return numbers.astype(np.int64)
    days, last = replace(measure, end=None).days(calendar)
    measure.check_known(days)
    distinct, index = np.unique(days, return_inverse=True)
    columns = np.floor(calendar.positions(distinct)).astype(np.int64)
    if check_length:
        name, length = measure.table.name, int((last - days).astype(np.int64).flat[0]) + 1
        written = next((unit for unit, (a, b) in _LENGTHS.items() if a <= length <= b), None)
        _check_length(calendar, name, written, distinct)
        shifted = np.flatnonzero(distinct != calendar.dates(columns))
        if calendar.freq == "week" and shifted.size:
            warn(
                f"{name} dates its weeks on another day than the sales do; {distinct[shifted[0]]} "
                f"was taken as the week from {calendar.first_days(columns[shifted[0]])}."
            )
    return columns[index].reshape(days.shape)


def _refuse_sums(table: Table, names: Names) -> None:
    """Our own forecast has groups after --by, and periods such as 2026-01/2026-06 after --total."""
    for j in table.called("period"):
        if _is_span(text := table[j].text(0)):
            raise InputError(
                f"{table.place(0, j)}: {quoted(text)} is a total over several periods; "
                "score a forecast that was made without --total."
            )
    if table.headers[:3] == ["group", "period", "mean"] and len(names.exact) > 1:
        groups = dict.fromkeys(texts_in(table, 0))
        # Groups that are numbered may match a few items by chance.
        if 2 * sum(bool(names.candidates(group)) for group in groups) <= len(names.exact):
            raise InputError(
                f"{table.name} forecasts sums of items ({some_of(groups)}), but the sales are by "
                "item. Score a forecast that was made without --by; or give sales that are summed "
                "alike, as with --item-column and the column of groups; or use `backtest --by`."
            )


def _is_span(text: str) -> bool:
    ends = text.split("/")
    return len(ends) == 2 and (
        all(map(parse_label, ends)) if "-" in text or "Q" in text else parse_label(text) is None
    )


def _check_length(calendar: Calendar, name: str, written: str | None, days: np.ndarray) -> None:
    own, but = FINEST_FIRST.index(calendar.freq), f"but the sales are by the {calendar.freq}"
    unit = _by_spacing(days.astype(np.int64)) or written
    if unit and FINEST_FIRST.index(unit) > own and written != calendar.freq:
        raise InputError(
            f"{name} forecasts by the {unit}, {but}; sum the sales with --freq {unit}."
        )
    columns = np.floor(calendar.positions(days))
    if len(np.unique(columns)) < len(days) or (written and FINEST_FIRST.index(written) < own):
        remedy = "give the sales by the same period (see --freq), or sum the forecast"
        raise InputError(f"{name} forecasts by shorter periods, {but}; {remedy}.")
    if calendar.freq == "day" and len(days) == 1 and spacing.at_month_starts(days.astype(np.int64)):
        warn(f"{name} was taken to forecast the one day {days[0]}; for a month, add --freq month.")


def _by_spacing(days: Ints) -> str | None:
    """The length of period that dates show by the gaps between them."""
    if len(days) < 2:
        return None
    if spacing.at_month_starts(days) or spacing.at_month_ends(days):
        gap = int(np.gcd.reduce(np.diff(spacing.months_of(days))))
        return {3: "quarter", 12: "year"}.get(gap, "month") if len(days) > 2 else "month"
    return "week" if (np.diff(days) == 7).all() else None
