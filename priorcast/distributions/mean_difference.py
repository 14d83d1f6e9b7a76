"""E|D − D′| for two independent draws, which is 2·∫F(1 − F): the spread term of the CRPS."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints, ratio

_KNOTS = (0.002, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.998)


class Integrable(Protocol):
    """What the quadrature asks of a `Distribution`, which itself calls it."""

    @property
    def shape(self) -> tuple[int, int]: ...
    def cdf(self, x: ArrayLike) -> Floats: ...
    def shortfall(self, x: ArrayLike) -> Floats: ...
    def quantile(self, levels: ArrayLike) -> Floats: ...
    def take(self, rows: ArrayLike) -> Integrable: ...


def of_draws(ordered: Floats, count: Ints | int) -> Floats:
    """Exact for `count` equally likely values, rising along the last axis and padded with NaN."""
    share = np.arange(1, ordered.shape[-1]) / np.asarray(count)[..., None]
    return 2 * np.nansum(share * (1 - share) * np.diff(ordered), axis=-1)


def by_quadrature(forecast: Integrable) -> Floats:
    """For any distribution, piece by piece between a dozen of its quantiles.

    The shortfalls at a piece's ends give the mean of F over it exactly. Only the variance of F
    within the piece is approximate: it is that of a straight line, or of even steps between
    whole numbers, and so exact for small counts.
    """
    start = np.zeros(forecast.shape)
    below, unmet = forecast.cdf(start), forecast.shortfall(start)
    area = np.zeros(forecast.shape)
    for end in np.moveaxis(forecast.quantile(_KNOTS), -1, 0):
        # Most quantiles of sparse demand are equal, and their pieces empty.
        rows = np.flatnonzero((end > start).any(axis=1))
        if not len(rows):
            continue
        part, end = forecast.take(rows), end[rows]
        width, left = end - start[rows], part.shortfall(end)
        mean = 1 - ratio(unmet[rows] - left, width)
        steps = np.where((end % 1 == 0) & (width % 1 == 0), ratio(width + 1, width - 1), 1.0)
        area[rows] += width * (mean * (1 - mean) - steps * (mean - below[rows]) ** 2 / 3)
        start[rows], below[rows], unmet[rows] = end, part.cdf(end), left
    return 2 * (area + unmet * (1 + below) / 2)
