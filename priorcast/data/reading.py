"""`read`: from a file or a frame to a panel."""

from __future__ import annotations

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


def read(source: Source, **options: Unpack[ReadOptions]) -> Panel:
    """Read demand history as a panel."""
    import pandas as pd

    if isinstance(source, Panel):
        return source
    if isinstance(source, list | np.ndarray):
        return Panel(np.asarray(source, dtype=float))
    frame = pd.read_csv(source, dtype={"item": str}).set_index("item")
    months = [name for name in frame if name[:4].isdigit()]
    return Panel(
        frame[months].to_numpy(float),
        items=list(frame.index),
        calendar=Calendar.starting(months[0]),
        attributes={name: frame[name].to_numpy() for name in frame if name not in months},
    )
