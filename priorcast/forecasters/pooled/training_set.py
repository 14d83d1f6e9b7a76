"""The training set: forecasts replayed from past origins, with the demand that followed.

Each item draws its own examples, from random numbers made of its data. So names and order play
no part, and another item's coming or going leaves its examples as they were.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.features import Estimates, Evidence, Window, gather
from priorcast.forecasters.pooled.filters import Summary
from priorcast.forecasters.pooled.history import PreparedHistory, fingerprints
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.peers import Prior
from priorcast.randomness import Seeds, scrambled

EXAMPLES = 12_000
_MOST_ITEMS, _LEAST_ITEMS, _MOST_CELLS = 5_000, 200, 1_500_000
_REACH = 12  # months ahead; also the age at which a period is drawn 1/e as often
_OLD_CHANCE = 0.02  # added to that, so that no period is too old to be drawn
_NEARNESS = 1.3  # above 1, short horizons are drawn more often than long ones
_TOTALS = 0.5  # the share of examples that are totals
_MOST_A_PERIOD = 6  # examples for each observed period
_WORTH_A_PERIOD = 0.5  # examples overlap, so they count for less than their periods
_CANDIDATES = 4  # for each example that is kept
_VOLUME_POWER, _LUMP_POWER = 0.3, 0.25
_RANGE = 40.0  # of importance, from the least item to the greatest
_GIANTS, _GIANT_SHARE = 4, 0.01  # the importance of these is capped, so that they do not dominate
_SPACINGS = np.array([0.7548776662466927, 0.5698402909980532])  # multiples fill a square evenly
_YOUNG_MONTHS, _YOUNG_SHARE = 5, 0.2  # of the examples
_GOLDEN = (5**0.5 - 1) / 2
_NOTHING = 1e-30


@dataclass(frozen=True)
class TrainingSet:
    """What was known at past origins, the demand that followed, and each example's weight."""

    known: Evidence
    outcome: Floats
    weight: Floats
    on_sale: Floats  # the chance, for any of the window
    share: Floats  # 2 ×: given that, the mean and mean square of the part of its demand on sale

    def take(self, rows: Ints) -> TrainingSet:
        rest = (each[..., rows] for each in (self.outcome, self.weight, self.on_sale, self.share))
        return TrainingSet(self.known.take(rows), *rest)


@dataclass(frozen=True)
class Examples:
    """For each example: an item, an origin, and the columns `start` … `stop` − 1 to forecast."""

    items: Ints
    origins: Ints
    start: Ints
    stop: Ints
    ages: Ints  # the periods of history to show; 0 for all of it
    worth: float  # what all of them together count for, in independent observations

    def replayed(
        self, history: PreparedHistory, summary: Summary, prior: Prior, prospects: Prospects
    ) -> TrainingSet:
        """Given the filters, the peers' prior and the prospects at each example's origin."""
        young = np.flatnonzero(self.ages)
        hidden = self.items[young], self.origins[young], self.ages[young]
        summary.put(young, history.summarise_last(*hidden))
        # Rounding the running total turns fractional demand into counts without bias.
        outcome, exposure = (
            running[self.items, self.stop - 1] - running[self.items, self.start - 1]
            for running in (history.drawn.cumsum(axis=1).round(), history.held_out.cumsum(axis=1))
        )
        start, stop, count = self.start - self.origins, self.stop - self.origins, len(self.items)
        window = Window(start.astype(float), (stop - start).astype(float), exposure.clip(_NOTHING))
        ahead = np.arange(stop.max(initial=1))[:, None]
        within = (ahead >= start) & (ahead < stop)
        always, partly, *moments = prospects.presence(np.ones(within.shape), within)
        share = ratio(always + partly * np.array(moments), always + partly, 1.0)
        known = gather(Estimates(summary, prior, history.pace), np.arange(count), window)
        weight = np.full(count, self.worth / max(count, 1))
        return TrainingSet(known, outcome, weight, always + partly, share)


