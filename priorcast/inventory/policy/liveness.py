"""Whether an item has stopped, and how unlikely a sale may be for stock to wait for it.

A fill rate is a share of the demand that comes, however unlikely it is that any does. Alone it
would stock a product that is almost surely gone for its full return. So a silence is judged by the
sales that the item's own habit would have brought meanwhile. A slow spare has missed few, and keeps
its stock.
"""

from __future__ import annotations

import numpy as np

from priorcast.arrays import Bools, Floats, observed_mean, observed_variance, ratio
from priorcast.data.calendar import PERIODS_A_YEAR, Calendar, periods_a_month
from priorcast.data.panel import Panel

STOPPED = 1.0
"""The odds above which an item counts as stopped."""
_STOPS = 0.01
"""The prior chance that any one sale was the item's last."""
_PAUSES, _PAUSE_MONTHS = 0.03, 2.5
"""The same for a pause, such as a closure or an unrecorded stock-out, and its mean length."""
_DRIFT = 0.5
"""The squared coefficient of variation of a live item's rate, against what it was."""
_TRICKLE, _TRICKLE_MONTHS = 0.03, 6
"""A trickle is under this share of an item's best periods; so much of it shows what is left."""
_NEGLIGIBLE = 0.5
"""A unit must be needed in this share of the cycles with demand, times the shortage allowed."""
_PARTS_OF_A_YEAR = 12


def odds_of_stopping(panel: Panel) -> Floats:
    """For each item, the odds that it has stopped selling as it did. A trickle is silence too."""
    by_chance, by_pause = _chances_of_silence(panel)
    return _STOPS / (by_chance + by_pause)


def gone_quiet(panel: Panel, odds: Floats) -> Bools:
    """The items that would count as stopped, were it not that they may only have paused."""
    least = _STOPS / STOPPED
    quiet = (odds <= STOPPED) & (odds > _STOPS / (least + _PAUSES))
    if quiet.any():
        quiet[quiet] = _chances_of_silence(panel.take(quiet))[0] < least
    return quiet


def _chances_of_silence(panel: Panel) -> tuple[Floats, Floats]:
    """That a live item would have been silent for so long by chance, and by a pause."""
    sold = panel.demand > _trickle(panel)
    launched = np.logical_or.accumulate(sold, axis=1)
    until_last = np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1]
    on_sale = _on_sale(panel)
    before = on_sale & until_last & panel.observed | sold
    silent = (on_sale & launched & ~until_last).astype(float)
    silent[:, -1:] *= panel.last_share
    season, off_season = _season(sold, before, panel.calendar)
    rate = _orders_a_period(panel.demand * sold, before & launched, ~off_season)
    missed = rate * (silent * season).sum(axis=1)
    months = (silent * np.minimum(season, 1)).sum(axis=1) / periods_a_month(panel.calendar)
    # The rate is gamma: it has drifted since the last sale, and few sales say little of it.
    variance = _DRIFT + 1 / np.maximum(sold.sum(axis=1) - 1, 1)
    by_chance = (1 + missed * variance) ** (-1 / variance)
    return by_chance, _PAUSES * np.exp(-months / _PAUSE_MONTHS)


def least_chance(odds: Floats, target: Floats, chance_of_demand: Floats) -> Floats:
    """The chance of being needed that a unit must have to be stocked."""
    doubt = np.clip(odds, _STOPS, STOPPED) - _STOPS
    return _NEGLIGIBLE * (1 - target) * (chance_of_demand + doubt)


def remaining_sales(panel: Panel) -> Floats:
    """The last few months of demand, as far as they came after the last sale above a trickle."""
    recent = max(round(_TRICKLE_MONTHS * periods_a_month(panel.calendar)), 1)
    demand = panel.demand[:, -recent:]
    sold = demand > _trickle(panel)
    return np.where(np.logical_or.accumulate(sold[:, ::-1], axis=1)[:, ::-1], np.nan, demand)


def busiest(demand: Floats, span: float) -> Floats:
    """The most that each item sold within `span` periods, or would have at its rate."""
    whole = int(np.ceil(span))
    sums = np.pad(np.nancumsum(demand, axis=1), ((0, 0), (whole, 0)))
    seen = np.clip((~np.isnan(demand)).sum(axis=1), 1, whole)
    return np.asarray((sums[:, whole:] - sums[:, :-whole]).max(axis=1, initial=0) * span / seen)


def _trickle(panel: Panel) -> Floats:
    """From the third best period, so that a typing mistake or two does not set the scale."""
    best = np.sort(np.nan_to_num(panel.demand), axis=1)[:, -3:]
    return _TRICKLE * best[:, :1]


def _on_sale(panel: Panel) -> Bools:
    """Where no sale tells something. A record that just ends does; an empty shelf does not."""
    possible = np.ones(panel.demand.shape, dtype=bool)
    if panel.exposure is not None:
        possible &= panel.exposure[:, : panel.periods] != 0
    return possible if panel.stockout is None else possible & ~panel.stockout


def _season(sold: Bools, active: Bools, calendar: Calendar) -> tuple[Floats, Bools]:
    """Items × periods: how often an item used to sell at that time of year, against all times.

    Also whether it has gone without a sale then more than once.
    """
    year = PERIODS_A_YEAR.get(calendar.freq, calendar.season_length)
    parts = min(int(year), _PARTS_OF_A_YEAR)
    place = (np.arange(sold.shape[1]) * parts / year).astype(np.int64) % parts
    sales, tries = sold @ np.eye(parts)[place], active @ np.eye(parts)[place]
    expected = tries * ratio(sales.sum(axis=1), tries.sum(axis=1))[:, None]
    return ratio(sales, expected, 1.0)[:, place], ((sales == 0) & (tries > 1))[:, place]


def _orders_a_period(demand: Floats, active: Bools, in_season: Bools) -> Floats:
    """From the share of periods with none or, if there are few of those, from how steady it is."""
    # The first and the last sale bound the span, so only one of them counts.
    frequency = np.maximum((demand > 0).sum(axis=1) - 1, 0.5) / (active.sum(axis=1) + 1)
    sales = np.where(active & in_season, demand, np.nan)
    mean = observed_mean(sales)
    variance = np.maximum(observed_variance(sales, np.inf), mean)
    return np.maximum(-np.log1p(-frequency), ratio(mean**2, variance) * frequency)
