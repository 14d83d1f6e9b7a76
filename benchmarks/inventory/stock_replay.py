"""Replay a 95% fill rate on real panels, in both scopes, beside the textbook rule.

DATA holds carparts.csv, hospital.csv, auto.csv and raf.csv. Orders are monthly and take two
months. --drop leaves out the last N months, to judge a design without seeing them.
"""

import warnings
from pathlib import Path

import priorcast
from benchmarks.panels import MONTHLY, complete_items
from priorcast.inventory import replay


def main(
    data: Path, panels: str = MONTHLY, model: str | None = None, holdout: int = 9, drop: int = 0
):
    warnings.simplefilter("ignore", priorcast.PriorcastWarning)
    for name in panels.split(","):
        panel = complete_items(data, name)
        panel = panel.window(0, panel.periods - drop)
        for scope in ("item", "catalogue"):
            result = replay(panel, model, holdout=holdout, lead_time=2, scope=scope)
            textbook = result.summary.fill_rate[1]
            print(f"{name:9}{scope:10}textbook {textbook:.1%}. {result.notes[-1]}", flush=True)
