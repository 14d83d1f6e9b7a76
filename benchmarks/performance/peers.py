"""Beside statsforecast, on carparts' complete items."""

import statistics

import numpy as np
import pandas as pd

import priorcast
from benchmarks.measuring import Cost, run_function, run_python, timed

DECILES = np.arange(1, 10) / 10


def seconds_of_model(path, model):
    """Both sides start from the same long frame."""
    wide = pd.read_csv(path, dtype={"item": str}).dropna()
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
    repeats = 1 if model == "AutoETS" else 5
    return [statistics.median(timed(work, long)[1] for _ in range(repeats))]


def cost(path, model, **options):
    [seconds], process = run_function(seconds_of_model, path, model, **options)
    return Cost(seconds, process.megabytes)


def pooled(path):
    yield "pooled, 12 months of deciles", cost(path, "pooled"), "AutoETS", cost(path, "AutoETS")


def baselines(path):
    peer = cost(path, "CrostonSBA")
    for model in ("sba", "gamma-poisson"):
        yield f"backtest of {model}", cost(path, model), "CrostonSBA", peer


def start():
    def median(*words):
        return Cost(*np.median([run_python(*words)[1] for _ in range(5)], axis=0))

    peer = "import statsforecast", median("-c", "import statsforecast")
    for code in ("import priorcast", "from priorcast import forecast"):
        yield code, median("-c", code), *peer
    yield "priorcast --help", median("-m", "priorcast", "--help"), *peer
