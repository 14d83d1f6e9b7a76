"""What each part of `pooled`'s effects earns, on early origins of real panels and on simulations.

A part is switched off and the whole model is learnt again. Shown is the deciles' pinball loss
without it over the loss with it, each item's over its mean past change. No period here is one of a
benchmark's test periods. DATA holds hospital.csv, and the weekly and daily panels in retail/.
"""

import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import priorcast
from benchmarks.forecasts.accuracy import DECILES, quantile_loss
from benchmarks.simulated import KINDS, simulate
from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters import Pooled
from priorcast.forecasters.pooled.effects.pipeline import EFFECTS

MOST_ITEMS = 300
# Panel, origin, horizon, and how it is read.
RETAIL = {
    "pasta-weekly": ("pasta-weekly", 104, 26, {"group": "brand", "holidays": "IT"}),
    "walmart": ("walmart", 65, 39, {"group": "department", "holidays": "US"}),
    "vn2": ("vn2", 104, 13, {"group": "division", "stockout": "stockout"}),
    "juice": ("juice", 89, 8, {"group": "brand", "covariates": "price,deal,feature"}),
    "pasta-daily": (
        "pasta",
        1000,
        120,
        {"group": "brand", "holidays": "IT", "covariates": "promo"},
    ),
}
WEEKLY, PROMOTED = ["pasta-weekly", "walmart", "vn2"], ["juice", "pasta-daily"]


def without(name):
    return "pipeline.EFFECTS", tuple(each for each in EFFECTS if each.__name__ != name)


# What is set, in `effects`, to switch the part off; and the tasks that it bears on.
PARTS = {
    "Closed days": (*without("Closures"), ["pasta-daily", "closed Sundays"]),
    "Workdays": (*without("Workdays"), ["hospital"]),
    "Covariates": (*without("Covariates"), PROMOTED),
    "Dated terms": (*without("Dates"), [*WEEKLY, "pasta-daily"]),
    "Smooth season": (*without("Season"), ["hospital", *WEEKLY, "pasta-daily"]),
    "Year of daily data": (*without("YearOfDays"), ["pasta-daily"]),
    "Catalogue and group means": ("shared._LEAST_ITEMS", np.inf, ["hospital", *WEEKLY]),
    "Errors enlarged by leverage": ("pipeline._MOST_INFLUENCE", 0.0, ["hospital", *WEEKLY]),
    "Variance of coming factors": ("pipeline._MOST_VARIANCE", 0.0, WEEKLY),
    "Off-season hidden from the level": (
        "priors.OFF_SEASON",
        0.0,
        ["seasons", "trickle out of season"],
    ),
    "Learnt shapes of seasons": ("priors.SEASON_WEIGHT", np.inf, ["hospital", "seasons"]),
    "Each item's scale of season": ("priors.SEASON_SCALES", np.ones(6), ["hospital", "seasons"]),
    "Jumps in the level": ("priors.JUMP_CHANCE", 0.0, ["hospital", "vn2", "New Year jumps"]),
    "Slope of a mean": ("priors.SLOPE", 1e-6, ["hospital", "growth"]),
    "Off-season told from sparseness": ("priors.OFF_SEASON_ODDS", 1e-300, ["two-month season"]),
    "Robust first noise": ("seasonal.regression._PEAKED", 1e9, ["spike seen twice"]),
    "Abrupt seasons refitted": ("seasonal.profiles._STEEP", np.inf, ["eight-week season"]),
    "Learnt chances of dated terms": ("dated.shrinkage._STEPS", 0, WEEKLY),
    "Each item's tilt of those": ("dated.shrinkage._TILTS", np.ones((10, 5)), WEEKLY),
    "Noise from repeated dates": ("priors.NOISE_WEIGHT", 1e9, WEEKLY),
    "Shifting peaks": ("dated.regression._TWICE", np.inf, ["pasta-weekly", "vn2"]),
    "Covariates' last value and means": ("priors.COVARIATE_TERM_SIZES", (1, *[1e-5] * 3), PROMOTED),
    "Covariates that may do nothing": (
        "priors.COVARIATE_TERM_CHANCES",
        np.ones(4),
        ["juice", "idle covariates"],
    ),
}


