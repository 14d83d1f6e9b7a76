import threading
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from priorcast import PluginError
from priorcast.distributions import NegativeBinomial
from priorcast.forecasters import Itemwise, Range, Vectorized
from priorcast.optimizers import Record
from priorcast.plugins import Registry, check_forecaster, check_optimizer

BUILT_IN = Registry(installed=False)


@pytest.mark.parametrize("name", [entry.name for entry in BUILT_IN.entries("forecaster")])
def test_every_built_in_forecaster_passes(name):
    passed = check_forecaster(name)
    assert {"Itemwise is real", "Pooling is real"} & set(passed)


@pytest.mark.parametrize("name", [entry.name for entry in BUILT_IN.entries("optimizer")])
def test_every_built_in_optimizer_passes(name):
    assert "budget" in check_optimizer(name)


@dataclass(frozen=True)
class Level:
    values: np.ndarray
    kind: type = NegativeBinomial

    def predict(self, horizon):
        return self.kind(np.repeat(self.values[:, None], horizon, axis=1))


@dataclass(frozen=True)
class Sound:
    weight: float = 1.0

    def level(self, panel):
        return self.weight * np.nansum(panel.demand, 1) / np.maximum(panel.observed.sum(1), 1)

    def fit(self, panel):
        return Level(self.level(panel))


class OnePeriodOnly(Sound):
    def fit(self, panel):
        return replace(super().fit(panel), kind=lambda means: means[:, :1])


class Extrapolates(Sound):
    def fit(self, panel):
        slope = np.nan_to_num(panel.demand[:, -1] - panel.demand[:, 0])
        return Level(self.level(panel) + slope, np.asarray)


class Crossing(Sound):
    class Reversed(NegativeBinomial):
        def _quantile(self, levels):
            return super()._quantile(1 - levels)

    def fit(self, panel):
        return Level(self.level(panel), self.Reversed)


class WrongTotal(Sound):
    class FirstPeriod(NegativeBinomial):
        def _total(self, start, stop):
            return super()._total(start, start + 1)

    def fit(self, panel):
        return Level(self.level(panel), self.FirstPeriod)


class Unseeded(Sound):
    def level(self, panel):
        return super().level(panel) + np.random.default_rng().random()


@dataclass(frozen=True)
class Remembers(Sound):
    seen: list = field(default_factory=list)

    def level(self, panel):
        self.seen.append(np.nansum(panel.demand))
        return super().level(panel) + max(self.seen) / 1000


class ReturnsItself:
    def fit(self, panel):
        self.fitted = Sound().fit(panel)
        return self

    def predict(self, horizon):
        return self.fitted.predict(horizon)


class NeedsAYear(Sound):
    def level(self, panel):
        return np.nan_to_num(panel.demand[:, -12])


class DividesByDemand(Sound):
    def level(self, panel):
        return np.array([1 / float(np.nansum(row)) for row in panel.demand])


class IgnoresGaps(Sound):
    def fit(self, panel):
        return Level(panel.demand.mean(axis=1), np.asarray)


class HoldsALock(Sound):
    def __init__(self):
        self.__dict__["lock"] = threading.Lock()


class SecretlyPools(Sound, Itemwise):
    def level(self, panel):
        return super().level(panel) + np.nansum(panel.demand) / 1000


class LearnsNothing(Sound):
    def learn(self, sample):
        return self


class RollsWithHindsight(Sound):
    def roll(self, panel, start):
        return panel.demand[:, start:]


class SearchesAGhost(Sound):
    def search_space(self, panel):
        return {"wieght": Range(0.5, 2)}


class AveragesItsValues(Sound, Vectorized):
    def search_space(self, panel):
        return {"weight": Range(0.5, 2)}

    def level(self, panel):
        return Sound(np.mean(self.weight)).level(panel)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (OnePeriodOnly, "shapes.*return items × horizon"),
        (Extrapolates, "no negative demand.*clip it"),
        (Crossing, "ordered quantiles: Quantiles cross"),
        (WrongTotal, r"paths and totals: total\(\) and mean\(\) disagree"),
        (Unseeded, "repeatable: .*`seed` field"),
        (Remembers, "no leak from the future: .*keep nothing between fits"),
        (ReturnsItself, "fits are separate: .*return a new object"),
        (NeedsAYear, r"one period of history: IndexError.*test_conformance.py, line \d+"),
        (DividesByDemand, "all zeros.*ZeroDivisionError"),
        (IgnoresGaps, "unobserved periods: .*NaN in panel.demand"),
        (HoldsALock, "travels to workers"),
        (SecretlyPools, "Itemwise is real: .*drop Itemwise"),
        (LearnsNothing, "Pooling is real: .*Itemwise"),
        (RollsWithHindsight, "Rolling is real: .*columns before"),
        (SearchesAGhost, "Tunable is real: .*'wieght', which is no field"),
        (AveragesItsValues, "Vectorized is real: .*broadcast"),
    ],
)
def test_a_broken_forecaster_is_told_what_to_mend(model, message):
    with pytest.raises(PluginError, match=message):
        check_forecaster(model)


@dataclass(frozen=True)
class Scatter:
    extra: int = 0
    stretch: float = 1.0
    sign: float = 1.0
    shared_stream: bool = False
    seeded: bool = True

    def minimize(self, problems, budget):
        streams = problems.generators()
        if self.shared_stream:
            streams = [np.random.default_rng(0 if self.seeded else None)] * len(problems)
        unit = np.stack([s.random((budget + self.extra, problems.dimensions)) for s in streams])
        points, record = self.stretch * problems.from_unit(unit), Record(problems)
        record.add(points, self.sign * problems.function(points))
        return record.optimum()


def test_the_unbroken_versions_pass():
    assert "no leak from the future" in check_forecaster(Sound)
    assert "Itemwise is real" in check_forecaster(np.median)
    assert "bounds" in check_optimizer(Scatter)


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [
        (Scatter(extra=1), "budget: 2 points were tried on a budget of 1"),
        (Scatter(stretch=1.1), "bounds: A point outside the box"),
        (Scatter(sign=-1), "best point and trace: "),
        (Scatter(shared_stream=True), "independent problems: "),
        (Scatter(shared_stream=True, seeded=False), "repeatable: "),
    ],
)
def test_a_broken_optimizer_is_told_what_to_mend(optimizer, message):
    with pytest.raises(PluginError, match=message):
        check_optimizer(optimizer)
