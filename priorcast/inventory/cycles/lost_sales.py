"""Lost sales by simulation, as a correction to the exact figures with backorders."""

from __future__ import annotations

from abc import abstractmethod
from collections import deque
from functools import partial

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import Cycle, LostSales

BLOCK_CELLS = 2_000_000
"""Cases × draws × periods that are simulated at a time."""
_PATHS_AT_ONCE = 8_000  # so that the intermediate arrays stay in the cache
Z95 = 1.96


class EstimatedLostSales(LostSales):
    """Its measures come from a simulation."""

    @abstractmethod
    def _estimate(self, name: str, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        """A measure and its half-width."""

    def fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("fill_rate", rows, level)[0]

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("cycle_fill_rate", rows, level)[0]

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return self._estimate("service_level", rows, level)[0]

    def half_width(self, rows: Ints, level: Floats) -> Floats:
        names = ("fill_rate", "cycle_fill_rate")
        return np.max([self._estimate(name, rows, level)[1] for name in names], axis=0)


class SimulatedLostSales(EstimatedLostSales):
    """Cases that share R and L, run along demand paths, given as running sums from zero.

    Those are times × cases × draws, and cover some reviews and one more lead time; the first
    `warm_up` cycles are not scored. On any path, lost sales leave no more unmet than backorders
    do. So each shortage measure is the exact one for backorders times the simulated ratio of the
    two, which has far less noise than the simulated measure itself.
    """

    def __init__(
        self, backorders: Cycle, cumulative: Floats, review: int, lead_time: int, warm_up: int
    ) -> None:
        super().__init__(backorders)
        self._review, self._lead_time = review, lead_time
        self._draws, periods = cumulative.shape[2], len(cumulative) - 1
        self._cumulative = cumulative.reshape(periods + 1, -1)
        """Periods × paths, which are numbered case by case."""
        reviews = np.arange(0, periods - lead_time, review)[warm_up:]
        self._arrivals = reviews + lead_time
        self._in_lead = self._cumulative[self._arrivals] - self._cumulative[reviews]
        self._in_cycle = self._since_arrival(review)
        self._most_needed = (self._in_lead + self._in_cycle).max(axis=0).reshape(-1, self._draws)
        self._latest: tuple[Ints, Floats, tuple[Ints, Ints, Floats]] | None = None

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        # The two systems differ only by what is lost in the lead time.
        cases, paths = self._chosen(rows, self._most_needed_in_lead()[rows] > level[:, None])
        opening, net = self._opening(paths, level[cases]), level[cases] - self._in_lead[:, paths]
        extra = np.zeros(len(paths))
        for periods in range(1, self._review + 1):
            taken = self._since_arrival(periods)[:, paths]
            extra += (np.maximum(opening - taken, 0) - np.maximum(net - taken, 0)).mean(axis=0)
        mean = np.bincount(cases, extra, len(rows)) / (self._draws * self._review)
        return self.backorders.mean_on_hand(rows, level) + mean

    def _estimate(self, name: str, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        """By the delta method over the independent paths."""
        cases, paths, opening = self._short_paths(rows, level)
        demand, net = self._in_cycle[:, paths], level[cases] - self._in_lead[:, paths]
        waiting, lost = (_shortage(name, demand, each).sum(axis=0) for each in (net, opening))
        by_case = partial(np.bincount, cases, minlength=len(rows))
        # One more shortage that saves nothing keeps a ratio of very few on the safe side.
        typical = ratio(by_case(waiting), by_case(waiting > 0), 1.0)
        total = by_case(waiting) + typical
        share = (by_case(lost) + typical) / total
        squares = by_case((lost - share[cases] * waiting) ** 2)
        error = np.sqrt(squares + (typical / 2) ** 2 * (self._lead_time > 0)) / total
        short = 1 - self.backorders.measure(name)(rows, level)
        return 1 - short * share, Z95 * short * error

    def _short_paths(self, rows: Ints, level: Floats) -> tuple[Ints, Ints, Floats]:
        """The cases, paths and openings where backorders run short. No other path loses a sale."""
        latest = self._latest
        if not (latest and np.array_equal(latest[0], rows) and np.array_equal(latest[1], level)):
            cases, paths = self._chosen(rows, self._most_needed[rows] > level[:, None])
            found = cases, paths, self._opening(paths, level[cases])
            latest = self._latest = rows.copy(), level.copy(), found
        return latest[2]

    def _most_needed_in_lead(self) -> Floats:
        """Cases × draws: the level that covers every cycle which overlaps a scored lead time."""
        span, most = self._review + self._lead_time, np.zeros(self._cumulative.shape[1])
        for end in range(self._arrivals[-1], self._arrivals[0] - self._lead_time, -self._review):
            np.maximum(most, self._cumulative[end] - self._cumulative[end - span], out=most)
        return most.reshape(-1, self._draws)

    def _chosen(self, rows: Ints, wanted: Bools) -> tuple[Ints, Ints]:
        """For each wanted cell of rows × draws: its place among the rows, and its path's number."""
        cases, draws = np.divmod(np.flatnonzero(wanted), self._draws)
        return cases, rows[cases] * self._draws + draws

    def _since_arrival(self, periods: int) -> Floats:
        return self._cumulative[self._arrivals + periods] - self._cumulative[self._arrivals]

    def _opening(self, paths: Ints, level: Floats) -> Floats:
        """The stock just after each scored arrival: cycles × paths, each with its own level."""
        count = len(paths) // _PATHS_AT_ONCE + 1
        parts = map(self._run, np.array_split(paths, count), np.array_split(level, count))
        return np.concatenate(list(parts), axis=1)

    def _run(self, paths: Ints, level: Floats) -> Floats:
        """Each review orders what was sold since the last: before the delivery, and after it."""
        cumulative = self._cumulative.take(paths, axis=1)
        outstanding, offset = divmod(self._lead_time, self._review)
        rate = cumulative[-1] / (len(cumulative) - 1)
        pipeline = self._steady_orders(paths, rate, level, outstanding + 1, self._review - offset)
        stock, openings = level - sum(pipeline), []
        for start in range(0, self._arrivals[-1] + 1, self._review):
            arrival = cumulative[start + offset]
            early = np.minimum(stock, arrival - cumulative[start]) if offset else 0.0
            stock = stock - early + pipeline.popleft()
            openings.append(stock)
            late = np.minimum(stock, cumulative[start + self._review] - arrival)
            stock = stock - late
            pipeline.append(early + late)
        return np.array(openings[-len(self._arrivals) :])

    def _steady_orders(
        self, paths: Ints, rate: Floats, level: Floats, orders: int, late: int
    ) -> deque[Floats]:
        """The orders under way if a path's demand were constant, as a start.

        From a full shelf, a level that is too low would sell in waves that take long to fade.
        `late` is the number of periods from an arrival to the next review.
        """
        size = np.minimum(rate * self._review, (level + rate * late) / (orders + 1))
        size = np.minimum(size, level / orders)
        phase = (paths % self._draws + 0.5) / self._draws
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
