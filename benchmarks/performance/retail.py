"""Beside a peer of the user's, on weekly and daily sales.

The folder holds tasks.csv, with the columns task, panel, horizon, covariates, group and holidays,
and for each panel PANEL.csv.gz, with item, period, demand and the columns that its tasks name. The
peer is a script with a function `boosted(task)`, which returns a function from such rows, whose
last `horizon` periods have no demand, to their deciles.

Each task's last window is timed: our whole command from file to file, and the peer's call alone.
"""

import runpy
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measuring import Cost, least_of, run_command, run_function, timed

DECILES = ",".join(f"0.{digit}" for digit in range(1, 10))


def read_tasks(folder):
    table = pd.read_csv(Path(folder, "tasks.csv"), keep_default_na=False)
    return {task.task: task for task in table.itertuples()}


def last_window(folder, task):
    """The rows that a forecaster may see, and which of them lie ahead."""
    frame = pd.read_csv(Path(folder, f"{task.panel}.csv.gz"))
    named = [name for name in (*task.covariates.split(","), task.group) if name]
    ahead = frame["period"] >= np.sort(frame["period"].unique())[-task.horizon]
    frame = frame[["item", "period", "demand", *named]].assign(demand=frame["demand"].mask(ahead))
    known = frame.groupby("item")["demand"].transform("count") > 0
    return frame[known], ahead[known]


def seconds_of_peer(script, folder, name):
    sys.path.insert(0, str(Path(script).parent))
    task = read_tasks(folder)[name]
    forecast = runpy.run_path(script)["boosted"](task)
    return [timed(forecast, last_window(folder, task)[0])[1]]


def peer_cost(script, folder, name):
    [seconds], process = run_function(seconds_of_peer, script, folder, name)
    return Cost(seconds, process.megabytes)


def our_cost(folder, task):
    rows, ahead = last_window(folder, task)
    flags = ["--horizon", task.horizon, "--demand-column", "demand", "--quantiles", DECILES]
    for name in ("covariates", "group", "holidays"):
        flags += [f"--{name}", getattr(task, name)] if getattr(task, name) else []
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "sales.csv")
        (rows if task.covariates else rows[~ahead]).to_csv(source, index=False)
        return run_command("forecast", source, *flags, "-o", "forecast.csv")


def tasks(folder, script):
    if script is None:
        print("retail: left out, since no --retail-peer is given")
        return
    for name, task in read_tasks(folder).items():
        ours, peer = least_of(
            partial(our_cost, folder, task), partial(peer_cost, script.resolve(), folder, name)
        )
        yield f"forecast of {name}", ours, "the peer", peer
