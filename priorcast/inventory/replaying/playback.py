"""Stock run against real demand, for several policies side by side."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Bools, Floats, ratio
from priorcast.inventory.cycles.lead_times import Arrivals
from priorcast.inventory.cycles.timeline import DIGITS
from priorcast.inventory.policy.supply import Supply
from priorcast.randomness import Seeds, generators

TALLIES = (
    "periods",
    "demand",
    "served",
    "cycles",
    "short cycles",
    "cycles with demand",
    "cycle shares",
    "held",
)
"""Figures for an item that add up over a catalogue. `held` is in units × periods."""
_MOMENT = 10.0**-DIGITS
_ARRIVAL_STEPS = 4
"""A drawn arrival is rounded to this part of a period, or of a shorter review period."""


def review_times(review: float, lead_time: float, periods: int) -> Floats:
    """The reviews whose cycles end within the periods; others would not be scored."""
    count = int((periods - lead_time + _MOMENT) / review)
    return np.round(review * np.arange(max(count, 0)), DIGITS)


class Playback:
    """Items that share a review period and a lead time. Stock is policies × items.

    What has arrived is received, and demand is then served after any backorders. Within a period
    it comes at an even rate. Only whole cycles are scored, since a cycle's first periods are its
    easiest. An unobserved period takes no stock and is not scored. Stock is never sent back.
    """

    def __init__(
        self, demand: Floats, policies: int, review: float, lead_time: float, lost_sales: bool
    ) -> None:
        self._demand, self._lead_time, self._lost_sales = demand, lead_time, lost_sales
        self.reviews = review_times(review, lead_time, demand.shape[1])
        self._cycle_ends = np.round(self.reviews + lead_time + review, DIGITS)
        self._time, self._net = 0.0, np.zeros((policies, len(demand)))
        self._scored_from = np.full(len(demand), np.inf)
        self._review, self._under_way = review, list[tuple[int, Floats]]()
        """The number of each order's review, and the units that have not come."""
        due = np.round(self.reviews + lead_time, DIGITS)
        self._due = self._arrival = np.broadcast_to(due, (len(demand), len(due)))
        self._tally = {name: np.zeros(self._net.shape) for name in TALLIES}
        self._cycle = np.zeros((4, *self._net.shape))

    def vary(self, arrivals: Arrivals, seeds: Seeds) -> None:
        """Draw each order's lead time, which the policies do not know until it has come."""
        shares = [each.random(len(self.reviews)) for each in generators(seeds, len(seeds), 2)]
        table = arrivals.quantiles
        places = (np.array(shares) * table.shape[1]).astype(np.int64)
        times = arrivals.arrival(self.reviews, np.take_along_axis(table, places, axis=1))
        step = min(self._review, 1) / _ARRIVAL_STEPS
        rounded = np.round(np.rint(times / step) * step, DIGITS)
        self._arrival = np.where(np.isclose(times, self._due), self._due, rounded)
        self._due = np.round(self.reviews + arrivals.promised[:, None], DIGITS)

    @property
    def started(self) -> Bools:
        return np.isfinite(self._scored_from)

    @property
    def position(self) -> Floats:
        return self._net + sum(quantity for _, quantity in self._under_way)

    def supply(self) -> Supply:
        """That of the first policy."""
        none = np.zeros(len(self._demand))
        quantity = np.column_stack([none, *(units[0] for _, units in self._under_way)])
        due = np.column_stack([none, *(self._due[:, k] - self._time for k, _ in self._under_way)])
        return Supply(self._net[0], due, quantity)

    def start(self, items: Bools, stock: Floats) -> None:
        """These items begin now, with this stock on hand."""
        self._net[:, items] = stock[:, items]
        self._scored_from[items] = self._time + self._lead_time

    def place(self, orders: Floats) -> None:
        self._under_way.append((int(np.searchsorted(self.reviews, self._time)), orders))

    def advance(self, until: float) -> None:
        deliveries = [*np.round(self.reviews + self._lead_time, DIGITS), *np.unique(self._arrival)]
        times = np.unique([*np.arange(until), *deliveries, *self._cycle_ends, until])
        for time in times[(times > self._time) & (times <= until)]:
            self._receive()
            self._serve(time - self._time)
            self._time = time
            if time in self._cycle_ends:
                self._close_cycle()

    def finish(self) -> Floats:
        """Policies × items × `TALLIES`."""
        self.advance(self._cycle_ends.max(initial=0.0))
        return np.stack([self._tally[name] for name in TALLIES], axis=-1)

    def _receive(self) -> None:
        waiting = []
        for review, units in self._under_way:
            has_come = self._arrival[:, review] <= self._time + _MOMENT
            self._net += units * has_come
            if not has_come.all():
                waiting.append((review, units * ~has_come))
        self._under_way = waiting

    def _serve(self, length: float) -> None:
        observed = self._demand[:, int(self._time)]
        wanted = np.nan_to_num(observed) * length
        served = np.clip(self._net, 0.0, wanted)
        scored = (self._time + _MOMENT >= self._scored_from) & ~np.isnan(observed)
        short = wanted > self._net + 1e-9
        self._cycle += scored * np.array(np.broadcast_arrays(wanted, served, short, 1.0))
        self._net -= served if self._lost_sales else wanted
        self._tally["periods"] += scored * length
        self._tally["held"] += scored * length * np.maximum(self._net, 0.0)

    def _close_cycle(self) -> None:
        (demand, served, short, seen), tally = self._cycle, self._tally
        tally["demand"] += demand
        tally["served"] += served
        tally["cycles"] += seen > 0
        tally["short cycles"] += short > 0
        tally["cycles with demand"] += demand > 0
        tally["cycle shares"] += ratio(served, demand)
        self._cycle[:] = 0.0
