"""Each item's lead time as a distribution: learnt, given as a range, or fixed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.panel import Panel
from priorcast.inventory.cycles.lead_times import Arrivals, LeadTime


@dataclass(frozen=True, eq=False)
class Suppliers:
    """By item name: what past purchases show, and the closures as pairs of the panel's columns."""

    learnt: Mapping[str, LeadTime] = field(default_factory=dict)
    closures: Mapping[str, Floats] = field(default_factory=dict)

    def means(self, panel: Panel) -> Floats:
        """NaN where nothing was learnt."""
        if not self.learnt:
            return np.full(len(panel), np.nan)
        found = map(self.learnt.get, panel.items)
        return np.array([each.mean if each else np.nan for each in found])

    def arrivals(
        self, panel: Panel, review: Floats, promised: Floats, ranges: Floats, now: float
    ) -> Arrivals:
        """`ranges` reach this far on either side of the promise."""
        pairs = list(zip(promised.tolist(), ranges.tolist(), strict=True))
        stated = {pair: LeadTime(pair[0] - pair[1], 2 * pair[1]) for pair in set(pairs)}
        times = [
            self.learnt.get(item, stated[p]) for item, p in zip(panel.items, pairs, strict=True)
        ]
        closures = np.zeros((len(panel), max(map(len, self.closures.values()), default=0), 2))
        for row, item in enumerate(panel.items):
            if (own := self.closures.get(item)) is not None:
                closures[row, : len(own)] = own - now
        return Arrivals(times, promised, review, closures)
