"""The prior of the coefficients, which is all that a single short series has to go on."""

from __future__ import annotations

import json
from importlib import resources

import numpy as np

from priorcast.forecasters.pooled.learning import CoefficientPrior
from priorcast.forecasters.pooled.predictive import BLEND, TERMS

_SPREAD = 0.2
# Catalogues differ most in their intercepts, their lumps, and whether unsold items will start to.
_WIDER = {
    "intercept": 0.4,
    "unsold": 0.8,
    "size": 0.8,
    "rank": 0.6,
    "headroom": 0.6,
    "young": 0.6,
    "young_rank": 0.6,
}
# Which filter did best says more of the months seen than of the items, so it is held more firmly.
_RIDGE, _BLEND_RIDGE = 0.0005, 0.005
_ANCHOR = 0.2  # for a history of one month, and in inverse proportion for longer ones
_SHORT_HISTORY = 7.0  # months, below which the anchor outweighs the data
_ACROSS_ITEMS = ("rank", "headroom")  # how large and small items differ shows in a few months


def coefficient_prior(months: float) -> CoefficientPrior:
    """For a history of this length, in the order of `TERMS`.

    `python -m benchmarks pooled-defaults` writes the means, from simulated catalogues alone.
    """
    table = json.loads((resources.files(__package__) / "defaults.json").read_text())
    months = max(months, 1.0)
    anchor = _ANCHOR / months + (_SHORT_HISTORY / months) ** 3
    return CoefficientPrior(
        centre=np.array([table[quantity][feature] for quantity, feature in TERMS]),
        spread=np.array([_WIDER.get(feature, _SPREAD) for _, feature in TERMS]),
        ridge=np.array([_BLEND_RIDGE if quantity in BLEND else _RIDGE for quantity, _ in TERMS]),
        anchor=np.array([0.0 if feature in _ACROSS_ITEMS else anchor for _, feature in TERMS]),
    )
