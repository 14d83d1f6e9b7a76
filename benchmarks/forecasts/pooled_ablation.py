"""What each of `pooled`'s mechanisms earns, on the real panels' earlier periods and on simulations.

Each is switched off in turn, and all else is learnt again. Shown is the largest rise, in percent,
of two pinball losses: the periods' deciles, and the upper quantiles of their total. DATA holds the
monthly panels, and retail/ the weekly ones. `effect-ablation` does the same for the effects.
"""

import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import priorcast
from benchmarks.forecasts.accuracy import DECILES, UPPER, quantile_loss
from benchmarks.panels import complete_items
from benchmarks.simulated import KINDS, simulate
from priorcast import Panel
from priorcast.data import Calendar
from priorcast.forecasters.pooled import history, learning, model, peers, priors, training_set
from priorcast.forecasters.pooled.effects.pipeline import Effects
from priorcast.forecasters.pooled.life.model import Life
from priorcast.forecasters.pooled.predictive import quantities
from priorcast.forecasters.pooled.stockouts import uncensor

NEVER, ENDLESS = 1e-9, 1e9
FILTER, LEARN_EFFECTS = Life._filter, Effects.learn


def prior(**values):
    return [(priors, name, value) for name, value in values.items()]


def held(name, value):
    """One of the learnt quantities, held at a value."""

    def fixed(coefficients, known):
        return quantities(coefficients, known) | {name: np.full(len(known.periods), float(value))}

    return [(learning, "quantities", fixed), (model, "quantities", fixed)]


def no_launch(self, seen, starting, items, origins):
    return *FILTER(self, seen, starting, items, origins)[:2], np.zeros(len(items))


MECHANISMS = {
    "capped outliers": prior(OUTLIER_REACH=ENDLESS),
    "filled stock-outs": [(history, "uncensor", lambda sales, *_: (sales, sales))],
    "their noise": [(history, "uncensor", lambda *given: [uncensor(*given)[0]] * 2)],
    "off-season blanks": prior(OFF_SEASON_MONTHS=ENDLESS),
    "closures": prior(CLOSED_SELLERS=ENDLESS),
    "held-out effects": [(model, "history_of", lambda *given: history.history_of(*given[:2]))],
    "pauses and endings": prior(LEAVING=NEVER * priors.LEAVING),
    "sizes of first sales": prior(SIZE_EDGES=np.zeros(0)),
    "steady sales": prior(NEAR_UNITS=ENDLESS),
    "drift between classes": prior(CLASS_DRIFT=NEVER * priors.CLASS_DRIFT),
    "launches": [(Life, "_filter", no_launch)],
    "waves of launches": prior(LAUNCH_WEIGHT=ENDLESS),
    "take-offs": prior(JUMP=ENDLESS),
    "collapses": prior(TRICKLE=ENDLESS),
    "shared slope": prior(SLOPES={(0.0, 1.0): 1.0}),
    "its fading if slight": prior(MERE_DRIFT=NEVER),
    "shared bump": prior(BUMPS={0.0: 1.0}),
    "yearly wave": prior(WAVES={0.0: 1.0}),
    "last step": prior(STEP_RANGE=(ENDLESS, ENDLESS)),
    "groups' trends": prior(TREND_ITEMS=ENDLESS),
    "items' slopes": prior(SLOPE_SIZE=NEVER),
    "track record": held("record", 0),
    "peers' prior": held("prior_weight", -20),
    "tilt": held("tilt", 0),
    "volatile scenario": held("volatile_odds", -20),
    "Taylor's law": [(peers, "_noise_power", lambda _: 0.0)],
    "standing orders": prior(STANDING_PERIODS=(ENDLESS, 24)),
    "learning": [(model, "estimate", lambda _, given, start: (given.centre, True))],
    "hidden histories": [(training_set, "_YOUNG_SHARE", 0.0)],
    "importance": [(training_set, "_importance", lambda units, *_: np.ones(len(units)))],
    "corrected means": [(model, "correction_of_means", lambda *_: 1.0)],
}


