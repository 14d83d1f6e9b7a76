"""The prior of dated terms: most are next to nothing, and a few are large.

A term is normal with one of a few sizes. The chance of each size is learnt for each term from
all the series, and each series tilts the chances of a family of terms its own way.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats
from priorcast.forecasters.pooled.effects.dated.terms import Family

_VARIANCES = np.array([0.003, 0.02, 0.06, 0.18, 0.5, 1.5]) ** 2
_EVEN_CHANCES = np.array([0.3, 0.15, 0.2, 0.2, 0.1, 0.05])
_RARITY = 0.55  # how fast the chances fall with size, at a rarity of 1
_TILTS = np.exp(np.array([-1.5, -0.6, 0.0, 0.6, 1.2]) * np.arange(len(_VARIANCES))[:, None])
_TILT_CHANCES = np.array([0.25, 0.25, 0.3, 0.15, 0.05])
_FAMILY_WORTH, _DEFAULT_WORTH = 4.0, 10.0  # in series, and in terms
_STEPS = 6


@dataclass(frozen=True)
class TermEvidence:
    """What each series says of each term, given its other terms: terms × series.

    `fluke` is the chance that every sighting of the term was an outlier.
    """

    score: Floats
    information: Floats
    fluke: Floats

    def likelihoods(self) -> tuple[Floats, Floats, Floats]:
        """By size (the last axis): the posterior variance and likelihood. Then that of a fluke."""
        spread = 1 + _VARIANCES * self.information[..., None]
        variances = _VARIANCES / spread
        fit = self.score[..., None] ** 2 / 2 * variances
        likelihoods = np.exp(np.maximum(fit - fit[..., -1:], -200.0)) / np.sqrt(spread)
        return variances, likelihoods, self.fluke * likelihoods[..., -2:].mean(axis=-1)


def default_chances(families: Sequence[Family]) -> Floats:
    """Terms × sizes."""
    rarities = np.concatenate([np.full(f.terms.stop - f.terms.start, f.rarity) for f in families])
    return _normalised(
        _EVEN_CHANCES * np.exp(-_RARITY * np.outer(rarities, range(len(_VARIANCES))))
    )


def learn_chances(evidence: TermEvidence, families: Sequence[Family], chances: Floats) -> Floats:
    """EM steps from `chances`, with each term's held toward its family's."""
    _, likelihoods, flukes = evidence.likelihoods()
    default, informed = default_chances(families), evidence.information > 0
    either = likelihoods + flukes[..., None]
    for _ in range(_STEPS):
        odds = _odds(either, families, chances)
        found = (informed[:, None] @ (odds * either))[:, 0]
        expected = (informed[:, None] @ _normalised(odds))[:, 0]
        # Counted as they would be without the tilts, which would otherwise feed on themselves.
        counts = (
            _normalised(chances * (found + 1e-9) / (expected + 1e-9))
            * informed.sum(axis=1)[:, None]
        )
        for family in families:
            own = counts[family.terms]
            usual = _normalised(own.sum(axis=0) + _DEFAULT_WORTH * default[family.terms.start])
            counts[family.terms] += _FAMILY_WORTH * usual
        chances = _normalised(counts)
    return chances


def posterior(
    evidence: TermEvidence, families: Sequence[Family], chances: Floats
) -> tuple[Floats, Floats]:
    """What the score is multiplied by to give the posterior mean, and the posterior variance."""
    variances, likelihoods, flukes = evidence.likelihoods()
    weighted = _odds(likelihoods + flukes[..., None], families, chances) * likelihoods * variances
    gain = weighted.sum(axis=-1)
    doubt = np.maximum((weighted * variances).sum(axis=-1) - gain**2, 0.0)
    return gain, gain + doubt * evidence.score**2


def _odds(likelihoods: Floats, families: Sequence[Family], chances: Floats) -> Floats:
    """What the likelihoods are multiplied by to give the posterior chances of the sizes."""
    tilted = chances[..., None] * _TILTS
    tilted /= tilted.sum(axis=1, keepdims=True)
    marginal = likelihoods @ tilted
    shares = np.empty(marginal.shape)
    for family in families:
        fit = np.log(marginal[family.terms]).sum(axis=0)
        shares[family.terms] = _normalised(
            _TILT_CHANCES * np.exp(fit - fit.max(axis=1, keepdims=True))
        )
    return np.asarray((shares / marginal) @ tilted.transpose(0, 2, 1))


def _normalised(chances: Floats) -> Floats:
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))
