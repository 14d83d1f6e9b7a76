"""The coming cycle, with the stock projected through the open orders along sampled paths."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio, running_sums
from priorcast.distributions import Distribution
from priorcast.inventory.cycles.cycle import Cycle, Span
from priorcast.inventory.policy.levels import Block
from priorcast.inventory.policy.supply import Supply, interpolated

_EDGES = np.array([0.25, 0.5, 0.65, 0.75, 0.82, 0.88, 0.92, 0.95, 0.97, 0.985])
_SWEEPS = 2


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
        asked = running_sums(timeline.paths(rows, draws, end).transpose(2, 0, 1)).swapaxes(0, 1)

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

        self._within = asked[:, last] - asked[:, first]
        exact = block.backorders
        self._weights = raked_weights(
            [(asked[:, last], exact.whole.take(rows)), (self._within, exact.within.take(rows))]
        )
        # Backorders that were waiting from the start are still owed, even if later sales are lost.
        lost = np.maximum(deficit(0.0, delivery, least=0.0), 0.0) * lost_sales
        self.lost = self._mean(lost)
        """The mean demand that is lost before the delivery."""
        shift = supply.before(end)[:, None] - lost
        self._opening = asked[:, first] - supply.by(delivery)[:, None] + shift
        self._need = deficit(delivery, end) + shift
        self._pieces = []
        for edge in range(first + 1, last + 1):
            used = asked[:, edge] - supply.before(times[edge])[:, None] + shift
            # A lost sale takes no stock, as if the level had been just enough for it.
            floor = deficit(delivery, times[edge]) + shift if lost_sales else used
            share = (times[edge] - times[edge - 1]) / (times[last] - times[first])
            self._pieces.append((share, floor, self._mean(used)))
        self.demand, need = self._mean(self._within), self._mean(self._need)
        self.lead_demand = need - self.demand
        self.spread = np.sqrt(self._mean((self._need - need[:, None]) ** 2))

    def loss(self, span: Span, rows: Ints, x: Floats) -> Floats:
        need = self._opening if span == "lead" else self._need
        return self._mean(np.maximum(need[rows] - x[:, None], 0.0), rows)

    def cycle_fill_rate(self, rows: Ints, level: Floats) -> Floats:
        within = self._within[rows]
        unmet = np.clip(self._need[rows] - level[:, None], 0.0, within)
        return 1 - ratio(self._mean(ratio(unmet, within), rows), self._mean(within > 0, rows))

    def service_level(self, rows: Ints, level: Floats) -> Floats:
        return 1 - self._mean(self._need[rows] > level[:, None] + 1e-9, rows)

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        stock = np.zeros(len(rows))
        for share, floor, used in self._pieces:
            stock += share * (
                self._mean(np.maximum(level[:, None], floor[rows]), rows) - used[rows]
            )
        return np.maximum(stock, 0.0)

    def _mean(self, values: Floats | Bools, rows: Ints | slice = slice(None)) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", values, self._weights[rows]))


def raked_weights(totals: Sequence[tuple[Floats, Distribution]]) -> Floats:
    """Weights for items × paths under which each sampled total has its exact tail chances.

    An order turns on such chances, and for a slow item one unit more or less is a large step.
    The last total is matched exactly at its bins' edges, and the others nearly.
    """
    items, draws = totals[0][0].shape
    strata, bins = [], len(_EDGES) + 1
    for sampled, exact in totals:
        ordered = np.sort(sampled, axis=1)
        edges = ordered[:, (_EDGES * draws).astype(np.int64)]
        beyond = (1 - exact.cdf(edges[:, None, :])[:, 0]) * (edges < ordered[:, -1:])
        place = np.zeros((items, draws), dtype=np.int8)
        for edge in edges.T:
            place += sampled > edge[:, None]
        chances = -np.diff(beyond, prepend=1.0, append=0.0).ravel()
        strata.append(((place + bins * np.arange(items)[:, None]).ravel(), np.maximum(chances, 0)))
    weights = np.ones(items * draws)
    for cells, chances in strata * _SWEEPS:
        weights *= ratio(chances, np.bincount(cells, weights, items * bins))[cells]
    return weights.reshape(items, draws)
