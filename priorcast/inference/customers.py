"""Demand from customers who each buy one unit or none, with a chance that depends on a state."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from priorcast.distributions import Distribution
from priorcast.errors import InputError
from priorcast.inference.amounts import paired
from priorcast.inference.simulation.weighted import WeightedPaths

_MOST_CUSTOMERS = 10_000_000


def customers_in_states(
    *, bought: ArrayLike, seen: ArrayLike, present: ArrayLike, prior: ArrayLike = (0.5, 0.5)
) -> Distribution:
    """The units that today's customers will buy, if each buys one or none.

    Parameters
    ----------
    bought, seen
        For each state, how many past customers bought, and how many there were.
    present
        How many customers are in each state now.
    prior
        The pair (a, b) of the Beta prior on a state's chance, Jeffreys' by default. Each may be a
        list, with one value a state.

    Returns
    -------
    Distribution
        Of 1 item × 1 period. It is exact: a convolution of beta-binomials.

    Examples
    --------
    >>> units = customers_in_states(bought=[1, 7], seen=[9, 9], present=[20, 4])
    >>> units.mean().round(2)
    array([[6.]])
    """
    from scipy.signal import convolve
    from scipy.stats import betabinom

    if not isinstance(prior, tuple | list | np.ndarray) or len(prior) != 2:
        raise InputError(f"The prior is {prior!r}; give the pair (a, b) of a Beta distribution.")
    buyers, past, now, a, b = paired(
        bought=bought, seen=seen, present=present, a=prior[0], b=prior[1]
    )
    for wrong, problem in [
        (buyers > past, "more customers bought than were seen; count the buyers in `seen` too"),
        (now % 1 > 0, "`present` is not a whole number; round it"),
        (a * b == 0, "the prior has a zero; give a and b above 0"),
    ]:
        if wrong.any():
            raise InputError(f"In state {wrong.argmax() + 1}, {problem}.")
    if now.sum() > _MOST_CUSTOMERS:
        raise InputError(f"More than {_MOST_CUSTOMERS:,} customers are present; split them up.")
    states = zip(now, a + buyers, b + past - buyers, strict=True)
    masses = (betabinom.pmf(np.arange(count + 1), count, *beta) for count, *beta in states)
    # Long convolutions go through an FFT, whose rounding can dip below zero.
    mass = np.maximum(reduce(convolve, masses, np.ones(1)), 0.0)
    return WeightedPaths(np.arange(len(mass), dtype=float)[:, None], mass / mass.sum())
