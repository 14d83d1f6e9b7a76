"""Telling when a model holds values that were tuned on the periods it is scored on."""

from __future__ import annotations

from collections.abc import Iterable

from priorcast.data.calendar import Calendar
from priorcast.forecasters.contract import Forecaster


def was_tuned_after(model: Forecaster, calendar: Calendar, origin: int) -> bool:
    """Whether the model was tuned on demand from column `origin` on.

    Tuned values carry a `calendar` that starts after their tuning window.
    """
    after = getattr(model, "calendar", None)
    return isinstance(after, Calendar) and calendar.column_of(after) > origin


def latest_tuning(models: Iterable[Forecaster]) -> Calendar | None:
    """The `calendar` of the model that was tuned last, if any was."""
    calendars = (getattr(model, "calendar", None) for model in models)
    tuned = [each for each in calendars if isinstance(each, Calendar)]
    return max(tuned, key=lambda each: each.start, default=None)


def fit_caveat(name: str) -> str:
    return (
        f"The values of {name} were tuned on demand from these periods or later, so its figures "
        "are fit and not accuracy."
    )
