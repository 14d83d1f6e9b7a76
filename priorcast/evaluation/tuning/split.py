"""Dividing a history into the start, the tuning window and the holdout."""

from __future__ import annotations

from dataclasses import dataclass

from priorcast.checks import whole_number
from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural, warn
from priorcast.evaluation.tuning.recipe import Recipe, default_span


@dataclass(frozen=True)
class Split:
    """Columns `start` to `stop` − 1 are tuned on, and those from `stop` to `end` − 1 held out."""

    calendar: Calendar
    start: int
    stop: int
    end: int

    @property
    def window(self) -> str:
        return self._span(self.start, self.stop)

    @property
    def holdout(self) -> str | None:
        return self._span(self.stop, self.end) if self.stop < self.end else None

    def _span(self, start: int, stop: int) -> str:
        return " to ".join(dict.fromkeys(self.calendar.labels([start, stop - 1])))


def split_history(recipe: Recipe, panel: Panel, holdout: int | None) -> Split:
    """Lengths that were asked for must fit. The default ones give way, with a warning."""
    periods, unit = panel.periods, panel.calendar.freq
    window = recipe.window_for(panel.calendar)
    short = f"The history of {plural(periods, unit)} is too short for"
    if periods < 2:
        raise InputError(f"{short} tuning, which needs one to start from and one to score.")
    if holdout is not None:
        holdout = whole_number(holdout, "The holdout", least=0)
    elif window + (holdout := default_span(panel.calendar, recipe.horizon)) >= periods:
        if (recipe.window or 1) < periods:  # or the error below says it all
            warn(
                f"{short} a holdout of {holdout} after a window of {window}, so nothing is held "
                "out and every score is fit. To measure accuracy, shorten --window or --holdout."
            )
        holdout = 0
    if recipe.window is None and 0 < periods - holdout - 1 < window:
        window = periods - holdout - 1
        warn(f"{short} the usual window, so it is cut to {plural(window, unit)}.")
    if window + holdout >= periods:
        raise InputError(
            f"{short} a window of {window} and a holdout of {holdout}, with at least one {unit} "
            "before them. Shorten --window or --holdout; --holdout 0 reports the fit alone."
        )
    if min(window, holdout or window) < recipe.horizon:
        span = f"window of {window}" if window < recipe.horizon else f"holdout of {holdout}"
        raise InputError(
            f"The {span} is shorter than the horizon of {recipe.horizon}, so the furthest "
            "forecasts could not be scored. Lengthen it, or shorten --horizon."
        )
    return Split(panel.calendar, periods - holdout - window, periods - holdout, periods)
