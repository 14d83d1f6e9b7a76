"""What an item's history says of its seasonal profile, once its moving level is allowed for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import special

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.forecasters.pooled.effects.contract import OWN_RECURS, SHARED_RECURS, optimism
from priorcast.forecasters.pooled.filters import nearby

_CYCLES = {7: 26}
_OFF_SEASON_ODDS = 0.01  # that an item with gaps in its sales has an off-season
_JUMP = 30.0  # the variance of a jump in the level, over the noise's


@dataclass(frozen=True)
class Cycles:
    """Demand and exposure (0 where unobserved), items × periods, and each period's season."""

    demand: Floats
    exposure: Floats
    seasons: Ints

    recurs: ClassVar[float] = OWN_RECURS

    def take(self, rows: slice | Ints) -> Self:
        return type(self)(self.demand[rows], self.exposure[rows], self.seasons)

    def drifts(self, length: int) -> Floats:
        """The variances that a level's step may have, over the noise's."""
        return np.array([0.01, 0.15, 2.0])

    def log_scale(self, log_indices: Floats) -> tuple[Floats, Floats, Floats]:
        return _log_scale(self, log_indices)

    @cached_property
    def density(self) -> Floats:
        """The share of observed periods with a sale, not counting a clear off-season.

        That is one with sales in fewer places of the season than chance would leave them in.
        """
        places = (self.seasons[:, None] == np.unique(self.seasons)) * 1.0
        sold, seen = (self.demand > 0) @ places, (self.exposure > 0) @ places
        sales, periods, in_season = (
            sold.sum(axis=1),
            seen.sum(axis=1),
            (seen * (sold > 0)).sum(axis=1),
        )
        chance = _log_choose((seen > 0).sum(axis=1), (sold > 0).sum(axis=1))
        chance += _log_choose(in_season, sales) - _log_choose(periods, sales)
        seasonal = special.expit(np.log(_OFF_SEASON_ODDS) - chance)
        return np.asarray(
            seasonal * ratio(sales, in_season) + (1 - seasonal) * ratio(sales, periods)
        )

    def recent(self, length: int) -> Self:
        """The periods that a profile is taken from; it may change over longer spans."""
        span = slice(-length * _CYCLES.get(length, 8 if length <= 12 else 4), None)
        return type(self)(self.demand[:, span], self.exposure[:, span], self.seasons[span])


class MeanCycles(Cycles):
    """Means of many items, whose logs are normal with `exposure` for a precision."""

    recurs = SHARED_RECURS

    def drifts(self, length: int) -> Floats:
        """A mean has little noise, and as free a level would swallow its season."""
        return np.array([0.005, 0.05, 0.4]) * min(12 / length, 1)

    def log_scale(self, log_indices: Floats) -> tuple[Floats, Floats, Floats]:
        rates = ratio(self.demand, self.exposure, 1.0)
        return np.log(rates), self.exposure, np.ones(len(rates))


@dataclass(frozen=True)
class ProfileFit:
    """One regression an item, under its likeliest drift and scaled to unit noise."""

    information: Floats
    score: Floats
    drift: Ints
    noise: Floats
    items: Ints  # their places in the evidence

    def take(self, rows: Bools) -> ProfileFit:
        return ProfileFit(*(each[rows] for each in vars(self).values()))


