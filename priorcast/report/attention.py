"""Which items a planner should look at: the order's reasons, and what the history adds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from priorcast.arrays import ratio
from priorcast.data.adjustments import without_one_offs
from priorcast.data.companions.item_roles import successors
from priorcast.data.panel import Panel
from priorcast.errors import ItemWarning, PriorcastWarning, plural
from priorcast.forecasting.silences import QUIET, STOPPED, STOPPED_UNHEEDED
from priorcast.inventory.policy.attention import SHORT_OF_STOCK
from priorcast.report.forecasts import RecentForecast
from priorcast.report.wording import amount, day, exact, span_of, without_flags

ADVICE = {
    "Failed": "The model gave no answer. Plan these by hand, or try another model.",
    "Stock unknown": "Its stock on hand is blank, and counts as none. Fill it in before you order.",
    "Stock below zero": "It counts as owed to customers. If it is a booking error, correct it.",
    "Customer order at risk": "It is due before any supply can meet it. Tell the customer.",
    "Running out": "A new order comes too late. Ask for an earlier delivery, or buy elsewhere.",
    "Unusual order": "Check the quantity, the pack size and the minimum before you send it.",
    "Follows a spike": "One recent period explains most of the order. If it was a one-off, cut it.",
    "Large order": "It is among the dearest lines, so a mistake in it would cost the most.",
    "Put off": "The supplier's order is under its minimum, and waiting costs less than topping up.",
    "Cut by the budget": "The money serves more demand on other lines.",
    "Cut to the maximum load": "The room serves more demand on the supplier's other lines.",
    "Topped up": "It is bought early, to reach the supplier's minimum.",
    "Large pack or minimum": "The least that can be bought lasts over half a year. Ask for less.",
    "Open order overdue": "It counts as arriving now, unless lead times vary. Ask the supplier.",
    "Gone quiet": "If the shelf was empty, the forecast is too low. Check the order by hand.",
    "Stopped selling": "Check whether the item was withdrawn or replaced.",
    "Often out of stock": "Its demand is largely a guess. Stock more, to find out what it is.",
    "Overstocked": "Consider a return, a promotion, or cancelling what is on order.",
    "Above forecast": "Check whether the rise will last.",
    "Below forecast": "Check whether the fall will last.",
    "Spike": "Check for a typing mistake or a one-off order, which would raise the stock level.",
    "Out of stock": "Sales understate demand while the shelf is empty.",
    "No recent data": "Its record has a gap, or has ended. Check that the item is still sold.",
    "Slow to sell": "More stock would be unlikely to sell in time, so the target is not met.",
    "No demand": "Check that the item needs stock at all.",
    "New": "The forecast has little to go on. Review it as sales come in.",
    "Replaced": "Its successor has its history, and is ordered in its place.",
    "Do not reorder": "The item list says so, and nothing is ordered.",
    "Not in the item list": "Add it, so that its own stock and terms are used.",
    "Warning": "The reader or the model warned of these items.",
}
"""Each kind of concern, the most pressing first."""

_KINDS = {"stopped": "Stopped selling", "never sold": "No demand"}
"""For the reasons of an order's `attention` that the report names otherwise."""
_ENDED = ("Stopped selling", "Replaced", "Do not reorder")
_OF_THEIR_OWN = (
    *(QUIET, STOPPED, STOPPED_UNHEEDED, SHORT_OF_STOCK),
    "The stock on hand is blank, so 0 stands in",
)
"""Warnings that are a kind of concern already."""
_RARE = 0.005
_SHORT = 6
_LEAST_RUN, _LEAST_UNITS = 3, 5
_SURPRISE, _SPIKE = 1.5, 5


class Concern(NamedTuple):
    row: int | np.intp
    kind: str
    reason: str


def concerns(
    panel: Panel,
    lines: pd.DataFrame,
    recent: RecentForecast | None,
    failures: Mapping[str, str],
    warnings: Iterable[PriorcastWarning],
) -> list[Concern]:
    """Every concern, the most pressing kind first. `lines` is the table of `order` or `stock`."""
    rows, whole = {name: row for row, name in enumerate(panel.items)}, panel.finished()
    found = [Concern(rows[name], "Failed", reason) for name, reason in failures.items()]
    found += _of_lines(panel, lines, rows)
    ended = {concern.row for concern in found if concern.kind in _ENDED}
    of_history = [*_surprises(whole, recent), *_spikes(without_one_offs(whole)), *_gaps(panel)]
    found += [concern for concern in of_history if concern.row not in ended]
    found += _warned(warnings, len(panel), {k: x for k, x in rows.items() if k not in failures})
    places = {kind: place for place, kind in enumerate(ADVICE)}
    return sorted(found, key=lambda concern: places.get(concern.kind, len(places)))


