"""The forecaster that `to_sktime` returns. Importing this module imports sktime."""

from __future__ import annotations

from typing import Any, ClassVar, get_args

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from priorcast.arrays import Floats
from priorcast.data.calendar import Calendar, Frequency
from priorcast.data.panel import Panel
from priorcast.errors import InputError, warn
from priorcast.execution.chunks import split
from priorcast.execution.sampling import sample_of
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.choice import choose_model

_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]
_FREQUENCIES = {name[0].upper(): name for name in get_args(Frequency) if name != "period"}
"""By pandas' letter for each."""


class PriorcastForecaster(BaseForecaster):  # type: ignore[misc]
    """A priorcast model as an sktime forecaster.

    Parameters
    ----------
    model, params, seed
        As for `priorcast.forecast`.

    Examples
    --------
    >>> import pandas as pd
    >>> from priorcast.adapters import to_sktime
    >>> to_sktime("poisson").fit(pd.Series([1, 3, 2, 2])).predict(fh=1).tolist()
    [2.0]
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "priorcast",
        "maintainers": "priorcast",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
        "requires-fh-in-fit": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "capability:update": True,
    }

    def __init__(self, model: Any = "pooled", params: Any = None, seed: int | None = None) -> None:
        self.model, self.params, self.seed = model, params, seed
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings that sktime's checks try."""
        return [{"model": "gamma-poisson"}, {"model": "ses", "params": {"alpha": 0.3}}]

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> PriorcastForecaster:
        self._sales: Any = None
        self._drivers: Any = None
        return self._update(y, X)

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> PriorcastForecaster:
        """Without `update_params`, what was learnt across the series is kept."""
        if (y < 0).any(axis=None):
            warn("y has negative values, which count as no demand.")
        self._sales, self._drivers = _merged(self._sales, y.clip(0)), _merged(self._drivers, X)
        if update_params:
            model = choose_model(self.model, self.params, seed=self.seed)[1]
            self._learnt = learn(model, sample_of(self._panel(None, 0)))
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.DataFrame:
        return self._table(fh, X, lambda demand: demand.mean(), self._sales.columns)

    def _predict_var(self, fh: Any, X: pd.DataFrame | None, cov: bool = False) -> pd.DataFrame:
        return self._table(fh, X, lambda demand: demand.variance(), self._get_varnames())

    def _predict_quantiles(self, fh: Any, X: pd.DataFrame | None, alpha: Any) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([self._get_varnames(), alpha])
        return self._table(fh, X, lambda demand: demand.quantile(alpha), columns)

    def _table(self, fh: Any, X: pd.DataFrame | None, summary: Any, columns: Any) -> pd.DataFrame:
        """`summary` of the forecast's distribution at the horizons `fh`, in sktime's layout."""
        leads = fh.to_relative(self.cutoff).to_numpy()
        if leads.min() < 1:
            raise NotImplementedError("priorcast forecasts only periods after the cutoff.")
        horizon = int(leads.max())
        chunks = split(self._panel(X, horizon), chunk_size(self._learnt))
        values = np.concatenate([summary(predict(self._learnt, each, horizon)) for each in chunks])
        index = fh.to_absolute_index(self.cutoff)
        if self._sales.index.nlevels > 1:
            keys = self._series().to_frame().itertuples(index=False)
            index = pd.MultiIndex.from_tuples([(*key, time) for key in keys for time in index])
        index = index.set_names(self._sales.index.names)
        return pd.DataFrame(values[:, leads - 1].reshape(len(index), -1), index, columns)

    def _series(self) -> pd.Index:
        index = self._sales.index
        return index.droplevel(-1).unique() if index.nlevels > 1 else pd.Index(["1"])

    def _panel(self, X: pd.DataFrame | None, horizon: int) -> Panel:
        """The history up to the cutoff, with the covariates `horizon` periods further."""
        times = _times(self._sales.index.get_level_values(-1).min(), self.cutoff, horizon)

        def grid(column: pd.Series, times: pd.Index) -> Floats:
            if column.index.nlevels == 1:
                return column.reindex(times).to_numpy(float)[None]
            return column.unstack(-1).reindex(self._series(), columns=times).to_numpy(float)

        drivers = None if self._drivers is None else _merged(self._drivers, X)
        columns: Any = () if drivers is None else drivers.items()
        return Panel(
            grid(self._sales.iloc[:, 0], times[: len(times) - horizon]),
            items=list(map(str, self._series())),
            calendar=_calendar(times),
            covariates={str(name): grid(column, times) for name, column in columns},
        )


def _merged(old: pd.DataFrame | None, new: pd.DataFrame | None) -> pd.DataFrame | None:
    """The rows of both, with `new` prevailing."""
    if old is None or new is None:
        return new if old is None else old
    both = pd.concat([old, new])
    return both[~both.index.duplicated(keep="last")]


def _times(first: Any, cutoff: pd.Index, horizon: int) -> pd.Index:
    """Every period from `first` until `horizon` after the cutoff."""
    if isinstance(cutoff, pd.PeriodIndex):
        return pd.period_range(first, cutoff[0] + horizon)
    if not isinstance(cutoff, pd.DatetimeIndex):
        return pd.RangeIndex(first, cutoff[0] + horizon + 1)
    if cutoff.freq is None:
        raise InputError("The dates of y have no frequency; set one, as with y.asfreq('D').")
    return pd.date_range(first, cutoff[0] + horizon * cutoff.freq, freq=cutoff.freq)


def _calendar(times: pd.Index) -> Calendar:
    """Periods of any other length than priorcast's own are only numbered."""
    offset = getattr(times, "freq", None)
    unit = offset.rule_code.partition("-")[0].rstrip("SE") if offset and offset.n == 1 else ""
    if unit not in _FREQUENCIES:
        return Calendar()
    first = times[0].start_time if isinstance(times, pd.PeriodIndex) else times[0]
    return Calendar.starting(str(first.date()), _FREQUENCIES[unit])
