"""The coming cycle where the lead time varies: a mixture of cycles with fixed ones."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.distributions.mixture import Mixture
from priorcast.inventory.cycles.cycle import Span
from priorcast.inventory.cycles.from_forecast import ForecastCycle
from priorcast.inventory.cycles.lead_times import WEIGHTS, Arrivals
from priorcast.inventory.cycles.lost_sales import Z95, EstimatedLostSales
from priorcast.inventory.cycles.timeline import Timeline

_MOST_COUNTS = 3
"""The stock is counted at so many times in a cycle, at most."""
_STEPS_A_SPAN, _SPANS, _WARM_SPANS, _DRAWS_A_RUN = 10, 6, 2, 4


class DelayedCycle(ForecastCycle):
    """Items that share a review period, with backorders.

    The units short are those at the cycle's end less those at its start, so the two need no joint
    distribution. `within` is the cycle's demand at the mean lead time.
    """

    def __init__(self, timeline: Timeline, arrivals: Arrivals, bins: Floats) -> None:
        (delivery, end), review = arrivals.cycles, arrivals.review[0]
        counts = min(math.ceil(review), _MOST_COUNTS)
        # Stock is counted at the ends of periods, which on average lie past the cycle's middle.
        shares = (np.arange(counts) + 0.5) / counts + min(1 / review, 1 / counts) / 2
        shares = np.unique(np.round([*shares, 1.0], 9))
        ends = [delivery, *(delivery + share * (end - delivery) for share in shares)]
        ends.append(np.maximum(end - 1, delivery))
        self._timeline, self._reach, self._ends = timeline, arrivals.reach[0], ends
        """`_ends` has items × `WEIGHTS` for each edge after now."""
        spans: dict[Span, int] = {"lead": 1, "whole": len(ends) - 1, "but last": len(ends)}
        self._start(spans, dict.fromkeys(range(2, counts + 2), 1 / counts), bins)

    def _between(self, start: int, stop: int) -> Distribution:
        """From now, it is mixed over the lead times. From a later edge, it is at their mean."""
        between, ends = partial(self._timeline.between, reach=self._reach), self._ends[stop - 1]
        if start:
            return between(self._ends[start - 1] @ WEIGHTS, ends @ WEIGHTS)
        return Mixture([between(0 * end, end) for end in ends.T], WEIGHTS)

    def _mean_demand(self) -> Floats:
        return np.maximum(self.whole.shortfall(0) - self._total(1).shortfall(0), 0.0)[:, 0]


class DelayedLostSales(EstimatedLostSales):
    """A level's steady state: each exact shortage times a simulated ratio of lost to waiting.

    The runs have steady demand, with the forecast's mean, noise and doubt about the level.
    """

    def __init__(
        self, backorders: ForecastCycle, timeline: Timeline, arrivals: Arrivals, draws: int
    ) -> None:
        super().__init__(backorders)
        review, reach, runs = arrivals.review[0], arrivals.reach[0], draws // _DRAWS_A_RUN
        # How the variance grows from the cycle to a longer time tells doubt from noise.
        steady = timeline.scaled_total(reach, np.full(len(self.rows), 2.0))
        self._steps, orders = simulated_steps(review, reach)
        mean, long = backorders.within.mean(), steady.mean()
        short_excess = ratio(backorders.within.variance(), mean) - 1
        doubt = ratio(ratio(steady.variance(), long) - 1 - short_excess, long - mean).clip(0.0)
        length = (arrivals.cycles[1] - arrivals.cycles[0]) @ WEIGHTS
        demand = NegativeBinomial(
            mean * (review / length / self._steps)[:, None] * np.ones(orders * self._steps),
            dispersion=1 + np.maximum(short_excess - doubt * mean, 0.0),
            level_variance=doubt,
        )
        self._asked = (
            demand.sample(runs, timeline.seeds(self.rows)).transpose(2, 0, 1).cumsum(axis=0)
        )
        times = arrivals.runs(runs, orders) / review + np.arange(orders)[:, None]
        steps = np.floor(times * self._steps + np.arange(runs) / runs).astype(np.int64)
        # For each step, item and run: how many orders have come when the step begins.
        come = np.zeros((len(self._asked) + 1, len(mean), runs), dtype=np.int32)
        for step in np.minimum(steps, len(self._asked)).swapaxes(0, 1):
            come[step, np.arange(len(mean))[:, None], np.arange(runs)] += 1
        self._come, self._first = come.cumsum(axis=0), len(self._asked) * _WARM_SPANS // _SPANS
        self._latest: tuple[Ints, Floats, Floats] | None = None

    def mean_on_hand(self, rows: Ints, level: Floats) -> Floats:
        waiting, lost = self._tallies(rows, level)[2].mean(axis=-1)
        return self.backorders.mean_on_hand(rows, level) + lost - waiting

    def _estimate(self, name: str, rows: Ints, level: Floats) -> tuple[Floats, Floats]:
        waiting, lost = self._tallies(rows, level)[int(name == "service_level")]
        # One more shortage that saves nothing keeps a ratio of very few on the safe side.
        total = waiting.sum(axis=1) + 1
        share = np.minimum((lost.sum(axis=1) + 1) / total, 1.0)
        error = np.linalg.norm(lost - share[:, None] * waiting, axis=1) / total
        short = 1 - self.backorders.measure(name)(rows, level)
        return 1 - short * share, Z95 * short * error

    def _tallies(self, rows: Ints, level: Floats) -> Floats:
        """(Units short, short cycles, mean stock) × (backorders, lost sales) × rows × runs."""
        if self._latest and all(map(np.array_equal, self._latest, (rows, level))):
            return self._latest[2]
        asked, come = self._asked[:, rows], self._come[:, rows]
        taken, before = np.zeros((2, *asked.shape[1:])), np.zeros(asked.shape[1:])
        # All that has been supplied once each order is in, the first being the level itself.
        supplied = np.zeros((len(asked) // self._steps + 1, *taken.shape)) + level[:, None]
        tallies, cells = np.zeros((3, *taken.shape)), np.arange(taken.size).reshape(taken.shape)
        for step, now in enumerate(asked):
            if step % self._steps == 0:
                supplied[step // self._steps + 1] += taken
            net, wanted = supplied.take(come[step] * taken.size + cells) - taken, now - before
            served, before = np.clip(net, 0.0, wanted), now
            taken += wanted, served[1]
            if step >= self._first:
                ends_cycle = come[step + 1] - come[step]
                tallies += wanted - served, (net < wanted) * ends_cycle, np.maximum(net - wanted, 0)
        tallies[2] /= len(asked) - self._first
        self._latest = rows.copy(), level.copy(), tallies
        return tallies


def simulated_steps(review: float, reach: float) -> tuple[int, int]:
    """The steps in a review period, and the reviews in a run, of `DelayedLostSales`."""
    return math.ceil(_STEPS_A_SPAN * review / reach), math.ceil(_SPANS * reach / review)
