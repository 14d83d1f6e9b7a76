"""Which items have stopped selling, by `pooled`'s account of their lives, under any model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import periods_a_month
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.distributions.adjusted import as_modelled
from priorcast.errors import collected_warnings, warn
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.demand.orders import Orders, Stepped
from priorcast.forecasters.pooled.life.prospects import Prospects
from priorcast.forecasters.pooled.life_alone import LearntLife
from priorcast.forecasters.pooled.model import LearntPooled

_STOPPED, _SOON = 0.8, 2  # the chance of having gone, and of not being back in so many months
_FAR_BELOW = 10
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
        """An item has stopped if it has very likely gone, and will very likely not be back soon."""
        rows = np.flatnonzero(_ends_quietly(panel) & ~_is_raised(forecast))
        if self.life is None or not len(rows):
            prospects = _prospects_in(forecast, rows)
        else:
            with collected_warnings():
                prospects = self.life.prospects(panel.take(rows))
        soon = np.array([round(_SOON * periods_a_month(panel.calendar))])
        stopped, away = np.zeros((2, len(panel)), dtype=bool)
        gone = (prospects.stopped > _STOPPED) & (prospects.on_sale(soon)[:, 0] < 1 - _STOPPED)
        stopped[rows], away[rows] = gone | prospects.trickle, prospects.away.sum(axis=0) > 0.5
        return Silences(stopped, away & ~stopped)

    def warn_of_stopped(self, panel: Panel, stopped: Bools) -> None:
        if stopped.any():
            warn(STOPPED if self.life is None else STOPPED_UNHEEDED, panel.take(stopped).items)


def chance_of_return(forecast: Distribution, rows: Ints, time: float) -> Floats:
    """For the items that `pooled` takes to be away: of being on sale at this time. Otherwise 1."""
    prospects = _prospects_in(forecast, rows)
    away = (prospects.away.sum(axis=0) > 0.5) & ~_is_raised(forecast)[rows]
    return np.where(away, prospects.on_sale(np.array([math.ceil(time) - 1]))[:, 0], 1.0)


def _prospects_in(forecast: Distribution, rows: Ints) -> Prospects:
    """`pooled`'s account of these items. In any other forecast they are sure to be on sale."""
    if isinstance(modelled := as_modelled(forecast), Orders | Stepped):
        return modelled.prospects.take(rows)
    return Prospects.certain(len(rows))


def _is_raised(forecast: Distribution) -> Bools:
    """The items of which the buyer has said that they will sell far more than the model expects."""
    modelled = as_modelled(forecast)
    if modelled is forecast:
        return np.zeros(forecast.shape[0], dtype=bool)
    return np.asarray((forecast.mean() > 2 * modelled.mean() + 1).any(axis=1))


def _ends_quietly(panel: Panel) -> Bools:
    """The items whose last period is far below their best: the only ones that need judging."""
    demand = np.nan_to_num(panel.demand)
    return np.asarray(_FAR_BELOW * demand[:, -1:].sum(axis=1) < demand.max(axis=1, initial=0.0))
