"""A million simulated items through a local Dask cluster, from Parquet to Parquet.

Memory is each process's resident size, read ten times a second. The caller holds the scheduler.
"""

import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pyarrow.dataset
from distributed import Client, LocalCluster

import priorcast
from benchmarks.simulated import large_catalogue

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
    """Seconds, those of CPU in all processes, and peak megabytes here and in the largest child."""
    caller, done, peaks = psutil.Process(), threading.Event(), [0, 0]
    workers = caller.children(recursive=True)

    def watch():
        while not done.wait(0.1):
            peaks[0] = max(peaks[0], caller.memory_info().rss)
            peaks[1] = max(peaks[1], *(worker.memory_info().rss for worker in workers))

    def cpu_seconds():
        return sum(sum(process.cpu_times()[:2]) for process in (caller, *workers))

    threading.Thread(target=watch, daemon=True).start()
    started, used = time.perf_counter(), cpu_seconds()
    work(*arguments)
    done.set()
    return time.perf_counter() - started, cpu_seconds() - used, peaks[0] / 2**20, peaks[1] / 2**20


@contextmanager
def cluster_with_sales(items):
    """A folder of sales, and a client of two workers."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
    ):
        source = Path(scratch, "sales")
        source.mkdir()
        client.gather(client.map(write_part, range(items // ITEMS_A_FILE), folder=source))
        yield source, client


def cost_of_forecast(items):
    with cluster_with_sales(int(items)) as (source, client):
        _, seconds, *peaks = measured(JOBS["forecast"], source, source.with_name("out"), client)
    return seconds, max(peaks)


def main(items: int = 1_000_000, jobs: str = ",".join(JOBS)):
    with cluster_with_sales(items) as (source, client):
        files = items // ITEMS_A_FILE
        print(f"{files * ITEMS_A_FILE:,} items × {MONTHS} months in {files} files")
        for name in jobs.split(","):
            out = source.with_name(name)
            seconds, cpu, caller, worker = measured(JOBS[name], source, out, client)
            rows = pyarrow.dataset.dataset(out).count_rows() if out.exists() else 0
            print(
                f"{name:9}{seconds:6.0f} s  {cpu:6.0f} s of CPU  caller {caller:5.0f} MB  "
                f"worker {worker:5.0f} MB  {rows:,} rows written",
                flush=True,
            )
