"""A panel's past as the simple models use it: demand and exposure, zero where unknown."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.panel import Panel


@dataclass(frozen=True, eq=False)
class History:
    """Items × periods. Where `known` is false, demand and exposure are both zero."""

    demand: Floats
    exposure: Floats
    known: Bools

    @classmethod
    def of(cls, panel: Panel) -> History:
        """Leave out what was unobserved or had no exposure, and most stock-outs.

        Sales in a stock-out are a lower bound on demand, so they count only if they exceed the
        mean of the earlier periods in stock. No period's treatment depends on a later one.
        """
        known = panel.observed
        plain = panel.exposure is None and panel.stockout is None and panel.last_share == 1
        if plain and known.all():
            return cls(panel.demand, np.broadcast_to(1.0, known.shape), known)
        exposure = panel.past_exposure()
        known = exposure > 0
        if panel.stockout is not None:
            in_stock = known & ~panel.stockout
            sold = np.where(in_stock, panel.demand, 0.0).cumsum(axis=1)
            usual = ratio(sold, (exposure * in_stock).cumsum(axis=1)) * exposure
            known = in_stock | (known & (panel.demand > usual))
        return cls(np.where(known, panel.demand, 0.0), exposure * known, known)

    @cached_property
    def rates(self) -> Floats:
        """Demand for each unit of exposure; NaN where unknown."""
        with np.errstate(invalid="ignore"):
            return self.demand / self.exposure

    @cached_property
    def count(self) -> Ints:
        """How many periods are known for each item."""
        return self.known.sum(axis=1)

    def running_sums(self) -> tuple[Floats, Floats]:
        """Total demand and exposure before each column, and after the last: items × periods + 1."""
        return running_sum(self.demand), running_sum(self.exposure)


def running_sum(values: Floats | Bools) -> Floats:
    """The sum before each column, and after the last."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=1, out=sums[:, 1:])
    return sums


def exposure_from(panel: Panel, start: int) -> Floats:
    """The exposure of each column from `start` on, as a forecast one step before would take it."""
    return panel.window(0, start).future_exposure(panel.periods - start)


def without_first(known: Bools) -> Bools:
    """The known periods that had an earlier one to forecast them from."""
    later = known.copy()
    if later.size:
        later[np.arange(len(later)), later.argmax(axis=1)] = False
    return later
