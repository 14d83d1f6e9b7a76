"""A fitted `pooled` model: its forecasts, and its account of each item."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasters.pooled.level import FittedLevel
from priorcast.forecasters.pooled.workdays import workday_factors

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class FittedPooled:
    """`indices` holds each item's seasonal indices, items × season length, averaging 1."""

    panel: Panel
    level: FittedLevel
    indices: Floats
    workday_powers: Floats

    def predict(self, horizon: int) -> Distribution:
        horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
        future, steps = self.panel.calendar.shifted(self.panel.periods), np.arange(horizon)
        exposure = self.panel.future_exposure(horizon) * self.indices[:, future.seasons(steps)]
        return self.level.predict(exposure * workday_factors(future, horizon, self.workday_powers))

    def explain(self) -> pd.DataFrame:
        """One row an item, as of the next period; docs/pooled.md describes the columns."""
        import pandas as pd

        columns = self.level.explain(self.panel.future_exposure(1)[:, 0])
        own_weight, seasonal = columns.pop("own_weight"), np.ptp(self.indices, axis=1) > 0.01
        columns |= {
            "season_peak": np.where(seasonal, self.indices.argmax(axis=1) + 1, np.nan),
            "season_high": self.indices.max(axis=1),
            "season_low": self.indices.min(axis=1),
            "own_weight": own_weight,
        }
        return pd.DataFrame({"item": list(self.panel.items)} | columns)
