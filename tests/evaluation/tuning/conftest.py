from dataclasses import dataclass

import numpy as np
import pytest

from priorcast import Panel
from priorcast.data.calendar import Calendar
from priorcast.forecasters import Range


@dataclass(frozen=True)
class Flat:
    level: np.ndarray

    def predict(self, horizon):
        return np.repeat(self.level[:, None], horizon, axis=1)


@dataclass(frozen=True)
class Lagged:
    """A plugin with plain fields and no fast path: a multiple of the demand `lag` periods ago."""

    lag: int = 1
    factor: float = 1.0

    def search_space(self, panel):
        return {"lag": Range(1, 4, integer=True), "factor": Range(0.25, 4, log=True)}

    def fit(self, panel):
        if "broken" in panel.items:
            raise ZeroDivisionError("no luck")
        return Flat(self.factor * np.nan_to_num(panel.demand[:, -min(self.lag, panel.periods)]))


@pytest.fixture
def lagged():
    return Lagged


@pytest.fixture
def seasonal():
    """Eight simulated items over three years, with the same pattern each year."""
    random = np.random.default_rng(0)
    rates = np.tile(random.uniform(30, 90, (8, 12)), 3)
    return Panel(random.poisson(rates), calendar=Calendar.starting("2021-01"))
