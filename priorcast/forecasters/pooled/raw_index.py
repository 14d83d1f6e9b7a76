"""The raw index of a set of items: how their demand moved together, and how surely."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.forecasters.pooled.history import PreparedHistory

FINE_BINS = 30  # the latest periods (weeks, for daily data) stand alone
_BIN_GROWTH = 1.15  # and older ones are summed in ever wider bins
_LEAST_ITEMS = 2
_ROUNDS = 6  # of fitting the items' rates and the index in turn
_LEAST_SPREAD = 0.1  # no item counts as if it followed the index more closely than this
VAGUE = 100.0  # the variance of what nothing is known about
_LARGE = 0.9  # the quantile of volume beyond which an item counts no more in the total
_UNEVEN = 10.0  # the most by which a thin bin's items are taken to wander more than the usual
_CLOSED = 0.05  # of the usual index, which an empty bin of a small catalogue does not reach
_TINY = 1e-9


@dataclass(frozen=True)
class RawIndex:
    """A raw log index for each bin, and how far the items' own movements may have put it off."""

    log_index: Floats
    noise: Floats  # the variance of its independent errors
    wander: Floats  # the variance that its lasting error would gain over the whole history
    closed: Bools  # nothing at all was sold, though much usually is


def measure_index(demand: Floats, exposures: Floats, widths: Ints) -> RawIndex | None:
    """The index of the items on sale at the time, with no more slope than all units together have.

    Launches lift the total, though no item grows. Where new items replace ageing ones every item
    falls, though the total does not. A shared trend shows in both.
    """
    if (raw := _regress(demand, exposures[1], widths)) is None:
        return None
    volume = demand.sum(axis=1)
    weights = 1 / np.maximum(volume, np.quantile(volume[volume > 0], _LARGE))
    total = np.ones(len(widths))
    for _ in range(_ROUNDS):
        total = _index(demand, exposures[0] * ratio(volume, exposures[0] @ total)[:, None], weights)
    times, precision = widths.cumsum() - widths / 2, 1 / raw.noise
    times = times - np.average(times, weights=precision)
    slope, most = [raw.log_index, np.log(total)] @ (precision * times) / (precision @ times**2)
    excess = slope - np.clip(slope, min(most, 0.0), max(most, 0.0))
    return replace(raw, log_index=raw.log_index - excess * times)


def _index(demand: Floats, flat: Floats, weights: Floats) -> Floats:
    """Demand over what a flat index expects. Half a unit keeps an empty bin's log finite."""
    return np.asarray(
        (weights @ demand + weights.mean() / 2) / (weights @ flat + weights.mean() / 2)
    )


def _regress(demand: Floats, exposure: Floats, widths: Ints) -> RawIndex | None:
    """Quasi-Poisson regression on item and bin, with errors from the items' disagreement."""
    telling = (demand.sum(axis=1) > 0) & ((exposure > 0).sum(axis=1) > 1)
    if telling.sum() < _LEAST_ITEMS:
        return None
    demand, exposure = demand[telling], exposure[telling]
    index, totals, bins = np.ones(len(widths)), demand.sum(axis=1), (exposure > 0).sum(axis=1)
    for _ in range(_ROUNDS):
        flat = exposure * (totals / (exposure @ index))[:, None]
        means = flat * index
        changes = np.diff(ratio(demand - means, np.sqrt(means)))
        dispersion = (changes**2).sum(axis=1) / (bins - 1) / 2
        weights = 1 / (np.maximum(dispersion, 1.0) + _LEAST_SPREAD**2 * totals / bins)
        index = _index(demand, flat, weights)
    means = weights[:, None] * flat * index
    precision = means.sum(axis=0)
    share = ratio(means, precision)
    # A bin tells only as much as it holds of items other than its largest.
    others = np.maximum(1 - (share**2).sum(axis=0), 0.0)
    influence = ratio(weights[:, None] * demand - means, precision * np.sqrt(1 - share + _TINY))
    information = precision * others + _TINY
    pairs = 1 / (1 / information[1:] + 1 / information[:-1])
    counted = np.minimum(others[1:], others[:-1]) * (pairs > 2 * _TINY)
    steps = (np.diff(influence, axis=1) ** 2).sum(axis=0) * pairs
    scale = (counted @ steps + 1) / (counted.sum() + 1)
    density = information / widths
    lasting = (
        ((influence**2).sum(axis=0) * density - scale / widths) @ others / (others.sum() + _TINY)
    )
    # A random walk strays from its own mean by a sixth of the variance that it gains.
    wander = 6 * max(lasting, 0.0) / np.maximum(density, np.mean(density) / _UNEVEN)
    noise = np.minimum(scale / information, VAGUE)
    closed = ~demand.any(axis=0) & (index < _CLOSED * np.median(index))
    return RawIndex(np.log(index), noise, np.minimum(wander, VAGUE), closed)


def binned(history: PreparedHistory, on_sale: Floats, starts: Ints) -> tuple[Floats, Floats]:
    """Each bin's demand; and its exposure, both in all and while the item was on sale."""
    cells = [history.demand * (on_sale > 0), history.exposure, history.exposure * on_sale]
    sums = np.add.reduceat(cells, starts, axis=-1)
    return sums[0], sums[1:]


def bin_starts(periods: int, width: int) -> Ints:
    """The first column of each bin, where the latest bins have this width."""
    starts = [periods]
    while starts[-1] > 0:
        wider = int(_BIN_GROWTH ** max(len(starts) - FINE_BINS, 0))
        starts.append(max(starts[-1] - width * wider, 0))
    return np.array(starts[:0:-1], dtype=np.int64)
