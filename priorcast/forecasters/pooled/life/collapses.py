"""Sales that fall to a trickle, as when a withdrawn product sells off its last units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled import priors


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
        units, exposed = demand[items, periods], exposure[items, periods]
        run, lately = priors.KEPT_UP, priors.LATELY
        # Zeros between the items keep one's sales out of the next one's windows.
        places = np.arange(len(items)) + lately * (items + 1)
        rates = np.zeros(places.max(initial=0) + 1)
        rates[places] = units / exposed
        kept = ndimage.minimum_filter1d(rates, run, origin=(run - 1) // 2)
        kept = ndimage.maximum_filter1d(kept, lately, origin=(lately - 1) // 2)[places]
        low = kept * exposed > priors.TRICKLE * np.maximum(units, 1.0)
        first = np.flatnonzero(low & ~np.roll(low, 1))
        items, periods, halfway = items[first], periods[first], np.sqrt(kept * rates[places])[first]
        later = np.arange(demand.shape[1]) > periods[:, None]
        back = later & (demand[items] > halfway[:, None] * exposure[items])
        recovered = np.where(back.any(axis=1), back.argmax(axis=1), demand.shape[1])
        return cls(items, periods, recovered, (later & (exposure[items] > 0)).cumsum(axis=1))

    def share_lasting(self, pace: float) -> float:
        """Among the falls that are old enough to tell, and the prior's."""
        passed = self.recovered < self.seen.shape[1]
        lasted = (~passed & (self.seen[:, -1:] >= priors.SETTLED_MONTHS * pace).any(axis=1)).sum()
        weight = priors.FALL_WEIGHT
        return float((lasted + weight * priors.FALL_LASTS) / (lasted + passed.sum() + weight))

    def chance(self, which: Ints, origins: Ints, lasts: float, pace: float) -> Floats:
        """That these falls are for good, given the periods before each origin."""
        months = self.seen[which, origins - 1] / pace
        passing = (1 - lasts) * (1 - priors.FALL_RECOVERS) ** months
        return np.asarray(lasts / (lasts + passing) * (self.recovered[which] >= origins))
