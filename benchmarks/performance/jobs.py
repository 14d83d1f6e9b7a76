"""Whole commands, beside plainer ones and beside the last release."""

import shutil
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import CHECKOUT, Cost, least_of, run_command, run_function
from benchmarks.performance import peers
from benchmarks.simulated import large_catalogue, large_shop

RELEASE = "697ca39"
STOCK = ["--review", 1, "--lead-time", 2, "-o", "result.csv"]


@contextmanager
def released_code():
    """A temporary folder with that commit's package."""
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        command = ["git", "archive", "-o", archive, RELEASE, "priorcast"]
        subprocess.run(command, cwd=CHECKOUT, check=True)
        shutil.unpack_archive(archive, folder)
        yield folder


def report(path):
    ours, plain = least_of(
        partial(run_command, "report", path, "-o", "report.html"),
        partial(run_command, "stock", path, "-o", "result.csv"),
    )
    yield "report of carparts", ours, "stock", plain


def lost_sales(path):
    stock = partial(run_command, "stock", path, *STOCK)
    ours, plain = least_of(partial(stock, "--lost-sales"), stock)
    yield "stock --lost-sales of carparts", ours, "backorders", plain


def backtest(path):
    ours, plain = least_of(
        partial(run_command, "backtest", path),
        partial(run_command, "forecast", path, "-o", "result.csv"),
    )
    yield "default backtest of carparts", ours, "forecast", plain


@contextmanager
def weekly_shop(items):
    """The file of 104 weeks of sales, and the words of its `order` by costs."""
    with TemporaryDirectory() as folder:
        paths = sales, item_list, open_orders = [Path(folder, f"{name}.csv") for name in "abc"]
        for path, table in zip(paths, large_shop(items, 104), strict=True):
            table.to_csv(path)
        words = ["order", sales, "--items", item_list, "--open-orders", open_orders]
        for column in ("on_hand", "lead_time", "pack_size", "holding_cost", "shortage_cost"):
            words += ["--" + column.replace("_", "-"), column]
        yield sales, [*words, "-o", "result.csv"]


def order(items):
    with weekly_shop(items) as (sales, words):
        monthly = sales.with_name("monthly.csv")
        large_catalogue(items, 60).to_csv(monthly)
        weeks, months = (run_command("forecast", each, "-o", "a.csv") for each in (sales, monthly))
        yield f"forecast, {items:,} × 104 weeks", weeks, "60 months", months
        yield "order on them", run_command(*words), "forecast", weeks


def beside_release(path, items):
    """For finding what has slowed down; the docs compare with peers alone."""
    with released_code() as code, weekly_shop(items) as (_, words):
        run = partial(peers.cost, path, "pooled")
        ours, before = least_of(run, partial(run, code=code))
        yield "pooled, 12 months of deciles", ours, RELEASE, before
        run = partial(run_command, *words)
        ours, before = least_of(run, partial(run, code=code))
        yield f"order, {items:,} × 104 weeks", ours, RELEASE, before


def on_dask(items):
    """The CPU time of the caller and both workers, and the largest one's memory."""
    from benchmarks.performance.cluster import cost_of_forecast

    yield f"forecast of {items:,} items on Dask", Cost(*run_function(cost_of_forecast, items)[0])


def large():
    with TemporaryDirectory() as folder:
        source = Path(folder, "sales.csv")
        large_catalogue(100_000, 60).to_csv(source)
        yield "forecast, 100,000 × 60 months", run_command("forecast", source, "-o", "result.csv")
        for scope in ("item", "catalogue"):
            yield f"stock --scope {scope}", run_command("stock", source, *STOCK, "--scope", scope)
