"""From an item's several rows, for its sites, lots and suppliers, to one.

Lots and bins add up. Exact repeats, total rows and the same stock under each supplier do not.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from priorcast.data.account import Entry
from priorcast.data.companions.item_roles import AMOUNTS, BOUNDS, STOCKS, TIMES, best_of
from priorcast.data.reading.table import Table, quoted, text_of
from priorcast.data.reading.words import folded, mentions_total
from priorcast.errors import InputError, plural, some_of, warn

SUMMED = "{}, summed"
"""A column of numbers with no role has this twin, in case a flag calls it the stock."""
PREFERENCE, TAKEN_ON = "order of preference", "day of the count"
_OF_A_SUPPLIER = (*TIMES, "min-order", "pack-size", "price", "price-per", "conversion", "currency")
_ALL = re.compile(r"(all|todos|todas|alle|tous|tutti|company|overall|combined)\b")
_CODE = "\0code"


class StockRows:
    """`rows` has the index of `table`, and a column for each entry. A blank is NaN."""

    def __init__(
        self, rows: pd.DataFrame, codes: Iterable[str], table: Table, entries: list[Entry]
    ) -> None:
        self._rows, self._table, self._entries = rows.assign(**{_CODE: codes}), table, entries
        self._stocks = self._named(*STOCKS)

    def merged(self, dated: Collection[str], wanted: Collection[str]) -> pd.DataFrame:
        """By code. The `dated` columns tell no places apart, and the `wanted` must agree."""
        self._drop_repeats()
        suppliers = self._varying([e.header for e in best_of(self._entries, "supplier")][:1])
        places = self._varying(self._named("site", "lot", "expiry", "status"))
        unused = self._named("ignore", "attribute")
        if TAKEN_ON in self._rows:
            self._keep_latest(self._named("site", "lot"))
        strange = [name for name in self._varying(unused, *places, *suppliers) if name not in dated]
        strange += (
            self._varying(suppliers, *places, *strange) if self._clash(places + strange) else []
        )
        self._refuse_disagreement(places + strange, bool(suppliers), wanted)
        stocks = self._summed(places + strange, strange, unused)
        rows = self._of_one_supplier(suppliers)
        merged = rows.groupby(_CODE, sort=False).first()
        terms = self._varying(self._named(*_OF_A_SUPPLIER), rows=rows)
        if terms:
            warn(
                f"{self._table.name}: {_listed(terms)} differs within an item; its first row "
                "counts."
            )
        merged = merged.drop(
            columns=self._varying([*unused, *self._named("site", "lot", "expiry")])
        )
        self._table.remarks.append(f"Merged {plural(len(self._table) - len(merged), 'row')}.")
        return merged.assign(**dict(stocks.items())).loc[self._rows[_CODE].unique()]

    def _named(self, *roles: str) -> list[str]:
        return [e.header for e in self._entries if e.role in roles and e.header in self._rows]

    def _varying(
        self, names: list[str], *within: str, rows: pd.DataFrame | None = None
    ) -> list[str]:
        """Those of the columns that differ among an item's rows which are alike `within`."""
        rows = self._rows if rows is None else rows
        groups = rows.groupby([_CODE, *within], dropna=False, sort=False)
        labels = self._named("site", "lot", "expiry")  # under which a blank is a place too
        names = [name for name in names if name not in within]
        return [name for name in names if (groups[name].nunique(name not in labels) > 1).any()]

    def _clash(self, places: list[str]) -> list[str]:
        return self._varying(self._stocks, *places)

    def _drop_repeats(self) -> None:
        if (again := self._rows.duplicated()).any() and self._stocks:
            problem = "repeats some rows exactly, so their stock was counted once"
            warn(f"{self._table.name} {problem}", self._rows.loc[again, _CODE].unique())
        self._rows = self._rows[~again]

    def _keep_latest(self, places: list[str]) -> None:
        """A history of counts is not added up."""
        groups = self._rows.groupby([_CODE, *places], dropna=False)[TAKEN_ON]
        if (old := self._rows[TAKEN_ON] < groups.transform("max")).any():
            self._table.remarks.append(f"Took the latest count by {_listed(self._named('as-of'))}.")
        self._rows = self._rows[~old]

    def _refuse_disagreement(
        self, places: list[str], by_supplier: bool, wanted: Collection[str]
    ) -> None:
        strict = [name for name in self._rows if folded(name) in map(folded, wanted)]
        strict += self._named("replaced-by") + self._named("unit") * bool(self._stocks)
        if not (places or by_supplier):
            strict += self._named(*AMOUNTS, *TIMES)
        for name in self._clash(places) + self._varying(strict):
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
        numbers = [name for name in unused if self._rows[name].dtype.kind == "f"]
        bounds, sites = self._named(*BOUNDS), [n for n in self._named("site") if n in places]
        rows = self._rows.drop(index=self._totals([*sites, *strange], places))
        rows = rows.assign(**{SUMMED.format(name): rows[name] for name in numbers})
        names = [*self._stocks, *bounds, *map(SUMMED.format, numbers)] if places else []
        sums = pd.DataFrame(index=pd.Index(rows[_CODE].unique()))
        for name in names:
            # A bound, or what is on order, belongs to the item or its site; each lot repeats it.
            wider = [[], sites] if name in bounds else [sites] * (name in self._named("on-order"))
            by = next((p for p in wider if not self._varying([name], *p, rows=rows)), places)
            cells = rows.groupby([_CODE, *by], dropna=False)[name].first().groupby(level=0)
            is_text = rows[name].dtype.kind != "f"  # whoever uses it as numbers reports the cell
            sums[name] = (
                cells.agg(lambda c: " + ".join(c.dropna())) if is_text else cells.sum(min_count=1)
            )
        if places and self._stocks:
            said = f"Summed {_listed(self._stocks)} over {_listed(places)}"
            self._table.remarks.append(f"{said}.")
            if strange:
                warn(
                    f"{self._table.name}: rows that differ in {_listed(strange)} were taken for "
                    f'separate stocks, and added. If so, add --columns "items:{strange[0]}=lot"; '
                    "if not, choose among them with --where."
                )
        return sums

    def _totals(self, labelled: list[str], places: list[str]) -> list[int]:
        """The rows that say "All", or whose label always has the sum of an item's other rows."""
        rows, found = self._rows.drop_duplicates([_CODE, *places]), []
        counted = [e.header for e in best_of(self._entries, "on-hand", "available")][:1]
        stock = rows[counted].select_dtypes(float).sum(axis=1)
        size, total = (stock.groupby(rows[_CODE]).transform(how) for how in ("size", "sum"))
        is_sum = (abs(2 * stock - total) < 1e-6) & (size > 1)
        for name in (name for name in places if rows[name].dtype.kind != "f"):
            labels = rows[name].map(text_of).map(folded)
            said = labels.map(lambda text: bool(_ALL.match(text) or mentions_total(text))) & (
                size > 1
            )
            sure = is_sum & (size > 2) & (stock > 0)
            summing = is_sum.groupby(labels).transform("all") & sure.groupby(labels).transform(
                "any"
            )
            summing &= ~said & ~labels.str.contains(r"\d") & ((name in labelled) | (labels == ""))
            if summing.any():
                warn(
                    f"{self._table.name}: {quoted(text_of(rows[name][summing].iloc[0]))} under "
                    f"{name!r} always has the sum of an item's other rows, so it was taken for a "
                    "total."
                )
            keys = [_CODE, name]
            marked = self._rows[keys].reset_index().merge(rows.loc[said | summing, keys])
            found += marked["index"].tolist()
        if found:
            self._table.remarks.append(f"Skipped {plural(len(set(found)), 'row')} of totals.")
        return found

    def _of_one_supplier(self, suppliers: list[str]) -> pd.DataFrame:
        """The preferred rows first, without the terms of an item's other suppliers."""
        rows = self._rows.sort_values(PREFERENCE, kind="stable")
        for name in suppliers:
            other = rows[name].notna() & (
                rows[name] != rows.groupby(_CODE)[name].transform("first")
            )
            tied = other & (rows[PREFERENCE] == rows.groupby(_CODE)[PREFERENCE].transform("first"))
            if tied.any():
                warn(
                    f"{self._table.name} has several suppliers for some items, and the first "
                    "listed was taken. To choose, add a column 'Priority' or use --where",
                    rows.loc[tied, _CODE].unique(),
                )
            rows.loc[other, self._named(*_OF_A_SUPPLIER, "purchase-unit")] = np.nan
        return rows


def _listed(names: Iterable[str]) -> str:
    return " and ".join(map(repr, names))
