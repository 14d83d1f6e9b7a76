"""The smallest whole level that reaches a target, for many cases at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.errors import InvalidForecast

Rate = Callable[[Ints, Floats], Floats]
"""A measure of some cases (by position), each at its own level."""

TIE = 1e-12
MAX_LEVEL = 2.0**53


def smallest_level(
    rate: Rate, rows: Ints, target: Floats, *, guess: Floats, stride: Floats, least: Floats | int
) -> Floats:
    """The smallest level from `least` up at which a rising rate reaches the target.

    Strides double from the guess until the answer is bracketed, and then the bracket is halved.
    """
    short, enough = np.zeros(len(rows)) + least - 1, np.full(len(rows), np.inf)
    probe = np.clip(np.ceil(guess), least, MAX_LEVEL)
    stride = np.maximum(np.ceil(stride), 1.0)
    open_cases = np.arange(len(rows))
    while len(open_cases):
        reached = rate(rows[open_cases], probe) >= target[open_cases] - TIE
        if (probe[~reached] >= MAX_LEVEL).any():
            raise InvalidForecast("No level below 9e15 reaches the target; use a larger unit.")
        enough[open_cases[reached]], short[open_cases[~reached]] = probe[reached], probe[~reached]
        low, high = short[open_cases], enough[open_cases]
        middle = np.minimum(low + np.floor((high - low) / 2), MAX_LEVEL)
        down, up = np.maximum(high - stride, middle), np.minimum(low + stride, middle)
        going = high - low > 1
        open_cases, stride = open_cases[going], 2 * stride[going]
        probe = np.where(reached, down, up)[going]
    return enough
