"""From an item's several rows, for its sites, lots and suppliers, to one.

Lots and bins add up. Exact repeats, total rows and the same stock under each supplier do not.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from priorcast.data.account import Entry
from priorcast.data.companions.item_roles import BOUNDS, STOCKS, TERMS, TIMES, best_of, stock_of
from priorcast.data.companions.tables import holds_dates
from priorcast.data.pins import IGNORE
from priorcast.data.reading.table import Table, quoted, text_of
from priorcast.data.reading.words import folded, mentions_total
from priorcast.errors import InputError, plural, some_of, warn

SUMMED = "{}, summed"
"""A column of numbers with no role has this twin, in case a flag calls it the stock."""
PREFERENCE, TAKEN_ON = "order of preference", "day of the count"
_OF_A_SUPPLIER = (*TIMES, *TERMS, "currency")
_ALL = re.compile(r"(?i)(all|todos|todas|alle|tous|tutti|company|overall|combined)\b")
_PLACES = ("site", "lot", "expiry")
_CODE = "\0code"


class StockRows:
    """`rows` has the index of `table`, and a column for each entry. A blank is NaN.

    A column that turns out to tell an item's rows apart has its entry changed.
    """

    def __init__(
        self, rows: pd.DataFrame, codes: Iterable[str], table: Table, entries: list[Entry]
    ) -> None:
        self._rows, self._table, self._entries = rows.assign(**{_CODE: codes}), table, entries
        self._stocks = self._named(*STOCKS)

    def merged(self, wanted: Collection[str]) -> pd.DataFrame:
        """By code. An item's rows must agree in the `wanted` columns.

        Rows are told apart by their `places`, by their `suppliers`, or by `strange` columns, which
        have no such role. Stock adds up over places and strange columns.
        """
        self._drop_repeats()
        if TAKEN_ON in self._rows:
            self._keep_latest(self._named("site", "lot"))
        suppliers = self._varying([e.header for e in best_of(self._entries, "supplier")][:1])
        places = self._varying(self._named(*_PLACES, "status"))
        unused = self._named(IGNORE, "attribute")
        strange = self._varying([n for n in unused if not self._is_dated(n)], *places, *suppliers)
        if self._varying(self._stocks, *places, *strange):
            strange += suppliers
        self._refuse_disagreement(places + strange, bool(suppliers), wanted)
        ignored = self._named(IGNORE) if self._stocks else []
        for name in self._varying(ignored, *places, *strange, *suppliers):
            doubt = "differs between rows of an item, whose equal stock was counted only once"
            self._doubt(name, doubt, IGNORE, likely="lot")
        stocks = self._summed(places + strange, strange, unused)
        dropped = self._varying([*unused, *self._named(*_PLACES)])
        self._keep_one_supplier(suppliers)
        for name in self._varying(self._named(*_OF_A_SUPPLIER)):
            said = f"{name!r} differs within an item, whose first row counts."
            if name in self._named("price"):  # as the costs of lots do
                self._table.remarks.append(said)
            else:
                self._warn(said)
        merged = self._rows.groupby(_CODE).first().drop(columns=dropped)
        self._table.remarks.append(f"Merged {plural(len(self._table) - len(merged), 'row')}.")
        return merged.assign(**dict(stocks.items())).loc[self._rows[_CODE].sort_index().unique()]

    def _named(self, *roles: str) -> list[str]:
        return [e.header for e in self._entries if e.role in roles and e.header in self._rows]

    def _is_dated(self, name: str) -> bool:
        """Rows of different days may be counts of the same stock."""
        return self._rows[name].dtype.kind != "f" and holds_dates(
            self._table, self._table.called(name)[0]
        )

    def _warn(self, problem: str, items: Iterable[str] | None = None) -> None:
        warn(f"{self._table.name}: {problem}", items)

    def _doubt(self, name: str, doubt: str, role: str, likely: str = "") -> None:
        at = [entry.header for entry in self._entries].index(name)
        if not (entry := self._entries[at]).pinned or entry.role != role:
            likely = likely or role
            self._entries[at] = replace(entry, role=role, doubt=doubt, likely=likely, unknown=())

    def _varying(self, names: list[str], *within: str) -> list[str]:
        """Those of the columns that differ among an item's rows which are alike `within`."""
        groups = self._rows.groupby([_CODE, *within], dropna=False, sort=False)
        labels = self._named(*_PLACES)  # under which a blank is a place too
        names = [name for name in names if name not in within]
        return [name for name in names if (groups[name].nunique(name not in labels) > 1).any()]

    def _drop_repeats(self) -> None:
        if (again := self._rows.duplicated()).any() and self._stocks:
            repeated = self._rows[_CODE][again].unique()
            self._warn("some rows are exact repeats, and count once", repeated)
        self._rows = self._rows[~again]

    def _keep_latest(self, places: list[str]) -> None:
        """A history of counts is not added up."""
        groups = self._rows.groupby([_CODE, *places], dropna=False)[TAKEN_ON]
        if (old := self._rows[TAKEN_ON] < groups.transform("max")).any():
            doubt = "was taken for the day of a count, so only an item's latest rows were used"
            self._doubt(self._named("as-of")[0], doubt, "as-of")
        self._rows = self._rows[~old]

    def _refuse_disagreement(
        self, places: list[str], by_supplier: bool, wanted: Collection[str]
    ) -> None:
        strict = [name for name in self._rows if folded(name) in map(folded, wanted)]
        strict += self._named("replaced-by", "unit" if self._stocks else "")
        if not (places or by_supplier):
            strict += self._named(*STOCKS, *BOUNDS, *TERMS, *TIMES)
        for name in self._varying(self._stocks, *places) + self._varying(strict):
            within = places if name in self._stocks else []
            groups = self._rows.groupby([_CODE, *within], dropna=False)[name]
            code = self._rows[_CODE][(groups.transform("nunique") > 1).idxmax()]
            numbers = self._table.rows[self._rows.index[self._rows[_CODE] == code]]
            raise InputError(
                f"{self._table.name}, rows {some_of(numbers)}: item {quoted(code)} is listed more "
                f"than once, with different values under {name!r}. Keep one row, or if they are "
                "stock in different places, add a column 'Lot' or 'Warehouse'."
            )

    def _summed(self, places: list[str], strange: list[str], unused: list[str]) -> pd.DataFrame:
        """By code: the stocks, the bounds and the `unused` numbers, summed over the `places`."""
        twins = {
            SUMMED.format(name): cells
            for name, cells in self._rows[unused].select_dtypes(float).items()
        }
        bounds, sites = self._named(*BOUNDS), [n for n in self._named("site") if n in places]
        totals = self._totals([*sites, *strange], places)
        self._rows.loc[totals, [*self._stocks, *bounds]] = np.nan
        rows, sums = self._rows.assign(**twins).drop(index=totals), {}
        if places:
            for name in [*self._stocks, *bounds, *twins]:
                # A bound, or what is on order, is the item's or its site's; each lot repeats it.
                wider: list[list[str]] = [[]] if name in bounds else []
                wider += [sites] if name in (*bounds, *self._named("on-order")) else []
                by = next((each for each in wider if not self._varying([name], *each)), places)
                cells = rows.groupby([_CODE, *by], dropna=False)[name].first().groupby(level=0)
                if rows[name].dtype.kind == "f":
                    sums[name] = cells.sum(min_count=1)
                else:  # whoever uses it as numbers reports the cell
                    sums[name] = cells.agg(lambda texts: " + ".join(texts.dropna()))
        if places and self._stocks:
            self._table.remarks.append(f"Summed {_listed(self._stocks)} over {_listed(places)}.")
        if strange and self._stocks:
            name = min(strange, key=lambda name: rows[name].dtype.kind == "f")
            doubt = "was taken to tell separate stocks of an item apart, which were added"
            self._doubt(name, doubt, "lot" if name in unused else "supplier")
        return pd.DataFrame(sums)

    def _totals(self, labelled: list[str], places: list[str]) -> pd.Index[int]:
        """The rows that say "All", or whose label always has the sum of an item's other rows."""
        rows, found = self._rows, pd.Series(False, self._rows.index)
        counted = rows[[entry.header for entry in stock_of(self._entries)[:1]]]
        stock = counted.select_dtypes(float).sum(axis=1)
        once = stock.mask(rows.duplicated([_CODE, *places])).groupby(rows[_CODE])
        size, total = once.transform("count"), once.transform("sum")
        is_sum = (abs(2 * stock - total) < 1e-6) & (size > 1)
        for name in rows[places].select_dtypes(exclude=float):
            labels = rows[name].map(text_of)
            said = (size > 1) & labels.map(lambda t: bool(_ALL.match(t) or mentions_total(t)))
            always = is_sum.groupby(labels).transform("all")
            # An item with one site is as much as its total, which takes three such items to show.
            evidence = (is_sum & (stock > 0)) * np.where(size > 2, 3, 1)
            evidence = evidence.groupby(labels).transform("sum")
            could_be = ~labels.str.contains(r"\d") & ((name in labelled) | (labels == ""))
            summing = always & (evidence >= 3) & could_be & ~said.any()
            if summing.any():
                summing &= labels == labels[evidence[summing].idxmax()]
                label = f"{quoted(labels[summing].iloc[0])} under {name!r}"
                self._warn(
                    f"{label} always has the sum of an item's other rows, so it is taken for a "
                    "total."
                )
            found |= said | summing
        if found.any():
            self._table.remarks.append(f"Skipped {plural(int(found.sum()), 'row')} of totals.")
        return rows.index[found]

    def _keep_one_supplier(self, suppliers: list[str]) -> None:
        """The preferred rows come first, and the terms of an item's other suppliers go."""
        rows = self._rows = self._rows.sort_values(PREFERENCE, kind="stable")
        for name in suppliers:
            first = rows.groupby(_CODE)[[name, PREFERENCE]].transform("first")
            other = rows[name].notna() & (rows[name] != first[name])
            if (tied := other & (rows[PREFERENCE] == first[PREFERENCE])).any():
                self._warn(
                    "of an item's several suppliers, the first listed was taken. To choose, add a "
                    "column 'Priority' or use --where",
                    rows[_CODE][tied].unique(),
                )
            rows.loc[other, self._named(*_OF_A_SUPPLIER, "purchase-unit")] = np.nan


def _listed(names: Iterable[str]) -> str:
    return " and ".join(map(repr, names))
