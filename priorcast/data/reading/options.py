"""The options of `read`, and their checks."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal, TypedDict, get_args

from priorcast.checks import one_of, whole_number
from priorcast.data.calendar import Frequency
from priorcast.data.pins import Pins, read_pins, settings_in
from priorcast.errors import InputError, some_of

_FREQUENCIES = {
    "day": "d daily days",
    "week": "w weekly weeks",
    "month": "m ms me monthly months",
    "quarter": "q qs qe quarterly quarters",
    "year": "y ys ye yearly annual years",
}
_MEANT = {
    "h": "write horizon",
    "level": "write quantiles, such as (0.1, 0.9) for a level of 80",
    "settings": "write columns, which takes the roles of the columns from a settings file",
    "n_jobs": "write jobs",
    "n_windows": "write windows",
    "id_col": "write item_column",
    "time_col": "write date_column",
    "target_col": "write demand_column",
    "model": "a backtest and a report take models",
    "models": "only a backtest and a report take several, and the other jobs take model",
}
"""Keywords that statsforecast, or another job, has taught the user."""
_MARKS = {"comma": ",", "point": ".", "dot": ".", "semicolon": ";", "pipe": "|"}
_MARKS |= {"tab": "\t", "\\t": "\t", "space": " "}
COMPANIONS = ("items", "period_values", "holidays", "events", "adjustments")
"""The options that bring in something from outside the sales."""
_OF_THE_EXPORT = (
    "freq", "missing", "layout", "item_column", "date_column", "demand_column", "count_rows",
    "where", "day_first", "newest_first", "decimal", "separator", "encoding", "sheet",
)  # fmt: skip
"""The options that a settings file under `columns` supplies too."""


class ReadOptions(TypedDict, total=False):
    """How to read a source. Every job takes these as keywords; None leaves one unset.

    Parameters
    ----------
    items
        An item list, one row an item: a file, a frame or a sheet's title. "none" ignores sheets.
    period_values
        Files or frames of values by item and period: one, a list, or a mapping from names.
    holidays, events
        A country or region, such as "IT" or "US-CA"; a file or frame of names and dates.
    adjustments
        A file, a frame or a sheet's title, with the columns `item, from, to, change`. A change is
        "+200", "-50%", "=500" or "ignore", for each period.
    exposure, future_exposure
        The column that demand scales with, such as machines; its value after the history.
    stockout, group, covariates
        The columns that mark stock-outs, put items into families, and drive demand.
    freq, season_length
        The period to sum to (day, week, month, quarter or year); the periods in one cycle.
    until
        The last period of the history, such as "2024-12", or the day on which the export ends.
    missing
        What a period with no row is: "zero" or "unobserved".
    layout
        Periods in rows ("long") or in columns ("wide"), or items in "columns".
    item_column, date_column, demand_column
        Columns by header, or by position from 1. The first two may be several.
    count_rows
        Whether each row is one unit of demand, as on a till roll.
    where
        Conditions that a row must meet, such as "Movement type=261,262" or "Status!=Cancelled".
    columns
        Each column's role and each status's meaning: a settings file from `priorcast.init`, a
        mapping like its [columns], or texts such as "items:Held=reserved". Such a file also says
        how to read the export, as with `where` or `day_first`, unless those are given.
    day_first, newest_first
        Whether 03/04/2024 is in April; whether periods that have no dates run backwards.
    decimal, separator, encoding, sheet
        "point" or "comma"; the mark between cells; a name such as "cp1252"; a title or number.

    Examples
    --------
    >>> from priorcast import read
    >>> options = ReadOptions(season_length=4, newest_first=True)
    >>> read([5, 3, 1], **options).demand.tolist()
    [[1.0, 3.0, 5.0]]
    """

    items: Any
    period_values: Any
    holidays: str | None
    events: Any
    adjustments: Any
    exposure: str | None
    future_exposure: float | None
    stockout: str | None
    group: str | None
    covariates: str | Sequence[str] | None
    freq: str | None
    season_length: int | None
    until: str | int | None
    missing: Literal["zero", "unobserved"] | None
    layout: Literal["long", "wide", "columns"] | None
    item_column: str | Sequence[str] | None
    date_column: str | Sequence[str] | None
    demand_column: str | None
    count_rows: bool | None
    where: str | Sequence[str] | None
    columns: Any
    day_first: bool | None
    newest_first: bool | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    sheet: str | int | None


@dataclass(frozen=True)
class Settings:
    """The `ReadOptions` of the sales themselves once checked, each in one spelling."""

    exposure: str | None = None
    future_exposure: float | None = None
    stockout: str | None = None
    group: str | None = None
    covariates: tuple[str, ...] = ()
    freq: Frequency | None = None
    season_length: int | None = None
    until: str | None = None
    missing: str | None = None
    layout: str | None = None
    item_column: tuple[str, ...] = ()
    date_column: tuple[str, ...] = ()
    demand_column: str | None = None
    count_rows: bool | None = None
    where: tuple[str, ...] = ()
    columns: tuple[Pins, ...] = field(default=(), compare=False)
    day_first: bool | None = None
    newest_first: bool | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @classmethod
    def of(cls, options: ReadOptions) -> Settings:
        """Options that are not given come from any settings file under `columns`."""
        for name in options:
            if name in _MEANT:
                raise InputError(f"Unknown option {name!r}; {_MEANT[name]}.")
            try:
                one_of(name, "option", ReadOptions.__annotations__)
            except InputError as error:
                raise InputError(
                    f"{error} Those are for reading; help() shows the function's own, and a "
                    "model's parameters go in params={...}."
                ) from None
        given = {k: v for k, v in options.items() if v is not None and k not in COMPANIONS}
        saved = settings_in(given.get("columns"))
        for key, opposite in (("day_first", "month_first"), ("newest_first", "oldest_first")):
            if opposite in saved:
                saved[key] = not saved[opposite]
        given = {key: saved[key] for key in _OF_THE_EXPORT if key in saved} | given
        return cls(**{k: _checked(k, v) for k, v in given.items()})

    def pins(self, file: str) -> Pins:
        """What `columns` says of a file, such as "sales" or "period-values/prices"."""
        by_file = {pins.file: pins for pins in self.columns}
        return by_file.get(file) or by_file.get(file.partition("/")[0], Pins(file))

    def with_pins(self) -> Settings:
        """The pinned items, dates and demand of the sales as options, unless those are given."""
        roles = self.pins("sales").roles
        items, dates, demand = (
            tuple(header for header in roles if roles[header] == role)
            for role in ("item", "date", "demand")
        )
        if len(demand) > 1:
            raise InputError(f"--columns makes {some_of(map(repr, demand))} the demand; keep one.")
        return replace(
            self,
            item_column=self.item_column or items,
            date_column=self.date_column or dates,
            demand_column=self.demand_column
            or (demand[0] if demand and not self.count_rows else None),
        )

    def refuse(self, names: Sequence[str], source: str, remedy: str = "leave it out") -> None:
        """Stop if one of these options is set, since it could only be ignored."""
        for name in names:
            if getattr(self, name) not in (None, ()):
                flag = "--" + name.replace("_", "-")
                raise InputError(f"{flag} does not apply to {source}; {remedy}.")


def _checked(name: str, value: Any) -> Any:
    match name:
        case "covariates" | "item_column" | "date_column":
            several = hasattr(value, "__iter__") and not isinstance(value, str)
            names = value if several else [value]
            return tuple(name if isinstance(name, str) else str(name) for name in names)
        case "where":
            conditions = _checked("covariates", value)
            if wrong := [each for each in conditions if not re.match(r"[^=]*[^=<>]=(?!=)", each)]:
                raise InputError(f"--where is {wrong[0]!r}; write COLUMN=VALUE or COLUMN!=VALUE.")
            return conditions
        case "columns":
            return tuple(read_pins(value).values())
        case "future_exposure":
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"--future-exposure is {value!r}; give a number of at least 0.")
            return float(value)
        case "freq":
            word = str(value).lower()
            meant = [freq for freq, others in _FREQUENCIES.items() if word in others.split()]
            return one_of(meant[0] if meant else word, "--freq", get_args(Frequency))
        case "season_length":
            return whole_number(value, "--season-length", most=1000)
        case "missing":
            return one_of(value, "--missing", ("zero", "unobserved"))
        case "layout":
            return one_of(value, "--layout", ("long", "wide", "columns"))
        case "day_first" | "newest_first" | "count_rows":
            if value not in (True, False):
                raise InputError(f"{name} is {value!r}; give True or False.")
            return bool(value) or (None if name == "count_rows" else False)
        case "decimal":
            mark = _MARKS.get(str(value), str(value))
            return mark if mark in (".", ",") else one_of(value, "--decimal", ("point", "comma"))
        case "separator":
            mark = _MARKS.get(str(value), str(value))
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise InputError(f"--separator is {value!r}; give one character, tab or space.")
            return mark
    return str(value)
