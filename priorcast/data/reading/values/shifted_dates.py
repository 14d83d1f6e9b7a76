"""Dates that a spreadsheet or a time zone changed. They are valid, and wrong."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence
from itertools import takewhile

from priorcast.data.reading.values.period_labels import Label
from priorcast.errors import warn

Refuse = Callable[[int, str], object]
_ON_THE_HOUR = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[ T](\d\d):([03])0(?::00(?:\.0+)?)? ?(Z|UTC|\+00:?(?:00)?)?)?"
)


def local_days(texts: Sequence[str]) -> Sequence[str]:
    """East of Greenwich, midnight is the evening before in UTC: 2023-03-31T23:00Z is April."""
    found = list(takewhile(bool, map(_ON_THE_HOUR.fullmatch, texts)))
    hours = [int(each[2] or 0) + int(each[3] or 0) / 6 or 24 for each in found if each]
    if len(found) < max(len(texts), 2) or not 10 <= min(hours) < 24 or max(hours) - min(hours) > 1:
        return texts
    try:
        days = [dt.date.fromisoformat(text[:10]) for text in texts]
    except ValueError:
        return texts
    days = [day + dt.timedelta(hour < 24) for day, hour in zip(days, hours, strict=True)]
    # Summer time moves midnight by an hour, in Europe and around Australia.
    has_summer = len(set(hours)) == 2 and not 15 <= min(hours) < 21
    starts = {day.day for day in days} == {1} or {day.weekday() for day in days} == {0}
    in_utc = any(each and each[4] for each in found)
    likely = min(hours) >= 21 or set(hours) == {18.5} or (starts and set(hours) != {12})
    if not ((in_utc and (has_summer or likely)) or (has_summer and min(hours) >= 21)):
        return texts
    example = hours.index(min(hours))
    warn(
        f"Times such as {texts[example]} were read as local midnights stored in UTC, so that one "
        f"is {days[example]}. If they are not, export the dates without times."
    )
    return list(map(str, days))


def refuse_half_converted(labels: list[Label], refuse: Refuse) -> None:
    """In the wrong locale 05/01/2024 becomes the first of May, and 19/01/2024 stays text."""
    texts = [index for index, label in enumerate(labels) if label.kind == "either"]
    days = [label.numbers[2] for label in labels if label.kind == "day"]
    if min(len(texts), len(days)) < 2 or max(days) > 12:
        return
    if all(max(labels[index].numbers[:2]) > 12 for index in texts):
        refuse(
            texts[0],
            "is text, like every date after the 12th, while the others were converted: a "
            "spreadsheet has probably swapped their day and month. Use the original export, or "
            "import it again with the dates as text",
        )


def refuse_years_as_days(labels: list[Label], refuse: Refuse) -> None:
    """Dec-23, Jan-24 typed into a cell become 23 December and 24 January of the current year."""
    if len(labels) < 3 or any(label.kind != "day" for label in labels):
        return
    years, months, days = zip(*{label.numbers for label in labels}, strict=True)
    if len(set(years)) > 1 or min(days) <= 12 or len(set(days)) == 1 or len(days) < 3:
        return
    run = [12 * day + month for day, month in zip(days, months, strict=True)]
    if max(run) - min(run) == len(run) - 1:
        refuse(
            0,
            "and the other dates look like months such as Jan-24 whose year a spreadsheet took "
            "for the day. Write them with the year in four digits, like 2024-01",
        )
