"""From the evidence to the distribution of an item's demand in a window of periods.

The model's free quantities are each linear, on a log or logit scale, in a few features of the
history. `TERMS` lists which; `learning` estimates the coefficients for a catalogue.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.features import FEATURES, Evidence
from priorcast.forecasters.pooled.filters import MEMORIES, SLOPED
from priorcast.forecasters.pooled.gradient import Values, softmax, weighted_sum
from priorcast.forecasters.pooled.scenarios import WILD, Scenarios

BLEND = {
    "memory": "intercept horizon sparse precision momentum swing silence",
    "focus": "intercept precision",
    "trend": "intercept precision momentum steepness",
    "record": "intercept horizon sparse level",
    "recent_record": "intercept",
}
"""The quantities that weigh the filters, and their features."""
_FEATURES_OF = BLEND | {
    # The peers' prior, and where the level is heading.
    "prior_weight": "intercept unusual precision silence sparse young",
    "prior_mean": "intercept unsold silence unusual peer_noise",
    "tilt": "intercept horizon tenure late unsold away headroom young_rank",
    # Noise, and doubt about the level.
    "dispersion": "intercept busy sparse level size noise robust_noise peer_noise young",
    "order_size": "intercept level size noise precision",
    "uncertainty": "intercept precision unsold young young_rank",
    "drift": (
        "intercept lag level recent_noise precision momentum swing unsold away rank young_rank"
    ),
    "start_doubt": "intercept",
    # The wild scenario, against the calm one.
    "wild_odds": "intercept silence precision sparse rank young_rank",
    "persistence": "intercept robust_noise sparse",
    "wild_tilt": "intercept horizon rank",
    "wild_level": "intercept young",
    "wild_size": "intercept few_sales",
    "wild_burst": "intercept noise robust_noise precision rank",
    "wild_dispersion": "intercept sparse rank",
    "wild_drift": "intercept",
}
TERMS = [(quantity, name) for quantity, names in _FEATURES_OF.items() for name in names.split()]
"""The quantity and the feature of each coefficient."""
PLACES = (
    np.array([list(_FEATURES_OF).index(quantity) for quantity, _ in TERMS]),
    np.array([FEATURES.index(feature) for _, feature in TERMS]),
)
"""The same, as indices."""

_LENGTH = np.linspace(-1, 1, len(MEMORIES))[[*range(len(MEMORIES)), *SLOPED], None]
_HAS_TREND = (np.arange(len(_LENGTH)) >= len(MEMORIES))[:, None].astype(float)
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-7, 30.0
_MOST_QUANTITY = 25.0  # so that no exponential overflows
_MOST_TILT, _MOST_BURST = 2.0, 4.0  # in the log, for a unit of doubt or of noise


@dataclass(frozen=True)
class Predictive:
    """The scenarios for each row, were they to last; and what explains them."""

    scenarios: Scenarios
    persistence: Values
    blend: Values
    own_weight: Values


def quantities(coefficients: Floats, known: Evidence) -> dict[str, Floats]:
    """Each quantity of `TERMS`: the sum of its features times their coefficients."""
    table = np.zeros((len(_FEATURES_OF), len(FEATURES)))
    table[PLACES] = coefficients
    values = np.clip(table @ known.features, -_MOST_QUANTITY, _MOST_QUANTITY)
    return dict(zip(_FEATURES_OF, values, strict=True))


def predictive(free: Mapping[str, Values], known: Evidence) -> Predictive:
    """Blend the filters, update the peers' gamma prior with them, and add noise and drift."""
    blend = _blend(free, known)
    own_exposure = 1 / weighted_sum(blend, known.thinness)
    prior_exposure = known.prior_exposure * np.exp(free["prior_weight"])
    exposure = own_exposure + prior_exposure
    demand = own_exposure * weighted_sum(blend, known.rates)
    demand = demand + prior_exposure * known.prior_rate * np.exp(free["prior_mean"])
    rate = demand / exposure

    excess = known.excess * np.exp(free["dispersion"])
    uncertainty = (1 + excess) / demand * np.exp(free["uncertainty"])
    uncertainty = uncertainty + known.start_doubt * np.exp(free["start_doubt"])
    drift = known.drift * np.exp(free["drift"])
    # Tilts are in units of doubt, so that a level that is well known stays where it is.
    doubt = _relative_error(uncertainty + drift)
    tilt = doubt * _bounded(free["tilt"], _MOST_TILT)
    mean = rate * known.exposure * np.exp(tilt)

    # Wild periods bring larger lumps to a sparse item, and bursts to a busy one.
    scatter = _relative_error(excess * known.periods / (rate * known.exposure + _LEAST_VARIANCE))
    larger = known.lumpiness * _bounded(free["wild_size"], _MOST_TILT)
    larger = larger + known.regularity * scatter * _bounded(free["wild_burst"], _MOST_BURST)
    weight = 1 - WILD + (2 * WILD - 1) * _logistic(free["wild_odds"])
    higher = _relative_error(drift) * _bounded(free["wild_tilt"], _MOST_TILT)
    higher = higher + _relative_error(uncertainty) * _bounded(free["wild_level"], _MOST_TILT)
    apart = np.exp(WILD * (higher + larger))
    excess = excess * np.exp(WILD * (free["wild_dispersion"] + larger))
    variance = uncertainty + drift * np.exp(WILD * free["wild_drift"])
    # An order of 1 + Poisson is the most regular, so the largest that this dispersion allows.
    largest = (excess - 2 + np.sqrt(excess * excess + 4)) / 2
    scenarios = Scenarios(
        weight=weight,
        mean=apart * (mean / (weight * apart).sum(axis=0)),
        size=1 + largest * _logistic(free["order_size"]),
        dispersion=1 + excess,
        level_variance=variance / (1 + variance / _MOST_VARIANCE) + _LEAST_VARIANCE,
    )
    return Predictive(scenarios, _logistic(free["persistence"]), blend, own_exposure / exposure)


def _blend(free: Mapping[str, Values], known: Evidence) -> Values:
    """The filters' weights, by the length of their memory and by their track records."""
    return softmax(
        [
            (free["memory"], _LENGTH),
            (free["focus"], _LENGTH**2),
            (free["trend"], _HAS_TREND),
            (-free["record"], known.regret[1]),
            (-free["recent_record"], known.regret[0]),
        ]
    )


def _relative_error(variance: Values) -> Values:
    """The coefficient of variation, levelling off at 1."""
    return np.sqrt(variance / (1 + variance))


def _logistic(values: Values) -> Values:
    return 1 / (1 + np.exp(-values))


def _bounded(values: Values, most: float) -> Values:
    return most * np.tanh(values / most)
