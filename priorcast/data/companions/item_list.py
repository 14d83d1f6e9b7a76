"""An item list, whose columns become attributes of the panel, with one value an item."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.account import Account, Entry
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.item_roles import (
    AMOUNTS,
    LAUNCH,
    MOVED_TO,
    NEW,
    STOCKS,
    TIMES,
    best_of,
    guess_roles,
    role_of,
    stock_of,
)
from priorcast.data.companions.item_words import HELD_LOT, PACKS, ROLES, meaning_of
from priorcast.data.companions.matching import (
    Key,
    Names,
    codes_in,
    find_key,
    match,
    rows_where,
    without_extra_rows,
)
from priorcast.data.companions.stock_rows import PREFERENCE, TAKEN_ON, StockRows
from priorcast.data.companions.succession import final_successors
from priorcast.data.companions.tables import (
    amounts_in,
    days_in,
    holds_numbers,
    period_numbers_in,
    texts_in,
    title_of,
)
from priorcast.data.panel import Panel
from priorcast.data.pins import DROP, KEEP, STATUS
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Table, differing_row
from priorcast.data.reading.values.numbers import yes_or_no
from priorcast.data.reading.values.period_labels import parse_label
from priorcast.data.reading.words import called, folded, is_site
from priorcast.errors import InputError, plural, some_of, warn

_PACK = re.compile(rf"(?i)(?<![a-z])({PACKS.replace(' ', '|')})\b")
_TELLING = (*AMOUNTS, *TIMES, "supplier", STATUS, "replaced-by")
"""The roles by which a sheet is known for an item list."""
_TITLE = Wordings(
    "items, item, products, product, articles, parts, skus, materials, master, catalogue, catalog, "
    "maestro, catalogo",
    "list lista master maestro data",
)
_DUE_OR_ORDER = Wordings("due, eta, date, period, po, order no, order number", "date number")


@dataclass(frozen=True)
class ItemList:
    columns: pd.DataFrame
    """By item name: floats with NaN, or text with "", for a blank."""
    unsold: list[str]
    """The listed items that the sales do not have."""
    note: str
    account: tuple[Entry, ...]
    excluded: frozenset[str]
    """The items of the sales whose rows fail --where, or are dropped by their status."""


def is_titled_as_list(table: Table) -> bool:
    return _TITLE.rank(title_of(table)) is not None


def likeliest_list(tables: Sequence[Table], names: Names, *, asked: bool) -> Table | None:
    """Which sheet is the item list. Unless one was `asked` for, it must plainly be one."""
    scores = {}
    for index, table in enumerate(tables):
        if not len(table) or (key := _key(table, names, ())) is None:
            continue
        headers = [column.name for column in table.columns]
        roles = {role_of(header) for header in headers} & set(_TELLING)
        titled = is_titled_as_list(table)
        codes = codes_in(table, key)
        one_each = len(set(codes)) > 0.8 * len(codes)
        by_period = sum(parse_label(header) is not None for header in headers) > 1
        lines = any(_DUE_OR_ORDER.rank(header) is not None for header in headers)
        if asked or (one_each and not by_period and (titled or (roles and not lines))):
            scores[index] = (titled, not by_period and not lines, one_each, len(roles))
    return tables[max(scores, key=scores.__getitem__)] if scores else None


def read_item_list(
    table: Table, names: Names, like: Panel, wanted: Collection[str], settings: Settings
) -> ItemList:
    """`like` is the sales or a part of them, and `wanted` the columns that options name."""
    if not len(table):
        raise InputError(f"{table.name} has no rows; give one for each item, or leave out --items.")
    account = Account(table, settings.pins("items"))
    if (key := _key(table, names, like.attributes, account)) is None:
        raise InputError(
            f"No column of {table.name} holds the items of the sales ({some_of(names.exact)}). "
            "Give it a column with the same codes."
        )
    table = without_extra_rows(table, key, names)
    if (nameless := codes_in(table, key) == "").any():
        warn(f"{table.name}: left out rows with no item code: {some_of(table.rows[nameless])}.")
        table = table.take(~nameless)
    for j in key.columns:
        account.use(j, "item")
    guess_roles(table, account)
    for j in (j for j in account.unsettled() if folded(table[j].name) in map(folded, wanted)):
        account.use(j, "attribute")
    passing, chosen = rows_where(table, settings.where, account)
    # An item with no row at the chosen site has no stock there; any other that loses its rows goes.
    by_site = all(is_site(name) or called(name, like.attributes) for name in chosen)
    before = codes_in(table, key)[passing | (not by_site)]
    table = table.take(passing)
    codes = codes_in(table, key)
    columns, entries = _ListReader(table, codes, account, like, settings.decimal).by_code(wanted)
    found = match(list(columns.index), key, names, once=True)
    rows = {name: code for code, each in found.items.items() for name in each}
    failing = before[~pd.Index(before).isin(columns.index)]
    excluded = {n for each in match(failing, key, names, once=True).items.values() for n in each}
    missing = [name for name in names.exact if name not in rows and name not in excluded]
    matched, excluded = len(rows), excluded - set(rows)
    rows |= {code: code for code in found.unknown}
    columns = columns.loc[list(rows.values())].set_axis(list(rows))
    if len(rows) > len(set(rows.values())):
        columns = _shared_by_series(columns, table, entries)
    for problem, items in (
        (f"Not in {table.name}, so its columns are blank for these items of the sales", missing),
        (f"Codes in {table.name} could each mean several items, so none counts", found.ambiguous),
    ):
        if items:
            warn(problem, items)
    for entry in best_of(entries, "replaced-by")[:1]:
        catalogue = names.plus(found.unknown)
        columns[MOVED_TO] = final_successors(columns[entry.header], catalogue, table.name)
        if moved := [f"{old} to {new}" for old, new in columns[MOVED_TO].items() if new]:
            table.remarks.append(f"Moved the history of replaced items: {some_of(moved)}.")
    form = f" ({', '.join(table.form)})" if table.form else ""
    unsold = f", and {len(found.unknown):,} never sold" if found.unknown else ""
    note = (
        f"Read {table.name}{form} as the item list, by {' and '.join(table.titles(key.columns))}: "
        f"{matched:,} of the {plural(len(names.exact), 'item')} sold{unsold}."
    )
    note = " ".join(dict.fromkeys([note, *found.remarks(), *table.remarks]))
    return ItemList(columns, found.unknown, note, tuple(entries), frozenset(excluded))


def _key(
    table: Table, names: Names, headers: Collection[str], account: Account | None = None
) -> Key | None:
    roles = set(_TELLING) - {"supplier"}
    others = [j for j, column in enumerate(table.columns) if role_of(column.name) in roles]
    return find_key(table, names, others, headers, account)


class _ListReader:
    """The cells as values, with what only single rows can say, such as that a lot has expired."""

    def __init__(
        self, table: Table, codes: NDArray[Any], account: Account, like: Panel, decimal: str | None
    ) -> None:
        self._table, self._codes, self._account = table, codes, account
        self._calendar, self._today, self._decimal = like.calendar, like._today(), decimal
        today = self._today
        self._now = like.periods if today is None else float(like.calendar.positions(today))
        self._derived: list[Entry] = []

    def by_code(self, wanted: Collection[str]) -> tuple[pd.DataFrame, list[Entry]]:
        table, account = self._table, self._account
        keys = account.columns("item")
        skipped = keys if len(keys) == 1 else []
        columns = (j for j in range(len(table.columns)) if j not in skipped)
        rows = pd.DataFrame({account.header(j): self._typed(j) for j in columns}, range(len(table)))
        counted = stock_of(account.entries.values())[:1]
        cells = rows[[entry.header for entry in counted]].select_dtypes(float)
        stock = cells.sum(axis=1, min_count=1)
        meanings = pd.DataFrame(
            {j: self._meanings(j, stock) for j in account.columns(STATUS)}, rows.index
        )
        rows[NEW] = (meanings == "new").any(axis=1).map({True: 1.0, False: np.nan})
        rows[PREFERENCE] = self._preference() + 1e9 * meanings.isin(["do-not-reorder"]).any(axis=1)
        self._add_unusable(rows, stock, meanings == "blocked", counted[0].unit if counted else "")
        self._add_dates_and_currency(rows)
        entries = [*account.close(table, stock.to_numpy(), self._today), *self._derived]
        kept = (meanings != DROP).all(axis=1)
        if not kept.all():
            table.remarks.append(f"Left out {plural(int((~kept).sum()), 'row')} by their status.")
        if pd.Index(self._codes).is_unique:
            merged = rows[kept].set_axis(self._codes[kept])
        else:
            merged = StockRows(rows[kept], self._codes[kept], table, entries).merged(wanted)
        merged = merged.drop(columns=[PREFERENCE, TAKEN_ON], errors="ignore")
        texts = merged.select_dtypes(exclude=float).astype(object)
        return merged.assign(**dict(texts.where(texts.notna(), "").items())), entries

    def _typed(self, column: int) -> NDArray[Any]:
        """Floats if every cell is a number; codes such as 007 stay text."""
        table, entry = self._table, self._account.entries.get(column)
        role, texts = entry.role if entry else "", texts_in(table, column)
        if role == "supplier":  # so that ACME and Acme get one order
            spellings: dict[str, str] = {}
            texts = np.array([spellings.setdefault(folded(text), text) for text in texts], object)
        padded = any(text[:1] == "0" and text[1:2].isdigit() for text in table[column].sample)
        is_text = role in ("item", "supplier", "description", "replaced-by", STATUS) or padded
        # "12 cs" of stock stays text, to be converted by the item's pack size.
        in_packs = role in AMOUNTS and role != "pack-size" and not table[column].is_native
        in_packs = in_packs and any(map(_PACK.search, table[column].texts[1]))
        is_number = role in (*AMOUNTS, *TIMES) or (not is_text and holds_numbers(table, column))
        if is_number and not in_packs:
            try:
                return amounts_in(table, [column], self._decimal, packs=role in AMOUNTS)[:, 0]
            except InputError:
                pass  # whoever uses the column as numbers reports the cell
        return np.where(texts == "", None, texts)  # type: ignore[call-overload]

    def _meanings(self, column: int, stock: pd.Series[float]) -> NDArray[Any]:
        name, items = self._table[column].name, pd.factorize(self._codes)[0]
        of_lots = bool(self._account.columns("lot", "expiry"))
        of_lots |= differing_row(self._table[column], items) is not None

        def guess(text: str) -> str | None:
            yes = yes_or_no(text)
            if of_lots and HELD_LOT.rank(text if yes is None else name) is not None:
                return KEEP if yes is False else "blocked"
            return meaning_of(name, text)

        return self._account.meanings(self._table, column, guess, stock.to_numpy())

    def _preference(self) -> NDArray[Any]:
        """The lower, the sooner a row's supplier is chosen."""
        for j in self._account.columns("priority")[:1]:
            if ROLES["priority"].rank(self._table[j].name) != 1 and holds_numbers(self._table, j):
                return np.nan_to_num(amounts_in(self._table, [j], None)[:, 0], nan=1e6)
            return 1.0 - self._table[j].where(yes_or_no)
        return np.zeros(len(self._table))

    def _add_unusable(
        self, rows: pd.DataFrame, stock: pd.Series[float], held: pd.DataFrame, unit: str
    ) -> None:
        account = self._account
        marks = {("blocked", j): held[j].to_numpy() for j in held}
        for j in account.columns("expiry") if not account.columns("expired") else []:
            marks["expired", j] = self._positions(j, ends=True) < self._now - 1e-9
            if stock.isna().all():
                account.doubt(j, "was not used, as no column is known to be the stock on hand")
        for (role, j), marked in marks.items():
            if marked.any():
                self._derive(rows, j, role, stock.clip(lower=0) * marked, unit)
                stock = stock * ~marked

    def _add_dates_and_currency(self, rows: pd.DataFrame) -> None:
        account = self._account
        for j in account.columns("launch")[:1]:
            rows[LAUNCH] = self._positions(j)
        for j in account.columns("as-of")[:1] if not pd.Index(self._codes).is_unique else []:
            rows[TAKEN_ON] = self._positions(j)
        for j in account.columns("price")[:1] if not account.columns("currency") else []:
            signs = pd.Series(texts_in(self._table, j)).str.extract("(?i)([$€£¥]|eur|usd|gbp)")[0]
            if signs.nunique() > 1:
                self._derive(rows, j, "currency", signs.astype(object))

    def _derive(
        self, rows: pd.DataFrame, column: int, role: str, cells: Any, unit: str = ""
    ) -> None:
        rows[header := f"{role} by {self._table[column].name}"] = cells
        self._derived.append(Entry("items", self._table.name, header, role, unit, derived=True))

    def _positions(self, column: int, ends: bool = False) -> NDArray[Any]:
        """Dates as columns of the panel. Those that nobody asked for do not stop a forecast."""
        table, calendar = self._table, self._calendar
        try:
            if calendar.freq == "period":
                return period_numbers_in(table, column) - calendar.start
            return calendar.positions(days_in(table, [column], calendar.day_first, ends=ends)[:, 0])
        except InputError as error:
            if self._account.entries[column].pinned:
                raise
            self._account.doubt(column, f"was not used ({error})")
            return np.full(len(table), np.nan)


def _shared_by_series(columns: pd.DataFrame, table: Table, entries: list[Entry]) -> pd.DataFrame:
    """A list by product alone describes the product in every store, but cannot say its stock."""
    table.remarks.append("A row applies to every series of its item.")
    if stocks := [entry.header for entry in entries if entry.role in STOCKS]:
        warn(
            f"Left out {some_of(map(repr, stocks))} of {table.name}: the sales have several series "
            "for one of its rows. Give it a row for each, or join the series with --item-column."
        )
    return columns.drop(columns=stocks)
