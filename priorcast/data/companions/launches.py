"""Telling the item list's new products from its dead lines, though neither has sold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from priorcast.arrays import Bools, Floats
from priorcast.data.calendar import periods_a_month
from priorcast.data.companions.item_roles import DORMANT, LAUNCH, NEW, successors, unlisted
from priorcast.data.panel import Panel

NEVER_SOLD = (
    "Listed but never sold, so nothing is forecast or ordered. To launch one, give it the status "
    "New, yes in a column 'New', or a 'Launch date'"
)
_FRESH_MONTHS = 6
"""An older launch date with no sale since is that of a dead line."""
_FURTHEST_MONTHS = 36


def is_dead_line(panel: Panel) -> Bools:
    """The listed items with no sale, no mark as new, and no recent or coming launch date."""
    fresh = _launches(panel) >= panel.periods - _FRESH_MONTHS * periods_a_month(panel.calendar)
    marked = fresh | (panel.attributes.get(NEW, 0) == 1)
    return ~(marked | unlisted(panel) | (panel.demand > 0).any(axis=1))


def with_launches(panel: Panel, latest: float) -> Panel:
    """A dead line's history is zeros, and a new item's is blank until its launch.

    `latest` is the last launch of the whole list, so that all parts of a catalogue agree on whether
    they have an exposure.
    """
    dead, launches = is_dead_line(panel), _launches(panel)
    unsold_yet = ~np.logical_or.accumulate(panel.demand > 0, axis=1)
    is_new = (panel.attributes.get(NEW, 0) == 1) & np.isnan(launches)
    early = np.arange(panel.periods) < launches[:, None]
    waiting = unsold_yet & (is_new | unsold_yet[:, -1] & ~np.isnan(launches))[:, None]
    demand = np.where(waiting | early & (panel.demand == 0), np.nan, panel.demand)
    exposure = panel.exposure
    demand[dead] = 0.0 if exposure is None else exposure[dead, : panel.periods] * 0.0
    if latest > panel.periods:
        exposure = _exposure_from_launch(panel, launches, latest)
    attributes = {k: v for k, v in panel.attributes.items() if k not in (NEW, LAUNCH)}
    attributes[DORMANT] = (dead & (successors(panel) == "")).astype(float)
    return replace(panel, demand=demand, exposure=exposure, attributes=attributes)


def _launches(panel: Panel) -> Floats:
    return panel.attributes.get(LAUNCH, np.full(len(panel), np.nan))


def _exposure_from_launch(panel: Panel, launches: Floats, latest: float) -> Floats:
    """Each coming period counts for the share of it in which the item is on sale."""
    past = np.ones_like(panel.demand) if panel.exposure is None else panel.exposure
    furthest = _FURTHEST_MONTHS * periods_a_month(panel.calendar)
    ahead = max(int(min(latest - panel.periods, furthest)) + 2, past.shape[1] - panel.periods)
    ends = panel.periods + 1 + np.arange(ahead)
    on_sale = np.clip(ends - np.nan_to_num(launches)[:, None], 0, 1)
    return np.hstack([past[:, : panel.periods], panel.future_exposure(ahead) * on_sale])
