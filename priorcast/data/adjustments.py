"""What a buyer knows of demand, and what that makes of a history and of the periods after it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.data.calendar import Calendar, periods_a_month

if TYPE_CHECKING:
    from priorcast.data.panel import Panel

DOUBT = 0.25
"""The standard deviation of a change's true size, as a share of the stated one."""
_DRIFT = 0.05  # of that size, in a month
_RECENT_MONTHS = 12


class Adjustment(NamedTuple):
    """One line, for one item. Its times are in periods from the start of `Calendar(freq)`."""

    kind: Literal["units", "factor", "set", "ignore"]
    size: float
    start: float
    stop: float
    known: float
    """The earliest origin of a forecast that may use it."""
    text: str

    def shares(self, spans: Floats) -> Floats:
        """How much of each span it covers. Units that are all within one period count whole.

        `spans` has a row of starts above a row of ends.
        """
        start, stop, period = self.start, self.stop, np.floor(self.start)
        is_brief = stop <= period + 1
        if is_brief and self.kind == "set":
            start, stop = period, period + 1
        overlap = np.maximum(np.minimum(stop, spans[1]) - np.maximum(start, spans[0]), 0.0)
        shares = overlap / (spans[1] - spans[0])
        return shares / (stop - start) if is_brief and self.kind == "units" else shares


class Changes(NamedTuple):
    """For the items at `rows`: demand ahead is the model's × `factor` × `kept`, plus `units`.

    Units below zero come off the model's. The others have a `dispersion` and a `level_variance`.
    """

    rows: Ints
    factor: Floats
    kept: Floats
    units: Floats
    dispersion: Floats
    level_variance: Floats


def first_time(calendar: Calendar) -> int:
    return Calendar(calendar.freq).column_of(calendar)


def known_lines(panel: Panel) -> Iterator[tuple[int, list[Adjustment]]]:
    """Each adjusted item's row, with the lines that had been written when the panel ends."""
    origin = first_time(panel.calendar) + panel.periods
    if not panel._adjustments:
        return
    for row, item in enumerate(panel.items):
        if lines := [line for line in panel._adjustments.get(item, ()) if line.known <= origin]:
            yield row, lines


def restated(
    panel: Panel, horizon: int = 0, now: float | None = None
) -> tuple[Panel, Changes | None]:
    """The history as it would have been without the changes, and the changes that lie ahead.

    A model learns from the first, so a change that already shows in the sales counts only once.
    `now` is the column at which the forecast is taken to start, if that is within a period.
    """
    if not (found := list(known_lines(panel))):
        return panel, None
    spans = first_time(panel.calendar) + _spans(panel, horizon, now)
    demand, month = panel.demand.copy(), periods_a_month(panel.calendar)
    passed = np.ones(panel.periods)
    passed[:1] *= panel.first_share
    passed[-1:] *= panel.last_share
    cut_short = np.zeros(demand.shape, bool) if panel.stockout is None else panel.stockout
    ahead = []
    for row, lines in found:
        if min(line.start for line in lines) >= spans[1].max(initial=-np.inf):
            continue
        demand[row], *own = _of_item(demand[row], lines, spans, passed, cut_short[row], month)
        ahead.append((row, *own))
    history = panel._changed(demand=demand, _adjustments={})
    history = _without(history, np.isnan(demand) & panel.observed)
    return history, Changes(*map(np.array, zip(*ahead, strict=True))) if ahead else None


def without_one_offs(panel: Panel) -> Panel:
    """The panel less the periods to ignore, for work that is never told of other changes."""
    ignored = {
        panel.items[row]: [line for line in lines if line.kind == "ignore"]
        for row, lines in known_lines(panel)
    }
    return restated(panel._changed(_adjustments=ignored))[0]


def described(panel: Panel, spans: Sequence[tuple[float, float]]) -> np.ndarray:
    """Items × spans of columns: the lines that bear on each, in words."""
    texts, first = np.full((len(panel), len(spans)), "", dtype=object), first_time(panel.calendar)
    for row, lines in known_lines(panel):
        texts[row] = [
            "; ".join(
                line.text
                for line in lines
                if line.kind == "ignore"
                or (line.start < first + stop and line.stop > first + start)
            )
            for start, stop in spans
        ]
    return texts


def _spans(panel: Panel, horizon: int, now: float | None) -> Floats:
    """The start of each past and coming period, above its end."""
    past, ahead = np.arange(panel.periods, dtype=float), np.arange(horizon, dtype=float)
    now = panel.periods if now is None else now
    ahead += min(now, panel.periods)
    spans = np.array([np.append(past, np.maximum(ahead, now)), np.append(past, ahead) + 1])
    spans[1, : panel.periods][-1:] -= 1 - panel.last_share
    return spans


def _without(panel: Panel, cells: Bools) -> Panel:
    """With no exposure in these cells, since a blank alone may mean that the record has ended."""
    if not cells.any():
        return panel
    width = 0 if panel.exposure is None else panel.exposure.shape[1] - panel.periods
    past = np.ones(cells.shape) if panel.exposure is None else panel.exposure[:, : panel.periods]
    exposure = np.hstack([np.where(cells, 0.0, past), panel.future_exposure(width + 1)])
    stockout = None if panel.stockout is None else panel.stockout & ~cells
    return panel._changed(exposure=exposure, stockout=stockout)


