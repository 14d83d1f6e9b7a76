"""Which items a planner should look at, and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from priorcast.arrays import ratio
from priorcast.data.panel import Panel
from priorcast.errors import ItemWarning, PriorcastWarning, collected_warnings, plural
from priorcast.forecasting.job import warn_of_ended_items
from priorcast.report.outlook import Hindsight
from priorcast.report.wording import amount, span_of

ADVICE = {
    "Failed": "The model gave no answer. Plan these by hand, or try another model.",
    "Stopped selling": "Check whether the item was withdrawn or replaced before you reorder it.",
    "Above forecast": "Check whether the rise will last.",
    "Below forecast": "Check whether the fall will last.",
    "Spike": "Check for a typing mistake or a one-off order, which would raise the stock level.",
    "Out of stock": "Sales understate demand while the shelf is empty.",
    "No recent data": "The forecast rests on older history. Check that the item is still sold.",
    "No demand": "Check that the item needs stock at all.",
    "Short history": "The forecast has little to go on. Review it as sales come in.",
    "Warning": "The reader or the model warned of these items.",
}
"""Each kind of concern, the most pressing first."""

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
    hindsight: Hindsight | None,
    failures: Mapping[str, str],
    warnings: Iterable[PriorcastWarning],
) -> list[Concern]:
    """Every concern, the most pressing kind first."""
    rows = {name: row for row, name in enumerate(panel.items)}
    stopped = list(_stopped(panel))
    explained = {concern.row for concern in stopped}
    found = [
        *(Concern(rows[name], "Failed", reason) for name, reason in failures.items()),
        *stopped,
        *(each for each in _surprises(panel, hindsight) if each.row not in explained),
        *_spikes(panel),
        *_thin_histories(panel),
        *_warned(panel, warnings, rows, failures),
    ]
    return sorted(found, key=lambda concern: list(ADVICE).index(concern.kind))


def _recent_periods(panel: Panel) -> int:
    """The last season, but at least 12 periods."""
    return min(max(panel.calendar.season_length, 12), panel.periods)


def _stopped(panel: Panel) -> Iterator[Concern]:
    """A final run of zeros that the item's earlier rate of sales makes unlikely.

    With a sales in n periods and a uniform prior on their chance, r zeros follow with
    probability B(a + 1, n − a + 1 + r) / B(a + 1, n − a + 1).
    """
    from scipy.special import betaln

    sold, open_for_sale = panel.demand > 0, panel.past_exposure() > 0
    if panel.stockout is not None:
        open_for_sale &= sold | ~panel.stockout
    before = np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    since_first = np.logical_or.accumulate(sold, axis=1)
    sales, run = sold.sum(axis=1), (open_for_sale & ~before).sum(axis=1)
    misses = (open_for_sale & before & since_first).sum(axis=1) - sales
    chance = np.exp(betaln(sales + 1, misses + 1 + run) - betaln(sales + 1, misses + 1))
    season, unit = panel.calendar.season_length, panel.calendar.freq
    for row in np.flatnonzero((sales >= _LEAST_RUN) & (run >= _LEAST_RUN) & (chance < _RARE)):
        last = before[row].sum() - 1
        a_season_ago = np.arange(last + 1, panel.periods) - season
        if a_season_ago[0] >= 0 and (panel.demand[row, a_season_ago] == 0).all():
            continue  # it is out of season
        yield Concern(
            row,
            "Stopped selling",
            f"No demand since {span_of(panel, last)}; until then it sold in {sales[row]:,} of "
            f"{plural(sales[row] + misses[row], unit)}.",
        )


def _surprises(panel: Panel, hindsight: Hindsight | None) -> Iterator[Concern]:
    """Recent demand that fell in a far tail of its forecast, and missed it by enough to matter."""
    if hindsight is None:
        return
    periods, actual, mean, chance = hindsight
    less, more = np.minimum(actual, mean), np.maximum(actual, mean)
    large = (more >= _SURPRISE * less) & (more >= less + _LEAST_UNITS)
    when = span_of(panel, panel.periods - periods, panel.periods - 1)
    for row in np.flatnonzero(large & (chance < _RARE)):
        yield Concern(
            row,
            "Above forecast" if actual[row] > mean[row] else "Below forecast",
            f"Demand in {when} was {amount(actual[row])}; the forecast made beforehand was "
            f"{amount(mean[row])}.",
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
            yield Concern(
                row,
                "Spike",
                f"Demand in {span_of(panel, peaks[row])} was {amount(peak)}, "
                f"{first[row] / second[row]:,.0f} times the next highest.",
            )


def _thin_histories(panel: Panel) -> Iterator[Concern]:
    unit, recent = panel.calendar.freq, _recent_periods(panel)
    observed, sold = panel.observed.sum(axis=1), (panel.demand > 0).any(axis=1)
    for row in np.flatnonzero(~sold):
        seen = f"No demand in any of its {plural(observed[row], unit)}."
        yield Concern(row, "No demand", seen if observed[row] else "It has no history.")
    for row in np.flatnonzero((observed > 0) & ~panel.observed[:, -_LEAST_RUN:].any(axis=1)):
        last = span_of(panel, np.flatnonzero(panel.observed[row])[-1])
        yield Concern(row, "No recent data", f"Its history ends in {last}.")
    # Where the whole file is short, the page says so once.
    for row in np.flatnonzero(sold & (observed < _SHORT) & (panel.periods >= _SHORT)):
        yield Concern(row, "Short history", f"Only {plural(observed[row], unit)} of history.")
    if panel.stockout is not None:
        short = panel.stockout[:, -recent:].sum(axis=1)
        for row in np.flatnonzero(short):
            reason = f"Stock ran out in {short[row]} of the last {plural(recent, unit)}."
            yield Concern(row, "Out of stock", reason)


def _warned(
    panel: Panel,
    warnings: Iterable[PriorcastWarning],
    rows: Mapping[str, int],
    failures: Mapping[str, str],
) -> Iterator[Concern]:
    """The warnings that name items, less those that are a kind of their own."""
    with collected_warnings() as ended:
        warn_of_ended_items(panel)
    stale = [warning.problem for warning in ended if isinstance(warning, ItemWarning)]
    for warning in warnings:
        if isinstance(warning, ItemWarning) and warning.problem not in stale:
            for name in warning.items:
                if name in rows and name not in failures:
                    yield Concern(rows[name], "Warning", f"{warning.problem.rstrip('.')}.")
