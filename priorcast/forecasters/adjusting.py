"""A buyer's changes, laid over any model's forecast."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import ratio
from priorcast.data.adjustments import DOUBT, Changes
from priorcast.distributions import Distribution, NegativeBinomial
from priorcast.distributions.adjusted import Adjusted, Sum, scaled
from priorcast.distributions.mixture import Mixture
from priorcast.distributions.stacked import Stacked
from priorcast.randomness import Seeds

_SCORES, _WEIGHTS = (-(3**0.5), 0.0, 3**0.5), (1 / 6, 2 / 3, 1 / 6)  # Gauss-Hermite


def with_changes(forecast: Distribution, changes: Changes, seeds: Seeds) -> Distribution:
    """Each changed item's demand as factor × forecast + added units, both of them uncertain.

    A cut in units is taken as a factor. `seeds` are those of all the forecast's items.
    """
    own = forecast.take(changes.rows)
    lost = ratio(np.maximum(-changes.units, 0.0), own.mean())
    factor, added = np.maximum(changes.factor - lost, 0.0), np.maximum(changes.units, 0.0)
    # A cut to nothing is certain, and doubt over a deep one must not pass zero.
    doubt = DOUBT * np.minimum(np.abs(factor - 1), 2 * factor) * np.sign(factor - 1) * changes.kept
    factor = factor * changes.kept
    # Each item pays only for the kinds of change that it has.
    kinds = np.column_stack([(factor != 1).any(axis=1), doubt.any(axis=1), added.any(axis=1)])
    if not len(touched := np.flatnonzero(kinds.any(axis=1))):
        return forecast
    parts = []
    for is_scaled, is_doubted, is_added in np.unique(kinds[touched], axis=0):
        at = np.flatnonzero((kinds[touched] == (is_scaled, is_doubted, is_added)).all(axis=1))
        rows = touched[at]
        part, streams = own.take(rows), seeds[changes.rows[rows]]
        if is_doubted:
            factors = [factor[rows] + score * doubt[rows] for score in _SCORES]
            part = Mixture([scaled(part, each, streams) for each in factors], _WEIGHTS)
        elif is_scaled:
            part = scaled(part, factor[rows], streams)
        if is_added:
            extra = NegativeBinomial(
                added[rows],
                dispersion=changes.dispersion[rows, None],
                level_variance=changes.level_variance[rows, None],
            )
            part = Sum(part, extra)
        parts.append((at, part))
    return Adjusted(forecast, changes.rows[touched], Stacked(parts))
