"""What a blend gains or loses beside its better member, on two real panels and a simulated one."""

from pathlib import Path

import numpy as np

import priorcast
from benchmarks.measuring import print_table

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


@priorcast.register_forecaster("cycle")
def cycle(history, horizon):
    """A member that knows one thing that pooled does not: demand repeats every five periods."""
    return np.resize(history[-5:], horizon)


def simulated_cycles(items=200, periods=48):
    random = np.random.default_rng(0)
    cycles = np.tile(random.uniform(0.8, 1.2, (items, 5)), periods)[:, :periods]
    return priorcast.Panel(random.poisson(60 * cycles))


def measure(label, data, pairs):
    blends = {pair: "blend:" + "+".join(pair) for pair in pairs}
    models = [*dict.fromkeys(name for pair in pairs for name in pair), *blends.values()]
    result = priorcast.backtest(data, models, horizon=12, windows=1, metrics=METRICS, jobs=1)
    scores = result.table.set_index("model")[METRICS]
    for pair, blend in blends.items():
        change = 100 * (scores.loc[blend] / scores.loc[list(pair)].min() - 1)
        note = next(note for note in result.notes if note.startswith(f"{blend},"))
        weights = note.partition("weights are ")[2].partition(", found")[0]
        yield {
            "data": label,
            "weights": weights,
            "better member": scores.loc[list(pair), "crps"].idxmin(),
            **change.add_suffix(" change, %"),
        }


def main(data: Path):
    rows = [*measure("simulated", simulated_cycles(), [("pooled", "cycle")])]
    for name in ("hospital", "carparts"):
        rows += measure(name, data / f"{name}.csv", PAIRS)
    print_table(rows, "+.2f")
