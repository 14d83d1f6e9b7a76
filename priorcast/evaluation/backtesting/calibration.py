"""The randomised probability integral transform, which is uniform for a calibrated forecast."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats
from priorcast.distributions import Distribution
from priorcast.randomness import Seeds

BINS = 20


def randomised_pit(forecast: Distribution, actual: Floats, seeds: Seeds, origin: int) -> Floats:
    """F(y − 1) + u·P(D = y) for each period, and for their total as one more column.

    It is NaN where the actual is, and for a total of which a part is.
    """
    horizon = actual.shape[1]
    uniform = _uniform(seeds, origin, horizon + 1)
    periods = _transform(forecast, actual, uniform[:, :-1])
    if horizon == 1:
        return np.hstack([periods, periods])
    total = _transform(forecast.total(), actual.sum(axis=1, keepdims=True), uniform[:, -1:])
    return np.hstack([periods, total])


def histogram(pit: Floats) -> Floats:
    """Counts in equal bins: one row for periods and one for totals."""
    kinds = (pit[..., :-1], pit[..., -1])
    return np.array([np.histogram(kind[~np.isnan(kind)], BINS, (0, 1))[0] for kind in kinds], float)


def _transform(forecast: Distribution, actual: Floats, uniform: Floats) -> Floats:
    ends = forecast.cdf(actual[..., None] + np.array([-0.5, 0.5]))
    return np.clip(ends[..., 0] + uniform * (ends[..., 1] - ends[..., 0]), 0, 1)


def _uniform(seeds: Seeds, origin: int, count: int) -> Floats:
    """SplitMix64 of each item's seed and each cell's number: a generator an item is too slow."""
    cells = np.arange(count, dtype=np.uint64) + np.uint64(origin << 20)
    bits = seeds[:, None] + cells * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53
