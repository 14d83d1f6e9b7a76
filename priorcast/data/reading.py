"""`read`: from a file or a frame to a panel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel

Source = Any
"""A path, "-" for standard input, a pandas or Polars frame, a series, an array or a panel."""


class ReadOptions(TypedDict, total=False):
    """How to read a source. Every job takes these as keywords."""

    exposure: str | None
    future_exposure: float | None
    stockout: str | None
    group: str | None
    covariates: Sequence[str] | None
    freq: Any
    season_length: int | None
    until: str | None


def read(source: Source, **options: Unpack[ReadOptions]) -> Panel:
    """Read demand history as a panel."""
    import pandas as pd

    if isinstance(source, Panel):
        return source
    if isinstance(source, list | tuple | np.ndarray):
        return Panel(np.asarray(source, dtype=float))
    if isinstance(source, pd.Series):
        source = source.rename(source.name or "1").to_frame().T.rename_axis("item")
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=source.index.name is None)
    elif str(source).endswith(".parquet"):
        frame = pd.read_parquet(source)
    else:
        frame = pd.read_csv(source, dtype={"item": str})
    frame = frame.rename(columns=str).rename(
        columns={"unique_id": "item", "ds": "period", "month": "period", "y": "demand"}
    )
    if "item" not in frame:
        frame = frame.assign(item="demand")
    fields: dict[str, Any] = {}
    if "period" in frame:
        items = frame["item"].unique()
        months = pd.PeriodIndex(frame["period"].astype(str), freq="M")
        span = pd.period_range(months.min(), options.get("until") or months.max())
        rows = frame.assign(period=months).set_index(["item", "period"])

        def spread(name: str) -> Any:
            return rows[name].unstack().reindex(index=items, columns=span).to_numpy(float)

        demand, start = spread("demand"), str(span[0])
        demand = demand[:, : np.flatnonzero(~np.isnan(demand).all(axis=0))[-1] + 1]
        if name := options.get("exposure"):
            fields["exposure"] = spread(name)
        if name := options.get("stockout"):
            fields["stockout"] = spread(name) > 0
        fields["covariates"] = {name: spread(name) for name in options.get("covariates") or ()}
        frame = frame.groupby("item", sort=False).last().reset_index()
        used = ["item", "period", "demand"]
    else:
        used = ["item", *(name for name in frame if name[:4].isdigit() or name.isdigit())]
        demand, start = frame[used[1:]].to_numpy(float), used[1]
    if (future := options.get("future_exposure")) is not None:
        past = fields["exposure"][:, : demand.shape[1]]
        fields["exposure"] = np.pad(past, ((0, 0), (0, 1)), constant_values=future)
    calendar = Calendar() if start.isdigit() else Calendar.starting(start[:7])
    return Panel(
        demand,
        items=list(frame["item"]),
        calendar=replace(calendar, season_length=options.get("season_length") or 0),
        groups=frame[options["group"]].to_numpy() if options.get("group") else None,
        attributes={name: frame[name].to_numpy() for name in frame if name not in used},
        **fields,
    )
