"""A panel's past as the simple models use it: demand and exposure, zero where unknown."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.tunable import column


@dataclass(frozen=True, eq=False)
class KnownDemand:
    """Items × periods. Where `known` is false, demand and exposure are both zero."""

    demand: Floats
    exposure: Floats
    known: Bools

    @classmethod
    def of(cls, panel: Panel) -> KnownDemand:
        """Leave out what was unobserved or had no exposure, and most stock-outs.

        Sales in a stock-out are a lower bound on demand, so they count only if they exceed the
        mean of the earlier periods in stock. No period's treatment depends on a later one.
        """
        known = panel.observed
        whole = panel.first_share == panel.last_share == 1
        plain = panel.exposure is None and panel.stockout is None and whole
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

    @cached_property
    def running_sums(self) -> tuple[Floats, Floats]:
        """Total demand and exposure before each column, and after the last: items × periods + 1."""
        return running_sum(self.demand), running_sum(self.exposure)

    def discounted_sums(self, discount: Floats, start: int) -> tuple[Floats, Floats]:
        """`running_sums` from column `start` on, with earlier periods counting for less.

        Each known period multiplies the sums by `discount` before it is added. That is
        items × candidates, or broadcasts to it, and the sums have the columns as a third axis.
        Candidates that are all equal get one set of sums.
        """
        if (discount == 1).all():
            sold, exposed = self.running_sums
            return sold[:, None, start:], exposed[:, None, start:]
        if (discount == discount[:, :1]).all():
            discount = discount[:, :1]
        shape = np.broadcast_shapes(discount.shape, (len(self.known), 1))
        periods = self.known.shape[1]
        now, sums = np.zeros((2, *shape)), np.zeros((periods + 1 - start, 2, *shape))
        added, gaps = np.stack([self.demand, self.exposure]), (~self.known).sum(axis=0)
        for period in range(periods):
            known = self.known[:, period, None]
            now *= np.where(known, discount, 1.0) if gaps[period] else discount
            now += added[:, :, period, None]
            if period + 1 >= start:
                sums[period + 1 - start] = now
        return np.moveaxis(sums[:, 0], 0, -1), np.moveaxis(sums[:, 1], 0, -1)

    def totals(self, discount: ArrayLike) -> tuple[Floats, Floats]:
        """Each item's discounted demand and exposure after the last column."""
        if (np.asarray(discount) == 1).all():
            return self.demand.sum(axis=1), self.exposure.sum(axis=1)
        sold, exposed = self.discounted_sums(column(discount), self.known.shape[1])
        return sold[:, 0, 0], exposed[:, 0, 0]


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
