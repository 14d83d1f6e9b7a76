"""Write the prior means of `pooled`'s coefficients, fitted to simulated catalogues alone.

Run it after any change to the model's features or terms. It takes about half a minute.
"""

import json
from importlib import resources
from unittest.mock import patch

import numpy as np

from benchmarks.simulated import KINDS, simulate
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects import pipeline
from priorcast.forecasters.pooled.features import Evidence
from priorcast.forecasters.pooled.learning import CoefficientPrior, estimate
from priorcast.forecasters.pooled.model import LearntPooled
from priorcast.forecasters.pooled.predictive import TERMS
from priorcast.forecasters.pooled.training_set import TrainingSet

CATALOGUES_OF_A_KIND, EXAMPLES, EXAMPLE_WORTH = 20, 400, 0.1
# Kinds that other parts of the model deal with.
OTHER_PARTS = {"growth", "dip", "standing"}
SPREAD = 0.4
START = {
    ("volatile_level", "intercept"): 0.5,
    ("record", "intercept"): 0.8,
    ("trend", "intercept"): -1.0,
    ("prior_weight", "intercept"): -1.0,
    ("uncertainty", "intercept"): -0.7,
    ("dispersion", "intercept"): -0.4,
    ("volatile_odds", "intercept"): -1.5,
    ("volatile_dispersion", "intercept"): 1.0,
    ("volatile_drift", "intercept"): 1.5,
}


def varied_catalogue(generator, kind):
    # By default an item that has never sold is not expected to; a catalogue may teach otherwise.
    kind = kind | {"padded": 0.0}
    items, periods = (
        generator.choice([1, 4, 12, 40, 150]),
        generator.choice([8, 18, 30, 48, 72, 150]),
    )
    if "mixed" not in kind:
        reach = 0.5 if "size" in kind else 1.2
        kind["level"] = kind.get("level", 4) * np.exp(reach * generator.normal())
        kind.setdefault("size", generator.choice([1, 1, 1.5, 3]))
        kind.setdefault("noise", generator.choice([0.03, 0.1, 0.2, 0.5]))
        kind.setdefault("spread", generator.choice([0.6, 1.2, 2]))
        kind.setdefault("reverts", generator.choice([0, 0, 0.05, 0.2]) * ("slope" not in kind))
    if "season" in kind:  # only while it is too short for a season to be fitted
        kind["season"], periods = kind["season"] / 4, generator.choice([5, 8, 11])
    exposure = generator.lognormal(0, generator.choice([0, 0, 0.5]), (1, periods))
    return Panel(simulate(generator, items, periods, exposure=exposure, **kind), exposure=exposure)


def training_set(panel):
    # No effects, and no prior, since the terms may have changed.
    with patch.object(pipeline, "EFFECTS", ()), patch.object(CoefficientPrior, "given"):
        return LearntPooled.before_coefficients(panel, EXAMPLES)[1]


def joined(parts):
    """Dataclasses of arrays as one, along the last axis."""
    if isinstance(parts[0], TrainingSet | Evidence):
        return type(parts[0])(
            *map(joined, zip(*(vars(each).values() for each in parts), strict=True))
        )
    return np.concatenate(parts, axis=-1)


def main():
    generator = np.random.default_rng(1)
    kinds = [kind for kind in KINDS.values() if not OTHER_PARTS & set(kind)] * CATALOGUES_OF_A_KIND
    training = joined([training_set(varied_catalogue(generator, kind)) for kind in kinds])
    training.weight[:] = EXAMPLE_WORTH
    centre = np.array([START.get(term, 0.0) for term in TERMS])
    # Whether levels tend to rise or fall is for each catalogue to say, so that prior stays at 0.
    spread = np.array([1e-4 if quantity == "tilt" else SPREAD for quantity, _ in TERMS])
    found, converged = estimate(training, CoefficientPrior(centre, spread), tolerance=1e-5)
    if not converged:
        raise SystemExit("The search did not converge; nothing was written.")
    table = {quantity: {} for quantity, _ in TERMS}
    for (quantity, feature), value in zip(TERMS, found, strict=True):
        table[quantity][feature] = round(float(value), 2) + 0.0
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(row)}" for name, row in table.items())
    target = resources.files("priorcast.forecasters.pooled") / "defaults.json"
    target.write_text("{\n" + lines + "\n}\n")
    print(f"Wrote {len(TERMS)} coefficients, from {len(training.outcome):,} examples, to {target}")