@dataclass(frozen=True)
class ProfileEvidence:
    """A weighted regression for each drift and item. Columns: the waves, then the log demand."""

    rows: Floats  # drifts × items × periods × columns: the Kalman filter's scaled innovations
    scales: Floats  # drifts × items × periods: what the innovations were scaled by
    gains: Floats
    products: Floats  # drifts × items × columns × columns
    log_determinant: Floats
    count: Floats
    least_noise: Floats
    typical: Floats  # the variance of a period's noise, in the filter's units

    def given(self, profiles: Floats, unsure: Floats) -> ProfileFit:
        """Choose drift and noise by expected likelihood, for profiles with this covariance."""
        signed = np.concatenate([-profiles, np.ones((len(profiles), 1))], axis=1)
        squares = ((self.products @ signed[..., None])[..., 0] * signed).sum(axis=-1)
        squares += np.einsum("dipq,ipq->di", self.products[..., :-1, :-1], unsure)
        noise = np.maximum((squares + 2 * self.least_noise) / (self.count + 1), self.least_noise)
        drift = (self.count * np.log(noise) + squares / noise + self.log_determinant).argmin(axis=0)
        return self._under(drift, noise[drift, np.arange(len(drift))])

    def likeliest(self, root: Floats, scales: Floats, chances: Floats) -> ProfileFit:
        """Choose drift and noise by marginal likelihood, under the prior N(0, scale·R·Rᵀ).

        It costs three times as much as `given`, but cannot get stuck on taking a smooth season
        for a restless level. `scales` and `chances` are scales × items.
        """
        squares, count = self.products[..., -1, -1], len(self.count)
        strength, axes = np.linalg.eigh(root.T @ self.products[..., :-1, :-1] @ root)
        score = ((self.products[..., -1:, :-1] @ root) @ axes)[..., 0, :]
        most = (squares + 2 * self.least_noise) / (self.count + 1)
        least = np.maximum(self.least_noise, most / 1000)
        noise = least * np.maximum(most / least, 1) ** np.linspace(0, 1, 12)[:, None, None]
        fits = []
        for scale, chance in zip(scales, chances, strict=True):
            gain = (scale / noise)[..., None]
            spread = 1 + gain * np.maximum(strength, 0.0)
            left = squares - (gain * score**2 / spread).sum(axis=-1) + 2 * self.least_noise
            cost = self.count * np.log(noise) + left / noise + np.log(spread).sum(axis=-1)
            fits.append(np.log(chance) - (cost + self.log_determinant) / 2)
        best = np.logaddexp.reduce(fits, axis=0).reshape(-1, count).argmax(axis=0)
        return self._under(
            best % len(self.products), noise.reshape(-1, count)[best, range(len(best))]
        )

    def _under(self, drift: Ints, noise: Floats) -> ProfileFit:
        items = np.arange(len(drift))
        chosen = self.products[drift, items] / noise[:, None, None]
        return ProfileFit(chosen[:, :-1, :-1], chosen[:, :-1, -1], drift, noise, items)

    def influence(self, fit: ProfileFit, profiles: Floats, unsure: Floats, waves: Floats) -> Floats:
        """How far each period moved its own log index, against leaving it out."""
        design, residual = self._residuals(fit, profiles)
        pull = design @ unsure
        leverage = np.einsum("itp,itp->it", pull, design)
        return np.asarray(
            np.einsum("itp,tp->it", pull, waves) * residual * ratio(optimism(leverage), leverage)
        )

    def jumps(
        self, fit: ProfileFit, profiles: Floats, unsure: Floats, odds: Floats
    ) -> tuple[Floats, Floats]:
        """For each period, the chance of one more jump in the level, and the variance it adds.

        Unheeded, a jump would pass for a season that falls all year and then leaps. The scores
        come from the disturbance smoother, with the profile integrated out.
        """
        design, residual = self._residuals(fit, profiles)
        chosen = fit.drift, fit.items
        scales, carried = self.scales[chosen].T, 1 - self.gains[chosen].T
        scores = np.concatenate([design, residual[..., None]], axis=-1).transpose(1, 2, 0).copy()
        scores *= scales[:, None]
        information = scales**2
        for period in range(len(scores) - 2, -1, -1):
            scores[period] += carried[period] * scores[period + 1]
            information[period] += carried[period] ** 2 * information[period + 1]
        through = scores[:, :-1].transpose(2, 0, 1).copy()
        information = np.maximum(
            information.T - np.einsum("itp,itp->it", through @ unsure, through), 0.0
        )
        score, size = scores[:, -1].T, _JUMP * self.typical[fit.items, None]
        variance = size / (1 + size * information)
        fit_gain = (variance * score**2 - np.log1p(size * information)) / 2
        chance = odds * np.exp(np.minimum(fit_gain, 300.0)) * (scales.T > 0)
        chance /= 1 + chance.sum(axis=1, keepdims=True)
        return chance, chance * (size + (variance * score) ** 2)

    def _residuals(self, fit: ProfileFit, profiles: Floats) -> tuple[Floats, Floats]:
        rows = self.rows[fit.drift, fit.items]
        rows *= fit.noise[:, None, None] ** -0.5
        return rows[..., :-1], rows[..., -1] - (rows[..., :-1] @ profiles[..., None])[..., 0]


