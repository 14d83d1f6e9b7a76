"""One target over a whole catalogue with the least stock, from sums over chunks.

Each item climbs a ladder of levels. A step's worth is the service it adds over the stock it
adds, taken along the concave envelope, so that a poor step is judged with the good ones that it
leads to. The cheapest way to a target takes every step above some worth. One pass sums the
steps by worth, which fixes that threshold; a second takes them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from priorcast.arrays import Bools, Floats, ratio
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.from_forecast import ForecastCycle, positive_lognormal
from priorcast.inventory.cycles.search import MAX_LEVEL, TIE, smallest_level
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.overview import Overview
from priorcast.inventory.policy.terms import DEFAULT_TARGET

_SCORES = np.r_[-2.5:-1:0.5, -1:2.5:0.25, 2.5:5:0.5]  # closest where levels are usually set
_LOW_RUNGS = 3
_HEADROOM = 500  # a ladder ends where this many times less is short than the target allows
_SEPARATE_STEPS_UP_TO = 20_000
_TIE_BREAK_GRADES = 16
_CURVE_POINTS = 200


def service_weights(cycle: ForecastCycle, measure: str, review: float) -> Floats:
    """Units, cycles with demand, or cycles, in a period: review periods may differ."""
    counted = {"fill_rate": cycle.demand, "cycle_fill_rate": cycle.demand_chance}
    return np.asarray(counted.get(measure, cycle.demand > 0) / review)


@dataclass(frozen=True)
class Threshold:
    """Take every step of a higher grade, and this share of the service at this one."""

    grade: float
    share: float


@dataclass(frozen=True)
class Steps:
    """What the steps of each grade add. Service at level 0 has an infinite grade."""

    grades: Floats
    gains: Floats
    """Grades × 3: service, units on hand and their value."""
    weight: float
    """The service there would be with no shortage at all."""

    @staticmethod
    def summed(parts: Sequence[Steps]) -> Steps:
        """One row a grade, best first."""
        falling, back = np.unique(-np.concatenate([p.grades for p in parts]), return_inverse=True)
        gains = np.concatenate([part.gains for part in parts])
        sums = np.array([np.bincount(back, column) for column in gains.T], dtype=float).T
        return Steps(-falling, sums, sum(part.weight for part in parts))

    def threshold(self, target: float) -> Threshold:
        """Demand that no sellable unit would serve is made up for by half the allowed shortage."""
        service = self.gains[:, 0].cumsum()
        wanted = min((target - TIE) * self.weight, service[-1] - (1 - target) * self.weight / 2)
        last = min(int(np.searchsorted(service, wanted)), len(service) - 1)
        spare = ratio(service[last] - wanted, self.gains[last, 0])
        return Threshold(self.grades[last], float(np.clip(1 - spare, 0, 1)))

    def curve(self, measure: str) -> pd.DataFrame:
        """The least stock for each rate, at points that crowd towards a rate of 1."""
        service, units, value = self.gains.cumsum(axis=0).T
        rate = np.minimum(ratio(service, self.weight, 1.0), 1.0)
        marks = 1 - np.linspace(1, 0, _CURVE_POINTS) ** 2
        kept = np.unique(np.minimum(np.searchsorted(rate, marks), len(rate) - 1))
        table = pd.DataFrame({measure: rate, "mean_on_hand": units, "stock_value": value})
        return table.iloc[kept].reset_index(drop=True)


class Ladder:
    """Some items' rungs, and the grade of each step between them.

    Only the items that are `counted` add to the catalogue's service.
    """

    def __init__(
        self, block: Block, system: Cycle, counted: Bools, overview: Overview, seed: int
    ) -> None:
        terms, cycle = block.terms, block.backorders
        self._system, self._rate = system, system.measure(terms.measure)
        self._weights = service_weights(cycle, terms.measure, block.review) * counted
        self._prices = prices = np.maximum(block.prices, overview.least_price)
        self._most = np.minimum(block.sellable, MAX_LEVEL)
        target = terms.target.of(block.panel)[0] if terms.target.is_number else DEFAULT_TARGET
        self._levels, self._rates, self._stock = self._climb(cycle, 1 - (1 - target) / _HEADROOM)
        # Stock that is sure to be sold costs nothing here; the trace keeps its worth finite.
        cost = (self._stock + 1e-9 * self._levels) * prices[:, None]
        worth = envelope_slopes(cost, self._rates * self._weights[:, None])
        # Log worth is graded. Coarser grades bound the sums of a large catalogue.
        width = 1e-9 if overview.size <= _SEPARATE_STEPS_UP_TO else 2e-3
        grades = np.log(worth, out=np.full(worth.shape, -np.inf), where=worth > 0) / width
        # Luck parts items that are exactly alike, so that no more are stocked than are needed.
        luck = block.panel.seeds(seed) / 2.0**64
        self._grades = np.floor(grades + _TIE_BREAK_GRADES * luck[:, None])

    def steps(self) -> Steps:
        service = self._rates * self._weights[:, None]
        totals = np.stack([service, self._stock, self._stock * self._prices[:, None]], axis=-1)
        grades = np.pad(self._grades, ((0, 0), (1, 0)), constant_values=np.inf)
        useful = grades > -np.inf
        gains = np.diff(totals, axis=1, prepend=0.0)[useful]
        return Steps(grades[useful], gains, float(self._weights.sum()))

    def levels(self, threshold: Threshold) -> Floats:
        rows = self._system.rows
        sure = (self._grades > threshold.grade).sum(axis=1)
        most = (self._grades >= threshold.grade).sum(axis=1)
        levels = self._levels[rows, sure]
        split = np.flatnonzero(most > sure)
        low, high = self._rates[split, sure[split]], self._rates[split, most[split]]
        top = self._levels[split, most[split]]
        wanted, least = low + threshold.share * (high - low), levels[split]
        levels[split] = smallest_level(
            self._rate, split, wanted, guess=top, stride=top, least=least
        )
        return levels

    def _climb(self, cycle: ForecastCycle, enough: float) -> tuple[Floats, Floats, Floats]:
        """Items × rungs of level, rate and stock. An item that has enough repeats its last rung."""
        (median, log_spread), system = positive_lognormal(cycle.whole), self._system
        lowest = median * np.exp(log_spread * _SCORES[0])
        low_rungs = np.linspace(
            np.minimum(system.lead_demand, lowest), lowest, _LOW_RUNGS, endpoint=False
        )
        planned = iter([*low_rungs, *(median * np.exp(log_spread * _SCORES[:, None]))])
        level = np.zeros(len(median))
        rate, stock = self._rate(system.rows, level), np.zeros(len(median))
        rungs = [np.array([level, rate, stock])]
        rows = np.flatnonzero(self._weights > 0)
        while len(rows := rows[(rate[rows] < enough) & (level[rows] < self._most[rows])]):
            wanted = next(planned, median + 1.25 * np.abs(level - median))
            level[rows] = np.clip(np.ceil(wanted), level + 1, self._most)[rows]
            rate[rows] = self._rate(rows, level[rows])
            stock[rows] = np.maximum(system.mean_on_hand(rows, level[rows]), stock[rows])
            rungs.append(np.array([level, rate, stock]))
        levels, rates, stocks = np.stack(rungs, axis=-1)
        return levels, rates, stocks


def envelope_slopes(cost: Floats, gain: Floats) -> Floats:
    """Each row's least concave majorant: step k has slope min over i ≤ k of max over j > k."""
    cost, gain = cost.T.copy(), gain.T.copy()
    slopes = np.full((len(cost) - 1, cost.shape[1]), np.inf)
    for start in range(len(slopes)):
        run = np.maximum(cost[start + 1 :] - cost[start], 1e-200)
        chords = (gain[start + 1 :] - gain[start]) / run
        steepest = np.maximum.accumulate(chords[::-1], axis=0)[::-1]
        np.minimum(slopes[start:], steepest, out=slopes[start:])
    return slopes.T
