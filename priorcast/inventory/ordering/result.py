"""The result of `order`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from priorcast.data.writing import check_target
from priorcast.inventory.ordering.workbook import write_workbook
from priorcast.inventory.policy.result import StockLevels, summarise


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PurchaseOrder(StockLevels):
    """What to order of each item now, and what to look at before sending it.

    Attributes
    ----------
    table
        One row for every item, also those with nothing to order; see `priorcast.order`.
    by_supplier
        The lines, units and value to order from each supplier.
    summary
        The same over all suppliers, with the expected fill rate and stock.
    model, measure, notes, failures
        As for `StockLevels`.

    Examples
    --------
    >>> import priorcast
    >>> result = priorcast.order([4, 6, 5, 5], "poisson", lead_time=1, on_hand=3, pack_size=6)
    >>> result.by_supplier.to_dict("records")
    [{'supplier': '', 'lines': 1, 'units': 12}]
    """

    _period: str
    """What `cover` and `lead_time` count, such as "month"."""
    _heading: Mapping[str, Any]
    """What the documents say on every line, by column."""
    _of_limits: Sequence[str]
    """The notes on what the budget and the suppliers' limits changed."""
    _warnings: tuple[str, ...] = ()
    """Whoever opens the workbook may not have seen the run."""

    @cached_property
    def by_supplier(self) -> pd.DataFrame:
        """`supplier, lines, units` and, with prices, `value`; by `currency` too, if several."""
        lines = self.table[self.table["order"] > 0]
        totals = lines.filter(["order", "value"]).rename(columns={"order": "units"})
        totals.insert(0, "lines", 1)
        suppliers = lines.get("supplier", pd.Series("", lines.index, name="supplier"))
        keys = [suppliers, lines["currency"]] if "currency" in lines else [suppliers]
        return totals.groupby(keys).sum().reset_index()

    @cached_property
    def summary(self) -> pd.Series[float]:
        """The order's `lines`, `units` and `value`, and the expected `fill_rate` and stock."""
        totals = self.by_supplier.filter(["lines", "units", "value"]).sum()
        if "currency" in self.by_supplier:
            values = self.by_supplier.groupby("currency")["value"].sum()
            totals = pd.concat([totals.drop("value"), values.add_prefix("value_")])
        return pd.concat([totals, summarise(self.table)])

    def write(self, path: str | Path, *, bom: bool = False) -> None:
        """Write the order, whole or not at all, and never over an input.

        Parameters
        ----------
        path
            A .csv or .parquet file gets the table. An .xlsx file is a workbook with a summary, a
            sheet for each supplier, the items to look at, all items, and the notes.
        bom
            Start a CSV file with a byte-order mark, which Excel needs to show accents.
        """
        check_target(path, inputs=[self._source, *self._companions])
        if Path(path).suffix.lower() == ".xlsx":
            texts = {"Warnings": self._warnings, "How this order was made": self.notes}
            write_workbook(path, self.table, self._heading, self._period, texts, self.failures)
        else:
            super().write(path, bom=bom)
