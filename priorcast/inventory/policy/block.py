"""A block: items of a chunk that are stocked together, with their demand over the cycle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.companions.item_roles import successors
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.forecasting.silences import Silences
from priorcast.inventory.cycles import warm_up
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.delayed import DelayedCycle, DelayedLostSales
from priorcast.inventory.cycles.from_forecast import COARSE_BINS, FINE_BINS, ForecastCycle
from priorcast.inventory.cycles.lead_times import WEIGHTS, Arrivals
from priorcast.inventory.cycles.search import smallest_level
from priorcast.inventory.cycles.timeline import DIGITS, Timeline
from priorcast.inventory.policy.supply import ExpectedDemand
from priorcast.inventory.policy.terms import Terms

_MONTHS_TO_SELL, _LEAST_CHANCE = 60, 1 / 3
"""By default, a unit is stocked only if it has this chance of selling within so many months."""


@dataclass(eq=False)
class Block:
    """The items at `rows` of a chunk, which share a review period.

    They also share a fixed lead time, unless `arrivals` has a distribution for each.
    """

    rows: Ints
    panel: Panel
    terms: Terms
    month: float
    """Periods in a month."""
    timeline: Timeline
    review: float
    lead_time: Floats
    """The mean time until each item's order comes."""
    reach: float
    """A cut of the timeline by which every item's cycle has ended."""
    returning: Floats
    """The chance that an item which is away is on sale in the cycle; 1 for the others."""
    arrivals: Arrivals | None
    silences: Silences | None = None

    @property
    def promised(self) -> Floats:
        return self.lead_time if self.arrivals is None else self.arrivals.promised

    @cached_property
    def length(self) -> Floats:
        """Of each item's cycle: the review period, or more before a supplier's closure."""
        if self.arrivals is None:
            return np.full(len(self.rows), self.review)
        return np.round(self.arrivals.cycles[1] @ WEIGHTS - self.lead_time, DIGITS)

    @property
    def end(self) -> Floats:
        """The mean time until each item's cycle ends."""
        return self.lead_time + self.length

    @cached_property
    def withdrawn(self) -> Bools:
        return self.terms.withdrawn(self.panel)

    @cached_property
    def targets(self) -> Floats:
        return self.terms.targets(self.panel)

    @cached_property
    def prices(self) -> Floats:
        return self.terms.prices(self.panel)

    @cached_property
    def backorders(self) -> ForecastCycle:
        """The coming cycle, if unmet demand waits."""
        bins = FINE_BINS if self.terms.measure == "cycle_fill_rate" else COARSE_BINS
        if self.arrivals is None:
            return ForecastCycle(self.timeline, self.review, self.lead_time[0], bins)
        return DelayedCycle(self.timeline, self.arrivals, bins)

    @cached_property
    def lost_sales(self) -> Cycle:
        """The cycle of a level that has been kept for long, if unmet demand is lost."""
        backorders, timeline, draws = self.backorders, self.timeline, self.terms.draws
        if self.arrivals is None:
            return warm_up.lost_sales(backorders, timeline, self.review, self.lead_time[0], draws)
        return DelayedLostSales(backorders, timeline, self.arrivals, draws)

    @cached_property
    def demand(self) -> ExpectedDemand:
        """None is expected of an item that was replaced."""
        kept = (successors(self.panel) == "")[:, None]
        return ExpectedDemand(self.timeline.times, self.timeline.expected * kept)

    @cached_property
    def sellable(self) -> Floats:
        """The most units with a fair chance of selling in time; none of a withdrawn item.

        Without this, a launch would be stocked as the best seller that it might turn out to be.
        Costs already weigh the wait, so with them there is no such time unless one is given.
        """
        usual = _MONTHS_TO_SELL * self.month if self.terms.holding_cost is None else np.inf
        times = np.nan_to_num(self.terms.values("sell_within", self.panel, np.nan), nan=usual)
        limited, most = np.isfinite(times), np.full(len(times), np.inf)
        if limited.any():
            # The coming cycle gives the doubt about the level, and later periods only their means.
            until = self.lead_time + np.maximum(np.where(limited, times, 0.0), self.review)
            factors = ratio(self.demand.until(until), self.demand.until(self.reach), 1.0)
            total = self.timeline.scaled_total(self.reach, factors)
            most[limited] = _upper_quantile(total, _LEAST_CHANCE * self.returning)[limited]
        return np.where(self.withdrawn, 0.0, most)

    def until(self, after: float) -> Distribution:
        """The demand from now until some time after the cycle's mean end."""
        if self.arrivals is None:
            return self.timeline.total(self.reach + after)
        return self.timeline.between(0 * self.end, self.end + after, self.reach + after)

    def last_months(self, months: float) -> slice:
        """The columns of the panel that they cover; at least one."""
        return slice(-max(round(months * self.month), 1), None)


def _upper_quantile(total: Distribution, chances: Floats) -> Floats:
    """The units that each item's total passes with no more than its chance."""

    def cdf(rows: Ints, units: Floats) -> Floats:
        return total.take(rows).cdf(units[:, None])[:, 0]

    mean, rows = total.mean()[:, 0], np.arange(len(chances))
    return smallest_level(cdf, rows, 1 - chances, guess=mean, stride=mean / 4, least=0)
