"""Dates that a spreadsheet changed as it opened a file. They are valid, and wrong."""

from __future__ import annotations

from collections.abc import Callable

from priorcast.data.reading.values.period_labels import Label

Refuse = Callable[[int, str], object]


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
