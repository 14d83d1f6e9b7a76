"""CPU time and peak memory on one core: beside peers, plainer jobs and the last release.

DATA is the folder with carparts.csv, and --only chooses rows by name. Every measurement has a fresh
process. Calls in Python are warmed up on a few items first; commands are timed whole. `retail`,
`report`, `lost-sales`, `backtest` and `release` take the least of three times for each side.

`pooled`, `baselines` and `start` need statsforecast. `retail` runs if --retail-peer names a script
like the one that performance/retail.py describes. `release` needs the git history.
--scale multiplies the items of `order`, `release` and `million`.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    # As a script it would have benchmarks/ on its path, and not the checkout.
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from benchmarks.__main__ import run

    run("speed", *sys.argv[1:])

from benchmarks.performance import growth, jobs, peers, retail

ROWS = "pooled,retail,report,lost-sales,backtest,order,million,baselines,start,large,growth,daily"
ROWS += ",release"


def main(data: Path, only: str = ROWS, retail_peer: Path | None = None, scale: float = 1.0):
    carparts = data.resolve() / "carparts.csv"
    rows = {
        "pooled": peers.pooled(carparts),
        "retail": retail.tasks(data.resolve() / "retail", retail_peer),
        "report": jobs.report(carparts),
        "lost-sales": jobs.lost_sales(carparts),
        "backtest": jobs.backtest(carparts),
        "order": jobs.order(round(100_000 * scale)),
        "million": jobs.on_dask(round(1_000_000 * scale)),
        "baselines": peers.baselines(carparts),
        "start": peers.start(),
        "large": jobs.large(),
        "growth": growth.tenfold(),
        "daily": growth.daily(),
        "release": jobs.beside_release(carparts, round(100_000 * scale)),
    }
    if unknown := set(only.split(",")) - set(rows):
        sys.exit(f"There is no row named {', '.join(unknown)}. Choose from {ROWS}.")
    for name in only.split(","):
        for comparison in rows[name]:
            print(describe(*comparison), flush=True)


def describe(work, ours, other_name=None, other=None):
    line = f"{work:46}{ours.seconds:7.2f} s {ours.megabytes:5.0f} MB"
    if other is None:
        return line
    ratio = ours.seconds / other.seconds
    verdict = f"{ratio:.2f} times as long as" if ratio > 1 else f"{1 / ratio:.2f} times as fast as"
    return f"{line}  {verdict} {other_name}, {other.seconds:.2f} s {other.megabytes:.0f} MB"
