"""The result of `forecast`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError
from priorcast.forecasters.contract import Explaining, Fitted, Forecaster
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.prediction import chunk_size, predict, predict_fitted, shown_to
from priorcast.plots import series
from priorcast.plots.choices import Items, check_kind
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Result):
    """Forecasts as a table, and on request as a distribution.

    `fitted` and `distribution` span all items at once, so they are made on first use: a large
    catalogue's table does not wait for them or share the memory with them.
    """

    model: str
    horizon: int
    _panel: Panel | None
    _sample: Panel
    _learnt: Forecaster

    @cached_property
    def panel(self) -> Panel:
        """The history of the items that have a forecast."""
        return self._history(self._panel, "forecast one of its files to look at the model")

    @cached_property
    def fitted(self) -> Fitted:
        return self._learnt.fit(shown_to(self._learnt, self.panel))

    @cached_property
    def distribution(self) -> Distribution:
        """Items × horizon, in the order of `panel.items`."""
        return predict_fitted(self.fitted, self.panel, self.horizon)

    def plot(self, kind: str = "fan", *, items: Items = None) -> Figure:
        """The history and "fan" of `items`, by default the six largest; or an MCMC's "traces"."""
        check_kind(kind, items, by_item=("fan", "traces"))
        if kind == "traces":
            if not isinstance(self.fitted, SampledFit):
                raise InputError(f"{self.model} has no Markov chains; poisson-regression has.")
            return self.fitted.plot(items=items)
        rows = series.largest_rows(self.panel, items)
        shown = self.panel.take(rows)
        if chunk_size(self._learnt):
            forecast = predict(self._learnt, shown, self.horizon)
        else:  # the model needs all items at once
            forecast = self.distribution.take(rows)
        return series.fan(shown, forecast, self.model, len(self.panel))

    def to_statsforecast(self) -> pd.DataFrame:
        """The table as `unique_id, ds, MODEL`, with quantiles as `MODEL-lo-80`, `MODEL-hi-80`."""
        columns = self._sample.periods + np.arange(self.horizon)
        calendar = self._sample.calendar
        dates = pd.Series(calendar.dates(columns), calendar.labels(columns))
        # A total's period, first/last, is dated by its last one.
        last = self.table["period"].str.rpartition("/")[2]
        names = {"item": "unique_id", "period": "ds", "mean": self.model}
        names |= {
            name: interval_column(self.model, float(name[1:])) for name in self.table.columns[3:]
        }
        return self.table.assign(period=last.map(dates)).rename(columns=names)

    def explain(self) -> pd.DataFrame:
        """What the model found for each item."""
        if not isinstance(self.fitted, Explaining):
            raise InputError(f"{self.model} has no explain() method; pooled has one.")
        return self.fitted.explain()


def interval_column(model: str, level: float) -> str:
    """statsforecast's name for a quantile: the end of a central interval, or the median."""
    if level == 0.5:
        return f"{model}-median"
    return f"{model}-{'lo' if level < 0.5 else 'hi'}-{round(abs(200 * level - 100), 9):g}"
