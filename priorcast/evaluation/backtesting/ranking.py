"""Which metric ranks the models when the user named none."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.evaluation.backtesting.windows import Windows
from priorcast.metrics.contract import MANY_UNDEFINED

USUAL_METRIC = "mape"
PROPER_METRIC = "crps"


def asks_for_mape(columns: Collection[str]) -> bool:
    """Choosing MAPE as a column, without the score that would replace it, is asking for it."""
    return USUAL_METRIC in columns and PROPER_METRIC not in columns


def has_many_zeros(panel: Panel, windows: Windows) -> bool:
    """Whether MAPE would leave out many of the cells that are scored."""
    zeros = scored = 0
    for origin, status in zip(windows.origins, windows.status(panel).swapaxes(0, 1), strict=True):
        counted = status == 0
        zeros += int((panel.demand[:, origin : origin + windows.horizon][counted] == 0).sum())
        scored += int(counted.sum())
    return scored > 0 and zeros / scored >= MANY_UNDEFINED


def had_many_zeros(panel: Panel, windows: Windows) -> bool:
    """The same of as many periods before the first window, which is all that a model may know."""
    first = windows.origins[0]
    demand = panel.demand[:, max(2 * first - panel.periods, 0) : first]
    seen = demand[~np.isnan(demand)]
    return seen.size > 0 and bool((seen == 0).mean() >= MANY_UNDEFINED)


def with_ranks(table: pd.DataFrame, metric: str, unranked: Collection[str] = ()) -> pd.DataFrame:
    """The table with a column that names the ranking, since a saved table has no verdict."""
    scores = table[metric].mask(table["model"].isin(unranked))
    return table.assign(**{f"rank_by_{metric}": scores.rank(method="min")})
