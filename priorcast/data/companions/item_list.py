"""An item list: one row an item, whose columns become attributes of the panel."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.item_roles import (
    AMOUNTS,
    LAUNCH,
    LAUNCH_DATE,
    MOVED_TO,
    NEW,
    marked_new,
    role_of,
)
from priorcast.data.companions.matching import (
    Key,
    Names,
    codes_in,
    find_key,
    match,
    without_extra_rows,
)
from priorcast.data.companions.succession import final_successors
from priorcast.data.companions.tables import (
    amounts_in,
    days_in,
    holds_dates,
    holds_numbers,
    period_numbers_in,
    texts_in,
    title_of,
)
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.data.reading.words import folded, is_site
from priorcast.errors import InputError, plural, some_of, warn

_STOCKS = ("on_hand", "on_order")
_TEXTS = ("description", "replaced_by")
_TITLE = Wordings(
    "items, item, products, product, articles, parts, skus, materials, master, catalogue, catalog, "
    "articulos, productos, maestro, catalogo",
    "list lista master maestro data",
)
_DUE_OR_ORDER = Wordings("due, eta, date, fecha, period, po, order no, order number", "date number")


@dataclass(frozen=True)
class ItemList:
    columns: pd.DataFrame
    """By item name: floats with NaN, or text with "", for a blank."""
    unsold: list[str]
    """The listed items that the sales do not have."""
    note: str


def is_titled_as_list(table: Table) -> bool:
    return _TITLE.rank(title_of(table)) is not None


def likeliest_list(tables: Sequence[Table], names: Names, *, asked: bool) -> Table | None:
    """Which sheet is the item list. Unless one was `asked` for, it must plainly be one."""
    scores = {}
    for index, table in enumerate(tables):
        if not len(table) or (key := _key(table, names, ())) is None:
            continue
        headers = [column.name for column in table.columns]
        roles = {role_of(header) for header in headers} - {None, "description"}
        titled = is_titled_as_list(table)
        codes = codes_in(table, key)
        one_each = len(set(codes)) > 0.8 * len(codes)
        by_period = sum(parse_label(header) is not None for header in headers) > 1
        lines = any(_DUE_OR_ORDER.rank(header) is not None for header in headers)
        if asked or (one_each and not by_period and (titled or (roles and not lines))):
            scores[index] = (titled, not by_period and not lines, one_each, len(roles))
    return tables[max(scores, key=scores.__getitem__)] if scores else None


def read_item_list(
    table: Table,
    names: Names,
    headers: Collection[str],
    wanted: Collection[str],
    calendar: Calendar,
    decimal: Any,
) -> ItemList:
    """`headers` are those of the sales' attributes, and `wanted` the columns that options name."""
    if not len(table):
        raise InputError(f"{table.name} has no rows; give one for each item, or leave out --items.")
    if (key := _key(table, names, headers)) is None:
        raise InputError(
            f"No column of {table.name} holds the items of the sales ({some_of(names.exact)}). "
            "Give it a column with the same codes."
        )
    table = without_extra_rows(table, key, names)
    codes = codes_in(table, key)
    if (nameless := codes == "").any():
        warn(f"{table.name}: left out rows with no item code: {some_of(table.rows[nameless])}.")
        table, codes = table.take(~nameless), codes[~nameless]
    found = match(codes, key, names, once=True)
    columns = _columns(table, key, decimal)
    for j, column in enumerate(table.columns):
        if LAUNCH_DATE.rank(column.name) is not None and holds_dates(table, j):
            if calendar.freq == "period":
                columns[LAUNCH] = period_numbers_in(table, j) - calendar.start
            else:
                columns[LAUNCH] = calendar.positions(days_in(table, [j], calendar.day_first)[:, 0])
    columns = _one_row_each(columns, table, codes, wanted)
    columns[NEW] = marked_new(columns).astype(float)
    rows = {name: code for code, each in found.items.items() for name in each}
    missing = [name for name in names.exact if name not in rows]
    rows |= {code: code for code in found.unknown}
    columns = columns.loc[list(rows.values())].set_axis(list(rows))
    if len(rows) > len(set(rows.values())):
        columns = _shared_by_series(columns, table)
    for problem, items in (
        (f"Not in {table.name}, so its columns are blank for these items of the sales", missing),
        (
            f"Codes in {table.name} could each mean several items, and were not used",
            found.ambiguous,
        ),
    ):
        if items:
            warn(problem, items)
    if replaced := [name for name in columns if role_of(name) == "replaced_by"]:
        catalogue = names.plus(found.unknown)
        columns[MOVED_TO] = final_successors(columns[replaced[0]], catalogue, table.name)
        if moved := [f"{old} to {new}" for old, new in columns[MOVED_TO].items() if new]:
            table.remarks.append(f"Moved the history of replaced items: {some_of(moved)}.")
    form = f" ({', '.join(table.form)})" * bool(table.form)
    note = (
        f"Read {table.name}{form} as the item list, by {' and '.join(table.titles(key.columns))}: "
        f"{len(names.exact) - len(missing):,} of the {plural(len(names.exact), 'item')} sold"
        f"{f', and {len(found.unknown):,} never sold' * bool(found.unknown)}."
    )
    remarks = dict.fromkeys([*found.remarks(), *table.remarks])
    return ItemList(columns, found.unknown, " ".join([note, *remarks]))


