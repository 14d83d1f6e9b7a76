"""When each open order is due, from dates that may be partial or in several columns."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.companions.headers import words_of
from priorcast.data.companions.tables import days_in, texts_in
from priorcast.data.reading.table import Table, quoted
from priorcast.data.reading.values.period_labels import MONTHS, in_year

_LEAP_YEAR = 2024
_MOST_DAYS_OVERDUE = 120
"""A date with no year is the first such day that is no further in the past."""


def due_days(
    table: Table, columns: list[int], years: list[int], day_first: bool | None, today: np.datetime64
) -> NDArray[np.datetime64]:
    """Each line's date, from the first of the columns that is filled. `years` go with weeks."""
    dated = table
    for j in columns:
        words = set(words_of(table[j].name))
        unit = "week" if words & {"week", "wk", "kw"} else "month" if "month" in words else None
        if years and unit:
            pairs = zip(texts_in(table, years[0]), texts_in(table, j), strict=True)
            full = np.array([in_year(*pair, unit) for pair in pairs], dtype=object)
        else:
            full = table[j].mapped(partial(_with_year, unit=unit, today=today))
        dated = dated.with_cells(j, full)
    days = np.column_stack([spans.first for spans in days_in(dated, columns, day_first)])
    for k, j in enumerate(columns):
        changed = texts_in(dated, j) != texts_in(table, j)
        yearless = changed & dated[j].where(lambda text: text.endswith(f" {_LEAP_YEAR}"))
        days[yearless, k] = [_nearest(day, today) for day in days[yearless, k]]
        for row in np.flatnonzero(changed)[:1]:
            table.remarks.append(f"Took {quoted(table[j].text(row))} as {days[row, k]}.")
    return days[np.arange(len(days)), np.argmax(~np.isnat(days), axis=1)]


def _with_year(text: str, unit: str | None, today: np.datetime64) -> str:
    """A week gets its year. A day gets a leap year, until the order of its parts is known."""
    now = pd.Timestamp(today)
    week = re.fullmatch(r"(?i)(week|wk|[kc]?w)? ?(\d\d?)", text)
    if week and (week[1] or unit == "week"):
        earliest = (now - pd.Timedelta(days=_MOST_DAYS_OVERDUE)).isocalendar()
        return f"{earliest.year + (int(week[2]) < earliest.week)}-W{int(week[2]):02}"
    if found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)\.?", text):
        return f"{found[1]} {found[2]} {_LEAP_YEAR}"
    words, digits = re.findall(r"[^\W\d_]{3,}", text.lower()), re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in MONTHS or len(digits) > 1:
        return text
    number = int(digits[0]) if digits else 1
    # Jan-26 is a month if that is this year or the next, as a spreadsheet means it.
    is_month = re.fullmatch(r"\D+-\d\d", text) and number - now.year % 100 in (0, 1)
    return text if is_month or number > 31 else f"{number} {words[0]} {_LEAP_YEAR}"


def _nearest(day: np.datetime64, today: np.datetime64) -> np.datetime64:
    earliest = pd.Timestamp(today) - pd.Timedelta(days=_MOST_DAYS_OVERDUE)
    years = (earliest.year, earliest.year + 1)
    days = (pd.Timestamp(day) + pd.DateOffset(years=year - _LEAP_YEAR) for year in years)
    return np.datetime64(next(each for each in days if each >= earliest), "D")
