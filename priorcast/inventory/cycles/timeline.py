"""A forecast on the clock of an order, whose times need not be whole periods."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints, ratio, running_sums
from priorcast.distributions import Distribution, NegativeBinomial, Samples
from priorcast.randomness import Seeds, generators

DIGITS = 6
"""Times are rounded to these decimals of a period, so that sums of them meet."""
_SPLIT_DRAWS = 2_000


class Timeline:
    """The forecast in pieces, from now to the last of `cuts`, all in periods from now.

    A piece ends at each cut and at each period's end. `elapsed` is the share of the forecast's
    first period that has already passed. Demand is taken to come at an even rate within a period.
    `seeds` gives those of some rows, for when paths have to be sampled.
    """

    def __init__(
        self,
        forecast: Distribution,
        elapsed: float,
        cuts: ArrayLike,
        seeds: Callable[[Ints], Seeds],
    ) -> None:
        cuts = np.asarray(cuts, dtype=float)
        ends = np.arange(1 - elapsed, cuts.max())
        self.times = np.unique(np.round([0.0, *cuts, *ends], DIGITS))
        self.widths, self.seeds = np.diff(self.times), seeds
        self._forecast, self._elapsed, self._rows = forecast, elapsed, np.arange(forecast.shape[0])
        columns = (elapsed + self.times[:-1] + self.widths / 2).astype(np.int64)
        closed = forecast._subdivided(columns, self.widths)
        if closed is None and (self.widths < 1).any():
            closed = _split_paths(forecast, columns, self.widths, seeds(self._rows))
        self.pieces = forecast if closed is None else closed

    @classmethod
    def of_one_period(cls, total: Distribution) -> Timeline:
        return cls(total, 0.0, [1.0], lambda rows: rows.astype(np.uint64))

    def cut_at(self, cuts: ArrayLike) -> Timeline:
        """The same forecast in other pieces."""
        return Timeline(self._forecast, self._elapsed, cuts, self.seeds)

    def index(self, time: float) -> int:
        """The number of pieces before one of the cuts."""
        return int(np.abs(self.times - time).argmin())

    def total(self, time: float) -> Distribution:
        """The demand from now to one of the cuts."""
        return self.pieces.total(0, self.index(time))

    def scaled_total(self, time: float, factors: Floats) -> Distribution:
        """The demand until one of the cuts, had each item been on sale so many times as long.

        Without a closed form for that, it is a negative binomial with that total's dispersion.
        """
        count = self.index(time)
        longer = self.pieces._subdivided(np.arange(count), np.outer(factors, np.ones(count)))
        if longer is not None:
            return longer.total()
        total = self.total(time)
        dispersion = np.maximum(ratio(total.variance(), total.mean()), 1.0)
        return NegativeBinomial(total.mean() * factors[:, None], dispersion=dispersion)

    def between(self, start: Floats, stop: Floats, reach: float) -> Distribution:
        """The demand between two times of each item's own, up to the cut `reach`."""
        count = self.index(reach)
        # The share of each piece that has passed at either time.
        passed = (np.array([start, stop])[..., None] - self.times[:count]) / self.widths[:count]
        first, last = np.clip(passed, 0.0, 1.0)
        part = self.pieces._subdivided(np.arange(count), last - first)
        if part is not None:
            return part.total()
        until = partial(asked_by, self.times[: count + 1], self._sums[:, : count + 1])
        return Samples((until(stop[:, None]) - until(start[:, None]))[..., None])

    @cached_property
    def _sums(self) -> Floats:
        return self.sums(self._rows, _SPLIT_DRAWS, self.times[-1])

    def sums(self, rows: Ints, draws: int, time: float) -> Floats:
        """Sampled demand from now to each time up to one of the cuts: rows × times × draws."""
        return running_sums(self.paths(rows, draws, time).transpose(2, 0, 1)).swapaxes(0, 1)

    @cached_property
    def expected(self) -> Floats:
        """Items × times: the mean demand from now on."""
        means = self.pieces.mean()[:, : len(self.widths)]
        return np.pad(means.cumsum(axis=1), ((0, 0), (1, 0)))

    def paths(self, rows: Ints, draws: int, time: float) -> Floats:
        """Sampled demand in each piece up to one of the cuts: rows × draws × pieces."""
        count, pieces = self.index(time), self.pieces.take(rows)
        early = pieces._subdivided(np.arange(count), np.ones(count))
        return (pieces if early is None else early).sample(draws, self.seeds(rows))[..., :count]


def asked_by(times: Floats, sums: Floats, at: Floats) -> Floats:
    """`Timeline.sums` at other times: rows × 1, or rows × draws. Whole units stay whole."""
    place = np.interp(at, times, np.arange(len(times)))
    left = np.minimum(place.astype(np.int64), len(times) - 2)
    low, high = (np.take_along_axis(sums, (left + k)[:, None], axis=1)[:, 0] for k in (0, 1))
    rounding = np.random.default_rng(0).random(sums.shape[2])
    return np.minimum(low + np.floor((high - low) * (place - left) + rounding), high)


def paths_to_split(forecast: Distribution, times: ArrayLike) -> int:
    """The paths for each item that a timeline with these cuts has to draw; 0 if none."""
    if not np.any(np.mod(times, 1)):
        return 0
    piece = forecast.take(slice(1))._subdivided(np.zeros(1, dtype=np.int64), np.ones(1))
    return _SPLIT_DRAWS if piece is None else 0


def _split_paths(forecast: Distribution, columns: Ints, shares: Floats, seeds: Seeds) -> Samples:
    """Each sampled period dealt out among its pieces, as a negative binomial process would.

    Given the period's demand, a piece's is beta-binomial, so lumpy demand stays in lumps.
    """
    paths, means = forecast.sample(_SPLIT_DRAWS, seeds), forecast.mean()
    sizes = ratio(means**2, np.maximum(forecast.variance() - means, 0.0), np.inf).clip(1e-3, 1e9)
    pieces = np.empty((*paths.shape[:2], len(columns)))
    for row, generator in enumerate(generators(seeds, len(paths), stream=1)):
        rest = np.ones(paths.shape[2])
        for piece, (column, share) in enumerate(zip(columns, shares, strict=True)):
            left, size = paths[row, :, column], sizes[row, column]
            rest[column] -= share
            part = generator.beta(size * share, size * max(rest[column], 1e-12), _SPLIT_DRAWS)
            taken = generator.binomial(left.astype(np.int64), part) + left % 1 * part
            pieces[row, :, piece] = taken
            paths[row, :, column] = np.maximum(left - taken, 0.0)
    return Samples(pieces, mean=means[:, columns] * shares)
