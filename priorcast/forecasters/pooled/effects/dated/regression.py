"""The regression of many series on the same dated terms, in time linear in their length."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS
from priorcast.forecasters.pooled.effects.dated.shrinkage import Chances, TermEvidence
from priorcast.forecasters.pooled.effects.dated.terms import DatedTerms, Family, shifting_terms
from priorcast.forecasters.pooled.effects.local_level import LocalLevel, Series, bandwidth_of
from priorcast.forecasters.pooled.effects.regression import blocks, optimism
from priorcast.forecasters.pooled.effects.shared import Estimates, members_of

_GRADIENT_STEPS = (2, 5, 5)  # in each round
_NOTABLE = 2.5  # the z below which a series has no dated effect of its own
_SETTLED = 2.0  # the χ² of a step below which a series needs no further round
_LARGEST_STEP = 3.0  # of a log effect in one round, as the linearisation holds no further
_TWICE = 1.7  # occurrences, counted by their weights


@dataclass(frozen=True)
class Design:
    """The terms over a history. An occurrence is one unbroken run of a term's periods."""

    terms: sparse.csc_array  # periods × terms
    families: tuple[Family, ...]
    occurrences: sparse.csr_array  # occurrences × periods
    owners: sparse.csr_array  # terms × occurrences
    level_variance: Floats  # that the drifting level adds to each occurrence, at unit weights
    bandwidth: float
    shifting: slice

    @staticmethod
    @lru_cache(maxsize=4)
    def of(terms: DatedTerms, calendar: Calendar, periods: int) -> Design:
        matrix, families = terms.design(calendar, 0, periods)
        rows, bandwidth = matrix.indices, bandwidth_of(calendar)
        columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        begins = (np.diff(rows, prepend=-2) != 1) | (np.diff(columns, prepend=-1) != 0)
        bounds = np.append(np.flatnonzero(begins), len(rows))
        runs = sparse.csr_array((matrix.data, rows, bounds), (len(bounds) - 1, periods))
        owners = members_of(columns[begins], matrix.shape[1])
        dense = matrix.T.toarray()
        left = LocalLevel(np.ones((1, periods)), bandwidth).scores(dense[:, None])[:, 0]
        retained = ratio(np.vecdot(dense, left), np.vecdot(dense, dense)).clip(0.01)
        variance = (1 / retained[columns[begins]] - 1) / runs.power(2).sum(axis=1)
        return Design(matrix, families, runs, owners, variance, bandwidth, shifting_terms(calendar))


def regress(
    design: Design, series: Series, chances: Chances, *, learn: bool
) -> tuple[Estimates, Chances]:
    """Alternate between the prior variance of each term and the posterior mean of all of them.

    To `learn` is to update the `chances` too, from all the series together. Otherwise a series
    drops out once it has settled, as most do after one round.
    """
    (periods, size), count, default = design.terms.shape, len(series.weights), chances
    coefficients, variances = np.zeros((2, count, size))
    influence, used, moved = np.zeros((count, periods)), np.zeros(count), np.full(count, np.inf)
    squared = design.terms.power(2)
    # An event widens a forecast even if the past shows nothing, so it needs every series' variance.
    if not learn and all(family.component != HOLIDAYS for family in design.families):
        for rows in blocks(np.arange(count), 4 * periods):
            moved[rows] = np.where(_largest_z(design, series.take(rows)) > _NOTABLE, np.inf, 0.0)
    for steps in _GRADIENT_STEPS:
        active = np.flatnonzero(moved > _SETTLED)
        for rows in [np.arange(count)] if learn else blocks(active, 8 * size):
            before = coefficients[rows].T
            effect = (design.terms @ before).T.copy()
            rates = series.take(rows).linearised(effect, design.bandwidth)
            walk, residuals = LocalLevel(rates.weights, design.bandwidth), rates.values - effect
            scores = walk.scores(residuals)
            noise = rates.noise(np.vecdot(residuals, scores), used[rows])
            evidence = _evidence(design, walk, scores, before, noise, rates.least_noise)
            if learn:
                chances = evidence.learn(design.families, chances, default)
            gain, variance = evidence.posterior(design.families, chances)
            # The precision of the normal prior that would shrink each term as much as its own does.
            ridge = 1 / gain - evidence.information
            slope = design.terms.T @ scores.T - ridge * before
            step = _solve(design.terms, walk, ridge, gain, slope, steps)
            step = np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
            coefficients[rows], variances[rows] = (before + step).T, variance.T
            used[rows] = (gain * evidence.information).sum(axis=0)
            moved[rows] = (step**2 * evidence.information).sum(axis=0) / noise
            residuals -= (design.terms @ step).T
            retained = ratio(evidence.information, squared.T @ rates.weights.T)  # beside the level
            leverage = (squared @ (gain * retained)).T * rates.weights
            influence[rows] = walk.detrended(residuals) * optimism(leverage)
    return Estimates(coefficients, variances, influence), chances


