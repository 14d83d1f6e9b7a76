"""Time and peak memory, beside statsforecast on the same data in the same run.

    python benchmarks/speed.py DATA [--only peers,tabu,start,large,scaling]

DATA is a folder with carparts.csv. Every measurement has a fresh process and one core. Calls in
Python are warmed up on a few items first, so neither side pays for imports or compilation;
commands are timed whole.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from large_catalogue import large_catalogue

import priorcast

ONE_CORE = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
COMMAND = [sys.executable, "-m", "priorcast"]
DECILES = np.arange(1, 10) / 10
PRODUCT_A = [100] * 11 + [102, 104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174]
TARGET_FIT = 8.8
# A child's peak memory starts at its parent's size, so the parent must be a small one.
LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def run(*words):
    """A process's output, seconds and peak megabytes."""
    command = [sys.executable, "-S", "-c", LAUNCHER, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, env=ONE_CORE)
    if done.returncode:
        raise SystemExit(done.stderr)
    out, _, cost = done.stdout.rstrip().rpartition("\n")
    return out, *map(float, cost.split())


def in_process(case, *arguments):
    """The numbers that one of the `case_` functions returns, then its process's peak memory."""
    out, _, peak = run(sys.executable, __file__, "--case", case, *arguments)
    return *map(float, out.split()), peak


def timed(work, repeats=1):
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def case_carparts(data, model):
    """Both sides start from the same long frame."""
    wide = pd.read_csv(Path(data, "carparts.csv"), dtype={"item": str}).dropna()
    long = wide.melt("item", var_name="ds", value_name="y").rename(columns={"item": "unique_id"})
    long = long.assign(ds=pd.to_datetime(long["ds"])).sort_values(["unique_id", "ds"])

    def work(frame):
        if model == "pooled":
            return priorcast.forecast(frame, horizon=12, quantiles=DECILES, jobs=1)
        if model in ("sba", "gamma-poisson"):
            return priorcast.backtest(frame, [model], horizon=1, windows=12, jobs=1)
        from statsforecast import StatsForecast, models

        if model == "AutoETS":
            peer = StatsForecast([models.AutoETS(season_length=12)], freq="MS", n_jobs=1)
            return peer.forecast(df=frame, h=12, level=[20, 40, 60, 80])
        peer = StatsForecast([models.CrostonSBA()], freq="MS", n_jobs=1)
        return peer.cross_validation(df=frame, h=1, n_windows=12)

    work(long.head(20 * (wide.shape[1] - 1)))
    return [timed(lambda: work(long), repeats=1 if model == "AutoETS" else 5)]


def case_product_a(optimizer, seed):
    """The seconds of a whole `tune` whose budget just reaches the target, and its fit."""
    bounds = {"alpha": (0, 500), "beta": (100, 500)}

    def tune(budget):
        options = {"holdout": 0, "shrink": 0, "bounds": bounds, "seed": int(seed), "jobs": 1}
        started = time.perf_counter()
        result = priorcast.tune(
            PRODUCT_A, "expected-value-ar", optimizer=optimizer, budget=budget, **options
        )
        return time.perf_counter() - started, result.table["tuned_fit"].item()

    tune(20)
    # A search may plan by its budget, so each budget is a run of its own.
    for budget in range(50, 1_001, 50):
        seconds, fit = tune(budget)
        if fit <= TARGET_FIT:
            break
    return seconds, fit, budget


def case_scaling(job, items, months):
    """Seconds, and the most memory that the job and its panel hold."""
    frame = large_catalogue(int(items), int(months))
    work = getattr(priorcast, job)
    work(frame.head(20), jobs=1)
    seconds = timed(lambda: work(frame, jobs=1))
    tracemalloc.start()
    work(frame, jobs=1)
    return seconds, tracemalloc.get_traced_memory()[1] / 2**20


def row(name, ours, peer=None):
    cells = [f"{name:52}", f"{ours[0]:8.3f} s {ours[-1]:6.0f} MB"]
    if peer:
        cells.append(f"peer {peer[0]:7.2f} s {peer[-1]:5.0f} MB  {peer[0] / ours[0]:6.1f}x as fast")
    print(*cells, flush=True)


def peers(data):
    ets, croston = (in_process("carparts", data, name) for name in ("AutoETS", "CrostonSBA"))
    row("pooled, 12 months of deciles / AutoETS", in_process("carparts", data, "pooled"), ets)
    for name in ("sba", "gamma-poisson"):
        row(f"backtest of {name} / CrostonSBA", in_process("carparts", data, name), croston)


def tabu(_):
    ours, peer = (
        np.median([in_process("product_a", name, seed) for seed in range(5)], axis=0)
        for name in ("tabu", "tpe")
    )
    row(f"tabu to a fit of {TARGET_FIT}% / TPE", tuple(ours), tuple(peer))
    for name, (_, fit, budget, _) in {"tabu": ours, "tpe": peer}.items():
        print(f"    {name}: median fit {fit:.2f}% after {budget:.0f} evaluations")


def start(_):
    def median(*words):
        return tuple(np.median([run(*words)[1:] for _ in range(7)], axis=0))

    peer = median(sys.executable, "-c", "import statsforecast")
    for code in ("import priorcast", "from priorcast import forecast"):
        row(f"{code} / import statsforecast", median(sys.executable, "-c", code), peer)
    row("priorcast --help / import statsforecast", median(*COMMAND, "--help"), peer)


def large(_):
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "sales.csv"), Path(folder, "result.csv")
        large_catalogue(100_000, 60).to_csv(source)
        stock = ["stock", "--review", 1, "--lead-time", 2]
        for job in (["forecast"], stock, [*stock, "--scope", "catalogue"]):
            _, *cost = run(*COMMAND, *job, source, "-o", result, "--jobs", 1)
            row(f"100,000 × 60: {' '.join(map(str, job[:1] + job[5:]))}", cost)


def scaling(_):
    for job in ("forecast", "stock"):
        base = np.array(in_process("scaling", job, 10_000, 60)[:2])
        row(f"{job}, 10,000 × 60 (memory allocated)", base)
        for items, months in ((100_000, 60), (10_000, 600)):
            time_ratio, memory_ratio = in_process("scaling", job, items, months)[:2] / base
            print(f"    {items:,} × {months}: {time_ratio:.1f}x time, {memory_ratio:.1f}x memory")


def main():
    parts = {part.__name__: part for part in (peers, tabu, start, large, scaling)}
    if sys.argv[1:2] == ["--case"]:
        warnings.simplefilter("ignore")
        print(*globals()[f"case_{sys.argv[2]}"](*sys.argv[3:]))
        return
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", default=",".join(parts))
    options = parser.parse_args()
    for name in options.only.split(","):
        parts[name](options.data)


if __name__ == "__main__":
    main()
