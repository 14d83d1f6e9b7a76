"""When each open order is due, from dates that may be partial or in several columns."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from priorcast.data.companions.tables import days_in, texts_in
from priorcast.data.reading.table import Column, Table, quoted
from priorcast.data.reading.values.period_labels import MONTHS, in_year, parse_label
from priorcast.data.reading.words import period_unit

_LEAP_YEAR = 2024
_MOST_DAYS_OVERDUE = 120
"""A date with no year is the first such day that is no further in the past."""


def due_days(
    table: Table, columns: list[int], year: int | None, day_first: bool | None, today: np.datetime64
) -> NDArray[np.datetime64]:
    """The first of these columns that is filled has a line's date. `year` goes with a week."""
    cells, yearless = list(table.columns), []
    for j in columns:
        codes, texts = table[j].texts
        unit = period_unit(table[j].name)
        if year is not None and unit in ("week", "month"):
            pairs = zip(texts_in(table, year), texts_in(table, j), strict=True)
            full = np.array([in_year(*pair, unit) for pair in pairs], dtype=object)
            yearless.append(np.zeros(len(table), dtype=bool))
        else:
            dated = [_with_year(text, unit, today) for text in texts]
            full = np.array(dated, dtype=object)[codes]
            yearless.append(
                np.array(
                    [
                        d.endswith(f" {_LEAP_YEAR}") and d != t
                        for d, t in zip(dated, texts, strict=True)
                    ],
                    dtype=bool,
                )[codes]
            )
        cells[j] = Column(table[j].name, full)
    days = days_in(replace(table, columns=cells), columns, day_first)
    for k, j in enumerate(columns):
        days[yearless[k], k] = [_nearest(day, today) for day in days[yearless[k], k]]
        for row in np.flatnonzero(cells[j].cells != texts_in(table, j))[:1]:
            table.remarks.append(f"Took {quoted(table[j].text(row))} as {days[row, k]}.")
    return days[np.arange(len(days)), np.argmax(~np.isnat(days), axis=1)]


def _with_year(text: str, unit: str | None, today: np.datetime64) -> str:
    """A week gets its year. A day gets a leap year, until the order of its parts is known."""
    label, now = parse_label(re.sub(r"(?i)^kw", "W", text)), pd.Timestamp(today)
    if (
        label
        and (label.kind, unit if label.kind == "integer" else label.stem)
        in (("integer", "week"), ("numbered", "week"))
        and label.numbers[0] <= 53
    ):
        earliest = (now - pd.Timedelta(days=_MOST_DAYS_OVERDUE)).isocalendar()
        return f"{earliest.year + (label.numbers[0] < earliest.week)}-W{label.numbers[0]:02}"
    if found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)\.?", text):
        return f"{found[1]} {found[2]} {_LEAP_YEAR}"
    words, digits = re.findall(r"[^\W\d_]{3,}", text.lower()), re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in MONTHS or len(digits) > 1:
        return text
    number = int(digits[0]) if digits else 1
    # Jan-26 is a month if that is this year or the next, as a spreadsheet means it.
    is_month = (
        digits and not text[0].isdigit() and "-" in text and number - now.year % 100 in (0, 1)
    )
    return text if is_month or number > 31 else f"{number} {words[0]} {_LEAP_YEAR}"


def _nearest(day: np.datetime64, today: np.datetime64) -> np.datetime64:
    earliest = pd.Timestamp(today) - pd.Timedelta(days=_MOST_DAYS_OVERDUE)
    years = (earliest.year, earliest.year + 1)
    days = (pd.Timestamp(day) + pd.DateOffset(years=year - _LEAP_YEAR) for year in years)
    return np.datetime64(next(each for each in days if each >= earliest), "D")
