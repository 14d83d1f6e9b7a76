"""Prices, promotions and the like: an item's effect shrunk to its group's and the catalogue's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects.contract import Component, Observations, optimism
from priorcast.forecasters.pooled.effects.covariate_terms import TERMS, Covariate
from priorcast.forecasters.pooled.effects.local_level import LocalLevel, LogRates, memory_of
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import times
from priorcast.forecasters.pooled.effects.shared import members_of

_MEMORIES = np.array([0.4, 1.2, 5.0])  # of the level, as multiples of the usual one
_LEARNING_PASSES, _FITTING_PASSES, _UPDATES = 3, 2, 8
_LARGEST_LOG = 6.0
_SPREAD, _LEAST_SPREAD = 0.1, 1e-4  # default variances of a coefficient, relative to its square
_SPREAD_WORTH = 1.0  # units that the default spread of the coefficients counts for
_INTERVAL = float(special.ndtri(0.975))


@dataclass(frozen=True)
class _Regression:
    """For each item or group, the Gaussian likelihood of its coefficients."""

    information: Floats
    score: Floats

    def posterior(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """Mean and covariance under independent normal priors."""
        covariance = _inverse(self.information + np.eye(means.shape[-1]) / variances[..., None])
        return means + times(covariance, self.score - times(self.information, means)), covariance

    def passed_up(self, variances: Floats) -> _Regression:
        """The likelihood of the parent's coefficients, from which each departs by so much."""
        kept = _inverse(np.eye(self.score.shape[1]) + self.information * variances[..., None, :])
        return _Regression(kept @ self.information, times(kept, self.score))

    def summed(self, members: sparse.csr_array) -> _Regression:
        flat = members @ self.information.reshape(len(self.score), -1)
        return _Regression(flat.reshape(-1, *self.information.shape[1:]), members @ self.score)

    def discounted(self, shares: Floats) -> _Regression:
        """With only these shares of the information on each coefficient."""
        ridge = 1e-9 * np.eye(self.score.shape[1]) * (1 + self.information)
        estimate, root = times(_inverse(self.information + ridge), self.score), np.sqrt(shares)
        information = self.information * root[:, None] * root[..., None]
        return _Regression(information, times(information, estimate))

    def spread(self, means: Floats, variances: Floats, default: Floats) -> Floats:
        """A likelier variance of the units' coefficients around `means` (MacKay's update)."""
        found, covariance = self.posterior(means, variances)
        measured = (1 - _diagonal(covariance) / variances).sum(axis=0)
        squares = ((found - means) ** 2).sum(axis=0)
        return np.asarray((squares + _SPREAD_WORTH * default) / (measured + _SPREAD_WORTH))


@dataclass(frozen=True)
class _Evidence:
    """The items' regressions, and their terms (terms × items × periods) less the level's part."""

    regression: _Regression
    terms: Floats
    values: Floats
    precision: Floats

    @classmethod
    def of(
        cls, seen: Observations, terms: Floats, coefficients: Floats, memories: Floats
    ) -> _Evidence:
        effect = _effect(terms, coefficients)
        rates = LogRates.of(seen.demand, seen.exposure, effect, memory_of(seen.panel.calendar))
        walk = LocalLevel(rates.weights, memories)
        stacked = np.concatenate([terms, rates.values[None]])
        stacked -= walk.level(stacked)
        weighted = (stacked * rates.weights).transpose(1, 0, 2)
        noise = rates.noise(rates.values - effect, walk.scores(rates.values - effect), 1.0)
        information = weighted[:, :-1] @ terms.transpose(1, 2, 0) / noise[:, None, None]
        score = times(weighted[:, :-1], rates.values) / noise[:, None]
        return cls(
            _Regression(information, score),
            stacked[:-1],
            stacked[-1],
            rates.weights / noise[:, None],
        )

    def residuals(self, coefficients: Floats) -> Floats:
        return np.asarray(self.values - np.einsum("pit,ip->it", self.terms, coefficients))


