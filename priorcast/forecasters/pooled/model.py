"""`Pooled`: learning what items share from a sample, then fitting each item by itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.panel import Panel
from priorcast.errors import warn
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.pooled.fitted import FittedPooled
from priorcast.forecasters.pooled.history import History, history_of
from priorcast.forecasters.pooled.level import LevelModel
from priorcast.forecasters.pooled.profile_evidence import Series
from priorcast.forecasters.pooled.seasons import Seasons
from priorcast.forecasters.pooled.training_set import training_items
from priorcast.forecasters.pooled.workdays import learn_powers, workday_factors


@dataclass(frozen=True)
class Pooled:
    """Drifting, lumpy, seasonal Gamma-Poisson demand, with priors learnt across the items."""

    uses: ClassVar[tuple[str, ...]] = ("groups",)
    weighs_exposure: ClassVar[bool] = True

    def learn(self, sample: Panel) -> LearntPooled:
        """Estimate all that items share: the calendar, the peers' prior and the coefficients."""
        sample = training_items(sample)
        rhythm = Rhythm.learn(sample)
        history, groups = rhythm.apply(sample)[1], _numbered(sample, rhythm.groups)
        return LearntPooled(rhythm, LevelModel.learn(history, groups, len(rhythm.groups)))

    def fit(self, panel: Panel) -> FittedPooled:
        return self.learn(panel).fit(panel)


@dataclass(frozen=True, eq=False)
class Rhythm:
    """How demand follows the calendar, in each of the sample's groups."""

    groups: dict[str, int]
    workday_powers: Floats
    seasons: Seasons | None

    @classmethod
    def learn(cls, sample: Panel) -> Rhythm:
        names = [] if sample.groups is None else np.unique(sample.groups).tolist()
        groups = {name: number for number, name in enumerate(names)}
        plain = history_of(sample, 1.0)
        powers = learn_powers(plain.demand, plain.exposure, sample.calendar)
        days = workday_factors(sample.calendar, sample.periods, powers)
        series = Series(plain.demand, plain.exposure * days, sample.seasons())
        numbers = _numbered(sample, groups)
        seasons = Seasons.learn(series, sample.calendar.season_length, numbers, len(groups))
        return cls(groups, powers, seasons)

    def apply(self, panel: Panel) -> tuple[Floats, History]:
        """Items' seasonal indices, and their history with the calendar in its exposure."""
        days = workday_factors(panel.calendar, panel.periods, self.workday_powers)
        plain = history_of(panel, days)
        if self.seasons is None or not panel.periods:
            return np.ones((len(panel), panel.calendar.season_length)), plain
        series = Series(plain.demand, plain.exposure, panel.seasons())
        indices, unseen = self.seasons.indices(series, _numbered(panel, self.groups))
        return indices, history_of(panel, indices[:, series.seasons] * days, unseen * days)


@dataclass(frozen=True, eq=False, repr=False)
class LearntPooled(Itemwise):
    """`Pooled` with its priors fixed, so that items no longer depend on each other."""

    rhythm: Rhythm
    level: LevelModel
    weighs_exposure: ClassVar[bool] = True

    def fit(self, panel: Panel) -> FittedPooled:
        indices, history = self.rhythm.apply(panel)
        level = self.level.fit(history, _numbered(panel, self.rhythm.groups))
        if level.guessed.any():
            guessed = panel.take(level.guessed).items
            warn("No demand was ever observed, so the forecast is a guess", guessed)
        return FittedPooled(panel, level, indices, self.rhythm.workday_powers)


def _numbered(panel: Panel, numbers: dict[str, int]) -> Ints:
    """Each item's group; one that the sample did not have is the whole catalogue."""
    if panel.groups is None:
        return np.full(len(panel), len(numbers))
    return np.array([numbers.get(name, len(numbers)) for name in panel.groups.tolist()], np.int64)
