"""What items have in common: the catalogue as one series, and each group's departure from it.

An effect is fitted to these first, and then to each item's departure from them. A busy week that
all the items share is then one observation, however many the items are.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled.effects.contract import Observations
from priorcast.forecasters.pooled.effects.local_level import Counts, LogRates, level_of, mean_weight

_LEAST_ITEMS = 3  # fewer have no mean to speak of
_STEADY_PASSES = 3  # of the mean, before the items' levels may drift
_DORMANT = 0.02  # of the mean factor
_LARGEST_STEP = 3.0  # of a log mean in one pass, as the linearisation holds no further


class Estimates(NamedTuple):
    """An effect in each series: its terms' coefficients and variances, each period's influence."""

    coefficients: Floats
    variances: Floats
    influence: Floats


@dataclass(frozen=True)
class Shared:
    """An effect in each group, one a row; the last is the catalogue."""

    estimates: Estimates
    shocks: Floats  # what the items had in common in each period, beyond the effect

    @classmethod
    def learn(
        cls,
        counts: Counts,
        sample: Observations,
        terms: Floats | sparse.csc_array,
        bandwidth: float,
        fit: Callable[[LogRates], Estimates],
    ) -> Shared:
        """`fit` estimates the `terms` (periods × terms) in the catalogue, then in the groups."""
        count, (periods, size) = sample.group_count + 1, terms.shape
        estimates = Estimates(*(np.zeros((count, width)) for width in (size, size, periods)))
        shocks, selling = np.zeros((count, periods)), counts.demand.any(axis=1)
        if selling.sum() < _LEAST_ITEMS:
            return cls(estimates, shocks)

        def add(rows: Ints, values: Floats, precision: Floats) -> Floats:
            # More items in a period do not average away the shock that they share.
            precision = np.minimum(precision, mean_weight(precision))
            found = fit(LogRates(values, precision, np.ones(len(values))))
            for total, part in zip(estimates, found, strict=True):
                total[rows] += part
            effect = found.coefficients @ terms.T
            # Where nothing was observed, the shock is that of the periods around.
            nearby = level_of(values - effect, precision, bandwidth)
            values = np.where(precision > 0, values, effect + nearby)
            shocks[rows] += values - effect
            return values

        groups = sample.groups[selling]
        large = np.bincount(groups, minlength=count) >= _LEAST_ITEMS
        groups = np.where(large[groups], groups, sample.group_count)
        values, precision = _means(counts.take(np.flatnonzero(selling)), groups, count, bandwidth)
        present = np.flatnonzero(precision.any(axis=1))
        catalogue = add(np.arange(count), *_catalogue(values[present], precision[present]))
        if len(present) > 1:
            named = present[present < sample.group_count]
            add(named, values[named] - catalogue, precision[named])
        return cls(estimates, shocks)

    def departures(
        self, counts: Counts, groups: Ints, terms: Floats | sparse.csc_array, first: int
    ) -> tuple[Counts, Estimates]:
        """The items' counts with all that their groups share in the exposure, and that share.

        `first` is the column of the sample in which the counts begin. Outside the sample's periods
        no shocks are known.
        """
        columns = first + np.arange(terms.shape[0])
        known = (columns >= 0) & (columns < self.shocks.shape[1])
        coefficients, variances, influence = self.estimates
        shocks, influence = (each[:, columns * known] * known for each in (self.shocks, influence))
        factors = np.exp(coefficients @ terms.T + shocks)
        # Zeros in a group's off-season have no residual, and would make the rest look precise.
        dormant = factors < _DORMANT * factors.mean(axis=1, keepdims=True)
        exposure = counts.exposure * factors[groups] * ~(dormant[groups] & (counts.demand == 0))
        share = Estimates(coefficients[groups], variances[groups], influence[groups])
        return Counts(counts.demand, exposure), share


def members_of(groups: Ints, count: int) -> sparse.csr_array:
    """Groups × items, to sum by."""
    items = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(groups)), (groups, items)), (count, len(groups)))


def _catalogue(values: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The mean of the groups, in which one that swings widely has little say."""
    centred = values - level_of(values, precision, np.inf)
    swing = ((precision > 0) * centred**2).mean(axis=1, keepdims=True) + 1e-12
    weights = precision / (1 + precision * (swing + np.median(swing)))
    return _mean(centred, precision, weights, np.ones((1, len(values))))


def _means(counts: Counts, groups: Ints, count: int, bandwidth: float) -> tuple[Floats, Floats]:
    """Groups × periods: the mean of the items' log rates less their levels, and its precision.

    The levels are steady at first, so that the slow movements which they share go to the mean.
    """
    members, means = members_of(groups, count), np.zeros((count, counts.demand.shape[1]))
    for width in [np.inf] * _STEADY_PASSES + [bandwidth]:
        common = means[groups]
        rates = counts.linearised(common, width)
        residuals = rates.values - common
        residuals -= level_of(residuals, rates.weights, width)
        each = rates.weights / rates.noise(np.vecdot(residuals**2, rates.weights))[:, None]
        # No precise item may speak for all the others.
        typical = mean_weight(each)
        step, precision = _mean(residuals, each, each / (1 + typical / np.median(typical)), members)
        means += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
    return means, precision


def _mean(
    values: Floats, precision: Floats, weights: Floats, members: Floats | sparse.csr_array
) -> tuple[Floats, Floats]:
    """Weighted means, and their precision."""
    total, variance = members @ weights, members @ ratio(weights**2, precision)
    return ratio(members @ (weights * values), total), ratio(total**2, variance)
