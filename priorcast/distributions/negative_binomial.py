"""Negative binomial periods that share an uncertain level."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from priorcast.arrays import Floats, Ints, ratio
from priorcast.distributions import nbinom
from priorcast.distributions.base import Distribution
from priorcast.errors import InvalidForecast


class NegativeBinomial(Distribution):
    """Counts whose periods share an uncertain level.

    A period has mean m and variance d·m + c·m², and periods s < t have covariance c_s·m_s·m_t.
    Periods and totals are negative binomials with these moments. That is exact for the Gamma-
    Poisson model (d = 1, c = 1 / shape) and for independent periods of equal d (c = 0). Otherwise
    the paths, a gamma random walk under negative binomial noise, share the means and covariances
    exactly and the shape approximately.

    Parameters
    ----------
    mean
        m, as items × periods. The others broadcast against it: give one value an item as a column.
    dispersion
        d, the variance over the mean once the level is known: 1 for a Poisson, or more.
    level_variance
        c, the squared coefficient of variation of the level. It may grow with the horizon, but not
        fall.

    Examples
    --------
    >>> demand = NegativeBinomial([[2.0, 2.0]], level_variance=0.5)
    >>> demand.variance()
    array([[4., 4.]])
    >>> demand.total().variance()
    array([[12.]])
    """

    def __init__(
        self, mean: ArrayLike, *, dispersion: ArrayLike = 1.0, level_variance: ArrayLike = 0.0
    ) -> None:
        self._mean = np.array(mean, dtype=float)
        if self._mean.ndim != 2:
            raise InvalidForecast(f"The mean has shape {self._mean.shape}; give items × periods.")
        _require(self._mean, 0, "mean")
        self._dispersion = self._per_cell(dispersion, 1, "dispersion")
        self._level_variance = self._per_cell(level_variance, 0, "level_variance")
        if (self._level_variance[:, 1:] < self._level_variance[:, :-1] * (1 - 1e-9)).any():
            raise InvalidForecast(
                "level_variance falls with the horizon; it may only stay or grow."
            )
        self._excess = self._dispersion - 1 + self._level_variance * self._mean

    @property
    def shape(self) -> tuple[int, int]:
        return self._mean.shape[0], self._mean.shape[1]

    def mean(self) -> Floats:
        return self._mean.copy()

    def variance(self) -> Floats:
        return self._mean * (1 + self._excess)

    def _quantile(self, levels: Floats) -> Floats:
        return nbinom.quantile(levels, self._mean, self._excess)

    def _cdf(self, x: Floats) -> Floats:
        return nbinom.cdf(x, self._mean[..., None], self._excess[..., None])

    def _log_probability(self, x: Floats) -> Floats:
        return nbinom.log_mass(np.floor(x + 0.5), self._mean[..., None], self._excess[..., None])

    def _shortfall(self, x: Floats) -> Floats:
        return nbinom.shortfall(x, self._mean[..., None], self._excess[..., None])

    def _exact_mean(self) -> Floats:
        return self._mean

    def _mean_difference(self) -> Floats:
        return nbinom.mean_difference(self._mean, self._excess)

    def _sample_item(self, row: int, draws: int, generator: np.random.Generator) -> Floats:
        # Independent steps of mean 1 multiply the level's second moment, 1 + c.
        steps = np.expm1(np.diff(np.log1p(self._level_variance[row]), prepend=0.0))
        moving = steps > 1e-12
        level = np.ones((draws, len(steps)))
        level[:, moving] = generator.gamma(1 / steps[moving], steps[moving], (draws, moving.sum()))
        means = self._mean[row] * level.cumprod(axis=1)
        return nbinom.sample(means, self._dispersion[row] - 1, generator)

    def _total(self, start: int, stop: int) -> Distribution:
        span = np.s_[:, start:stop]
        means = self._mean[span]
        total = means.sum(axis=1, keepdims=True)
        later = np.maximum(total - means.cumsum(axis=1), 0.0)
        shared = (self._level_variance[span] * means * (means + 2 * later)).sum(1, keepdims=True)
        noise = ((self._dispersion[span] - 1) * means).sum(axis=1, keepdims=True)
        return NegativeBinomial(
            total, dispersion=1 + ratio(noise, total), level_variance=ratio(shared, total**2)
        )

    def _take(self, rows: Any) -> Distribution:
        return NegativeBinomial(
            self._mean[rows],
            dispersion=self._dispersion[rows],
            level_variance=self._level_variance[rows],
        )

    def _subdivided(self, columns: Ints, shares: Floats) -> Distribution | None:
        return NegativeBinomial(
            self._mean[:, columns] * shares,
            dispersion=self._dispersion[:, columns],
            level_variance=self._level_variance[:, columns],
        )

    def _per_cell(self, values: ArrayLike, least: float, name: str) -> Floats:
        array = np.array(values, dtype=float)
        _require(array, least, name)
        try:
            return np.broadcast_to(array, self._mean.shape)
        except ValueError:
            raise InvalidForecast(
                f"{name} has shape {array.shape}, which does not fit the mean's "
                f"{self._mean.shape}; give one value an item as values[:, None]."
            ) from None


def _require(values: Floats, least: float, name: str) -> None:
    wrong = values[~(np.isfinite(values) & (values >= least))]
    if wrong.size:
        raise InvalidForecast(
            f"A {name} is {wrong[0]:g}; each must be finite and at least {least}."
        )
