"""The results of `stock` and `replay`."""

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StockLevels(Result):
    """An order-up-to level for each item, and the service that its forecast expects of it.

    `measure` names the column that the target was for.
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replay(Result):
    """What a policy delivered to each item over held-out periods, beside the textbook rule.

    `summary` has a row for each of the two over the whole catalogue. `textbook_curve` has what
    the textbook rule delivered and held when asked for other targets.
    """

    model: str
    summary: pd.DataFrame
    textbook_curve: pd.DataFrame
    _measure: str

    def plot(self, kind: str = "curve", *, items: Items = None) -> Figure:
        """The service delivered and the stock held, against the textbook rule's "curve"."""
        check_kind(kind, items, overall=("curve",))
        return stock.replayed_curve(self.summary, self.textbook_curve, self._measure)


def summarise(table: pd.DataFrame) -> pd.Series[float]:
    demand = table["mean_demand"].sum()
    served = (table["mean_demand"] * table["fill_rate"]).sum()
    stock = table.filter(["mean_on_hand", "stock_value"]).sum()
    return pd.Series({"fill_rate": served / demand if demand else 1.0, **stock})
