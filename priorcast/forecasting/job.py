"""`forecast`: the mean and quantiles of each item's coming demand."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, quantile_levels, whole_number
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.errors import InputError, plural, warn
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.model import LearntPooled
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.adjusted_lines import adjustment_columns
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.models import Model, Params, choose_model, warn_of_unused_columns
from priorcast.forecasting.result import Forecast
from priorcast.forecasting.silences import SilenceJudge
from priorcast.plugins.registry import Registry

_CELLS_PER_CHUNK = 250_000


def forecast(
    data: Source,
    model: Model | None = None,
    *,
    horizon: int = 12,
    quantiles: Sequence[float] | float = (0.1, 0.9),
    total: bool = False,
    params: Params | None = None,
    seed: int | None = None,
    registry: Registry | None = None,
    jobs: int | None = None,
    client: Any = None,
    output: str | Path | None = None,
    **read_options: Unpack[ReadOptions],
) -> Forecast:
    """Forecast the `horizon` periods after the data's last one, by default with `pooled`.

    Parameters
    ----------
    data
        A file, a folder, a data frame or a `Panel`.
    model
        A forecaster, or the name of one.
    horizon
        How many periods to forecast.
    quantiles
        The levels to give besides the mean, each between 0 and 1.
    total
        Give one row an item, for the sum over the horizon.
    params
        The model's parameters, as a mapping or the path of a file that `tune` saved.
    seed
        For a model that draws random numbers.
    registry
        Where names are looked up; by default the built-ins and the installed plugins.
    jobs
        How many processes to use.
    client
        A Dask client to run on instead.
    output
        A folder for the workers to write the table to, as Parquet files.
    **read_options
        As for `read`, such as `group`, `covariates`, `holidays` and `events`.

    Returns
    -------
    Forecast
        Its table has `item, period, mean` and a column such as `q0.9` for each quantile. With
        `adjustments`, it ends in `unadjusted`, the mean without them, and `adjustment`.

    Examples
    --------
    >>> from priorcast import Panel
    >>> forecast(Panel([9, 12, 10, 8, 11, 10]), horizon=3, total=True).table["mean"].round(-1)
    0    30.0
    Name: mean, dtype: float64
    """
    horizon = whole_number(horizon, "The horizon", most=MAX_HORIZON)
    if total not in (True, False):
        raise InputError(f"total is {total!r}; give True or False.")
    levels = np.array(quantile_levels(quantiles))
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
    warn_of_unused_columns(name, chosen, read_options)
    catalogue.check_result(catalogue.size * (1 if total else horizon), len(levels) + 3)
    learnt = learn(chosen, catalogue.sample)
    size, judge = chunk_size(learnt), SilenceJudge.beside(learnt, catalogue.sample)
    warn_of_doubts(learnt)
    table = catalogue.tabulate(
        partial(_forecast_table, learnt, judge, horizon, levels, total),
        items_per_chunk=size and max(min(size, _CELLS_PER_CHUNK // horizon), 1),
        label="Forecasting",
    )
    what = f"{plural(horizon, catalogue.sample.calendar.freq)} ahead"
    return Forecast(
        _table=table,
        _panel=catalogue.panel,
        _sample=catalogue.sample,
        _learnt=learnt,
        model=name,
        horizon=horizon,
        **catalogue.result_fields(
            f"Forecast {'the total of ' * total}{what} with {name}.", *weight_notes(learnt)
        ),
    )


def warn_of_doubts(learnt: Forecaster) -> None:
    """What `pooled` says cannot be known. Only today's forecast warns, and no past origin's."""
    for doubt in learnt.doubts if isinstance(learnt, LearntPooled) else ():
        warn(f"{doubt}.")


def quantile_column(level: float) -> str:
    return f"q{float(level)!r}"


def _forecast_table(
    model: Forecaster, judge: SilenceJudge, horizon: int, levels: Floats, total: bool, panel: Panel
) -> pd.DataFrame:
    distribution = predict(model, panel, horizon)
    judge.warn_of_stopped(panel, judge.judge(panel, distribution).stopped)
    periods = panel.calendar.labels(panel.periods + np.arange(horizon))
    if total:
        distribution = distribution.total()
        periods = periods if horizon == 1 else [f"{periods[0]}/{periods[-1]}"]
    quantiles = distribution.quantile(levels).reshape(len(panel) * len(periods), len(levels))
    columns = {
        "item": pd.Index(panel.items).repeat(len(periods)),
        "period": pd.Index(periods).take(np.tile(np.arange(len(periods)), len(panel))),
        "mean": distribution.mean().ravel(),
    }
    columns |= dict(zip(map(quantile_column, levels), quantiles.T, strict=True))
    return pd.DataFrame(columns | adjustment_columns(model, panel, horizon, distribution.mean()))
