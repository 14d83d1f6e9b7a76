"""Lengths of time, such as 45d or a column "Lead Time (days)", in the periods of a panel."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from priorcast.arrays import Floats
from priorcast.data.calendar import MONTHS_IN, Frequency
from priorcast.data.companions.headers import Wordings, words_of
from priorcast.data.panel import Panel
from priorcast.data.reading.table import NOT_AVAILABLE, quoted, text_of
from priorcast.data.reading.words import called
from priorcast.errors import InputError, some_of

_UNITS = {
    "working day": "working days, working day, business days, business day, work days, workday, "
    "workdays, weekdays, bus days, biz days, wd, bd",
    "day": "d, day, days, daily, calendar days, dias naturales",
    "week": "w, wk, wks, week, weeks, weekly",
    "month": "m, mo, mos, mth, mths, month, months, monthly",
    "quarter": "q, qtr, quarter, quarters, quarterly, trimestres, trimestral",
    "year": "y, yr, yrs, year, years, yearly, anos, anual",
    "period": "period, periods, periodos",
}
UNIT_WORDS = " ".join(_UNITS.values()).replace(",", "")
_WORDINGS = {unit: Wordings(phrases) for unit, phrases in _UNITS.items()}
# Terms of trade count a month as 30 days: 45 days are a month and a half, and 90 a quarter.
_DAYS = {"day": 1, "working day": 7 / 5, "week": 7, "month": 30, "quarter": 90, "year": 365}
_TIME = re.compile(r"([+-]?(?:\d+(?:[.,]\d+)?|\.\d+))?[ -]*([^\W\d_](?:[^\W\d]|[ .])*)?")
_RANGE = re.compile(r"(\d[^-–—~]*?) *(?:-|–|—|~|\.\.| to | a | à | bis | tot ) *(\d[^-–—~]*)", re.I)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(\d\d):\d\d(?:\.\d+)?")
"""A duration as a spreadsheet, Python or pandas writes it."""
_LIKE_DAYS = {"week": 21, "month": 10, "quarter": 7, "year": 5}
"""From this many periods, a bare number in a column is more likely a count of days."""
_TYPED_LIKE_DAYS = _LIKE_DAYS | {"week": 28, "month": 14}
"""The same for one number, which somebody chose with the periods in mind."""
_TIMES_KEPT = 10_000  # once parsed, as a column is read again for each block of items
_EXAMPLES = "a number of periods or a time such as 45d, 6w or 2m"
_Ends = tuple[tuple[float, str | None], tuple[float, str | None]]
"""The low and the high end of a range, each as a number and its unit."""


@dataclass(frozen=True)
class Durations:
    periods: Floats
    """One for each item, perhaps fractional; NaN where its cell is blank."""
    ranges: Floats
    """Half the width of a range such as "2-3 weeks", whose middle is in `periods`; else 0."""
    note: str
    """How units became periods; empty if there were none."""
    doubt: str
    """Why bare numbers may be days and not periods, with the remedy; else empty."""


def durations(value: object, panel: Panel, flag: str) -> Durations:
    """A number, a time with its unit, or a column of either, in the panel's periods.

    A column's bare numbers have the unit in its header, or the one after a colon: "LT:days".
    """
    freq = panel.calendar.freq
    column, unit = _column(value, panel) if isinstance(value, str) else (None, None)
    if column is not None:
        return _of_column(panel, column, unit or unit_in(column), flag)
    ends = _ends(value if isinstance(value, str | float) else text_of(value))
    if ends is None or math.isnan(ends[0][0]):
        columns = f", or one of the item columns: {some_of(panel.attributes)}"
        choices = _EXAMPLES + columns if panel.attributes else _EXAMPLES
        raise InputError(f"{flag} is {value!r}; give {choices}.")
    time, (periods, width) = ends[1], _middle(ends, None, freq, f"{flag} {value}")
    converted = time[1] not in (None, "period", freq)
    note = f"{flag} {value} is {written(periods, freq)}." if converted else ""
    doubt = ""
    if time[1] is None and periods >= _TYPED_LIKE_DAYS.get(freq, math.inf):
        typed = f"{flag} {value if width else format(periods, 'g')}"
        doubt = (
            f"{typed} means {written(periods, freq)}. For days, write {typed}d; if {freq}s are "
            f"meant, {typed}{freq[0]}."
        )
    return Durations(np.full(len(panel), periods), np.full(len(panel), width), note, doubt)


def unit_in(header: str) -> str | None:
    """The unit in a header: days in "Lead Time (days)", lead_time_days or "Plazo (días)"."""
    words = [word for word in words_of(header) if word not in ("period", "y")]
    phrases = [" ".join(words[i : i + n]) for n in (2, 1) for i in range(len(words) - n, -1, -1)]
    return next(filter(None, map(_unit, phrases)), None)


def _column(text: str, panel: Panel) -> tuple[str | None, str | None]:
    """The item column that a text names, and any unit after its colon."""
    name, _, unit = text.rpartition(":")
    for asked, given in ((text, None), (name, _unit(unit))):
        if (column := called(asked, panel.attributes)) and (asked is text or given):
            return column, given
    return None, None


def _of_column(panel: Panel, column: str, unit: str | None, flag: str) -> Durations:
    freq = panel.calendar.freq
    cells = panel.attributes[column]
    numeric = cells.dtype.kind in "iuf"
    distinct, first, codes = np.unique(
        cells if numeric else np.array(list(map(text_of, cells)), dtype=str), True, True
    )
    (periods, ranges), bare = np.zeros((2, len(distinct))), np.zeros(len(distinct), dtype=bool)
    converted = None
    for index, cell in enumerate(distinct.tolist()):
        place = f"{flag}: {quoted(text_of(cell))} under {column!r}"
        place += f" (item {quoted(panel.items[first[index]])})"
        if (ends := _ends(cell)) is None:
            raise InputError(f"{place} is not {_EXAMPLES}; correct it, or leave it empty.")
        number, own = ends[1][0], ends[1][1] or unit
        periods[index], ranges[index] = _middle(ends, unit, freq, place)
        bare[index] = own is None and not math.isnan(number)
        if number > 0 and own not in (None, "period", freq):
            converted = (number, str(own)), (periods[index] + ranges[index], freq)
    example = " = ".join(written(*time) for time in converted or ())
    note = f"The times under {column!r} were converted: {example}." if example else ""
    doubt, numbers = "", periods[codes][bare[codes]]
    if numbers.any() and freq != "period":
        note = f"{note} Numbers with no unit under {column!r} count {freq}s.".lstrip()
    if len(numbers) and (usual := np.quantile(numbers, 0.75)) >= _LIKE_DAYS.get(freq, math.inf):
        doubt = (
            f"{column!r} has no unit, and {written(usual, freq)} is a long time. If it counts "
            f'days, write {flag} "{column}:days"; if {freq}s, {flag} "{column}:{freq}s".'
        )
    return Durations(periods[codes], ranges[codes], note, doubt)


@lru_cache(maxsize=_TIMES_KEPT, typed=True)
def _ends(cell: Any) -> _Ends | None:
    """Those of a range, whose first may leave out the unit. One time is both ends."""
    found = _RANGE.fullmatch(cell.strip()) if isinstance(cell, str) else None
    low, high = map(_parsed, found.groups() if found else (cell, cell))
    if low is None or high is None:
        return None
    return (low[0], low[1] or high[1]), (high[0], high[1] or low[1])


def _middle(ends: _Ends, unit: str | None, freq: Frequency, place: str) -> tuple[float, float]:
    """In periods, with the distance to either end."""
    if math.isnan(ends[0][0]):
        return math.nan, 0.0
    low, high = (_in_periods(number, own or unit, freq, place) for number, own in ends)
    if high < low:
        raise InputError(f"{place} ends before it starts; write a range like 30d-60d.")
    return (low + high) / 2, (high - low) / 2


def _parsed(cell: Any) -> tuple[float, str | None] | None:
    """A number (NaN for a blank) and its unit, or None if the cell is no time."""
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return float(cell), None
    text = text_of(cell)
    if text.lower() in ("", "-", *NOT_AVAILABLE):
        return math.nan, None
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1] or 0) + (int(clock[2]) + int(clock[3]) / 60) / 24, "day"
    bare = re.sub(r"^P(?=\d+[DWMY]$)", "", text)  # ISO 8601 writes P30D
    if not (found := _TIME.fullmatch(bare)):
        return None
    unit = _unit(found[2]) if found[2] else None
    if found[1] is None:  # "weekly"
        return (1.0, unit) if unit and len(text) > 2 else None
    return (float(found[1].replace(",", ".")), unit) if unit or not found[2] else None


@lru_cache(maxsize=_TIMES_KEPT)
def _unit(text: str) -> str | None:
    return next((unit for unit, known in _WORDINGS.items() if known.fits(text)), None)


def _in_periods(number: float, unit: str | None, freq: Frequency, place: str) -> float:
    if not 0 <= number < math.inf:
        raise InputError(f"{place} is no length of time; give one of at least 0.")
    if unit is None or unit == "period":
        return number
    if freq == "period":
        raise InputError(
            f"{place} is in {unit}s, but the periods of the sales are only numbered, so their "
            "length is unknown. Give a number of periods, or give the sales dates."
        )
    lengths = MONTHS_IN if unit in MONTHS_IN and freq in MONTHS_IN else _DAYS
    return round(number * lengths[unit] / lengths[freq], 9)


def days_in_period(freq: Frequency) -> float:
    return _DAYS[freq]


def written(number: float, unit: str) -> str:
    return f"{round(number, 2):g} {unit}" + ("" if round(number, 2) == 1 else "s")
