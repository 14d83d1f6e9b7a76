"""The report's forecasts: each period and the total, from one fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from priorcast.arrays import Floats
from priorcast.checks import MAX_CELLS
from priorcast.data.panel import Panel
from priorcast.errors import InputError
from priorcast.execution.catalogue import Catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.prediction import chunk_size, learn, predict

LEVELS = (0.025, 0.1, 0.9, 0.975)
FIELDS = ("mean", "low95", "low80", "high80", "high95")

_CELLS_PER_CHUNK = 250_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """`periods` is items × horizon × FIELDS and `total` items × FIELDS; NaN for a failed item."""

    periods: Floats
    total: Floats
    failures: Mapping[str, str]

    @property
    def horizon(self) -> int:
        return self.periods.shape[1]


def check_size(panel: Panel, horizon: int) -> None:
    if (cells := len(panel) * horizon * len(FIELDS)) > MAX_CELLS:
        raise InputError(
            f"The forecasts would hold {cells:,} numbers, above the limit of {MAX_CELLS:,}; "
            "shorten the horizon."
        )


def look_ahead(catalogue: Catalogue, panel: Panel, model: Forecaster, horizon: int) -> Outlook:
    learnt = learn(model, catalogue.sample)
    size = chunk_size(learnt)
    parts = catalogue.map(
        partial(_forecast_chunk, learnt, horizon),
        items_per_chunk=size and max(min(size, _CELLS_PER_CHUNK // horizon), 1),
        label="Forecasting",
    )
    values = np.full((len(panel), horizon + 1, len(FIELDS)), np.nan)
    values[[name not in catalogue.failures for name in panel.items]] = np.concatenate(parts)
    return Outlook(values[:, :-1], values[:, -1], catalogue.failures)


def _forecast_chunk(model: Forecaster, horizon: int, panel: Panel) -> Floats:
    forecast = predict(model, panel, horizon)
    both = [
        np.dstack([each.mean(), each.quantile(LEVELS)]) for each in (forecast, forecast.total())
    ]
    return np.concatenate(both, axis=1)
