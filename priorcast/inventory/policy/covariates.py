"""Covariates for the periods that a policy forecasts, but that nobody should have to plan."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from priorcast.arrays import Floats, carried_forward, widened
from priorcast.data.panel import Panel

_RECENT = 7


def with_covariates_carried_on(past: Panel, horizon: int, needed: Floats) -> Panel:
    """Each item's covariates, filled in from its column `needed` to the end of the horizon.

    After the last planned period they take the median of the recent ones, so that a promotion in
    that period is not taken to last for ever.
    """
    columns, covariates = np.arange(past.periods + horizon), {}
    for name, given in past.covariates.items():
        values = widened(given, len(columns))[:, : len(columns)]
        carried = carried_forward(values)
        known = (~np.isnan(values) * columns).max(axis=1, keepdims=True)
        recent = np.take_along_axis(carried, np.maximum(known - np.arange(_RECENT), 0), axis=1)
        usual = np.median(np.where(np.isnan(recent), recent[:, :1], recent), axis=1, keepdims=True)
        later = np.where(columns > known, usual, carried)
        covariates[name] = np.where(columns < needed[:, None], values, later)
    return replace(past, covariates=covariates)
