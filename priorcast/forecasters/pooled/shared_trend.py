"""The level and the damped trend that a catalogue, and each of its groups, have in common.

They form an index that multiplies the exposure, so an item's own filters see only how it moves
against the others. The log of the index is a Gaussian process: a random walk with rare jumps,
plus a slope that fades. It is averaged over a grid of their sizes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from priorcast.arrays import Bools, Floats, Ints, ratio
from priorcast.data.calendar import Calendar
from priorcast.forecasters.pooled.history import PreparedHistory, log_chance_of_silence

_MONTHS_A_PERIOD = {"day": 12 / 365.25, "week": 84 / 365.25, "quarter": 3.0, "year": 12.0}
_FINE_BINS = 30  # the latest periods (weeks, for daily data) stand alone
_BIN_GROWTH = 1.15  # and older ones are summed in ever wider bins
_LEAST_BINS = 3
_LEAST_ITEMS = 2
_LEAST_GROUP, _MOST_GROUPS = 4, 200
_ROUNDS = 6  # of fitting the items' rates and the index in turn
_LEAST_SPREAD = 0.1  # no item counts as if it followed the index more closely than this
_JUMP_FROM = 3.5  # a step of more standard deviations is a jump
_NO_JUMPS = 1e3  # for groups, whose leaps are mostly promotions
_MAD_TO_SD = 1.4826
_MERE_DRIFT = 0.2  # a trend that has moved the log index less than this is hardly carried on
_OFF_SALE = 1e-4  # zeros at an end of the history that are less likely were not on sale
_VAGUE = 100.0  # the variance of what nothing is known about
_NEGLIGIBLE = 1e-4
_FUTURE = np.geomspace(0.5, 4000, 60)  # periods ahead at which the forecast is tabulated

# The grid, as {size: prior chance}. Sizes are standard deviations of the log, over a month.
_WALKS = {0.002: 0.35, 0.008: 0.3, 0.02: 0.2, 0.05: 0.15}
# The change a month, and how long it lasts as a multiple of the history's length.
_SLOPES = {(0.0, 1.0): 0.6, (0.015, 0.15): 0.1, (0.005, 2.0): 0.2, (0.02, 2.0): 0.1}
_SEASON_MONTHS = 12.0  # in a shorter history, a slope may be part of a season
_LONGEST_SLOPE = 240.0  # months


@dataclass(frozen=True, eq=False, repr=False)
class SharedTrend:
    """The log index and its variance, groups × `columns`; the last group is the catalogue.

    `columns` are places on `calendar`, past and future. The index is 1 at the history's end.
    """

    calendar: Calendar
    columns: Floats
    log_index: Floats
    variance: Floats

    @classmethod
    def learn(cls, history: PreparedHistory, groups: Ints, group_count: int) -> SharedTrend:
        """The catalogue's index, then each group's departure from it."""
        periods = history.demand.shape[1]
        starts = _bin_starts(periods, 7 if history.calendar.freq == "day" else 1)
        widths = np.diff(starts, append=periods)
        columns = np.append(starts + (widths - 1) / 2, periods - 1 + _FUTURE)
        log_index, variance = np.zeros((2, group_count + 1, len(columns)))
        if len(starts) >= _LEAST_BINS:
            active = _on_sale(history.demand > 0, history.exposure > 0)
            demand, *exposures = (
                np.add.reduceat(cells, starts, axis=1)
                for cells in (history.demand, history.exposure, history.exposure * active)
            )
            months = (columns - columns[0]) * _MONTHS_A_PERIOD.get(history.calendar.freq, 1.0)
            process = _Process.over(months, len(starts))
            log_index[:], variance[:] = process.posterior(
                _agreed(demand, np.array(exposures), widths)
            )
            exposure = exposures * np.exp(log_index[-1, : len(starts)])
            sizes = np.bincount(groups, minlength=group_count)[:group_count]
            large = (sizes >= max(_LEAST_GROUP, len(groups) / _MOST_GROUPS)) & (sizes < len(groups))
            for group in np.flatnonzero(large):
                rows = groups == group
                own, doubt = process.posterior(
                    _agreed(demand[rows], exposure[:, rows], widths), _NO_JUMPS
                )
                log_index[group] += own
                variance[group] += doubt
        return cls(history.calendar, columns, log_index, variance)

    def at(self, calendar: Calendar, columns: Ints, groups: Ints) -> tuple[Floats, Floats]:
        """The index and its squared coefficient of variation, items × columns of `calendar`."""
        places = columns + self.calendar.column_of(calendar)
        present, rows = np.unique(groups, return_inverse=True)
        log_index, variance = (
            np.reshape(
                [np.interp(places, self.columns, row) for row in table[present]],
                (len(present), len(places)),
            )
            for table in (self.log_index, self.variance)
        )
        return np.exp(log_index)[rows], variance[rows]


@dataclass(frozen=True)
class _Measured:
    """A raw log index for each bin, and how far the items' own movements may have put it off."""

    log_index: Floats
    noise: Floats  # the variance of its independent errors
    wander: Floats  # the variance that its lasting error would gain over the whole history


