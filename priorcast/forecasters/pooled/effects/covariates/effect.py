"""Prices, promotions and the like: an item's effect shrunk to its group's and the catalogue's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from priorcast.arrays import Floats, ratio
from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import Component, FittedEffect, Observations
from priorcast.forecasters.pooled.effects.covariates.hierarchy import Hierarchy, Likelihood
from priorcast.forecasters.pooled.effects.covariates.terms import TERMS, Covariate
from priorcast.forecasters.pooled.effects.local_level import Counts, LocalLevel, bandwidth_of
from priorcast.forecasters.pooled.effects.regression import (
    Regression,
    blocks,
    fitted_values,
    fitted_variance,
    times,
)
from priorcast.forecasters.pooled.effects.shared import members_of

_LEARNING_PASSES, _FITTING_PASSES = 3, 2  # linearisations of the counts
_LARGEST_LOG = 6.0  # of a factor, so that a wild value cannot overflow
_INTERVAL = float(special.ndtri(0.975))


@dataclass(frozen=True)
class Covariates:
    """The covariates, and the prior of an item's coefficients."""

    covariates: tuple[Covariate, ...]
    prior: Hierarchy

    @classmethod
    def learn(cls, sample: Observations) -> Covariates | None:
        panel, groups = sample.panel, sample.groups
        covariates = tuple(Covariate.of(name, panel) for name in panel.covariates)
        if not covariates:
            return None
        counts, usual = Counts(sample.demand, sample.exposure), bandwidth_of(panel.calendar)
        terms = _terms(covariates, panel, 0, panel.periods)
        members = members_of(groups, sample.group_count + 1)
        top = np.hstack([each.prior() for each in covariates])
        start = priors.VARIATION * top[1] ** 2
        prior = Hierarchy(np.empty(0), np.empty(0), start, start)
        coefficients = np.zeros((len(groups), len(terms)))
        for _ in range(_LEARNING_PASSES):
            items, shares = _likelihoods(counts, terms, coefficients, usual, members)
            prior = prior.relearnt(items, members, shares, top)
            coefficients = items.given(prior.within).mean(prior.means[groups])
        return cls(covariates, prior)

    def fit(self, data: Observations) -> FittedCovariates:
        panel, prior = data.panel, self.prior
        counts, usual = Counts(data.demand, data.exposure), bandwidth_of(panel.calendar)
        terms = _terms(self.covariates, panel, 0, panel.periods)
        coefficients, covariance = prior.means[data.groups], prior.covariances[data.groups]
        influence = np.empty(data.demand.shape)
        for rows in blocks(np.arange(len(panel)), len(terms) * panel.periods):
            own = means = coefficients[rows]
            for _ in range(_FITTING_PASSES):
                found, noise = _regression(counts.take(rows), terms[:, rows], own, usual)
                posterior = Likelihood(*found.scaled(noise)).given(prior.within)
                own = posterior.mean(means)
            coefficients[rows], covariance[rows] = own, posterior.widened(covariance[rows])
            influence[rows] = found.influence(own, covariance[rows], noise)
        kept = np.arange(len(terms)) % TERMS < TERMS - 1
        covariance *= np.outer(kept, kept)
        return FittedCovariates(self.covariates, panel, coefficients * kept, covariance, influence)


@dataclass(frozen=True)
class FittedCovariates(FittedEffect):
    covariates: tuple[Covariate, ...]
    panel: Panel
    coefficients: Floats
    covariance: Floats
    influence: Floats

    def components(self, start: int, stop: int) -> dict[str, Component]:
        terms = _terms(self.covariates, self.panel, start, stop)
        # Covariates that move together are known better together than each alone.
        variance = fitted_variance(terms, self.covariance) / len(self.covariates)
        # The draw that all periods share is the one that moves their total.
        mean = terms.mean(axis=2).T
        along = times(self.covariance, mean)
        along = ratio(along, np.sqrt((along * mean).sum(axis=1, keepdims=True).clip(0)))
        found = {}
        for number, each in enumerate(self.covariates):
            own = slice(number * TERMS, (number + 1) * TERMS)
            log, loading = (
                _effect(terms[own], part[:, own]) for part in (self.coefficients, along)
            )
            found[each.component] = Component(log, variance, loading)
        return found

    def explain(self) -> dict[str, Floats]:
        columns = {}
        for number, each in enumerate(self.covariates):
            first = number * TERMS
            margin = _INTERVAL * np.sqrt(self.covariance[:, first, first])
            for suffix, side in (("", 0), ("_low", -1), ("_high", 1)):
                name, values = each.reported(self.coefficients[:, first] + side * margin)
                columns[name + suffix] = values
        return columns


def _terms(covariates: tuple[Covariate, ...], panel: Panel, start: int, stop: int) -> Floats:
    return np.concatenate([each.terms(panel, start, stop) for each in covariates])


def _effect(terms: Floats, coefficients: Floats) -> Floats:
    return fitted_values(terms, coefficients).clip(-_LARGEST_LOG, _LARGEST_LOG)


def _regression(
    counts: Counts, terms: Floats, coefficients: Floats, usual: float
) -> tuple[Regression, Floats]:
    """With the counts linearised around `coefficients`; and each item's noise."""
    rates = counts.linearised(_effect(terms, coefficients), usual)
    walk = LocalLevel(rates.weights, usual * priors.COVARIATE_BANDWIDTH)
    found = Regression.of(terms, rates.values, walk)
    return found, rates.noise(found.squares(coefficients), 1.0)


def _likelihoods(
    counts: Counts, terms: Floats, coefficients: Floats, usual: float, members: sparse.csr_array
) -> tuple[Likelihood, Floats]:
    """Of the items; and a group's score's variance were its items independent, over the true one.

    A promotion that runs in every shop at once meets the same weather in all of them.
    """
    size, count, periods = terms.shape
    items = Likelihood(np.empty((count, size, size)), np.empty((count, size)))
    scores = np.empty(terms.shape)
    for rows in blocks(np.arange(count), size * periods):
        own = coefficients[rows]
        found, noise = _regression(counts.take(rows), terms[:, rows], own, usual)
        items.information[rows], items.score[rows] = found.scaled(noise)
        scores[:, rows] = found.terms * (found.weights * found.residuals(own) / noise[:, None])
    together = np.column_stack([((members @ each) ** 2).sum(axis=1) for each in scores])
    return items, ratio(members @ np.vecdot(scores, scores).T, together, 1.0).clip(1e-6, 1)
