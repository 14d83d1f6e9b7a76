"""What an item's peers say before its own history does: the prior of its level and orders."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.filters import Summary

_VAGUE_VARIANCE = 3.0  # of log order rates, worth `_VAGUE_ITEMS` items
_VAGUE_ITEMS = 2.0
_GROUP_ITEMS = 6.0  # a group's spread leans on the catalogue's as on this many items


def order_size(summary: Summary) -> Floats:
    """The mean order, at least 1, that the share of periods without a sale implies.

    Poisson orders leave a share e^(−rate) empty. Where few are, the dispersion is the bound.
    """
    periods, sales = summary.periods[-1], summary.sales[-1]
    orders = -periods * np.log1p(-sales / (periods + 0.5))
    implied = summary.demand[-1] / (orders + 1e-100)
    bound = np.where(summary.checks[-1] > 0, summary.dispersions()[-1], np.sqrt(implied))
    dense = (sales / (periods + 1e-100)) ** 4
    implied = np.maximum(implied, 1.0)
    return np.asarray(implied * np.clip(bound / implied, 1 / implied, 1.0) ** dense)


@dataclass(frozen=True)
class Peers:
    """Means and variances of four traits, traits × groups; the last group is the catalogue.

    The traits are the logs of order rate, order size, dispersion and demand rate. A group's mean
    is a random effect, so a small group stays near the catalogue.
    """

    sums: Floats
    counts: Floats
    centre: Floats
    pull: Floats  # the catalogue's worth in items, when estimating a group's mean
    variance: Floats

    @classmethod
    def learn(cls, summary: Summary, groups: Ints, count: int) -> Peers:
        values, weights = traits(summary)

        def by_group(cells: Floats) -> Floats:
            return np.stack([np.bincount(groups, row, count + 1) for row in cells])

        def overall(cells: Floats) -> Floats:
            return np.asarray(cells.sum(axis=1, keepdims=True))

        sums, counts = by_group(values * weights), by_group(weights)
        items = overall(weights)
        centre = overall(sums) / (items + 1e-9)
        vague = _VAGUE_ITEMS * _VAGUE_VARIANCE
        total = (overall(weights * (values - centre) ** 2) + vague) / (items + _VAGUE_ITEMS)
        squares = by_group(weights * (values - (sums / (counts + 1e-9))[:, groups]) ** 2)
        freedom = np.maximum(counts - 1, 0.0)
        within = (overall(squares) + _VAGUE_ITEMS * total) / (overall(freedom) + _VAGUE_ITEMS)
        between = np.maximum(total - within, 1e-6 * total)
        pull = within / between
        variance = (squares + _GROUP_ITEMS * within) / (freedom + _GROUP_ITEMS)
        variance += within / (counts + pull)
        sums[:, -1], counts[:, -1], variance[:, -1] = 0.0, 0.0, total[:, 0]
        return cls(sums, counts, centre, pull, variance)

    def of(self, groups: Ints, without: Summary | None = None) -> tuple[Floats, Floats]:
        """Means and variances, traits × items. `without` leaves each item out of its own group."""
        sums, counts = self.sums[:, groups], self.counts[:, groups]
        if without is not None:
            values, weights = traits(without)
            weights = weights * (counts > 0)
            sums, counts = sums - values * weights, counts - weights
        return (sums + self.pull * self.centre) / (counts + self.pull), self.variance[:, groups]


def traits(summary: Summary) -> tuple[Floats, Floats]:
    """Each item's traits, and whether it has the history to show them."""
    size, exposure = order_size(summary), summary.exposure[-1] + 1e-100
    rate = (summary.demand[-1] + size / 2) / exposure
    seen, sold = summary.periods[-1] > 0, summary.sales[-1] > 0
    dispersion = np.maximum(summary.dispersions()[-1], 0.5)
    values = np.log([rate / size, size, dispersion, rate])
    weights = np.array([seen, sold, sold & (summary.checks[-1] > 0), seen], dtype=float)
    return values * weights, weights
