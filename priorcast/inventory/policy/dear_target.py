"""A note for a target that takes very much stock: how much, and what a lower one would take."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from priorcast.errors import collected_warnings
from priorcast.execution.catalogue import Catalogue
from priorcast.inventory.policy.allocation import Steps
from priorcast.inventory.policy.levels import Policy

_DEAR_MONTHS = 6
"""Of demand, held on the shelf on average."""
_POINTS = 0.05


def dear_target_notes(
    policy: Policy, catalogue: Catalogue, steps: Steps | None, table: pd.DataFrame
) -> list[str]:
    """One note or none. `table` has each item's `order_up_to` and `mean_demand`."""
    terms, sample = policy.terms, catalogue.sample
    if terms.holding_cost is not None or (terms.targets(sample) <= _POINTS).any():
        return []
    # The table gives a rough figure, which spares most catalogues the second pass.
    lines = (
        table.set_index("item")[["order_up_to", "mean_demand"]]
        .reindex(list(sample.items))
        .fillna(0.0)
    )
    prices, cycle = terms.prices(sample), terms.timings(sample).sum(axis=1)
    demand = lines["mean_demand"].to_numpy(float) @ prices
    spare = (lines["order_up_to"] - cycle * lines["mean_demand"]).to_numpy(float) @ prices
    if not spare > _DEAR_MONTHS * policy.month * demand > 0:
        return []
    lower = (
        policy
        if steps is None
        else replace(policy, threshold=steps.threshold(terms.targets(sample)[0] - _POINTS))
    )
    held = np.zeros(2)
    with collected_warnings():
        for block in policy.blocks(sample):
            targets = terms.targets(block.panel) - _POINTS
            for which, levels in enumerate([policy.levels(block), lower.levels(block, targets)]):
                held[which] += (
                    block.system.mean_on_hand(block.system.rows, levels) @ prices[block.rows]
                )
    months = held / demand / policy.month
    stock = held * table["mean_demand"].sum() / lines["mean_demand"].sum()
    unit = " units" if terms.price is None else " in value"
    about = "" if len(sample) == catalogue.size else "about "
    return [
        f"The target is dear: it keeps {about}{stock[0]:,.0f}{unit} on hand, which is "
        f"{months[0]:.0f} months of demand. Five points less would keep {stock[1]:,.0f}."
    ]
