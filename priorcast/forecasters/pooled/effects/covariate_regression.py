"""Many small Gaussian regressions under independent normal priors. The first axis is the unit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.linalg import lapack

from priorcast.arrays import Floats, slices
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import times

_SPREAD_WORTH = 1.0  # units that the default spread of the coefficients counts for
_BLOCK = 200_000  # numbers at a time, so that the intermediate arrays stay in the cache
_CHOLESKY_FROM = 16  # rows


@dataclass(frozen=True)
class Regression:
    """For each item or group, the Gaussian likelihood of its coefficients."""

    information: Floats
    score: Floats

    def given(self, variances: Floats) -> Posterior:
        """`variances` are the prior's, for all units or for each."""
        variances = np.broadcast_to(variances, self.score.shape)
        covariance, size = np.empty(self.information.shape), self.score.shape[1]
        for rows in blocks(len(variances), size * size):
            precision = self.information[rows].copy()
            precision.reshape(-1, size * size)[:, :: size + 1] += 1 / variances[rows]
            covariance[rows] = _inverse(precision)
        return Posterior(self, variances, covariance)

    def summed(self, members: sparse.csr_array) -> Regression:
        return Regression(_summed(self.information, members), members @ self.score)

    def discounted(self, shares: Floats) -> Regression:
        """With only these shares of the information on each coefficient."""
        vague = self.given(1e9 / (1 + diagonal(self.information)))
        estimate, root = times(vague.covariance, self.score), np.sqrt(shares)
        information = self.information * root[:, None] * root[..., None]
        return Regression(information, times(information, estimate))


@dataclass(frozen=True)
class Posterior:
    """The covariance does not depend on the prior's means, so one inverse serves for any."""

    regression: Regression
    variances: Floats
    covariance: Floats

    def mean(self, means: Floats) -> Floats:
        return times(self.covariance, self.regression.score + means / self.variances)

    def passed_up(self) -> Regression:
        """The likelihood of the parent's coefficients, from which each unit departs."""
        kept = self.covariance / self.variances[..., None]
        return Regression(kept @ self.regression.information, times(kept, self.regression.score))

    def passed_up_to(self, members: sparse.csr_array) -> Regression:
        """The same summed over groups, with no product for each unit. All must share one prior."""
        spread, score = self.variances[0], times(self.covariance, self.regression.score)
        learnt = members.sum(axis=1)[:, None, None] * np.diag(spread)
        learnt -= _summed(self.covariance, members)
        return Regression(learnt / np.outer(spread, spread), members @ score / spread)

    def spread(self, means: Floats, variances: Floats, default: Floats) -> Floats:
        """A likelier variance of the units' coefficients around `means` (MacKay's update).

        `variances` is the latest one. Where it is not this posterior's, each coefficient is taken
        to the new prior by itself, which spares the inverses.
        """
        own = diagonal(self.covariance)
        information = np.maximum(1 / own - 1 / self.variances, 0.0)
        shrunk = 1 / (information + 1 / variances)
        squares = (((self.mean(means) - means) / own * shrunk) ** 2).sum(axis=0)
        measured = (information * shrunk).sum(axis=0)
        return np.asarray((squares + _SPREAD_WORTH * default) / (measured + _SPREAD_WORTH))


def widened(covariance: Floats, variances: Floats, doubt: Floats) -> Floats:
    """A posterior's covariance, with what it gains from the doubt about its prior's mean."""
    borrowed = covariance / variances[..., None, :]
    return np.asarray(covariance + borrowed @ doubt @ borrowed.transpose(0, 2, 1))


def spike_and_slab(
    whole: Regression, centre: Floats, size: Floats, chance: Floats
) -> tuple[Floats, Floats]:
    """One unit's mean and covariance, when each coefficient has a `chance` of not being zero."""
    variances = size**2
    for _ in range(3):
        found = whole.given(variances)
        own = found.covariance[0].diagonal()
        information = np.maximum(1 / own - 1 / variances, 0.0)  # given the others' priors
        score, spread = (found.mean(centre)[0] - centre) / own, 1 + size**2 * information
        fit = (score**2 * size**2 / spread - np.log(spread)) / 2
        present = special.expit(special.logit(chance) + fit)
        variances = np.maximum(
            present * size**2 / (present + (1 - present) * spread), 1e-8 * size**2
        )
    found = whole.given(variances)
    return found.mean(centre), found.covariance


def diagonal(matrices: Floats) -> Floats:
    return matrices.diagonal(axis1=1, axis2=2)


def blocks(units: int, numbers_each: int) -> Iterator[slice]:
    return slices(units, max(_BLOCK // max(numbers_each, 1), 1))


def _summed(matrices: Floats, members: sparse.csr_array) -> Floats:
    flat = members @ matrices.reshape(len(matrices), -1)
    return np.asarray(flat.reshape(-1, *matrices.shape[1:]))


def _inverse(matrices: Floats) -> Floats:
    """Of positive definite matrices. Cholesky's way needs a third of the work, but a call each."""
    size = matrices.shape[1]
    if size < _CHOLESKY_FROM:
        return np.asarray(np.linalg.inv(matrices))
    roots, indefinite = matrices.copy(), []
    for unit, root in enumerate(roots):
        if lapack.dpotrf(root.T, lower=True, overwrite_a=True)[1]:
            indefinite.append(unit)  # by rounding
        else:
            lapack.dtrtri(root.T, lower=True, overwrite_c=True)
    inverse = roots @ roots.swapaxes(1, 2)
    inverse[indefinite] = np.linalg.inv(matrices[indefinite])
    return np.asarray(inverse)
