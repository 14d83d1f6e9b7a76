"""A million simulated items through a local Dask cluster, from Parquet to Parquet.

    python benchmarks/cluster.py [--items 1000000] [--jobs forecast,stock,backtest]

Memory is each process's resident size, read ten times a second. The caller holds the scheduler.
"""

import argparse
import tempfile
import threading
import time
from pathlib import Path

import psutil
import pyarrow.dataset
from distributed import Client, LocalCluster
from large_catalogue import large_catalogue

import priorcast

ITEMS_A_FILE, MONTHS = 25_000, 60
JOBS = {
    "forecast": lambda data, out, client: priorcast.forecast(data, client=client, output=out),
    "stock": lambda data, out, client: priorcast.stock(
        data, review=1, lead_time=2, client=client, output=out
    ),
    "backtest": lambda data, out, client: priorcast.backtest(
        data, ["sba", "gamma-poisson"], windows=12, client=client
    ),
}


def write_part(number, folder):
    part = large_catalogue(ITEMS_A_FILE, MONTHS, first_item=number * ITEMS_A_FILE)
    part.reset_index().to_parquet(folder / f"part-{number}.parquet")


def measured(work, *arguments):
    """Seconds, and the peak megabytes of this process and of its largest child."""
    caller, done, peaks = psutil.Process(), threading.Event(), [0, 0]
    workers = caller.children(recursive=True)

    def watch():
        while not done.wait(0.1):
            peaks[0] = max(peaks[0], caller.memory_info().rss)
            peaks[1] = max(peaks[1], *(worker.memory_info().rss for worker in workers))

    threading.Thread(target=watch, daemon=True).start()
    started = time.perf_counter()
    work(*arguments)
    done.set()
    return time.perf_counter() - started, peaks[0] / 2**20, peaks[1] / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--jobs", default=",".join(JOBS))
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1") as cluster,
        Client(cluster) as client,
    ):
        source = Path(scratch, "sales")
        source.mkdir()
        files = range(options.items // ITEMS_A_FILE)
        client.gather(client.map(write_part, files, folder=source))
        print(f"{len(files) * ITEMS_A_FILE:,} items × {MONTHS} months in {len(files)} files")
        for name in options.jobs.split(","):
            out = Path(scratch, name)
            seconds, caller, worker = measured(JOBS[name], source, out, client)
            rows = pyarrow.dataset.dataset(out).count_rows() if out.exists() else 0
            print(
                f"{name:9}{seconds:6.0f} s  caller {caller:5.0f} MB  worker {worker:5.0f} MB  "
                f"{rows:,} rows written",
                flush=True,
            )


if __name__ == "__main__":
    main()
