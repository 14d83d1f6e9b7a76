"""The regression of many series on the same dated terms, in time linear in their length."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.effects.contract import optimism
from priorcast.forecasters.pooled.effects.dated.shrinkage import Chances, TermEvidence
from priorcast.forecasters.pooled.effects.dated.terms import DatedTerms, Family, shifting_terms
from priorcast.forecasters.pooled.effects.local_level import LocalLevel, LogRates, memory_of

_ROUNDS = 3
_GRADIENT_STEPS = 5
_LARGEST_STEP = 3.0
_TWICE = 1.7  # sightings, counted by their weights
_NOISE_WORTH = 20.0  # sightings that a series' usual noise counts for, beside a term's own


@dataclass(frozen=True)
class Design:
    """The terms over a history. A sighting is one unbroken run of a term's periods."""

    terms: sparse.csc_array  # periods × terms
    families: tuple[Family, ...]
    sightings: sparse.csc_array  # periods × sightings
    owners: sparse.csr_array  # terms × sightings
    absorbed: Floats  # the variance that a drifting level adds to each sighting, at unit weights
    memory: float
    shifting: slice

    @staticmethod
    @lru_cache(maxsize=4)
    def of(terms: DatedTerms, calendar: Calendar, periods: int) -> Design:
        matrix, families = terms.design(calendar, 0, periods)
        rows, memory = matrix.indices, memory_of(calendar)
        columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
        firsts = np.flatnonzero(
            (np.diff(rows, prepend=-2) != 1) | (np.diff(columns, prepend=-1) != 0)
        )
        sightings = sparse.csc_array(
            (matrix.data, rows, np.append(firsts, len(rows))), (periods, len(firsts))
        )
        owners = sparse.csr_array(
            (np.ones(len(firsts)), (columns[firsts], np.arange(len(firsts)))),
            (matrix.shape[1], len(firsts)),
        )
        dense = matrix.T.toarray()
        left = LocalLevel(np.ones((1, periods)), memory).scores(dense[:, None])[:, 0]
        retained = ratio((dense * left).sum(axis=1), (dense**2).sum(axis=1)).clip(0.01)
        absorbed = (1 / retained[columns[firsts]] - 1) / sightings.power(2).sum(axis=0)
        return Design(
            matrix, families, sightings, owners, absorbed, memory, shifting_terms(calendar)
        )


@dataclass(frozen=True)
class TermFit:
    coefficients: Floats  # terms × series
    variances: Floats
    influence: Floats  # series × periods
    chances: Chances


def regress(
    design: Design,
    linearised: Callable[[Floats | float], LogRates],
    chances: Chances,
    *,
    learn: bool,
) -> TermFit:
    """Alternate between the prior variance of each term and the posterior mean of all of them.

    `linearised` gives the series' values around an effect. To `learn` is to update the `chances`.
    """
    rates, default = linearised(0.0), chances
    coefficients = np.zeros((design.terms.shape[1], len(rates.values)))
    effect, used = np.zeros(rates.values.shape), np.zeros(len(rates.values))
    for done in range(_ROUNDS):
        rates = linearised(effect) if done else rates
        walk = LocalLevel(rates.weights, design.memory)
        scores = walk.scores(rates.values - effect)
        each = design.sightings.T @ scores.T
        whole = design.sightings.power(2).T @ rates.weights.T
        weights = whole / (1 + whole * design.absorbed[:, None] / walk.mean_weight.T)
        slope, information = design.owners @ each, design.owners @ weights
        scatter = (design.owners @ ratio(each**2, weights) - ratio(slope**2, information)).clip(0)
        count = design.owners @ (weights > 0)
        noise = _noise(
            design.families, scatter, count, rates.noise(rates.values - effect, scores, used)
        )
        score = slope + information * coefficients
        sightings = ratio(information**2, design.owners @ weights**2)
        # One sighting cannot show that a peak shifts, and would only smear it.
        score[design.shifting] *= sightings[design.shifting] > _TWICE
        evidence = TermEvidence.of(
            score,
            information,
            scatter / np.maximum(count - 1, 1),
            sightings,
            np.maximum(noise, rates.least_noise),
        )
        if learn:
            chances = evidence.learn(design.families, chances, default)
        gain, variances = evidence.posterior(design.families, chances)
        # The normal prior that would shrink each term as much as its own prior does.
        ridge = 1 / gain - information
        step = _solve(design.terms, walk, ridge, gain, slope - ridge * coefficients)
        coefficients += np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
        effect, used = (design.terms @ coefficients).T, (gain * information).sum(axis=0)
    residuals = rates.values - effect - walk.level(rates.values - effect)
    retained = ratio(information, design.owners @ whole)
    leverage = (design.terms.power(2) @ (gain * retained)).T * rates.weights
    return TermFit(coefficients, variances, residuals * optimism(leverage), chances)


def _noise(families: tuple[Family, ...], scatter: Floats, count: Floats, usual: Floats) -> Floats:
    """From how far a family's sightings disagree, which allows for noise that lasts a while."""
    noise = np.empty(scatter.shape)
    usual = (scatter.sum(axis=0) + _NOISE_WORTH * usual) / (
        np.maximum(count - 1, 0).sum(axis=0) + _NOISE_WORTH
    )
    for _, terms, _ in families:
        freedom = np.maximum(count[terms] - 1, 0).sum(axis=0)
        noise[terms] = (scatter[terms].sum(axis=0) + _NOISE_WORTH * usual) / (
            freedom + _NOISE_WORTH
        )
    return noise


def _solve(
    terms: sparse.csc_array, walk: LocalLevel, ridge: Floats, inverse: Floats, target: Floats
) -> Floats:
    """Conjugate gradients for each series; `inverse` is about that of the system's diagonal."""
    solution, direction = np.zeros(target.shape), inverse * target
    size = (target * direction).sum(axis=0)
    for _ in range(_GRADIENT_STEPS):
        image = terms.T @ walk.scores((terms @ direction).T).T + ridge * direction
        length = ratio(size, (direction * image).sum(axis=0))
        solution += length * direction
        target = target - length * image
        size, earlier = (inverse * target**2).sum(axis=0), size
        direction = inverse * target + ratio(size, earlier) * direction
    return solution
