"""Order-up-to levels run against real demand, period by period."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from priorcast.arrays import Floats, Ints, ratio

TALLIES = (
    "periods",
    "demand",
    "served",
    "cycles",
    "short cycles",
    "cycles with demand",
    "cycle shares",
    "mean on hand",
    "mean value",
)
"""Figures for an item that add up over a catalogue."""


def play(
    levels: Mapping[int, Floats],
    demand: Floats,
    review: Ints,
    lead_time: Ints,
    prices: Floats,
    lost_sales: bool,
    start: Ints,
) -> Floats:
    """Policies × items × `TALLIES`, given policies × items levels at each period with a review.

    An item starts at its review `start`, with that level on hand.

    In each period an item that is due orders up to its level, what has arrived is received, and
    demand is served after any backorders. Only whole cycles are scored, since a cycle's first
    periods are its easiest. An unobserved period takes no stock and is not scored. Stock is
    never sent back.
    """
    items, periods = np.arange(len(demand)), demand.shape[1]
    last_arrival = periods - (periods - lead_time) % review
    net, position = np.zeros((2, *levels[0].shape))
    arrivals = np.zeros((periods + 1, *net.shape))
    tally = {name: np.zeros(net.shape) for name in TALLIES}
    cycle_demand, cycle_served, cycle_short, cycle_seen = np.zeros((4, *net.shape))
    for period, observed in enumerate(demand.T):
        if period in levels:
            first = start == period
            net[:, first] = position[:, first] = levels[period][:, first]
            due = (period % review == 0) & (period > start)
            order = np.ceil(np.maximum(levels[period] - position - 1e-9, 0)) * due
            arrivals[np.minimum(period + lead_time, periods), :, items] += order.T
            position += order
        net += arrivals[period]
        wanted = np.nan_to_num(observed)
        served = np.clip(net, 0.0, wanted)
        scored = (period >= start + lead_time) & (period < last_arrival) & ~np.isnan(observed)
        cycle_short += scored * (wanted > net + 1e-9)
        taken = served if lost_sales else wanted
        net, position = net - taken, position - taken

        tally["periods"] += scored
        tally["mean on hand"] += scored * np.maximum(net, 0.0)
        cycle_demand += scored * wanted
        cycle_served += scored * served
        cycle_seen += scored
        ends = (period + 1 - lead_time) % review == 0
        tally["demand"] += ends * cycle_demand
        tally["served"] += ends * cycle_served
        tally["cycles"] += ends * (cycle_seen > 0)
        tally["short cycles"] += ends * (cycle_short > 0)
        tally["cycles with demand"] += ends * (cycle_demand > 0)
        tally["cycle shares"] += ends * ratio(cycle_served, cycle_demand)
        for running in (cycle_demand, cycle_served, cycle_short, cycle_seen):
            running *= ~ends
    tally["mean on hand"] = ratio(tally["mean on hand"], tally["periods"])
    tally["mean value"] = tally["mean on hand"] * prices
    return np.stack([tally[name] for name in TALLIES], axis=-1)
