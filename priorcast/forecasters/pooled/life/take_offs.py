"""Sales far above all of an item's earlier ones: a take-off that lasts, or a single large order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled import priors

_ROUNDS = 10  # of EM


@dataclass(frozen=True)
class Jumps:
    """One entry a jump, by item and then period."""

    items: Ints
    periods: Ints
    rates: Floats
    kinds: Ints  # places in the flattened `priors.JUMP_LASTS`
    evidence: Floats  # jumps × 0, 1, 2 …: the log Bayes factor after so many more periods

    @classmethod
    def find(cls, demand: Floats, exposure: Floats, pace: float) -> Jumps:
        rates = ratio(demand, exposure)
        highest = np.maximum.accumulate(rates, axis=1)[:, :-1]
        most = highest * exposure[:, 1:]
        items, before = np.nonzero((demand[:, 1:] > priors.JUMP * most) & (most > 0))
        most = most[items, before]
        far = demand[items, before + 1] > priors.JUMP * most + priors.JUMP_ERRORS * np.sqrt(most)
        items, before = items[far], before[far]
        periods = before + 1
        sales = (demand[items] > 0).cumsum(axis=1)[np.arange(len(items)), before]
        kinds = 2 * (sales <= priors.FEW_SALES * pace) + (demand[items, before] > 0)

        later = periods[:, None] + 1 + np.arange(priors.TELLING_PERIODS)
        cells = items[:, None], np.minimum(later, demand.shape[1] - 1)
        high = rates[cells] > np.sqrt(rates[items, periods] * highest[items, before])[:, None]
        single, lasting = priors.STAYS_HIGH
        evidence = np.log(np.where(high, lasting / single, (1 - lasting) / (1 - single)))
        evidence *= (later < demand.shape[1]) & (exposure[cells] > 0)
        evidence = np.pad(evidence.cumsum(axis=1), ((0, 0), (1, 0)))
        return cls(items, periods, rates[items, periods], kinds, evidence)


@dataclass(frozen=True)
class TakeOffs:
    """How often each kind of jump has lasted in a catalogue, and the rate that one may reach."""

    lasts: Floats
    ceiling: float

    @classmethod
    def learn(cls, demand: Floats, exposure: Floats, pace: float) -> TakeOffs:
        jumps, prior = Jumps.find(demand, exposure, pace), priors.JUMP_LASTS.ravel()
        told = jumps.evidence[:, -1] != 0
        kinds, evidence = jumps.kinds[told], jumps.evidence[told, -1]
        lasts, counts = prior, np.bincount(kinds, minlength=len(prior))
        for _ in range(_ROUNDS):
            lasted = special.expit(special.logit(lasts)[kinds] + evidence)
            lasts = np.bincount(kinds, lasted, len(lasts)) + priors.JUMP_WEIGHT * prior
            lasts /= counts + priors.JUMP_WEIGHT
        # An item's second highest rate, since its highest may be a typing mistake.
        best = np.sort(ratio(demand, exposure), axis=1)[:, -2:-1].max(initial=0.0)
        plausible = priors.PLAUSIBLE_UNITS * ratio((exposure > 0).sum(), exposure.sum(), 1.0)
        return cls(lasts, float(max(priors.BEYOND_PEERS * best, plausible)))

    def chance(self, jumps: Jumps, which: Ints, origins: Ints) -> Floats:
        """That these jumps were take-offs, given the periods before each origin."""
        since = np.minimum(origins - 1 - jumps.periods[which], priors.TELLING_PERIODS)
        evidence = jumps.evidence[which, since]
        # A rate far beyond any that the catalogue has kept up is a mistake, until it repeats.
        too_high = np.maximum(np.log(jumps.rates[which] / self.ceiling), 0.0) * (evidence <= 0)
        log_odds = special.logit(self.lasts)[jumps.kinds[which]] + evidence
        return special.expit(log_odds - 2 * too_high)
