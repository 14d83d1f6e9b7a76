"""Seasonal profiles: log indices that are normal around their group's, with a learnt covariance.

An item's log demand is a random walk with a slope, plus its profile, plus noise. The covariance
holds the shapes in which items differ, so opposite patterns are one direction with two signs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled.profile_evidence import ProfileEvidence, Series, read_profiles

_SCALES = np.array([0.05, 0.4, 2.0, 15.0])  # of the covariance: how seasonal an item is
_SCALE_CHANCES = np.array([0.4, 0.3, 0.2, 0.1])
_PASSES = 3
_NUMBERS = 3_000_000  # in the largest array of one block of items
SO = dict(pen=1.0, circ=30.0, it=3, on=1, items=1000, top=1.0, shock=1.0)


@dataclass(frozen=True)
class Posterior:
    """Of each unit's departure from its prior mean, in coordinates where the prior is white."""

    axes: Floats  # units × p × p: the eigenvectors of the information
    strength: Floats  # units × p: its eigenvalues
    score: Floats  # units × p, along the axes
    chances: Floats  # scales × units
    scales: Floats

    @classmethod
    def of(
        cls, information: Floats, score: Floats, root: Floats, prior: Floats | None
    ) -> Posterior:
        """`prior` holds the chances of `_SCALES`; without it the covariance is not scaled."""
        strength, axes = np.linalg.eigh(root.T @ information @ root)
        strength, score = np.maximum(strength, 0.0), _times(axes.transpose(0, 2, 1), score @ root)
        scales = (np.ones(1) if prior is None else _SCALES)[:, None, None]
        fit = (scales * score**2 / (1 + scales * strength) - np.log1p(scales * strength)).sum(2) / 2
        chances = np.exp(fit - fit.max(axis=0)) * (1.0 if prior is None else prior[:, None])
        return cls(axes, strength, score, chances / chances.sum(axis=0), scales)

    def variances(self) -> Floats:
        """Along the axes."""
        each = self.scales / (1 + self.scales * self.strength)
        return np.asarray((self.chances[..., None] * each).sum(axis=0))

    def mean(self) -> Floats:
        return _times(self.axes, self.variances() * self.score)

    def covariance(self) -> Floats:
        return (self.axes * self.variances()[:, None]) @ self.axes.transpose(0, 2, 1)

    def rescaled(self, root: Floats, rotate: Floats) -> Floats:
        """The root of a likelier covariance: observed over expected squared scores (MacKay).

        Few units cannot show shapes, so the result leans toward one that is the same in every
        part of the season. The expected part is raised by its sampling error, so that a
        direction with only noise in it dies away.
        """
        weight = self.chances[..., None] * self.scales
        damping = 1 / (1 + self.scales * self.strength)
        scores = np.sqrt(weight) * damping * self.score
        scores = np.einsum("upq,suq->sup", self.axes, scores).reshape(-1, len(root))
        expected = (weight * damping * self.strength).sum(axis=0)
        axes = self.axes.transpose(1, 0, 2).reshape(len(root), -1)
        shares = expected.sum(axis=1)
        units = shares.sum() ** 2 / (shares @ shares + 1e-300) + 1e-9
        doubt = 1 + SO["pen"] * min(np.sqrt(len(root) / units), 0.5)
        values, vectors = np.linalg.eigh((axes * expected.ravel()) @ axes.T * doubt)
        slack = 0.02 * values.mean() + 1e-9
        factor = root @ (vectors / np.sqrt(values.clip(0) + slack)) @ vectors.T
        covariance = factor @ (scores.T @ scores + slack * np.eye(len(root))) @ factor.T
        even = np.mean(rotate @ covariance @ rotate.transpose(0, 2, 1), axis=0)
        lean = SO["circ"] / (SO["circ"] + units)
        return _root((1 - lean) * covariance + lean * even)


