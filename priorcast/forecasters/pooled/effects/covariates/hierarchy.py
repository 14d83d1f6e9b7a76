"""The coefficients' prior: an item's are normal around its group's, and so on to the catalogue.

The first axis of every array is the unit: an item, a group or the catalogue.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from priorcast.arrays import Floats, ratio
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.regression import times

_UPDATES = 8
_EXACT_EVERY = 3  # updates; an exact one inverts a matrix for each item


@dataclass(frozen=True)
class Likelihood:
    """Of each unit's coefficients, which is Gaussian."""

    information: Floats
    score: Floats

    def given(self, variances: Floats) -> Posterior:
        """`variances` are those of independent normal priors, for all units or for each."""
        precision, columns = self.information.copy(), np.arange(self.score.shape[1])
        precision[:, columns, columns] += 1 / variances
        return Posterior(self, variances, np.asarray(np.linalg.inv(precision)))

    def discounted(self, shares: Floats) -> Likelihood:
        """With only these shares of the information on each coefficient."""
        vague = self.given(1e9 / (1 + _diagonal(self.information)))
        estimate, root = times(vague.covariance, self.score), np.sqrt(shares)
        information = self.information * root[:, None] * root[..., None]
        return Likelihood(information, times(information, estimate))


@dataclass(frozen=True)
class Posterior:
    """The covariance does not depend on the prior's means, so one inverse serves for any."""

    likelihood: Likelihood
    variances: Floats
    covariance: Floats

    def mean(self, means: Floats) -> Floats:
        return times(self.covariance, self.likelihood.score + means / self.variances)

    def of_parents(self, members: sparse.csr_array) -> Likelihood:
        """Of the coefficients that the units depart from. `members` is parents × units."""
        kept = self.covariance / self.variances[..., None]
        information = members @ (kept @ self.likelihood.information).reshape(len(kept), -1)
        score = members @ times(kept, self.likelihood.score)
        return Likelihood(information.reshape(-1, *kept.shape[1:]), score)

    def widened(self, parent_covariance: Floats) -> Floats:
        """The covariance, with what it gains from the uncertainty of the prior's means."""
        kept = self.covariance / self.variances[..., None, :]
        return np.asarray(self.covariance + kept @ parent_covariance @ kept.transpose(0, 2, 1))

    def likelier_variances(self, means: Floats, variances: Floats, default: Floats) -> Floats:
        """MacKay's update of the latest `variances` of the units' coefficients around `means`.

        Where they are not this posterior's, each coefficient is taken to the new prior by itself,
        which spares the inverses.
        """
        own = _diagonal(self.covariance)
        information = np.maximum(1 / own - 1 / self.variances, 0.0)
        shrunk = 1 / (information + 1 / variances)
        squares = (((self.mean(means) - means) / own * shrunk) ** 2).sum(axis=0)
        measured, weight = (information * shrunk).sum(axis=0), priors.VARIATION_WEIGHT
        return np.asarray((squares + weight * default) / (measured + weight))


@dataclass(frozen=True)
class Hierarchy:
    """The prior of an item's coefficients. Groups come first, and the last is the catalogue."""

    means: Floats
    covariances: Floats  # of each of `means`
    within: Floats  # the variance of the items' coefficients around their group's
    between: Floats  # and of the groups' around the catalogue's

    def relearnt(
        self, items: Likelihood, members: sparse.csr_array, shares: Floats, top: Floats
    ) -> Hierarchy:
        """Pass the evidence up from the items to the catalogue, and the estimates back down.

        `shares` are those of each group's information that are independent among its items. `top`
        is the catalogue's prior: each coefficient's mean, size, and chance of not being zero.
        """
        within, between = self.within, self.between
        everyone = sparse.csr_array(np.ones((1, len(shares))))
        for update in range(_UPDATES):
            if update % _EXACT_EVERY == 0:
                of_items = items.given(within)
                groups = of_items.of_parents(members)
                # Only the error that comes from noise is shared, and not the items' differences.
                noise = ratio(_diagonal(groups.information), members @ _diagonal(items.information))
                groups = groups.discounted(1 / (1 + (1 / shares - 1) * noise.clip(0, 1)))
            departures = np.tile(between, (len(shares), 1))
            departures[-1] = 1e-12  # items with no group follow the catalogue
            of_groups = groups.given(departures)
            catalogue = _spike_and_slab(of_groups.of_parents(everyone), *top)
            overall = catalogue.mean(top[0])
            means = of_groups.mean(overall)
            # Where the catalogue shows no effect, its items are not expected to differ much.
            default = priors.VARIATION * (overall**2 + _diagonal(catalogue.covariance))[0]
            default += priors.LEAST_VARIATION * top[1] ** 2
            within = of_items.likelier_variances(members.T @ means, within, default)
            named = Likelihood(groups.information[:-1], groups.score[:-1]).given(between)
            between = named.likelier_variances(overall, between, default)
        return Hierarchy(means, of_groups.widened(catalogue.covariance), within, between)


def _spike_and_slab(whole: Likelihood, centre: Floats, size: Floats, chance: Floats) -> Posterior:
    """Of one unit, each of whose coefficients has a `chance` of departing from its `centre`."""
    variances = size**2
    for _ in range(3):
        found = whole.given(variances)
        own = found.covariance[0].diagonal()
        information = np.maximum(1 / own - 1 / variances, 0.0)  # given the others' priors
        score, spread = (found.mean(centre)[0] - centre) / own, 1 + size**2 * information
        log_ratio = (score**2 * size**2 / spread - np.log(spread)) / 2
        present = special.expit(special.logit(chance) + log_ratio)
        variances = size**2 * np.maximum(present / (present + (1 - present) * spread), 1e-8)
    return whole.given(variances)


def _diagonal(matrices: Floats) -> Floats:
    return matrices.diagonal(axis1=1, axis2=2)
