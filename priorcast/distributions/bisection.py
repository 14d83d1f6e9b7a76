"""Quantiles of any count distribution, from its cdf and its first two moments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorcast.arrays import Bools, Floats


def count_quantile(
    cdf: Callable[[Floats, Bools], Floats], levels: Floats, mean: Floats, variance: Floats
) -> Floats:
    """The smallest count that reaches each level, by bisection within Cantelli's bounds.

    `cdf(x, wanted)` gives its values at the cells of x that are wanted.
    """
    spread, odds = np.sqrt(variance), np.sqrt(levels / (1 - levels))
    low = np.maximum(np.floor(mean - spread / odds), 0)
    high = np.minimum(np.ceil(mean + spread * odds), 2.0**52)  # beyond, a midpoint may be an end
    while (unsettled := low < high).any():
        middle, below = np.floor((low + high) / 2), np.zeros(low.shape)
        below[unsettled] = cdf(middle, unsettled)
        reached = below >= levels
        low = np.where(unsettled & ~reached, middle + 1, low)
        high = np.where(reached, middle, high)
    return high
