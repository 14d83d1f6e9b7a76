"""What a blend gains or loses beside its better member, on the last year of two panels.

python benchmarks/blends.py DATA_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import priorcast

PAIRS = [
    ("ses", "seasonal-naive"),
    ("ses", "empirical"),
    ("pooled", "ses"),
    ("pooled", "zero"),
    ("pooled", "noise"),
]
METRICS = ["crps", "wql"]


@priorcast.register_forecaster("noise")
def noise(history):
    """A useless member: any number up to 100."""
    return np.random.default_rng([len(history), int(history.sum())]).uniform(0, 100)


def measure(path):
    blends = {pair: "blend:" + "+".join(pair) for pair in PAIRS}
    models = [*dict.fromkeys(name for pair in PAIRS for name in pair), *blends.values()]
    result = priorcast.backtest(path, models, horizon=12, windows=1, metrics=METRICS, jobs=1)
    scores = result.table.set_index("model")[METRICS]
    for pair, blend in blends.items():
        change = 100 * (scores.loc[blend] / scores.loc[list(pair)].min() - 1)
        note = next(note for note in result.notes if note.startswith(f"{blend},"))
        weights = note.partition("weights are ")[2].partition(", found")[0]
        yield {"data": path.stem, "weights": weights, **change.add_suffix(" change, %")}


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    paths = [Path(sys.argv[1]) / f"{name}.csv" for name in ("hospital", "carparts")]
    rows = [row for path in paths for row in measure(path)]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:+.2f}".format))
