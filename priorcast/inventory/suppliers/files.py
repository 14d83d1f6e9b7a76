"""Reading the history of purchases and the suppliers' closures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import Wordings
from priorcast.data.companions.item_words import ROLES, says_status
from priorcast.data.companions.matching import Names, match
from priorcast.data.companions.reader import Reader
from priorcast.data.companions.sheets import other_sheets
from priorcast.data.companions.tables import best_headed, days_in, tables_given
from priorcast.data.pins import STATUS
from priorcast.data.reading.options import ReadOptions, Settings
from priorcast.data.reading.table import Table
from priorcast.errors import InputError
from priorcast.inventory.ordering.order_columns import DUE, meaning_of

_OF_DATES = "date dt on at day"
_ROLES = {
    "purchases": {
        "supplier": ROLES["supplier"],
        "ordered": Wordings(
            "ordered, order date, po date, purchase date, placed, order placed, po sent, "
            "fecha pedido, bedat; created, issued, raised, sent, document date; date",
            f"{_OF_DATES} po order to vendor supplier",
        ),
        "received": Wordings(
            "received, delivered, arrived, actual delivery, goods receipt, gr, "
            "wareneingang; receipt, arrival, recepcion, posting; delivery",
            f"{_OF_DATES} actual",
        ),
        "quantity": Wordings("quantity, qty, units", "ordered order received"),
    },
    "closures": {
        "supplier": ROLES["supplier"],
        "from": Wordings("from, start, starts, first, closes, desde, von", f"{_OF_DATES} closed"),
        "to": Wordings("to, until, end, ends, last, through", f"{_OF_DATES} closed"),
    },
}
_DATES = {"purchases": ("ordered", "received"), "closures": ("from", "to")}


@dataclass(frozen=True, eq=False)
class SupplierFile:
    """The table of `kind`, "purchases" or "closures", with how to read it."""

    kind: str
    table: Table
    settings: Settings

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
        reader, dates = Reader(self.table, self.kind, self.settings), _DATES[self.kind]
        reader.find_columns(_ROLES[self.kind], dates)
        for role in dates:
            reader.require(role, usual="supplier, {} and {}".format(*dates))
        for j in reader.unsettled():
            if says_status(reader.name(j)):
                reader.use(j, STATUS)
            elif self.kind == "purchases" and DUE.fits(reader.name(j)):
                reader.use(j, "attribute")  # a promise, where only the deliveries count
        if self.kind == "purchases" and not (
            reader.find_items(names) or reader.columns("supplier")
        ):
            raise reader.no_items(names)
        table, columns = reader.table, [reader.columns(role)[0] for role in dates]
        start, end = days_in(table, columns, calendar.day_first)
        first, last = start.first, end.last if self.kind == "closures" else end.first
        if self.kind == "closures":
            problem = "a closure needs its first day and, no earlier, its last; correct the dates"
            table.refuse_rows(~(first <= last), columns[1], problem)
        codes, suppliers = reader.codes(), reader.texts("supplier")
        lines = pd.DataFrame({"supplier": suppliers, "item": codes, "first": first, "last": last})
        # A line that was closed with no delivery is not one that is still on its way.
        lines.loc[reader.dropped(meaning_of) & np.isnat(last), "first"] = pd.NaT
        reader.finish()
        found = match(codes, reader.key, names, once=False).items
        by_item = {item: code for code, items in found.items() for item in items}
        said = "Took the days from {} to {}.".format(*table.titles(columns))
        return lines, by_item, [reader.note(said)]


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
    """Each may be a file, a frame, a sheet's title, "none", or what an earlier call found."""

    def find(kind: str, given: Any) -> SupplierFile | None:
        if given is None or isinstance(given, SupplierFile):
            return given
        settings = Settings.of(options)
        tables = tables_given(given, f"--{kind}", settings.encoding, other_sheets(sales, options))
        if not tables:
            return None
        return SupplierFile(kind, best_headed(tables, _ROLES[kind].values()), settings)

    return SupplierFiles(find("purchases", purchases), find("closures", closures))
