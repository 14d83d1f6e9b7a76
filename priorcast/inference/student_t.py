"""Independent proposals for many posteriors at once: Student's t, their weights and acceptance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats


class Ellipse(NamedTuple):
    """For each posterior a centre, and a matrix R for which R′R is the covariance or scale."""

    centre: Floats
    root: Floats

    def place(self, standard: Floats) -> Floats:
        """Move posteriors × k × parameters from the unit sphere's scale to this one's."""
        return self.centre[:, None] + standard @ self.root

    def towards(
        self, standard: Floats, log_weights: Floats, centre_draws: float, shape_draws: float
    ) -> Ellipse:
        """Moved towards the moments of weighted draws, as far as their effective number warrants.

        The present centre counts as `centre_draws` effective draws, and the shape as `shape_draws`.
        """
        weights = normalised(log_weights)
        effective = 1 / (weights**2).sum(axis=1)[:, None, None]
        mean = weights[:, None] @ standard
        covariance = (standard - mean).mT @ (weights[..., None] * (standard - mean))
        trust = effective / (effective + shape_draws)
        covariance = trust * covariance + (1 - trust) * np.eye(standard.shape[2])
        centre = self.place(mean * effective / (effective + centre_draws))[:, 0]
        return Ellipse(centre, np.linalg.cholesky(covariance).mT @ self.root)


def standard_t(
    generators: Sequence[np.random.Generator], freedom: Floats, count: int, width: int
) -> tuple[Floats, Floats]:
    """Draws, posteriors × `count` × `width`, and their log densities up to a constant."""
    standard = np.empty((len(generators), count, width))
    for draws, degrees, generator in zip(standard, freedom, generators, strict=True):
        generator.standard_normal(out=draws)
        draws *= np.sqrt(degrees / generator.chisquare(degrees, (count, 1)))
    radii = np.einsum("ikp,ikp->ik", standard, standard)
    return standard, -(freedom[:, None] + width) / 2 * np.log1p(radii / freedom[:, None])


def normalised(log_weights: Floats) -> Floats:
    """The weights, scaled to sum to 1 over the last axis."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def accepted_proposals(
    log_weights: Floats, exponentials: Floats, current: float = -np.inf
) -> Bools:
    """Whether each proposal is taken, with steps on the first axis and chains on any others.

    A weight is the posterior's density over the proposal's. A chain whose state has the weight w,
    at first exp(`current`), moves if w′/w > u, where −log u is one of the standard `exponentials`.
    """
    bids, taken = log_weights + exponentials, np.zeros(log_weights.shape, dtype=bool)
    if bids.ndim == 1:  # one long chain is ten times as fast in plain floats
        for step, (bid, own) in enumerate(zip(bids.tolist(), log_weights.tolist(), strict=True)):
            if bid > current:
                taken[step], current = True, own
        return taken
    held = np.full(bids.shape[1:], current)
    for bid, own, accepted in zip(bids, log_weights, taken, strict=True):
        np.copyto(held, own, where=np.greater(bid, held, out=accepted))
    return taken
