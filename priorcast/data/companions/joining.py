"""Adding what the companion files say to a panel, which may be any part of the catalogue."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.arrays import Floats, carried_forward, widened
from priorcast.data.account import Entry
from priorcast.data.adjustments import Adjustment
from priorcast.data.calendar import Calendar
from priorcast.data.companions.headers import words_of
from priorcast.data.companions.item_list import ItemList
from priorcast.data.companions.item_roles import (
    LAUNCH,
    LISTED,
    MOVED_TO,
    as_numbers,
    do_not_reorder,
    successors,
)
from priorcast.data.companions.launches import NEVER_SOLD, is_dead_line, with_launches
from priorcast.data.companions.period_values import EVERY_ITEM, Role
from priorcast.data.companions.succession import with_inherited_history
from priorcast.data.panel import Panel
from priorcast.data.reading.assembly.adjustments import with_future_exposure
from priorcast.data.reading.options import Settings
from priorcast.data.reading.table import text_of
from priorcast.data.reading.words import called, folded
from priorcast.errors import warn

_OCCASIONAL = ("promo", "discount", "markdown", "offer", "deal", "oferta", "rebaja")


@dataclass(frozen=True)
class Driver:
    """An exposure, stock-out flag or covariate, from values by period or a column of the list."""

    role: Role
    name: str
    values: pd.DataFrame | None
    column: str | None

    @property
    def is_occasional(self) -> bool:
        """Whether a period that the file omits has none, as of a promotion; a price lasts."""
        if self.values is None or self.role != "covariates":
            return False
        cells = self.values.to_numpy()
        named = any(word.startswith(_OCCASIONAL) for word in words_of(self.name))
        named &= "price" not in words_of(self.name)
        return named or bool(np.isin(cells[~np.isnan(cells)], (0, 1)).all())

    def key(self, panel: Panel) -> str:
        """Its name among the panel's covariates, which may spell it otherwise."""
        return called(self.name, panel.covariates) or self.name

    def given(self, panel: Panel) -> Floats:
        """Items × periods, with NaN where the file says nothing."""
        if self.values is not None:
            rows = [EVERY_ITEM] * len(panel) if EVERY_ITEM in self.values.index else panel.items
            return self.values.reindex(list(rows)).to_numpy(copy=True)
        place = f"--{self.role}: column {self.column!r}"
        cells = as_numbers(panel.attribute(str(self.column)), panel.items, place, yes_no=True)
        return np.repeat(cells[:, None], panel.periods, axis=1)

    def over(self, panel: Panel, own: Floats | None) -> Floats:
        """The file's values over the sales' `own`, with the gaps filled."""
        values = self.given(panel)
        if own is not None:
            width = max(values.shape[1], own.shape[1])
            values, own = widened(values, width), widened(own, width)
            values = np.where(np.isnan(values), own, values)
        if self.is_occasional:
            return np.nan_to_num(values)
        return carried_forward(carried_forward(values)[:, ::-1])[:, ::-1]


