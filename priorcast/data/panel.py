"""The panel: demand for many items on one calendar, checked once and then immutable."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from priorcast.arrays import Bools, Floats, Ints, carried_forward
from priorcast.checks import one_of
from priorcast.data.calendar import Calendar
from priorcast.errors import InputError, plural, some_of
from priorcast.randomness import DEFAULT_SEED, Seeds, seeds_for

if TYPE_CHECKING:
    import pandas as pd

    from priorcast.data.account import Entry
    from priorcast.data.adjustments import Adjustment

MAX_DEMAND = 1e15  # whole numbers are exact in floating point up to 9e15


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Demand as items × periods. NaN is a period that was not observed.

    Every item shares the calendar, and forecasts start after the last column.

    Parameters
    ----------
    demand
        Units, with one row an item and one column a period.
    items
        The items' names; by default they are numbered from 1.
    calendar
        Which period each column is.
    exposure
        What demand scales with in a whole period, such as machines in service or days open. It
        is known in advance, so it may have more columns than `demand`.
    stockout
        True where stock ran out, so that sales are only a lower bound on demand.
    groups
        The family of each item.
    covariates
        Drivers of demand by name. Like `exposure`, they may reach into the future.
    attributes
        Columns of one value an item, by name.
    first_share, last_share
        The share of the first period that the export covers, and of the last period that had
        passed when it was made.
    notes
        How the source was read.

    Examples
    --------
    >>> Panel([[3, 0, 1], [8, 9, 7]], items=["bolt", "nut"], calendar=Calendar.starting("2024-01"))
    <Panel of 2 items × 3 months, 2024-01 to 2024-03>
    """

    demand: Floats
    _: KW_ONLY
    items: Sequence[str] = ()
    calendar: Calendar = field(default_factory=Calendar)
    exposure: Floats | None = None
    stockout: Bools | None = None
    groups: NDArray[Any] | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    attributes: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    first_share: float = 1.0
    last_share: float = 1.0
    notes: tuple[str, ...] = ()
    _account: tuple[Entry, ...] = ()
    """What the reader made of the columns behind the attributes."""
    _adjustments: Mapping[str, Sequence[Adjustment]] = field(default_factory=dict)
    """What the buyer knows, by item. It is applied around a model, which never sees it."""

    def __post_init__(self) -> None:
        demand = _frozen(np.atleast_2d(self.demand), float, "demand")
        if demand.ndim != 2:
            raise InputError(f"Demand has {demand.ndim} dimensions; give items × periods.")
        names = self.items if len(self.items) else range(1, len(demand) + 1)
        self._set(demand=demand, items=tuple(map(str, names)))
        self._check_names()
        for name, share in (("first_share", self.first_share), ("last_share", self.last_share)):
            if not 0 < share <= 1:
                raise InputError(f"{name} is {share!r}; give a share above 0, up to 1.")
        self._refuse(demand < 0, "Demand is negative", "net returns against sales first")
        self._refuse(demand > MAX_DEMAND, "Demand is above 1e15", "use a larger unit")
        self._set(
            covariates={k: self._by_period(v, float, k) for k, v in self.covariates.items()},
            attributes={k: self._by_item(v, k) for k, v in self.attributes.items()},
        )
        if self.groups is not None:
            self._set(groups=self._by_item(np.asarray(self.groups).astype(str), "groups"))
        if self.stockout is not None:
            stockout = self._by_period(self.stockout, bool, "stockout")
            self._set(stockout=stockout[:, : self.periods])
        if self.exposure is not None:
            self._set_exposure(self._by_period(self.exposure, float, "exposure"))

    def __len__(self) -> int:
        return len(self.demand)

    def __repr__(self) -> str:
        span = self.calendar._span(0, self.periods - 1)
        size = f"{plural(len(self), 'item')} × {plural(self.periods, self.calendar.freq)}"
        return f"<Panel of {size}, {span}>"

    @property
    def periods(self) -> int:
        """How many periods the history has."""
        return self.demand.shape[1]

    @property
    def observed(self) -> Bools:
        """Items × periods: true where the demand is known."""
        return ~np.isnan(self.demand)

    def seasons(self, horizon: int = 0) -> Ints:
        """The place in the season of every period, and of `horizon` more."""
        return self.calendar.seasons(np.arange(self.periods + horizon))

    def event_days(self, horizon: int = 0) -> dict[str, NDArray[np.datetime64]]:
        """The days of each holiday and event in the history, and in `horizon` more periods."""
        if not self.calendar.events:
            return {}
        first, after = self.calendar.first_days([0, self.periods + horizon])
        return self.calendar.events.between(first, after - 1)

    def seeds(self, seed: int = DEFAULT_SEED) -> Seeds:
        """A seed for each item, made from its name."""
        return seeds_for(self.items, seed)

    def past_exposure(self) -> Floats:
        """Items × periods: the exposure (1 if none was given), and 0 where unobserved.

        A first or last period that is only partly covered has its share.
        """
        exposure = 1.0 if self.exposure is None else self.exposure[:, : self.periods]
        past = np.where(self.observed, exposure, 0.0)
        past[:, :1] *= self.first_share
        past[:, -1:] *= self.last_share
        return past

    def future_exposure(self, horizon: int) -> Floats:
        """Items × horizon. Where none was given, an item's last exposure carries on."""
        if self.exposure is None:
            return np.ones((len(self), horizon))
        known = carried_forward(np.pad(self.exposure, ((0, 0), (1, 0)), constant_values=1.0))
        return known[:, np.minimum(self.periods + 1 + np.arange(horizon), known.shape[1] - 1)]

    def attribute(self, name: str) -> NDArray[Any]:
        """The column of one value an item that is called `name`, in any case."""
        same = [key for key in self.attributes if key.casefold() == name.strip().casefold()]
        key = same[0] if same and name not in self.attributes else name
        return self.attributes[one_of(key, "item column", self.attributes)]

    def take(self, rows: slice | ArrayLike) -> Panel:
        """The items at these positions, or under this mask."""
        index: Any = rows if isinstance(rows, slice) else np.arange(len(self))[np.asarray(rows)]
        names = self.items[index] if isinstance(index, slice) else [self.items[i] for i in index]
        return self._with_items(names, lambda values: values[index])

    def window(self, start: int, stop: int) -> Panel:
        """The panel as it stood before column `stop`, from column `start` on.

        Later demand and stock-outs are gone; later exposure and covariates stay.
        """
        if not 0 <= start <= stop <= self.periods:
            raise InputError(f"Columns {start} to {stop} are not within 0 to {self.periods}.")
        past, onward = np.s_[:, start:stop], np.s_[:, start:]
        return self._changed(
            calendar=self.calendar.shifted(start),
            first_share=self.first_share if start == 0 else 1.0,
            last_share=self.last_share if stop == self.periods else 1.0,
            demand=self.demand[past],
            stockout=None if self.stockout is None else self.stockout[past],
            exposure=None if self.exposure is None else self.exposure[onward],
            covariates={key: value[onward] for key, value in self.covariates.items()},
        )

    def finished(self) -> Panel:
        """The panel up to its last whole period, which is all that can be scored or replayed."""
        if self.last_share == 1:
            return self
        last = self.calendar.labels(self.periods - 1)[0]
        note = f"Left out {last}, which is incomplete."
        return self.window(0, self.periods - 1)._changed(notes=(*self.notes, note))

    def _today(self) -> np.datetime64 | None:
        """The day after the history, if it has dates."""
        if self.calendar.freq == "period":
            return None
        first, after = self.calendar.first_days([self.periods - 1, self.periods])
        days = (after - first).astype(int) * self.last_share
        return np.datetime64(first + int(days + 0.5), "D")

    def _unfinished_as_unobserved(self) -> Panel:
        """The panel with the same periods, for a model that would take a part for the whole."""
        if self.first_share == self.last_share == 1:
            return self
        demand = self.demand.copy()
        if self.last_share < 1:
            demand[:, -1:] = np.nan
        # Where no whole period is left, the first is scaled up to one.
        has_more = ~np.isnan(demand[:, 1:]).all(axis=1, keepdims=True)
        if self.first_share < 1:
            demand[:, :1] = np.where(has_more, np.nan, np.round(demand[:, :1] / self.first_share))
        return self._changed(demand=demand, first_share=1.0, last_share=1.0)

    def to_frame(self) -> pd.DataFrame:
        """Demand with one row an item and one column a period."""
        import pandas as pd

        columns = self.calendar.labels(np.arange(self.periods))
        return pd.DataFrame(self.demand, pd.Index(self.items, name="item"), columns, copy=True)

    def _with_items(self, names: Sequence[str], rows: Callable[[Any], Any]) -> Panel:
        """Other items, for which `rows` makes each array from this panel's."""
        arrays = {key: getattr(self, key) for key in ("demand", "exposure", "stockout", "groups")}
        return self._changed(
            items=tuple(names),
            covariates={key: rows(value) for key, value in self.covariates.items()},
            attributes={key: rows(value) for key, value in self.attributes.items()},
            **{key: rows(value) for key, value in arrays.items() if value is not None},
        )

    def _changed(self, **values: Any) -> Panel:
        """A copy with parts of this panel's own arrays, which need no second check."""
        panel = copy.copy(self)
        panel._set(**values)
        return panel

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _set_exposure(self, exposure: Floats) -> None:
        past = exposure[:, : self.periods]
        remedy = "give the machines in service or the days open"
        self._refuse((exposure < 0) | np.isinf(exposure), "Exposure is out of range", remedy)
        self._refuse(self.observed & np.isnan(past), "Exposure is missing", remedy)
        self._refuse((self.demand > 0) & (past == 0), "There is demand but no exposure", remedy)
        self._set(exposure=exposure)

    def _check_names(self) -> None:
        if len(self.items) != len(self):
            raise InputError(f"There are {len(self.items)} names for {len(self)} rows of demand.")
        if len(set(self.items)) < len(self):
            repeated = [name for name, count in Counter(self.items).items() if count > 1]
            raise InputError(f"Item names repeat: {some_of(repeated)}. Give each its own name.")

    def _by_period(self, values: ArrayLike, dtype: type, name: str) -> NDArray[Any]:
        array = _frozen(np.atleast_2d(values), dtype, name)
        if array.ndim != 2 or len(array) not in (1, len(self)) or array.shape[1] < self.periods:
            raise InputError(
                f"{name!r} has shape {array.shape}; give {len(self)} rows (or one for all items) "
                f"of at least {self.periods} periods."
            )
        return np.broadcast_to(array, (len(self), array.shape[1]))

    def _by_item(self, values: ArrayLike, name: str) -> NDArray[Any]:
        array = _frozen(values, None, name)
        if array.shape != (len(self),):
            raise InputError(f"{name!r} has shape {array.shape}; give {len(self)} values.")
        return array

    def _refuse(self, wrong: Bools, cause: str, remedy: str) -> None:
        """Name the first item and period at which `wrong` holds, if there is one."""
        if wrong.any():
            row, column = np.unravel_index(wrong.argmax(), wrong.shape)
            place = f"item {self.items[int(row)]!r} in period {self.calendar.labels([column])[0]}"
            raise InputError(f"{cause} for {place}; {remedy}.")


def _frozen(values: ArrayLike, dtype: type | None, name: str) -> NDArray[Any]:
    """A read-only copy, so that the caller's later edits cannot reach the panel."""
    try:
        array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name!r} must hold numbers: {error}.") from None
    array.flags.writeable = False
    return array
