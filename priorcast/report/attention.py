"""Which items a planner should look at, and why."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from priorcast.arrays import ratio
from priorcast.data.panel import Panel
from priorcast.errors import InputError, ItemWarning, PriorcastWarning, collected_warnings, plural
from priorcast.forecasting.job import warn_of_ended_items
from priorcast.report.trial import Trial
from priorcast.report.wording import amount, span_of

ADVICE = {
    "Failed": "The model gave no answer. Plan these by hand, or try another model.",
    "Stopped selling": "Check whether the item was withdrawn or replaced before you reorder it.",
    "Above forecast": "Demand rose beyond the forecast's range. Check whether that will last.",
    "Below forecast": "Demand fell beneath the forecast's range. Check whether that will last.",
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
    row: int
    kind: str
    reason: str


def concerns(
    panel: Panel, trial: Trial, failures: Mapping[str, str], warnings: Iterable[PriorcastWarning]
) -> list[Concern]:
    """Every concern, the most pressing kind first."""
    rows = {name: row for row, name in enumerate(panel.items)}
    stopped = list(_stopped(panel))
    explained = {concern.row for concern in stopped}
    found = [
        *(Concern(rows[name], "Failed", reason) for name, reason in failures.items()),
        *stopped,
        *(each for each in _surprises(panel, trial, rows) if each.row not in explained),
        *_spikes(panel),
        *_thin_histories(panel),
        *_warned(panel, warnings, rows, failures),
    ]
    return sorted(found, key=lambda concern: list(ADVICE).index(concern.kind))


def recent_periods(panel: Panel) -> int:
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


def _surprises(panel: Panel, trial: Trial, rows: Mapping[str, int]) -> Iterator[Concern]:
    """The last test window's total, where it fell in a far tail and the miss is large."""
    if (test := trial.backtest) is None:
        return
    try:
        pit, forecasts = (
            frame[(frame["model"] == trial.model) & (frame["cutoff"] == test.cutoffs[-1])]
            for frame in (test.pit, test.forecasts)
        )
    except InputError:  # too large to keep its forecasts, as its notes say
        return
    tails = pit[(pit["kind"] == "total") & (np.abs(pit["pit"] - 0.5) > 0.5 - _RARE)]
    totals = forecasts.groupby("item", observed=True)[["actual", "mean"]].sum().loc[tails["item"]]
    when = span_of(panel, panel.periods - test.horizon, panel.periods - 1)
    for name, actual, mean in totals.itertuples():
        if max(actual, mean) >= max(
            _SURPRISE * min(actual, mean), min(actual, mean) + _LEAST_UNITS
        ):
            yield Concern(
                rows[name],
                "Above forecast" if actual > mean else "Below forecast",
                f"Demand in {when} was {amount(actual)}; the forecast made beforehand was "
                f"{amount(mean)}.",
            )


def _spikes(panel: Panel) -> Iterator[Concern]:
    """A recent period with several times the demand of any other."""
    if panel.periods < _SHORT:
        return
    rates = ratio(np.nan_to_num(panel.demand), panel.past_exposure())
    second, first = np.partition(rates, -2, axis=1)[:, -2:].T
    peaks = rates.argmax(axis=1)
    unusual = (first >= _SPIKE * second) & ((rates > 0).sum(axis=1) >= _SHORT)
    for row in np.flatnonzero(unusual & (peaks >= panel.periods - recent_periods(panel))):
        if (peak := panel.demand[row, peaks[row]]) >= 2 * _LEAST_UNITS:
            yield Concern(
                row,
                "Spike",
                f"Demand in {span_of(panel, peaks[row])} was {amount(peak)}, "
                f"{first[row] / second[row]:,.0f} times the next highest.",
            )


def _thin_histories(panel: Panel) -> Iterator[Concern]:
    unit, recent = panel.calendar.freq, recent_periods(panel)
    observed, sold = panel.observed.sum(axis=1), (panel.demand > 0).any(axis=1)
    for row in np.flatnonzero(~sold):
        seen = f"No demand in any of its {plural(observed[row], unit)}."
        yield Concern(row, "No demand", seen if observed[row] else "It has no history.")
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
    with collected_warnings() as ended:
        warn_of_ended_items(panel)
    stale = [warning.problem for warning in ended if isinstance(warning, ItemWarning)]
    for warning in warnings:
        if not isinstance(warning, ItemWarning):
            continue
        for row in (rows[name] for name in warning.items if name in rows and name not in failures):
            if warning.problem in stale:
                last = span_of(panel, np.flatnonzero(panel.observed[row])[-1])
                yield Concern(row, "No recent data", f"Its history ends in {last}.")
            else:
                yield Concern(row, "Warning", f"{warning.problem.rstrip('.')}.")
