"""Replay a 95% fill rate on real panels, in both scopes, beside the textbook rule.

    python benchmarks/stock_replay.py FOLDER [--panels A,B] [--model NAME] [--holdout 9] [--drop N]

FOLDER holds carparts.csv, hospital.csv, auto.csv and raf.csv. Orders are monthly and take two
months. --drop leaves out the last N months, to judge a design without seeing them.
"""

import argparse
import warnings
from pathlib import Path

import priorcast
from priorcast.inventory import replay


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--panels", default="carparts,hospital,auto,raf")
    parser.add_argument("--model")
    parser.add_argument("--holdout", type=int, default=9)
    parser.add_argument("--drop", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", priorcast.PriorcastWarning)
    for name in options.panels.split(","):
        panel = priorcast.read(options.folder / f"{name}.csv")
        panel = panel.take(panel.observed.all(axis=1)).window(0, panel.periods - options.drop)
        for scope in ("item", "catalogue"):
            result = replay(panel, options.model, holdout=options.holdout, lead_time=2, scope=scope)
            textbook = result.summary.fill_rate[1]
            print(f"{name:9}{scope:10}textbook {textbook:.1%}. {result.notes[-1]}", flush=True)


if __name__ == "__main__":
    main()
