"""A weighted mixture of forecasts of the same items and periods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions.base import Distribution

_TIE = 1e-12
_KNOTS = (0.005, 0.08, 0.25, 0.5, 0.75, 0.9, 0.97, 0.998)
_JUST_BELOW = 1 - 2.0**-50
_HALVINGS = 52


class Mixture(Distribution):
    """Each item's whole path comes from one of `members`, chosen with these `weights`.

    So a total is the same mixture of the members' totals, and doubt over which member is right
    does not average out over the periods.
    """

    def __init__(self, members: Sequence[Distribution], weights: ArrayLike) -> None:
        self._members, self._weights = members, np.asarray(weights, dtype=float)

    @property
    def shape(self) -> tuple[int, int]:
        return self._members[0].shape

    def mean(self) -> Floats:
        return self._weighted(lambda member: member.mean())

    def variance(self) -> Floats:
        mean = self.mean()
        return self._weighted(lambda member: member.variance() + (member.mean() - mean) ** 2)

    def _cdf(self, x: Floats) -> Floats:
        return np.minimum(self._weighted(lambda member: member._cdf(x)), 1.0)

    def _shortfall(self, x: Floats) -> Floats:
        return self._weighted(lambda member: member._shortfall(x))

    def _log_probability(self, x: Floats) -> Floats:
        logs = np.stack([member._log_probability(x) for member in self._members], axis=-1)
        with np.errstate(divide="ignore"):
            return np.asarray(special.logsumexp(logs, axis=-1, b=self._weights))

    def _crps(self, x: Floats) -> Floats:
        """The members' scores, less a reward for each pair's disagreement."""
        score = self._weighted(lambda member: member._crps(x))
        for first, second, distance in cramer_distances(self._members):
            score = score - self._weights[first] * self._weights[second] * distance[..., None]
        return np.maximum(score, 0.0)

    def _quantile(self, levels: Floats) -> Floats:
        """By bisection between the members' quantiles: over whole numbers, then over the rest."""
        own = np.stack([member._quantile(levels) for member in self._members])
        least, most = own.min(axis=0), own.max(axis=0)
        low, high = np.ceil(least), np.ceil(most)
        while len(rows := np.flatnonzero((low < high).any(axis=(1, 2)))):
            middle = np.floor((low[rows] + high[rows]) / 2)
            reached = self._reaches(rows, middle, levels)
            low[rows] = np.where(reached, low[rows], np.minimum(middle + 1, high[rows]))
            high[rows] = np.where(reached, middle, high[rows])
        low, high = np.maximum(high - 1, least), np.minimum(high, most)
        rows = np.flatnonzero((low < high).any(axis=(1, 2)))
        if len(rows):  # a member may give fractions of a unit
            sooner = self._reaches(rows, high[rows] * _JUST_BELOW, levels) & (low < high)[rows]
            low[rows] = np.where(sooner, low[rows], high[rows])
            rows = rows[sooner.any(axis=(1, 2))]
        if not len(rows):
            return high
        for _ in range(_HALVINGS):
            middle = (low[rows] + high[rows]) / 2
            reached = self._reaches(rows, middle, levels)
            low[rows] = np.where(reached, low[rows], middle)
            high[rows] = np.where(reached, middle, high[rows])
        return high

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        paths = np.empty((draws, self.shape[1]))
        chosen = generator.choice(len(self._members), draws, p=self._weights)
        for number, member in enumerate(self._members):
            if count := int((chosen == number).sum()):
                paths[chosen == number] = member._sample_item(row, count, generator)
        return paths

    def _total(self, start: int, stop: int) -> Distribution:
        return Mixture([member._total(start, stop) for member in self._members], self._weights)

    def _take(self, rows: Any) -> Distribution:
        return Mixture([member._take(rows) for member in self._members], self._weights)

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution | None:
        parts = [member._subdivided(columns, shares) for member in self._members]
        closed = [part for part in parts if part is not None]
        return Mixture(closed, self._weights) if len(closed) == len(parts) else None

    def _reaches(self, rows: Ints, x: Floats, levels: Floats) -> Any:
        part = self if len(rows) == self.shape[0] else self._take(rows)
        return part._cdf(x) >= levels - _TIE

    def _weighted(self, function: Callable[[Distribution], Floats]) -> Floats:
        parts = zip(self._weights, self._members, strict=True)
        return np.asarray(sum(weight * function(member) for weight, member in parts))


def cramer_distances(members: Sequence[Distribution]) -> list[tuple[int, int, Floats]]:
    """For each pair of members, their positions and ∫(F − G)² in each cell.

    Between two neighbouring quantiles of either member, shortfalls give the mean of F − G
    exactly. Its variation there is left out, so a distance is never overstated, however far
    apart the members are.
    """
    quantiles, distances = [member.quantile(_KNOTS) for member in members], []
    for first, second in combinations(range(len(members)), 2):
        zero = np.zeros((*members[first].shape, 1))
        knots = np.sort(np.concatenate([zero, quantiles[first], quantiles[second]], axis=-1))
        gaps = np.diff(members[first].shortfall(knots) - members[second].shortfall(knots))
        distances.append((first, second, ratio(gaps**2, np.diff(knots)).sum(axis=-1)))
    return distances
