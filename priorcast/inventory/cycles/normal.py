"""Independent normal periods, as the textbooks assume."""

from __future__ import annotations

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import (
    Cycle,
    Span,
    Times,
    mean_over_cycle,
    span_lengths,
    unit_loss,
)


class NormalCycle(Cycle):
    """ℓ_t(s) = σ_t·G((s − μ_t) / σ_t), given one period's mean and standard deviation."""

    def __init__(self, mean: Floats, deviation: Floats, review: Times, lead_time: Times) -> None:
        self._mean, self._deviation = mean, deviation
        self._review, self._periods = review, span_lengths(review, lead_time)
        self.demand, self.lead_demand = mean * review, mean * lead_time
        self.spread = deviation * np.sqrt(review + lead_time)

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        return self._loss_over(self._periods[span][rows], rows, x)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        """Undefined: a normal cycle's demand can be negative."""
        return np.full(len(rows), np.nan)

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        excess, spread = level - (self.lead_demand + self.demand)[rows], self.spread[rows]
        return np.where(spread > 0, special.ndtr(ratio(excess, spread)), excess >= -1e-9)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        def left(elapsed: Ints) -> Floats:
            periods = (self._periods["lead"] + elapsed)[rows]
            return level - self._mean[rows] * periods + self._loss_over(periods, rows, level)

        return mean_over_cycle(left, self._review, rows)

    def _loss_over(self, periods: Times, rows: Ints, x: Floats) -> Floats:
        excess, spread = x - self._mean[rows] * periods, self._deviation[rows] * np.sqrt(periods)
        # G(z) = G(|z|) + (−z)⁺ also holds where the spread is zero.
        return spread * unit_loss(np.abs(ratio(excess, spread))) + np.maximum(-excess, 0.0)
