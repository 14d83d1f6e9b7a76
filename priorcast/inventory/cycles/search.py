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
_SAFE_EVERY = 5
_FLAT = 1e-30


def smallest_level(
    rate: Rate, rows: Ints, target: Floats, *, guess: Floats, stride: Floats, least: Floats | int
) -> Floats:
    """The smallest level from `least` up at which a rising rate reaches the target.

    The probe after the guess is a stride away, and later ones follow the secant. Now and then,
    and where the rate is flat, one takes a longer stride or halves the bracket, so it must end.
    Each case's bracket runs from a level that is `short` to one that is `enough`.
    """
    found, cases, wanted = np.empty(len(rows)), np.arange(len(rows)), target - TIE
    short, enough = np.zeros(len(rows)) + least - 1, np.full(len(rows), np.inf)
    probe, stride = np.clip(np.ceil(guess), least, MAX_LEVEL), np.maximum(np.ceil(stride), 1.0)
    last_probe, last_lack, turn = probe, np.zeros(len(rows)), 0
    while len(cases):
        lack = wanted[cases] - rate(rows[cases], probe)
        short, enough = np.where(lack <= 0, short, probe), np.where(lack <= 0, probe, enough)
        if short.max() >= MAX_LEVEL:
            raise InvalidForecast("No level below 9e15 reaches the target; use a larger unit.")
        found[cases] = enough
        going = np.flatnonzero(enough - short > 1)
        cases, short, enough = cases[going], short[going], enough[going]
        probe, lack = probe[going], lack[going]
        step = np.minimum(stride[cases] * 2.0**turn, np.floor((enough - short) / 2))
        step = np.where(lack <= 0, -step, step)
        if turn % _SAFE_EVERY:
            slope = (last_lack[going] - lack) / (probe - last_probe[going])
            rising = slope > _FLAT
            secant = np.ceil(lack / np.where(rising, slope, 1.0))
            step = np.where(rising, np.minimum(secant, probe + np.abs(step)), step)
        last_probe, last_lack, turn = probe, lack, turn + 1
        probe = np.clip(probe + step, short + 1, np.minimum(enough - 1, MAX_LEVEL))
    return found
