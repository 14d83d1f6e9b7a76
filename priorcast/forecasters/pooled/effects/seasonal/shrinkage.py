"""Normal shrinkage of many units' seasonal profiles, and learning the covariance that does it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.effects.seasonal.tridiagonal import ScaledSystems

SCALES = np.array([0.02, 0.25, 1.5, 10.0, 80.0, 1000.0])
"""Multiples of the covariance: how seasonal an item is."""
_DOUBT = 1.5  # sampling errors
_EVEN_UNITS = 30.0
_DEFAULT_UNITS = 4.0


@dataclass(frozen=True)
class ProfilePosterior:
    """Of each unit's departure from its prior mean, in coordinates where the prior is white."""

    information: Floats  # units × p × p
    doubt: Floats  # units × p × p: the covariance, averaged over the scales
    pulls: Floats  # units × scales × p: the mean under each scale, over that scale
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
        information, score = root.T @ information @ root, score @ root
        scales = SCALES[:, None] ** np.broadcast_to(density, len(score))
        systems = ScaledSystems(information, scales)
        pulls = systems.solve(score)
        fit = (scales * times(pulls, score).T - systems.log_determinants()) / 2
        chances = np.exp(fit - fit.max(axis=0)) * prior[:, None]
        chances /= chances.sum(axis=0)
        return cls(information, systems.mixed_inverse(chances * scales), pulls, chances, scales)

    def covariance(self, root: Floats) -> Floats:
        """In the coordinates of the profile."""
        return np.asarray(root @ self.doubt @ root.T)

    def rescaled(self, root: Floats, rotate: Floats, default: Floats) -> Floats:
        """The root of a likelier covariance: observed over expected squared scores (MacKay).

        Few units cannot show shapes, so the result leans toward one that is the same in every
        part of the season, and with very few toward the default.
        The expected part is raised by its sampling error, so that a
        direction with only noise in it dies away.
        """
        size = len(root)
        scores = (np.sqrt(self.chances * self.scales).T[..., None] * self.pulls).reshape(-1, size)
        expected = self.information.reshape(-1, size).T @ self.doubt.reshape(-1, size)
        shares = np.einsum("upq,upq->u", self.information, self.doubt)
        units = shares.sum() ** 2 / (shares @ shares + 1e-300) + 1e-9
        doubt = 1 + _DOUBT * min(np.sqrt(len(root) / units), 0.5)
        values, vectors = np.linalg.eigh(expected * doubt)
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
