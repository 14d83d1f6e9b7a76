"""Prices, promotions and the like: an item's effect shrunk to its group's and the catalogue's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects.contract import Component, Observations, optimism
from priorcast.forecasters.pooled.effects.covariate_regression import (
    Posterior,
    Regression,
    blocks,
    diagonal,
    spike_and_slab,
    widened,
)
from priorcast.forecasters.pooled.effects.covariate_terms import TERMS, Covariate
from priorcast.forecasters.pooled.effects.local_level import LocalLevel, LogRates, memory_of
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import times
from priorcast.forecasters.pooled.effects.shared import members_of

_MEMORIES = np.array([0.4, 1.2, 5.0])  # of the level, as multiples of the usual one
_LEARNING_PASSES, _FITTING_PASSES, _UPDATES = 3, 2, 8
# An update inverts a matrix for each item, so with many terms only some of them are exact.
_FEW_TERMS, _EXACT_UPDATES = 4 * TERMS, (0, 3, 6)
_LARGEST_LOG = 6.0
_SPREAD, _LEAST_SPREAD = 0.1, 1e-4  # default variances of a coefficient, relative to its square
_INTERVAL = float(special.ndtri(0.975))


@dataclass(frozen=True)
class _Evidence:
    """The items' regressions, and their terms (terms × items × periods) less the level's part."""

    regression: Regression
    terms: Floats
    values: Floats
    precision: Floats

    @classmethod
    def of(
        cls, seen: Observations, terms: Floats, coefficients: Floats, memories: Floats
    ) -> _Evidence:
        effect, size = _effect(terms, coefficients), len(terms)
        rates = LogRates.of(seen.demand, seen.exposure, effect, memory_of(seen.panel.calendar))
        away = rates.values - effect
        noise = rates.noise(away, LocalLevel(rates.weights, memories).scores(away), 1.0)
        precision, left = rates.weights / noise[:, None], np.empty((size + 1, *effect.shape))
        information, score = np.empty((len(effect), size, size)), np.empty((len(effect), size))
        for rows in blocks(len(effect), size * effect.shape[1]):
            stacked = np.concatenate([terms[:, rows], rates.values[None, rows]])
            left[:, rows] = stacked - LocalLevel(rates.weights[rows], memories[rows]).level(stacked)
            weighted = (left[:-1, rows] * precision[rows]).transpose(1, 0, 2)
            products = weighted @ stacked.transpose(1, 2, 0)
            information[rows], score[rows] = products[..., :-1], products[..., -1]
        return cls(Regression(information, score), left[:-1], left[-1], precision)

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
        members = members_of(groups, sample.group_count + 1)
        start = _SPREAD * _priors(covariates)[1] ** 2
        prior = cls(covariates, np.empty(0), np.empty(0), start, start)
        coefficients = np.zeros((len(groups), len(terms)))
        for _ in range(_LEARNING_PASSES):
            prior, coefficients = prior._relearnt(sample, terms, coefficients, members)
        return prior

    def _relearnt(
        self, sample: Observations, terms: Floats, coefficients: Floats, members: sparse.csr_array
    ) -> tuple[Covariates, Floats]:
        """The prior and the items' coefficients, from counts linearised around the last ones."""
        memories = _memories(sample, _effect(terms, coefficients))
        found, prior = _Evidence.of(sample, terms, coefficients, memories), self
        shares, items = _independent_shares(found, coefficients, members), found.regression
        del found  # its terms are as large as the data
        for update in range(_UPDATES):
            if len(terms) <= _FEW_TERMS or update in _EXACT_UPDATES:
                of_items = items.given(prior.spread)
                groups = of_items.passed_up_to(members)
            prior = prior._updated(of_items, groups, members, shares)
        return prior, items.given(prior.spread).mean(prior.means[sample.groups])

    def _updated(
        self, of_items: Posterior, groups: Regression, members: sparse.csr_array, shares: Floats
    ) -> Covariates:
        """Pass the evidence up from the groups to the catalogue, and the estimates back down."""
        items = of_items.regression
        # Only the doubt that comes from noise, and not from the items' differences, is shared.
        noise = ratio(diagonal(groups.information), members @ diagonal(items.information))
        groups = groups.discounted(1 / (1 + (1 / shares - 1) * noise.clip(0, 1)))
        departures = np.tile(self.between, (len(shares), 1))
        departures[-1] = 1e-12  # items with no group follow the catalogue
        of_groups, everyone = groups.given(departures), sparse.csr_array(np.ones((1, len(shares))))
        centre, size, chance = _priors(self.covariates)
        whole = of_groups.passed_up().summed(everyone)
        overall, doubt = spike_and_slab(whole, centre, size, chance)
        means = of_groups.mean(overall)
        # Where the catalogue shows no effect, its items are not expected to differ much.
        default = _SPREAD * (overall**2 + diagonal(doubt))[0] + _LEAST_SPREAD * size**2
        spread = of_items.spread(members.T @ means, self.spread, default)
        named = Regression(groups.information[:-1], groups.score[:-1]).given(self.between)
        between = named.spread(overall, self.between, default)
        doubts = widened(of_groups.covariance, departures, doubt)
        return Covariates(self.covariates, means, doubts, spread, between)

    def fit(self, seen: Observations) -> FittedCovariates:
        terms = _terms(self.covariates, seen.panel, 0, seen.panel.periods)
        coefficients = means = self.means[seen.groups]
        memories = _memories(seen, _effect(terms, means))
        for _ in range(_FITTING_PASSES - 1):
            regression = _Evidence.of(seen, terms, coefficients, memories).regression
            coefficients = regression.given(self.spread).mean(means)
            del regression
        found = _Evidence.of(seen, terms, coefficients, memories)
        posterior = found.regression.given(self.spread)
        coefficients = posterior.mean(means)
        covariance = posterior.covariance
        for rows in blocks(len(means), covariance[0].size):
            covariance[rows] = widened(
                covariance[rows], self.spread, self.doubts[seen.groups[rows]]
            )
        leverage = _variance(found.terms, covariance) * found.precision
        influence = found.residuals(coefficients) * optimism(leverage)
        kept = np.arange(len(self.spread)) % TERMS < TERMS - 1
        coefficients *= kept
        covariance *= np.outer(kept, kept)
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


def _effect(terms: Floats, coefficients: Floats) -> Floats:
    return np.asarray(
        np.einsum("pit,ip->it", terms, coefficients).clip(-_LARGEST_LOG, _LARGEST_LOG)
    )


def _variance(terms: Floats, covariance: Floats) -> Floats:
    variance = np.empty(terms.shape[1:])
    for rows in blocks(len(variance), terms[:, :1].size):
        by_item = terms[:, rows].transpose(1, 0, 2).copy()
        variance[rows] = np.einsum("ipt,ipt->it", covariance[rows] @ by_item, by_item)
    return variance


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
