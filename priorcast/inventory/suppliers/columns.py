"""The columns that show the lead time beside the one promised."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.inventory.policy.block import Block
from priorcast.inventory.policy.levels import Policy


def lead_time_columns(policy: Policy, block: Block) -> dict[str, Floats]:
    """In periods. Eight deliveries in ten come between the low and the high one."""
    columns = {"lead_time": block.lead_time}
    if policy.overview.reach:
        low = high = block.lead_time
        if (arrivals := block.arrivals) is not None:
            low, high = np.quantile(arrivals.arrival(0.0, arrivals.quantiles), [0.1, 0.9], axis=1)
        columns |= {"lead_time_low": low, "lead_time_high": high}
        if not policy.terms.is_open("lead_time"):
            columns["lead_time_promised"] = block.promised
    return {name: np.round(values, 3) for name, values in columns.items()}
