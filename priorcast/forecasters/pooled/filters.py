"""One pass through history: discounted Gamma-Poisson filters, and how well each has done."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar

MEMORIES = np.array([1.3, 2.5, 5.0, 12.0, 60.0])
"""1 / (1 − discount) of the level filters, in monthly data."""
QUICK, YEARLY, LONGEST = 1, 3, 4
SLOPED = np.array([2, 3])
"""The filters that have a twin with a trend."""
_SLOPED = slice(SLOPED[0], SLOPED[-1] + 1)  # which spares a copy
RECORDS = np.array([6.0, 40.0])
"""The memories of the track records."""
_SLOPE_PRIOR = 0.1  # standard deviation of the relative change a month
_PACES = {"day": 4.0, "week": 2.5, "quarter": 0.6, "year": 0.3}
_SHORTEST_MEMORY = 1.15
_SHORTEST_STRETCH = 0.3  # the power of the pace by which the shortest memory is stretched
_POISSON_PRIOR = 0.3  # units of demand, with Poisson noise, that a dispersion starts from
_BEND_AT = 0.5  # of the level; a falling trend turns from a line into a decay there
_LOWEST_DECAY = -20.0  # in the log
_FLOOR_SHARE, _FLOOR_UNITS = 0.05, 0.2  # of the longest filter's forecast, and added to its demand
_LEVEL_ERROR = 0.6  # a filter's variance over the noise's, for the share that a period has in it
_EMPTY = 1e-100

_SHAPES: list[tuple[int, ...]] = [
    *[(len(MEMORIES),)] * 4,
    *[(len(SLOPED),)] * 3,
    (len(RECORDS), len(MEMORIES) + len(SLOPED)),
    *[(len(RECORDS),)] * 4,
    *[()] * 5,
]
"""Of the fields of a `Summary`, for one item."""
_ENDS = np.cumsum([math.prod(shape) for shape in _SHAPES])
_NUMBERS = _ENDS[-1]


@dataclass
class Summary:
    """All that a forecast needs of a history. The last axis is the item, or (item, origin)."""

    demand: Floats  # filters ×: Σ δ^age · demand
    exposure: Floats  # filters ×: Σ δ^age · exposure
    periods: Floats  # filters ×: Σ δ^age
    sales: Floats  # filters ×: Σ δ^age · [demand > 0]
    age: Floats  # sloped filters ×: Σ δ^age · exposure · age
    age_squared: Floats  # sloped filters ×: Σ δ^age · exposure · age²
    aged_demand: Floats  # sloped filters ×: Σ δ^age · demand · age
    loss: Floats  # records × all filters ×: the Poisson loss of one-step forecasts
    noise: Floats  # records ×: squared one-step errors, net of the level's uncertainty
    noise_base: Floats  # records ×: what `noise` would be for Poisson demand
    root_noise: Floats  # records ×: absolute errors on the square-root scale
    checks: Floats  # records ×: how many errors the records hold
    silence: Floats  # observed periods since the last sale
    waited: Floats  # observed periods before the first sale
    seen: Floats  # observed periods
    gap: Floats  # periods since the last observed one
    start_doubt: Floats  # the rate's squared relative error, from not knowing where it starts

    @classmethod
    def over(cls, table: Floats) -> Summary:
        """With fields that are views of the `_NUMBERS` rows of `table`."""
        parts = zip(np.split(table, _ENDS[:-1]), _SHAPES, strict=True)
        return cls(*(part.reshape(*shape, table.shape[1]) for part, shape in parts))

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
        self.start_doubt[rows] = chance * (1 - chance) * ((rates[1] - rates[0]) / mean) ** 2

    def thin(self, kept: Floats) -> None:
        """Keep this share of a history of zeros, but at least one period of it."""
        kept = np.maximum(kept, 1 / np.maximum(self.periods[LONGEST], 1.0))
        for sums in (self.exposure, self.periods, self.age, self.age_squared, self.silence):
            sums *= kept

    def rates(self) -> Floats:
        """Each level filter's demand for a unit of exposure."""
        return self.demand / (self.exposure + _EMPTY)

    def dispersions(self) -> Floats:
        """Variance over mean, by each track record."""
        return (self.noise + _POISSON_PRIOR) / (self.noise_base + _POISSON_PRIOR)

    def trends(self, pace: float) -> tuple[Floats, Floats]:
        """For the sloped filters: the mean age of their data, and the relative change a period.

        The change is the weighted least-squares slope, shrunk by a normal prior around zero.
        """
        exposure, demand = self.exposure[_SLOPED] + _EMPTY, self.demand[_SLOPED]
        age = self.age / exposure
        spread = np.maximum(self.age_squared / exposure - age**2, 0.0)
        prior = self.dispersions()[-1] * (pace / _SLOPE_PRIOR) ** 2
        return age, (demand * age - self.aged_demand) / (demand * spread + prior)


def along_trend(change: Floats) -> Floats:
    """1 + change, bending into an exponential decay before it could reach zero."""
    line = 1 + change
    if (bent := line < _BEND_AT).any():
        line[bent] = _BEND_AT * np.exp(np.maximum(line[bent] / _BEND_AT - 1, _LOWEST_DECAY))
    return line