def _agreed(demand: Floats, exposures: Floats, widths: Ints) -> _Measured | None:
    """The calmest index between that of all items, and that of the items on sale at the time.

    Launches lift the first, though no item grows. Where new items replace ageing ones the second
    falls, though the catalogue does not. A shared trend shows in both.
    """
    whole = _measure(demand, exposures[0], widths)
    same = np.array_equal(*exposures)
    on_sale = whole if same else _measure(demand, exposures[1], widths)
    if whole is None or on_sale is None:
        return None
    weights, gap = 1 / on_sale.noise, whole.log_index - on_sale.log_index
    centred = weights * (gap - np.average(gap, weights=weights))
    share = np.clip(-ratio(centred @ on_sale.log_index, centred @ gap), 0, 1)
    return replace(on_sale, log_index=on_sale.log_index + share * gap)


def _measure(demand: Floats, exposure: Floats, widths: Ints) -> _Measured | None:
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
        index = (weights @ demand + weights.mean() / 2) / (weights @ flat + weights.mean() / 2)
    means = weights[:, None] * flat * index
    precision = means.sum(axis=0)
    share = ratio(means, precision)
    # A bin tells only as much as it holds of items other than its largest.
    others = np.maximum(1 - (share**2).sum(axis=0), 0.0)
    influence = ratio(weights[:, None] * demand - means, precision * np.sqrt(1 - share + 1e-9))
    information = precision * others + 1e-9
    pairs = 1 / (1 / information[1:] + 1 / information[:-1])
    counted = np.minimum(others[1:], others[:-1]) * (pairs > 1e-6)
    steps = (np.diff(influence, axis=1) ** 2).sum(axis=0) * pairs
    scale = (counted @ steps + 1) / (counted.sum() + 1)
    density = information / widths
    lasting = (
        ((influence**2).sum(axis=0) * density - scale / widths) @ others / (others.sum() + 1e-9)
    )
    # A random walk strays from its own mean by a sixth of the variance that it gains.
    wander = 6 * max(lasting, 0.0) / np.maximum(density, np.mean(density) / 10)
    return _Measured(
        np.log(index), np.minimum(scale / information, _VAGUE), np.minimum(wander, _VAGUE)
    )


