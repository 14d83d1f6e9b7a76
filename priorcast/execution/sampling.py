"""The bounded sample of items from which models learn what spans the catalogue."""

from __future__ import annotations

import numpy as np

from priorcast.data.panel import Panel
from priorcast.randomness import seeds_for

SAMPLE_ITEMS = 5_000


def sample_of(panel: Panel) -> Panel:
    """At most `SAMPLE_ITEMS` items, in their order, chosen by a hash of each name and group.

    Groups take turns, so a small one is not missed. Demand plays no part, so the choice cannot
    leak the future; nor do the order of the items and their partition into files.
    """
    if len(panel) <= SAMPLE_ITEMS:
        return panel
    keys, groups = panel.seeds(), np.zeros(len(panel), dtype=np.uint64)
    if panel.groups is not None:
        names, back = np.unique(panel.groups, return_inverse=True)
        groups = seeds_for(names)[back]
    order = np.lexsort((keys, groups))
    turn = np.empty(len(keys), dtype=np.int64)
    turn[order] = np.arange(len(keys)) - np.searchsorted(groups[order], groups[order])
    return panel.take(np.sort(np.lexsort((keys, turn))[:SAMPLE_ITEMS]))
