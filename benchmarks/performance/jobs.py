"""Whole commands, beside plainer ones and beside the first release."""

import shutil
import subprocess
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import CHECKOUT, Cost, least_of, run_command, run_function
from benchmarks.simulated import large_catalogue, large_shop

FIRST_RELEASE = "d1a7c78"
STOCK = ["--review", 1, "--lead-time", 2, "-o", "result.csv"]


@contextmanager
def first_release():
    """A temporary folder with that commit's package."""
    with TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        command = ["git", "archive", "-o", archive, FIRST_RELEASE, "priorcast"]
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
    run = partial(run_command, "backtest", path)
    with first_release() as code:
        ours, before = least_of(run, partial(run, code=code))
    yield "default backtest of carparts", ours, "the first release", before


def order(items, weeks=104):
    with TemporaryDirectory() as folder:
        sales, item_list, open_orders = (Path(folder, f"{name}.csv") for name in "abc")
        for path, table in zip(
            (sales, item_list, open_orders), large_shop(items, weeks), strict=True
        ):
            table.to_csv(path)
        plain = run_command("forecast", sales, "-o", "result.csv")
        words = ["order", sales, "--items", item_list, "--open-orders", open_orders]
        for column in ("on_hand", "lead_time", "pack_size", "holding_cost", "shortage_cost"):
            words += ["--" + column.replace("_", "-"), column]
        for name, flags in {"backorders": [], "lost sales": ["--lost-sales"]}.items():
            ours = run_command(*words, *flags, "-o", "result.csv")
            yield f"order, {items:,} × {weeks} weeks, {name}", ours, "forecast", plain


def on_dask(items):
    """The CPU time of the caller and both workers, and the largest one's memory."""
    from benchmarks.performance.cluster import cost_of_forecast

    with first_release() as code:
        before = Cost(*run_function(cost_of_forecast, items, code=code)[0])
    ours = Cost(*run_function(cost_of_forecast, items)[0])
    yield f"forecast of {items:,} items on Dask", ours, "the first release", before


def large():
    with TemporaryDirectory() as folder:
        source = Path(folder, "sales.csv")
        large_catalogue(100_000, 60).to_csv(source)
        yield "forecast, 100,000 × 60 months", run_command("forecast", source, "-o", "result.csv")
        for scope in ("item", "catalogue"):
            yield f"stock --scope {scope}", run_command("stock", source, *STOCK, "--scope", scope)
