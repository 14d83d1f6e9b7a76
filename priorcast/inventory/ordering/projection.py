"""The coming cycle, with the stock projected through the open orders along sampled paths."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import Cycle, Span
from priorcast.inventory.policy.levels import Block
from priorcast.inventory.policy.supply import Supply, interpolated


class ProjectedCycle(Cycle):
    """Some items of a block. A level is the order plus the supply up to the cycle's end.

    On each path, the *need* at a time is the lowest level that serves all demand from the order's
    delivery until then. Demand that is lost before the delivery is not part of it.
    """

    def __init__(
        self, block: Block, rows: Ints, supply: Supply, lost_sales: bool, draws: int
    ) -> None:
        timeline, delivery, end = block.timeline, block.lead_time, block.lead_time + block.review
        first, last = timeline.index(delivery), timeline.index(end)
        times = timeline.times[: last + 1]
        asked = np.zeros((len(rows), last + 1, draws))
        np.cumsum(timeline.paths(rows, draws, end).transpose(0, 2, 1), axis=1, out=asked[:, 1:])

        def deficit(since: float, until: float, least: float = -np.inf) -> Floats:
            """The most by which demand runs ahead of supply, which is just before a delivery."""
            peak = (
                asked[:, timeline.index(until)] - np.maximum(supply.before(until), least)[:, None]
            )
            for due, quantity in zip(supply.due.T, supply.quantity.T, strict=True):
                if ((due > since) & (due < until) & (quantity > 0)).any():
                    at = np.where((due > since) & (due < until), due, until)
                    had = np.maximum(supply.before(at), least)[:, None]
                    peak = np.maximum(peak, interpolated(times, asked, at) - had)
            return peak

        # Backorders that were waiting from the start are still owed, even if later sales are lost.
        lost = np.maximum(deficit(0.0, delivery, least=0.0), 0.0) * lost_sales
        self.lost = lost.mean(axis=1)
        """The mean demand that is lost before the delivery."""
        shift = supply.before(end)[:, None] - lost
        ends = times[first + 1 :]
        self._shares = np.diff(times[first:]) / (ends[-1] - times[first])
        self._needs = [deficit(delivery, time) + shift for time in ends]
        self._used = [
            asked[:, edge] - supply.before(time)[:, None] + shift
            for edge, time in enumerate(ends, first + 1)
        ]
        self._lost_sales = lost_sales
        self._opening = asked[:, first] - supply.by(delivery)[:, None] + shift
        self._within = asked[:, last] - asked[:, first]
        self.demand = self._within.mean(axis=1)
        self.lead_demand = self._needs[-1].mean(axis=1) - self.demand
        self.spread = self._needs[-1].std(axis=1)

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        need = self._opening if span == "lead" else self._needs[-1]
        return np.asarray(np.maximum(need[rows] - x[:, None], 0.0).mean(axis=1))

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        within = self._within[rows]
        unmet = np.clip(self._needs[-1][rows] - level[:, None], 0.0, within)
        return 1 - ratio(ratio(unmet, within).sum(axis=1), (within > 0).sum(axis=1))

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return np.asarray((self._needs[-1][rows] <= level[:, None] + 1e-9).mean(axis=1))

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        stock, top = np.zeros(len(rows)), level[:, None]
        for share, need, used in zip(self._shares, self._needs, self._used, strict=True):
            # A lost sale takes no stock, as if the level had been just enough for it.
            floor = need if self._lost_sales else used
            stock += share * (np.maximum(top, floor[rows]) - used[rows]).mean(axis=1)
        return stock
