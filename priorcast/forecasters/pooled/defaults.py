"""The prior of the coefficients, which is all that a single short series has to go on."""

from __future__ import annotations

import json
from importlib import resources

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.predictive import TERMS

_SPREAD = 0.2
# Catalogues differ most in their intercepts, their lumps, and whether unsold items will start to.
_WIDER = {"one": 0.4, "unsold": 0.8, "size": 0.8}


def prior_coefficients() -> tuple[Floats, Floats]:
    """Means and standard deviations, in the order of `TERMS`.

    benchmarks/pooled_defaults.py writes the means, from simulated catalogues alone.
    """
    table = json.loads((resources.files(__package__) / "defaults.json").read_text())
    terms = [(name, sign) for name, signs in TERMS.items() for sign in signs]
    centre = np.array([table[name][sign] for name, sign in terms])
    return centre, np.array([_WIDER.get(sign, _SPREAD) for _, sign in terms])
