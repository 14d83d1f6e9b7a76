"""What a sampled model is told of a history: its scales, and the columns of a regression."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, carried_forward, ratio, widened
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.forecasters.known_demand import KnownDemand

Kind = Literal["level", "trend", "season", "own"]
_SHORTEST_TREND = 12  # periods; a shorter history is given the trend prior of one this long


@dataclass(frozen=True, eq=False)
class Scales(KnownDemand):
    """A history with each item's size and spread."""

    typical_exposure: Floats
    """A period's mean exposure; without history the next one's, so that its unit plays no part."""

    @classmethod
    def of(cls, panel: Panel) -> Scales:
        history = KnownDemand.of(panel)
        exposure = np.ascontiguousarray(history.exposure)
        past, coming = ratio(exposure.sum(axis=1), history.count), panel.future_exposure(1)[:, 0]
        typical = np.select([past > 0, coming > 0], [past, coming], 1.0)
        return cls(history.demand, exposure, history.known, typical)

    @cached_property
    def mean_rate(self) -> Floats:
        return ratio(self.demand.sum(axis=1), self.exposure.sum(axis=1))

    @cached_property
    def positive_rate(self) -> Floats:
        """The mean rate; without any demand, that of half a unit over the whole history."""
        half_unit = 0.5 / (self.typical_exposure * np.maximum(self.count, 1))
        return np.where(self.mean_rate > 0, self.mean_rate, half_unit)

    @cached_property
    def variance(self) -> Floats:
        """Of demand at an exposure of 1, with one made-up period that keeps it above zero.

        That period has a Poisson's variance; beside a lone observation, a quarter of its square.
        """
        rate, typical = self.positive_rate, self.typical_exposure
        made_up = np.minimum(rate, rate**2 * typical) + (self.count < 2) * rate**2 * typical / 4
        squares = np.nansum(self.exposure * (self.rates - self.mean_rate[:, None]) ** 2, axis=1)
        return (squares + made_up) / np.maximum(self.count, 1)

    def least_squares(self, design: Floats) -> tuple[Floats, Floats]:
        """The design's rank, and the variance it leaves, pulled to `variance` by two periods."""
        weight = np.sqrt(self.exposure)
        weighted = weight[..., None] * design
        weighted = ratio(weighted, np.linalg.norm(weighted, axis=1, keepdims=True))
        left, singular, _ = np.linalg.svd(weighted, full_matrices=False)
        left = left * (singular > 1e-7)[:, None]
        response = ratio(self.demand, weight)[..., None]
        squares = ((response - left @ (left.mT @ response)) ** 2).sum(axis=(1, 2))
        rank = (singular > 1e-7).sum(axis=1)
        return rank, (squares + 2 * self.variance) / (self.count - rank + 2)


class Column(NamedTuple):
    name: str
    kind: Kind
    values: Floats
    """Broadcasts to items × periods."""
    least_spread: float = 0.0
    """What the prior takes as the column's standard deviation, if its own is smaller."""


