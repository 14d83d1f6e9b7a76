"""Which forecasts can be scored: the one rule of backtests, scores, tuning and blends."""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel

COUNTS = ("scored", "too_short", "unobserved", "stockout", "no_exposure")
"""What can become of a cell, which is one forecast of one item's demand in one period."""


def cell_status(
    panel: Panel, origins: Ints, targets: Ints, min_history: int = 1, sliding: int | None = None
) -> np.ndarray:
    """Items × cells: positions in `COUNTS`, for the columns `targets` forecast before `origins`.

    Sales in a stock-out or an unfinished period are not the demand, and with no exposure there is
    nothing to foresee. `min_history` periods must be observed, within the last `sliding` if given.
    """
    observed = panel._unfinished_as_unobserved().observed
    status = np.zeros((len(panel), len(targets)), dtype=np.int8)
    if panel.exposure is not None:
        status[panel.exposure[:, targets] == 0] = COUNTS.index("no_exposure")
    if panel.stockout is not None:
        status[panel.stockout[:, targets]] = COUNTS.index("stockout")
    status[~observed[:, targets]] = COUNTS.index("unobserved")
    if min_history:
        before = observed.cumsum(axis=1, dtype=np.int32) - observed
        unseen = 0 if sliding is None else before[:, np.maximum(origins - sliding, 0)]
        status[before[:, origins] - unseen < min_history] = COUNTS.index("too_short")
    return status


def scored_demand(panel: Panel, origins: Ints, targets: Ints) -> Floats:
    """The demand of those cells, and NaN where they are not scored."""
    return np.where(cell_status(panel, origins, targets) == 0, panel.demand[:, targets], np.nan)
