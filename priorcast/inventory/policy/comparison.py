"""The level that each approximation would set, and the fill rate that it would really give."""

from __future__ import annotations

from functools import cache, partial
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.classes import demand_class, demand_interval, size_cv2
from priorcast.errors import InputError
from priorcast.inventory.cycles.formulas import FORMULAS, traditional
from priorcast.inventory.cycles.normal import NormalCycle
from priorcast.inventory.known_demand.framework import classes_by_cuts, suitable_methods, zone
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy
from priorcast.inventory.policy.overview import Overview, usage_values
from priorcast.inventory.policy.terms import Terms
from priorcast.inventory.policy.textbook import smoothed_cycle, textbook_levels

_FORMULAS_COMPARED = ("hadley-whitin", "traditional", "silver-1970", "johnson")


def check_comparable(terms: Terms, overview: Overview) -> None:
    if terms.measure == "service_level":
        raise InputError("--compare checks fill-rate formulas; give --fill-rate as the target.")
    if (overview.timings[:, 0] < 1).any():
        raise InputError(
            "The formulas of --compare need a review period of at least one period of the data; "
            "give one, or read the sales in shorter periods with --freq."
        )


def comparison_columns(policy: Policy, block: Block) -> dict[str, Any]:
    """The item's place in the framework, then `METHOD_level` and `METHOD_fill_rate`."""
    columns = _framework_columns(policy, block)
    real_rate = policy.system(block).measure(policy.terms.measure)
    for method, levels in _levels(block).items():
        columns[f"{method}_level"] = levels.astype(np.int64)
        columns[f"{method}_fill_rate"] = real_rate(block.backorders.rows, levels)
    return columns


def _levels(block: Block) -> dict[str, Floats]:
    cycle, target = block.backorders, block.targets
    levels = {"exact": cycle.level_for(cycle.cycle_fill_rate, target)}
    for name in _FORMULAS_COMPARED:
        levels[name] = cycle.level_for(partial(FORMULAS[name], cycle), target)
    review, lead_time = np.full(len(target), block.review), block.lead_time
    normal = NormalCycle(
        cycle.demand / review, cycle.spread / np.sqrt(review + lead_time), review, lead_time
    )
    # Moved to the forecast's own mean over the lead time, which a season changes.
    shift = cycle.lead_demand - normal.lead_demand
    levels["normal"] = normal.level_for(
        lambda rows, level: traditional(normal, rows, level - shift[rows]), target
    )
    smoothed = smoothed_cycle(block.panel.demand, review, lead_time)
    levels["textbook"] = textbook_levels(smoothed, block.terms.measure, target)
    return levels


def _framework_columns(policy: Policy, block: Block) -> dict[str, Any]:
    terms, history, cycle = policy.terms, block.panel.demand, block.backorders
    cv2 = size_cv2(history)
    abc = classes_by_cuts(usage_values(terms, block.panel), policy.overview.abc_cuts)
    mean, targets = cycle.lead_demand + cycle.demand, terms.target.of(block.panel)
    zones = zone(mean, np.nan_to_num(cv2), targets, lost_sales=terms.lost_sales)
    # The lost-sales experiment has no case with L ≥ R.
    covered = not terms.lost_sales or (block.lead_time < block.review).all()
    pairs = zip(zones.tolist(), abc.tolist(), strict=True)
    return {
        "class": demand_class(demand_interval(history), cv2),
        "abc": abc,
        "zone": zones,
        "suitable": [
            _suitable(*pair, terms.lost_sales) if covered else "unknown" for pair in pairs
        ],
    }


@cache
def _suitable(zone: int, abc: str, lost_sales: bool) -> str:
    return " ".join(suitable_methods(zone, abc, lost_sales=lost_sales)) or "none"