def _key(table: Table, names: Names, headers: Collection[str]) -> Key | None:
    others = [
        j
        for j, column in enumerate(table.columns)
        if role_of(column.name) not in (None, "description", "supplier")
    ]
    return find_key(table, names, others, headers)


def _columns(table: Table, key: Key, decimal: str | None) -> pd.DataFrame:
    columns: dict[str, pd.Series[Any]] = {}
    for j, column in enumerate(table.columns):
        if not column.name or key.columns == [j]:
            continue
        values = texts_in(table, j) if j in key.columns else _typed(table, j, decimal)
        series = pd.Series(values, dtype=values.dtype)
        if column.name in columns and not columns[column.name].equals(series):
            raise InputError(f"{table.name} has two columns called {column.name!r}; rename one.")
        columns[column.name] = series
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def _typed(table: Table, column: int, decimal: str | None) -> NDArray[Any]:
    """Floats if every cell is a number; codes such as 007 stay text."""
    role, texts = role_of(table[column].name), texts_in(table, column)
    if role == "supplier":  # so that ACME and Acme get one order
        spellings: dict[str, str] = {}
        return np.array([spellings.setdefault(folded(text), text) for text in texts], dtype=object)
    padded = any(text[:1] == "0" and text[1:2].isdigit() for text in table[column].sample)
    counts = role in (*AMOUNTS, "lead_time", "review")
    if counts or (not (role in _TEXTS or padded) and holds_numbers(table, column)):
        try:
            return amounts_in(table, [column], decimal, packs=role in AMOUNTS)[:, 0]
        except InputError:
            pass  # whoever uses the column as numbers reports the cell
    return texts


def _one_row_each(
    columns: pd.DataFrame, table: Table, codes: NDArray[Any], wanted: Collection[str]
) -> pd.DataFrame:
    """An item's rows fill each other's blanks. Its stock in several places adds up."""
    columns = columns.set_axis(pd.Index(codes, dtype=object))
    if columns.index.is_unique:
        return columns
    by_code = columns.mask(columns == "").groupby(level=0, sort=False)
    merged, differing = by_code.first(), by_code.nunique() > 1
    places = [name for name in columns if is_site(name) and differing[name].any()]
    for name in columns:
        role = role_of(name)
        if places and role in _STOCKS and columns[name].dtype.kind == "f":
            merged[name] = by_code[name].sum(min_count=1)
            table.remarks.append(f"Summed {name!r} over {places[0]!r}.")
        elif role == "description" or not differing[name].any():
            if columns[name].dtype.kind != "f":
                merged[name] = merged[name].astype(object).where(merged[name].notna(), "")
        elif role or folded(name) in map(folded, wanted):
            code = str(differing[name].idxmax())
            raise InputError(
                f"{table.name}, rows {some_of(table.rows[codes == code])}: item {quoted(code)} is "
                f"listed more than once, with different values under {name!r}. Keep one row."
            )
        else:
            del merged[name]
            table.remarks.append(f"Left out {name!r}, which differs between an item's rows.")
    table.remarks.append(f"Merged {plural(len(columns) - len(merged), 'repeated row')}.")
    return merged


def _shared_by_series(columns: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A list by product alone describes the product in every store, but cannot say its stock."""
    table.remarks.append("A row applies to every series of its item.")
    if stocks := [name for name in columns if role_of(name) in _STOCKS]:
        warn(
            f"Left out {some_of(map(repr, stocks))} of {table.name}: the sales have several series "
            "for one of its rows. Give it a row for each, or join the series with --item-column."
        )
    return columns.drop(columns=stocks)
