"""Lost sales by simulation, as a correction to the exact figures with backorders."""

from __future__ import annotations

from collections import deque

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import Cycle, LostSales

BLOCK_CELLS = 2_000_000
"""Cases × draws × periods that are simulated at a time."""
_Z95 = 1.96


class SimulatedLostSales(LostSales):
    """Cases that share R and L, run along demand paths of cases × draws × periods.

    The paths cover some reviews and one more lead time; the first `warm_up` cycles are not
    scored. On any path, lost sales leave no more unmet than backorders do. So each shortage
    measure is the exact one for backorders times the simulated ratio of the two, which has far
    less noise than the simulated measure itself.
    """

    def __init__(
        self, backorders: Cycle, paths: Floats, review: int, lead_time: int, warm_up: int
    ) -> None:
        super().__init__(backorders)
        self._review, self._lead_time, self._warm_up = review, lead_time, warm_up
        self._cumulative = np.zeros((paths.shape[2] + 1, *paths.shape[:2]))
        np.cumsum(paths.transpose(2, 0, 1), axis=0, out=self._cumulative[1:])
        self._reviews = np.arange(0, paths.shape[2] - lead_time, review)
        self._arrivals = self._reviews[warm_up:] + lead_time
        self._in_lead = self._cumulative[self._arrivals] - self._cumulative[self._reviews[warm_up:]]
        self._in_cycle = self._since_arrival(review)
        self._latest: tuple[Ints, Floats, Floats] | None = None

    def fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("fill_rate", rows, level)[0]

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("cycle_fill_rate", rows, level)[0]

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("service_level", rows, level)[0]

    def half_width(self, rows: Ints, level: Floats) -> Floats:
        names = ("fill_rate", "cycle_fill_rate")
        return np.max([self._estimate(name, rows, level)[1] for name in names], axis=0)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        opening, net = self._opening(rows, level), level[:, None] - self._in_lead[:, rows]
        extra = np.zeros(len(rows))
        for periods in range(1, self._review + 1):
            taken = self._since_arrival(periods)[:, rows]
            extra += (np.maximum(opening - taken, 0) - np.maximum(net - taken, 0)).mean(axis=(0, 2))
        return self.backorders.mean_on_hand(rows, level) + extra / self._review

    def _estimate(self, name: str, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        """A measure and its half-width, by the delta method over the independent paths."""
        demand, net = self._in_cycle[:, rows], level[:, None] - self._in_lead[:, rows]
        waiting, lost = (
            _shortage(name, demand, opening).sum(axis=0)
            for opening in (net, self._opening(rows, level))
        )
        # One more shortage that saves nothing keeps a ratio of very few on the safe side.
        typical = ratio(waiting.sum(axis=1), (waiting > 0).sum(axis=1), 1.0)
        total = waiting.sum(axis=1) + typical
        share = (lost.sum(axis=1) + typical) / total
        squares = ((lost - share[:, None] * waiting) ** 2).sum(axis=1)
        error = np.sqrt(squares + (typical / 2) ** 2 * (self._lead_time > 0)) / total
        short = 1 - self.backorders.measure(name)(rows, level)
        return 1 - short * share, _Z95 * short * error

    def _since_arrival(self, periods: int) -> Floats:
        return self._cumulative[self._arrivals + periods] - self._cumulative[self._arrivals]

    def _opening(self, rows: Ints, level: Floats) -> Floats:
        """The stock just after each scored arrival: cycles × cases × draws."""
        if self._latest and all(map(np.array_equal, self._latest, (rows, level))):
            return self._latest[2]
        cumulative, (outstanding, offset) = self._cumulative, divmod(self._lead_time, self._review)
        pipeline = self._steady_orders(rows, level, outstanding + 1, self._review - offset)
        stock = level[:, None] - np.sum(pipeline, axis=0)
        openings = []
        for start in range(0, self._arrivals[-1] + 1, self._review):
            arrival = cumulative[start + offset, rows]
            early = np.minimum(stock, arrival - cumulative[start, rows]) if offset else 0.0
            stock = stock - early + pipeline.popleft()
            openings.append(stock)
            late = np.minimum(stock, cumulative[start + self._review, rows] - arrival)
            stock = stock - late
            pipeline.append(early + late)
        self._latest = rows.copy(), level.copy(), np.array(openings[-len(self._arrivals) :])
        return self._latest[2]

    def _steady_orders(self, rows: Ints, level: Floats, orders: int, late: int) -> deque[Floats]:
        """The orders under way if a path's demand were constant, as a start.

        From a full shelf, a level that is too low would sell in waves that take long to fade.
        `late` is the number of periods from an arrival to the next review.
        """
        rate, top = self._cumulative[-1, rows] / (len(self._cumulative) - 1), level[:, None]
        size = np.minimum(rate * self._review, (top + rate * late) / (orders + 1))
        size = np.minimum(size, top / orders)
        phase = (np.arange(rate.shape[1]) + 0.5) / rate.shape[1]
        return deque(
            np.floor(size * (order + 1) + phase) - np.floor(size * order + phase)
            for order in range(orders)
        )


def _shortage(name: str, demand: Floats, opening: Floats) -> Floats:
    """What each cycle takes from a measure. An opening below zero is a backlog."""
    if name == "service_level":
        return (demand > opening + 1e-9).astype(float)
    unmet = np.clip(demand - opening, 0.0, demand)
    return unmet if name == "fill_rate" else ratio(unmet, demand)
