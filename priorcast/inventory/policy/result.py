"""The result of `stock`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from priorcast.plots import stock
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_STOCKED = "stopped|do not reorder|replaced by|never sold"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StockLevels(Result):
    """An order-up-to level for each item, and the service that its forecast expects of it.

    Attributes
    ----------
    table
        One row an item; `priorcast.stock` lists the columns.
    model
        The forecaster's name.
    measure
        The column that the target was for.
    notes, failures
        How the data was read and the levels set, and the reason for each item that failed.

    Examples
    --------
    >>> import priorcast
    >>> levels = priorcast.stock([4, 6, 5, 5], "poisson", fill_rate=0.95)
    >>> print(levels.summary.round(2).to_dict())
    {'fill_rate': 0.96, 'mean_on_hand': 4.19}
    """

    model: str
    measure: str
    _curve: Callable[[], pd.DataFrame]

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The least stock for each catalogue-wide rate. In item scope it takes another pass."""
        return self._curve()

    @cached_property
    def summary(self) -> pd.Series[float]:
        """The catalogue's `fill_rate` over all units, `mean_on_hand` and, if priced, its value."""
        return summarise(self.table)

    def plot(self, kind: str = "curve", *, items: Items = None) -> Figure:
        """The "curve" of expected service against stock, with these levels marked."""
        check_kind(kind, items, overall=("curve",))
        return stock.expected_curve(self.curve, self.summary, self.measure)


def summarise(table: pd.DataFrame) -> pd.Series[float]:
    """The fill rate leaves out the items that are not stocked on purpose."""
    stocked = table[(table["order_up_to"] > 0) | ~table["attention"].str.match(_NOT_STOCKED)]
    demand = stocked["mean_demand"].sum()
    served = (stocked["mean_demand"] * stocked["fill_rate"]).sum()
    stock = table.filter(["mean_on_hand", "stock_value"]).sum()
    return pd.Series({"fill_rate": served / demand if demand else 1.0, **stock})