@dataclass(frozen=True)
class Seasons:
    """The prior of a profile: a mean for each group (the last is the catalogue), and a spread."""

    basis: Floats  # season length × p
    means: Floats
    root: Floats
    chances: Floats
    slope: float

    @classmethod
    def learn(cls, series: Series, length: int, groups: Ints, count: int) -> Seasons | None:
        """Empirical Bayes, level by level. None if no item was seen in a season twice."""
        series = series.recent(length)
        seen = series.exposure > 0
        repeated = (seen[:, length:] & seen[:, :-length]).any(axis=1) & series.demand.any(axis=1)
        if length < 2 or not repeated.any() or not SO["on"]:
            return None
        basis, rotate, smooth = _basis(length)
        most = min(SO["items"], _NUMBERS // (basis.shape[1] * max(seen.shape[1], length)))
        rows = np.flatnonzero(series.demand.any(axis=1))[: max(most, 100)]
        series, groups = series.take(rows), groups[rows]
        start = _root(smooth)
        means = np.zeros((count + 1, len(start)))
        prior = cls(basis, means, 0.1 * start, _SCALE_CHANCES, series.common_slope(length))
        roots, centre = [0.1 * start, 0.1 * start], means[-1]
        profiles, unsure = means[groups], np.zeros((len(rows), len(start), len(start)))
        for _ in range(_PASSES):
            found = read_profiles(series, basis, profiles, prior.slope)
            for _ in range(SO["it"]):
                information, score = found.given(profiles, unsure)[:2]
                away = score - _times(information, prior.means[groups])
                own = Posterior.of(information, away, prior.root, prior.chances)
                unsure = prior.root @ own.covariance() @ prior.root.T
                # What each item says of its group's mean, once its own departure is allowed for.
                passed = information - information @ unsure @ information
                said = score - _times(information @ unsure, score)
                means, centre, roots = _shared(passed, said, groups, count, centre, roots, rotate)
                away = score - _times(information, means[groups])
                profiles = means[groups] + _times(unsure, away)
                own = replace(own, score=_times(own.axes.transpose(0, 2, 1), away @ prior.root))
                chances = (own.chances.sum(axis=1) + 10 * _SCALE_CHANCES) / (len(rows) + 10)
                root = own.rescaled(prior.root, rotate)
                prior = replace(prior, means=means, root=root, chances=chances)
        return prior

    def indices(self, series: Series, groups: Ints) -> tuple[Floats, Floats]:
        """Each item's indices, averaging 1; and its index in each period, had that one been unseen.

        Past forecasts are scored with the second, or the season would flatter them.
        """
        recent = series.recent(len(self.basis))
        width, periods = self.basis.shape[1], recent.demand.shape[1]
        profiles, surprise = np.empty((len(groups), width)), np.zeros(series.demand.shape)
        block = max(_NUMBERS // 8 // (width * max(periods, width)), 1)
        for start in range(0, len(groups), block):
            rows = slice(start, start + block)
            profiles[rows], surprise[rows, -periods:] = self._profiles(
                recent.take(rows), groups[rows]
            )
        indices = np.exp(np.clip(profiles @ self.basis.T, -8, 8))
        indices /= indices.mean(axis=1, keepdims=True)
        return indices, indices[:, series.seasons] * np.exp(-np.clip(surprise, -1, 1))

    def _profiles(self, series: Series, groups: Ints) -> tuple[Floats, Floats]:
        profiles = means = self.means[groups]
        unsure = np.zeros((len(means), *self.root.shape))
        for _ in range(_PASSES):
            found = read_profiles(series, self.basis, profiles, self.slope)
            information, score, drift, noise = found.given(profiles, unsure)
            own = Posterior.of(
                information, score - _times(information, means), self.root, self.chances
            )
            profiles = means + own.mean() @ self.root.T
            unsure = self.root @ own.covariance() @ self.root.T
        return profiles, found.influence(profiles, unsure, drift, noise, self.basis[series.seasons])


def _shared(
    information: Floats,
    score: Floats,
    groups: Ints,
    count: int,
    centre: Floats,
    roots: list[Floats],
    rotate: Floats,
) -> tuple[Floats, Floats, list[Floats]]:
    """The groups' means around the catalogue's, and that around no season at all."""
    between, overall = roots
    summed, scores = np.zeros((count + 1, *between.shape)), np.zeros((count + 1, len(between)))
    np.add.at(summed, groups, information)
    np.add.at(scores, groups, score)
    unsure = np.zeros_like(summed)
    if len(present := np.unique(groups[groups < count])) > 1:
        away = scores[present] - summed[present] @ centre
        each = Posterior.of(summed[present], away, between, None)
        unsure[present] = between @ each.covariance() @ between.T
        between = each.rescaled(between, rotate)
    passed = (summed - summed @ unsure @ summed).sum(axis=0, keepdims=True)
    said = (scores - _times(summed @ unsure, scores)).sum(axis=0, keepdims=True)
    whole = Posterior.of(passed, said, overall, None)
    centre = overall @ whole.mean()[0]
    means = centre + _times(unsure, scores - summed @ centre)
    return means, centre, [between, whole.rescaled(overall, rotate)]


def _basis(length: int) -> tuple[Floats, Floats, Floats]:
    """Orthonormal waves; how they turn when the season shifts; a covariance for smooth shapes."""
    harmonics = np.repeat(np.arange(1, min(length // 2, 26) + 1), 2)[: length - 1]
    phases = np.pi / 2 * (np.arange(len(harmonics)) % 2)
    basis = np.cos(2 * np.pi * np.arange(length)[:, None] * harmonics / length - phases)
    basis /= np.linalg.norm(basis, axis=0)
    rotate = np.array([basis.T @ np.roll(basis, shift, axis=0) for shift in range(length)])
    return basis, rotate, np.diag(length / harmonics / (1 / harmonics).sum())


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(1e-10, 1e3)))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
