"""The history as the filters see it: stock-outs filled in, launches found, outliers reined in."""

from __future__ import annotations

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.panel import Panel
from priorcast.distributions import nbinom
from priorcast.forecasters.pooled.filters import Summary, pace_of, summarise
from priorcast.randomness import Seeds

_ROUNDS = 8
_LAUNCH_FACTOR = 100.0  # the Bayes factor at which leading zeros are taken to precede a launch
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class History:
    """Items × periods, all 0 where nothing was observed.

    Where stock ran out, `demand` is the expected demand given the sales and `drawn` is one draw
    of it, which keeps the noise that an expectation lacks. Elsewhere both are the sales.
    """

    demand: Floats
    drawn: Floats
    exposure: Floats
    held_out: Floats  # the exposure, with each period's effects as if it had not been seen
    pace: float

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
) -> History:
    """The panel's history, with the calendar's factors folded into the exposure."""
    sales, exposure = np.nan_to_num(panel.demand), panel.past_exposure() * factors
    unseen = exposure if held_out is None else panel.past_exposure() * held_out * (exposure > 0)
    pace = pace_of(panel.calendar)
    sales = np.where(exposure > 0, sales, 0.0)
    if panel.stockout is None or not panel.stockout.any():
        return History(sales, sales, exposure, unseen, pace)
    # "At least nothing" says nothing.
    exposure = np.where(panel.stockout & (sales == 0), 0.0, exposure)
    censored = panel.stockout & (sales > 0)
    rows = np.flatnonzero(censored.any(axis=1))
    demand, drawn = sales.copy(), sales.copy()
    phase = fingerprints(panel.demand[rows]) / 2.0**64
    chance = (phase[:, None] + _GOLDEN * censored[rows].cumsum(axis=1)) % 1
    demand[rows], drawn[rows] = _uncensor(sales[rows], exposure[rows], censored[rows], chance, pace)
    return History(demand, drawn, exposure, unseen * (exposure > 0), pace)


def fingerprints(values: Floats) -> Seeds:
    """A hash of each row: a random number that depends on an item's data and not on its name."""
    rows = np.ascontiguousarray(np.nan_to_num(values, nan=-1.0) + 0.0, dtype="<f8")
    digests = (blake2b(row.tobytes(), digest_size=8).digest() for row in rows)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def nearby(values: Floats, memory: float) -> Floats:
    """Sums along each row, with weights that fall off geometrically on both sides."""
    forward, backward, keep = values.T.copy(), values.T.copy(), 1 - 1 / memory
    for step in range(1, len(forward)):
        forward[step] += keep * forward[step - 1]
        backward[-step - 1] += keep * backward[-step]
    return np.asarray((forward + backward).T - values)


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
    launch = special.betaln(np.maximum(sales, 1), periods - zeros - sales + 1) - np.log1p(periods)
    always = special.betaln(sales + 1, periods - sales + 1)
    return np.where((sales > 2) & (launch - always > np.log(_LAUNCH_FACTOR)), zeros, 0.0)


def _reined_in(demand: Floats, exposure: Floats) -> Floats:
    """Demand with each item's highest rate capped, if it stands far above all the others.

    The cap is the runner-up plus 6 times its distance from the median sale and its Poisson
    error. It takes three sales to tell, and a spike that repeats is its own runner-up.
    """
    if demand.shape[1] < 3:
        return demand
    rates = np.sort(ratio(demand, exposure), axis=1)
    sales = (demand > 0).sum(axis=1)
    median = rates[np.arange(len(rates)), -1 - np.maximum(sales, 1) // 2][:, None] * exposure
    second = rates[:, -2:-1] * exposure
    cap = second + 6 * (second - median + np.sqrt(second + 1))
    return np.where(sales[:, None] >= 3, np.minimum(demand, cap), demand)


def _uncensor(
    sales: Floats, exposure: Floats, censored: Bools, chance: Floats, pace: float
) -> tuple[Floats, Floats]:
    """EM for a smooth level under negative binomial noise, censored from the right."""
    demand, unknown = sales.copy(), np.zeros_like(sales)
    least, weights = np.ceil(sales[censored]), nearby(exposure, 8 * pace)
    for _ in range(_ROUNDS):
        means = ratio(nearby(demand, 8 * pace), weights) * exposure
        squares = ((demand - means) ** 2 + unknown) * (1 + ratio(exposure, weights))
        excess = np.maximum(ratio(squares.sum(axis=1), means.sum(axis=1)) - 1, 0.01)
        mean, excess = means[censored], excess[np.nonzero(censored)[0]]
        # Size-biasing a negative binomial adds 1 to its size, which gives its partial moments.
        above, once, twice = (
            1 - nbinom.cdf(least - 1 - k, mean + k * excess, excess) for k in range(3)
        )
        plausible = above > 1e-9
        first = np.where(plausible, mean * ratio(once, above), least)
        second = mean * (mean + excess) * ratio(twice, above) + first
        demand[censored] = np.maximum(first, least)
        unknown[censored] = np.maximum(second - first**2, 0.0) * plausible
    drawn = sales.copy()
    # The part beyond the sales is drawn as a Weibull with about the right mean and variance.
    beyond = demand[censored] - least
    power = np.clip(ratio(np.sqrt(unknown[censored]), beyond, 1.0), 0.05, 1.5) ** 1.086
    unit = (-np.log1p(-chance[censored])) ** power / special.gamma(1 + power)
    drawn[censored] = least + beyond * unit
    return demand, drawn
