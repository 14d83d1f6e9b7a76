"""What a forecast's table says of its adjustments, so that they can be seen and later scored."""

from __future__ import annotations

from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.adjustments import described
from priorcast.data.panel import Panel
from priorcast.errors import collected_warnings
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, predict


def adjustment_columns(
    model: Forecaster, panel: Panel, horizon: int, means: Floats
) -> dict[str, Any]:
    """`means` has a column for each period, or one for their total."""
    if not panel._adjustments:
        return {}
    step = horizon // means.shape[1]
    starts = range(panel.periods, panel.periods + horizon, step)
    texts, plain = described(panel, [(start, start + step) for start in starts]), means.copy()
    if (adjusted := np.array([item in panel._adjustments for item in panel.items])).any():
        rows = adjusted | (chunk_size(model) is None)  # some models need all the items
        with collected_warnings():  # the forecast gave them
            found = predict(model, panel.take(rows)._changed(_adjustments={}), horizon).mean()
        plain[rows] = found.reshape(len(found), -1, step).sum(axis=2)
    return {"unadjusted": plain.ravel(), "adjustment": texts.ravel()}
