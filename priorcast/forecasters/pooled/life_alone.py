"""Only as much of `pooled` as it takes to tell whether items are on sale, for other models."""

from __future__ import annotations

from dataclasses import dataclass

from priorcast.data.panel import Panel
from priorcast.forecasters.pooled.effects.pipeline import Effects
from priorcast.forecasters.pooled.history import history_of
from priorcast.forecasters.pooled.life.blanks import with_off_seasons
from priorcast.forecasters.pooled.life.model import Life
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.peers import Groups
from priorcast.forecasters.pooled.training_set import training_items


@dataclass(frozen=True, eq=False, repr=False)
class LearntLife:
    groups: Groups
    effects: Effects
    life: Life

    @classmethod
    def of(cls, sample: Panel) -> LearntLife:
        sample = training_items(_plain(sample))
        groups = Groups.of(sample)
        effects, found = Effects.learn(sample, groups.numbers(sample), len(groups))
        return cls(groups, effects, Life.learn(history_of(sample, found.factors)))

    def prospects(self, panel: Panel) -> Prospects:
        panel = _plain(panel)
        effects = self.effects.fit(panel, self.groups.numbers(panel), len(self.groups))
        return self.life.follow(history_of(panel, effects.factors)).prospects


def _plain(panel: Panel) -> Panel:
    """Covariates are dear to fit, and say little of a silence."""
    return with_off_seasons(panel)._changed(covariates={})
