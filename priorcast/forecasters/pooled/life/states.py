"""The hidden Markov model of whether an item is on sale, seen through its periods with a sale.

An item is waiting for its launch, on sale, paused, suspended or ended. On sale it belongs to one of
a few classes, from rare orders to constant ones, and may have no order by chance. So a silence is
weighed by the orders that it missed: few for a slow spare, and none for an item out of season.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from priorcast.arrays import Bools, Floats, Ints, ratio

ORDER_RATES = np.array([0.01, 0.035, 0.1, 0.28, 0.7, 1.6, 3.5, 12.0, 12.0])
"""Of each class, in a period of the item's usual exposure. The last two differ in their pauses."""
_STEADY = np.array([0.25, 0.25, 0.25, 0.25, 0.27, 0.3, 0.4, 0.6, 0.6])
"""The chance that a sale is near the one before it. A few orders of varying size seldom are."""
_NEAR, _MANY_UNITS = 1.5, 8  # times; and units, below which any two sales are near
CLASSES = len(ORDER_RATES)
WAITING, SUSPENDED, ENDED = 0, 2 * CLASSES + 1, 2 * CLASSES + 2
ON_SALE, PAUSED = slice(1, CLASSES + 1), slice(CLASSES + 1, 2 * CLASSES + 1)
"""One state a class. A paused item returns to its class, and a suspended one to any."""
STATES = ENDED + 1
SIZE_EDGES = np.array([1.5, 3.5, 10.0, 32.0, 100.0])
"""Between the bands of units that a first sale falls in."""
_TINY = 1e-30


@dataclass(frozen=True)
class Sightings:
    """What the states are judged by. The first three are periods × items."""

    sold: Bools
    exposure: Floats  # over the item's usual one; 0 where a silence says nothing
    steadiness: NDArray[np.int8]  # of a sale: 1 near the one before, 2 far from it, 0 not telling
    first_seen: Ints  # a period for each item; the number of periods if there is none
    first_sale: Ints
    first_band: Ints  # of `SIZE_EDGES`

    @classmethod
    def of(cls, demand: Floats, exposure: Floats, closed: Bools) -> Sightings:
        """From items × periods. `closed` are the periods in which the whole catalogue was."""
        sold, seen = demand > 0, exposure > 0
        usual = ratio(exposure.sum(axis=1), seen.sum(axis=1), 1.0)
        relative = exposure / usual[:, None] * (sold | ~closed)
        first_sale = _first(sold)
        units = np.pad(demand, ((0, 0), (0, 1)))[np.arange(len(demand)), first_sale]
        bands = np.searchsorted(SIZE_EDGES, units)
        steadiness = _steadiness(demand, exposure).T.copy()
        return cls(sold.T.copy(), relative.T.copy(), steadiness, _first(seen), first_sale, bands)

    def take(self, items: slice | Ints) -> Sightings:
        return Sightings(*(values[..., items] for values in vars(self).values()))

    def likelihoods(self) -> Iterator[Floats]:
        """For each period, states × items: the chance of a sale, or of none, as it turned out."""
        by_steadiness = np.column_stack([np.ones(CLASSES), _STEADY, 1 - _STEADY])
        for sold, exposure, steady in zip(self.sold, self.exposure, self.steadiness, strict=True):
            chances = np.empty((STATES, len(sold)))
            chances[:] = ~sold
            no_order = np.exp(-ORDER_RATES[:, None] * exposure)
            chances[ON_SALE] = np.abs(sold - no_order) * by_steadiness.take(steady, axis=1) + _TINY
            yield chances


