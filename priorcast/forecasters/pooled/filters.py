"""One pass through history: discounted Gamma-Poisson filters, and how well each has done."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled import priors

FLAT = len(priors.MEMORIES)
"""The number of filters without a slope."""
QUICK, YEARLY, LONGEST, SLOPED = 1, 3, 4, slice(2, 4)
"""Places in `priors.MEMORIES`. The `SLOPED` have twins with a slope, after the flat ones."""

_SHORTEST_MEMORY = 1.15
_SHORTEST_STRETCH = 0.3  # the power of the pace by which the shortest memory is stretched
_BEND_AT = 0.5  # of the level; a falling trend turns from a line into a decay there
_LOWEST_DECAY = -20.0  # in the log
_FLOOR_SHARE, _FLOOR_UNITS = 0.05, 0.2  # of the longest filter's forecast, and added to its demand
_LEVEL_ERROR = 0.6  # a filter's variance over the noise's, for the share that a period has in it
_EMPTY = 1e-100


@dataclass
class Summary:
    """All that a forecast needs of a history. The last axis is the item, or (item, origin).

    δ is a filter's discount, and a period's age is 0 for the latest.
    """

    demand: Floats  # flat filters ×: Σ δ^age · demand
    exposure: Floats  # flat filters ×: Σ δ^age · exposure
    periods: Floats  # flat filters ×: Σ δ^age
    age: Floats  # sloped filters ×: Σ δ^age · exposure · age
    age_squared: Floats  # sloped filters ×: Σ δ^age · exposure · age²
    aged_demand: Floats  # sloped filters ×: Σ δ^age · demand · age
    loss: Floats  # all filters ×: the Poisson loss of one-step forecasts
    noise: Floats  # recent and all ×: squared one-step errors, net of the level's uncertainty
    noise_base: Floats  # recent and all ×: what `noise` would be for Poisson demand
    root_noise: Floats  # absolute errors on the square-root scale
    checks: Floats  # how many errors that sum holds
    sales: Floats  # of the longest filter: Σ δ^age · [demand > 0]
    waited: Floats  # observed periods before the first sale
    seen: Floats  # observed periods
    gap: Floats  # periods since the last observed one
    start_variance: Floats  # the rate's squared relative error, from not knowing where it starts

    @classmethod
    def over(cls, table: Floats) -> Summary:
        """With fields that are views of the `_NUMBERS` rows of `table`."""
        *stacks, singles = np.split(table, np.cumsum(_STACKS))
        return cls(*stacks, *singles)

    def take(self, rows: Ints) -> Summary:
        return Summary(**{name: value.take(rows, axis=-1) for name, value in vars(self).items()})

    def put(self, rows: Ints, other: Summary) -> None:
        for name, values in vars(self).items():
            values[..., rows] = getattr(other, name)

    def mix(self, rows: Ints, other: Summary, chance: Floats) -> None:
        """Let these rows be `other` with some chance. Rates are averaged, and so not their sums."""
        rates = self.rates()[YEARLY, rows], other.rates()[YEARLY]
        own = (1 - chance) * other.exposure[YEARLY]
        share = 1 - own / (own + chance * self.exposure[YEARLY, rows] + _EMPTY)
        for name, values in vars(self).items():
            values[..., rows] += share * (getattr(other, name) - values[..., rows])
        mean = rates[0] + chance * (rates[1] - rates[0]) + _EMPTY
        self.start_variance[rows] = chance * (1 - chance) * ((rates[1] - rates[0]) / mean) ** 2

    def rates(self) -> Floats:
        """Each flat filter's demand for a unit of exposure."""
        return self.demand / (self.exposure + _EMPTY)

    def dispersions(self) -> Floats:
        """Variance over mean, by the recent errors and by all."""
        return (self.noise + priors.POISSON_UNITS) / (self.noise_base + priors.POISSON_UNITS)

    def trends(self, pace: float) -> tuple[Floats, Floats]:
        """For the sloped filters: the mean age of their data, and the relative change a period.

        The change is the weighted least-squares slope, shrunk by a normal prior around zero.
        """
        exposure, demand = self.exposure[SLOPED] + _EMPTY, self.demand[SLOPED]
        age = self.age / exposure
        spread = np.maximum(self.age_squared / exposure - age**2, 0.0)
        prior = self.dispersions()[-1] * (pace / priors.SLOPE_SIZE) ** 2
        return age, (demand * age - self.aged_demand) / (demand * spread + prior)


_STACKS = FLAT, FLAT, FLAT, 2, 2, 2, FLAT + 2, 2, 2  # the rows of a `Summary`'s first fields
_NUMBERS = sum(_STACKS) + len(fields(Summary)) - len(_STACKS)


def along_trend(change: Floats) -> Floats:
    """1 + change, bending into an exponential decay before it could reach zero."""
    line = 1 + change
    if (bent := line < _BEND_AT).any():
        line[bent] = _BEND_AT * np.exp(np.maximum(line[bent] / _BEND_AT - 1, _LOWEST_DECAY))
    return line


