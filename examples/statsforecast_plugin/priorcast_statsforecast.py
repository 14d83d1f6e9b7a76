"""statsforecast's AutoETS and AutoTheta as priorcast forecasters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import priorcast
from priorcast.forecasters import Itemwise

LEAST_PERIODS = 8  # with fewer, these models have more parameters than data


@dataclass(frozen=True)
class AutoETS(Itemwise):
    """statsforecast's exponential smoothing, chosen for each item by AICc."""

    seasonal: bool = True
    items_per_chunk: ClassVar[int] = 100
    peer: ClassVar[str] = "AutoETS"

    def fit(self, panel: priorcast.Panel) -> Fits:
        # Imported here, as every run of priorcast loads this module.
        from statsforecast import models

        season, fits = panel.calendar.season_length, []
        for row in panel.demand:
            history = filled(row)
            if len(history) < LEAST_PERIODS or np.ptp(history) == 0:
                model = models.HistoricAverage()
            else:
                length = season if self.seasonal and len(history) >= 2 * season else 1
                model = getattr(models, self.peer)(season_length=length)
            with np.errstate(all="ignore"):  # its search passes through invalid models
                fits.append(model.fit(history))
        return Fits(fits)


class AutoTheta(AutoETS):
    """statsforecast's Theta method, chosen for each item by its error in sample."""

    peer: ClassVar[str] = "AutoTheta"


@dataclass(frozen=True)
class Fits:
    models: list[Any]

    def predict(self, horizon: int) -> NDArray[np.float64]:
        """Means alone: priorcast puts a count distribution around them."""
        return np.maximum([model.predict(horizon)["mean"] for model in self.models], 0.0)


def filled(row: NDArray[np.float64]) -> NDArray[np.float64]:
    """The history from its first observation, with gaps bridged so that seasons stay in step."""
    seen = np.flatnonzero(~np.isnan(row))
    return np.interp(np.arange(seen[0], len(row)), seen, row[seen]) if len(seen) else np.zeros(1)


@priorcast.hookimpl
def register_forecasters(register: Callable[[str, Any], None]) -> None:
    register("auto-ets", AutoETS)
    register("auto-theta", AutoTheta)
