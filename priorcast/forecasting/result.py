"""The result of `forecast`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError
from priorcast.forecasters.contract import Explaining, Fitted, Forecaster
from priorcast.forecasters.prediction import predict_fitted
from priorcast.results import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Result):
    """Forecasts as a table, and on request as a distribution.

    `fitted` and `distribution` span all items at once, so they are made on first use: a large
    catalogue's table does not wait for them or share the memory with them.
    """

    model: str
    horizon: int
    _panel: Panel | None
    _learnt: Forecaster

    @cached_property
    def panel(self) -> Panel:
        """The history of the items that have a forecast."""
        if self._panel is None:
            raise InputError(
                "The history stayed in its folder of Parquet files; forecast one of its files "
                "to look at the model."
            )
        return self._panel.take([name not in self.failures for name in self._panel.items])

    @cached_property
    def fitted(self) -> Fitted:
        return self._learnt.fit(self.panel)

    @cached_property
    def distribution(self) -> Distribution:
        """Items × horizon, in the order of `panel.items`."""
        return predict_fitted(self.fitted, self.panel, self.horizon)

    def explain(self) -> pd.DataFrame:
        """What the model found for each item."""
        if not isinstance(self.fitted, Explaining):
            raise InputError(f"{self.model} has no explain() method; pooled has one.")
        return self.fitted.explain()
