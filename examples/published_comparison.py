"""Rerun the published comparison of forecasting methods, with fit and holdout side by side.

    python examples/published_comparison.py [--quick] [--runs 500]

Product A and its printed results are from Ramírez Agudelo (2013); the scenario study and the tabu
search's results are from Valencia, Correa, Díaz and Ramírez (2014). Every score is a MAPE in
percent. "Fit" is on months that the method had seen, "holdout" on months that it had not.
"""

import argparse

import numpy as np
import pandas as pd

import priorcast
from priorcast.forecasters import GaussianRegression, PoissonRegression

YEAR_2011 = np.array([104, 133, 95, 176, 131, 128, 123, 117, 100, 141, 160, 174.0])
SUM_2010 = 1202
MEAN = 100.17
CORRELATIONS = (0.1, 0.5, 0.8)

CONSTANT = ["poisson", "gamma-poisson", "gamma-poisson-gibbs"]
AS_PRINTED = {"prior": "flat", "trend": (2,), "damping": 1, "ceiling": None}
REGRESSIONS = {
    "gaussian-regression, as printed": GaussianRegression(harmonics=0, **AS_PRINTED),
    "poisson-regression, as printed": PoissonRegression(harmonics=1, **AS_PRINTED),
    "gaussian-regression": GaussianRegression(),
    "poisson-regression": PoissonRegression(),
}
TUNED = ["expected-value", "expected-value-ar"]


def mape(actual, forecast):
    return 100 * np.abs(forecast / actual - 1).mean(axis=-1)


def last_year_held_out(panel, model):
    """Each item's error one month ahead, with the model refitted every month."""
    result = priorcast.backtest(panel, [model], windows=12, metrics=["mape"])
    return result.by_item["mape"].to_numpy()


def product_a(budget):
    # These methods use 2010 only through its sum, so any months with that sum give the same result.
    panel = priorcast.Panel(np.r_[np.full(12, SUM_2010 / 12), YEAR_2011], items=["Product A"])
    draws = np.random.default_rng(0).poisson(SUM_2010 / 12, (10_000, 12))
    rows = {"random Poisson draws": (23.3, np.nan, mape(YEAR_2011, draws).mean())}
    for name, printed in zip(CONSTANT, (np.nan, np.nan, 42.44), strict=True):
        rows[name] = (printed, np.nan, last_year_held_out(panel, name).item())
    narrow = {"alpha": (0, 500), "beta": (100, 500)}
    for name, printed in zip(TUNED, (13.21, 8.86), strict=True):
        for label, bounds in {"tuned, narrow bounds": narrow, "tuned": None}.items():
            tuning = priorcast.tune(panel, name, holdout=0, shrink=0, bounds=bounds, budget=budget)
            rows[f"{name}, {label}"] = (printed, tuning.table["tuned_fit"].item(), np.nan)
    t = np.arange(13, 25)
    log_mean = 4.4456 + 0.002851 * t**2 + 0.059988 * np.sin(2 * np.pi * t / 12)
    for name, printed, curve in [
        ("gaussian-regression, printed curve", 35.06, 87.4827 + 0.2344 * t**2),
        ("poisson-regression, printed curve", np.nan, np.exp(log_mean)),
        ("the same without its exponential", 95.73, log_mean),
    ]:
        rows[name] = (printed, np.nan, mape(YEAR_2011, curve))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["printed", "fit", "holdout"])


def simulate(correlation, runs):
    """Three years of stationary AR(1) demand, whose variance is its mean, as a Poisson's is."""
    noise = np.random.default_rng(0).standard_normal((36, runs))
    for month in range(1, 36):
        noise[month] = correlation * noise[month - 1] + np.sqrt(1 - correlation**2) * noise[month]
    return priorcast.Panel(np.round(MEAN + np.sqrt(MEAN) * noise.T))


def scenario(panel, budget):
    """Fit on the second year and holdout on the third, summarised over the runs."""
    past, second_year, scores = panel.window(0, 24), panel.demand[:, 12:24], {}
    for name, model in ({name: name for name in CONSTANT} | REGRESSIONS).items():
        result = priorcast.forecast(past, model, horizon=1)
        if name in CONSTANT:
            seen = result.table[["mean"]].to_numpy()
        else:
            seen = result.fitted.in_sample()[:, 12:]
        scores[name] = mape(second_year, seen), last_year_held_out(panel, model)
    for name in TUNED:
        for label, shrink in {"tuned": 0, "tuned and shrunk": "auto"}.items():
            table = priorcast.tune(panel, name, shrink=shrink, budget=budget).table
            scores[f"{name}, {label}"] = table["tuned_fit"], table["tuned_holdout"]
    rows = {
        name: pd.concat({"fit": summary(fit), "holdout": summary(holdout)})
        for name, (fit, holdout) in scores.items()
    }
    return pd.DataFrame(rows).T


def summary(errors):
    low, q1, median, q3, high = np.quantile(errors, [0, 0.25, 0.5, 0.75, 1])
    values = [low, q1, median, np.mean(errors), q3, high]
    return pd.Series(values, ["min", "q1", "median", "mean", "q3", "max"])


def show(title, table):
    print(f"\n{title}\n{table.to_string(float_format='{:.2f}'.format, na_rep='-')}", flush=True)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=500, help="simulated series in a scenario")
    parser.add_argument("--quick", action="store_true", help="one scenario, 4 runs, short searches")
    options = parser.parse_args(arguments)
    show("Product A, 2011", product_a(budget=2_000 if options.quick else 20_000))
    print(
        "Only the sum of 2010 is published, so the regressions cannot be refitted; their printed\n"
        "curves are scored, 1 to 12 months ahead. The tuned methods use all of 2011 to set 24\n"
        "parameters, which leaves no holdout."
    )
    runs, budget = (4, 2_000) if options.quick else (options.runs, None)
    for correlation in CORRELATIONS[1:2] if options.quick else CORRELATIONS:
        table = scenario(simulate(correlation, runs), budget)
        show(f"Simulated AR(1) demand, correlation {correlation}, {runs} runs", table)


if __name__ == "__main__":
    main()
