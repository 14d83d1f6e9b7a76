"""What `pooled` tells the user besides its forecasts: their parts, and what cannot be known."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from priorcast.arrays import Floats, ratio
from priorcast.data.calendar import periods_a_month
from priorcast.data.panel import Panel
from priorcast.errors import collected_warnings
from priorcast.forecasters.pooled.demand.orders import Orders
from priorcast.forecasters.pooled.effects.contract import HOLIDAYS, SEASON, WORKDAYS
from priorcast.forecasters.pooled.effects.pipeline import FittedEffects
from priorcast.forecasters.pooled.filters import SLOPED, memories, pace_of
from priorcast.forecasters.pooled.predictive import Predictive
from priorcast.forecasters.pooled.shared_trend import SharedTrend

if TYPE_CHECKING:
    import pandas as pd

_YEAR_OF_DAYS = 364
_NOTABLE_STEP, _NOTABLE_SWING = 1.25, 2.0


class Explanation:
    """`demand` is that of two periods without effects, each with the next period's `exposure`.

    `found` is the level and the noise of the first.
    """

    def __init__(
        self,
        panel: Panel,
        effects: FittedEffects,
        exposure: Floats,
        demand: Orders,
        found: Predictive,
    ) -> None:
        self._panel, self._effects, self._demand, self._found = panel, effects, demand, found
        season = _season(panel, effects)
        self._mean_season = np.where(season.any(axis=1), season.mean(axis=1), 1.0)
        self.indices = season / self._mean_season[:, None]
        self._level = demand.mean()[:, 0] / exposure * self._mean_season

    def components(self, mean: Floats) -> dict[str, Floats]:
        """The parts of the `mean` forecast. The trend is what the others leave of it."""
        with collected_warnings():  # the forecast gave them
            factors = self._effects.ahead(mean.shape[1])[0]
        first = [name for name in (SEASON, WORKDAYS, HOLIDAYS) if name in factors]
        factors = {name: factors[name] for name in (*first, *factors)}
        if SEASON in factors:
            factors[SEASON] = factors[SEASON] / self._mean_season[:, None]
        if self._panel.exposure is not None:
            factors["exposure"] = self._panel.future_exposure(mean.shape[1])
        level = np.broadcast_to(self._level[:, None], mean.shape)
        trend = ratio(mean, prod(factors.values(), start=level), 1.0)
        return {"level": level, "trend": trend} | factors

    def table(self) -> pd.DataFrame:
        import pandas as pd

        demand, indices = self._demand, self.indices
        (first, second), lengths = demand.mean().T, memories(pace_of(self._panel.calendar))
        seasonal = np.ptp(indices, axis=1) > 0.01
        columns = {
            "item": list(self._panel.items),
            "level": self._level,
            "trend": ratio(second, first, 1.0) - 1,
            "on_sale": demand.prospects.on_sale(np.array([0]))[:, 0],
            "memory": 1 / (1 / np.append(lengths, lengths[SLOPED]) @ self._found.blend),
            "dispersion": demand.dispersion()[:, 0],
            "order_size": demand.order_size()[:, 0],
            "season_peak": np.where(seasonal, indices.argmax(axis=1) + 1, np.nan),
            "season_high": indices.max(axis=1),
            "season_low": indices.min(axis=1),
            "own_weight": self._found.own_weight.round(12),
        }
        return pd.DataFrame(columns | self._effects.explain())


def doubts(sample: Panel, trend: SharedTrend) -> Iterator[str]:
    """Warnings of what this history cannot tell."""
    if trend.step and abs(np.log(trend.step.factor)) > np.log(_NOTABLE_STEP):
        last = sample.calendar.labels([sample.periods - 1])[0]
        yield (
            f"The whole catalogue {'rose' if trend.step.factor > 1 else 'fell'} sharply in {last}. "
            f"The forecast gives that a {trend.step.chance:.0%} chance of lasting, and its ranges "
            "cover both; run it again when the next period is in"
        )
    elif sample.periods <= 12 * periods_a_month(sample.calendar) and trend.swing > _NOTABLE_SWING:
        yield (
            f"The catalogue's best period sold {trend.swing:.1f} times its worst, and a year of "
            "history or less cannot tell a season from a trend. The ranges are wide for that; "
            "export more than a year if you can"
        )


def _season(panel: Panel, effects: FittedEffects) -> Floats:
    """The season's mean factor at each of its places, over the coming year or cycle."""
    calendar, first, length = panel.calendar, panel.periods, panel.calendar.season_length
    # A year may have a 53rd week.
    stop = first + max(length + (calendar.freq == "week"), _YEAR_OF_DAYS * (calendar.freq == "day"))
    with collected_warnings():  # of covariates that are not planned so far ahead
        found = effects.components(first, stop)
    if SEASON not in found:
        return np.ones((len(panel), length))
    places = calendar.seasons(np.arange(first, stop))[:, None] == np.arange(length)
    return np.asarray(np.exp(found[SEASON].log) @ (places / places.sum(axis=0)))
