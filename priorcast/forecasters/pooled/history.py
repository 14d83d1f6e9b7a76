"""The history as the filters see it: stock-outs filled in, launches found, outliers reined in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.filters import Summary, pace_of, summarise
from priorcast.forecasters.pooled.stockouts import uncensor
from priorcast.randomness import Seeds

_LAUNCH_FACTOR = 100.0  # the Bayes factor at which leading zeros are taken to precede a launch
_LEAST_SALES = 3  # to tell a launch or an outlier
_OUTLIER_REACH = 6.0


@dataclass(frozen=True)
class PreparedHistory:
    """Items × periods, all 0 where nothing was observed.

    Where stock ran out, `demand` is the expected demand given the sales and `drawn` is one draw
    of it, which keeps the noise that an expectation lacks. Elsewhere both are the sales.
    """

    sales: Floats
    demand: Floats
    drawn: Floats
    exposure: Floats
    held_out: Floats  # the exposure, with each period's effects as if it had not been seen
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

    def summarise(self, items: Ints, origins: Ints) -> Summary:
        """The summary of each of `items` from the columns before its origin."""
        noisy = self.drawn * ratio(self.exposure, self.held_out, 1.0)
        demand, drawn = (_reined_in(each, self.exposure) for each in (self.demand, noisy))
        unsold = demand.cumsum(axis=1) == 0
        skipped = _zeros_before_launch(demand > 0, self.exposure > 0, unsold, items, origins)
        # An item can count as launched at some origins only, so it gets a second row.
        launched, copies = np.unique(items[skipped > 0], return_inverse=True)
        rows = items.copy()
        rows[skipped > 0] = len(demand) + copies
        summary = summarise(
            np.vstack([demand, demand[launched]]),
            np.vstack([drawn, drawn[launched]]),
            np.vstack([self.exposure, self.exposure[launched] * ~unsold[launched]]),
            self.pace,
            rows,
            origins,
        )
        summary.waited += skipped
        summary.seen += skipped
        return summary


def history_of(
    panel: Panel, factors: Floats | float = 1.0, held_out: Floats | None = None
) -> PreparedHistory:
    """The panel's history, with the effects' `factors` folded into the exposure.

    `held_out` is each period's factor had that period not been seen.
    """
    sales, exposure = np.nan_to_num(panel.demand), panel.past_exposure() * factors
    unseen = exposure if held_out is None else panel.past_exposure() * held_out * (exposure > 0)
    pace = pace_of(panel.calendar)
    sales = np.where(exposure > 0, sales, 0.0)
    if panel.stockout is None or not panel.stockout.any():
        return PreparedHistory(sales, sales, sales, exposure, unseen, panel.calendar)
    # "At least nothing" says nothing.
    exposure = np.where(panel.stockout & (sales == 0), 0.0, exposure)
    censored = panel.stockout & (sales > 0)
    rows = np.flatnonzero(censored.any(axis=1))
    demand, drawn = sales.copy(), sales.copy()
    phases = fingerprints(sales[rows]) / 2.0**64
    demand[rows], drawn[rows] = uncensor(sales[rows], exposure[rows], censored[rows], phases, pace)
    return PreparedHistory(sales, demand, drawn, exposure, unseen * (exposure > 0), panel.calendar)


def fingerprints(values: Floats) -> Seeds:
    """A hash of each row: a random number that depends on an item's data and not on its name."""
    rows = np.ascontiguousarray(np.nan_to_num(values, nan=-1.0) + 0.0, dtype="<f8")
    digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def log_chance_of_silence(sales: Floats, periods: Floats, zeros: Floats) -> Floats:
    """Of `zeros` periods in a row without a sale, for an item that sold in `sales` of `periods`.

    The chance of a sale has a uniform prior. A slow item's long silence is no surprise.
    """
    misses = np.maximum(periods - sales, 0) + 1
    return np.asarray(special.betaln(sales + 1, misses + zeros) - special.betaln(sales + 1, misses))


def _zeros_before_launch(
    sold: Bools, seen: Bools, unsold: Bools, items: Ints, origins: Ints
) -> Floats:
    """The leading zeros of a history that is far likelier to have begun at its first sale.

    Both accounts give the chance of a sale a uniform prior; a launch may come in any period.
    """
    sales, periods, zeros = (
        np.pad(each.cumsum(axis=1), ((0, 0), (1, 0)))[items, origins]
        for each in (sold, seen, seen & unsold)
    )
    rows = np.flatnonzero((sales >= _LEAST_SALES) & (zeros > 0))
    sales, periods, leading = sales[rows], periods[rows], np.zeros(len(items))
    launch = special.betaln(sales, periods - zeros[rows] - sales + 1) - np.log1p(periods)
    always = special.betaln(sales + 1, periods - sales + 1)
    leading[rows] = zeros[rows] * (launch - always > np.log(_LAUNCH_FACTOR))
    return leading


def _reined_in(demand: Floats, exposure: Floats) -> Floats:
    """Demand with each item's highest rate capped, if it stands far above all the others.

    The cap is the runner-up plus a multiple of its distance from the median sale and its Poisson
    error. For a regular seller, the further a value lies beyond, the less of it is believed.
    A spike that repeats is its own runner-up.
    """
    if demand.shape[1] < _LEAST_SALES:
        return demand
    rates = np.sort(ratio(demand, exposure), axis=1)
    sales = (demand > 0).sum(axis=1)
    above = (demand > rates[:, -2:-1] * exposure) & (sales[:, None] >= _LEAST_SALES)
    rows = np.flatnonzero(above) // demand.shape[1]
    peak, exposed, reined = demand[above], exposure[above], demand.copy()
    median, second = rates[rows, -1 - sales[rows] // 2] * exposed, rates[rows, -2] * exposed
    reach = _OUTLIER_REACH * (np.abs(second - median) + np.sqrt(second + 1))
    density = ratio(sales, (exposure > 0).sum(axis=1))[rows]
    cap = second + reach * (reach / np.maximum(peak - second, reach)) ** density
    reined[above] = np.minimum(peak, cap)
    return reined
