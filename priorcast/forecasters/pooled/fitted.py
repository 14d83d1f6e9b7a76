"""A fitted `pooled` model: its forecasts, and its account of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.checks import MAX_HORIZON, whole_number
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import collected_warnings
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS, SEASON, WORKDAYS
from priorcast.forecasters.pooled.effects.pipeline import FittedEffects
from priorcast.forecasters.pooled.level import FittedLevel

if TYPE_CHECKING:
    import pandas as pd

_YEAR_OF_DAYS = 364


@dataclass(frozen=True, eq=False, repr=False)
class FittedPooled:
    panel: Panel
    effects: FittedEffects
    level: FittedLevel

    def predict(self, horizon: int) -> Distribution:
        horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
        factors, variance, loading = self.effects.ahead(horizon)
        exposure = prod(factors.values(), start=self.panel.future_exposure(horizon))
        return self.level.predict(exposure, variance, loading)

    def components(self, horizon: int) -> dict[str, Floats]:
        """Items × horizon: a level in units, and the factors that make the mean forecast of it."""
        mean = self.predict(horizon).mean()
        with collected_warnings():  # `predict` gave them
            factors = self.effects.ahead(horizon)[0]
        first = [name for name in (SEASON, WORKDAYS, HOLIDAYS) if name in factors]
        factors = {name: factors[name] for name in (*first, *factors)}
        if SEASON in factors:
            factors[SEASON] = factors[SEASON] / self._mean_season[:, None]
        if self.panel.exposure is not None:
            factors["exposure"] = self.panel.future_exposure(horizon)
        level = np.broadcast_to(self._level_columns["level"][:, None], mean.shape)
        trend = ratio(mean, prod(factors.values(), start=level), 1.0)
        return {"level": level, "trend": trend} | factors

    def explain(self) -> pd.DataFrame:
        """One row an item, as of the next period; docs/guides/forecasts.md has the columns."""
        import pandas as pd

        columns, indices = dict(self._level_columns), self.indices
        own_weight, seasonal = columns.pop("own_weight"), np.ptp(indices, axis=1) > 0.01
        columns |= {
            "season_peak": np.where(seasonal, indices.argmax(axis=1) + 1, np.nan),
            "season_high": indices.max(axis=1),
            "season_low": indices.min(axis=1),
            "own_weight": own_weight,
        }
        return pd.DataFrame({"item": list(self.panel.items)} | columns | self.effects.explain())

    @property
    def indices(self) -> Floats:
        """Each item's seasonal indices, items × season length, averaging 1."""
        return self._season / self._mean_season[:, None]

    @cached_property
    def _season(self) -> Floats:
        """The season's mean factor at each of its places, over the coming year or cycle."""
        calendar, first = self.panel.calendar, self.panel.periods
        length = calendar.season_length
        # A year may have a 53rd week.
        stop = first + max(
            length + (calendar.freq == "week"), _YEAR_OF_DAYS * (calendar.freq == "day")
        )
        with collected_warnings():  # of covariates that are not planned so far ahead
            found = self.effects.components(first, stop)
        if SEASON not in found:
            return np.ones((len(self.panel), length))
        places = calendar.seasons(np.arange(first, stop))[:, None] == np.arange(length)
        return np.asarray(np.exp(found[SEASON].log) @ (places / places.sum(axis=0)))

    @cached_property
    def _mean_season(self) -> Floats:
        mean = self._season.mean(axis=1)
        return np.where(mean > 0, mean, 1.0)

    @cached_property
    def _level_columns(self) -> dict[str, Floats]:
        columns = self.level.explain(self.panel.future_exposure(1)[:, 0])
        return columns | {"level": columns["level"] * self._mean_season}
