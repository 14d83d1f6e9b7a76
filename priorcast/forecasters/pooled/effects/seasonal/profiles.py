"""Seasonal profiles: log indices that are normal around their group's, with a learnt covariance.

An item's log demand is a random walk with rare jumps, plus its profile, plus noise. The
covariance holds the shapes in which items differ, so opposite patterns are one direction with
two signs. Profiles are coefficients of waves; a covariance is held as a root R, with R·Rᵀ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats, Ints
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

_SCALE_CHANCES = np.array([0.55, 0.2, 0.13, 0.08, 0.04])
_JUMP_CHANCE = 0.005
_PASSES = 3  # linearisations of the counts
_ROUNDS = 3  # updates of the prior after each
_CROWD = 3  # fewer items than this have no catalogue to speak of
_FEW = 30
_ITEMS = 1_000
_NUMBERS = 3_000_000  # items × waves × periods to learn from
_BLOCK = 200_000  # and to work on at a time
HARMONICS = 8
"""The most waves a cycle. What is sharper than they can draw is left to the dated terms."""


@dataclass(frozen=True)
class ProfilePrior:
    """The prior of a profile: a mean for each group (the last is the catalogue), and a spread."""

    basis: Floats  # season length × waves
    means: Floats
    root: Floats
    chances: Floats  # of the covariance's scales
    jumps: Floats  # the chance of a jump in the level at each place in the season
    vague: bool  # learnt from few items, so each must be searched with more care

    @classmethod
    def learn(cls, series: Cycles, length: int, groups: Ints, count: int) -> ProfilePrior | None:
        """Empirical Bayes, level by level. None if no item was seen in a season twice."""
        series = series.recent(length)
        seen, sold = series.exposure > 0, series.demand.any(axis=1)
        if length < 2 or not (sold & (seen[:, length:] & seen[:, :-length]).any(axis=1)).any():
            return None
        basis, rotate, smooth = _waves(length)
        most = np.clip(_NUMBERS // (basis.shape[1] * seen.shape[1]), 100, _ITEMS)
        rows = np.flatnonzero(sold)[:most]
        series, groups, start = series.take(rows), groups[rows], 0.1 * root_of(smooth)
        shared = _Shared(np.zeros((count + 1, len(start))), start, start)
        prior = cls(
            basis,
            shared.means,
            start,
            _SCALE_CHANCES,
            np.full(length, _JUMP_CHANCE),
            len(rows) < _FEW,
        )
        profiles, unsure = shared.means[groups], np.zeros((len(rows), *start.shape))
        leaps, jumped = np.zeros(series.demand.shape), np.zeros(length)
        places = np.bincount(series.seasons, (series.exposure > 0).sum(axis=0), length)
        for done in range(1, _PASSES + 1):
            found = read_profiles(series, basis, profiles, leaps)
            for _ in range(_ROUNDS):
                fit = prior._fit(found, series, shared.means[groups], profiles, unsure)
                own = prior._posterior(fit, series, groups)
                unsure = own.covariance(prior.root)
                if len(rows) >= _CROWD:
                    shared = shared.updated(fit, unsure, groups, rotate, series.density().sum())
                away = fit.score - times(fit.information, shared.means[groups])
                profiles = shared.means[groups] + times(unsure, away)
                own = replace(own, score=times(own.axes.transpose(0, 2, 1), away @ prior.root))
                chances = (own.chances.sum(axis=1) + 10 * _SCALE_CHANCES) / (len(rows) + 10)
                root = own.rescaled(prior.root, rotate, start)
                prior = replace(prior, means=shared.means, root=root, chances=chances)
            chance, added = found.jumps(fit, profiles, unsure, prior.jumps[series.seasons])
            leaps += added
            jumped += np.bincount(series.seasons, chance.sum(axis=0), length)
            prior = replace(prior, jumps=(jumped / done + 100 * _JUMP_CHANCE) / (places + 100))
        return prior

    def fit(self, series: Cycles, groups: Ints) -> tuple[Floats, Floats]:
        """The logs of each item's indices (averaging 1), and each period's influence on its own."""
        recent = series.recent(len(self.basis))
        waves, periods = self.basis.shape[1], recent.demand.shape[1]
        profiles, moved = np.empty((len(groups), waves)), np.zeros(series.demand.shape)
        block = max(_BLOCK // (waves * max(periods, waves)), 32)
        for start in range(0, len(groups), block):
            rows = slice(start, start + block)
            profiles[rows], moved[rows, -periods:] = self._profiles(recent.take(rows), groups[rows])
        indices = np.exp(np.clip(profiles @ self.basis.T, -8, 8))
        return np.log(indices / indices.mean(axis=1, keepdims=True)), moved

    def _profiles(self, series: Cycles, groups: Ints) -> tuple[Floats, Floats]:
        profiles = means = self.means[groups]
        unsure, leaps = np.zeros((len(means), *self.root.shape)), np.zeros(series.demand.shape)
        for left in reversed(range(_PASSES if self.vague else 2)):
            found = read_profiles(series, self.basis, profiles, leaps)
            fit = self._fit(found, series, means, profiles, unsure)
            unsure = self._posterior(fit, series, groups).covariance(self.root)
            profiles = means + times(unsure, fit.score - times(fit.information, means))
            if left:
                leaps += found.jumps(fit, profiles, unsure, self.jumps[series.seasons])[1]
        return profiles, found.influence(fit, profiles, unsure, self.basis[series.seasons])

    def _fit(
        self,
        found: ProfileEvidence,
        series: Cycles,
        means: Floats,
        profiles: Floats,
        unsure: Floats,
    ) -> ProfileFit:
        if not self.vague:
            return found.given(profiles, unsure)
        scales = SCALES[:, None] ** series.density()
        return found.likeliest(means, self.root, scales, self.chances[:, None])

    def _posterior(self, fit: ProfileFit, series: Cycles, groups: Ints) -> ProfilePosterior:
        away = fit.score - times(fit.information, self.means[groups])
        return ProfilePosterior.of(fit.information, away, self.root, self.chances, series.density())


@dataclass(frozen=True)
class _Shared:
    """The groups' means around the catalogue's, and that around no season at all."""

    means: Floats
    between: Floats
    overall: Floats

    def updated(
        self, fit: ProfileFit, own: Floats, groups: Ints, rotate: Floats, density: float
    ) -> _Shared:
        """`own` is the posterior covariance of each item's departure from its group."""
        information, score = np.zeros((len(self.means), *own.shape[1:])), 0 * self.means
        for total, each in zip(
            (information, score), _passed_up(fit.information, fit.score, own), strict=True
        ):
            np.add.at(total, groups, each)
        unsure, between = np.zeros_like(information), self.between
        if len(present := np.unique(groups[groups < len(self.means) - 1])) > 1:
            away = score[present] - information[present] @ self.means[-1]
            posterior = ProfilePosterior.of(
                information[present], away, between, _SCALE_CHANCES, 1.0
            )
            unsure[present] = posterior.covariance(between)
            between = posterior.rescaled(between, rotate, self.overall / 2)
        passed, said = (
            part.sum(axis=0, keepdims=True) for part in _passed_up(information, score, unsure)
        )
        whole = ProfilePosterior.of(passed, said, self.overall, _SCALE_CHANCES, min(density, 1.0))
        centre = times(whole.covariance(self.overall), said)[0]
        means = centre + times(unsure, score - information @ centre)
        return _Shared(means, between, self.overall)


def _passed_up(information: Floats, score: Floats, unsure: Floats) -> tuple[Floats, Floats]:
    """What each unit says of its parent's mean, once its own departure is allowed for."""
    absorbed = information @ unsure
    return information - absorbed @ information, score - times(absorbed, score)


def _waves(length: int) -> tuple[Floats, Floats, Floats]:
    """Orthonormal waves; how they turn when the season shifts; a covariance for smooth shapes."""
    harmonics = np.repeat(np.arange(1, min(length // 2, HARMONICS) + 1), 2)[: length - 1]
    phases = np.pi / 2 * (np.arange(len(harmonics)) % 2)
    basis = np.cos(2 * np.pi * np.arange(length)[:, None] * harmonics / length - phases)
    basis /= np.linalg.norm(basis, axis=0)
    rotate = np.array([basis.T @ np.roll(basis, shift, axis=0) for shift in range(length)])
    spectrum = 1 / harmonics**2 + 0.5 / length
    return basis, rotate, np.diag(length * spectrum / spectrum.sum())
