"""Sales that fall to a trickle, as when a withdrawn product sells off its last units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from priorcast.arrays import Floats, Ints

_TRICKLE = 20.0  # times less than a rate that the item has lately kept up
_KEPT_UP, _LATELY = 4, 12  # sales in a row, and among how many of its last
_RECOVERS = 0.5  # the chance a month, for a fall that passes
_LASTS, _PRIOR_FALLS = 0.3, 4.0
_SETTLED_MONTHS = 4  # after which a fall counts as an example of one that lasted


@dataclass(frozen=True)
class Falls:
    """One entry a fall, by item and then period."""

    items: Ints
    periods: Ints
    recovered: Ints  # the period in which sales were back halfway on a log scale, or the end
    seen: Ints  # falls × periods: the observed ones since

    @classmethod
    def find(cls, demand: Floats, exposure: Floats) -> Falls:
        items, periods = np.nonzero(demand)
        # Zeros between the items keep one's sales out of the next one's windows.
        places = np.arange(len(items)) + _LATELY * (items + 1)
        rates = np.zeros(places.max(initial=0) + 1)
        rates[places] = demand[items, periods] / exposure[items, periods]
        kept = ndimage.minimum_filter1d(rates, _KEPT_UP, origin=(_KEPT_UP - 1) // 2)
        kept = ndimage.maximum_filter1d(kept, _LATELY, origin=(_LATELY - 1) // 2)[places]
        low = kept * exposure[items, periods] > _TRICKLE * np.maximum(demand[items, periods], 1.0)
        first = np.flatnonzero(low & ~np.roll(low, 1))
        items, periods, halfway = items[first], periods[first], np.sqrt(kept * rates[places])[first]
        later = np.arange(demand.shape[1]) > periods[:, None]
        back = later & (demand[items] > halfway[:, None] * exposure[items])
        recovered = np.where(back.any(axis=1), back.argmax(axis=1), demand.shape[1])
        return cls(items, periods, recovered, (later & (exposure[items] > 0)).cumsum(axis=1))

    def share_lasting(self, pace: float) -> float:
        """Of those that are old enough to tell, with the prior's."""
        passed = self.recovered < self.seen.shape[1]
        lasted = (~passed & (self.seen[:, -1:] >= _SETTLED_MONTHS * pace).any(axis=1)).sum()
        return float((lasted + _PRIOR_FALLS * _LASTS) / (lasted + passed.sum() + _PRIOR_FALLS))

    def chance(self, which: Ints, origins: Ints, lasts: float, pace: float) -> Floats:
        """That these falls are for good, given the periods before each origin."""
        passing = (1 - lasts) * (1 - _RECOVERS) ** (self.seen[which, origins - 1] / pace)
        return np.asarray(lasts / (lasts + passing) * (self.recovered[which] >= origins))
