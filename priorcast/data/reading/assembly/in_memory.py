"""Sources that are numbers already: panels, arrays, lists and series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from priorcast.arrays import Floats, widened
from priorcast.checks import MAX_PERIODS
from priorcast.data.panel import Panel
from priorcast.data.reading import words
from priorcast.data.reading.assembly.adjustments import begin_later, netted, with_future_exposure
from priorcast.data.reading.assembly.ends import share_of_total
from priorcast.data.reading.assembly.grid import check_size
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import Column, Table, text_of
from priorcast.data.reading.values.frequency import until_on
from priorcast.data.reading.values.numbers import read_numbers
from priorcast.errors import InputError, plural

_DRIVERS = ("exposure", "future_exposure", "group", "covariates")
_FOR_PANELS = (*_DRIVERS, "freq", "season_length", "until")
_FOR_ARRAYS = ("freq", "season_length", "until", "newest_first", "decimal", "layout")


def is_array(source: Any) -> bool:
    """Whether the source is numbers with no labels for their periods."""
    if isinstance(source, pd.DataFrame):
        numbered = isinstance(source.columns, pd.RangeIndex) and len(source.columns) > 1
        dated = isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex)
        return numbered and not dated and all(dtype.kind in "iuf" for dtype in source.dtypes)
    if isinstance(source, Mapping):
        has_headers = any(words.heading(str(key)).plain for key in source)
        return not has_headers and not any(map(is_scalar, source.values()))
    if isinstance(source, np.ndarray):
        return source.dtype.names is None
    is_list = isinstance(source, Sequence) and not isinstance(source, str | bytes | bytearray)
    return is_list and not any(isinstance(row, Mapping) for row in source[:1])


def as_frame(source: Any, settings: Settings) -> tuple[Any, Settings]:
    """A series, records or a mapping of columns as a frame; anything else as it is."""
    if isinstance(source, Mapping) and any(map(is_scalar, source.values())):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        settings.refuse(["demand_column"], "a series")
        name = "1" if source.name is None else text_of(source.name)
        if source.index.nlevels == 1 and source.index.name is None and len(source):
            counts = _counts_rows(source.index)
            source = source.reset_index(drop=True) if counts else source.rename_axis("period")
        return source.to_frame(name), replace(settings, demand_column=name)
    if isinstance(source, Mapping | list | tuple | np.ndarray):
        try:
            return pd.DataFrame(source), settings
        except (TypeError, ValueError) as error:
            raise InputError(f"The data does not make a table: {error}.") from None
    return source, settings


def from_array(source: Any, settings: Settings) -> Panel:
    """One row an item. Shorter rows end with the longest, so they start later."""
    _refuse_all_but(_FOR_ARRAYS, settings, "an array", "give a frame with named columns")
    names: list[str] = []
    if isinstance(source, pd.DataFrame):
        names, source = list(map(text_of, source.index)), source.to_numpy(float, na_value=np.nan)
    elif isinstance(source, Mapping):
        names, source = list(map(text_of, source)), list(source.values())
    demand = _matrix(source, settings)
    if settings.layout == "columns":
        demand, names = demand.T, []
    if demand.shape[1] > MAX_PERIODS:
        raise InputError(
            f"The array has {demand.shape[1]:,} periods, above the limit of {MAX_PERIODS:,}; "
            "sum it to longer ones."
        )
    names = names or [str(row + 1) for row in range(len(demand))]
    size = f"{plural(len(demand), 'item')}, {plural(demand.shape[1], 'numbered period')}"
    notes = [f"Read the array as {size}."]
    demand = netted(demand[:, ::-1] if settings.newest_first else demand, names, notes)
    panel = Panel(demand, items=names, notes=tuple(notes))
    return from_panel(panel, replace(settings, newest_first=None, decimal=None, layout=None))


def from_panel(panel: Panel, settings: Settings) -> Panel:
    """The panel with the options applied. Its attributes and covariates serve as columns."""
    if settings == Settings():
        return panel
    _refuse_all_but(_FOR_PANELS, settings, "a panel, which is read already", "give it to read()")
    if settings.freq not in (None, panel.calendar.freq):
        raise InputError(
            f"--freq {settings.freq} does not apply to data that is read already, by the "
            f"{panel.calendar.freq}. Give it with dated data; --season-length sets the season."
        )
    changes: dict[str, Any] = {"exposure": panel.exposure}
    if settings.season_length:
        changes["calendar"] = replace(panel.calendar, season_length=settings.season_length)
    if settings.group:
        changes["groups"] = np.array(list(map(text_of, panel.attribute(settings.group))))
    if settings.exposure:
        changes["exposure"] = _series(panel, settings.exposure, "--exposure")
    if settings.covariates:
        names = words.split_names(settings.covariates, [*panel.covariates, *panel.attributes])
        changes["covariates"] = {name: _series(panel, name, "--covariates") for name in names}
    panel = replace(panel, **changes)
    if settings.until:
        panel = _ending_at(panel, *until_on(panel.calendar, settings, np.zeros(0, np.int64)))
    return replace(panel, exposure=with_future_exposure(panel.exposure, panel.periods, settings))


def _counts_rows(index: pd.Index[Any]) -> bool:
    """Whole numbers are what is left of a frame's row numbers, unless they are years or months."""
    if index.dtype.kind not in "iu":
        return False
    are_months = ((index % 100 >= 1) & (index % 100 <= 12) & (index > 9999)).all()  # as 202401
    years = index // 100 if are_months else index
    return not (years.min() >= 1900 and years.max() <= 2100)


