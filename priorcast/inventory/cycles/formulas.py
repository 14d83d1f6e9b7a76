"""The fill-rate formulas that need only loss functions, and so take any demand."""

from __future__ import annotations

from collections.abc import Callable

from priorcast.arrays import Floats, Ints, ratio
from priorcast.inventory.cycles.cycle import Cycle, volume_fill_rate


def traditional(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """1 − ℓ_{R+L}(S) / μ. It counts a shortage again in each cycle that it lasts."""
    return 1 - ratio(cycle.loss("whole", rows, level), cycle.demand[rows])


def silver_1970(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """1 − (ℓ_{R+L}(S) − ℓ_{R+L}(S + μ)) / μ."""
    demand = cycle.demand[rows]
    unmet = cycle.loss("whole", rows, level) - cycle.loss("whole", rows, level + demand)
    return 1 - ratio(unmet, demand)


def johnson(cycle: Cycle, rows: Ints, level: Floats) -> Floats:
    """1 − (ℓ_{R+L}(S) − ℓ_{R+L−1}(S)) / μ. It sees only the cycle's last period."""
    unmet = cycle.loss("whole", rows, level) - cycle.loss("but last", rows, level)
    return 1 - ratio(unmet, cycle.demand[rows])


# The first four were published as different sums, which are all the exact volume fill rate.
FORMULAS: dict[str, Callable[[Cycle, Ints, Floats], Floats]] = {
    "hadley-whitin": volume_fill_rate,
    "teunter": volume_fill_rate,
    "silver-bischak": volume_fill_rate,
    "approximate": volume_fill_rate,
    "traditional": traditional,
    "silver-1970": silver_1970,
    "johnson": johnson,
}
