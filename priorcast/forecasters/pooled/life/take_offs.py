"""Sales far above all of an item's earlier ones: a take-off that lasts, or a single large order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio

_JUMP, _POISSON_ERRORS = 4.0, 4.0  # times the highest rate so far, plus so many standard errors
_TELLING = 3  # periods after a jump that show whether it lasted
_STAYS_HIGH = np.array([0.1, 0.85])  # each of them, after a single order and after a take-off
_FEW_SALES = 6  # months with a sale
_LASTS = np.array([[0.03, 0.05], [0.15, 0.4]])
"""The prior: after many sales or few × after a period without a sale or with one."""
_PRIOR_JUMPS = 4.0
_ROUNDS = 10
_BEYOND_PEERS, _ALWAYS_PLAUSIBLE = 5.0, 1000.0  # times the catalogue's best rate; units a period


@dataclass(frozen=True)
class Jumps:
    """One entry a jump, by item and then period."""

    items: Ints
    periods: Ints
    rates: Floats
    kinds: Ints  # places in the flattened `_LASTS`
    evidence: Floats  # jumps × (1 + `_TELLING`): the log Bayes factor after so many more periods

    @classmethod
    def find(cls, demand: Floats, exposure: Floats, pace: float) -> Jumps:
        rates = ratio(demand, exposure)
        highest = np.maximum.accumulate(rates, axis=1)[:, :-1]
        most = highest * exposure[:, 1:]
        far = (demand[:, 1:] > _JUMP * most) & (most > 0)
        far[far] = demand[:, 1:][far] > _JUMP * most[far] + _POISSON_ERRORS * np.sqrt(most[far])
        items, before = np.nonzero(far)
        periods = before + 1
        few = (demand[items] > 0).cumsum(axis=1)[np.arange(len(items)), before] <= _FEW_SALES * pace
        kinds = 2 * few + (demand[items, before] > 0)

        later = periods[:, None] + 1 + np.arange(_TELLING)
        cells = items[:, None], np.minimum(later, demand.shape[1] - 1)
        high = rates[cells] > np.sqrt(rates[items, periods] * highest[items, before])[:, None]
        single, lasting = _STAYS_HIGH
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
        jumps, lasts = Jumps.find(demand, exposure, pace), _LASTS.ravel()
        told = jumps.evidence[:, -1] != 0
        kinds, evidence = jumps.kinds[told], jumps.evidence[told, -1]
        counts = np.bincount(kinds, minlength=len(lasts))
        for _ in range(_ROUNDS):
            lasted = special.expit(special.logit(lasts)[kinds] + evidence)
            lasts = np.bincount(kinds, lasted, len(lasts)) + _PRIOR_JUMPS * _LASTS.ravel()
            lasts /= counts + _PRIOR_JUMPS
        # An item's second highest rate, since its highest may be a typing mistake.
        best = np.sort(ratio(demand, exposure), axis=1)[:, -2:-1].max(initial=0.0)
        plausible = _ALWAYS_PLAUSIBLE * ratio((exposure > 0).sum(), exposure.sum(), 1.0)
        return cls(lasts, float(max(_BEYOND_PEERS * best, plausible)))

    def chance(self, jumps: Jumps, which: Ints, origins: Ints) -> Floats:
        """That these jumps were take-offs, given the periods before each origin."""
        since = np.minimum(origins - 1 - jumps.periods[which], _TELLING)
        evidence = jumps.evidence[which, since]
        # A rate far beyond any that the catalogue has kept up is a mistake, until it repeats.
        beyond = np.maximum(np.log(jumps.rates[which] / self.ceiling), 0.0) * (evidence <= 0)
        return special.expit(special.logit(self.lasts)[jumps.kinds[which]] + evidence - 2 * beyond)
