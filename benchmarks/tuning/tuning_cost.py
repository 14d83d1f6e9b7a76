"""Whether tuning for cost beats tuning for MAPE, in the cost of a held-out year."""

from pathlib import Path

import priorcast
from benchmarks.measuring import print_table
from benchmarks.panels import complete_items

TERMS = {"holding_cost": 1, "shortage_cost": 9, "lead_time": 1, "review": 1}
BOUNDS = {"ses": None, "gamma-poisson": {"discount": (0.5, 1)}}
MONTHS, HELD_OUT, CYCLE = 48, 12, 2


def measure(panel, model, shared):
    past, models = panel.window(0, panel.periods - HELD_OUT), {"untuned": model}
    options = {"holdout": 0, "horizon": CYCLE, "shared": shared, "bounds": BOUNDS[model], "jobs": 1}
    for metric in ("mape", "cost"):
        models[metric] = priorcast.tune(past, model, metric=metric, **options, **TERMS).forecaster
    windows = HELD_OUT - CYCLE + 1
    result = priorcast.backtest(
        panel, models, windows=windows, metric="cost", metrics="cost", jobs=1, **TERMS
    )
    costs = result.by_item.pivot(index="item", columns="model", values="cost")
    saved = costs["mape"] - costs["cost"]
    return {**costs[list(models)].mean(), "saved": saved.mean(), "±": 1.96 * saved.sem()}


def main(data: Path, panels: str = "hospital,carparts,raf", items: int = 100):
    rows = []
    for name in panels.split(","):
        panel = complete_items(data, name)
        panel = panel.take(panel.seeds().argsort()[:items])
        panel = panel.window(panel.periods - MONTHS, panel.periods)
        for model, shared in (("ses", False), ("ses", True), ("gamma-poisson", False)):
            label = {"panel": name, "model": model + (", shared" if shared else "")}
            rows.append(label | measure(panel, model, shared))
    print_table(rows, ".2f")
