"""Learning `pooled`'s priors once for all the jobs behind a report."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from priorcast.data.panel import Panel
from priorcast.forecasters.contract import Fitted, Forecaster
from priorcast.forecasters.pooled.model import Pooled


@dataclass(frozen=True, eq=False)
class SharedLearning:
    """`Pooled` on one catalogue, which remembers what it learnt at each origin.

    With `from_earlier`, an origin makes do with the priors of the latest one before it. Each item
    is still fitted on all its own history, and nothing after the origin is seen.
    """

    model: Pooled
    learnt: dict[float, Forecaster] = field(default_factory=dict)
    from_earlier: bool = False

    uses = Pooled.uses
    weighs_exposure = Pooled.weighs_exposure

    def learn(self, sample: Panel) -> Forecaster:
        origin = sample.periods - 1 + sample.last_share
        if self.from_earlier:
            origin = max((each for each in self.learnt if each <= origin), default=origin)
        if origin not in self.learnt:
            self.learnt[origin] = self.model.learn(sample)
        return self.learnt[origin]

    def fit(self, panel: Panel) -> Fitted:
        return self.model.fit(panel)


def sharing(model: Forecaster) -> Forecaster:
    """Another model may learn things that hold for one origin only, so it is left as it is."""
    return SharedLearning(model) if type(model) is Pooled else model


def with_earlier_priors(model: Forecaster) -> Forecaster:
    return replace(model, from_earlier=True) if isinstance(model, SharedLearning) else model
