"""Everything that a report found, and its table of items."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from priorcast.data.classes import demand_class, demand_interval, size_cv2
from priorcast.data.panel import Panel
from priorcast.data.reading.table import text_of
from priorcast.errors import PriorcastWarning
from priorcast.inventory.ordering.lines import workings
from priorcast.report.attention import Concern
from priorcast.report.forecasts import FIELDS, Forecasts
from priorcast.report.model_choice import ModelChoice
from priorcast.report.stocking import Stocking

_OF_AN_ORDER = (
    *("on_hand", "on_order", "booked", "value", "safety_stock", "cover"),
    *("run_out", "delivery", "excess", "price", "pack_size"),
    *("priority", "at_risk", "recent_sales", "mean_demand"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    source: str
    panel: Panel
    choice: ModelChoice
    forecasts: Forecasts
    stocking: Stocking
    concerns: Sequence[Concern]
    notes: Sequence[str]
    """How the inputs were read."""
    warnings: Sequence[PriorcastWarning]
    test_warnings: Sequence[PriorcastWarning]

    @property
    def looked_back(self) -> int:
        """The periods of past demand that stand beside the forecast: as many, if there are."""
        return min(self.forecasts.horizon, self.panel.finished().periods)

    @cached_property
    def concerns_by_row(self) -> dict[int, list[Concern]]:
        by_row: dict[int, list[Concern]] = {}
        for concern in self.concerns:
            by_row.setdefault(int(concern.row), []).append(concern)
        return by_row

    @cached_property
    def called(self) -> list[int]:
        """The rows to look at. With an order: those that failed, then its own, by priority."""
        if "priority" not in self.table:
            return list(self.concerns_by_row)
        by_priority = self.table["priority"].dropna().sort_values()
        return [*self.lines_of("Failed").index, *by_priority.index]

    def lines_of(self, kind: str) -> pd.DataFrame:
        """The rows of the table with this kind of concern."""
        return self.table.iloc[sorted({int(c.row) for c in self.concerns if c.kind == kind})]

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an item. `recent` is NaN if none of its periods was observed."""
        panel, terms, lines = self.panel, self.stocking.terms, self.stocking.result.table
        demand = panel.finished().demand
        total = dict(zip(FIELDS, self.forecasts.total.T, strict=True))
        recent, timings = demand[:, -self.looked_back :], terms.timings(panel)
        times = timings if (timings % 1).any() else timings.astype(np.int64)
        table = pd.DataFrame(
            {
                "item": panel.items,
                "class": demand_class(demand_interval(demand), size_cv2(demand)),
                "recent": np.where(np.isnan(recent).all(axis=1), np.nan, np.nansum(recent, axis=1)),
                "mean": total["mean"],
                "q0.1": total["low80"],
                "q0.9": total["high80"],
                "review": times[:, 0],
                "lead_time": times[:, 1],
            }
        )
        kept = ["item", "order_up_to", terms.measure, "mean_on_hand", "stock_value", "order"]
        table = table.merge(lines.filter([*kept, "adjustment"]), on="item", how="left")
        by_row = [self.concerns_by_row.get(row, []) for row in range(len(panel))]
        table["attention"] = [", ".join(dict.fromkeys(c.kind for c in row)) for row in by_row]
        table["reason"] = [" ".join(c.reason for c in row if c.reason) for row in by_row]
        for name, column in (("description", terms.description), ("supplier", terms.supplier)):
            if column is not None:
                table[name] = list(map(text_of, panel.attribute(column)))
        if self.stocking.is_order:
            lines = lines.assign(working=workings(lines))
        return table.merge(lines.filter(["item", "working", *_OF_AN_ORDER]), on="item", how="left")
