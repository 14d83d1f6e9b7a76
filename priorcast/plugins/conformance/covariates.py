"""The checks' panels have no covariates, so a function gets whichever it asks for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from priorcast.data import Panel
from priorcast.distributions import Distribution
from priorcast.forecasters.contract import Itemwise
from priorcast.forecasters.function import FunctionForecaster, MissingCovariate
from priorcast.forecasters.prediction import predict


def with_simulated_covariates(model: Any) -> Any:
    return _Supplied(model) if isinstance(model, FunctionForecaster) and model.uses else model


@dataclass(frozen=True)
class _Supplied(Itemwise):
    model: FunctionForecaster

    def fit(self, panel: Panel) -> _Trying:
        return _Trying(self.model, panel)


@dataclass(frozen=True, eq=False)
class _Trying:
    model: FunctionForecaster
    panel: Panel

    def predict(self, horizon: int) -> Distribution:
        columns, names = np.arange(self.panel.periods + horizon), ["covariate"]
        while True:
            # Ones and twos, each in its own rhythm: they suit a switch, a price or a logarithm.
            values = {name: 1.0 + (columns % (3 + at) == 0) for at, name in enumerate(names)}
            try:
                return predict(self.model, replace(self.panel, covariates=values), horizon)
            except MissingCovariate as missing:
                if missing.args[0] in names:
                    raise
                names.append(missing.args[0])
