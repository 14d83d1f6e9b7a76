"""Running a model of one series on each item of a panel."""

from __future__ import annotations

import copy
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from priorcast.arrays import Floats, ratio, widened
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.distributions import Distribution
from priorcast.errors import InputError, SeriesRefused, plural, warn
from priorcast.forecasters.adapted.contract import Adapter
from priorcast.forecasters.function_answers import as_forecast
from priorcast.forecasters.known_demand import KnownDemand

_LATELY = 13
_FILTERS = threading.RLock()  # a process has one set of warning filters for all its threads


@contextmanager
def quietly() -> Iterator[None]:
    """Libraries warn for each item of every model that their searches pass through."""
    with _FILTERS, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True, eq=False)
class EachSeries:
    """Each item is forecast by the first of `models` that can be fitted to it."""

    adapter: Adapter
    models: Sequence[Any]
    panel: Panel
    seed: int

    def predict(self, horizon: int) -> Distribution | Floats:
        """The library sees demand at an item's mean exposure, and its answer is scaled back."""
        panel, known = self.panel, KnownDemand.of(self.panel)
        index = _index(panel.calendar, panel.periods + horizon)
        wanted = "covariates" in self.adapter.uses(self.models[0])
        covariates = filled_covariates(panel, horizon) if wanted else {}
        exposure = panel.future_exposure(horizon)
        answers: list[Any] = [0.0] * len(panel)
        # Short histories first: they fail most, and a failure makes the job run the others again.
        for row in np.argsort(known.count, kind="stable"):
            if not len(seen := np.flatnonzero(known.known[row])):
                continue
            first, stop = seen[0], seen[-1] + 1
            # Gaps are bridged, so that seasons stay in step, and those at the end are forecast.
            usual = known.exposure[row, seen].mean()
            demand = np.interp(np.arange(first, stop), seen, usual * known.rates[row, seen])
            varying = {k: v[row, first:] for k, v in covariates.items() if np.ptp(v[row, seen])}
            drivers = pd.DataFrame(varying, index[first:]) if varying else None
            answer = self._answer(pd.Series(demand, index[first:stop]), len(index) - stop, drivers)
            scaled = {key: x[-horizon:] * exposure[row] / usual for key, x in answer.items()}
            answers[row] = scaled if len(scaled) > 1 else scaled["mean"]
        return as_forecast(answers, panel, horizon, self.seed, counts=True)

    def _answer(
        self, history: pd.Series, horizon: int, covariates: pd.DataFrame | None
    ) -> dict[Any, Floats]:
        """Finite means, and the quantiles too if they all are."""
        for model in self.models:
            try:
                with quietly():
                    fresh = copy.deepcopy(model)
                    given = self.adapter.forecast(fresh, history, horizon, covariates)
            except (ImportError, InputError, MemoryError):
                raise
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                continue
            given = given if isinstance(given, Mapping) else {"mean": given}
            answer = {k: np.broadcast_to(np.asarray(x, float), horizon) for k, x in given.items()}
            if np.isfinite(list(answer.values())).all():
                return answer
            if np.isfinite(answer.get("mean", np.nan)).all():
                return {"mean": answer["mean"]}
            cause = "its forecast is not finite"
        raise SeriesRefused(
            f"{type(model).__name__} cannot forecast from {plural(len(history), 'period')} "
            f"({cause.rstrip('.')}). Check its parameters, or use another model for this item."
        )


def filled_covariates(panel: Panel, horizon: int) -> dict[str, Floats]:
    """Each covariate over the history and the horizon. A blank is its recent mean, or else 0."""
    filled, stop = {}, panel.periods + horizon
    for name, given in panel.covariates.items():
        values = widened(given[:, :stop], stop)
        panel._refuse(np.isinf(values), f"{name!r} is infinite", "give a number or a blank")
        if (blank := np.isnan(values[:, panel.periods :]).any(axis=1)).any():
            warn(
                f"{name!r} is missing in some coming periods, and is taken to be its recent mean. "
                "To plan it, add rows for those periods with the demand left empty",
                panel.take(blank).items,
            )
        filled[name] = np.where(np.isnan(values), trailing_means(values, _LATELY), values)
    return filled


def trailing_means(values: Floats, span: int) -> Floats:
    """The mean of what is known in the `span` columns up to each; failing that, the last such."""
    known = ~np.isnan(values)
    sums = np.stack([np.where(known, values, 0.0), known]).cumsum(axis=2)
    sums[..., span:] = sums[..., span:] - sums[..., :-span]
    latest = np.maximum.accumulate((sums[1] > 0) * np.arange(values.shape[1]), axis=1)
    return np.take_along_axis(ratio(sums[0], sums[1]), latest, axis=1)


def _index(calendar: Calendar, periods: int) -> pd.Index:
    """pandas' index for the calendar's first periods."""
    if calendar.freq == "period":
        return pd.RangeIndex(calendar.start, calendar.start + periods)
    last_day = pd.Timestamp(calendar.first_days(1)[()] - 1)
    week = f"W-{last_day.day_name()[:3].upper()}"
    freq = week if calendar.freq == "week" else calendar.freq[0].upper()
    return pd.period_range(last_day, periods=periods, freq=freq)
