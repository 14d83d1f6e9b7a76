"""The coming cycle, with the stock projected through the open orders along sampled paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.distributions import Distribution
from priorcast.inventory.cycles.cycle import Cycle, Span
from priorcast.inventory.cycles.lead_times import Arrivals
from priorcast.inventory.cycles.timeline import asked_by
from priorcast.inventory.policy.block import Block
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
        timeline, delivery = block.timeline, block.lead_time[0]
        end = delivery + block.review
        first, last = timeline.index(delivery), timeline.index(end)
        times = timeline.times[: last + 1]
        asked = timeline.sums(rows, draws, end)

        def deficit(since: float, until: float, least: float = -np.inf) -> Floats:
            """The most by which demand runs ahead of supply, which is just before a delivery."""
            had = np.maximum(supply.before(until), least)[:, None]
            peak = asked[:, timeline.index(until)] - had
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
        self._summarise()

    def _summarise(self) -> None:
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
            supplied = self._mean(np.maximum(level[:, None], floor[rows]), rows)
            stock += share * (supplied - used[rows])
        return np.maximum(stock, 0.0)

    def _mean(self, values: Floats | Bools, rows: Ints | slice = slice(None)) -> Floats:
        return np.asarray(np.einsum("ij,ij->i", values, self._weights[rows]))


class DelayedProjection(ProjectedCycle):
    """Each path also draws when this order, the next one and the open ones come."""

    def __init__(
        self, block: Block, rows: Ints, supply: Supply, lost_sales: bool, draws: int
    ) -> None:
        assert block.arrivals is not None
        arrivals, timeline, review = block.arrivals.take(rows), block.timeline, block.review
        sums = timeline.sums(rows, draws, block.reach)
        asked = partial(asked_by, timeline.times[: sums.shape[1]], sums)
        own, following = arrivals.runs(draws, 2).swapaxes(0, 1)
        delivery = arrivals.arrival(0.0, own)
        earliest_end = delivery + np.maximum(review + following - own, 0.0)
        end = np.maximum(arrivals.arrival(review, following), earliest_end)
        at_delivery, at_end = asked(delivery), asked(end)
        self._within = at_end - at_delivery
        self._weights = raked_weights([(at_end, block.backorders.whole.take(rows))])
        lost, had = np.zeros(end.shape), np.floor(supply.on_hand)[:, None] + np.zeros(end.shape)
        at_hand, peak, depleted = had.copy(), at_delivery - np.inf, np.zeros(end.shape)
        for time, units in _open_orders(arrivals, supply, delivery, block.lead_time[rows]):
            until = asked(np.minimum(time, end))
            early = time <= delivery
            lost = np.maximum(lost, np.minimum(until, at_delivery) - np.maximum(had, 0.0))
            peak = np.where(early, peak, np.maximum(peak, until - had))
            had, at_hand = had + units * (time < end), at_hand + units * early
            depleted -= units * np.clip(ratio(end - time, end - delivery), 0.0, 1.0) * ~early
        lost = np.maximum(lost, at_delivery - np.maximum(at_hand, 0.0)) * lost_sales
        self.lost = self._mean(lost)
        shift = supply.before(block.end[rows])[:, None] - lost
        self._opening = at_delivery - at_hand + shift
        self._need = np.maximum(peak, at_end - had) + shift
        # The stock is counted once, where the ends of the cycle's periods lie on average.
        used = self._opening + depleted + self._within * (1 + min(1 / review, 1)) / 2
        self._pieces = [(1.0, used, self._mean(used))]
        self._summarise()


def _open_orders(
    arrivals: Arrivals, supply: Supply, delivery: Floats, lead_time: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """The time and the units of each, as items × draws, in the order in which they come.

    One that is expected before this order has come by its delivery, which is that of whichever of
    the two is later.
    """
    assert supply.promised is not None
    times = []
    # An item's lines take their random numbers in turn, whatever other items have.
    for line, (due, promised) in enumerate(zip(supply.due.T, supply.promised.T, strict=True)):
        shares = np.random.default_rng([1, line]).random(len(delivery.T))
        is_sure, is_earlier = np.isnan(promised)[:, None], (due <= lead_time)[:, None]
        waits = np.where(is_sure, due[:, None], arrivals.waits(promised, shares))
        times.append(np.where(is_earlier, np.minimum(waits, delivery), waits))
    units = np.take_along_axis(supply.quantity.T[..., None], np.argsort(times, axis=0), axis=0)
    return zip(np.sort(times, axis=0), units, strict=True)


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
