"""The bounded sample of items from which models learn what spans the catalogue."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Ints
from priorcast.data.panel import Panel
from priorcast.randomness import Seeds, seeds_for

SAMPLE_ITEMS = 5_000


def group_keys(panel: Panel) -> Seeds:
    """A number for each item's group, the same in every partition."""
    if panel.groups is None:
        return np.zeros(len(panel), dtype=np.uint64)
    names, back = np.unique(panel.groups, return_inverse=True)
    return seeds_for(names)[back]


def sample_rows(keys: Seeds, groups: Seeds) -> Ints:
    """The rising positions of the sample, given a hash of each item's name and of its group.

    Groups take turns, so a small one is not missed. Demand plays no part, so the choice cannot
    leak the future; nor do the order of the items and their partition into files.
    """
    order = np.lexsort((keys, groups))
    turn = np.empty(len(keys), dtype=np.int64)
    turn[order] = np.arange(len(keys)) - np.searchsorted(groups[order], groups[order])
    return np.sort(np.lexsort((keys, turn))[:SAMPLE_ITEMS])


def sample_of(panel: Panel) -> Panel:
    if len(panel) <= SAMPLE_ITEMS:
        return panel
    return panel.take(sample_rows(panel.seeds(), group_keys(panel)))
