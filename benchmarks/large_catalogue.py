"""A simulated catalogue of any size, for measuring time and memory."""

import numpy as np
import pandas as pd


def large_catalogue(items, months, first_item=0):
    """One row an item: drifting levels from sparse to busy, a third seasonal, some lumpy."""
    random = np.random.default_rng(first_item)
    level = random.normal(1, 1.8, (items, 1))
    drift = random.normal(0, 0.4 / np.sqrt(months), (items, months)).cumsum(axis=1)
    swing = 0.5 * (random.random((items, 1)) < 1 / 3)
    season = swing * np.cos(np.pi * (np.arange(months) / 6 + random.integers(2, size=(items, 1))))
    excess = random.lognormal(0, 1.2, (items, 1))
    demand = random.negative_binomial(np.exp(level + drift + season) / excess, 1 / (1 + excess))
    names = pd.Index([f"P{first_item + row:07}" for row in range(items)], name="item")
    labels = pd.period_range(end="2025-12", periods=months, freq="M").astype(str)
    return pd.DataFrame(demand, names, labels)