def real_cases(data):
    """Each is a name, a panel whose last periods are held out, and their number."""
    for name, months, stop, horizon in [
        ("carparts", 27, 39, 12),
        ("hospital", 60, 72, 12),
        ("hospital", 6, 72, 6),
        ("auto", 12, 15, 3),
        ("raf", 60, 72, 12),
        ("gifts", 3, 5, 2),
        ("cars", 46, 52, 6),
        ("cars", 58, 64, 6),
    ]:
        panel = complete_items(data, name).window(stop - horizon - months, stop)
        rows = np.flatnonzero(panel.demand[:, :months].any(axis=1))
        yield name, panel.take(rows[:: len(rows) // 1300 + 1]), horizon
    for name, stop, horizon, stride, options in [
        ("pasta-weekly", 130, 13, 1, {"group": "brand", "holidays": "IT"}),
        ("vn2", 94, 4, 1, {"group": "division", "stockout": "stockout"}),
        ("walmart", 103, 13, 5, {"group": "department", "holidays": "US"}),
    ]:
        panel = priorcast.read(data / f"retail/{name}.csv.gz", demand_column="demand", **options)
        panel = panel.window(0, stop)
        rows = np.flatnonzero(panel.observed[:, :-horizon].any(axis=1))
        yield name, panel.take(rows[::stride]), horizon


def simulated_cases():
    random, time = np.random.default_rng(5), np.arange(42)

    def noisy(mean):
        return random.poisson(mean * random.gamma(5, 1 / 5, mean.shape)).astype(float)

    kinds = "steep-trends launches lumps withdrawals promotions shared-growth standing-orders"
    for kind in kinds.split():
        yield kind, Panel(simulate(random, 200, 42, **KINDS[kind])), 6
    mean, groups = random.lognormal(2.5, 1, (200, 1)) * np.ones(42), np.arange(200) % 8
    age = time - np.append(random.integers(0, 33, 160), [35] * 40)[:, None]
    outliers = 1 + 29 * (time == random.integers(0, 36, (200, 1))) * (groups == 0)[:, None]
    wave = np.exp(0.8 * np.cos(2 * np.pi * (time[:18] + 1) / 12))
    for name, rate in {
        "take-offs": np.where(age >= 0, 30 * mean * 0.9 ** age.clip(0), 3.0 * (age >= -4)),
        "collapses": 12 * mean * np.where(time > random.integers(20, 60, (200, 1)), 0.005, 1),
        "outliers": mean * outliers,
        "a step": mean * (1 + (time >= 35)),
        "a shutdown": mean * ((time < 34) | (time > 35)),
        "one year": mean[:, :18] * wave,
    }.items():
        yield name, Panel(noisy(rate)), 6
    sizes = np.geomspace(1, 1e4, 200)[:, None] * (time >= 0)
    yield "all sizes", Panel(random.poisson(sizes * random.gamma(25, 1 / 25, sizes.shape))), 6
    drifting = 200 * np.exp(random.normal(0, 0.15, (20, 42)).cumsum(axis=1))
    yield "short pauses", Panel(random.poisson(drifting * (random.random((20, 42)) < 0.75))), 6
    trends = np.exp(random.normal(0, 0.03, (8, 1)) * time)[groups]
    yield "groups", Panel(noisy(0.3 * mean * trends), groups=groups), 6
    demand, stock = noisy(mean), np.round(mean * random.lognormal(-0.1, 0.2, mean.shape))
    short = (demand > stock) & (time < 36)
    yield "stock-outs", Panel(np.where(short, stock, demand), stockout=short), 6
    winter = ~np.isin(time % 12, [4, 5, 6, 7]) & (groups < 4)[:, None]
    demand = np.where(winter & (time < 39), np.nan, noisy(mean * ~winter))
    yield "blank winters", Panel(demand, calendar=Calendar.starting("2021-01"), groups=groups), 3


def losses(panel, horizon):
    """Deciles count by the root of an item's size, and totals by item."""
    past, actual = panel.window(0, panel.periods - horizon), panel.demand[:, -horizon:]
    known = ~np.isnan(actual).any(axis=1)
    if panel.stockout is not None:
        known &= ~panel.stockout[:, -horizon:].any(axis=1)
    found, actual = model.Pooled().fit(past).predict(horizon).take(known), actual[known]
    # So that no single launch decides, an item is as large as a third of what it went on to sell.
    size = 1 + np.fmax(np.nanmean(past.demand[known], axis=1), actual.mean(axis=1) / 3)
    periods = quantile_loss(found.quantile(DECILES), actual, DECILES).mean(axis=1)
    totals = quantile_loss(found.total().quantile(UPPER)[:, 0], actual.sum(axis=1), UPPER)
    return {"deciles": np.mean(periods / np.sqrt(size)), "tail": np.mean(totals / size)}


def scores(cases, changes, effects):
    def learn_effects(sample, *groups):
        """Once for each history, since the mechanisms come after them."""
        key = sample.demand.tobytes()
        if key not in effects:
            effects[key] = LEARN_EFFECTS(sample, *groups)
        return effects[key]

    for target, name, value in [(Effects, "learn", learn_effects), *changes]:
        patch.object(target, name, value).start()
    table = pd.DataFrame([{"case": name} | losses(*case) for name, *case in cases])
    patch.stopall()
    return table.groupby("case").sum().stack()


def main(data: Path, only: str = ",".join(MECHANISMS)):
    warnings.simplefilter("ignore")
    sets, effects = {"real": list(real_cases(data)), "simulated": list(simulated_cases())}, {}
    whole = {kind: scores(cases, [], effects) for kind, cases in sets.items()}
    for name in only.split(","):
        cells = []
        for kind, cases in sets.items():
            rise = 100 * (scores(cases, MECHANISMS[name], effects) / whole[kind] - 1)
            cells.append(
                f"{kind} {rise.max():5.1f} {' '.join(rise.idxmax()):24} mean {rise.mean():4.1f}"
            )
        print(f"{name:22}", *cells, sep="  ", flush=True)
