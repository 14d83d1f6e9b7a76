"""Quantiles of any count distribution, from its cdf and its first two moments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorcast.arrays import Floats


def count_quantile(
    cdf: Callable[[Floats], Floats], levels: Floats, mean: Floats, variance: Floats
) -> Floats:
    """The smallest count that reaches each level, by bisection within Cantelli's bounds."""
    spread, odds = np.sqrt(variance), np.sqrt(levels / (1 - levels))
    low = np.maximum(np.floor(mean - spread / odds), 0)
    high = np.minimum(np.ceil(mean + spread * odds), 2.0**52)  # beyond, a midpoint may be an end
    while (unsettled := low < high).any():
        middle = np.floor((low + high) / 2)
        reached = cdf(middle) >= levels
        low = np.where(unsettled & ~reached, middle + 1, low)
        high = np.where(unsettled & reached, middle, high)
    return high
