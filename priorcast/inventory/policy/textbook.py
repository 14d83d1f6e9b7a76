"""The safety-stock rule of the textbooks, as the thing to compare with."""

from __future__ import annotations

from functools import partial

import numpy as np

from priorcast.arrays import Floats, observed_mean, ratio
from priorcast.inventory.cycles.formulas import traditional
from priorcast.inventory.cycles.normal import NormalCycle

_SMOOTHING = 0.2
_FIRST_PERIODS = 6


def smoothed_cycle(history: Floats, review: Floats, lead_time: Floats) -> NormalCycle:
    """Normal demand around exponential smoothing, with the spread of its one-step errors."""
    observed = ~np.isnan(history)
    level = observed_mean(np.where(observed.cumsum(axis=1) <= _FIRST_PERIODS, history, np.nan))
    squares = np.zeros(len(history))
    for demand in history.T:
        error = np.nan_to_num(demand - level)
        squares += error**2
        level = level + _SMOOTHING * error
    return NormalCycle(level, np.sqrt(ratio(squares, observed.sum(axis=1))), review, lead_time)


def textbook_levels(cycle: NormalCycle, measure: str, target: Floats) -> Floats:
    """The mean over R + L plus a safety factor's worth of spread, rounded up."""
    rate = cycle.service_level if measure == "service_level" else partial(traditional, cycle)
    return cycle.level_for(rate, target, least=0)
