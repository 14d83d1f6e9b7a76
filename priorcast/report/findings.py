"""Everything that a report found, and its table of items."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from priorcast.data.classes import demand_class, demand_interval, size_cv2
from priorcast.data.panel import Panel
from priorcast.report.attention import Concern
from priorcast.report.outlook import FIELDS, Outlook
from priorcast.report.stocking import Stocking
from priorcast.report.trial import Trial


@dataclass(frozen=True, kw_only=True, eq=False)
class Findings:
    source: str
    panel: Panel
    trial: Trial
    outlook: Outlook
    stocking: Stocking
    concerns: Sequence[Concern]
    warnings: Sequence[str]

    @property
    def looked_back(self) -> int:
        """The periods of past demand that stand beside the forecast: as many, if there are."""
        return min(self.outlook.horizon, self.panel.periods)

    @cached_property
    def concerns_by_row(self) -> dict[int, list[Concern]]:
        by_row = defaultdict(list)
        for concern in self.concerns:
            by_row[int(concern.row)].append(concern)
        return dict(by_row)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an item. `recent` is NaN if none of its periods was observed."""
        panel, terms = self.panel, self.stocking.terms
        demand, total = panel.demand, dict(zip(FIELDS, self.outlook.total.T, strict=True))
        recent = demand[:, -self.looked_back :]
        table = pd.DataFrame(
            {
                "item": panel.items,
                "class": demand_class(demand_interval(demand), size_cv2(demand)),
                "recent": np.where(np.isnan(recent).all(axis=1), np.nan, np.nansum(recent, axis=1)),
                "mean": total["mean"],
                "q0.1": total["low80"],
                "q0.9": total["high80"],
                "review": terms.review.of(panel),
                "lead_time": terms.lead_time.of(panel),
            }
        )
        kept = ["item", "order_up_to", terms.measure, "mean_on_hand", "stock_value", "order"]
        table = table.merge(self.stocking.levels.table.filter(kept), on="item", how="left")
        by_row = [self.concerns_by_row.get(row, []) for row in range(len(panel))]
        return table.assign(
            attention=[", ".join(dict.fromkeys(each.kind for each in row)) for row in by_row],
            reason=[" ".join(each.reason for each in row) for row in by_row],
        )
