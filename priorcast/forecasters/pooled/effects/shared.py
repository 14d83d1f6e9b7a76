"""What items have in common: the catalogue as one series, and each group's departure from it.

An effect is fitted to these first, and then to each item's departure from them. A busy week that
all the items share is then one sighting, however many the items are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled.effects.local_level import LogRates, level_of

_CROWD = 3  # fewer items than this have no mean to speak of
_STEADY_PASSES, _PASSES = 3, 1
_LARGEST_STEP = 3.0

Fit = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]
"""From log rates and their precisions to a row of estimates, the effect, and the influences."""


@dataclass(frozen=True)
class Shared:
    """One row a group; the last is the catalogue. The last two have a column for each period."""

    estimates: Floats
    shocks: Floats  # what the items had in common beyond the effect
    influence: Floats

    @classmethod
    def learn(
        cls,
        demand: Floats,
        exposure: Floats,
        groups: Ints,
        group_count: int,
        memory: float,
        fit: Fit,
        width: int,
    ) -> Shared:
        """`fit` gives `width` estimates a series, which add up from the catalogue to a group."""
        count = group_count + 1
        shared = cls(np.zeros((count, width)), *np.zeros((2, count, demand.shape[1])))
        selling = demand.any(axis=1)
        if selling.sum() < _CROWD:
            return shared

        def add(rows: Ints, values: Floats, precision: Floats) -> Floats:
            # More items in a period do not average away the shock that they share.
            precision = np.minimum(precision, _typical(precision)[:, None])
            estimates, effect, influence = fit(values, precision)
            shocks = _common_part(values - effect, precision, memory)
            shared.estimates[rows] += estimates
            shared.shocks[rows] += shocks
            shared.influence[rows] += influence
            return effect + shocks

        large = np.bincount(groups[selling], minlength=count) >= _CROWD
        groups = np.where(large[groups], groups, group_count)[selling]
        values, precision = _means(demand[selling], exposure[selling], groups, count, memory)
        present = np.flatnonzero(precision.any(axis=1))
        common = add(np.arange(count), *_catalogue(values[present], precision[present]))
        if len(present) > 1:
            named = present[present < group_count]
            add(named, values[named] - common, precision[named])
        return shared

    def at(self, groups: Ints, columns: Ints) -> tuple[Floats, Floats]:
        """The shocks and influences in these columns, and 0 outside those that were learnt from."""
        known = (columns >= 0) & (columns < self.shocks.shape[1])
        shocks, influence = (
            each[:, columns * known] * known for each in (self.shocks, self.influence)
        )
        return shocks[groups], influence[groups]


def members_of(groups: Ints, count: int) -> sparse.csr_array:
    """Groups × items, to sum by."""
    return sparse.csr_array(
        (np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups))
    )


def _catalogue(values: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The mean of the groups, in which one that swings widely has little say."""
    centred = values - ratio((precision * values).sum(axis=1), precision.sum(axis=1))[:, None]
    swing = ((precision > 0) * centred**2).mean(axis=1, keepdims=True) + 1e-12
    weights = precision / (1 + precision * (swing + np.median(swing)))
    return _mean(centred, precision, weights, np.ones((1, len(values))))


def _means(
    demand: Floats, exposure: Floats, groups: Ints, count: int, memory: float
) -> tuple[Floats, Floats]:
    """Groups × periods: the mean of the items' log rates less their levels, and its precision.

    The levels are steady at first, so that the slow movements which they share go to the mean.
    """
    members, means = members_of(groups, count), np.zeros((count, demand.shape[1]))
    for length in [np.inf] * _STEADY_PASSES + [memory] * _PASSES:
        common = means[groups]
        rates = LogRates.of(demand, exposure, common, length)
        own = rates.values - common
        residuals = own - level_of(own, rates.weights, length)
        noise = rates.noise(residuals, residuals * rates.weights)
        each = rates.weights / noise[:, None]
        # No precise item may speak for all the others.
        typical = _typical(each)
        weights = each / (1 + typical / np.median(typical))[:, None]
        step, precision = _mean(residuals, each, weights, members)
        means += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
    return means, precision


def _mean(
    values: Floats, precision: Floats, weights: Floats, members: Floats | sparse.csr_array
) -> tuple[Floats, Floats]:
    """Weighted means, and their precision."""
    total = members @ weights
    return ratio(members @ (weights * values), total), ratio(
        total**2, members @ ratio(weights**2, precision)
    )


def _common_part(values: Floats, precision: Floats, memory: float) -> Floats:
    """A mean of items, without the share of its noise that their own noise accounts for."""
    level = level_of(values, precision, memory)
    noise = ratio((precision * (values - level) ** 2).sum(axis=1), (precision > 0).sum(axis=1))
    return np.asarray(
        level + (values - level) * (1 - 1 / np.maximum(noise, 1))[:, None] * (precision > 0)
    )


def _typical(precision: Floats) -> Floats:
    return ratio(precision.sum(axis=1), (precision > 0).sum(axis=1))