def pace_of(calendar: Calendar) -> float:
    """How many periods play the part of a month, in memories and horizons."""
    return _PACES.get(calendar.freq, 1.0)


def memories(pace: float) -> Floats:
    """Finer calendars stretch the long memories, and keep the short ones."""
    stretch = pace ** np.linspace(_SHORTEST_STRETCH, 1, len(MEMORIES))
    return np.maximum(MEMORIES * stretch, _SHORTEST_MEMORY)


def nearby(values: Floats, memory: float) -> Floats:
    """Sums along each row, with weights that fall off geometrically on both sides."""
    forward, backward, keep = values.T.copy(), values.T.copy(), 1 - 1 / memory
    for step in range(1, len(forward)):
        forward[step] += keep * forward[step - 1]
        backward[-step - 1] += keep * backward[-step]
    return np.asarray((forward + backward).T - values)


def summarise(
    demand: Floats,
    drawn: Floats,
    exposure: Floats,
    pace: float,
    items: Ints,
    origins: Ints,
    on_sale: Floats | float = 1.0,
) -> Summary:
    """The summary of each of `items` from the columns before its origin.

    `exposure` is 0 where nothing was observed. Levels follow `demand`, and errors are measured on
    `drawn`; the two differ only where stock ran out. A period counts, and ages the earlier ones, by
    its chance `on_sale`.
    """
    table, taken = np.zeros((_NUMBERS, len(demand))), np.zeros((_NUMBERS, len(items)))
    state = Summary.over(table)
    order = np.argsort(origins, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    bounds = np.searchsorted(origins[order], np.arange(demand.shape[1] + 2))
    cells = demand, drawn, exposure, on_sale * (exposure > 0)
    columns = zip(*(each.T.copy() for each in cells), strict=True)
    discounts = 1 - 1 / memories(pace)[:, None]
    for period, (sold, noisy, exposed, weight) in enumerate(columns, start=1):
        _check(state, noisy, exposed, weight, pace)
        _update(state, sold, exposed, weight, discounts)
        due = slice(bounds[period], bounds[period + 1])
        taken[:, due] = table.take(items[order[due]], axis=1)
    return Summary.over(taken.take(places, axis=1))


def _check(state: Summary, demand: Floats, exposure: Floats, weight: Floats, pace: float) -> None:
    """Add one period's forecast errors to the track records."""
    checked = 1.0 * ((exposure > 0) & (state.periods[LONGEST] > 0))
    share = exposure * checked / (state.exposure + _EMPTY)
    demand = demand * checked
    flat = state.demand * share
    age, slope = state.trends(pace)
    means = np.concatenate([flat, flat[_SLOPED] * along_trend(slope * (age + 1))])
    # A floor keeps one sale after a silence from ruling the quick filters out for good.
    means += _FLOOR_SHARE * (flat[LONGEST] - means) * (means < 1)
    means += _FLOOR_UNITS * share[LONGEST] + _EMPTY
    weight = weight * checked
    keep = 1 - weight / (RECORDS[:, None] * pace)
    state.loss *= keep[:, None]
    sold = slice(None) if 2 * np.count_nonzero(demand) > len(demand) else np.flatnonzero(demand)
    expected, units = means[:, sold], demand[sold]
    means[:, sold] = expected - units * (1 + np.log(expected / (units + _EMPTY)))
    state.loss += means * weight
    quick = (flat[QUICK] + flat[QUICK + 1]) / 2
    widening = 1 + _LEVEL_ERROR / 2 * (share[QUICK] + share[QUICK + 1])
    # Some of the demand joins the base, or a first sale would show an endless dispersion.
    middle = quick + (demand - quick) * np.minimum(share[YEARLY], 1.0) / 2
    for record, value in (
        (state.noise, (demand - quick) ** 2 / widening),
        (state.noise_base, middle),
        (state.root_noise, np.abs(np.sqrt(demand) - np.sqrt(quick)) / np.sqrt(widening)),
        (state.checks, checked),
    ):
        record *= keep
        record += value * weight


def _update(
    state: Summary, demand: Floats, exposure: Floats, weight: Floats, discounts: Floats
) -> None:
    """Discount the sums and add one period. A gap is discounted when it ends."""
    seen = exposure > 0
    steps = (state.gap + 1) * weight
    keep, late = 1 - weight * (1 - discounts), np.flatnonzero(steps > 1)
    keep[:, late] = discounts ** steps[late]
    aged = steps * state.exposure[_SLOPED]
    state.age_squared += steps * (2 * state.age + aged)
    state.age += aged
    state.aged_demand += steps * state.demand[_SLOPED]
    for moment in (state.age, state.age_squared, state.aged_demand):
        moment *= keep[_SLOPED]
    for total, value in (
        (state.demand, demand),
        (state.exposure, exposure * weight),
        (state.periods, weight),
        (state.sales, (demand > 0) * 1.0),
    ):
        total *= keep
        total += value
    state.seen += weight
    state.waited += seen & (state.sales[LONGEST] == 0)
    state.silence[:] = (state.silence + weight) * (demand <= 0)
    state.gap[:] = (state.gap + 1) * (~seen & (state.periods[LONGEST] > 0))