def pace_of(calendar: Calendar) -> float:
    """How many periods play the part of a month, in memories and horizons."""
    return priors.PACES.get(calendar.freq, 1.0)


def memories(pace: float) -> Floats:
    """The flat filters', in periods. Finer calendars stretch the long ones, and keep the short."""
    stretch = pace ** np.linspace(_SHORTEST_STRETCH, 1, FLAT)
    return np.maximum(priors.MEMORIES * stretch, _SHORTEST_MEMORY)


def summarise(
    demand: Floats,
    noisy: Floats,
    exposure: Floats,
    pace: float,
    items: Ints,
    origins: Ints,
    on_sale: Floats | float = 1.0,
) -> Summary:
    """The summary of each of `items` from the columns before its origin.

    The first three are items × periods, and `exposure` is 0 where nothing was observed. Levels
    follow `demand`. Errors are measured on `noisy`, which keeps the noise that fitted effects and
    filled stock-outs take out. A period counts, and ages the earlier ones, by its chance `on_sale`.
    """
    table, taken = np.zeros((_NUMBERS, len(demand))), np.zeros((len(items), _NUMBERS))
    state = Summary.over(table)
    order = np.argsort(origins, kind="stable")
    bounds = np.searchsorted(origins[order], np.arange(demand.shape[1] + 2))
    cells = demand, noisy, exposure, on_sale * (exposure > 0)
    columns = zip(*(each.T.copy() for each in cells), strict=True)
    discounts = 1 - 1 / memories(pace)[:, None]
    for period, (sold, outcome, exposed, weight) in enumerate(columns, start=1):
        _check(state, outcome, exposed, weight, pace)
        _update(state, sold, exposed, weight, discounts)
        due = order[bounds[period] : bounds[period + 1]]
        taken[due] = table.take(items[due], axis=1).T
    return Summary.over(taken.T.copy())


def _check(state: Summary, demand: Floats, exposure: Floats, weight: Floats, pace: float) -> None:
    """Add one period's forecast errors to the track records."""
    checked = 1.0 * ((exposure > 0) & (state.periods[LONGEST] > 0))
    share = exposure * checked / (state.exposure + _EMPTY)
    demand, weight = demand * checked, weight * checked
    flat = state.demand * share
    age, slope = state.trends(pace)
    means = np.vstack([flat, flat[SLOPED] * along_trend(slope * (age + 1))])
    # A floor keeps one sale after a silence from ruling the quick filters out for good.
    means += _FLOOR_SHARE * (flat[LONGEST] - means) * (means < 1)
    means += _FLOOR_UNITS * share[LONGEST] + _EMPTY
    # Half the Poisson deviance, m − y − y·log(m / y).
    loss = means - demand * (1 + np.log(means / (demand + _EMPTY)))
    quick = (flat[QUICK] + flat[QUICK + 1]) / 2
    widening = 1 + _LEVEL_ERROR / 2 * (share[QUICK] + share[QUICK + 1])
    # Some of the demand joins the base, or a first sale would show an endless dispersion.
    middle = quick + (demand - quick) * np.minimum(share[YEARLY], 1.0) / 2
    keep = 1 - weight / np.array([[priors.RECENT_ERRORS * pace], [priors.ALL_ERRORS * pace]])
    for record, kept, value in (
        (state.loss, keep[1], loss),
        (state.noise, keep, (demand - quick) ** 2 / widening),
        (state.noise_base, keep, middle),
        (state.root_noise, keep[1], np.abs(np.sqrt(demand) - np.sqrt(quick)) / np.sqrt(widening)),
        (state.checks, keep[1], checked),
    ):
        record *= kept
        record += value * weight


def _update(
    state: Summary, demand: Floats, exposure: Floats, weight: Floats, discounts: Floats
) -> None:
    """Discount the sums and add one period. A gap is discounted when it ends."""
    seen = exposure > 0
    steps = (state.gap + 1) * weight
    keep, late = 1 - weight * (1 - discounts), np.flatnonzero(steps > 1)
    keep[:, late] = discounts ** steps[late]
    aged = steps * state.exposure[SLOPED]
    state.age_squared += steps * (2 * state.age + aged)
    state.age += aged
    state.aged_demand += steps * state.demand[SLOPED]
    for moment in (state.age, state.age_squared, state.aged_demand):
        moment *= keep[SLOPED]
    for total, kept, value in (
        (state.demand, keep, demand),
        (state.exposure, keep, exposure * weight),
        (state.periods, keep, weight),
        (state.sales, keep[LONGEST], demand > 0),
    ):
        total *= kept
        total += value
    state.seen += weight
    state.waited += seen & (state.sales == 0)
    state.gap[:] = (state.gap + 1) * (~seen & (state.periods[LONGEST] > 0))
