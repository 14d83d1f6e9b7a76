"""The history as the filters see it: stock-outs filled in, from its start, outliers capped."""

from __future__ import annotations

from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.filters import Summary, pace_of, summarise
from priorcast.forecasters.pooled.life.blanks import blanks_of
from priorcast.forecasters.pooled.stockouts import uncensor
from priorcast.randomness import Seeds

SURE = 0.05  # a start this near to impossible, or to certain, is taken to be so


@dataclass(frozen=True)
class Starts:
    """For some items at some origins, where the history that tells of the level begins.

    With `chance` it is at `latest`, a launch, take-off or collapse, and otherwise at `earlier`.
    """

    items: Ints
    origins: Ints
    latest: Ints
    chance: Floats
    earlier: Ints


@dataclass(frozen=True)
class PreparedHistory:
    """Items × periods, all 0 where nothing was observed.

    Where stock ran out, `demand` is the expected demand given the sales and `drawn` is one draw
    of it, which keeps the noise that an expectation lacks. Elsewhere both are the sales.
    """

    sales: Floats
    demand: Floats
    drawn: Floats
    exposure: Floats  # times the effects
    held_out: Floats  # the exposure, with each period's effects as if it had not been seen
    blank: Bools  # no record, though it could have sold
    calendar: Calendar

    @property
    def pace(self) -> float:
        return pace_of(self.calendar)

    @property
    def months(self) -> float:
        return self.demand.shape[1] / self.pace

    def scaled(self, index: Floats) -> PreparedHistory:
        """With the exposure multiplied by `index`."""
        return replace(self, exposure=self.exposure * index, held_out=self.held_out * index)

    def summarise(self, starts: Starts, on_sale: Floats) -> Summary:
        """The summary of each item, from its start to the column before its origin.

        A period counts by its chance `on_sale`. Where the start is in doubt, both are summarised.
        """
        items, origins = starts.items, starts.origins
        chance = np.clip((starts.chance - SURE) / (1 - 2 * SURE), 0.0, 1.0)
        doubted = np.flatnonzero((chance > 0) & (chance < 1))
        first = np.append(
            np.where(chance > 0, starts.latest, starts.earlier), starts.earlier[doubted]
        )
        asked = np.append(np.arange(len(items)), doubted)
        # Each item is filtered once for each of its starts.
        width = self.demand.shape[1] + 1
        keys, rows = np.unique(items[asked] * width + first, return_inverse=True)
        own, begins = np.divmod(keys, width)
        kept = np.arange(width - 1) >= begins[:, None]
        exposure = self.exposure[own] * kept
        noisy = self.drawn * ratio(self.exposure, self.held_out, 1.0)
        demand, drawn = (_capped(each[own] * kept, exposure) for each in (self.demand, noisy))
        # Zeros before a first sale count whole: the start already says whether they tell.
        weights = np.where(np.logical_or.accumulate(demand > 0, axis=1), on_sale[own], 1.0)
        found = summarise(demand, drawn, exposure, self.pace, rows, origins[asked], weights)
        skipped = ((self.exposure[own] > 0) & ~kept).sum(axis=1)[rows]
        found.waited += skipped
        found.seen += skipped
        summary = found.take(np.arange(len(items)))
        summary.mix(doubted, found.take(np.arange(len(items), len(asked))), 1 - chance[doubted])
        return summary

    def summarise_last(self, items: Ints, origins: Ints, ages: Ints) -> Summary:
        """As if each item's record had begun only so many periods before its origin."""
        back = np.arange(ages.max(initial=1), 0, -1)
        cells = items[:, None], np.maximum(origins[:, None] - back, 0)
        kept = back <= np.minimum(ages, origins)[:, None]
        exposure = self.exposure[cells] * kept
        noisy = self.drawn[cells] * ratio(exposure, self.held_out[cells])
        demand, drawn = (_capped(each, exposure) for each in (self.demand[cells] * kept, noisy))
        rows = np.arange(len(items))
        return summarise(demand, drawn, exposure, self.pace, rows, np.full(len(rows), len(back)))


def history_of(
    panel: Panel, factors: Floats | float = 1.0, held_out: Floats | None = None
) -> PreparedHistory:
    """The panel's history, with the effects' `factors` folded into the exposure.

    `held_out` is each period's factor had that period not been seen.
    """
    sales, exposure = np.nan_to_num(panel.demand), panel.past_exposure() * factors
    unseen = exposure if held_out is None else panel.past_exposure() * held_out * (exposure > 0)
    pace, blank = pace_of(panel.calendar), blanks_of(panel) & (np.asarray(factors) > 0)
    sales = np.where(exposure > 0, sales, 0.0)
    if panel.stockout is None or not panel.stockout.any():
        return PreparedHistory(sales, sales, sales, exposure, unseen, blank, panel.calendar)
    # "At least nothing" says nothing.
    exposure = np.where(panel.stockout & (sales == 0), 0.0, exposure)
    censored = panel.stockout & (sales > 0)
    rows = np.flatnonzero(censored.any(axis=1))
    demand, drawn = sales.copy(), sales.copy()
    phases = fingerprints(sales[rows]) / 2.0**64
    demand[rows], drawn[rows] = uncensor(sales[rows], exposure[rows], censored[rows], phases, pace)
    unseen = unseen * (exposure > 0)
    return PreparedHistory(sales, demand, drawn, exposure, unseen, blank, panel.calendar)


def fingerprints(values: Floats) -> Seeds:
    """A hash of each row: a random number that depends on an item's data and not on its name."""
    rows = np.ascontiguousarray(np.nan_to_num(values, nan=-1.0) + 0.0, dtype="<f8")
    digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def _capped(demand: Floats, exposure: Floats) -> Floats:
    """Demand with each item's highest rate capped, if it stands far above all the others.

    The cap is the runner-up plus a multiple of its distance from the median sale and its Poisson
    error. For a regular seller, the further a value lies beyond, the less of it is believed.
    A spike that repeats is its own runner-up.
    """
    if demand.shape[1] < priors.OUTLIER_SALES:
        return demand
    rates = np.sort(ratio(demand, exposure), axis=1)
    sales = (demand > 0).sum(axis=1)
    above = (demand > rates[:, -2:-1] * exposure) & (sales[:, None] >= priors.OUTLIER_SALES)
    rows = np.flatnonzero(above) // demand.shape[1]
    peak, exposed, capped = demand[above], exposure[above], demand.copy()
    median, second = rates[rows, -1 - sales[rows] // 2] * exposed, rates[rows, -2] * exposed
    reach = priors.OUTLIER_REACH * (np.abs(second - median) + np.sqrt(second + 1))
    density = ratio(sales, (exposure > 0).sum(axis=1))[rows]
    cap = second + reach * (reach / np.maximum(peak - second, reach)) ** density
    capped[above] = np.minimum(peak, cap)
    return capped
