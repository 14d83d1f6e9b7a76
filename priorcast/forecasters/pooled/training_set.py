"""Past forecasts to learn from, drawn from the history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.evidence import Window
from priorcast.forecasters.pooled.history import fingerprints

_MOST_ITEMS, _LEAST_ITEMS, _MOST_CELLS = 5_000, 200, 1_500_000
_REACH = 12  # months ahead; also the age at which a period is drawn 1/e as often
_TOTALS = 0.5  # the share of trials that are totals
_CANDIDATES = 4
_VOLUME_POWER, _LUMP_POWER = 0.3, 0.5
_RANGE = 40.0  # of importance, from the least item to the greatest
_SHOCK_SD = 0.03  # of a month's step in the log of the whole catalogue's demand
_STRETCHES = 24


@dataclass(frozen=True)
class Trials:
    """For each trial: an item, an origin, a window after it, and the demand that came."""

    items: Ints
    origins: Ints
    window: Window
    outcome: Floats
    worth: float  # what all of them together count for, in independent observations


def training_items(panel: Panel) -> Panel:
    """The items to learn from, in a random order that depends on their data alone."""
    most = np.clip(_MOST_CELLS // max(panel.periods, 1), _LEAST_ITEMS, _MOST_ITEMS)
    return panel.take(np.argsort(fingerprints(panel.demand), kind="stable")[:most])


def choose_trials(demand: Floats, exposure: Floats, pace: float, most: int) -> Trials:
    """Single periods up to a year ahead and totals from the origin, recent ones more often.

    Items that were busy before the origin are drawn more often, as they matter more to a firm.
    Trials overlap, so together they are worth half the periods that they are drawn from.
    """
    generator, reach = np.random.default_rng(0), round(_REACH * pace)
    seen = exposure > 0
    first = (seen.cumsum(axis=1) == 0).sum(axis=1)
    rows, columns = np.nonzero(seen & (np.arange(seen.shape[1]) > first[:, None]))
    kept = min(most, 6 * len(rows))
    count = _CANDIDATES * kept
    chance = np.exp((columns - demand.shape[1]) / reach) + 0.02
    cells = _draw(chance, count)
    items, stop = rows[cells], columns[cells] + 1
    room = np.minimum(stop - 1 - first[items], reach)
    origins = stop - np.ceil(room * generator.random(count) ** 1.3).astype(np.int64).clip(1)
    units, sales, periods = (
        x.cumsum(axis=1)[items, origins - 1] for x in (demand, demand > 0, seen)
    )
    chosen = _draw(_importance(units, sales, periods, len(demand)), kept)
    items, origins, stop = items[chosen], origins[chosen], stop[chosen]
    start = np.where(generator.random(kept) < _TOTALS, origins, stop - 1)

    def summed(values: Floats) -> Floats:
        running = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[items, stop] - running[items, start])

    # Rounding the running total turns fractional demand into counts without bias.
    counts = np.diff(np.round(demand.cumsum(axis=1)), prepend=0.0)
    window = Window(
        (start - origins).astype(float), (stop - start).astype(float), summed(exposure).clip(1e-30)
    )
    return Trials(items, origins, window, summed(counts), min(len(rows) / 2, kept))


def _importance(units: Floats, sales: Floats, periods: Floats, items: int) -> Floats:
    """From the history before each origin. Large items, and rare large lumps, hold most stock."""
    if not len(units):
        return units
    lump = (1 + units / np.maximum(sales, 1)) ** (1 - sales / periods)
    importance = (1 + units / periods) ** _VOLUME_POWER * lump**_LUMP_POWER
    ordinary = np.quantile(importance, np.clip(1 - 4 / items, 0.0, 0.99))  # no few items dominate
    return np.minimum(importance, min(ordinary, _RANGE * importance.min()))


def _draw(chance: Floats, count: int) -> Ints:
    """Systematic sampling, which covers the cases more evenly than independent draws."""
    return np.searchsorted(chance.cumsum(), (np.arange(count) + 0.5) / max(count, 1) * chance.sum())


def shock_design(trials: Trials, periods: int, pace: float) -> Floats:
    """Stretches × trials: the part of a catalogue-wide random walk that each trial had not seen.

    Such a shock hits thousands of items at once, yet is one event. As a random effect it is not
    learnt as a rule. The design is scaled for standard normal effects.
    """
    first = trials.origins.min(initial=periods)
    width = max((periods - first) / _STRETCHES, pace)
    edges = np.arange(first - 1, periods - 1, width)[:, None]
    middle = trials.origins + trials.window.start + (trials.window.length - 1) / 2

    def passed(time: Floats | Ints) -> Floats:
        return np.asarray(np.clip((time - edges) / width, 0, 1))

    known = np.mean([passed(trials.origins - round(back * pace)) for back in (1, 2, 4)], axis=0)
    return np.asarray((passed(middle) - known) * _SHOCK_SD * np.sqrt(width / pace))
