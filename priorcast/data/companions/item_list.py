"""An item list, whose columns become attributes of the panel, with one value an item."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.account import Entry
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
from priorcast.data.companions.matching import Names, codes_in, find_key, match, without_extra_rows
from priorcast.data.companions.reader import Reader, rows_where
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
    return _TITLE.fits(title_of(table))


def likeliest_list(tables: Sequence[Table], names: Names, *, asked: bool) -> Table | None:
    """Which sheet is the item list. Unless one was `asked` for, it must plainly be one."""
    if asked and len(tables) == 1:
        return tables[0]
    scores = {}
    for index, table in enumerate(tables):
        if not len(table) or (key := find_key(table, names, _never_codes(table))) is None:
            continue
        roles = {role_of(header) for header in table.headers} & set(_TELLING)
        titled = is_titled_as_list(table)
        codes = codes_in(table, key)
        one_each = len(set(codes)) > 0.8 * len(codes)
        by_period = sum(parse_label(header) is not None for header in table.headers) > 1
        lines = any(map(_DUE_OR_ORDER.fits, table.headers))
        if asked or (one_each and not by_period and (titled or (roles and not lines))):
            scores[index] = (titled, not by_period and not lines, one_each, len(roles))
    return tables[max(scores, key=scores.__getitem__, default=0)] if scores or asked else None


def read_item_list(
    table: Table, names: Names, like: Panel, wanted: Collection[str], settings: Settings
) -> ItemList:
    """`like` is the sales or a part of them, and `wanted` the columns that options name."""
    if not len(table):
        raise InputError(f"{table.name} has no rows; give one for each item, or leave out --items.")
    reader = _ListReader(table, like, settings)
    if not reader.find_items(names, _never_codes(table), like.attributes):
        raise reader.no_items(names)
    key = reader.key
    table = reader.table = without_extra_rows(reader.table, key, names)
    if (nameless := reader.codes() == "").any():
        warn(f"{table.name}: left out rows with no item code: {some_of(table.rows[nameless])}.")
        reader.keep(~nameless)
    guess_roles(reader.table, reader)
    reader.use_all({"attribute": [j for j in reader.unsettled() if called(table[j].name, wanted)]})
    passing, chosen = rows_where(reader.table, settings.where, reader)
    # An item with no row at the chosen site has no stock there; any other that loses its rows goes.
    by_site = all(is_site(name) or called(name, like.attributes) for name in chosen)
    before = reader.codes()[passing | (not by_site)]
    reader.keep(passing)
    columns, entries = reader.by_code(wanted)
    found = match(list(columns.index), key, names, once=True)
    rows = {name: code for code, each in found.items.items() for name in each}
    failing = before[columns.index.get_indexer(before) < 0]  # `isin` is slow for many texts
    excluded = {n for each in match(failing, key, names, once=True).items.values() for n in each}
    missing = [name for name in names.exact if name not in rows and name not in excluded]
    matched, excluded = len(rows), excluded - set(rows)
    rows |= {code: code for code in found.unknown}
    columns = columns.loc[list(rows.values())].set_axis(list(rows))
    if len(rows) > len(set(rows.values())):
        columns = _shared_by_series(columns, table, entries)
    if missing:
        warn(f"Not in {table.name}, so its columns are blank for these items of the sales", missing)
    if found.ambiguous:
        problem = f"Codes in {table.name} could each mean several items, so none counts"
        warn(problem, found.ambiguous)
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


def _never_codes(table: Table) -> list[int]:
    """The columns whose headers rule them out as the items' codes, whatever they hold."""
    roles = set(_TELLING) - {"supplier"}
    return [j for j, column in enumerate(table.columns) if role_of(column.name) in roles]


