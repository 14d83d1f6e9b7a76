"""Whether `pooled`'s probabilities hold, in rolling backtests on real and simulated catalogues.

--data is the folder of the four real panels; without it the simulated catalogues are run.

The randomised PIT is uniform for a calibrated forecast. Shown are the percentages of it below
0.1, below 0.5, above 0.9 and above 0.99, and its largest distance from the uniform cdf. `unmet`
is the demand beyond each 3-month total's 0.9 quantile, as a multiple of the expected shortfall.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.forecasts.accuracy import DECILES, quantile_loss
from benchmarks.panels import complete_items
from benchmarks.simulated import KINDS, simulate
from priorcast import Panel
from priorcast.forecasters import Pooled

HORIZON = 6
WINDOWS = {"carparts": 4, "hospital": 4, "auto": 2, "raf": 4}
ITEMS, MONTHS = 500, (13, 36)


def pit(found, actual, random):
    below = found.cdf(actual - 1)
    return (below + random.random(actual.shape) * (found.cdf(actual) - below)).ravel()


def describe(values):
    shares = (values < 0.1, values < 0.5, values > 0.9, values > 0.99)
    distance = stats.kstest(values, "uniform").statistic
    return " ".join(f"{100 * share.mean():4.1f}" for share in shares) + f"  {distance:.3f}"


def backtest(panel, windows):
    random, periods, totals, sums = np.random.default_rng(0), [], [], np.zeros(4)
    for origin in panel.periods - HORIZON * np.arange(windows, 0, -1):
        history, actual = panel.window(0, origin), panel.demand[:, origin : origin + HORIZON]
        found = Pooled().fit(history).predict(HORIZON)
        periods.append(pit(found, actual, random))
        totals.append(pit(found.total(), actual.sum(axis=1, keepdims=True), random))
        cycle = found.total(0, 3)
        level = cycle.quantile(0.9)
        recent = pd.DataFrame(history.demand[:, -12:]).quantile(DECILES, axis=1).fillna(0)
        sums += [
            (actual[:, :3].sum(axis=1, keepdims=True) - level).clip(0).sum(),
            cycle.shortfall(level).sum(),
            quantile_loss(found.quantile(DECILES), actual, DECILES).sum(),
            quantile_loss(recent.to_numpy().T[:, None], actual, DECILES).sum(),
        ]
    return {
        "periods": describe(np.concatenate(periods)),
        "totals": describe(np.concatenate(totals)),
        "unmet": round(sums[0] / sums[1], 2),
        "wql / last year's deciles": round(sums[2] / sums[3], 2),
    }


def simulated_catalogues():
    for months in MONTHS:
        for name, kind in KINDS.items():
            demand = simulate(np.random.default_rng(2024), ITEMS, months + HORIZON, **kind)
            yield f"{name}, {months}", Panel(demand[~np.isnan(demand[:, months])])


def main(data: Path | None = None):
    if data:
        panels = {name: complete_items(data, name) for name in WINDOWS}
        rows = {name: backtest(panel, WINDOWS[name]) for name, panel in panels.items()}
    else:
        rows = {name: backtest(panel, 1) for name, panel in simulated_catalogues()}
    print(pd.DataFrame(rows).T.to_string())
