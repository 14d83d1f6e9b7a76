"""The stock that can serve new demand: on hand, less what is reserved, expired or blocked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.inventory.policy.units import Quantity

DEDUCTIONS = ("reserved", "expired", "blocked")


@dataclass(frozen=True)
class Stock(Quantity):
    """Its values are net. `less` holds the columns to take off, each with its kind."""

    less: tuple[tuple[str, Quantity], ...] = ()
    available: Quantity | None = None
    """What the firm itself calls free. If it is less, the difference counts as reserved."""

    def given(self, panel: Panel) -> Floats:
        gross, *deductions = self.parts(panel).values()
        return gross - sum(deductions, np.zeros(len(panel)))

    def parts(self, panel: Panel) -> dict[str, Floats]:
        """`on_hand`, with NaN for a blank, and each kind of deduction that the list has."""
        gross = super().given(panel)
        parts: dict[str, Floats] = {}
        for kind, column in self.less:  # some systems write them below zero
            parts[kind] = parts.get(kind, 0.0) + np.nan_to_num(abs(column.given(panel)))
        if self.available is not None:
            unexplained = gross - sum(parts.values()) - self.available.given(panel)
            parts["reserved"] = parts.get("reserved", 0.0) + np.fmax(unexplained, 0.0)
        return {"on_hand": gross} | {kind: parts[kind] for kind in DEDUCTIONS if kind in parts}