@dataclass(frozen=True)
class Chances:
    """The model's parameters, which a catalogue shares. Moves are chances a period."""

    late: float  # that an item is still waiting when its record begins
    starting: float  # for a waiting item
    classes: Floats  # of an item that comes on sale
    first_bands: Floats  # classes × bands: large first sales are typical of busy items
    drifting: Floats  # to the class below, and to the one above
    leaving: Floats  # pausing, being suspended and ending × classes
    returning: Floats  # from each of these three

    @cached_property
    def first(self) -> Floats:
        """The chance of each state when a record begins."""
        first = np.zeros(STATES)
        first[WAITING], first[ON_SALE] = self.late, (1 - self.late) * self.classes
        return first

    @cached_property
    def _moves(self) -> Floats:
        moves = np.zeros((STATES, STATES))
        lower, higher = self.drifting
        moves[ON_SALE, ON_SALE] = lower * np.eye(CLASSES, k=-1) + higher * np.eye(CLASSES, k=1)
        moves[ON_SALE, PAUSED] = np.diag(self.leaving[0])
        moves[ON_SALE, SUSPENDED:] = self.leaving[1:].T
        moves[PAUSED, ON_SALE] = self.returning[0] * np.eye(CLASSES)
        # A return that brought no orders would be none.
        selling = self.classes * -np.expm1(-ORDER_RATES)
        moves[SUSPENDED:, ON_SALE] = np.outer(self.returning[1:], selling / selling.sum())
        return moves + np.diag(1 - moves.sum(axis=1))

    def moves(self, starting: float) -> Floats:
        """From × to, into a period in which this share of the waiting items start."""
        moves = self._moves.copy()
        moves[WAITING, WAITING], moves[WAITING, ON_SALE] = 1 - starting, starting * self.classes
        return moves


def forward(
    seen: Sightings, chances: Chances, starting: Floats, likelihoods: Iterable[Floats]
) -> Iterator[tuple[Floats, Floats]]:
    """For each period, states × items: their chances so far, and the factor it changed them by.

    `starting` is the chance of a launch in each period.
    """
    belief = np.zeros((STATES, len(seen.first_seen)))
    last_to_begin = seen.first_seen.max(initial=0)
    for period, likelihood in enumerate(likelihoods):
        belief = chances.moves(starting[period]).T @ belief
        if period <= last_to_begin:
            belief[:, seen.first_seen >= period] = chances.first[:, None]
        factor = likelihood.copy()
        opening = np.flatnonzero(seen.first_sale == period)
        factor[ON_SALE, opening] *= chances.first_bands[:, seen.first_band[opening]]
        factor *= 1 / np.einsum("si,si->i", belief, factor)
        belief *= factor
        yield belief, factor


def smooth(
    seen: Sightings, chances: Chances, starting: Floats, likelihoods: Iterable[Floats]
) -> tuple[Floats, Floats]:
    """Given all periods: periods × states × items, and the expected moves into each period."""
    periods, items = seen.sold.shape
    beliefs, factors = np.empty((2, periods, STATES, items))
    for period, found in enumerate(forward(seen, chances, starting, likelihoods)):
        beliefs[period], factors[period] = found
    counts, later = np.zeros((periods, STATES, STATES)), np.ones((STATES, items))
    for period in range(periods - 1, 0, -1):
        beliefs[period] *= later
        later *= factors[period]
        moves, unbegun = chances.moves(starting[period]), seen.first_seen >= period
        later[:, unbegun] = 0.0
        counts[period] = moves * (beliefs[period - 1] @ later.T)
        later = moves @ later
    beliefs[:1] *= later
    return beliefs, counts


def _steadiness(demand: Floats, exposure: Floats) -> NDArray[np.int8]:
    """As `Sightings` holds it. Equal sales tell nothing, since they may be one order of a lot."""
    found = np.zeros(demand.shape, np.int8)
    items, periods = np.nonzero(demand)
    units = demand[items, periods]
    change = np.abs(np.diff(np.log(units / exposure[items, periods])))
    telling = (np.diff(items) == 0) & (np.diff(units) != 0)
    telling &= np.maximum(units[1:], units[:-1]) >= _MANY_UNITS
    found[items[1:], periods[1:]] = telling * np.where(change < np.log(_NEAR), 1, 2)
    return found


def _first(marked: Bools) -> Ints:
    return np.asarray(np.pad(marked, ((0, 0), (0, 1)), constant_values=True).argmax(axis=1))