def _of_item(
    sales: Floats,
    lines: list[Adjustment],
    spans: Floats,
    passed: Floats,
    cut_short: Bools,
    month: float,
) -> tuple[Floats, Floats, Floats, Floats, float, float]:
    """One item's restated history, and its part of `Changes`.

    Sales are taken to be (usual × factor + gains − losses) × kept + fixed, and the history is
    solved for the usual demand. `passed` is the share of each past period that the sales cover,
    `cut_short` marks the stock-outs, and `month` is the periods in one.
    """
    now, recent = len(sales), round(_RECENT_MONTHS * month)
    (factor, kept), (fixed, losses) = np.ones(spans.shape), np.zeros(spans.shape)
    history, gains = sales.copy(), []
    for line in lines:
        shares = line.shares(spans)
        if line.kind == "factor":
            factor *= 1 + shares * (line.size - 1)
        elif line.kind == "set":
            kept, fixed = np.maximum(kept - shares, 0), _overlaid(fixed, kept, shares, line.size)
        elif line.kind == "ignore":
            history[shares[:now] > 0] = np.nan
        elif line.size < 0:
            losses -= shares * line.size
        elif line.size > 0 and shares.any():
            gains.append(shares * line.size)
    # Sales say nothing of the usual demand where it was switched off or replaced.
    history[(factor[:now] == 0) | (kept[:now] < 1)] = np.nan
    history += losses[:now] * passed
    scale, gains = np.where(factor[:now] > 0, factor[:now], 1.0), sorted(gains, key=_start)
    units, unsure = -losses[now:], (DOUBT * fixed[now:].sum()) ** 2
    for number, stated in enumerate(gains):
        later = sum((each[:now] * passed for each in gains[number + 1 :]), np.zeros(now))
        seen = np.where(cut_short, np.nan, history - later)
        before = (seen / scale / passed)[: _start(stated)][-recent:]
        sold, size, variance = _followed(seen, stated[:now] * passed, before, scale * passed, month)
        history = np.maximum(history - sold, 0.0)
        units += size * stated[now:]
        unsure += variance * (stated * kept)[now:].sum() ** 2
    history = history / scale
    if (history % 1 > 0).any() and not (sales % 1 > 0).any():  # counts stay counts, with their sum
        counts = np.diff(np.round(np.nancumsum(history)), prepend=0.0)
        history = np.where(np.isnan(history), np.nan, counts)
    units = units * kept[now:] + fixed[now:]
    level_variance = min(unsure / max(units[units > 0].sum(), 1e-9) ** 2, 1.0)
    dispersion = _dispersion((history / passed)[-2 * recent :])
    return history, factor[now:], kept[now:], units, dispersion, level_variance


def _overlaid(fixed: Floats, free: Floats, shares: Floats, size: float) -> Floats:
    """A later `=` fills what is free of a period first, and then displaces an earlier one."""
    displaced = np.maximum(shares - free, 0.0) / np.maximum(1 - free, 1e-9)
    return fixed * (1 - displaced) + shares * size


def _start(stated: Floats) -> int:
    return int(np.argmax(stated > 0))


def _dispersion(history: Floats) -> float:
    """Variance over mean, from the steps between periods, which a trend hardly moves."""
    seen = history[~np.isnan(history)]
    if len(seen) < 2 or not seen.any():
        return 1.0
    return max(float(np.mean(np.diff(seen) ** 2) / 2 / seen.mean()), 1.0)


def _followed(
    sales: Floats, stated: Floats, before: Floats, scale: Floats, month: float
) -> tuple[Floats, float, float]:
    """An addition's part of each period's sales, and its size now, with that size's variance.

    The size is a multiple of the stated one. A Kalman filter follows it against the usual demand
    `before`, so that a customer who buys half as much, or never comes, is soon forecast as such.
    `scale` is each period's factor: sales = usual × scale + size × stated + noise.
    """
    sold, size, variance = stated.copy(), 1.0, DOUBT**2
    if not len(columns := np.flatnonzero((stated > 0) & ~np.isnan(sales))):
        return sold, size, variance
    before = before[~np.isnan(before)]
    usual = float(before.mean()) if len(before) else 0.0
    spread = max(float(before.var()), usual) * (1 + 1 / len(before)) if len(before) else 0.0
    dispersion = _dispersion(before)
    for column in columns.tolist():
        units, own = stated[column], variance * stated[column] ** 2 + dispersion * stated[column]
        error = sales[column] - usual * scale[column] - size * units
        # With no earlier sales, whatever exceeds the addition is the usual demand.
        error = error if len(before) else min(error, 0.0)
        total = own + spread * scale[column] ** 2
        sold[column] = max(size * units + error * own / total, 0.0)
        gain = variance * units / total
        size = max(size + gain * error, 0.0)
        variance = variance * (1 - gain * units) + _DRIFT**2 / month
    return sold, size, variance
