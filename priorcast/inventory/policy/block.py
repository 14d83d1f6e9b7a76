"""A block: items of a chunk that are stocked together, with their demand over the cycle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.companions.item_roles import successors
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasting.silences import Silences
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.from_forecast import (
    ForecastCycle,
)
from priorcast.inventory.cycles.lead_times import WEIGHTS, Arrivals
from priorcast.inventory.cycles.timeline import DIGITS, Timeline
from priorcast.inventory.policy.supply import ExpectedDemand


@dataclass(frozen=True)
class Block:
    """The items at `rows` of a chunk, which share a review period.

    They also share a fixed lead time, unless `arrivals` has a distribution for each.
    """

    rows: Ints
    panel: Panel
    review: float
    lead_time: Floats
    """The mean time until each item's order comes."""
    timeline: Timeline
    backorders: ForecastCycle
    system: Cycle
    """The same as `backorders`, unless a level is to hold under lost sales."""
    sellable: Floats
    """The most units that may be stocked: any more would be unlikely to sell in time."""
    returning: Floats
    """The chance that an item which is away is on sale in the cycle; 1 for the others."""
    silences: Silences | None = None
    arrivals: Arrivals | None = None

    @property
    def promised(self) -> Floats:
        return self.lead_time if self.arrivals is None else self.arrivals.promised

    @property
    def length(self) -> Floats:
        """Of each item's cycle: the review period, or more before a supplier's closure."""
        if self.arrivals is None:
            return np.full(len(self.rows), self.review)
        return np.round(self.arrivals.cycles[1] @ WEIGHTS - self.lead_time, DIGITS)

    @property
    def reach(self) -> float:
        """A cut of the timeline by which every item's cycle has ended."""
        fixed = self.lead_time[0] + self.review
        return float(fixed if self.arrivals is None else self.arrivals.reach[0])

    def until(self, after: float) -> Distribution:
        """The demand from now until some time after the cycle's mean end."""
        end = self.lead_time + self.length + after
        if self.arrivals is None:
            return self.timeline.total(end[0])
        return self.timeline.between(0 * end, end, self.reach + after)

    @cached_property
    def demand(self) -> ExpectedDemand:
        """None is expected of an item that was replaced."""
        kept = (successors(self.panel) == "")[:, None]
        return ExpectedDemand(self.timeline.times, self.timeline.expected * kept)
