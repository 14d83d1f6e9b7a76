"""The posterior density of a Poisson or negative-binomial regression."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from priorcast.arrays import Floats, slices

_CELLS_AT_ONCE = 50_000  # stays in the processor's cache
_MOST_LOG_MEAN = 100.0
_LOG_DISPERSION_RANGE = (-25.0, 25.0)


@dataclass(frozen=True)
class CountPosterior:
    """yₜ has mean μₜ = eₜ·exp(xₜ′β), and every parameter has an independent normal prior.

    Every field has the items first. A period with exposure eₜ = 0 is left out. If the prior has one
    more entry than the design has columns, it is log φ of a negative binomial with variance
    μ + φμ²; otherwise the counts are Poisson. Points are in prior standard deviations from the
    prior mean.
    """

    design: Floats
    demand: Floats
    exposure: Floats
    prior_mean: Floats
    prior_sd: Floats

    @property
    def shape(self) -> tuple[int, int]:
        """Items and parameters."""
        return self.prior_mean.shape[0], self.prior_mean.shape[1]

    def parameters(self, points: Floats) -> Floats:
        """β, and φ if there is one, at items × chains × draws × parameters."""
        values = self.prior_mean[:, None, None] + self.prior_sd[:, None, None] * points
        if self._overdispersed:
            values[..., -1] = np.exp(values[..., -1].clip(*_LOG_DISPERSION_RANGE))
        return values

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant for each item, at items × k × parameters."""
        items, count, _ = points.shape
        values = self.prior_mean[:, None] + self.prior_sd[:, None] * points
        density = -0.5 * np.einsum("ikp,ikp->ik", points, points)
        periods = max(self.design.shape[1], 1)
        columns = min(max(_CELLS_AT_ONCE // periods, 16), count)
        rows = max(_CELLS_AT_ONCE // (periods * columns), 1)
        for some in slices(items, rows):
            for tried in slices(count, columns):
                density[some, tried] += self._log_likelihood(some, values[some, tried])
        return density

    def slope_and_curvature(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient, and a positive definite stand-in for minus the Hessian."""
        width = self.design.shape[2]
        values = self.prior_mean + self.prior_sd * point
        linear = np.vecdot(self.design, values[:, None, :width])
        mean = self.exposure * np.exp(np.minimum(linear, _MOST_LOG_MEAN))
        phi = np.exp(values[:, width:].clip(*_LOG_DISPERSION_RANGE)) if self._overdispersed else 0.0
        scaled = self.design * self.prior_sd[:, None, :width]
        residual = (self.demand - mean) / (1 + phi * mean)
        weight = mean * (1 + phi * self.demand) / (1 + phi * mean) ** 2
        slope, curvature = -point, np.tile(np.eye(point.shape[1]), (len(point), 1, 1))
        slope[:, :width] += (residual[:, None] @ scaled)[:, 0]
        curvature[:, :width, :width] += scaled.mT @ (weight[..., None] * scaled)
        if self._overdispersed:  # φ is orthogonal to β, so the cross terms are left out
            step = 0.1 / np.maximum(self.prior_sd[:, -1], 1.0)
            nearby = point[:, None].repeat(3, axis=1)
            nearby[..., -1] += step[:, None] * [-1, 0, 1]
            below, here, above = self.log_density(nearby).T
            slope[:, -1] = (above - below) / (2 * step)
            curvature[:, -1, -1] = np.maximum((2 * here - above - below) / step**2, 1.0)
        return slope, curvature

    @property
    def _overdispersed(self) -> bool:
        return self.shape[1] > self.design.shape[2]

    @cached_property
    def _sufficient(self) -> Floats:
        """X′y, as a column."""
        return self.design.mT @ self.demand[..., None]

    @cached_property
    def _tally(self) -> Floats:
        """Each item's distinct positive counts and their frequencies: log Γ is the costly part."""
        tally = np.zeros((2, *self.demand.shape))
        for row, demand in enumerate(self.demand):
            counts, times = np.unique(demand[demand > 0], return_counts=True)
            tally[:, row, : len(counts)] = counts, times
        return tally

    def _log_likelihood(self, rows: slice, values: Floats) -> Floats:
        """Σ y·x′β − μ, or Σ log Γ(y + r)/Γ(r) + y·(x′β + log φ) − (y + r)·log(1 + φμ), r = 1/φ."""
        coefficients = values[..., : self.design.shape[2]].mT
        demand, exposure = self.demand[rows, None], self.exposure[rows, None]
        rates = self.design[rows] @ coefficients
        np.exp(np.minimum(rates, _MOST_LOG_MEAN, out=rates), out=rates)
        linear = (self._sufficient[rows].mT @ coefficients)[:, 0]
        if not self._overdispersed:
            return linear - (exposure @ rates)[:, 0]
        log_phi = values[..., -1].clip(*_LOG_DISPERSION_RANGE)
        size = np.exp(-log_phi)
        rates *= exposure.mT
        rates /= size[:, None]
        rates += 1  # log is much faster than log1p, and as good while φ stays in its range
        np.log(rates, out=rates)
        spread = (demand @ rates)[:, 0] + size * rates.sum(axis=1)
        counts, times = (each[rows, :, None] for each in self._tally)
        distinct = (times > 0).sum(axis=1).max()
        gammas = special.gammaln(counts[:, :distinct] + size[:, None])
        gammas -= special.gammaln(size)[:, None]
        gammas *= times[:, :distinct]
        return linear + log_phi * demand.sum(axis=2) + gammas.sum(axis=1) - spread
