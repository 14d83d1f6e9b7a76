"""Time `priorcast.read` beside `pandas.read_csv` on simulated CSV files.

python benchmarks/reading.py [--rows 5000000] [--repeats 3] [--cases long,wide]

Each reading runs in a new process. The figures are the least CPU time of the repeats, without
imports, and the process's peak memory.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

MONTHS = 60
TIMER = """
import json, resource, sys, time
import pandas, priorcast.data.companions.files, priorcast.data.companions.sheets
import priorcast.data.reading.assembly.panel, priorcast.data.reading.formats.sources
start = time.process_time()
{reader}(sys.argv[1])
seconds = time.process_time() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # there, ru_maxrss starts at the parent's size
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
print(json.dumps([seconds, peak / 1e6]))
"""


def names(count):
    return np.array([f"SKU-{number:06}" for number in range(count)], dtype=object)


def long(rows, random):
    items = -(-rows // MONTHS)
    months = pd.date_range("2020-01-01", periods=MONTHS, freq="MS").strftime("%Y-%m-%d")
    return pd.DataFrame(
        {
            "item": names(items).repeat(MONTHS),
            "period": np.tile(months, items),
            "demand": random.poisson(random.gamma(0.7, 10, items).repeat(MONTHS)),
        }
    ).head(rows)


def by_date(rows, random):
    return long(rows, random).sort_values("period", kind="stable")


def fractional(rows, random):
    return long(rows, random).assign(demand=random.gamma(2, 50, rows).round(4))


def orders(rows, random):
    days = pd.date_range("2020-01-01", "2024-12-31").strftime("%d/%m/%Y")
    return pd.DataFrame(
        {
            "Order": np.arange(rows) + 1_000_000,
            "Date": days[np.sort(random.integers(len(days), size=rows))],
            "SKU": random.choice(names(rows // MONTHS), rows),
            "Qty": random.poisson(2, rows) + 1,
        }
    )


def wide(rows, random):
    items = rows // 50
    demand = random.poisson(random.gamma(0.7, 10, (items, 1)), (items, MONTHS))
    months = pd.period_range("2020-01", periods=MONTHS, freq="M")
    return pd.DataFrame(demand, pd.Index(names(items), name="item"), months).reset_index()


CASES = {case.__name__: case for case in (long, by_date, fractional, orders, wide)}


def measure(reader, path):
    command = [sys.executable, "-W", "ignore", "-c", TIMER.format(reader=reader), path]
    return json.loads(subprocess.check_output(command))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cases", default=",".join(CASES))
    options = parser.parse_args()
    print(f"pandas {pd.__version__}")
    print("case             rows  pandas s  priorcast s  ratio  pandas MB  priorcast MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demand.csv"
        for case in options.cases.split(","):
            frame = CASES[case](options.rows, np.random.default_rng(0))
            frame.to_csv(path, index=False)
            runs = [
                [measure(reader, path) for reader in ("pandas.read_csv", "priorcast.read")]
                for _ in range(options.repeats)
            ]
            (theirs, their_peak), (ours, our_peak) = np.min(runs, axis=0)
            print(
                f"{case:<11}{len(frame):>10,}{theirs:>10.2f}{ours:>13.2f}{ours / theirs:>7.1f}"
                f"{their_peak:>11.0f}{our_peak:>14.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