@dataclass(frozen=True)
class _Process:
    """The prior of a log index at `months`, of which the first `past` were measured."""

    months: Floats
    past: int
    covariance: Floats  # grid × all times × past times
    change: Floats  # grid × all times: the variance of the change from the last past time
    log_chance: Floats

    @classmethod
    def over(cls, months: Floats, past: int) -> _Process:
        span, last = months[past - 1], past - 1
        apart = np.abs(months[:, None] - months[:past])
        # Each part is given by the variance of its change over a stretch of time.
        stretches = apart
        trusted = _beyond(span, _SEASON_MONTHS)
        walks = [(size**2 * stretches, chance) for size, chance in _WALKS.items()]
        slopes = [
            (
                size**2 * _faded(stretches, min(lasts * span, _LONGEST_SLOPE)),
                chance * (trusted if size and lasts > 1 else 1.0),
            )
            for (size, lasts), chance in _SLOPES.items()
        ]
        grid = list(product(walks, slopes))
        changes = np.array([walk + slope for (walk, _), (slope, _) in grid])
        change = changes[:, :, last]
        covariance = (change[:, :, None] + change[:, None, :past] - changes[:, :, :past]) / 2
        log_chance = np.log([walk * slope for (_, walk), (_, slope) in grid])
        return cls(months, past, covariance, change, log_chance)

    def posterior(
        self, measured: _Measured | None, jump: float = _JUMP_FROM
    ) -> tuple[Floats, Floats]:
        """The mean at every time, less that at the last past one; and the future's variance."""
        past, (mean, variance) = self.past, np.zeros((2, len(self.months)))
        if measured is None:
            return mean, variance
        # Whether each step between bins lies between a time and the last past one.
        before = np.triu(np.ones((past, past - 1)))
        gaps = np.diff(self.months[:past]) / self.months[past - 1]
        noise = np.maximum(measured.noise, _scatter(measured, np.diff(self.months[:past]), jump))
        errors = np.diag(noise) + (before * gaps * measured.wander[1:]) @ before.T + _VAGUE
        # A jump may last, or be over by the next bin.
        jumps = _jump_variances(measured.log_index, noise, jump) / 2
        jumped = (before * jumps) @ before.T
        errors += np.diag(np.append(0.0, jumps))
        joint = self.covariance[:, :past] + errors + jumped
        log_odds = self.log_chance + _log_density(joint, measured.log_index)
        chance = np.exp(log_odds - log_odds.max())
        likely = np.flatnonzero(chance > _NEGLIGIBLE)
        chance, cross = chance[likely] / chance[likely].sum(), self.covariance[likely]
        cross[:, :past] += jumped
        cross -= cross[:, past - 1 : past].copy()
        gains = cross @ np.linalg.inv(joint[likely])
        means = gains @ measured.log_index
        doubts = self.change[likely] + jumps[-1] - (gains * cross).sum(axis=-1)
        mean = chance @ means
        # A slight movement is not carried on, and within a year it may be a season that returns.
        settled = (1 - _beyond(self.months[past - 1], _SEASON_MONTHS)) * mean[:past].mean()
        mean[past:] = settled + _beyond(mean[0], _MERE_DRIFT) * (mean[past:] - settled)
        variance[past:] = (chance @ (doubts + (means - mean) ** 2))[past:]
        return mean, np.maximum(variance, 0.0)


def _beyond(size: float, threshold: float) -> float:
    """A smooth step from 0 to 1, which is half at the threshold."""
    return size**4 / (size**4 + threshold**4)


def _faded(stretches: Floats, lasts: float) -> Floats:
    """The variance of the change that a fading slope of unit size makes over each stretch."""
    return np.asarray(2 * lasts * (stretches + lasts * np.expm1(-stretches / lasts)))


def _scatter(measured: _Measured, gaps: Floats, jump: float) -> Floats:
    """The variance of each bin about its neighbours' line, which shared promotions add to."""
    bends = np.abs(np.diff(measured.log_index, 2))[-_FINE_BINS:]
    bends = np.minimum(bends, jump * _MAD_TO_SD * np.median(bends))
    return np.asarray(np.mean(bends**2) / 6 * gaps[-1] / np.append(gaps, gaps[-1]))


def _jump_variances(log_index: Floats, noise: Floats, jump: float) -> Floats:
    """The part of each squared step that lies beyond the ordinary ones."""
    steps = np.diff(log_index)
    ordinary = noise[1:] + noise[:-1]
    return np.asarray(np.maximum((steps - np.median(steps)) ** 2 - jump**2 * ordinary, 0.0))


def _log_density(covariances: Floats, values: Floats) -> Floats:
    """Of centred normals. With the values as a border, one factorisation also whitens them."""
    bordered = np.pad(covariances, ((0, 0), (0, 1), (0, 1)), constant_values=1e30)
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = values
    roots = np.linalg.cholesky(bordered)
    volume = np.log(roots.diagonal(axis1=1, axis2=2)[:, :-1]).sum(axis=1)
    return np.asarray(-volume - (roots[:, -1, :-1] ** 2).sum(axis=1) / 2)


def _bin_starts(periods: int, width: int) -> Ints:
    starts = [periods]
    while starts[-1] > 0:
        wider = int(_BIN_GROWTH ** max(len(starts) - _FINE_BINS, 0))
        starts.append(max(starts[-1] - width * wider, 0))
    return np.array(starts[:0:-1], dtype=np.int64)


def _on_sale(sold: Bools, seen: Bools) -> Bools:
    """All but the zeros before a launch and after a withdrawal, which no other item shares."""
    ends = [seen & (sold[:, ::way].cumsum(axis=1)[:, ::way] == 0) for way in (1, -1)]
    sales, between = sold.sum(axis=1), (seen & ~ends[0] & ~ends[1]).sum(axis=1)
    for zeros in ends:
        off = log_chance_of_silence(sales, between, zeros.sum(axis=1)) < np.log(_OFF_SALE)
        seen = seen & ~(zeros & off[:, None])
    return seen
