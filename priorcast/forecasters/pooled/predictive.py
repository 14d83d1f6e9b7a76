"""From the evidence to the distribution of an item's demand in a window of periods.

The model's learnt quantities are each linear, on a log or logit scale, in a few features of the
history. `TERMS` lists which; `learning` estimates the coefficients for a catalogue.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.demand.scenarios import VOLATILE, Scenarios
from priorcast.forecasters.pooled.features import FEATURES, Evidence
from priorcast.forecasters.pooled.filters import FLAT, SLOPED
from priorcast.forecasters.pooled.gradient import Values, softmax, weighted_sum

BLEND = {
    "memory": "intercept horizon precision momentum swing",  # toward the long filters
    "extremes": "intercept precision",  # toward the longest and the shortest
    "trend": "intercept precision momentum steepness",  # toward the filters with a slope
    "record": "intercept sparse",  # toward those that have done well
}
"""The quantities that weigh the filters, and their features."""
_FEATURES_OF = BLEND | {
    # The peers' prior, and where the level is heading.
    "prior_weight": "intercept unusual precision sparse young",
    "prior_mean": "intercept unusual peer_noise",
    "tilt": "intercept horizon tenure late headroom young_rank",
    # The noise, and the level's variance: today's, and what it gains.
    "dispersion": "intercept busy level size noise robust_noise peer_noise young",
    "order_size": "intercept level size noise",
    "uncertainty": "intercept young young_rank",
    "drift": "intercept lag level recent_noise precision momentum swing rank young_rank",
    # The volatile scenario, against the calm one.
    "volatile_odds": "intercept precision rank young_rank",
    "persistence": "intercept robust_noise",
    "volatile_tilt": "intercept horizon rank",
    "volatile_level": "intercept young",
    "volatile_size": "intercept few_sales",
    "volatile_burst": "intercept noise precision rank",
    "volatile_dispersion": "intercept sparse rank",
    "volatile_drift": "intercept",
}
TERMS = [(quantity, name) for quantity, names in _FEATURES_OF.items() for name in names.split()]
"""The quantity and the feature of each coefficient."""
PLACES = (
    np.array([list(_FEATURES_OF).index(quantity) for quantity, _ in TERMS]),
    np.array([FEATURES.index(feature) for _, feature in TERMS]),
)
"""The same, as indices."""

_FLAT_LENGTH = np.linspace(-1, 1, FLAT)[:, None]
_LENGTH = np.vstack([_FLAT_LENGTH, _FLAT_LENGTH[SLOPED]])  # of each filter's memory
_HAS_SLOPE = 1.0 * (np.arange(len(_LENGTH)) >= FLAT)[:, None]
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-7, 30.0
_MOST_QUANTITY = 25.0  # so that no exponential overflows
_MOST_TILT, _MOST_BURST = 2.0, 4.0  # in the log, for a unit of relative error


class Predictive(NamedTuple):
    """The scenarios for each row, were they to last; and what explains them."""

    scenarios: Scenarios
    persistence: Values  # the correlation of two periods' scenarios
    blend: Values  # filters ×: their weights
    own_weight: Values  # of the item's history, against the peers' prior


def quantities(coefficients: Floats, known: Evidence) -> dict[str, Floats]:
    """Each quantity of `TERMS`: the sum of its features times their coefficients."""
    table = np.zeros((len(_FEATURES_OF), len(FEATURES)))
    table[PLACES] = coefficients
    values = np.clip(table @ known.features, -_MOST_QUANTITY, _MOST_QUANTITY)
    return dict(zip(_FEATURES_OF, values, strict=True))


def predictive(linear: Mapping[str, Values], known: Evidence) -> Predictive:
    """The model's level and noise, from the `quantities` and the evidence."""
    # Level: a blend of the filters updates the peers' gamma prior.
    blend = softmax(
        [
            (linear["memory"], _LENGTH),
            (linear["extremes"], _LENGTH**2),
            (linear["trend"], _HAS_SLOPE),
            (-linear["record"], known.regret),
        ]
    )
    own_exposure = 1 / weighted_sum(blend, known.inverse_exposure)
    prior_exposure = known.prior_exposure * np.exp(linear["prior_weight"])
    exposure = own_exposure + prior_exposure
    demand = own_exposure * weighted_sum(blend, known.rates)
    demand = demand + prior_exposure * known.prior_rate * np.exp(linear["prior_mean"])
    expected = demand / exposure * known.exposure

    # Noise: the dispersion d less 1, and the two parts of the level's variance c.
    excess = known.excess * np.exp(linear["dispersion"])
    uncertainty = (1 + excess) / demand * np.exp(linear["uncertainty"]) + known.start_variance
    drift = known.drift * np.exp(linear["drift"])
    # Tilts are in units of the level's error, so that a level that is well known stays put.
    tilt = _relative_error(uncertainty + drift) * _bounded(linear["tilt"], _MOST_TILT)
    mean = expected * np.exp(tilt)

    # Volatile periods bring larger lumps to a sparse item, and bursts to a busy one.
    scatter = _relative_error(excess * known.periods / (expected + _LEAST_VARIANCE))
    larger = known.lumpiness * _bounded(linear["volatile_size"], _MOST_TILT)
    larger = larger + known.regularity * scatter * _bounded(linear["volatile_burst"], _MOST_BURST)
    higher = _relative_error(drift) * _bounded(linear["volatile_tilt"], _MOST_TILT)
    higher = higher + _relative_error(uncertainty) * _bounded(linear["volatile_level"], _MOST_TILT)

    # From here on there are two rows: calm, and volatile.
    weight = 1 - VOLATILE + (2 * VOLATILE - 1) * _logistic(linear["volatile_odds"])
    factor = np.exp(VOLATILE * (higher + larger))
    excess = excess * np.exp(VOLATILE * (linear["volatile_dispersion"] + larger))
    variance = uncertainty + drift * np.exp(VOLATILE * linear["volatile_drift"])
    # An order of 1 + Poisson is the most regular, so the largest that this dispersion allows.
    largest = (excess - 2 + np.sqrt(excess * excess + 4)) / 2
    scenarios = Scenarios(
        weight=weight,
        mean=factor * (mean / (weight * factor).sum(axis=0)),
        size=1 + largest * _logistic(linear["order_size"]),
        dispersion=1 + excess,
        level_variance=variance / (1 + variance / _MOST_VARIANCE) + _LEAST_VARIANCE,
    )
    return Predictive(scenarios, _logistic(linear["persistence"]), blend, own_exposure / exposure)


def _relative_error(variance: Values) -> Values:
    """The coefficient of variation, levelling off at 1."""
    return np.sqrt(variance / (1 + variance))


def _logistic(values: Values) -> Values:
    return 1 / (1 + np.exp(-values))


def _bounded(values: Values, most: float) -> Values:
    return most * np.tanh(values / most)
