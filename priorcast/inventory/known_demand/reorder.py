"""The reorder point: the stock that covers the demand W of one lead time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints, ratio
from priorcast.checks import one_of, probabilities
from priorcast.distributions import Distribution
from priorcast.inventory.cycles.cycle import Cycle
from priorcast.inventory.cycles.from_forecast import ForecastCycle, bins_above
from priorcast.inventory.cycles.search import Rate, smallest_level
from priorcast.inventory.cycles.timeline import Timeline
from priorcast.inventory.known_demand.lattice import lattice_cycles
from priorcast.inventory.known_demand.levels import Demand, common_shape, number_items
from priorcast.inventory.known_demand.period_demand import period_demand
from priorcast.inventory.rules import LEVEL

Answer = Callable[[Rate, Ints, Floats, Floats], Floats]
"""What is asked of some cases, given their service, positions, levels or targets, and means."""

_BIN_SCORES = np.linspace(-6.0, 6.0, 500)
_ITEMS_PER_BLOCK = 1_000


def reorder_service(demand: Demand | Distribution, level: ArrayLike, *, kind: str = "I") -> Floats:
    """The service that a stock Q gives against the demand W of one lead time.

    Parameters
    ----------
    demand
        W: a discrete demand as for `fill_rate`, or a forecast, whose periods are summed.
    level
        Q, the units in stock.
    kind
        "I" for the chance of no shortage, P(W ≤ Q); "II" for the mean share served,
        E[min(1, Q / W)].

    Returns
    -------
    float or array
        The service, from 0 to 1.

    Examples
    --------
    >>> round(reorder_service([0.5, 0.25, 0.25], 1, kind="II"), 3)
    0.875
    """
    levels = LEVEL.checked(level, "level")
    return _for_each_case(demand, levels, kind, lambda rate, rows, level, _: rate(rows, level))


def reorder_point(demand: Demand | Distribution, target: ArrayLike, *, kind: str = "I") -> Ints:
    """The least stock whose service over one lead time reaches a target.

    Parameters
    ----------
    demand, kind
        As for `reorder_service`.
    target
        The service to reach.

    Returns
    -------
    int or array
        The reorder point, which may be 0.

    Examples
    --------
    >>> from scipy import stats
    >>> reorder_point(stats.poisson(2), 0.9)
    4
    """

    def search(rate: Rate, rows: Ints, wanted: Floats, mean: Floats) -> Floats:
        return smallest_level(rate, rows, wanted, guess=mean, stride=np.sqrt(mean), least=0)

    return _for_each_case(demand, probabilities(target, "The target"), kind, search, np.int64)


def _for_each_case(
    demand: Any, values: Floats, kind: str, answer: Answer, dtype: type = float
) -> Any:
    by_share = one_of(kind, "kind of service", ("I", "II")) == "II"
    source = demand.total() if isinstance(demand, Distribution) else period_demand(demand)
    items = number_items(source.shape[:1] if isinstance(source, Distribution) else source.shape)
    shape = common_shape(items, values)
    items, values = np.broadcast_to(items, shape).ravel(), np.broadcast_to(values, shape).ravel()
    results: np.ndarray = np.zeros(len(items), dtype=dtype)
    blocks = _forecast_rates if isinstance(source, Distribution) else _known_rates
    for rows, rate, mean in blocks(source, items, by_share):
        results[rows] = answer(rate, np.arange(len(rows)), values[rows], mean)
    return results.reshape(shape) if shape else results.item()


def _known_rates(demand: Any, items: Ints, by_share: bool) -> Iterator[tuple[Ints, Rate, Floats]]:
    for rows, cycle in lattice_cycles(demand, items, np.ones_like(items), np.zeros_like(items)):
        yield rows, partial(_known_share, cycle) if by_share else cycle.service_level, cycle.demand


def _known_share(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """The cycle fill rate, but a lead time with no demand counts as served."""
    some_demand = 1 - cycle.service_level(rows, np.zeros(len(rows)))
    return 1 - some_demand * (1 - cycle.cycle_fill_rate(rows, level))


def _forecast_rates(total: Any, items: Ints, by_share: bool) -> Iterator[tuple[Ints, Rate, Floats]]:
    for start in range(0, len(items), _ITEMS_PER_BLOCK):
        rows = np.arange(start, min(start + _ITEMS_PER_BLOCK, len(items)))
        cycle = ForecastCycle(Timeline.of_one_period(total.take(items[rows])), 1, 0)
        share = partial(_forecast_share, cycle.whole)
        yield rows, share if by_share else cycle.service_level, cycle.demand


def _forecast_share(total: Distribution, rows: Ints, level: Floats) -> Floats:
    """Summed over bins of the demand above Q, one unit wide until it is in the hundreds."""
    chances, sizes = bins_above(total.take(rows), level, _BIN_SCORES)
    return 1 - (chances * (1 - ratio(level[:, None], sizes))).sum(axis=1)
