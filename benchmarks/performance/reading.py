"""Time `priorcast.read` beside `pandas.read_csv` on simulated CSV files.

Each reading runs in a new process. The figures are the least CPU time of the repeats, without
imports, and the process's peak memory.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import run_python

MONTHS = 60
TIMER = """
import sys, time
import pandas, priorcast.data.companions.files, priorcast.data.companions.sheets
import priorcast.data.reading.assembly.panel, priorcast.data.reading.formats.sources
start = time.process_time()
{reader}(sys.argv[1])
print(time.process_time() - start)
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
    printed, cost = run_python("-W", "ignore", "-c", TIMER.format(reader=reader), path)
    return float(printed), cost.megabytes


def main(rows: int = 5_000_000, repeats: int = 3, cases: str = ",".join(CASES)):
    print(f"pandas {pd.__version__}")
    print("case             rows  pandas s  priorcast s  ratio  pandas MB  priorcast MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demand.csv"
        for case in cases.split(","):
            frame = CASES[case](rows, np.random.default_rng(0))
            frame.to_csv(path, index=False)
            runs = [
                [measure(reader, path) for reader in ("pandas.read_csv", "priorcast.read")]
                for _ in range(repeats)
            ]
            (theirs, their_peak), (ours, our_peak) = np.min(runs, axis=0)
            print(
                f"{case:<11}{len(frame):>10,}{theirs:>10.2f}{ours:>13.2f}{ours / theirs:>7.1f}"
                f"{their_peak:>11.0f}{our_peak:>14.0f}",
                flush=True,
            )
