"""The reorder point: the stock that covers the demand W of one lead time."""

from __future__ import annotations

from collections.abc import Iterator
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
from priorcast.inventory.known_demand.levels import Demand, flat_cases, shaped
from priorcast.inventory.known_demand.period_demand import period_demand
from priorcast.inventory.rules import LEVEL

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
    return _for_each_case(demand, LEVEL.checked(level, "level"), kind, find_levels=False)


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
    return _for_each_case(demand, probabilities(target, "The target"), kind, find_levels=True)


def _for_each_case(demand: Any, values: Floats, kind: str, *, find_levels: bool) -> Any:
    """The level for each target among `values`, or else the service at each level."""
    by_share = one_of(kind, "kind of service", ("I", "II")) == "II"
    source = demand.total() if isinstance(demand, Distribution) else period_demand(demand)
    is_forecast = isinstance(source, Distribution)
    shape, (items, values) = flat_cases(source.shape[:1] if is_forecast else source.shape, values)
    results = np.zeros(len(items), np.int64 if find_levels else float)
    blocks = _forecast_rates if is_forecast else _known_rates
    for rows, rate, mean in blocks(source, items, by_share):
        cases, given = np.arange(len(rows)), values[rows]
        if find_levels:
            stride = np.sqrt(mean)
            results[rows] = smallest_level(rate, cases, given, guess=mean, stride=stride, least=0)
        else:
            results[rows] = rate(cases, given)
    return shaped(results, shape)


def _known_rates(demand: Any, items: Ints, by_share: bool) -> Iterator[tuple[Ints, Rate, Floats]]:
    """The cases in blocks: their positions, their service as a function, and their mean demand."""
    for rows, cycle in lattice_cycles(demand, items, np.ones_like(items), np.zeros_like(items)):
        yield rows, partial(_known_share, cycle) if by_share else cycle.service_level, cycle.demand


def _known_share(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """The cycle fill rate, but a lead time with no demand counts as served."""
    some_demand = 1 - cycle.service_level(rows, np.zeros(len(rows)))
    return 1 - some_demand * (1 - cycle.cycle_fill_rate(rows, level))


def _forecast_rates(total: Any, items: Ints, by_share: bool) -> Iterator[tuple[Ints, Rate, Floats]]:
    """As `_known_rates`, for a forecast's `total`."""
    for start in range(0, len(items), _ITEMS_PER_BLOCK):
        rows = np.arange(start, min(start + _ITEMS_PER_BLOCK, len(items)))
        cycle = ForecastCycle(Timeline.of_one_period(total.take(items[rows])), 1, 0)
        share = partial(_forecast_share, cycle.whole)
        yield rows, share if by_share else cycle.service_level, cycle.demand


def _forecast_share(total: Distribution, rows: Ints, level: Floats) -> Floats:
    """Summed over bins of the demand above Q, one unit wide until it is in the hundreds."""
    chances, sizes = bins_above(total.take(rows), level, _BIN_SCORES)
    return 1 - (chances * (1 - ratio(level[:, None], sizes))).sum(axis=1)