def read_profiles(
    series: Cycles, basis: Floats, profiles: Floats, leaps: Floats, *, flat: bool = False
) -> ProfileEvidence:
    """Linearise the counts around `profiles`, and take the level out with a Kalman filter.

    `leaps`, items × periods, is the extra variance of the level's step into each period. `flat`
    keeps only the drift that is likeliest with no season, which saves filtering the others' waves.
    """
    values, precision, least_noise = series.log_scale(profiles @ basis.T)
    periods = values.shape[1]
    count = (series.exposure > 0).sum(axis=1) * 1.0
    typical = ratio(count, precision.sum(axis=1), 1.0)
    step = series.drifts(len(basis))[:, None] * typical
    scales, gains = np.empty((2, periods, *step.shape))
    variance = 1e8 * typical
    for period, (weight, leap) in enumerate(zip(precision.T.copy(), leaps.T.copy(), strict=True)):
        variance = variance + step + leap
        spread = 1 + variance * weight
        scales[period], gains[period] = np.sqrt(weight / spread), variance * weight / spread
        variance /= spread
    log_determinant = -np.log(np.maximum(1 - gains, 1e-6)).sum(axis=0)

    def evidence(waves: Floats, *filtered: Floats) -> ProfileEvidence:
        scales, gains, log_determinant = filtered
        rows = _innovations(waves[series.seasons], values, scales, gains)
        by_item = scales.transpose(1, 2, 0), gains.transpose(1, 2, 0)
        products = rows.transpose(0, 1, 3, 2) @ rows
        return ProfileEvidence(
            rows, *by_item, products, log_determinant, count, least_noise, typical
        )

    filtered = [scales, gains, log_determinant]
    if flat:
        none = np.zeros((len(values), 0, 0))
        best = evidence(basis[:, :0], *filtered).given(none.sum(axis=2), none)
        filtered = [each[..., best.drift, best.items][..., None, :].copy() for each in filtered]
    return evidence(basis, *filtered)


def _innovations(waves: Floats, values: Floats, scales: Floats, gains: Floats) -> Floats:
    """Drifts × items × periods × columns. `scales` and `gains` are periods × drifts × items."""
    rows = np.empty((*scales.shape[1:], len(waves), waves.shape[1] + 1))
    level, row = np.zeros((2, waves.shape[1] + 1, *scales.shape[1:]))
    for period, (wave, value) in enumerate(zip(waves, values.T, strict=True)):
        np.subtract(wave[:, None, None], level[:-1], out=row[:-1])
        np.subtract(value, level[-1], out=row[-1])
        level += row * gains[period]
        row *= scales[period]
        rows[:, :, period] = row.transpose(1, 2, 0)
    return rows


def _log_choose(count: Floats, chosen: Floats) -> Floats:
    return np.asarray(-np.log1p(count) - special.betaln(count - chosen + 1, chosen + 1))


def _log_scale(series: Cycles, log_indices: Floats) -> tuple[Floats, Floats, Floats]:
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
    density = series.density[:, None]
    offset = np.minimum(dispersion, 1 + typical / 10 + dispersion * (1 - density) ** 2)
    working = ratio(mean + offset, mean) * np.log((demand + offset) / (mean + offset))
    shared = (1 - 1 / dispersion) / typical
    precision = mean / (1 + shared * mean)
    return np.log(level) + log_index + working, precision, 0.5 / (1 + shared * typical)[:, 0]
