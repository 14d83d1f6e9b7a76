"""A backtest's records as long tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from priorcast.data.calendar import Calendar
from priorcast.evaluation.backtesting.scoring import Rules, ScoredForecasts
from priorcast.forecasting.job import quantile_column
from priorcast.forecasting.result import interval_column
from priorcast.forecasting.rolling import COUNTS


def stacked(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each model's rows in turn, with `model` as the first column."""
    joined = pd.concat(frames, names=["model", None])
    return joined.reset_index(level="model").reset_index(drop=True)


def forecast_frame(record: ScoredForecasts, rules: Rules, calendar: Calendar) -> pd.DataFrame:
    item, window, step = np.nonzero(record.status != COUNTS.index("too_short"))
    origins = np.asarray(rules.windows.origins)
    labels = pd.Index(calendar.labels(np.arange(origins[-1] + rules.windows.horizon)))
    names = ["actual", "mean", *map(quantile_column, rules.levels)]
    columns = {
        "item": pd.Index(record.items).take(item),
        "cutoff": labels.take(origins[window] - 1),
        "period": labels.take(origins[window] + step),
        "horizon": step + 1,
        **dict(zip(names, record.values[item, window, step].T, strict=True)),
        "scored": record.status[item, window, step] == 0,
    }
    return pd.DataFrame(columns)


def pit_frame(record: ScoredForecasts, rules: Rules, calendar: Calendar) -> pd.DataFrame:
    pit, horizon = record.pit(), rules.windows.horizon
    item, window, step = np.nonzero(~np.isnan(pit))
    columns = {
        "item": pd.Index(record.items).take(item),
        "cutoff": pd.Index(calendar.labels(np.asarray(rules.windows.origins) - 1)).take(window),
        "kind": pd.Index(["period", "total"]).take(step // horizon),
        "horizon": np.minimum(step + 1, horizon),
        "pit": pit[item, window, step],
    }
    return pd.DataFrame(columns)


def statsforecast_frame(
    records: Mapping[str, ScoredForecasts], rules: Rules, calendar: Calendar
) -> pd.DataFrame:
    first = next(iter(records.values()))
    item, window, step = cells = np.nonzero(first.status == 0)
    origins = np.asarray(rules.windows.origins)[window]
    columns: dict[str, Any] = {"unique_id": pd.Index(first.items).take(item)}
    for name, at in (("ds", origins + step), ("cutoff", origins - 1)):
        dates = calendar.dates(at)
        columns[name] = dates if calendar.freq == "period" else dates.astype("datetime64[ns]")
    columns["y"] = first.values[cells][:, 0]
    for label, record in records.items():
        names = [label, *(interval_column(label, level) for level in rules.levels)]
        columns.update(zip(names, record.values[cells].T[1:], strict=True))
    return pd.DataFrame(columns)
