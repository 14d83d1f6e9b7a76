"""A small Gaussian regression for each series, beside its local level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints, slices
from priorcast.forecasters.pooled.effects.local_level import LocalLevel

_MOST_LEVERAGE = 0.92  # so that no residual is enlarged more than fivefold
_BLOCK = 200_000  # numbers at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True)
class Regression:
    """With P the inverse covariance of level plus noise, for a noise of 1: XᵀPX, XᵀPy and yᵀPy."""

    information: Floats
    score: Floats
    total_squares: Floats
    terms: Floats  # X less its level: terms × series × periods
    values: Floats  # y less its level
    weights: Floats

    @classmethod
    def of(cls, terms: Floats, values: Floats, walk: LocalLevel) -> Regression:
        """`terms` are terms × series × periods, and one series may stand for all."""
        detrended, left = walk.detrended(terms), walk.detrended(values)
        weighted = (detrended * walk.weights).transpose(1, 0, 2)
        information, score = weighted @ terms.transpose(1, 2, 0), times(weighted, values)
        squares = np.vecdot(left * walk.weights, values)
        return cls(information, score, squares, detrended, left, walk.weights)

    def scaled(self, noise: Floats) -> tuple[Floats, Floats]:
        """The information and the score, for each series' own noise."""
        return self.information / noise[:, None, None], self.score / noise[:, None]

    def squares(self, coefficients: Floats) -> Floats:
        """Each series' residual sum of squares."""
        change = times(self.information, coefficients) - 2 * self.score
        return np.maximum(self.total_squares + np.vecdot(coefficients, change), 0.0)

    def residuals(self, coefficients: Floats) -> Floats:
        return self.values - fitted_values(self.terms, coefficients)

    def influence(self, coefficients: Floats, covariance: Floats, noise: Floats) -> Floats:
        """How far each period moved its own fitted value, against leaving it out."""
        leverage = fitted_variance(self.terms, covariance) * self.weights / noise[:, None]
        return self.residuals(coefficients) * optimism(leverage)


def optimism(leverage: Floats) -> Floats:
    """What a residual must grow by, relative to itself, to be as large as a forecast's error.

    With leverage h a residual has variance 1 − h, and a new period's error 1 + h. Plain
    leave-one-out would overshoot that, since it forecasts from one observation fewer.
    """
    leverage = np.minimum(leverage, _MOST_LEVERAGE)
    return np.asarray(np.sqrt((1 + leverage) / (1 - leverage)) - 1)


def fitted_values(terms: Floats, coefficients: Floats) -> Floats:
    """Series × periods: xᵀb, from terms × series × periods and series × terms."""
    return times(terms.transpose(1, 2, 0), coefficients)


def fitted_variance(terms: Floats, covariance: Floats) -> Floats:
    """Series × periods: xᵀΣx, for each series' covariance Σ of the coefficients."""
    by_series = terms.transpose(1, 0, 2)
    return np.asarray(np.einsum("ipt,ipt->it", covariance @ by_series, by_series))


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def blocks(rows: Ints, numbers_each: int) -> list[Ints]:
    """`rows` in parts of a size that the cache holds."""
    return [rows[part] for part in slices(len(rows), max(_BLOCK // numbers_each, 16))]