@dataclass(frozen=True)
class Companions:
    """The companion files once matched to the whole catalogue. They can travel to a worker."""

    calendar: Calendar
    notes: Sequence[str]
    account: Sequence[Entry]
    """What became of the columns that describe the items."""
    items: ItemList | None = None
    group: str | None = None
    """The column of the item list that holds the groups."""
    drivers: Sequence[Driver] = ()
    future_exposure: float | None = None
    typical: Mapping[str | None, Floats] = field(default_factory=dict)
    """The median of each covariate, and under None of exposure, for items that have none."""
    adjustments: Mapping[str, list[Adjustment]] | None = None

    @property
    def unsold(self) -> list[str]:
        """The listed items that the sales lack."""
        return [] if self.items is None else self.items.unsold

    @property
    def successors(self) -> dict[str, str]:
        """Each replaced item's last successor. `join` must see the two in one panel."""
        if self.items is None or MOVED_TO not in self.items.columns:
            return {}
        return {str(old): new for old, new in self.items.columns[MOVED_TO].items() if new}

    def join(self, panel: Panel, unsold: list[str] | None = None) -> Panel:
        """The panel, followed by these of the `unsold` items, with all that the files say."""
        events, order = self.calendar.events, self.calendar.day_first
        panel = panel._changed(calendar=replace(panel.calendar, events=events, day_first=order))
        panel = panel._changed(_account=(*panel._account, *self.account))
        if self.adjustments is not None:
            panel = panel._changed(_adjustments=self.adjustments)
        if self.items is not None and self.items.excluded:
            panel = panel.take(~pd.Index(panel.items).isin(self.items.excluded))
        if self.items is None and not self.drivers and self.future_exposure is None:
            return panel
        panel = self._with_drivers(self._with_columns(_with_blank_items(panel, unsold or [])))
        panel = with_inherited_history(panel, successors(panel))
        covariates = {k: self._or_typical(v, k) for k, v in panel.covariates.items()}
        exposure = None if panel.exposure is None else self._or_typical(panel.exposure, None)
        ahead = Settings(future_exposure=self.future_exposure)
        exposure = with_future_exposure(exposure, panel.periods, ahead)
        panel = replace(panel, covariates=covariates, exposure=exposure)
        if self.items is None:
            return panel
        return with_launches(panel, self.items.columns.get(LAUNCH, pd.Series([0.0])).max())

    def warn_of_dead_lines(self, like: Panel) -> None:
        """Name those that the list itself does not rule out."""
        if self.items is None:
            return
        idle = like.take(~(like.demand > 0).any(axis=1))
        idle = self._with_columns(_with_blank_items(idle, self.unsold))
        dead = idle.take(is_dead_line(idle) & ~do_not_reorder(idle, self.account)).items
        linked = {*self.successors, *self.successors.values()}
        if names := [name for name in dead if name not in linked]:
            warn(NEVER_SOLD, names)

    def with_typical_values(self, like: Panel) -> Companions:
        """Also say, once for the whole catalogue, how the gaps in the files are filled."""
        panel = self._with_drivers(self._with_columns(like)) if self.drivers else like
        series: dict[str | None, Floats] = {} if panel.exposure is None else {None: panel.exposure}
        series.update(panel.covariates.items())
        typical = {key: pd.DataFrame(each).median().to_numpy() for key, each in series.items()}
        notes = list(self.notes)
        for driver in (each for each in self.drivers if each.role != "stockout"):
            values = series[None if driver.role == "exposure" else driver.key(panel)]
            if (absent := np.isnan(values).all(axis=1)).any():
                problem = f"{driver.name!r} is not given, so the median of the others stands in"
                warn(problem, panel.take(absent).items)
            if driver.values is not None and np.isnan(driver.given(like)).any():
                rule = "is 0" if driver.is_occasional else "keeps its last value"
                notes.append(f"Where {driver.name!r} is not given, it {rule}.")
        if any(driver.role == "stockout" for driver in self.drivers):
            _warn_of_reversed_flags(panel)
        return replace(self, typical=typical, notes=notes)

    def _with_columns(self, panel: Panel) -> Panel:
        if self.items is None:
            return panel
        listed, attributes = self.items.columns.reindex(list(panel.items)), dict(panel.attributes)
        for name, column in listed.items():
            values = _cells(column)
            for same in [key for key in attributes if folded(key) == folded(str(name))]:
                values = _filled_from(values, attributes.pop(same))
            attributes[str(name)] = values
        attributes[LISTED] = (self.items.columns.index.get_indexer(listed.index) >= 0).astype(float)
        groups = panel.groups
        if self.group:
            groups = _filled_from(_texts(attributes[self.group]), groups).astype(str)
        return panel._changed(attributes=attributes, groups=groups)

    def _with_drivers(self, panel: Panel) -> Panel:
        exposure, stockout, covariates = panel.exposure, panel.stockout, dict(panel.covariates)
        for driver in self.drivers:
            if driver.role == "stockout":
                out = driver.given(panel)[:, : panel.periods] > 0
                stockout = out if stockout is None else stockout | out
            elif driver.role == "exposure":
                exposure = driver.over(panel, exposure)
            else:
                key = driver.key(panel)
                covariates[key] = driver.over(panel, covariates.get(key))
        return panel._changed(exposure=exposure, stockout=stockout, covariates=covariates)

    def _or_typical(self, values: Floats, name: str | None) -> Floats:
        absent = np.isnan(values).all(axis=1, keepdims=True)
        if not absent.any() or name not in self.typical:
            return values
        typical = widened(self.typical[name][None], values.shape[1])[:, : values.shape[1]]
        return np.where(absent, typical, values)


def _with_blank_items(panel: Panel, names: list[str]) -> Panel:
    if not names:
        return panel

    def longer(array: Any) -> Any:
        blank = {"O": "", "U": "", "b": False}.get(array.dtype.kind, np.nan)
        return np.concatenate([array, np.full((len(names), *array.shape[1:]), blank)])

    attributes = {k: v if v.dtype.kind in "iuf" else _texts(v) for k, v in panel.attributes.items()}
    return panel._changed(attributes=attributes)._with_items([*panel.items, *names], longer)


def _cells(column: pd.Series[Any]) -> NDArray[Any]:
    return column.to_numpy() if column.dtype.kind == "f" else column.to_numpy(object, na_value="")


def _texts(cells: NDArray[Any]) -> NDArray[Any]:
    return np.array(list(map(text_of, cells)), dtype=object)


def _filled_from(values: NDArray[Any], other: NDArray[Any] | None) -> NDArray[Any]:
    """The item list is the later word; the sales fill its blanks."""
    if other is None:
        return values
    if values.dtype.kind == "f" and other.dtype.kind in "iuf":
        return np.where(np.isnan(values), other, values)
    values = _texts(values)
    return np.where(values == "", _texts(other), values)


def _warn_of_reversed_flags(panel: Panel) -> None:
    sold = panel.demand > 0
    if panel.stockout is not None and sold.any() and (share := panel.stockout[sold].mean()) > 0.5:
        warn(
            f"{share:.0%} of the periods with sales count as stock-outs. If the flags mean the "
            "opposite, call them in_stock or stockout accordingly: --period-values in_stock=FILE."
        )