def real_tasks(data):
    yield "hospital", priorcast.read(data / "hospital.csv"), 60, 12
    for name, (panel, origin, horizon, options) in RETAIL.items():
        columns = ["item", "period", "demand"]
        columns += ",".join(value for key, value in options.items() if key != "holidays").split(",")
        frame = pd.read_csv(data / "retail" / f"{panel}.csv.gz", usecols=columns)
        yield name, priorcast.read(frame, **options), origin, horizon


def simulated_tasks(random):
    def panel(rates, freq="month", **columns):
        calendar = Calendar.starting("2021-01-04", freq)
        return Panel(random.poisson(rates), calendar=calendar, **columns)

    def one_among_many(rates, freq="month"):
        return panel(np.vstack([rates, levels * np.ones(len(rates))]), freq)

    levels, months = random.lognormal(3, 1, (100, 1)), np.arange(48)
    kinds = ("own-seasons", "sparse-seasons", "opposite-seasons")
    yield (
        "seasons",
        Panel(np.vstack([simulate(random, 100, 48, **KINDS[k]) for k in kinds])),
        36,
        12,
    )
    trickle = np.where(months % 12 >= 9, 1000, np.where(months >= 36, 25, 5))
    yield "trickle out of season", panel(trickle * np.ones((8, 1))), 45, 3
    yield "two-month season", one_among_many(200 * (months % 12 >= 10)), 36, 12, 1
    yield "spike seen twice", one_among_many(np.where(months % 12 == 1, 1000, 60)), 24, 12, 1
    abrupt = 200 * (np.arange(156) % 52 >= 44)
    yield "eight-week season", one_among_many(abrupt, "week"), 104, 52, 1
    jumps = random.lognormal(0, 0.3, (100, 1)) ** (months >= 12)
    yield "New Year jumps", panel(20 * levels * jumps), 24, 12
    yield "growth", panel(500 + np.linspace(-6, 12, 100)[:, None] * months), 36, 12
    yield "closed Sundays", panel(levels * (np.arange(168) % 7 < 6), "day"), 140, 28
    noise = {f"noise {number}": random.normal(size=48) for number in range(4)}
    yield "idle covariates", panel(levels * random.lognormal(0, 0.15, 48), covariates=noise), 36, 12


def loss(panel, origin, horizon, scored=None):
    """Of the first `scored` items, or of all."""
    sold = np.flatnonzero(np.nansum(np.abs(np.diff(panel.demand[:, :origin])), axis=1) > 0)
    panel = panel.take(np.sort(np.random.default_rng(0).permutation(sold)[:MOST_ITEMS]))
    past, actual = panel.window(0, origin), panel.demand[:, origin : origin + horizon]
    deciles = Pooled().fit(past).predict(horizon).quantile(DECILES)
    scale = np.nanmean(np.abs(np.diff(past.demand)), axis=1, keepdims=True)
    return np.nanmean((quantile_loss(deciles, actual, DECILES) / scale)[:scored])


def main(data: Path):
    warnings.simplefilter("ignore", priorcast.PriorcastWarning)
    simulated = simulated_tasks(np.random.default_rng(0))
    tasks = {name: task for name, *task in (*real_tasks(data), *simulated)}
    whole = {name: loss(*task) for name, task in tasks.items()}
    print("| Part | Loss without it, over loss with it |\n|---|---|")
    for part, (target, value, names) in PARTS.items():
        with patch(f"priorcast.forecasters.pooled.effects.{target}", value):
            cells = [f"{name} {loss(*tasks[name]) / whole[name]:.3f}" for name in names]
        print(f"| {part} | {'; '.join(cells)} |", flush=True)
