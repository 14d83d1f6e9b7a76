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
    found, cases, wanted = np.empty(len(rows)), np.arange(len(rows)), target - TIE
    short, enough = np.zeros(len(rows)) + least - 1, np.full(len(rows), np.inf)
    probe, stride = np.clip(np.ceil(guess), least, MAX_LEVEL), np.maximum(np.ceil(stride), 1.0)
    while len(cases):
        reached = rate(rows[cases], probe) >= wanted[cases]
        short, enough = np.where(reached, short, probe), np.where(reached, probe, enough)
        if short.max() >= MAX_LEVEL:
            raise InvalidForecast("No level below 9e15 reaches the target; use a larger unit.")
        found[cases], gap = enough, enough - short
        step = np.minimum(stride, np.floor(gap / 2))
        probe = np.minimum(np.where(reached, probe - step, probe + step), MAX_LEVEL)
        going = np.flatnonzero(gap > 1)
        cases, short, enough = cases[going], short[going], enough[going]
        probe, stride = probe[going], 2 * stride[going]
    return found
