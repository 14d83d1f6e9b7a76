"""Which items have stopped selling, by `pooled`'s account of their lives, under any model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Bools, Ints
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.adjusted import as_modelled
from priorcast.errors import collected_warnings, warn
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.model import LearntLife, LearntPooled
from priorcast.forecasters.pooled.orders import Orders, Stepped

_STOPPED, _FAR_BELOW = 0.75, 10
_REMEDY = "if the shelf was empty, mark those periods with --stockout"
STOPPED = f"Sales have stopped, so little or nothing is expected; {_REMEDY}"
STOPPED_UNHEEDED = (
    "Sales seem to have stopped, but this model may still expect some; `pooled` would not"
)
QUIET = f"Sales have lately ceased, which may lower the stock that is planned; {_REMEDY}"


class Silences(NamedTuple):
    """The items that have very likely stopped, and the others that are likelier away than not."""

    stopped: Bools
    quiet: Bools

    def take(self, rows: Ints) -> Silences:
        return Silences(self.stopped[rows], self.quiet[rows])


@dataclass(frozen=True)
class SilenceJudge:
    """`pooled`'s forecast holds the account. For another model it is learnt beside it, to warn."""

    life: LearntLife | None

    @classmethod
    def beside(cls, model: Forecaster, sample: Panel) -> SilenceJudge:
        if isinstance(model, LearntPooled):
            return cls(None)
        # With no silence to judge, what a single item teaches will do.
        with collected_warnings():
            return cls(LearntLife.of(sample if _ends_quietly(sample).any() else sample.take([0])))

    def judge(self, panel: Panel, forecast: Distribution) -> Silences:
        told, forecast = forecast, as_modelled(forecast)
        is_raised = told is not forecast and (told.mean() > 2 * forecast.mean() + 1).any(axis=1)
        rows = np.flatnonzero(_ends_quietly(panel) & ~np.asarray(is_raised))
        prospects = Prospects.certain(len(rows))
        if self.life is None and isinstance(forecast, Orders | Stepped):
            prospects = forecast.prospects.take(rows)
        elif self.life is not None and len(rows):
            with collected_warnings():
                prospects = self.life.prospects(panel.take(rows))
        stopped, away = np.zeros((2, len(panel)), dtype=bool)
        stopped[rows], away[rows] = prospects.stopped > _STOPPED, prospects.away.sum(axis=0) > 0.5
        return Silences(stopped, away & ~stopped)

    def warn_of_stopped(self, panel: Panel, stopped: Bools) -> None:
        if stopped.any():
            warn(STOPPED if self.life is None else STOPPED_UNHEEDED, panel.take(stopped).items)


def _ends_quietly(panel: Panel) -> Bools:
    """The items whose last period is far below their best: the only ones that need judging."""
    demand = np.nan_to_num(panel.demand)
    return np.asarray(_FAR_BELOW * demand[:, -1:].sum(axis=1) < demand.max(axis=1, initial=0.0))
