"""Forecasts of real lead times, against each supplier's own past deciles.

The folder holds purchases.csv. Each origin learns from what was known on that day, and is scored on
the orders of the next six months, for suppliers that have delivered and times above 0.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import print_table
from priorcast.inventory.suppliers.learning import learn_times

DECILES = np.arange(1, 10) / 10


def pinball(actual, deciles):
    """Doubled, as in the weighted quantile loss."""
    error = actual[:, None] - deciles
    return 2 * np.maximum(DECILES * error, (DECILES - 1) * error).mean()


def score(lines, origin):
    past = lines[lines["ordered"] < origin].assign(age=(origin - lines["ordered"]).dt.days)
    past = past.assign(taken=past["taken"].where(past["received"] < origin), promised=1.0)
    learnt, delivered = learn_times(past), past.dropna().groupby("supplier")["taken"]
    own = delivered.quantile(DECILES).unstack()
    soon = lines["ordered"].between(origin, origin + pd.DateOffset(months=6), inclusive="left")
    later = lines[soon & lines["supplier"].isin(own.index)]
    tables = [learnt.of(*pair).quantiles for pair in later[["supplier", "item"]].to_numpy()]
    ours = np.quantile(tables, DECILES, axis=1, method="hazen").T
    actual = later["taken"].to_numpy()
    return {
        "origin": str(origin.date()),
        "lines": len(later),
        "in 80% range": ((actual >= ours[:, 0]) & (actual <= ours[:, -1])).mean(),
        "pinball": pinball(actual, ours),
        "supplier's deciles": pinball(actual, own.loc[later["supplier"]].to_numpy()),
    }


def main(folder: Path, origins: str = "2010,2011,2012,2013,2014"):
    lines = pd.read_csv(folder / "purchases.csv", parse_dates=["ordered", "received"])
    lines["taken"] = (lines["received"] - lines["ordered"]).dt.days
    lines = lines[lines["taken"] > 0]
    rows = pd.DataFrame([score(lines, pd.Timestamp(each)) for each in origins.split(",")])
    print_table([*rows.to_dict("records"), {"origin": "mean", **rows.iloc[:, 1:].mean()}])
