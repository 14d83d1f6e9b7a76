"""A fitted `pooled` model: its forecasts, and its account of each item."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasters.pooled.evidence import Window, gather
from priorcast.forecasters.pooled.filters import SLOPED, Summary, memories, pace_of
from priorcast.forecasters.pooled.orders import Orders
from priorcast.forecasters.pooled.peers import Prior
from priorcast.forecasters.pooled.predictive import SCENARIOS, Predictive, predictive, quantities
from priorcast.forecasters.pooled.workdays import workday_factors

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 4096  # cells at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class FittedPooled:
    """`indices` holds each item's seasonal indices, items × season length, averaging 1."""

    panel: Panel
    summary: Summary
    prior: Prior
    indices: Floats
    workday_powers: Floats
    coefficients: Floats
    shock_variance: float

    def predict(self, horizon: int) -> Distribution:
        horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
        future, steps = self.panel.calendar.shifted(self.panel.periods), np.arange(horizon)
        exposure = self.panel.future_exposure(horizon) * self.indices[:, future.seasons(steps)]
        exposure = (exposure * workday_factors(future, horizon, self.workday_powers)).ravel()
        parts = np.empty((5, SCENARIOS, len(exposure)))
        for first in range(0, len(exposure), _BLOCK):
            cells = np.arange(first, min(first + _BLOCK, len(exposure)))
            model = self._at(cells // horizon, cells % horizon, exposure[cells])
            block = model.weight, model.mean, model.size, model.dispersion, model.level_variance
            parts[..., first : first + _BLOCK] = block
        weight, mean, size, dispersion, variance = parts.reshape(5, SCENARIOS, -1, horizon)
        variance += self.shock_variance * np.sqrt((steps + 1) / pace_of(future))
        return Orders(weight[..., :1], mean, size, dispersion, np.maximum.accumulate(variance, -1))

    def explain(self) -> pd.DataFrame:
        """One row an item, as of the next period; docs/pooled.md describes the columns."""
        import pandas as pd

        items, exposure = np.arange(len(self.panel)), self.panel.future_exposure(1)[:, 0]
        exposure = np.where(exposure > 0, exposure, 1.0)
        model, later = (self._at(items, np.full(len(items), step), exposure) for step in (0, 1))
        demand, lengths = model.weight * model.mean, memories(pace_of(self.panel.calendar))
        level, seasonal = demand.sum(axis=0), np.ptp(self.indices, axis=1) > 0.01
        columns = {
            "level": level / exposure,
            "trend": (later.weight * later.mean).sum(axis=0) / level - 1,
            "memory": 1 / (1 / np.append(lengths, lengths[SLOPED]) @ model.blend),
            "dispersion": (demand * model.dispersion).sum(axis=0) / level,
            "order_size": level / (demand / model.size).sum(axis=0),
            "season_peak": np.where(seasonal, self.indices.argmax(axis=1) + 1, np.nan),
            "season_high": self.indices.max(axis=1),
            "season_low": self.indices.min(axis=1),
            "own_weight": model.own_weight.round(12),
        }
        return pd.DataFrame({"item": list(self.panel.items)} | columns)

    def _at(self, items: Ints, steps: Ints, exposure: Floats) -> Predictive:
        window, pace = (
            Window(steps.astype(float), np.ones(len(items)), exposure),
            pace_of(self.panel.calendar),
        )
        known = gather(self.summary.take(items), self.prior.take(items), window, pace)
        return predictive(quantities(self.coefficients, known), known)
