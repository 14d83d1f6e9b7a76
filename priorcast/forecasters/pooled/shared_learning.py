"""`pooled` at several origins of one catalogue, where each builds on the one before it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.forecasters.contract import Fitted, Forecaster
from priorcast.forecasters.pooled.model import LearntPooled, Pooled

Reuse = Literal["nothing", "as a start", "whole"]

_MANY_ITEMS = 500  # with fewer, learning is quick, and each origin is exactly that day's forecast


@dataclass(frozen=True, eq=False)
class SharedLearning:
    """Remembers what was learnt at each origin, and lets only a later origin `reuse` it.

    As a start, it spares most of the search for nearly the same result. Whole, it spares all
    learning, but its priors are older. Each item is always fitted on all its own history.
    """

    model: Pooled
    reuse: Reuse
    learnt: dict[float, LearntPooled] = field(default_factory=dict)

    uses = Pooled.uses
    weighs_exposure = Pooled.weighs_exposure

    def learn(self, sample: Panel) -> Forecaster:
        # On a fixed calendar, since sliding windows all have one length.
        first = Calendar(sample.calendar.freq).column_of(sample.calendar)
        end = first + sample.periods - 1 + sample.last_share
        latest = max((each for each in self.learnt if each <= end), default=None)
        if latest is not None and (latest == end or self.reuse == "whole"):
            return self.learnt[latest]
        if latest is not None and self.reuse == "as a start" and len(sample) >= _MANY_ITEMS:
            self.learnt[end] = LearntPooled.of(sample, self.learnt[latest].coefficients)
        else:
            self.learnt[end] = self.model.learn(sample)
        return self.learnt[end]

    def fit(self, panel: Panel) -> Fitted:
        return self.model.fit(panel)


def sharing(model: Forecaster, reuse: Reuse = "as a start") -> Forecaster:
    """Another model may learn things that hold for one origin only, so it is left as it is."""
    if isinstance(model, SharedLearning):
        return model if model.reuse == "whole" else replace(model, reuse=reuse)
    return SharedLearning(model, reuse) if type(model) is Pooled else model
