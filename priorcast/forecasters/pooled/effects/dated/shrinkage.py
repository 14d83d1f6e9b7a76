"""The prior of dated terms: most are next to nothing, a few are large, and not all of those recur.

It is a mixture of normals. A term has one of a few sizes, and either recurs or is noise that is new
at each occurrence. The chances of both are learnt from all the series, so a date that was seen once
is trusted as far as those that were seen twice deserved. Each series tilts the sizes of a family of
terms its own way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.dated.terms import Family

# The mixture's kinds are each size if it recurs, and then each size if it does not.
_RANKS = np.arange(len(priors.TERM_SIZES))
_LASTING = np.outer([priors.PERSISTENCE, 0], priors.TERM_SIZES**2).reshape(-1, 1)
_PASSING = np.outer([1 - priors.PERSISTENCE, 1], priors.TERM_SIZES**2).reshape(-1, 1)
_TILTS = np.exp(np.outer(np.tile(_RANKS, 2), priors.TILTS))
_MOST_FREEDOM = 6.0  # more occurrences would take any uneven noise for a sign of size
_STEPS = 4  # of EM in each round


@dataclass(frozen=True)
class Chances:
    """Terms × sizes: the chance of each size, and that a term of that size recurs."""

    size: Floats
    recurs: Floats

    @classmethod
    def default(cls, families: Sequence[Family], recurs: float) -> Chances:
        """`recurs` is for any term but an event's own days."""
        counts = [family.terms.stop - family.terms.start for family in families]
        decay = np.repeat([family.decay for family in families], counts)[:, None]
        size = _normalised(priors.SIZE_CHANCES * np.exp(-decay * _RANKS))
        fails = (1 - recurs) * np.where(decay == priors.EVENT_DECAY, priors.NAMED_FAILS, 1)
        return cls(size, np.broadcast_to(1 - fails, size.shape))


@dataclass(frozen=True)
class TermEvidence:
    """Terms × series, and for the last three terms × kinds × series."""

    score: Floats
    information: Floats
    occurrences: Floats
    likelihoods: Floats
    gains: Floats  # what the score is multiplied by to give the posterior mean, if it recurs
    variances: Floats  # of the next occurrence, likewise

    @classmethod
    def of(
        cls, score: Floats, information: Floats, scatter: Floats, occurrences: Floats, noise: Floats
    ) -> TermEvidence:
        """A one-way analysis of variance. `scatter` is the occurrences' variance around their mean.

        Under each kind that variance is `within`, and the weighted mean's is `between`.
        """
        freedom = np.clip(occurrences - 1, 0, _MOST_FREEDOM)
        each, squares = information / np.maximum(occurrences, 1), score**2 / (information + 1e-300)

        def single(values: Floats) -> Floats:
            """These are the largest arrays of a weekly or daily fit, and need few digits."""
            return values[..., None, :].astype(np.float32)

        lasting, passing = _LASTING.astype(np.float32), _PASSING.astype(np.float32)
        within = single(each) * passing + single(noise)
        between = single(information) * lasting + within
        deviance = single(freedom) * np.log(within) + single(scatter * freedom) / within
        deviance += np.log(between) + single(squares) / between
        deviance -= deviance.min(axis=1, keepdims=True)
        likelihoods = np.exp(np.minimum(deviance, 160) / -2).astype(float)
        recurring = slice(len(_RANKS))
        gains = _LASTING[recurring] / between[:, recurring]
        variances = gains * within[:, recurring] + _PASSING[recurring]
        return cls(score, information, occurrences, likelihoods, gains, variances)

    def learn(self, families: Sequence[Family], chances: Chances, default: Chances) -> Chances:
        """EM steps from `chances`, with each term's shrunk toward its family's."""
        seen, tested = np.sign(self.occurrences), np.clip(self.occurrences - 1, 0, 1)
        # With few series, a term's own chances would only echo its evidence.
        few = self.score.shape[1] < priors.FAMILY_WEIGHT
        for _ in range(_STEPS):
            odds = self._odds(families, chances)
            posterior = odds * self.likelihoods
            hits, misses = _totals(posterior, tested).sum(axis=1)
            # Counted as they would be without the tilts, which would otherwise feed on themselves.
            found = _totals(posterior, seen).sum(axis=0) + 1e-9
            tilted = _totals(odds, seen / odds.sum(axis=1)).sum(axis=0) + 1e-9
            sizes = _normalised(chances.size * found / tilted) * seen.sum(axis=1, keepdims=True)
            size = np.empty(sizes.shape)
            for _, own, _ in families:
                usual = sizes[own].sum(axis=0) + priors.SIZE_WEIGHT * default.size[own.start]
                size[own] = priors.FAMILY_WEIGHT * _normalised(usual) + (0 if few else sizes[own])
            recurs = (hits + priors.RECURS_WEIGHT * default.recurs) / (
                hits + misses + priors.RECURS_WEIGHT
            )
            chances = Chances(_normalised(size), recurs)
        return chances

    def posterior(self, families: Sequence[Family], chances: Chances) -> tuple[Floats, Floats]:
        """Terms × series: the gain, and the variance of the term at its next occurrence."""
        weights = (self._odds(families, chances) * self.likelihoods)[:, : len(_RANKS)]
        gain = np.einsum("tks,tks->ts", weights, self.gains)
        among = np.einsum("tks,tks,tks->ts", weights, self.gains, self.gains) - gain**2
        # A high peak that will very likely recur is far surer than the variance of its log says.
        peak = np.clip(self.gains[:, -1] * self.score, 1e-6, 20.0)
        lift = np.expm1(peak)
        among *= np.minimum(lift / peak / (1 + gain / self.gains[:, -1] * lift), 1) ** 2
        within = np.einsum("tks,tks->ts", weights, self.variances)
        return gain, within + among.clip(0) * self.score**2

    def _odds(self, families: Sequence[Family], chances: Chances) -> Floats:
        """What the likelihoods are multiplied by to give the posterior chances of the kinds."""
        kinds = np.hstack([chances.size * chances.recurs, chances.size * (1 - chances.recurs)])
        tilted = kinds[..., None] * _TILTS
        tilted /= tilted.sum(axis=1, keepdims=True)
        marginal = tilted.transpose(0, 2, 1) @ self.likelihoods
        for _, own, _ in families:
            fit = np.log(marginal[own]).sum(axis=0)
            odds = priors.TILT_CHANCES[:, None] * np.exp(fit - fit.max(axis=0))
            marginal[own] = odds / odds.sum(axis=0) / marginal[own]
        return np.asarray(tilted @ marginal)


def _totals(chances: Floats, weights: Floats) -> Floats:
    """Weighted sums over the series: (recurs, does not) × terms × sizes."""
    return (chances @ weights[..., None]).reshape(len(chances), 2, -1).swapaxes(0, 1)


def _normalised(chances: Floats) -> Floats:
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))
