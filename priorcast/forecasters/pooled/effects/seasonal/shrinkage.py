"""The prior of seasonal profiles: normal around zero, with a covariance times each series' scale.

A profile is the coefficients of the harmonics. Their covariance holds the shapes in which series
differ, so opposite seasons are one direction with two signs.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.regression import times

_MARGIN = 1.5  # sampling errors by which a direction must beat noise for its variance to grow


class Posterior(NamedTuple):
    """Of each series' profile, in the coordinates in which the prior's covariance is I."""

    mean: Floats
    covariance: Floats
    information: Floats
    freedom: Floats  # the effective number of parameters
    chances: Floats  # scales × series
    by_scale: Floats  # scales × series × p: the mean under each scale, over that scale's root


@dataclass(frozen=True)
class ProfilePrior:
    """The covariance is R·Rᵀ for the `root` R, and `chances` are those of its scales."""

    basis: Floats  # places in the season × harmonics
    root: Floats
    chances: Floats

    @classmethod
    def default(cls, basis: Floats) -> ProfilePrior:
        """Smooth shapes: a harmonic's variance falls with the square of its frequency."""
        length, size = basis.shape
        spectrum = 1 / (1 + np.arange(size) // 2) ** 2 + 0.5 / length
        root = priors.SEASON_SIZE * np.diag(np.sqrt(length * spectrum / spectrum.sum()))
        return cls(basis, root, priors.SCALE_CHANCES)

    def aligned(self, information: Floats) -> ProfilePrior:
        """The same prior, with the root in whose coordinates `information` is diagonal.

        Given a matrix for each series, it has a root for each.
        """
        axes = np.linalg.eigh(self.root.T @ information @ self.root)[1]
        return ProfilePrior(self.basis, self.root @ axes, self.chances)

    def posterior(self, information: Floats, score: Floats, density: Floats) -> Posterior:
        """The mixture over the scales is replaced by the normal that shrinks each axis as much.

        The scales are weighed axis by axis, which is exact where the prior is `aligned`.
        A few lumps look like a strong season, so they draw together as `density` falls.
        """
        information, score = self.root.mT @ information @ self.root, times(self.root.mT, score)
        scales = (priors.SEASON_SCALES[:, None] ** density)[..., None]
        shrunk = 1 / (1 + scales * information.diagonal(axis1=1, axis2=2).clip(0))
        log_likelihood = (scales * shrunk * score**2 + np.log(shrunk)).sum(axis=2) / 2
        chances = special.softmax(log_likelihood + np.log(self.chances)[:, None], axis=0)
        gain = np.einsum("si,sip->ip", chances, scales * shrunk)
        precision = np.einsum("si,sip->ip", chances, shrunk) / gain
        covariance = np.linalg.inv(information + precision[..., None] * np.eye(score.shape[1]))
        mean, freedom = times(covariance, score), np.einsum("ipq,ipq->i", information, covariance)
        by_scale = np.sqrt(scales) * shrunk * mean / gain
        return Posterior(mean, covariance, information, freedom, chances, by_scale)

    def updated(self, found: Posterior) -> ProfilePrior:
        """By MacKay's rule: the covariance is multiplied by observed over expected squared scores.

        The expected part is raised by its sampling error, so that a direction with only noise in it
        dies away. Few series cannot show shapes, so the result leans toward its own mean over all
        shifts of the season, and with very few toward the default.
        """
        basis, size = self.basis, len(self.root)
        observed = (found.by_scale * np.sqrt(found.chances)[..., None]).reshape(-1, size)
        expected = found.information.reshape(-1, size).T @ found.covariance.reshape(-1, size)
        series = found.freedom.sum() ** 2 / (found.freedom @ found.freedom + 1e-300) + 1e-9
        values, axes = np.linalg.eigh(expected * (1 + _MARGIN * min(np.sqrt(size / series), 0.5)))
        ridge = 0.02 * values.mean() + 1e-9
        factor = self.root @ (axes / np.sqrt(values.clip(0) + ridge)) @ axes.T
        covariance = factor @ (observed.T @ observed + ridge * np.eye(size)) @ factor.T
        same_frequency = np.arange(size)[:, None] // 2 == np.arange(size) // 2
        stationary = np.diag(same_frequency @ covariance.diagonal() / same_frequency.sum(axis=1))
        covariance += (stationary - covariance) / (1 + series / priors.STATIONARY_WEIGHT)
        default = ProfilePrior.default(basis).root ** 2
        covariance += (default - covariance) / (
            1 + (max(series - 1, 0) / priors.SEASON_WEIGHT) ** 2
        )
        values, axes = np.linalg.eigh(covariance)
        counts = found.chances.sum(axis=1) + priors.SCALE_WEIGHT * priors.SCALE_CHANCES
        return ProfilePrior(basis, axes * np.sqrt(values.clip(1e-10, 1e3)), counts / counts.sum())
