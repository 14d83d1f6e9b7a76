"""Telling when a model holds values that were tuned on the periods it is scored on."""

from __future__ import annotations

from priorcast.data.calendar import Calendar
from priorcast.forecasters.contract import Forecaster


def has_hindsight(model: Forecaster, calendar: Calendar, origin: int) -> bool:
    """Whether the model was tuned on demand from column `origin` on.

    Tuned values carry a `calendar` that starts after their tuning window.
    """
    after = getattr(model, "calendar", None)
    return isinstance(after, Calendar) and calendar.column_of(after) > origin


def hindsight_caveat(name: str) -> str:
    return (
        f"The values of {name} were tuned on demand from these periods or later, so its figures "
        "are fit and not accuracy."
    )
