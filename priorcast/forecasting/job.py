"""`forecast`: the mean and quantiles of each item's coming demand."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from priorcast.arrays import Floats
from priorcast.checks import MAX_HORIZON, quantile_levels, whole_number
from priorcast.data.adjustments import described
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, Source
from priorcast.distributions import Distribution
from priorcast.errors import InputError, collected_warnings, plural, warn
from priorcast.execution.catalogue import open_catalogue
from priorcast.forecasters.contract import Forecaster
from priorcast.forecasters.pooled.model import LearntPooled
from priorcast.forecasters.prediction import chunk_size, learn, predict
from priorcast.forecasting.blending.weighted import weight_notes
from priorcast.forecasting.choice import choose_model
from priorcast.forecasting.models import Model, Params, warn_of_unused_columns
from priorcast.forecasting.result import Forecast, quantile_column
from priorcast.forecasting.silences import SilenceJudge
from priorcast.forecasting.totals import Grouping, Price, Sums
from priorcast.plugins.registry import Registry

_CELLS_PER_CHUNK = 250_000


def forecast(
    data: Source,
    model: Model | None = None,
    *,
    horizon: int = 12,
    quantiles: Sequence[float] | float = (0.1, 0.9),
    total: bool = False,
    by: str | None = None,
    price: Price | None = None,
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
    by
        A column of the sales or the item list, to forecast the sum of each group of items; or "all"
        for the whole catalogue's. The ranges allow for what the items have in common.
    price
        With `by`: for sums in money, the column of prices, one price, or prices by item.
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
        `by`, it starts with `group` in place of `item`. Otherwise, with `adjustments`, it ends
        in `unadjusted`, the mean without them, and `adjustment`.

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
    grouping = None if by is None else Grouping(by, price)
    if grouping is None and price is not None:
        raise InputError("--price values sums of items; give --by all, or --by and a column.")
    if grouping and output is not None:
        raise InputError("--by gives one small table; write it to a file, and not to a folder.")
    name, chosen = choose_model(model, params, seed=seed, registry=registry)
    catalogue = open_catalogue(data, read_options, jobs=jobs, client=client, output=output)
    warn_of_unused_columns(name, chosen, read_options)
    if grouping is None:
        catalogue.check_result(catalogue.size * (1 if total else horizon), len(levels) + 3)
    else:
        grouping.history(catalogue.sample)  # a wrong column should not wait for the learning
    learnt = learn(chosen, catalogue.sample)
    judge = SilenceJudge.beside(learnt, catalogue.sample)
    warn_of_doubts(learnt)
    size = chunk_size(learnt, most=_CELLS_PER_CHUNK // horizon)

    def ahead(panel: Panel) -> Distribution:
        distribution = predict(learnt, panel, horizon)
        judge.warn_of_stopped(panel, judge.judge(panel, distribution).stopped)
        return distribution

    def item_table(panel: Panel) -> pd.DataFrame:
        distribution = ahead(panel).total() if total else ahead(panel)
        values = np.dstack([distribution.mean(), distribution.quantile(levels)])
        table = _table("item", panel.items, periods, levels, values)
        return table.assign(**_adjustment_columns(learnt, panel, horizon, values[..., 0]))

    calendar, sums = catalogue.sample.calendar, None
    periods = calendar.labels(catalogue.sample.periods + np.arange(horizon))
    what = f"{'the total of ' if total else ''}{plural(horizon, calendar.freq)} ahead"
    if total and horizon > 1:
        periods = [f"{periods[0]}/{periods[-1]}"]
    if grouping is None:
        table = catalogue.tabulate(item_table, items_per_chunk=size, label="Forecasting")
    else:
        shared = grouping.under(learnt, horizon)

        def add_up(panel: Panel) -> Sums:
            return shared.sums(panel, ahead(panel))

        sums = Sums.joined(catalogue.map(add_up, items_per_chunk=size, label="Forecasting"))
        totals = sums.forecast()
        table = _table("group", totals.labels, periods, levels, totals.values(levels, total=total))
        what += f", as sums of {grouping.describe()},"
    return Forecast(
        _table=table,
        _panel=catalogue.panel,
        _sample=catalogue.sample,
        _learnt=learnt,
        _grouping=grouping,
        _sums=sums,
        model=name,
        horizon=horizon,
        **catalogue.result_fields(f"Forecast {what} with {name}.", *weight_notes(learnt)),
    )


def warn_of_doubts(learnt: Forecaster) -> None:
    """What `pooled` says cannot be known. Only today's forecast warns, and no past origin's."""
    if isinstance(learnt, LearntPooled):
        for doubt in learnt.doubts:
            warn(f"{doubt}.")


def _adjustment_columns(
    model: Forecaster, panel: Panel, horizon: int, means: Floats
) -> dict[str, Any]:
    """What the table says of adjustments, so that they can be seen and later scored.

    `means` has a column for each period, or one for their total.
    """
    if not panel._adjustments:
        return {}
    step = horizon // means.shape[1]
    starts = range(panel.periods, panel.periods + horizon, step)
    texts, plain = described(panel, [(start, start + step) for start in starts]), means.copy()
    if (adjusted := np.array([item in panel._adjustments for item in panel.items])).any():
        rows = adjusted | (chunk_size(model) is None)  # some models need all the items
        with collected_warnings():  # the forecast gave them
            found = predict(model, panel.take(rows)._changed(_adjustments={}), horizon).mean()
        plain[rows] = found.reshape(len(found), -1, step).sum(axis=2)
    return {"unadjusted": plain.ravel(), "adjustment": texts.ravel()}


def _table(
    header: str, names: Sequence[str], periods: list[str], levels: Floats, values: Floats
) -> pd.DataFrame:
    """`values` is names × periods × the mean and each quantile."""
    columns: dict[str, Any] = {
        header: pd.Index(names).repeat(len(periods)),
        "period": pd.Index(periods).take(np.tile(np.arange(len(periods)), len(names))),
    }
    headers = ["mean", *map(quantile_column, levels)]
    columns.update(zip(headers, values.reshape(-1, len(headers)).T, strict=True))
    return pd.DataFrame(columns)