def training_items(panel: Panel) -> Panel:
    """The items to learn from, in a random order that depends on their data alone."""
    drivers = [panel.past_exposure(), *panel.covariates.values()]
    ties = [np.nansum(values[:, : panel.periods], axis=1) for values in drivers]
    ties += [] if panel.groups is None else [panel.groups]
    ties += [] if panel.stockout is None else [fingerprints(panel.stockout.astype(float))]
    most = np.clip(_MOST_CELLS // max(panel.periods, 1), _LEAST_ITEMS, _MOST_ITEMS)
    return panel.take(np.lexsort([*ties, fingerprints(panel.demand)])[:most])


def choose_examples(history: PreparedHistory, most: int) -> Examples:
    """Single periods up to a year ahead and totals from the origin, recent ones more often.

    Items that were busy before the origin are drawn more often, as they matter more to a firm.
    """
    demand, seen, reach = history.drawn, history.held_out > 0, round(_REACH * history.pace)
    columns, phases = np.arange(seen.shape[1]), _uniforms(fingerprints(history.sales), 5)
    first = (seen.cumsum(axis=1) == 0).sum(axis=1)
    rows, ends = np.nonzero(seen & (columns > first[:, None]))
    wanted = min(most, _MOST_A_PERIOD * len(rows))
    # Candidates: the last period by its recency, then the distance to it and the kind evenly.
    recency = np.exp((columns - len(columns)) / reach) + _OLD_CHANCE
    cells = _draw(recency[ends], rows, phases[0], _CANDIDATES * wanted)
    items, stop = rows[cells], ends[cells] + 1
    turn = np.arange(len(items)) - _firsts(items)
    spun = phases[1:3].take(items, axis=1) + _SPACINGS[:, None] * turn
    distance, kind = spun - np.floor(spun)
    room = np.minimum(stop - 1 - first[items], reach)
    origins = stop - np.ceil(room * distance**_NEARNESS).astype(np.int64).clip(1)
    # Some are kept, by the importance of the history before their origins.
    units, sales, periods = (
        cells.cumsum(axis=1)[items, origins - 1] for cells in (demand, demand > 0, seen)
    )
    kept = _draw(_importance(units, sales, periods, len(demand)), items, phases[3], wanted)
    items, origins, stop = items[kept], origins[kept], stop[kept]
    start = np.where(kind[kept] < _TOTALS, origins, stop - 1)
    ages = _ages(periods[kept], (phases[4, items] + _GOLDEN * turn[kept]) % 1, history.pace)
    return Examples(items, origins, start, stop, ages, min(_WORTH_A_PERIOD * len(rows), wanted))


def _ages(periods: Floats, uniform: Floats, pace: float) -> Ints:
    """Where a catalogue has few young items to learn from, older ones hide their early history."""
    oldest = max(round(_YOUNG_MONTHS * pace), 1)
    young = periods <= oldest
    share = max(_YOUNG_SHARE - young.sum() / max(len(young), 1), _NOTHING)
    return np.asarray((1 + oldest * uniform / share) * (uniform < share) * ~young, dtype=np.int64)


def _importance(units: Floats, sales: Floats, periods: Floats, items: int) -> Floats:
    """From the history before each origin. Large items, and rare large lumps, hold most stock."""
    if not len(units):
        return units
    lump = (1 + units / np.maximum(sales, 1)) ** (1 - sales / periods)
    importance = (1 + units / periods) ** _VOLUME_POWER * lump**_LUMP_POWER
    ordinary = np.quantile(importance, np.clip(1 - _GIANTS / items, 0.0, 1 - _GIANT_SHARE))
    return np.minimum(importance, min(ordinary, _RANGE * importance.min()))


def _draw(chance: Floats, items: Ints, phases: Floats, count: int) -> Ints:
    """About `count` positions, by systematic sampling within each of the sorted `items`."""
    expected = chance * (count / max(chance.sum(), _NOTHING))
    before = expected.cumsum() - expected
    before += phases[items] - before[_firsts(items)]
    times = np.floor(before + expected) - np.floor(before)
    return np.repeat(np.arange(len(chance)), times.astype(np.int64))


def _firsts(items: Ints) -> Ints:
    """For each of the sorted `items`, where its run of equals starts."""
    counts = np.bincount(items)
    return np.asarray((counts.cumsum() - counts)[items])


def _uniforms(keys: Seeds, count: int) -> Floats:
    """`count` × keys. Equal keys get different numbers."""
    order = np.argsort(keys, kind="stable")
    copy = np.empty(len(keys), dtype=np.uint64)
    copy[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    draws = copy * np.uint64(count) + np.arange(count, dtype=np.uint64)[:, None]
    return np.asarray(scrambled(keys, draws) / 2.0**64)
