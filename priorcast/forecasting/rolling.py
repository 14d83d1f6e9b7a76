"""Which forecasts from the past can be scored."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel


def scored_demand(panel: Panel, origins: Ints, targets: Ints) -> Floats:
    """The demand in the columns `targets`, each forecast from before its column in `origins`.

    It is NaN in a stock-out, in a period that is unfinished or has no exposure, and where the
    item had no history at the origin.
    """
    usable = panel._unfinished_as_unobserved().past_exposure() > 0
    if panel.stockout is not None:
        usable &= ~panel.stockout
    begun = usable.cumsum(axis=1) > usable
    return np.where(usable[:, targets] & begun[:, origins], panel.demand[:, targets], np.nan)
