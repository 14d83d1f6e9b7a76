"""The prior of the coefficients, which is all that a single short series has to go on."""

from __future__ import annotations

import json
from functools import cache
from importlib import resources

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.learning import OPT
from priorcast.forecasters.pooled.predictive import TERMS


def prior_coefficients() -> tuple[Floats, Floats]:
    """Means and standard deviations, in the order of `TERMS`.

    benchmarks/pooled_defaults.py writes the means, from simulated catalogues alone.
    """
    table = json.loads(resources.files(__package__).joinpath("defaults.json").read_text())
    terms = [(name, sign) for name, signs in TERMS.items() for sign in signs]
    centre = np.array([table.get(name, {}).get(sign, 0) for name, sign in terms])
    spread = np.array(
        [OPT["sd"] * (2 if sign == "one" else 1) * OPT.get(name, 1) for name, sign in terms]
    )
    return centre, spread
