"""The fill-rate formulas in plain NumPy, one demand and timing at a time.

It is the baseline for speed and the tests' independent check, so it shares no code with
priorcast and follows the published sums and the transition matrix directly.
"""

from functools import cache

import numpy as np

TIE = 1e-12


def probabilities(frozen):
    top = 16
    while frozen.sf(top) > 1e-15:
        top += top // 4
    return frozen.pmf(np.arange(top + 1))


def total(pmf, periods):
    """The mass function of so many periods' demand, by repeated squaring."""
    if periods < 2:
        return pmf if periods else np.ones(1)
    half = total(pmf, periods // 2)
    result = np.convolve(half, half)
    result = np.convolve(result, pmf) if periods % 2 else result
    return result[: np.flatnonzero(result > 1e-18)[-1] + 1]


def padded(values, size):
    return np.concatenate([values[:size], np.zeros(max(size - len(values), 0))])


def loss(pmf, size):
    """E[(D − s)⁺] for s below size."""
    beyond = np.cumsum(pmf[::-1])[::-1][1:]
    return padded(np.cumsum(beyond[::-1])[::-1], size)


def cycle_share(pmf, size):
    """g(i) = E[min(1, i / D) | D > 0] for i below size."""
    positive = padded(pmf, max(size, len(pmf)) + 1)[1:] / pmf[1:].sum()
    per_unit = np.cumsum((positive / np.arange(1, len(positive) + 1))[::-1])[::-1]
    return (np.cumsum(positive) - positive + np.arange(len(positive)) * per_unit)[:size]


def backorder_rates(pmf, review, lead_time):
    """Each method's fill rate at S = 0, 1, 2…"""
    lead, within = total(pmf, lead_time), total(pmf, review)
    whole = np.convolve(lead, within)
    size, mean = len(whole) + 1, within @ np.arange(len(within))
    levels, unmet = np.arange(size), loss(whole, size)
    return {
        "exact": np.convolve(lead, cycle_share(within, size))[:size],
        "hadley-whitin": 1 - (unmet - loss(lead, size)) / mean,
        "traditional": 1 - unmet / mean,
        "silver-1970": 1 - (unmet - np.interp(levels + mean, levels, unmet)) / mean,
        "johnson": 1 - (unmet - loss(total(pmf, review + lead_time - 1), size)) / mean,
    }


def backorder_levels(pmf, review, lead_time, targets):
    return {
        method: 1 + (rates[1:, None] >= targets - TIE).argmax(axis=0)
        for method, rates in backorder_rates(pmf, review, lead_time).items()
    }


def depletion(pmf, level):
    """The chance of going from i units to j when demand is taken from stock."""
    taken = np.subtract.outer(np.arange(level + 1), np.arange(level + 1))
    moves = np.where(taken >= 0, padded(pmf, level + 1)[taken], 0.0)
    moves[:, 0] = 1 - moves[:, 1:].sum(axis=1)
    return moves


def opening_stock(before_review, lead, level):
    """The stationary distribution of the stock at a cycle's start, with lost sales."""
    at_review, left = np.tril_indices(level + 1)
    refilled = np.zeros((level + 1, level + 1))
    refilled[at_review, left + level - at_review] = depletion(lead, level)[at_review, left]
    equations = (depletion(before_review, level) @ refilled).T - np.eye(level + 1)
    equations[0] = 1.0
    return np.linalg.solve(equations, padded(np.ones(1), level + 1))


def lost_sales_rates(pmf, review, lead_time):
    """A function from S to the cycle and the volume fill rate."""
    before_review, lead, within = (total(pmf, t) for t in (review - lead_time, lead_time, review))
    mean = within @ np.arange(len(within))

    @cache
    def rates(level):
        opening = opening_stock(before_review, lead, level)
        return opening @ cycle_share(within, level + 1), 1 - opening @ loss(
            within, level + 1
        ) / mean

    return rates


def lost_sales_levels(pmf, review, lead_time, targets):
    """By bisection, from the previous target's level up to the level with backorders."""
    levels, rates = (
        backorder_levels(pmf, review, lead_time, targets),
        lost_sales_rates(pmf, review, lead_time),
    )
    bounds = {"exact-lost-sales": "exact", "approximate-lost-sales": "hadley-whitin"}
    for index, (method, bound) in enumerate(bounds.items()):
        found, low = [], 1
        for target, high in zip(targets, levels[bound], strict=True):
            while low < high:
                middle = (low + high) // 2
                if rates(middle)[index] >= target - TIE:
                    high = middle
                else:
                    low = middle + 1
            found.append(low)
        levels[method] = np.array(found)
    return levels