@dataclass(frozen=True)
class Design:
    """The columns for a panel, each centred on its mean over an item's `used` periods.

    t is 1 at an item's first used period. After its last, t advances by δ, δ², δ³… (`damping`).
    """

    panel: Panel
    used: Bools
    powers: tuple[int, ...]
    harmonics: int
    dummies: range
    damping: float
    carry_covariates: bool

    def __post_init__(self) -> None:
        taken = {*self.names[: len(self.names) - len(self.panel.covariates)], "sigma", "phi"}
        for name, values in self.panel.covariates.items():
            if name in taken:
                raise InputError(f"The covariate {name!r} has a parameter's name; rename it.")
            cause = f"The covariate {name!r} is infinite"
            self.panel._refuse(np.isinf(values), cause, "give a number")
            gaps = (np.isnan(values[:, : self.panel.periods]) & self.used).any(axis=1)
            if gaps.any():
                problem = f"The covariate {name!r} has gaps, which were filled with its mean"
                warn(problem, self.panel.take(gaps).items)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self._past_columns)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return tuple(column.kind for column in self._past_columns)

    @cached_property
    def past(self) -> Floats:
        """Items × periods × columns, zero in periods that are not used."""
        centred = self._stack(self._past_columns) - self._centres[:, None]
        return np.where(self.used[..., None] & ~np.isnan(centred), centred, 0.0)

    @cached_property
    def spreads(self) -> Floats:
        """Items × columns: how far a column varies; 0 for a covariate that never did."""
        deviation = np.sqrt(ratio((self.past**2).sum(axis=1), self.used.sum(axis=1)[:, None]))
        deviation[deviation <= 1e-12 * np.abs(self._centres)] = 0.0
        least = np.array([column.least_spread for column in self._past_columns])
        return np.where(np.isin(self.kinds, ["trend", "own"]), np.maximum(deviation, least), least)

    def future(self, horizon: int) -> Floats:
        """Items × horizon × columns."""
        periods = self.panel.periods + np.arange(horizon)
        own = [Column(name, "own", self._ahead(name, horizon)) for name in self.panel.covariates]
        return self._stack(self._calendar_columns(periods) + own) - self._centres[:, None]

    @cached_property
    def _past_columns(self) -> list[Column]:
        periods = self.panel.periods
        own = [Column(name, "own", x[:, :periods]) for name, x in self.panel.covariates.items()]
        return self._calendar_columns(np.arange(periods)) + own

    @cached_property
    def _centres(self) -> Floats:
        """Items × columns: each column's mean over the used periods; 0 for the level."""
        values = self._stack(self._past_columns)
        known = self.used[..., None] & ~np.isnan(values)
        centres = ratio(np.where(known, values, 0.0).sum(axis=1), known.sum(axis=1))
        centres[:, 0] = 0.0
        return centres

    def _calendar_columns(self, periods: Ints) -> list[Column]:
        """The level, the powers of t, and sin and cos(2πk·place / length) or the dummies."""
        columns = [Column("level", "level", np.ones(len(periods)), 1.0)]
        clock, short = self._clock(periods), np.arange(1.0, _SHORTEST_TREND + 1)
        for power in self.powers:
            name = "t" if power == 1 else f"t^{power}"
            columns.append(Column(name, "trend", clock**power, float(np.std(short**power))))
        length, season = self.panel.calendar.season_length, self.panel.calendar.seasons(periods)
        for k in range(1, min(self.harmonics, length // 2) + 1):
            angle = 2 * np.pi * k * (season + 1) / length
            if 2 * k < length:  # the fastest sine is zero in every period
                columns.append(Column(f"sin_{k}", "season", np.sin(angle), 0.5**0.5))
            columns.append(Column(f"cos_{k}", "season", np.cos(angle), 0.5**0.5))
        for place in self.dummies:
            columns.append(Column(f"season_{place + 1}", "season", 1.0 * (season == place), 0.5))
        return columns

    def _clock(self, periods: Ints) -> Floats:
        """t for each item and period; 0 throughout for an item without history."""
        numbers = np.broadcast_to(np.arange(self.panel.periods), self.used.shape)
        first = numbers.min(axis=1, where=self.used, initial=self.panel.periods, keepdims=True)
        last = numbers.max(axis=1, where=self.used, initial=-1, keepdims=True)
        ahead = np.maximum(periods - last, 0).astype(float)
        if self.damping < 1:
            ahead = self.damping * (1 - self.damping**ahead) / (1 - self.damping)
        return np.where(last >= 0, np.minimum(periods, last) - first + 1 + ahead, 0.0)

    def _ahead(self, name: str, horizon: int) -> Floats:
        """A covariate's values over the horizon, none of which may be missing."""
        stop = self.panel.periods + horizon
        values = widened(self.panel.covariates[name][:, :stop], stop)
        if self.carry_covariates:
            values = carried_forward(values)
        self.panel._refuse(
            np.isnan(values) & (np.arange(stop) >= self.panel.periods),
            f"The covariate {name!r} has no value",
            "add a row with its value and an empty demand for each period to forecast, shorten "
            "the horizon, or repeat its last value with the parameter carry_covariates=true",
        )
        return values[:, self.panel.periods :]

    def _stack(self, columns: list[Column]) -> Floats:
        shape = (len(self.panel), len(columns[0].values))
        return np.stack([np.broadcast_to(column.values, shape) for column in columns], axis=-1)
