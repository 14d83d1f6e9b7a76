"""The prior of dated terms: most are next to nothing, a few are large, and not all of those recur.

A term has one of a few sizes, and either recurs or is noise that is new at each sighting. The
chances of both are learnt from all the series, so a date that was seen once is trusted as far as
those that were seen twice deserved. Each series tilts the sizes of a family of terms its own way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.effects.dated.terms import Family

_SIZES = np.array([0.005, 0.04, 0.13, 0.4, 1.3])  # standard deviations of a log effect
_RECURRING = 0.985  # the share of a recurring term's variance that is the same each time
_LASTING = np.outer([_RECURRING, 0], _SIZES**2).ravel()
_PASSING = np.outer([1 - _RECURRING, 1], _SIZES**2).ravel()
_EVEN_CHANCES = np.array([0.3, 0.2, 0.25, 0.18, 0.07])
_RARITY = 0.7  # how fast the chances fall with size, at a rarity of 1
_TILTS = np.exp(np.outer(np.tile(np.arange(len(_SIZES)), 2), [-1.8, -0.7, 0.0, 0.7, 1.4]))
_TILT_CHANCES = np.array([0.2, 0.25, 0.35, 0.15, 0.05])
# What the priors of the chances count for, in terms of one series each.
_FAMILY_WORTH, _SIZE_WORTH, _RECURRENCE_WORTH, _TERM_WORTH = 6.0, 10.0, 6.0, 20.0
_NAMED = 0.4  # an event's chance of not recurring, over that of a date with no name
_MOST_FREEDOM = 6.0  # more sightings would take any uneven noise for a sign of size
_STEPS = 4


@dataclass(frozen=True)
class Chances:
    """Terms × sizes: the chance of each size, and that a term of that size recurs."""

    size: Floats
    recurs: Floats

    @classmethod
    def default(cls, families: Sequence[Family], recurs: float) -> Chances:
        """`recurs` is for a date with no name."""
        counts = [family.terms.stop - family.terms.start for family in families]
        rarity = np.repeat([family.rarity for family in families], counts)[:, None]
        size = _EVEN_CHANCES * np.exp(-_RARITY * rarity * np.arange(len(_SIZES)))
        return cls(_normalised(size), 1 - (1 - recurs) * np.where(rarity, 1, _NAMED) + 0 * size)

    def joint(self) -> Floats:
        return np.hstack([self.size * self.recurs, self.size * (1 - self.recurs)])


@dataclass(frozen=True)
class TermEvidence:
    """Terms × kinds × series, the kinds being each size if it recurs and then if it does not."""

    score: Floats
    likelihoods: Floats
    gains: Floats  # what the score is multiplied by to give the posterior mean
    variances: Floats  # of the next sighting, were it to recur
    sightings: Floats

    @classmethod
    def of(
        cls, score: Floats, information: Floats, scatter: Floats, sightings: Floats, noise: Floats
    ) -> TermEvidence:
        """From sums over the sightings, and `scatter`, their variance around their mean."""
        freedom = np.clip(sightings - 1, 0, _MOST_FREEDOM)
        scatter = scatter * freedom
        each = information / np.maximum(sightings, 1)
        lasting, passing = _LASTING[:, None], _PASSING[:, None]
        # In place, since these are the largest arrays of a weekly or daily fit.
        apart = each[:, None] * passing
        apart += noise[:, None]
        inverse = information[:, None] * lasting
        inverse += apart
        np.divide(1.0, inverse, out=inverse)
        fit, spare = np.log(apart), np.empty(apart.shape)
        fit *= freedom[:, None] / -2
        fit -= np.divide(scatter[:, None] / 2, apart, out=spare)
        fit -= np.multiply((score**2 / (information + 1e-300))[:, None] / 2, inverse, out=spare)
        fit -= fit.max(axis=1, keepdims=True)
        likelihoods = np.exp(np.maximum(fit, -100.0, out=fit), out=fit)
        likelihoods *= np.sqrt(np.multiply(noise[:, None], inverse, out=spare), out=spare)
        gains = np.multiply(lasting, inverse, out=inverse)
        variances = np.multiply(gains, apart, out=apart)
        variances += passing * (lasting > 0)
        return cls(score, likelihoods, gains, variances, sightings)

    def learn(self, families: Sequence[Family], chances: Chances, default: Chances) -> Chances:
        """EM steps from `chances`, with each term's held toward its family's."""
        seen, tested = (self.sightings > 0) * 1.0, np.clip(self.sightings - 1, 0, 1)
        alone = self.score.shape[1] < _FAMILY_WORTH  # a term's own chances would echo its evidence
        for _ in range(_STEPS):
            odds = self._odds(families, chances)
            found = odds * self.likelihoods
            sizes, trials, tilted = (
                (each @ weights[..., None]).reshape(len(each), 2, -1)
                for weights, each in (
                    (seen, found),
                    (tested, found),
                    (seen / odds.sum(axis=1), odds),
                )
            )
            # Counted as they would be without the tilts, which would otherwise feed on themselves.
            sizes = chances.size * (sizes.sum(axis=1) + 1e-9) / (tilted.sum(axis=1) + 1e-9)
            sizes = _normalised(sizes) * seen.sum(axis=1, keepdims=True)
            hits, tries = trials[:, 0], trials.sum(axis=1)
            overall = _share(hits.sum(axis=0), tries.sum(axis=0), default.recurs, _RECURRENCE_WORTH)
            size, recurs = np.empty((2, *sizes.shape))
            for _, own, _ in families:
                usual = _normalised(sizes[own].sum(axis=0) + _SIZE_WORTH * default.size[own.start])
                size[own] = usual if alone else _normalised(sizes[own] + _FAMILY_WORTH * usual)
            recurs = overall if alone else _share(hits, tries, overall, _TERM_WORTH)
            chances = Chances(size, recurs)
        return chances

    def posterior(self, families: Sequence[Family], chances: Chances) -> tuple[Floats, Floats]:
        """Terms × series: the gain, and the variance of the term at its next sighting."""
        weights = self._odds(families, chances) * self.likelihoods
        gain = np.einsum("tks,tks->ts", weights, self.gains)
        doubt = np.einsum("tks,tks,tks->ts", weights, self.gains, self.gains) - gain**2
        # A high peak that will very likely recur is far surer than the variance of its log says.
        full = self.gains[:, len(_SIZES) - 1]
        peak = np.clip(full * self.score, 1e-6, 20.0)
        doubt *= np.minimum(np.expm1(peak) / peak / (1 + gain / full * np.expm1(peak)), 1) ** 2
        within = np.einsum("tks,tks->ts", weights, self.variances)
        return gain, within + doubt.clip(0) * self.score**2

    def _odds(self, families: Sequence[Family], chances: Chances) -> Floats:
        """What the likelihoods are multiplied by to give the posterior chances of the kinds."""
        tilted = chances.joint()[..., None] * _TILTS
        tilted /= tilted.sum(axis=1, keepdims=True)
        marginal = tilted.transpose(0, 2, 1) @ self.likelihoods
        shares = np.empty(marginal.shape)
        for family in families:
            fit = np.log(marginal[family.terms]).sum(axis=0)
            odds = _TILT_CHANCES[:, None] * np.exp(fit - fit.max(axis=0))
            shares[family.terms] = odds / odds.sum(axis=0)
        return np.asarray(tilted @ (shares / marginal))


def _share(hits: Floats, tries: Floats, prior: Floats, worth: float) -> Floats:
    return (hits + worth * prior) / (tries + worth)


def _normalised(chances: Floats) -> Floats:
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))
