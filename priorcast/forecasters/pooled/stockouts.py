"""The demand behind sales that a stock-out cut short."""

from __future__ import annotations

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats, ratio
from priorcast.distributions import nbinom
from priorcast.forecasters.pooled import priors

_ROUNDS = 8
_LEAST_EXCESS = 0.01
_IMPLAUSIBLE = 1e-9  # sales that are less likely than this are taken as they are
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over 0 to 1
_WEIBULL_POWER = 1.086  # 1 / shape is about the coefficient of variation to this power
_VARIATION_RANGE = 0.05, 1.5


def uncensor(
    sales: Floats, exposure: Floats, censored: Bools, phases: Floats, pace: float
) -> tuple[Floats, Floats]:
    """E[demand | demand ≥ sales] where `censored`, and one draw from each item's random phase.

    By EM for a smooth level under negative binomial noise, censored from the right.
    """
    demand, unknown, memory = sales.copy(), np.zeros_like(sales), priors.STOCKOUT_MEMORY * pace
    least, weights = np.ceil(sales[censored]), _nearby(exposure, memory)
    for _ in range(_ROUNDS):
        means = ratio(_nearby(demand, memory), weights) * exposure
        squares = ((demand - means) ** 2 + unknown) * (1 + ratio(exposure, weights))
        excess = np.maximum(ratio(squares.sum(axis=1), means.sum(axis=1)) - 1, _LEAST_EXCESS)
        mean, excess = means[censored], excess[np.nonzero(censored)[0]]
        # Size-biasing a negative binomial adds 1 to its size, which gives its partial moments.
        above, once, twice = (
            1 - nbinom.cdf(least - 1 - k, mean + k * excess, excess) for k in range(3)
        )
        plausible = above > _IMPLAUSIBLE
        first = np.where(plausible, mean * ratio(once, above), least)
        second = mean * (mean + excess) * ratio(twice, above) + first
        demand[censored] = np.maximum(first, least)
        unknown[censored] = np.maximum(second - first**2, 0.0) * plausible
    # The part beyond the sales is drawn as a Weibull with about the right mean and variance.
    drawn, beyond = sales.copy(), demand[censored] - least
    chance = (phases[:, None] + _GOLDEN * censored.cumsum(axis=1))[censored] % 1
    variation = np.clip(ratio(np.sqrt(unknown[censored]), beyond, 1.0), *_VARIATION_RANGE)
    power = variation**_WEIBULL_POWER
    drawn[censored] = least + beyond * (-np.log1p(-chance)) ** power / special.gamma(1 + power)
    return demand, drawn


def _nearby(values: Floats, memory: float) -> Floats:
    """Sums along each row, with weights that fall off geometrically on both sides."""
    forward, backward, keep = values.T.copy(), values.T.copy(), 1 - 1 / memory
    for step in range(1, len(forward)):
        forward[step] += keep * forward[step - 1]
        backward[-step - 1] += keep * backward[-step]
    return np.asarray((forward + backward).T - values)
