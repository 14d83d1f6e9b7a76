"""What an item's history says of its seasonal profile, once level and slope are allowed for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled.history import nearby

_DRIFTS = np.array([0.01, 0.15, 2.0])  # the variance of a level's step, over the noise's
_SLOPE_STEPS = 0.3  # the variance of the slope, over a step's


@dataclass(frozen=True)
class Series:
    """Demand and exposure (0 where unobserved), items × periods, and each period's season."""

    demand: Floats
    exposure: Floats
    seasons: Ints

    def take(self, rows: slice | Ints) -> Series:
        return Series(self.demand[rows], self.exposure[rows], self.seasons)

    def recent(self, length: int) -> Series:
        """The periods that a profile is taken from; it may change over longer spans."""
        span = slice(
            -max(8 * length if length <= 12 else 4 * length, 26 * length * (length == 7)), None
        )
        return Series(self.demand[:, span], self.exposure[:, span], self.seasons[span])

    def common_slope(self, length: int) -> float:
        """The typical log growth a period, from periods a whole season apart."""
        rates = ratio(self.demand, self.exposure)
        both = (self.exposure[:, length:] > 0) & (self.exposure[:, :-length] > 0)
        later, earlier = (rates[:, length:] * both).sum(1), (rates[:, :-length] * both).sum(1)
        share = (ratio(later, later + earlier).sum() + 2.5) / ((later + earlier > 0).sum() + 5)
        return float(np.log(share / (1 - share)) / length)


@dataclass(frozen=True)
class ProfileEvidence:
    """A weighted regression for each drift and item. Columns: the waves, then the log demand."""

    rows: Floats  # drifts × items × periods × columns
    products: Floats  # drifts × items × columns × columns
    log_determinant: Floats
    count: Floats
    least_noise: Floats

    def given(self, profiles: Floats, unsure: Floats) -> tuple[Floats, Floats, Ints, Floats]:
        """The information and score under each item's likeliest drift and noise, and those two."""
        signed = np.concatenate([-profiles, np.ones((len(profiles), 1))], axis=1)
        squares = ((self.products @ signed[..., None])[..., 0] * signed).sum(axis=-1)
        squares += np.einsum("dipq,ipq->di", self.products[..., :-1, :-1], unsure)
        noise = np.maximum((squares + 2 * self.least_noise) / (self.count + 1), self.least_noise)
        drift = (self.count * np.log(noise) + squares / noise + self.log_determinant).argmin(axis=0)
        items = np.arange(len(profiles))
        chosen = self.products[drift, items] / noise[drift, items, None, None]
        return chosen[:, :-1, :-1], chosen[:, :-1, -1], drift, noise[drift, items]

    def influence(
        self, profiles: Floats, unsure: Floats, drift: Ints, noise: Floats, waves: Floats
    ) -> Floats:
        """How far each period moved its own log index: the leave-one-out formula of regression."""
        rows = self.rows[drift, np.arange(len(profiles))] / np.sqrt(noise)[:, None, None]
        design = rows[..., :-1]
        residual = rows[..., -1] - (design @ profiles[..., None])[..., 0]
        pull = design @ unsure
        leverage = np.minimum((pull * design).sum(axis=-1), 0.9)
        return np.asarray((pull * waves).sum(axis=-1) * residual / (1 - leverage))


def read_profiles(series: Series, basis: Floats, profiles: Floats, slope: float) -> ProfileEvidence:
    """Linearise the counts around `profiles`, and take the level out with a Kalman filter."""
    values, precision, least_noise = _log_scale(series, profiles @ basis.T)
    items, periods = values.shape
    seen = series.exposure > 0
    step = _DRIFTS[:, None] * ratio(seen.sum(axis=1), precision.sum(axis=1), 1.0)
    time = np.arange(periods) - periods / 2
    columns = np.empty((periods, basis.shape[1] + 2, 1, items))
    columns[:, 0] = time[:, None, None]
    columns[:, 1:-1] = basis[series.seasons][..., None, None]
    columns[:, -1, 0] = (values - slope * time).T
    rows = np.empty((periods, columns.shape[1], *step.shape))
    level, variance = np.zeros(rows.shape[1:]), 1e8 * step
    log_determinant = -np.log(variance)
    for row, column, weight in zip(rows, columns, precision.T, strict=True):
        spread = 1 + variance * weight
        np.subtract(column, level, out=row)
        level += row * (variance * weight / spread)
        row *= np.sqrt(weight / spread)
        variance = variance / spread + step
        log_determinant += np.log(spread)
    rows = np.ascontiguousarray(rows.transpose(2, 3, 0, 1))
    products = rows.transpose(0, 1, 3, 2) @ rows
    # Integrate the slope out.
    information = products[..., 0, 0] + 1 / (_SLOPE_STEPS * step)
    explained = products[..., :1, 1:] / information[..., None, None]
    return ProfileEvidence(
        rows[..., 1:],
        products[..., 1:, 1:] - products[..., 1:, :1] * explained,
        log_determinant + np.log(information * step),
        seen.sum(axis=1) * 1.0,
        least_noise,
    )


def _log_scale(series: Series, log_indices: Floats) -> tuple[Floats, Floats, Floats]:
    """Working log rates, their relative precisions, and the least noise that counts can have.

    log(demand + d) for dispersion d is the log for large counts and linear for small ones, so
    zeros need no special care.
    """
    demand = series.demand
    log_index = np.clip(log_indices, -8, 8)[:, series.seasons]
    exposure = series.exposure * np.exp(log_index)
    memory = max(log_indices.shape[1] / 2, 6)
    overall = ratio(demand.sum(axis=1) + 0.5, exposure.sum(axis=1), 1.0)[:, None]
    level = 0.95 * ratio(nearby(demand, memory), nearby(exposure, memory)) + 0.05 * overall
    mean = level * exposure
    count = np.maximum((exposure > 0).sum(axis=1, keepdims=True), 1)
    typical = mean.sum(axis=1, keepdims=True) / count + 1e-9
    dispersion = np.maximum(ratio((demand - mean) ** 2, mean).sum(1, keepdims=True) / count, 1.0)
    offset = np.minimum(dispersion, 1 + typical / 10)
    working = ratio(mean + offset, mean) * np.log((demand + offset) / (mean + offset))
    shared = (1 - 1 / dispersion) / typical
    precision = mean / (1 + shared * mean)
    return np.log(level) + log_index + working, precision, 0.5 / (1 + shared * typical)[:, 0]