def _refuse_all_but(allowed: Sequence[str], settings: Settings, source: str, remedy: str) -> None:
    settings.refuse([f.name for f in fields(settings) if f.name not in allowed], source, remedy)


def _matrix(source: Any, settings: Settings) -> Floats:
    """Items × periods of numbers. Shorter rows are padded with NaN on the left."""
    if isinstance(source, np.ma.MaskedArray):
        source = np.where(np.ma.getmaskarray(source), np.nan, source.data.astype(object))
    if isinstance(source, np.ndarray) and source.ndim not in (1, 2):
        raise InputError(f"The array has {source.ndim} dimensions; give items × periods.")
    if isinstance(source, np.ndarray) and source.dtype.kind in "iuf" and source.size:
        check_size(source.size, 1, "The array")
        if np.isfinite(source[~np.isnan(source)]).all():
            return np.atleast_2d(np.asarray(source, dtype=float))
    nested = [hasattr(row, "__len__") and not isinstance(row, str | bytes) for row in source]
    rows = list(source) if nested and all(nested) else [source]
    width = max(map(len, rows))
    if width == 0:
        raise InputError("The array is empty; give at least one period of demand.")
    check_size(len(rows), width, "The array")
    cells = np.full((len(rows), width), None, dtype=object)
    for index, row in enumerate(rows):
        cells[index, width - len(row) :] = np.fromiter(row, dtype=object, count=len(row))
    columns = [Column("", each) for each in cells.T]
    table = Table("the array", columns, np.arange(len(rows)) + 1, "frame")
    return read_numbers(table, range(width), settings)


def _series(panel: Panel, name: str, flag: str) -> Floats:
    """A covariate, or a numeric attribute repeated over the periods."""
    if key := words.called(name, panel.covariates):
        return panel.covariates[key]
    held = [key for key, values in panel.attributes.items() if values.dtype.kind in "iuf"]
    if not words.called(name, held):
        raise InputError(
            f"{flag} {name}: the panel has no such covariate or numeric attribute. Give this "
            "option to read() with the file; a panel keeps what it was read with."
        )
    return np.repeat(panel.attribute(name)[:, None].astype(float), panel.periods, axis=1)


def _ending_at(panel: Panel, periods: int, end: int | None) -> Panel:
    """The panel cut or widened to this many periods, of which the last ends on day `end`."""
    share = share_of_total(panel.calendar, periods - 1, end, panel.periods - 1)
    if periods <= panel.periods:
        notes: list[str] = []
        later = begin_later(panel.demand[:, :periods], panel.demand, notes)
        panel = panel.window(0, periods).take(~later)
        share = panel.last_share if end is None else share
        return panel._changed(last_share=share, notes=(*panel.notes, *notes))
    check_size(len(panel), periods, "--until")
    panel = panel._unfinished_as_unobserved()
    return replace(
        panel,
        demand=widened(panel.demand, periods),
        exposure=None if panel.exposure is None else widened(panel.exposure, periods),
        stockout=None if panel.stockout is None else widened(panel.stockout, periods, False),
        covariates={name: widened(values, periods) for name, values in panel.covariates.items()},
        last_share=share,
    )
