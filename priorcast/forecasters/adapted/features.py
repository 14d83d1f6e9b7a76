"""What a regressor is told about one forecast: an item, its last known period, and a lead."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import PERIODS_A_YEAR
from priorcast.data.panel import Panel
from priorcast.forecasters.adapted.series import filled_covariates, trailing_means
from priorcast.forecasters.known_demand import KnownDemand

_SPANS = (1, 2, 4, 8, 26, 52)
_SCALE_SPAN = 13
_LAGS = 8
_MOST_SEASON_COLUMNS = 12


class Features:
    """Demand is read only up to each row's own origin, so no feature can see its future.

    Demand is for each unit of exposure, and features of it are relative to the item's `scale`.
    """

    def __init__(self, panel: Panel, horizon: int, groups: Sequence[str]) -> None:
        known, calendar = KnownDemand.of(panel), panel.calendar
        self.demand, self.begun = known.rates, known.known.cumsum(axis=1) > 0
        # Daily demand is compared with the same weekday, and averaged over whole weeks.
        self._step = calendar.season_length if calendar.freq == "day" else 1
        year = PERIODS_A_YEAR.get(calendar.freq, calendar.season_length)
        self._year = max(int(year // self._step), 1) * self._step
        lately = _SCALE_SPAN * self._step
        self._means = [trailing_means(self.demand, span * self._step) for span in _SPANS]
        self._level = trailing_means(self.demand, lately)
        self._noise = trailing_means(np.abs(self.demand - self._level), 2 * lately)
        exposure = np.where(known.known, known.exposure, np.nan)
        usual_exposure = trailing_means(exposure, lately)
        self._half_unit = 0.5 / np.where(usual_exposure > 0, usual_exposure, 1.0)
        covariates = filled_covariates(panel, horizon).values()
        self._covariates = [(values, trailing_means(values, lately)) for values in covariates]
        self._by_period = _calendar_columns(panel, horizon)
        own = np.full(len(panel), "") if panel.groups is None else panel.groups
        self._by_item = own[:, None] == np.array(groups, dtype=str)

    def scale(self, item: Ints, origin: Ints) -> Floats:
        """The recent mean, and half a unit so that it is never zero."""
        return self._level[item, origin] + self._half_unit[item, origin]

    def noise(self, item: Ints, origin: Ints) -> Floats:
        """How far demand has lately been from its mean, as a share of the scale."""
        return self._noise[item, origin] / self.scale(item, origin)

    def table(self, item: Ints, origin: Ints, lead: Ints) -> Floats:
        """A row for each forecast of the column `origin + lead`. No cell is blank."""
        target, level, scale = origin + lead, self._level[item, origin], self.scale(item, origin)

        def past(values: Floats, column: Ints) -> Floats:
            found = values[item, column.clip(0, origin)]
            unknown = (column > origin) | ~self.begun[item, column.clip(0, origin)] | (column < 0)
            return np.where(unknown | np.isnan(found), level, found)

        latest = target - self._step * -(-lead // self._step)
        last_year = target - self._year * -(-lead // self._year)
        lags = np.array([past(self.demand, latest - k * self._step) for k in range(_LAGS)])
        of_demand = [means[item, origin] for means in self._means]
        of_demand += [*lags[:2], lags.mean(axis=0), np.median(lags, axis=0), lags.min(axis=0)]
        of_demand += [past(self.demand, last_year + k) for k in (-1, 0, 1)]
        of_demand += [past(self._level, origin - self._year)]
        # What is unknown comes out as exactly 0, so no slope is learnt from what stands in for it.
        columns = [np.log((values + scale) / (level + scale)) for values in of_demand]
        columns += [np.log(lead), np.log(scale), level / scale, self.noise(item, origin)]
        for values, means in self._covariates:
            now, usual = values[item, target], means[item, origin]
            size = np.abs(now) + np.abs(usual) + 1e-12
            columns += [now, now - values[item, target - 1], usual, (now - usual) / size]
        return np.column_stack([*columns, self._by_period[target], self._by_item[item]])


def _calendar_columns(panel: Panel, horizon: int) -> Floats:
    """Periods × features: the place in the season and the year, and named days near by."""
    calendar, periods = panel.calendar, np.arange(panel.periods + horizon)
    seasons, length = panel.seasons(horizon), calendar.season_length
    columns = [seasons == place for place in range(length if length <= _MOST_SEASON_COLUMNS else 0)]
    phase = seasons / length
    if calendar.freq in ("day", "week"):
        days = calendar.first_days(periods)
        phase = (days - days.astype("datetime64[Y]")).astype(float) / 366
        columns.append((days - days.astype("datetime64[M]")).astype(float))
    columns += [phase, np.sin(2 * np.pi * phase), np.cos(2 * np.pi * phase)]
    if calendar.events:
        named = np.zeros(len(periods) + 2)
        for days in panel.event_days(horizon + 1).values():
            np.add.at(named, calendar.positions(days).astype(int) + 1, 1)
        columns += [named[:-2], named[1:-1], named[2:]]
    return np.column_stack(columns)
