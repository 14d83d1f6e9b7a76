"""The result of `forecast`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError
from priorcast.forecasters.contract import Explaining, Fitted, Forecaster
from priorcast.forecasters.mcmc.fit import SampledFit
from priorcast.forecasters.pooled.model import FittedPooled
from priorcast.forecasters.prediction import chunk_size, predict, shown_to
from priorcast.forecasting.totals import Grouping, Sums
from priorcast.plots import components, series
from priorcast.plots.choices import Items, check_kind
from priorcast.progress import stage
from priorcast.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Forecast(Result):
    """Forecasts as a `table`, and on request as a distribution. `priorcast.forecast` makes one.

    `fitted` and `distribution` span all items at once, so they are made on first use: a large
    catalogue's table does not wait for them or share the memory with them.

    Attributes
    ----------
    model
        The forecaster's name.
    horizon
        How many periods were forecast.

    Examples
    --------
    >>> import priorcast
    >>> result = priorcast.forecast(priorcast.Panel([4, 6, 5, 5]), "naive", horizon=2)
    >>> result.distribution.total().mean()
    array([[10.]])
    """

    model: str
    horizon: int
    _panel: Panel | None
    _sample: Panel
    _learnt: Forecaster
    _grouping: Grouping | None = None
    _sums: Sums | None = None

    @cached_property
    def panel(self) -> Panel:
        """The history of the items that have a forecast."""
        return self._history(self._panel, "forecast one of its files to look at the model")

    @cached_property
    def fitted(self) -> Fitted:
        """The model as fitted to `panel`."""
        with stage("Fitting"):
            return self._learnt.fit(shown_to(self._learnt, self.panel))

    @cached_property
    def distribution(self) -> Distribution:
        """Items × horizon, in the order of `panel.items`."""
        return predict(self._learnt, self.panel, self.horizon, self.fitted)

    def plot(self, kind: str = "fan", *, items: Items = None) -> Figure:
        """Draw the forecast.

        Parameters
        ----------
        kind
            "fan" for the history and the forecast's ranges, "components" for the parts that
            `components` lists, or "traces" for the chains of an MCMC model. "totals" shows the
            catalogue's sum and each family's beside last year, as does "fan" after `by`.
        items
            The name of an item or a family, or several. By default, those with the most demand.

        Returns
        -------
        matplotlib.figure.Figure
        """
        check_kind(kind, items, by_item=("fan", "components", "traces", "totals"))
        if kind == "totals" or (kind == "fan" and self._grouping):
            return self._plot_totals(items)
        if kind == "components":
            shown = self.panel.take(series.largest_rows(self.panel, items, usual=1, most=3))
            fitted = _decomposable(self._learnt.fit(shown_to(self._learnt, shown)), self.model)
            return components.components(
                shown, fitted.components(self.horizon), fitted.explain(), len(self.panel)
            )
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

    def _plot_totals(self, items: Items) -> Figure:
        grouping = self._grouping or Grouping.of_families(self.panel)
        sums = self._sums or grouping.sums(self.panel, self.distribution)
        history, values = grouping.with_catalogue(self.panel, sums, series.BAND_LEVELS)
        rows = series.largest_rows(history, items)
        unit = "units" if grouping.price is None else "money"
        return series.totals(history.take(rows), values[rows, :-1], self.model, len(history), unit)

    def to_statsforecast(self) -> pd.DataFrame:
        """The table as `unique_id, ds, MODEL`, with quantiles as `MODEL-lo-80`, `MODEL-hi-80`."""
        columns = self._sample.periods + np.arange(self.horizon)
        calendar = self._sample.calendar
        dates = pd.Series(calendar.dates(columns), calendar.labels(columns))
        # A total's period, first/last, is dated by its last one.
        last = self.table["period"].str.rpartition("/")[2]
        names = {self.table.columns[0]: "unique_id", "period": "ds", "mean": self.model}
        table = self.table.drop(columns=["unadjusted", "adjustment"], errors="ignore")
        names |= {name: interval_column(self.model, float(name[1:])) for name in table.columns[3:]}
        return table.assign(period=last.map(dates)).rename(columns=names)

    def explain(self) -> pd.DataFrame:
        """What the model found for each item.

        Returns
        -------
        pandas.DataFrame
            One row an item. For `pooled` it ends with `forecast`, the mean demand over the
            horizon, and columns such as `from_level` and `from_season` that add up to it.
        """
        if not isinstance(self.fitted, Explaining):
            raise InputError(f"{self.model} has no explain() method; pooled has one.")
        table = self.fitted.explain()
        if not isinstance(self.fitted, FittedPooled):
            return table
        parts = self.fitted.components(self.horizon)
        totals = np.array([each.sum(axis=1) for each in accumulate(parts.values(), mul)])
        shares = zip(parts, np.diff(totals, axis=0, prepend=0.0), strict=True)
        origins = {f"from_{name}": units for name, units in shares}
        return table.assign(forecast=totals[-1], **origins)

    def components(self) -> pd.DataFrame:
        """The parts of each mean forecast of `pooled`.

        Returns
        -------
        pandas.DataFrame
            One row an item and period. The `mean` is the `level` times the factors that follow
            it: `trend`, and whichever the data have of `season`, `workdays`, `holidays`, each
            covariate and `exposure`.

        Examples
        --------
        >>> import priorcast
        >>> offer = [0, 0, 1, 0, 0, 1, 0, 0, 1, 0]
        >>> panel = priorcast.Panel([50, 52, 99, 48, 51, 103, 49, 50], covariates={"offer": offer})
        >>> priorcast.forecast(panel, horizon=2).components()["offer"].round().tolist()
        [2.0, 1.0]
        """
        parts = _decomposable(self.fitted, self.model).components(self.horizon)
        periods = self.panel.calendar.labels(self.panel.periods + np.arange(self.horizon))
        index = pd.MultiIndex.from_product([self.panel.items, periods], names=["item", "period"])
        columns = {"mean": np.prod(list(parts.values()), axis=0)} | parts
        table = pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index)
        return table.reset_index()


def _decomposable(fitted: Fitted, model: str) -> FittedPooled:
    if not isinstance(fitted, FittedPooled):
        raise InputError(f"{model} does not split its forecast into components; pooled does.")
    return fitted


def quantile_column(level: float) -> str:
    return f"q{float(level)!r}"


def interval_column(model: str, level: float) -> str:
    """statsforecast's name for a quantile: the end of a central interval, or the median."""
    if level == 0.5:
        return f"{model}-median"
    return f"{model}-{'lo' if level < 0.5 else 'hi'}-{round(abs(200 * level - 100), 9):g}"