@dataclass(frozen=True)
class Covariates:
    """The prior of an item's coefficients. Groups come first, and the last is the catalogue."""

    covariates: tuple[Covariate, ...]
    means: Floats
    doubts: Floats  # the covariance of each of `means`
    spread: Floats  # the variance of the items' coefficients around their group's
    between: Floats  # and of the groups' around the catalogue's

    @classmethod
    def learn(cls, sample: Observations) -> Covariates | None:
        panel, groups = sample.panel, sample.groups
        covariates = tuple(Covariate.of(name, panel) for name in panel.covariates)
        if not covariates:
            return None
        terms = _terms(covariates, panel, 0, panel.periods)
        members, start = (
            members_of(groups, sample.group_count + 1),
            _SPREAD * _priors(covariates)[1] ** 2,
        )
        prior = cls(covariates, np.empty(0), np.empty(0), start, start)
        coefficients = np.zeros((len(groups), len(terms)))
        for _ in range(_LEARNING_PASSES):
            found = _Evidence.of(
                sample, terms, coefficients, _memories(sample, _effect(terms, coefficients))
            )
            shares = _independent_shares(found, coefficients, members)
            for _ in range(_UPDATES):
                prior = prior._updated(found.regression, members, shares)
            coefficients = found.regression.posterior(prior.means[groups], prior.spread)[0]
        return prior

    def _updated(self, items: _Regression, members: sparse.csr_array, shares: Floats) -> Covariates:
        """Pass the evidence up from the items to the catalogue, and the estimates back down."""
        groups = items.passed_up(self.spread).summed(members)
        # Only the doubt that comes from noise, and not from the items' differences, is shared.
        noise = ratio(_diagonal(groups.information), _diagonal(items.summed(members).information))
        groups = groups.discounted(1 / (1 + (1 / shares - 1) * noise))
        departures = np.tile(self.between, (len(shares), 1))
        departures[-1] = 1e-12  # items with no group follow the catalogue
        everyone = sparse.csr_array(np.ones((1, len(shares))))
        centre, size, chance = _priors(self.covariates)
        overall, doubt = _spike_and_slab(
            groups.passed_up(departures).summed(everyone), centre, size, chance
        )
        means, doubts = groups.posterior(overall, departures)
        doubts += _inherited(doubts, departures, doubt)
        # Where the catalogue shows no effect, its items are not expected to differ much.
        default = _SPREAD * (overall**2 + _diagonal(doubt))[0] + _LEAST_SPREAD * size**2
        spread = items.spread(members.T @ means, self.spread, default)
        between = _Regression(groups.information[:-1], groups.score[:-1]).spread(
            overall, self.between, default
        )
        return Covariates(self.covariates, means, doubts, spread, between)

    def fit(self, seen: Observations) -> FittedCovariates:
        terms = _terms(self.covariates, seen.panel, 0, seen.panel.periods)
        coefficients = means = self.means[seen.groups]
        memories = _memories(seen, _effect(terms, means))
        for _ in range(_FITTING_PASSES):
            found = _Evidence.of(seen, terms, coefficients, memories)
            coefficients, covariance = found.regression.posterior(means, self.spread)
        covariance += _inherited(covariance, self.spread, self.doubts[seen.groups])
        leverage = _variance(found.terms, covariance) * found.precision
        influence = found.residuals(coefficients) * optimism(leverage)
        kept = np.arange(len(self.spread)) % TERMS < TERMS - 1
        coefficients, covariance = coefficients * kept, covariance * np.outer(kept, kept)
        return FittedCovariates(self.covariates, seen.panel, coefficients, covariance, influence)


