"""From the evidence to the parameters of an item's demand in a window of periods.

The model's free quantities are each linear, on a log or logit scale, in a few signs read from
the history. `TERMS` lists which; `learning` estimates the coefficients for a catalogue.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.evidence import Evidence
from priorcast.forecasters.pooled.filters import MEMORIES, SLOPED
from priorcast.forecasters.pooled.gradient import Values

_SIGNS = {
    # The blend of the filters.
    "memory": "ahead young precision drift swing momentum sparse silence late",
    "focus": "ahead precision",
    "trend": "ahead young precision momentum sparse",
    "record": "ahead sparse",
    "recent_record": "ahead sparse",
    # The peers' prior, and where the level is heading.
    "prior_weight": "ahead young unsold unusual sparse silence drift precision",
    "prior_mean": "young unsold size unusual silence",
    "tilt": "ahead momentum silence sparse young late standing tenure swing",
    # Noise and uncertainty.
    "dispersion": "young noise recent_noise root_noise size peer_noise level young_level sparse "
    "momentum unsold busy",
    "order_size": "young regular sparse size",
    "uncertainty": "young unsold sparse precision swing",
    "drift": "young precision drift swing sparse silence momentum level lag recent_noise late "
    "standing",
    # The wild scenario, against the calm one.
    "wild_odds": "young sparse precision swing silence size",
    "wild_dispersion": "young sparse size",
    "wild_size": "young size regular",
    "wild_drift": "precision sparse",
    "wild_tilt": "ahead sparse momentum size",
}
TERMS = {quantity: ("one", *signs.split()) for quantity, signs in _SIGNS.items()}
SCENARIOS = 2

_LENGTH = np.linspace(-1, 1, len(MEMORIES))[[*range(len(MEMORIES)), *SLOPED], None]
_HAS_TREND = (np.arange(len(_LENGTH)) >= len(MEMORIES))[:, None] * 1.0
_WILD = np.array([[0.0], [1.0]])
_MOST_VARIANCE = 30.0


@dataclass(frozen=True)
class Predictive:
    """The arguments of `Orders`, scenarios × rows, and what explains them."""

    weight: Values
    mean: Values
    size: Values
    dispersion: Values
    level_variance: Values
    blend: Values
    own_weight: Values


def quantities(coefficients: Floats, known: Evidence) -> dict[str, Floats]:
    """Each quantity of `TERMS`: the sum of its signs times their coefficients."""
    found, first = {}, 0
    for name, signs in TERMS.items():
        found[name] = np.zeros(len(known.exposure))
        for coefficient, sign in zip(coefficients[first:], signs, strict=False):
            found[name] += coefficient * known.signs[sign]
        first += len(signs)
    return found


def predictive(free: Mapping[str, Values], known: Evidence) -> Predictive:
    """Blend the filters, update the peers' gamma prior with them, and add noise and drift."""
    odds = _exp(
        free["memory"] * _LENGTH
        + free["focus"] * _LENGTH**2
        + free["trend"] * _HAS_TREND
        - free["record"] * known.regret[1]
        - free["recent_record"] * known.regret[0]
    )
    blend = odds / odds.sum(axis=0)
    own_exposure = 1 / (blend * known.thinness).sum(axis=0)
    prior_exposure = known.prior_exposure * _exp(free["prior_weight"])
    exposure = own_exposure + prior_exposure
    demand = own_exposure * (blend * known.rates).sum(axis=0)
    demand = demand + prior_exposure * known.prior_rate * _exp(free["prior_mean"])

    excess = known.excess * _exp(free["dispersion"])
    variance = (1 + excess) / demand * _exp(free["uncertainty"]) + known.drift * _exp(free["drift"])
    # Tilts are in units of doubt, so that a level that is well known stays where it is.
    doubt = np.sqrt(variance / (1 + variance))
    mean = demand / exposure * known.exposure * np.exp(doubt * _bounded(free["tilt"]))

    wild = 1 / (1 + _exp(-free["wild_odds"]))
    weight = 1 - _WILD + (2 * _WILD - 1) * wild
    # Where orders are lumps, their size is in doubt too, and it scales mean and noise alike.
    larger = known.lumpiness * _bounded(free["wild_size"])
    apart = np.exp(_WILD * (doubt * _bounded(free["wild_tilt"]) + larger))
    apart = apart / (weight * apart).sum(axis=0)
    variance = variance * _exp(_WILD * free["wild_drift"])
    excess = excess * _exp(_WILD * (free["wild_dispersion"] + larger))
    # An order of 1 + Poisson is the most regular, so the largest that this dispersion allows.
    largest = (excess - 2 + np.sqrt(excess * excess + 4)) / 2
    return Predictive(
        weight=weight,
        mean=mean * apart,
        size=1 + largest / (1 + _exp(-free["order_size"])),
        dispersion=1 + excess,
        level_variance=variance / (1 + variance / _MOST_VARIANCE) + 1e-7,
        blend=blend,
        own_weight=own_exposure / exposure,
    )


def _exp(values: Values) -> Values:
    return np.exp(np.minimum(np.maximum(values, -25.0), 25.0))


def _bounded(values: Values) -> Values:
    return 2 * np.tanh(values / 2)
