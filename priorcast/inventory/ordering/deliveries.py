"""A firm's open orders on the clock of the order that is being decided."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.ordering.open_orders import OrderFile, read_open_orders
from priorcast.inventory.policy.supply import Supply
from priorcast.inventory.policy.units import Packing

_NAMES_PER_CHUNK = 100_000


def now_in(panel: Panel) -> float:
    """The moment at which the history ends, in columns: at the start of a day, if it has dates."""
    if (today := panel._today()) is None:
        return panel.periods - 1 + panel.last_share
    return float(panel.calendar.positions(today))


def days_at(calendar: Calendar, columns: Floats) -> Any:
    """The day in which each position falls."""
    whole = np.floor(columns).astype(np.int64)
    first = calendar.first_days(whole)
    length = (calendar.first_days(whole + 1) - first).astype(np.int64)
    return first + np.floor((columns - whole) * length + 1e-6).astype(np.int64)


@dataclass(frozen=True)
class Deliveries:
    """The lines of the open orders, sorted by item. `due` is in periods from now, or NaN."""

    items: Any
    due: Floats
    quantity: Floats
    notes: tuple[str, ...]

    @classmethod
    def read(cls, file: OrderFile, catalogue: Catalogue, packing: Packing) -> Deliveries:
        work, sample = partial(_packs, packing), catalogue.sample
        parts = catalogue.map(work, items_per_chunk=_NAMES_PER_CHUNK, label="Matching orders")
        lines = read_open_orders(file, pd.concat(parts), sample.calendar, sample._today())
        frame = pd.DataFrame({"item": lines.items, "due": lines.position - now_in(sample)})
        frame["quantity"] = lines.quantity
        summed = frame.groupby(["item", "due"], dropna=False, as_index=False).sum()
        items, due, quantity = (summed[name].to_numpy() for name in summed)
        return cls(items.astype(object), due.astype(float), quantity.astype(float), lines.notes)

    def supply(self, panel: Panel, on_hand: Floats, lead_time: float | Floats) -> Supply:
        """A line with no date is half a lead time away. An overdue one has a time below zero."""
        names = np.array(panel.items, dtype=object)
        first, after = (np.searchsorted(self.items, names, side) for side in ("left", "right"))
        lines = first[:, None] + np.arange(max((after - first).max(initial=0), 1))
        lines = np.where(lines < after[:, None], lines, -1)
        due, quantity = np.append(self.due, 0.0)[lines], np.append(self.quantity, 0.0)[lines]
        return Supply(
            on_hand, np.where(np.isnan(due), np.reshape(lead_time, (-1, 1)) / 2, due), quantity
        )


def _packs(packing: Packing, panel: Panel) -> pd.DataFrame:
    columns = {"pack": packing.pack(panel), "unit": packing.texts(packing.unit, panel)}
    return pd.DataFrame(columns | {"purchased": packing.purchased(panel)}, list(panel.items))
