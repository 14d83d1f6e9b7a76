"""Fill rates and levels for known demand that is independent from period to period."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints, running_sums, slices
from priorcast.checks import one_of, probabilities, whole_number
from priorcast.errors import InputError, warn
from priorcast.inventory.cycles.cycle import MEASURES, Cycle
from priorcast.inventory.cycles.formulas import FORMULAS
from priorcast.inventory.cycles.lost_sales import BLOCK_CELLS, SimulatedLostSales
from priorcast.inventory.cycles.normal import NormalCycle
from priorcast.inventory.cycles.search import Rate
from priorcast.inventory.known_demand.chain import ChainLostSales
from priorcast.inventory.known_demand.lattice import LatticeCycle, lattice_cycles
from priorcast.inventory.known_demand.period_demand import is_normal, moments, period_demand
from priorcast.inventory.rules import AMOUNT, LEVEL, WHOLE_LEAD_TIME, WHOLE_REVIEW
from priorcast.randomness import DEFAULT_SEED

Demand = Any
"""One period's demand: a frozen `scipy.stats` distribution, or the chances of 0, 1, 2… units.

For many items, give array parameters, rows of chances, or a list of discrete demands.
"""

Shape = tuple[int, ...]

_DISCRETE_METHODS = {
    "exact": "cycle_fill_rate",
    "exact-lost-sales": "cycle_fill_rate",
    "approximate-lost-sales": "fill_rate",
}
METHODS = (*_DISCRETE_METHODS, *FORMULAS)
_DRAWS, _SCORED_CYCLES, _WARM_UP_SPANS = 200, 200, 10


@dataclass(frozen=True)
class Performance:
    """The long-run service and stock of order-up-to levels, as `performance` returns them.

    Attributes
    ----------
    fill_rate
        Units served from stock, over units demanded.
    cycle_fill_rate
        The mean share served in a cycle that has demand.
    service_level
        The chance that a cycle ends with no shortage.
    mean_on_hand
        The stock at a period's end, averaged over the cycle.
    half_width
        The larger of the two fill rates' 95% half-widths, and 0 where they are exact.

    Examples
    --------
    One unit in stock, and a demand of 0, 1 or 2 units a period:

    >>> found = performance([0.5, 0.25, 0.25], 1, lead_time=0)
    >>> round(found.fill_rate, 3), round(found.cycle_fill_rate, 3)
    (0.667, 0.75)
    """

    fill_rate: Floats
    cycle_fill_rate: Floats
    service_level: Floats
    mean_on_hand: Floats
    half_width: Floats


def fill_rate(
    demand: Demand,
    level: ArrayLike,
    *,
    review: ArrayLike = 1,
    lead_time: ArrayLike = 1,
    method: str | Sequence[str] = "exact",
    seed: int = DEFAULT_SEED,
) -> Floats:
    """The fill rate of ordering up to a level at every review, when demand is known.

    The demand's parameters and the other numbers broadcast, as in NumPy.

    Parameters
    ----------
    demand
        One period's: a frozen discrete `scipy.stats` distribution, the chances of 0, 1, 2… units,
        a list of these, or `stats.norm`. A normal takes every backorder method but "exact".
    level
        The order-up-to level.
    review, lead_time
        Whole periods from one order to the next, and until an order arrives, which may be 0.
    method
        One of `METHODS`: "exact" is the cycle fill rate and "hadley-whitin" the volume one.
        Several methods share their work, and add a first axis.
    seed
        For the lost-sales methods, which simulate and warn unless `lead_time` is below `review`.

    Returns
    -------
    float or array
        The share of demand that is served from stock.

    Examples
    --------
    >>> from scipy import stats
    >>> round(fill_rate(stats.poisson(1.5), 37, review=2, lead_time=15), 3)
    0.993
    """
    cases = _Cases(demand, _levels(demand, level), review, lead_time)
    return cases.by_method(method, seed, find_levels=False)


def order_up_to(
    demand: Demand,
    target: ArrayLike,
    *,
    review: ArrayLike = 1,
    lead_time: ArrayLike = 1,
    method: str | Sequence[str] = "exact",
    seed: int = DEFAULT_SEED,
) -> Ints:
    """The smallest order-up-to level whose fill rate reaches a target, when demand is known.

    Parameters
    ----------
    demand
        One period's, as for `fill_rate`.
    target
        The fill rate to reach, to within 1e-12. It broadcasts with the other numbers.
    review, lead_time, method, seed
        As for `fill_rate`.

    Returns
    -------
    int or array
        The level: at least 1, or 0 if there is no demand.

    Examples
    --------
    >>> from scipy import stats
    >>> order_up_to(stats.poisson(1.5), 0.99, review=2, lead_time=15)
    37
    >>> order_up_to(stats.poisson([1, 2, 4]), [[0.9], [0.95]]).shape  # targets × items
    (2, 3)
    """
    cases = _Cases(demand, probabilities(target, "The target"), review, lead_time)
    return cases.by_method(method, seed, find_levels=True)


def performance(
    demand: Demand,
    level: ArrayLike,
    *,
    review: ArrayLike = 1,
    lead_time: ArrayLike = 1,
    lost_sales: bool = False,
    seed: int = DEFAULT_SEED,
) -> Performance:
    """Both fill rates, the cycle service level and the mean stock on hand of each level.

    Parameters
    ----------
    demand, level, review, lead_time, seed
        As for `fill_rate`.
    lost_sales
        Whether unmet demand is lost. That needs discrete demand, and is simulated unless
        `lead_time` is below `review`. All else is exact.

    Returns
    -------
    Performance
        For normal demand, its cycle fill rate is NaN.

    Examples
    --------
    >>> round(performance([0.5, 0.25, 0.25], 1, lead_time=0).service_level, 3)
    0.75
    """
    cases = _Cases(demand, _levels(demand, level), review, lead_time)
    results = np.zeros((len(MEASURES) + 1, len(cases.values)))
    for rows, system in cases.systems(lost_sales, seed):
        for result, name in zip(results, (*MEASURES, "half_width"), strict=True):
            result[rows] = system.measure(name)(system.rows, cases.values[rows])
    return Performance(*(shaped(result, cases.shape) for result in results))


class _Cases:
    """Demand, a level or target, R and L, broadcast and laid flat."""

    def __init__(
        self, demand: Demand, values: Floats, review: ArrayLike, lead_time: ArrayLike
    ) -> None:
        self._demand = demand if is_normal(demand) else period_demand(demand)
        shape = np.shape(demand.mean()) if is_normal(demand) else self._demand.shape
        review = WHOLE_REVIEW.checked(review, "review period").astype(np.int64)
        lead_time = WHOLE_LEAD_TIME.checked(lead_time, "lead time").astype(np.int64)
        self.shape, columns = flat_cases(shape, review, lead_time, values)
        self._items, self._review, self._lead_time, self.values = columns

    def by_method(self, method: str | Sequence[str], seed: int, *, find_levels: bool) -> Any:
        """Each method's level for the targets, or its rate at the levels."""
        names = [self._checked(name) for name in np.ravel(method).tolist()]
        results = np.zeros((len(names), len(self.values)), np.int64 if find_levels else float)
        widest = 0.0
        for lost_sales in {name.endswith("lost-sales") for name in names}:
            for rows, cycle in self.systems(lost_sales, seed):
                values = self.values[rows]
                for result, name in zip(results, names, strict=True):
                    if name.endswith("lost-sales") == lost_sales:
                        rate = _rate(cycle, name)
                        levels = cycle.level_for(rate, values) if find_levels else values
                        result[rows] = levels if find_levels else rate(cycle.rows, levels)
                        widest = cycle.half_width(cycle.rows, levels).max(initial=widest)
        if widest:
            warn(
                "Lost sales with a lead time of at least the review period have no exact formula, "
                f"so they were simulated: the fill rate's 95% half-width is up to {widest:.2g}. "
                "performance() gives each case's."
            )
        return shaped(results[0] if isinstance(method, str) else results, self.shape)

    def systems(self, lost_sales: bool, seed: int) -> Iterator[tuple[Ints, Cycle]]:
        """The cases in blocks: each one's positions, and the cycle that measures it."""
        seed = whole_number(seed, "The seed", least=0)
        if is_normal(self._demand):
            if lost_sales:
                raise InputError("Lost sales need discrete demand; give a negative binomial, say.")
            mean, variance = (moment[self._items] for moment in moments(self._demand))
            cycle = NormalCycle(mean, np.sqrt(variance), self._review, self._lead_time)
            yield cycle.rows, cycle
            return
        simulated = (self._lead_time >= self._review) & lost_sales
        for rows, exact in self._lattices(np.flatnonzero(~simulated)):
            yield rows, ChainLostSales(exact) if lost_sales else exact
        timings = np.column_stack([self._review, self._lead_time])
        for review, lead_time in np.unique(timings[simulated], axis=0).tolist():
            alike = np.flatnonzero((timings == (review, lead_time)).all(axis=1))
            yield from self._simulated(alike, review, lead_time, seed)

    def _checked(self, method: str) -> str:
        if one_of(method, "method", METHODS) not in FORMULAS and is_normal(self._demand):
            raise InputError(
                f"The method {method!r} needs discrete demand. For the normal, the methods are: "
                f"{', '.join(FORMULAS)}."
            )
        return method

    def _lattices(self, cases: Ints) -> Iterator[tuple[Ints, LatticeCycle]]:
        columns = self._items[cases], self._review[cases], self._lead_time[cases]
        for rows, cycle in lattice_cycles(self._demand, *columns):
            yield cases[rows], cycle

    def _simulated(
        self, cases: Ints, review: int, lead_time: int, seed: int
    ) -> Iterator[tuple[Ints, Cycle]]:
        """Lost sales on simulated paths, for cases that share this review period and lead time."""
        warm_up = -(-_WARM_UP_SPANS * (review + lead_time) // review)
        length = (warm_up + max(_SCORED_CYCLES, warm_up)) * review + lead_time
        # Every case inverts the same uniforms, so its result does not depend on the others.
        uniforms = np.random.default_rng(seed).random((_DRAWS, length))
        for some in slices(len(cases), max(BLOCK_CELLS // uniforms.size, 1)):
            for rows, cycle in self._lattices(cases[some]):
                distinct, back = np.unique(cycle.items, return_inverse=True)
                paths = np.array([cycle.periods.invert(item, uniforms) for item in distinct])
                cumulative = running_sums(paths[back].transpose(2, 0, 1))
                yield rows, SimulatedLostSales(cycle, cumulative, review, lead_time, warm_up)


def flat_cases(demand_shape: Shape, *arguments: np.ndarray) -> tuple[Shape, list[np.ndarray]]:
    """The shape that all broadcast to; and each case's item, by number, and arguments, flat."""
    arrays = (np.arange(np.prod(demand_shape, dtype=int)).reshape(demand_shape), *arguments)
    try:
        columns = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays if array.ndim)
        raise InputError(
            f"The demand and the other arguments have shapes {shapes}, which do not broadcast. "
            "For every target with every item, give the targets as a column: targets[:, None]."
        ) from None
    return columns[0].shape, [column.flatten() for column in columns]


def shaped(results: np.ndarray, shape: Shape) -> Any:
    """With the last axis, of flat cases, in their shape again; a lone case as a plain number."""
    results = results.reshape((*results.shape[:-1], *shape))
    return results if results.ndim else results.item()


def _levels(demand: Demand, level: ArrayLike) -> Floats:
    return (AMOUNT if is_normal(demand) else LEVEL).checked(level, "level")


def _rate(cycle: Cycle, method: str) -> Rate:
    if method in FORMULAS:
        return partial(FORMULAS[method], cycle)
    return cycle.measure(_DISCRETE_METHODS[method])
