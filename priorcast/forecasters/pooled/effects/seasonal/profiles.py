"""Seasonal profiles: log indices that are normal around zero, with a learnt covariance.

A series' log demand is a random walk with rare jumps, plus its profile, plus noise. The
covariance holds the shapes in which series differ, so opposite patterns are one direction with
two signs. Profiles are coefficients of waves; a covariance is held as a root R, with R·Rᵀ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats, slices
from priorcast.forecasters.pooled.effects.seasonal.likelihood import (
    Cycles,
    ProfileEvidence,
    ProfileFit,
    read_profiles,
)
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import (
    SCALES,
    ProfilePosterior,
    root_of,
    times,
)

_SCALE_CHANCES = np.array([0.55, 0.2, 0.13, 0.08, 0.035, 0.005])
_JUMP_CHANCE = 0.005
_PASSES = 3  # linearisations of the counts
_ROUNDS = 3  # updates of the prior after each
_LONE = 6.0  # usual sizes of an index
_NEGLIGIBLE = 0.3  # the size of a profile that needs no second pass
_FEW = 30
_ITEMS = 500
_NUMBERS = 1_000_000  # items × waves × periods to learn from
_BLOCK = 500_000  # and to work on at a time
HARMONICS = 12
"""The most waves a cycle. What is sharper than they can draw is left to the dated terms."""


@dataclass(frozen=True)
class ProfilePrior:
    """The spread of profiles around no season at all."""

    basis: Floats  # season length × waves
    root: Floats
    chances: Floats  # of the covariance's scales
    jumps: Floats  # the chance of a jump in the level at each place in the season
    vague: bool  # learnt from few series, so each must be searched with more care

    @classmethod
    def learn(cls, series: Cycles, length: int) -> ProfilePrior:
        """By empirical Bayes."""
        series = series.recent(length)
        basis, rotate, smooth = _waves(length)
        most = np.clip(_NUMBERS // (basis.shape[1] * series.demand.shape[1]), 100, _ITEMS)
        rows = np.flatnonzero(series.demand.any(axis=1))[:most]
        series, start = series.take(rows), 0.1 * root_of(smooth)
        prior = cls(basis, start, _SCALE_CHANCES, np.full(length, _JUMP_CHANCE), len(rows) < _FEW)
        profiles, unsure = np.zeros((len(rows), len(start))), np.zeros((len(rows), *start.shape))
        leaps, jumped = np.zeros(series.demand.shape), np.zeros(length)
        places = np.bincount(series.seasons, (series.exposure > 0).sum(axis=0), length)
        for done in range(1, _PASSES + 1):
            found = read_profiles(series, basis, profiles, leaps)
            for _ in range(_ROUNDS):
                fit = prior._fit(found, series, profiles, unsure)
                own = prior._posterior(fit, series)
                unsure = own.covariance(prior.root)
                profiles = times(unsure, fit.score)
                chances = (own.chances.sum(axis=1) + 10 * _SCALE_CHANCES) / (len(rows) + 10)
                prior = replace(
                    prior, root=own.rescaled(prior.root, rotate, start), chances=chances
                )
            chance, added = found.jumps(fit, profiles, unsure, prior.jumps[series.seasons])
            leaps += added
            jumped += np.bincount(series.seasons, chance.sum(axis=0), length)
            prior = replace(prior, jumps=(jumped / done + 100 * _JUMP_CHANCE) / (places + 100))
        return prior

    def fit(self, series: Cycles) -> tuple[Floats, Floats, Floats]:
        """Log indices by place, the variance of any in doubt, and each period's influence."""
        recent, count = series.recent(len(self.basis)), len(series.demand)
        waves, periods = self.basis.shape[1], recent.demand.shape[1]
        profiles, moved = np.empty((count, waves)), np.zeros(series.demand.shape)
        block = max(_BLOCK // (waves * max(periods, waves)), 32)
        for rows in slices(count, block):
            profiles[rows], moved[rows, -periods:] = self._profiles(recent.take(rows))
        profiles = np.clip(profiles @ self.basis.T, -8, 8)
        peaks, chance = self._lone_peaks(profiles, recent), series.recurs
        moved += chance * peaks[:, series.seasons]
        return profiles - (1 - chance) * peaks, chance * (1 - chance) * peaks**2, moved

    def _lone_peaks(self, profiles: Floats, series: Cycles) -> Floats:
        """The height of a place that was seen once and is unlike both the others and the prior."""
        heights = profiles - np.median(profiles, axis=1, keepdims=True)
        places = series.seasons[:, None] == np.arange(len(self.basis))
        usual = np.linalg.norm(self.basis @ self.root, axis=1)
        usual = np.maximum(usual, np.median(np.abs(heights), axis=1, keepdims=True))
        lone = ((series.exposure > 0) * 1.0 @ places == 1) & (np.abs(heights) > _LONE * usual)
        return np.asarray(heights * (lone & (lone.sum(axis=1, keepdims=True) == 1)))

    def _profiles(self, series: Cycles) -> tuple[Floats, Floats]:
        """Each pass is for the series in which the one before found a season."""
        rows, waves = np.arange(len(series.demand)), self.basis[series.seasons]
        profiles, unsure = (
            np.zeros((len(rows), len(self.root))),
            np.zeros((len(rows), *self.root.shape)),
        )
        leaps, moved = np.zeros((2, *series.demand.shape))
        passes = _PASSES if self.vague else 2
        for done in range(passes):
            some, flat = series.take(rows), not (done or self.vague)
            found = read_profiles(some, self.basis, profiles[rows], leaps[rows], flat=flat)
            fit = self._fit(found, some, profiles[rows], unsure[rows])
            unsure[rows] = self._posterior(fit, some).covariance(self.root)
            profiles[rows] = times(unsure[rows], fit.score)
            # In standard errors of the data alone, squared.
            size = (profiles[rows] * times(fit.information, profiles[rows])).sum(axis=1)
            going = (size > _NEGLIGIBLE) & (done + 1 < passes)
            ended, rows = rows[~going], rows[going]
            moved[ended] = found.influence(fit.take(~going), profiles[ended], unsure[ended], waves)
            if not len(rows):
                break
            odds = self.jumps[series.seasons]
            leaps[rows] += found.jumps(fit.take(going), profiles[rows], unsure[rows], odds)[1]
        return profiles, moved

    def _fit(
        self, found: ProfileEvidence, series: Cycles, profiles: Floats, unsure: Floats
    ) -> ProfileFit:
        if not self.vague:
            return found.given(profiles, unsure)
        scales = SCALES[:, None] ** series.density
        return found.likeliest(self.root, scales, self.chances[:, None])

    def _posterior(self, fit: ProfileFit, series: Cycles) -> ProfilePosterior:
        return ProfilePosterior.of(
            fit.information, fit.score, self.root, self.chances, series.density
        )


def _waves(length: int) -> tuple[Floats, Floats, Floats]:
    """Orthonormal waves; how they turn when the season shifts; a covariance for smooth shapes."""
    harmonics = np.repeat(np.arange(1, min(length // 2, HARMONICS) + 1), 2)[: length - 1]
    phases = np.pi / 2 * (np.arange(len(harmonics)) % 2)
    basis = np.cos(2 * np.pi * np.arange(length)[:, None] * harmonics / length - phases)
    basis /= np.linalg.norm(basis, axis=0)
    rotate = np.array([basis.T @ np.roll(basis, shift, axis=0) for shift in range(length)])
    spectrum = 1 / harmonics**2 + 0.5 / length
    return basis, rotate, np.diag(length * spectrum / spectrum.sum())