@dataclass(frozen=True)
class FittedCovariates:
    covariates: tuple[Covariate, ...]
    panel: Panel
    coefficients: Floats
    covariance: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        terms = _terms(self.covariates, self.panel, start, stop)
        # Covariates that move together are known better together than each alone.
        variance = _variance(terms, self.covariance) / len(self.covariates)
        # The draw that all periods share is the one that moves their total.
        mean = terms.mean(axis=2).T
        along = times(self.covariance, mean)
        along = ratio(along, np.sqrt((along * mean).sum(axis=1, keepdims=True).clip(0)))
        parts = [slice(first, first + TERMS) for first in range(0, len(terms), TERMS)]
        return {
            each.component: Component(
                _effect(terms[own], self.coefficients[:, own]),
                variance,
                _effect(terms[own], along[:, own]),
            )
            for each, own in zip(self.covariates, parts, strict=True)
        }

    def explain(self) -> dict[str, Floats]:
        columns = {}
        for first, each in zip(
            range(0, self.coefficients.shape[1], TERMS), self.covariates, strict=True
        ):
            margin = _INTERVAL * np.sqrt(self.covariance[:, first, first])
            for suffix, side in (("", 0), ("_low", -1), ("_high", 1)):
                name, values = each.reported(self.coefficients[:, first] + side * margin)
                columns[name + suffix] = values
        return columns


def _terms(covariates: tuple[Covariate, ...], panel: Panel, start: int, stop: int) -> Floats:
    return np.concatenate([each.terms(panel, start, stop) for each in covariates])


def _priors(covariates: tuple[Covariate, ...]) -> Floats:
    return np.concatenate([each.prior() for each in covariates], axis=1)


def _inherited(covariance: Floats, spread: Floats, doubt: Floats) -> Floats:
    """The covariance that a posterior gains from the doubt about its prior's mean."""
    borrowed = covariance / spread[..., None, :]
    return np.asarray(borrowed @ doubt @ borrowed.transpose(0, 2, 1))


def _inverse(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices))


def _diagonal(matrices: Floats) -> Floats:
    return matrices.diagonal(axis1=1, axis2=2)


def _effect(terms: Floats, coefficients: Floats) -> Floats:
    return np.asarray(
        np.einsum("pit,ip->it", terms, coefficients).clip(-_LARGEST_LOG, _LARGEST_LOG)
    )


def _variance(terms: Floats, covariance: Floats) -> Floats:
    by_item = terms.transpose(1, 0, 2)
    return np.asarray(((covariance @ by_item) * by_item).sum(axis=1))


def _memories(seen: Observations, effect: Floats) -> Floats:
    """The likeliest memory of each item's level: a steady one lets slow changes be measured."""
    usual = memory_of(seen.panel.calendar)
    rates = LogRates.of(seen.demand, seen.exposure, effect, usual)
    values, count, costs = rates.values - effect, (rates.weights > 0).sum(axis=1), []
    for memory in usual * _MEMORIES:
        walk = LocalLevel(rates.weights, memory)
        fit = (count - 1) * np.log(rates.noise(values, walk.scores(values)))
        costs.append(fit + walk.log_determinant() - 2 * (values.shape[1] - 1) * np.log(memory))
    return np.asarray(usual * _MEMORIES[np.argmin(costs, axis=0)])


def _independent_shares(
    found: _Evidence, coefficients: Floats, members: sparse.csr_array
) -> Floats:
    """Groups × terms: a score's variance were the group's items independent, over the true one.

    A promotion that runs in every shop at once meets the same weather in all of them.
    """
    scores = found.terms * (found.precision * found.residuals(coefficients))
    apart = members @ (scores**2).sum(axis=2).T
    together = np.array([((members @ each) ** 2).sum(axis=1) for each in scores]).T
    return np.asarray(ratio(apart, together, 1.0).clip(1e-6, 1))


def _spike_and_slab(
    whole: _Regression, centre: Floats, size: Floats, chance: Floats
) -> tuple[Floats, Floats]:
    """The catalogue's coefficients, when each has only a `chance` of not being zero."""
    variances = size**2
    for _ in range(3):
        means, covariance = whole.posterior(centre[None], variances)
        own = covariance[0].diagonal()
        information = np.maximum(
            1 / own - 1 / variances, 0.0
        )  # given the other coefficients' priors
        score, spread = (means[0] - centre) / own, 1 + size**2 * information
        fit = (score**2 * size**2 / spread - np.log(spread)) / 2
        present = special.expit(special.logit(chance) + fit)
        variances = np.maximum(
            present * size**2 / (present + (1 - present) * spread), 1e-8 * size**2
        )
    return whole.posterior(centre[None], variances)
