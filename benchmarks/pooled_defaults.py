"""Write the prior means of `pooled`'s coefficients, fitted to simulated catalogues alone.

    python benchmarks/pooled_defaults.py

Run it after any change to the model's signs or terms. It takes about half a minute.
"""

import json
from importlib import resources

import numpy as np
from simulated import KINDS, simulate

from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.evidence import Evidence
from priorcast.forecasters.pooled.learning import Lessons, estimate
from priorcast.forecasters.pooled.model import rehearse
from priorcast.forecasters.pooled.predictive import TERMS

CATALOGUES_OF_A_KIND, TRIALS = 16, 700
START = {
    ("record", "one"): 0.5,
    ("recent_record", "one"): 0.3,
    ("trend", "one"): -1.0,
    ("prior_weight", "one"): -1.0,
    ("uncertainty", "one"): -0.7,
    ("dispersion", "one"): -0.4,
    ("wild_odds", "one"): -1.5,
    ("wild_dispersion", "one"): 1.0,
    ("wild_drift", "one"): 1.5,
}


def varied_catalogue(generator, kind):
    # By default an item that has never sold is not expected to; a catalogue may teach otherwise.
    kind = kind | {"padded": 0.0}
    items, periods = generator.choice([1, 4, 12, 40, 150]), generator.choice([8, 18, 30, 48, 72])
    if "mixed" not in kind:
        reach = 0.5 if "size" in kind else 1.2
        kind["level"] = kind.get("level", 4) * np.exp(reach * generator.normal())
        kind.setdefault("size", generator.choice([1, 1, 1.5, 3]))
        kind.setdefault("noise", generator.choice([0.03, 0.1, 0.2, 0.5]))
        kind.setdefault("spread", generator.choice([0.6, 1.2, 2]))
        kind.setdefault("reverts", generator.choice([0, 0, 0.05, 0.2]) * ("slope" not in kind))
    if kind.get("season", 0) > 0.5:
        periods = max(periods, 18)
    return Panel(simulate(generator, items, periods, **kind))


def joined(lessons):
    known = [each.known for each in lessons]
    signs = {name: np.concatenate([k.signs[name] for k in known]) for name in known[0].signs}
    rest = [name for name in vars(known[0]) if name != "signs"]
    arrays = {name: np.concatenate([getattr(k, name) for k in known], axis=-1) for name in rest}
    outcome = np.concatenate([each.outcome for each in lessons])
    no_shocks = np.zeros((0, len(outcome)))
    return Lessons(Evidence(signs, **arrays), outcome, np.full(len(outcome), 0.1), no_shocks)


def main():
    generator = np.random.default_rng(1)
    kinds = list(KINDS.values()) * CATALOGUES_OF_A_KIND
    lessons = joined([rehearse(varied_catalogue(generator, kind), TRIALS)[2] for kind in kinds])
    terms = [(name, sign) for name, signs in TERMS.items() for sign in signs]
    centre = np.array([START.get(term, 0.0) for term in terms])
    # Whether levels tend to rise or fall is for each catalogue to say, so that prior stays at 0.
    spread = np.array(
        [1e-4 if name == "tilt" and sign != "momentum" else 0.4 for name, sign in terms]
    )
    found = iter(estimate(lessons, centre, spread, steps=40, tolerance=2e-5)[0])
    table = {
        name: {sign: round(float(next(found)), 2) + 0.0 for sign in signs}
        for name, signs in TERMS.items()
    }
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(row)}" for name, row in table.items())
    target = resources.files("priorcast.forecasters.pooled") / "defaults.json"
    target.write_text("{\n" + lines + "\n}\n")
    print(f"Wrote {len(terms)} coefficients, from {len(lessons.outcome):,} trials, to {target}")


if __name__ == "__main__":
    main()