def _largest_z(design: Design, series: Series) -> Floats:
    """Each series' largest score test of any one term, at a fraction of the cost of a round."""
    rates = series.linearised(0.0, design.bandwidth)
    scores = LocalLevel(rates.weights, design.bandwidth).scores(rates.values)
    squares = ratio((scores @ design.terms) ** 2, rates.weights @ design.terms.power(2))
    return np.sqrt(squares.max(axis=1) / rates.noise(np.vecdot(rates.values, scores)))


def _evidence(
    design: Design,
    walk: LocalLevel,
    scores: Floats,
    coefficients: Floats,
    noise: Floats,
    least: Floats,
) -> TermEvidence:
    """What each term's occurrences say of it, with the other terms at their `coefficients`.

    `scores` are those of the residuals, and `noise` is each series' own, and `least` its floor.
    """
    each = design.occurrences @ scores.T
    weights = design.occurrences.power(2) @ walk.weights.T
    weights /= 1 + weights * design.level_variance[:, None] / walk.mean_weight.T
    slope, information = design.owners @ each, design.owners @ weights
    scatter = (design.owners @ ratio(each**2, weights) - ratio(slope**2, information)).clip(0)
    freedom = np.maximum(design.owners @ (weights > 0) - 1, 0)
    occurrences = ratio(information**2, design.owners @ weights**2)
    score = slope + information * coefficients
    # One occurrence cannot show that a peak shifts, and would only smear it.
    score[design.shifting] *= occurrences[design.shifting] > _TWICE
    # The noise is taken from how far occurrences disagree, which allows for noise that lasts.
    usual, noise = _pooled_variance(scatter, freedom, noise), np.empty(scatter.shape)
    for _, own, _ in design.families:
        noise[own] = _pooled_variance(scatter[own], freedom[own], usual).clip(least)
    scatter /= np.maximum(freedom, 1)
    return TermEvidence.of(score, information, scatter, occurrences, noise)


def _pooled_variance(squares: Floats, freedom: Floats, prior: Floats) -> Floats:
    weight = priors.NOISE_WEIGHT
    return np.asarray((squares.sum(axis=0) + weight * prior) / (freedom.sum(axis=0) + weight))


def _solve(
    terms: sparse.csc_array,
    walk: LocalLevel,
    ridge: Floats,
    inverse: Floats,
    target: Floats,
    steps: int,
) -> Floats:
    """Conjugate gradients for each series; `inverse` is about that of the system's diagonal."""
    solution, direction, across = np.zeros(target.shape), inverse * target, terms.T
    size = (target * direction).sum(axis=0)
    for _ in range(steps):
        image = across @ walk.scores((terms @ direction).T.copy()).T + ridge * direction
        length = ratio(size, (direction * image).sum(axis=0))
        solution += length * direction
        target = target - length * image
        size, earlier = (inverse * target**2).sum(axis=0), size
        direction = inverse * target + ratio(size, earlier) * direction
    return solution