class _ListReader(Reader):
    """The cells as values, with what only single rows can say, such as that a lot has expired."""

    def __init__(self, table: Table, like: Panel, settings: Settings) -> None:
        super().__init__(table, "items", settings)
        self._calendar, self._today = like.calendar, like._today()
        self._now = like.periods if self._today is None else like.calendar.positions(self._today)
        self._derived: list[Entry] = []

    def by_code(self, wanted: Collection[str]) -> tuple[pd.DataFrame, list[Entry]]:
        """One row for each code, and the entries of its columns."""
        table, codes, keys = self.table, self.codes(), self.columns("item")
        columns = (j for j in range(len(table.columns)) if [j] != keys)
        rows = pd.DataFrame({self.header(j): self._typed(j) for j in columns}, range(len(table)))
        counted = stock_of(self.entries.values())[:1]
        cells = rows[[entry.header for entry in counted]].select_dtypes(float)
        stock = cells.sum(axis=1, min_count=1)
        meanings = pd.DataFrame(
            {j: self._status(j, stock) for j in self.columns(STATUS)}, rows.index
        )
        rows[NEW] = (meanings == "new").any(axis=1).map({True: 1.0, False: np.nan})
        # A row that says not to reorder ranks after every other supplier's.
        rows[PREFERENCE] = self._preference() + 1e9 * meanings.isin(["do-not-reorder"]).any(axis=1)
        self._add_unusable(rows, stock, meanings == "blocked", counted[0].unit if counted else "")
        self._add_currency(rows)
        has_repeats = not pd.Index(codes).is_unique
        if launches := self.columns("launch"):
            rows[LAUNCH] = self._positions(launches[0])
        if has_repeats and (dated := self.columns("as-of")):
            rows[TAKEN_ON] = self._positions(dated[0])
        entries = [*self.close(table, stock.to_numpy(), self._today), *self._derived]
        kept = (meanings != DROP).all(axis=1)
        if not kept.all():
            table.remarks.append(f"Left out {plural(int((~kept).sum()), 'row')} by their status.")
        if has_repeats:
            merged = StockRows(rows[kept], codes[kept], table, entries).merged(wanted)
        else:
            merged = rows[kept].set_axis(codes[kept])
        merged = merged.drop(columns=[PREFERENCE, TAKEN_ON], errors="ignore")
        texts = merged.select_dtypes(exclude=float).astype(object)
        return merged.assign(**dict(texts.where(texts.notna(), "").items())), entries

    def _typed(self, column: int) -> NDArray[Any]:
        """Floats if every cell is a number; codes such as 007 stay text."""
        table, entry = self.table, self.entries.get(column)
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
            with suppress(InputError):  # whoever uses the column as numbers reports the cell
                return self.amounts(column, packs=role in AMOUNTS)
        return np.where(texts == "", None, texts)  # type: ignore[call-overload]

    def _status(self, column: int, stock: pd.Series[float]) -> NDArray[Any]:
        """Each row's meaning. Of one lot, "On hold" blocks its stock and not the item's orders."""
        name, items = self.name(column), pd.factorize(self.codes())[0]
        of_lots = bool(self.columns("lot", "expiry"))
        of_lots |= len(items) > 0 and differing_row(self.table[column], items) is not None

        def guess(text: str) -> str | None:
            yes = yes_or_no(text)
            if of_lots and HELD_LOT.fits(text if yes is None else name):
                return KEEP if yes is False else "blocked"
            return meaning_of(name, text)

        return self.meanings(self.table, column, guess, stock.to_numpy())

    def _preference(self) -> NDArray[Any]:
        """The lower, the sooner a row's supplier is chosen. "Preferred" is a yes or a no."""
        for j in self.columns("priority")[:1]:
            if ROLES["priority"].rank(self.name(j)) != 1 and holds_numbers(self.table, j):
                return np.nan_to_num(amounts_in(self.table, [j], None)[:, 0], nan=1e6)
            return 1.0 - self.table[j].where(yes_or_no)
        return np.zeros(len(self.table))

    def _add_unusable(
        self, rows: pd.DataFrame, stock: pd.Series[float], held: pd.DataFrame, unit: str
    ) -> None:
        """Columns for the stock of the rows that a status has `held`, or that have expired."""
        marks = {("blocked", j): held[j].to_numpy() for j in held}
        if not self.columns("expired"):
            for j in self.columns("expiry"):
                marks["expired", j] = self._positions(j, ends=True) < self._now - 1e-9
                if stock.isna().all():
                    self.doubt(j, "was not used, as no column is known to be the stock on hand")
        for (role, j), marked in marks.items():
            if marked.any():
                rows[self._derive(j, role, unit)] = stock.clip(lower=0) * marked
                stock = stock * ~marked

    def _add_currency(self, rows: pd.DataFrame) -> None:
        """A column for the prices' own signs, if they differ."""
        if (prices := self.columns("price")) and not self.columns("currency"):
            j = prices[0]
            signs = pd.Series(texts_in(self.table, j)).str.extract("(?i)([$€£¥]|eur|usd|gbp)")[0]
            if signs.nunique() > 1:
                rows[self._derive(j, "currency")] = signs.astype(object)

    def _derive(self, column: int, role: str, unit: str = "") -> str:
        """Account for a column that is worked out from this one, and return its header."""
        header = f"{role} by {self.name(column)}"
        self._derived.append(Entry("items", self.table.name, header, role, unit, derived=True))
        return header

    def _positions(self, column: int, ends: bool = False) -> NDArray[Any]:
        """Dates as columns of the panel. Those that nobody asked for do not stop a forecast."""
        try:
            if self._calendar.freq == "period":
                return period_numbers_in(self.table, column, self._calendar)
            first, last = days_in(self.table, [column], self._calendar.day_first)[0]
            return self._calendar.positions(last if ends else first)
        except InputError as error:
            if self.entries[column].pinned:
                raise
            self.doubt(column, f"was not used ({error})")
            return np.full(len(self.table), np.nan)


def _shared_by_series(columns: pd.DataFrame, table: Table, entries: list[Entry]) -> pd.DataFrame:
    """A list by product alone describes the product in every store, but cannot say its stock."""
    table.remarks.append("A row applies to every series of its item.")
    if stocks := [entry.header for entry in entries if entry.role in STOCKS]:
        warn(
            f"Left out {some_of(map(repr, stocks))} of {table.name}: the sales have several series "
            "for one of its rows. Give it a row for each, or join the series with --item-column."
        )
    return columns.drop(columns=stocks)
