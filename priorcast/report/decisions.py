"""What the page opens on: what to order, what will run out, and what is in excess."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from priorcast.inventory.ordering.deliveries import days_at, now_in
from priorcast.inventory.ordering.result import PurchaseOrder
from priorcast.report.findings import Findings

_MOST_LINES = 10


def decisions(findings: Findings) -> dict[str, Any] | None:
    """None where the stock on hand is not known."""
    table, order, panel = findings.table, findings.stocking.result, findings.panel
    if not isinstance(order, PurchaseOrder):
        return None
    priced = "value" in table and findings.stocking.terms.price is not None  # in one currency
    dated = panel.calendar.freq != "period"
    excess = findings.lines_of("Overstocked")
    excess = excess.assign(value=excess["excess"] * excess.get("price", np.nan))
    suppliers = order.by_supplier.sort_values("value" if priced else "units", ascending=False)
    return {
        "priced": priced,
        "date": days_at(panel.calendar, np.array([now_in(panel)]))[0] if dated else None,
        "suppliers": suppliers[:_MOST_LINES].to_dict("records") if "supplier" in table else [],
        "limits": order._of_limits,
        "supplier_count": len(suppliers),
        "order": _listed(table[table["order"] > 0], "order"),
        "short": _listed(findings.lines_of("Running out"), "order", first="run_out"),
        "excess": _listed(excess, "excess"),
    }


def _listed(lines: pd.DataFrame, units: str, first: str | None = None) -> dict[str, Any]:
    """Totals of all the lines, and the largest or the `first` few."""
    values = lines.get("value", pd.Series(np.nan, lines.index))
    lines = lines.assign(value=values).sort_values(["value", units], ascending=False)
    if first:
        lines = lines.sort_values(first, kind="stable")
    return {
        "count": len(lines),
        "units": lines[units].sum(),
        "value": values.sum(),
        "unpriced": int(values.isna().sum()),
        "lines": lines[:_MOST_LINES].to_dict("records"),
    }