def _of_lines(panel: Panel, lines: pd.DataFrame, rows: Mapping[str, int]) -> Iterator[Concern]:
    heirs = successors(panel)
    for line in lines[lines["attention"] != ""].to_dict("records"):
        row, reasons = rows[line["item"]], line["attention"]
        if heirs[row]:
            yield Concern(row, "Replaced", f"Replaced by {heirs[row]}.")
            reasons = reasons.replace(f"replaced by {heirs[row]}", "")
        for reason in filter(None, reasons.split("; ")):
            kind = _KINDS.get(reason, reason.capitalize())
            yield Concern(row, kind, _facts(kind, panel, row, line))


def _facts(kind: str, panel: Panel, row: int, line: Mapping[Any, Any]) -> str:
    sales, unit = np.flatnonzero(panel.demand[row] > 0), panel.calendar.freq
    match kind:
        case "Running out":
            return f"Empty by {day(line['run_out'])}."
        case "Overstocked":
            return f"{exact(line['excess'])} too many in half a year."
        case "Follows a spike":
            return f"Sold {line['recent_sales']} of late."
        case "Put off" | "Cut by the budget" | "Cut to the maximum load" | "Topped up":
            return f"By itself, {exact(line['own_order'])} would be ordered."
        case "Unusual order" | "Large pack or minimum":
            return f"{exact(line['order'])} units, against {amount(line['mean_demand'])} a {unit}."
        case "Stopped selling" | "Gone quiet":
            return f"Last sold in {span_of(panel, sales[-1])}."
        case "New" if len(sales):
            return f"First sold in {span_of(panel, sales[0])}."
        case "New" | "No demand":
            seen = int((~np.isnan(panel.demand[row])).sum())
            return f"No demand in any of its {plural(seen, unit)}." if seen else "No history."
    return ""


def _recent_periods(panel: Panel) -> int:
    """The last season, but at least 12 periods."""
    return min(max(panel.calendar.season_length, 12), panel.periods)


def _surprises(panel: Panel, recent: RecentForecast | None) -> Iterator[Concern]:
    """Recent demand that fell in a far tail of its forecast, and missed it by enough to matter."""
    if recent is None:
        return
    periods, actual, mean, chance = recent
    less, more = np.minimum(actual, mean), np.maximum(actual, mean)
    large = (more >= _SURPRISE * less) & (more >= less + _LEAST_UNITS)
    when = span_of(panel, panel.periods - periods, panel.periods - 1)
    for row in np.flatnonzero(large & (chance < _RARE)):
        sold, expected = amount(actual[row]), amount(mean[row])
        reason = f"Demand in {when} was {sold}; the forecast made beforehand was {expected}."
        yield Concern(
            row, "Above forecast" if actual[row] > mean[row] else "Below forecast", reason
        )


def _spikes(panel: Panel) -> Iterator[Concern]:
    """A recent period with several times the demand of any other."""
    if panel.periods < _SHORT:
        return
    rates = ratio(np.nan_to_num(panel.demand), panel.past_exposure())
    second, first = np.partition(rates, -2, axis=1)[:, -2:].T
    peaks = rates.argmax(axis=1)
    unusual = (first >= _SPIKE * second) & ((rates > 0).sum(axis=1) >= _SHORT)
    for row in np.flatnonzero(unusual & (peaks >= panel.periods - _recent_periods(panel))):
        if (peak := panel.demand[row, peaks[row]]) >= 2 * _LEAST_UNITS:
            when, times = span_of(panel, peaks[row]), first[row] / second[row]
            reason = f"Demand in {when} was {amount(peak)}, {times:,.0f} times the next highest."
            yield Concern(row, "Spike", reason)


def _gaps(panel: Panel) -> Iterator[Concern]:
    unit, recent, observed = panel.calendar.freq, _recent_periods(panel), panel.observed
    for row in np.flatnonzero(observed.any(axis=1) & ~observed[:, -_LEAST_RUN:].any(axis=1)):
        last = span_of(panel, np.flatnonzero(observed[row])[-1])
        yield Concern(row, "No recent data", f"Its history ends in {last}.")
    if panel.stockout is not None:
        short = panel.stockout[:, -recent:].sum(axis=1)
        for row in np.flatnonzero(short):
            reason = f"Stock ran out in {short[row]} of the last {plural(recent, unit)}."
            yield Concern(row, "Out of stock", reason)


def _warned(
    warnings: Iterable[PriorcastWarning], size: int, rows: Mapping[str, int]
) -> Iterator[Concern]:
    """The warnings that single items out, less those that are a kind of their own."""
    for warning in warnings:
        if not isinstance(warning, ItemWarning) or warning.problem in _OF_THEIR_OWN:
            continue
        if 2 * len(warning.items) <= size:
            reason = f"{without_flags(warning.problem).rstrip('.')}."
            yield from (Concern(rows[x], "Warning", reason) for x in warning.items if x in rows)
