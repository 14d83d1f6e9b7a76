"""Reading the history of purchases and the suppliers' closures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from priorcast.data.account import Account, left_aside, warn_of_doubts
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.item_words import ROLES, says_status
from priorcast.data.companions.matching import Key, Names, codes_in, find_key, match
from priorcast.data.companions.tables import (
    best_headed,
    days_in,
    holds_numbers,
    lacking,
    open_tables,
    texts_in,
)
from priorcast.data.pins import DROP, STATUS
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.table import Table
from priorcast.errors import InputError
from priorcast.inventory.ordering.order_columns import DUE, meaning_of
from priorcast.inventory.ordering.order_sheet import file_or_sheet

_OF_DATES = "date dt on at fecha datum day"
_ROLES = {
    "purchases": {
        "supplier": ROLES["supplier"],
        "ordered": Wordings(
            "ordered, order date, po date, purchase date, placed, order placed, po sent, "
            "fecha pedido, bestelldatum, bedat; created, issued, raised, sent, document date; date",
            f"{_OF_DATES} po order to vendor supplier",
        ),
        "received": Wordings(
            "received, delivered, arrived, actual delivery, goods receipt, gr, recibido, "
            "wareneingang; receipt, arrival, recepcion, posting; delivery, entrega",
            f"{_OF_DATES} actual",
        ),
        "quantity": Wordings("quantity, qty, units, cantidad, menge", "ordered order received"),
    },
    "closures": {
        "supplier": ROLES["supplier"],
        "from": Wordings("from, start, starts, first, closes, desde, von", f"{_OF_DATES} closed"),
        "to": Wordings("to, until, end, ends, last, through, hasta, bis", f"{_OF_DATES} closed"),
    },
}
_DATES = {"purchases": ("ordered", "received"), "closures": ("from", "to")}


@dataclass(frozen=True, eq=False)
class SupplierFile:
    """The table of `kind`, "purchases" or "closures", with how to read it."""

    kind: str
    table: Table
    settings: Settings

    @classmethod
    def find(cls, kind: str, given: Any, sales: Any, options: ReadOptions) -> SupplierFile | None:
        """`given` may be a file, a frame, a sheet's title, or "none"."""
        if given is None or isinstance(given, SupplierFile):
            return given
        if (source := file_or_sheet(given, sales, options)) is None:
            return None
        settings = Settings.of(options)
        tables = open_tables(source, f"--{kind}", settings.encoding)
        return cls(kind, best_headed(tables, _ROLES[kind].values()), settings)

    def read(
        self, names: Names, calendar: Calendar
    ) -> tuple[pd.DataFrame, dict[str, str], list[str]]:
        """The lines, the code under which each item appears in them, and remarks.

        The lines have a `supplier`, an `item`, and their `first` and `last` day.
        """
        if calendar.freq == "period":
            raise InputError(
                f"--{self.kind} has dates, but the periods of the sales are only numbered; give "
                "the sales dates, or the lead time as a range of periods, such as 2-4."
            )
        table = replace(self.table, remarks=list(self.table.remarks))
        account = Account(table, self.settings.pins(self.kind))
        key = self._settle(table, account, names)
        dates = [account.columns(role)[0] for role in _DATES[self.kind]]
        first, last = days_in(table, dates, calendar.day_first).T
        if self.kind == "closures":
            last = days_in(table, dates, calendar.day_first, ends=True)[:, 1]
            for row in np.flatnonzero(~(first <= last)).tolist():
                raise InputError(
                    f"{table.place(row, dates[1])}: a closure needs its first day and, no "
                    "earlier, its last; correct the dates."
                )
        blank, supplier = np.full(len(table), "", dtype=object), account.columns("supplier")
        codes = codes_in(table, key) if key else blank
        suppliers = texts_in(table, supplier[0]) if supplier else blank
        lines = pd.DataFrame({"supplier": suppliers, "item": codes, "first": first, "last": last})
        for j in account.columns(STATUS):
            closed = account.meanings(table, j, partial(meaning_of, table[j].name), None) == DROP
            # A line that was closed with no delivery is not one that is still on its way.
            lines.loc[closed & np.isnat(last), "first"] = pd.NaT
        entries = account.close(table)
        warn_of_doubts(entries)
        found = match(codes, key, names, once=False).items if key else {}
        by_item = {item: code for code, items in found.items() for item in items}
        said = "Took the days from {} to {}.".format(*table.titles(dates))
        return lines, by_item, [said, *dict.fromkeys(table.remarks), *left_aside(entries)]

    def _settle(self, table: Table, account: Account, names: Names) -> Key | None:
        for role, wordings in _ROLES[self.kind].items():
            fitting = _fitting(table, account, wordings, is_date=role in _DATES[self.kind])
            if fitting and not account.columns(role):
                j, rank = min(fitting.items(), key=lambda each: each[1])
                is_unsure = role in _DATES[self.kind] and (
                    rank > 1 or list(fitting.values()).count(rank) > 1
                )
                account.use(j, role, doubt=f"was taken for the day {role}" if is_unsure else "")
        for j in account.unsettled():
            if says_status(table[j].name):
                account.use(j, STATUS)
            elif self.kind == "purchases" and DUE.rank(table[j].name) is not None:
                account.use(j, "attribute")  # a promise, where only the deliveries count
        key = find_key(table, names, account=account) if self.kind == "purchases" else None
        for j in key.columns if key else []:
            account.use(j, "item")
        missing = [role for role in _DATES[self.kind] if not account.columns(role)]
        if self.kind == "purchases" and not (key or account.columns("supplier")):
            missing.append("item")
        if missing:
            remedy = f'Rename one, or add --columns "{self.kind}:COLUMN={missing[0]}".'
            raise lacking(table, f"the column {missing[0]!r}", f"--{self.kind}", remedy)
        return key


class SupplierFiles(NamedTuple):
    purchases: SupplierFile | None
    closures: SupplierFile | None

    @property
    def history(self) -> str | None:
        """The name of the table of purchases."""
        return self.purchases.table.name if self.purchases else None


def supplier_files(
    purchases: Any, closures: Any, sales: Any, options: ReadOptions
) -> SupplierFiles:
    find = partial(SupplierFile.find, sales=sales, options=options)
    return SupplierFiles(find("purchases", purchases), find("closures", closures))


def _fitting(
    table: Table, account: Account, wordings: Wordings, is_date: bool
) -> Mapping[int, int]:
    """The free columns' ranks. "Ordered" and "Received" may also be over quantities."""
    ranks = {j: wordings.rank(table[j].name) for j in account.unsettled()}
    return {
        j: rank
        for j, rank in ranks.items()
        if rank is not None and not (is_date and _holds_counts(table, j))
    }


def _holds_counts(table: Table, column: int) -> bool:
    texts = table[column].texts[1]
    return holds_numbers(table, column) and any(0 < len(text) < 5 for text in texts)
