"""Normal shrinkage of many units' seasonal profiles, and learning the covariance that does it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats

SCALES = np.array([0.02, 0.25, 1.5, 10.0, 80.0, 1000.0])
"""Multiples of the covariance: how seasonal an item is."""
_DOUBT = 1.5  # sampling errors
_EVEN_UNITS = 30.0
_DEFAULT_UNITS = 4.0


@dataclass(frozen=True)
class ProfilePosterior:
    """Of each unit's departure from its prior mean, in coordinates where the prior is white."""

    axes: Floats  # units × p × p: the eigenvectors of the information
    strength: Floats  # units × p: its eigenvalues
    score: Floats  # units × p, along the axes
    chances: Floats  # scales × units
    scales: Floats

    @classmethod
    def of(
        cls,
        information: Floats,
        score: Floats,
        root: Floats,
        prior: Floats,
        density: Floats | float,
    ) -> ProfilePosterior:
        """`prior` holds the chances of `SCALES`.

        A few lumps look like a strong season, so the scales draw together as `density` falls.
        """
        strength, axes = np.linalg.eigh(root.T @ information @ root)
        strength, score = np.maximum(strength, 0.0), times(axes.transpose(0, 2, 1), score @ root)
        scales = SCALES[:, None, None] ** np.reshape(density, (-1, 1))
        fit = (scales * score**2 / (1 + scales * strength) - np.log1p(scales * strength)).sum(2) / 2
        chances = np.exp(fit - fit.max(axis=0)) * prior[:, None]
        return cls(axes, strength, score, chances / chances.sum(axis=0), scales)

    def variances(self) -> Floats:
        """Along the axes."""
        each = self.scales / (1 + self.scales * self.strength)
        return np.asarray((self.chances[..., None] * each).sum(axis=0))

    def covariance(self, root: Floats) -> Floats:
        """In the coordinates of the profile."""
        axes = root @ self.axes
        return (axes * self.variances()[:, None]) @ axes.transpose(0, 2, 1)

    def rescaled(self, root: Floats, rotate: Floats, default: Floats) -> Floats:
        """The root of a likelier covariance: observed over expected squared scores (MacKay).

        Few units cannot show shapes, so the result leans toward one that is the same in every
        part of the season, and with very few toward the default.
        The expected part is raised by its sampling error, so that a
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
        doubt = 1 + _DOUBT * min(np.sqrt(len(root) / units), 0.5)
        values, vectors = np.linalg.eigh((axes * expected.ravel()) @ axes.T * doubt)
        slack = 0.02 * values.mean() + 1e-9
        factor = root @ (vectors / np.sqrt(values.clip(0) + slack)) @ vectors.T
        covariance = factor @ (scores.T @ scores + slack * np.eye(len(root))) @ factor.T
        even = np.mean(rotate @ covariance @ rotate.transpose(0, 2, 1), axis=0)
        lean = _EVEN_UNITS / (_EVEN_UNITS + units)
        learnt = max(units - 1, 0) ** 2 / (max(units - 1, 0) ** 2 + _DEFAULT_UNITS**2)
        covariance = (1 - lean) * covariance + lean * even
        return root_of(learnt * covariance + (1 - learnt) * default @ default.T)


def root_of(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(1e-10, 1e3)))


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
