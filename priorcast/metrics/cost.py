"""Money as a metric."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.metrics.contract import Cells, Metric, past_of


@dataclass(frozen=True, kw_only=True)
class Cost(Metric):
    """The mean cost of one item's cycle, at the stock level that the forecast implies.

    With a review period R, the level S is the one that `stock` sets for the service level
    p / (p + h·R). The demand D of the lead time and review period then costs
    h·R·(S − D)⁺ + p·(D − S)⁺. No forecast costs less on average than the true distribution.

    Parameters
    ----------
    holding_cost, shortage_cost
        h, for a unit and a period, and p, for a unit that is not served. Each is a number, a
        column's name, or a mapping from item to value.
    lead_time, review
        As for `stock`: by default the item list's, or one period.

    Examples
    --------
    >>> import numpy as np
    >>> from priorcast.distributions import Samples
    >>> forecast = Samples(np.arange(10.0).reshape(1, 10, 1))  # 0 to 9, equally likely
    >>> cells = Cells.of(forecast, actual=np.array([[4.0]]), history=np.array([[1.0, 2.0]]))
    >>> Cost(holding_cost=1, shortage_cost=3, lead_time=0).score(cells)  # 7 are stocked
    array([3.])
    """

    holding_cost: Any = None
    shortage_cost: Any = None
    lead_time: Any = None
    review: Any = None
    ratio_of_sums = True
    needs_distribution = True

    def loss(self, cells: Cells) -> Floats:
        cells.distribution.total()  # stated quantiles give none, whatever the costs
        return self._for_catalogue(past_of(cells)).loss(cells)

    def weight(self, cells: Cells) -> Floats | float:
        return self._for_catalogue(past_of(cells)).weight(cells)

    def _for_catalogue(self, sample: Panel) -> Metric:
        # The one import from a higher layer, so that there is one way to set a level.
        from priorcast.inventory.policy.cycle_cost import CycleCost

        if self.holding_cost is None or self.shortage_cost is None:
            raise InputError(
                "The metric cost needs --holding-cost and --shortage-cost; give both. In a name, "
                "write cost:holding_cost=1:shortage_cost=9."
            )
        return CycleCost.of(vars(self), sample)


def priced(metric: Metric, terms: Mapping[str, Any]) -> Metric:
    """A `Cost` with a job's terms wherever it has none of its own; any other metric as it is."""
    if not isinstance(metric, Cost):
        return metric
    return replace(metric, **{key: x for key, x in terms.items() if getattr(metric, key) is None})


def unused_costs(terms: Mapping[str, Any], *metrics: Metric) -> list[str]:
    """A note and no error, since a settings file gives its costs to every command."""
    given = terms["holding_cost"] is not None or terms["shortage_cost"] is not None
    if not given or any(isinstance(metric, Cost) for metric in metrics):
        return []
    return ["The scores are not in money; for that, add --metric cost."]
