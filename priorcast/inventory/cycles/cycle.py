"""One replenishment cycle: what fill rates need to know of demand, wherever it comes from.

Every R periods stock is ordered up to S, and the order arrives L periods later. The cycle is the
R periods from that arrival to the next. D_t is the demand of the t periods after the order.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.search import Rate, smallest_level

Span = Literal["lead", "but last", "whole"]
"""The first L, L + R − 1 or L + R periods."""
Times = NDArray[Any]
"""Numbers of periods, whole or not."""

MEASURES = ("fill_rate", "cycle_fill_rate", "service_level", "mean_on_hand")


class Cycle(ABC):
    """A batch of cases. Methods take the positions of some, and a level for each.

    Unless a subclass says otherwise, unmet demand is backordered.
    """

    demand: Floats
    """μ, the mean demand within the cycle."""
    lead_demand: Floats
    """E[D_L]."""
    spread: Floats
    """The standard deviation of D_{R+L}."""

    @abstractmethod
    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        """ℓ_t(x) = E[(D_t − x)⁺]."""

    @property
    def rows(self) -> Ints:
        return np.arange(len(self.demand))

    def level_for(self, rate: Rate, target: Floats, *, least: int = 1) -> Floats:
        """Each case's smallest level that reaches its target; 0 where there is no demand."""
        rows = np.flatnonzero(self.demand > 0)
        levels = np.zeros(len(self.demand))
        guess, stride = self.guess(target)[rows], self.spread[rows] / 16
        levels[rows] = smallest_level(
            rate, rows, target[rows], guess=guess, stride=stride, least=least
        )
        return levels

    def guess(self, target: Floats) -> Floats:
        """The level for a fill rate if demand were normal and shortages rare."""
        unmet = (1 - target) * self.demand
        losses, factors = _safety_factors()
        safety = np.interp(ratio(unmet, self.spread, np.inf), losses, factors) * self.spread
        safety = np.where(unmet > losses[-1] * self.spread, -unmet, safety)
        return self.lead_demand + self.demand + safety

    def fill_rate(self, rows: Ints, level: Floats) -> Floats:
        """E[served] / E[D_R]."""
        return volume_fill_rate(self, rows, level)

    @abstractmethod
    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        """E[served / D_R | D_R > 0]."""

    @abstractmethod
    def service_level(self, rows: Ints, level: Floats) -> Floats:
        """The chance that the cycle ends with no shortage."""

    @abstractmethod
    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        """The expected stock at the end of a period, averaged over the cycle."""

    def half_width(self, rows: Ints, level: Floats) -> Floats:
        """The larger of the two fill rates' 95% half-widths; zero unless they are simulated."""
        return np.zeros(len(rows))

    def measure(self, name: str) -> Rate:
        """One of `MEASURES`."""
        return getattr(self, name)


class SomeCases(Cycle):
    """The cases of a cycle with backorders at `rows`, numbered anew."""

    def __init__(self, cycle: Cycle, rows: Ints) -> None:
        self._cycle, self._rows = cycle, rows
        self.demand, self.lead_demand = cycle.demand[rows], cycle.lead_demand[rows]
        self.spread = cycle.spread[rows]

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        return self._cycle.loss(span, self._rows[rows], x)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return self._cycle.cycle_fill_rate(self._rows[rows], level)

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return self._cycle.service_level(self._rows[rows], level)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        return self._cycle.mean_on_hand(self._rows[rows], level)


class LostSales(Cycle):
    """The same demand as `backorders`, but what is not served at once is lost."""

    def __init__(self, backorders: Cycle) -> None:
        self.backorders = backorders
        self.demand, self.lead_demand = backorders.demand, backorders.lead_demand
        self.spread = backorders.spread

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        return self.backorders.loss(span, rows, x)

    def guess(self, target: Floats) -> Floats:
        """Sales that are lost in the lead time take no stock."""
        return super().guess(target) - (1 - target) * self.lead_demand


def span_lengths(review: Times, lead_time: Times) -> dict[Span, Times]:
    return {"lead": lead_time, "but last": lead_time + review - 1, "whole": lead_time + review}


def mean_over_cycle(stock: Callable[[Ints], Floats], review: Ints, rows: Ints) -> Floats:
    """The mean of the rows' `stock(elapsed)` over 1…R periods since each case's arrival."""
    total = sum(
        np.maximum(stock(np.minimum(elapsed, review)), 0.0) * (elapsed <= review[rows])
        for elapsed in range(1, review[rows].max(initial=1) + 1)
    )
    return total / review[rows]


def volume_fill_rate(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """1 − (ℓ_{R+L}(S) − ℓ_L(S)) / μ, exact with backorders however the periods depend."""
    unmet = cycle.loss("whole", rows, level) - cycle.loss("lead", rows, level)
    return np.clip(1 - ratio(unmet, cycle.demand[rows]), 0.0, 1.0)


def unit_loss(z: Floats) -> Floats:
    """G(z) = E[(Z − z)⁺] for a standard normal Z."""
    return np.exp(-(np.minimum(np.abs(z), 40) ** 2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)


@cache
def _safety_factors() -> tuple[Floats, Floats]:
    factors = np.linspace(7, -4, 111)
    return unit_loss(factors), factors
