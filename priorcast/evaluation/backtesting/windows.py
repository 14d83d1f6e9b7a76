"""Where a backtest's forecasts start, and what each may see."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Bools
from priorcast.checks import whole_number
from priorcast.data.panel import Panel
from priorcast.errors import InputError, plural
from priorcast.forecasting.rolling import cell_status
from priorcast.metrics.contract import MANY_UNDEFINED

_USUAL_WINDOWS = 12


@dataclass(frozen=True)
class Windows:
    """An origin is the first column forecast; the last window ends with the data."""

    origins: range
    horizon: int
    sliding: int | None
    min_history: int

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def overlap(self) -> int:
        """How many successive windows can share a period."""
        return -(-self.horizon // self.origins.step)

    def past(self, panel: Panel, origin: int) -> Panel:
        return panel.window(0 if self.sliding is None else max(origin - self.sliding, 0), origin)

    def status(self, panel: Panel) -> np.ndarray:
        """Items × windows × horizon: what becomes of each cell, as a position in `COUNTS`."""
        origins = np.repeat(self.origins, self.horizon)
        targets = origins + np.tile(np.arange(self.horizon), len(self))
        status = cell_status(panel, origins, targets, self.min_history, self.sliding)
        return status.reshape(len(panel), len(self), self.horizon)

    def have_many_zeros(self, panel: Panel) -> bool:
        """Whether MAPE would leave out many of the cells that are scored."""
        targets = np.add.outer(self.origins, np.arange(self.horizon))
        return _many((panel.demand == 0)[:, targets][self.status(panel) == 0])

    def follow_many_zeros(self, panel: Panel) -> bool:
        """The same of as many periods before the first window: all that a model may know."""
        demand = panel.demand[:, max(2 * self.origins[0] - panel.periods, 0) : self.origins[0]]
        return _many(demand[~np.isnan(demand)] == 0)

    def describe(self, panel: Panel) -> str:
        freq = panel.calendar.freq
        first, last = panel.calendar.labels([self.origins[0], panel.periods - 1])
        apart = f", {plural(self.origins.step, freq)} apart" if len(self) > 1 else ""
        seen = "all the history" if self.sliding is None else f"the {plural(self.sliding, freq)}"
        return (
            f"Backtest of {plural(len(self), 'window')} of {plural(self.horizon, freq)}{apart}, "
            f"from {first} to {last}; each is forecast from {seen} before it."
        )


def _many(zeros: Bools) -> bool:
    return zeros.size > 0 and bool(zeros.mean() >= MANY_UNDEFINED)


def plan_windows(
    panel: Panel, horizon: int, count: int | None, step: int, sliding: int | None, min_history: int
) -> Windows:
    """Without a count, up to 12 windows that leave half the periods as the first history."""
    step = whole_number(step, "The step")
    min_history = whole_number(min_history, "The least history", least=0)
    if sliding is not None:
        sliding = whole_number(sliding, "The sliding history")
        min_history = min(min_history, sliding)
    last, earliest = panel.periods - horizon, max(min_history, 1)
    span = f"The data has {plural(panel.periods, panel.calendar.freq)}"
    if last < earliest:
        remedy = "shorten the horizon" if horizon > 1 else "forecast without a backtest"
        raise InputError(
            f"{span}, but a horizon of {horizon} after a history of {earliest} needs "
            f"{horizon + earliest}; {remedy}, or give more history."
        )
    if count is None:
        first = max(earliest, sliding or -(-panel.periods // 2))
        count = min(max((last - first) // step + 1, 1), _USUAL_WINDOWS)
    count = whole_number(count, "The number of windows")
    if count > (most := (last - earliest) // step + 1):
        raise InputError(
            f"{span}, which hold at most {plural(most, 'window')} with a horizon of {horizon} and "
            f"a step of {step}, not {count:,}; ask for fewer, or shorten the horizon or the step."
        )
    origins = range(last - (count - 1) * step, last + 1, step)
    return Windows(origins, horizon, sliding, min_history)
