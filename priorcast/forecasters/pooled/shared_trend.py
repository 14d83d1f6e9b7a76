"""The level and the damped trend that a catalogue, and each of its groups, have in common.

They form an index that multiplies the exposure, so an item's own filters see only how it moves
against the others. The log of the index is a Gaussian process: a random walk with rare jumps,
a slope that fades and a bump that passes. It is averaged over a grid of their sizes.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.data.calendar import Calendar, periods_a_month
from priorcast.distributions.shocks import Step
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.history import PreparedHistory
from priorcast.forecasters.pooled.raw_index import (
    FINE_BINS,
    VAGUE,
    RawIndex,
    bin_starts,
    binned,
    measure_index,
)

_WEEK, _YEAR = 7, 12.0  # in days, and in months
_LEAST_BINS, _MOST_GROUPS = 3, 200
_LASTED_AFTER = 3  # bins, after which an earlier step shows whether it lasted
_MAD_TO_SD = 1.4826
_THIN = 10.0  # times the sampling variance of the latest bins
_MOST_SWING = 0.7  # in the log, by which one period counts toward the usual level
_LONGEST_SLOPE = 240.0  # months
_NEGLIGIBLE = 1e-4
_FUTURE = np.geomspace(0.5, 4000, 60)  # periods ahead at which the forecast is tabulated


@dataclass(frozen=True, eq=False, repr=False)
class SharedTrend:
    """The log index and its variance, groups × `columns`; the last group is the catalogue.

    `columns` are places on `calendar`, past and future. The index is near 1 at the history's end.
    """

    calendar: Calendar
    columns: Floats
    log_index: Floats
    variance: Floats
    scatter: float  # the variance of a future period's own departure from the index
    step: Step | None = None

    @classmethod
    def learn(
        cls, history: PreparedHistory, on_sale: Floats, groups: Ints, group_count: int
    ) -> SharedTrend:
        """The catalogue's index, then each group's departure from it."""
        periods = history.demand.shape[1]
        starts = bin_starts(periods, _WEEK if history.calendar.freq == "day" else 1)
        widths = np.diff(starts, append=periods)
        columns = np.append(starts + (widths - 1) / 2, periods - 1 + _FUTURE)
        log_index, variance = np.zeros((2, group_count + 1, len(columns)))
        if len(starts) < _LEAST_BINS:
            return cls(history.calendar, columns, log_index, variance, 0.0)
        demand, exposures = binned(history, on_sale, starts)
        months = (columns - columns[0]) / periods_a_month(history.calendar)
        process = _Process.over(months, len(starts))
        measured_whole = measure_index(demand, exposures, widths)
        log_index[:], variance[:], scatter, jump = process.posterior(measured_whole, whole=True)
        exposures = exposures * np.exp(log_index[-1, : len(starts)])
        sizes = np.bincount(groups, minlength=group_count)[:group_count]
        large = sizes >= max(priors.TREND_ITEMS, len(groups) / _MOST_GROUPS)
        for group in np.flatnonzero(large & (sizes < len(groups))):
            rows = groups == group
            measured = measure_index(demand[rows], exposures[:, rows], widths)
            own, own_variance, *_ = process.posterior(measured, whole=False)
            log_index[group] += own
            variance[group] += own_variance
        step, (least, most) = None, priors.STEP_RANGE
        if measured_whole and abs(jump) > least:
            chance = _chance_of_lasting(measured_whole, priors.STEP_LASTS / max(history.pace, 1))
            step = Step(float(np.exp(min(jump, most))), chance)
        return cls(history.calendar, columns, log_index, variance, scatter, step)

    @property
    def swing(self) -> float:
        """The catalogue's highest past index over its lowest."""
        past = self.log_index[-1, : -len(_FUTURE)]
        return float(np.exp(np.ptp(past))) if len(past) else 1.0

    def of_past(self, history: PreparedHistory, groups: Ints) -> Floats:
        """The index in each period of a history."""
        return self.at(history.calendar, np.arange(history.demand.shape[1]), groups)[0]

    def at(self, calendar: Calendar, columns: Ints, groups: Ints) -> tuple[Floats, Floats]:
        """The index and its squared coefficient of variation, items × columns of `calendar`."""
        places = columns + self.calendar.column_of(calendar)
        present, rows = np.unique(groups, return_inverse=True)
        log_index, variance = np.empty((2, len(present), len(places)))
        for row, group in enumerate(present):
            log_index[row] = np.interp(places, self.columns, self.log_index[group])
            variance[row] = np.interp(places, self.columns, self.variance[group])
        return np.exp(log_index)[rows], variance[rows]


@dataclass(frozen=True)
class _Process:
    """The prior of a log index at `months`, of which the first `past` were measured.

    Arrays are grid × all times × past times, for changes from the last past time.
    """

    months: Floats
    past: int
    covariance: Floats
    of_slope: Floats  # the slope's part of it
    of_wave: Floats
    variance: Floats  # grid × all times
    log_chance: Floats

    @classmethod
    def over(cls, months: Floats, past: int) -> _Process:
        span, apart = months[past - 1], np.abs(months[:, None] - months[:past])
        # Each part is given by the variance of its change over the time between two points.
        walks = [(size**2 * apart, chance) for size, chance in priors.WALKS.items()]
        # In under a year, a lasting slope may be part of a season.
        slopes = [
            (
                size**2 * _faded(apart, min(lasts * span, _LONGEST_SLOPE)),
                chance * (_smooth_step(span, _YEAR) if lasts > 1 else 1.0),
            )
            for (size, lasts), chance in priors.SLOPES.items()
        ]
        fading = -2 * np.expm1(-apart / priors.BUMP_MONTHS)
        bumps = [(size**2 * fading, chance) for size, chance in priors.BUMPS.items()]
        harmonics = priors.WAVE_HARMONICS
        angles = 2 * np.pi * apart[..., None] / 12 * np.arange(1, len(harmonics) + 1)
        turning = 2 * (1 - np.cos(angles)) @ harmonics
        waves = [(size**2 * turning, chance) for size, chance in priors.WAVES.items()]
        grid = list(product(slopes, walks, bumps, waves if span < _YEAR else waves[:1]))
        changes = np.array([[change for change, _ in parts] for parts in grid])
        last = changes[..., past - 1]
        covariances = (last[..., None] + last[..., None, :past] - changes) / 2
        log_chance = np.log([[chance for _, chance in parts] for parts in grid]).sum(axis=1)
        of_slope, of_wave = covariances[:, 0], covariances[:, -1]
        return cls(months, past, covariances.sum(1), of_slope, of_wave, last.sum(1), log_chance)

    def posterior(
        self, measured: RawIndex | None, *, whole: bool
    ) -> tuple[Floats, Floats, float, float]:
        """The mean at every time, the future's variance, a period's scatter, and the last jump.

        Only the `whole` catalogue's index takes up jumps and scatter. A group's are mostly
        promotions, which are better left in its items' noise.
        """
        past, (mean, variance) = self.past, np.zeros((2, len(self.months)))
        if measured is None:
            return mean, variance, 0.0, 0.0
        gaps = np.diff(self.months[:past])
        noise = np.maximum(measured.noise, _scatter(measured, gaps, robust=whole))
        scatter = float(noise[-1] - measured.noise[-1]) * whole
        noise = noise + VAGUE * measured.closed * whole
        jumps, spikes = _jump_variances(measured.log_index, noise) * whole
        passing = np.append(0.0, spikes) + (noise - measured.noise) * whole
        # Whether each step between bins lies between a time and the last past one.
        before = np.triu(np.ones((past, past - 1)))
        jumped = (before * jumps) @ before.T
        wandered = (before * gaps / gaps.sum() * measured.wander[1:]) @ before.T
        errors = np.diag(noise + np.append(0.0, spikes)) + wandered + VAGUE
        joint = self.covariance[:, :past] + jumped + errors

        # Each point of the grid is a Gaussian process, weighed by its marginal likelihood.
        log_odds = self.log_chance + _log_density(joint, measured.log_index)
        chance = np.exp(log_odds - log_odds.max())
        likely = np.flatnonzero(chance > _NEGLIGIBLE)
        chance, cross = chance[likely] / chance[likely].sum(), self.covariance[likely]
        inverse = np.linalg.inv(joint[likely])
        weights = inverse @ measured.log_index
        means = (cross @ weights[..., None])[..., 0]
        mean, weight = chance @ means, chance @ weights
        variances = self.variance[likely] - (cross @ inverse * cross).sum(axis=-1)
        variance[past:] = (chance @ (variances + (means - mean) ** 2))[past:]
        wave = chance @ (self.of_wave[likely] @ weights[..., None])[..., 0]
        mean -= wave
        mean[:past] += jumped @ weight
        slight = 1 - _smooth_step(mean[0], priors.MERE_DRIFT)
        short = 1 - _smooth_step(gaps.sum(), _YEAR)
        mean[:past] += passing * weight

        # A slight movement is not carried on, and within a year it may be a season that returns.
        sloping = (self.of_slope[likely, past:] @ weights[..., None])[..., 0]
        mean[past:] -= slight * chance @ sloping
        # A shutdown says nothing of the usual level, and one freak period must not set it.
        trading = mean[:past][~measured.closed] if whole else mean[:past]
        usual = trading.clip(-_MOST_SWING, _MOST_SWING).mean()
        mean[past:] += slight * short * (usual - mean[past:])
        return mean + wave, np.maximum(variance, 0.0), scatter, float(spikes[-1] * weight[-1])


def _smooth_step(size: float, threshold: float) -> float:
    """A smooth step from 0 to 1, which is half at the threshold."""
    return size**4 / (size**4 + threshold**4)


def _faded(stretches: Floats, lasts: float) -> Floats:
    """The variance of the change that a fading slope of unit size makes over each stretch."""
    return np.asarray(2 * lasts * (stretches + lasts * np.expm1(-stretches / lasts)))


def _scatter(measured: RawIndex, gaps: Floats, *, robust: bool) -> Floats:
    """The variance of each bin about its neighbours' line, which shared events add to."""
    bends = np.abs(np.diff(measured.log_index, 2))[-FINE_BINS:]
    if robust:
        # A bend among bins far thinner than the last three is their own noise, and is scaled down.
        noise = np.convolve(measured.noise, [1, 4, 1], "valid")[-FINE_BINS:] / 6
        bends *= np.sqrt(np.minimum(_THIN * measured.noise[-3:].max() / noise, 1.0))
        bends = np.minimum(bends, priors.SHARED_JUMP * _MAD_TO_SD * np.median(bends))
    # The second difference of independent values has six times their variance.
    return np.asarray(np.mean(bends**2) / 6 * gaps[-1] / np.append(gaps, gaps[-1]))


def _jump_variances(log_index: Floats, noise: Floats) -> Floats:
    """The part of each squared step that lies beyond the ordinary ones: lasting, and passing.

    Later bins tell which it was. The last bin has none, so it is left to a `Step` unless it only
    returns to the usual level.
    """
    steps, ordinary = np.diff(log_index), priors.SHARED_JUMP**2 * (noise[1:] + noise[:-1])
    excess = np.maximum((steps - np.median(steps)) ** 2 - ordinary, 0.0)
    lasting = excess / 2
    novel = min(excess[-1], (log_index[-1] - np.median(log_index[-FINE_BINS:])) ** 2)
    lasting[-1] = excess[-1] - novel
    return np.array([lasting, excess - lasting])


def _chance_of_lasting(measured: RawIndex, prior: float) -> float:
    """From the earlier jumps as large as half the last: the share that stood a few bins later."""
    index = measured.log_index
    steps, later = np.diff(index)[:-_LASTED_AFTER], index[1 + _LASTED_AFTER :]
    jumps = steps / (index[-1] - index[-2] or 1.0) > 0.5
    jumps[1:] &= (
        np.abs(index[2:-_LASTED_AFTER] - index[: -2 - _LASTED_AFTER]) > np.abs(steps[1:]) / 2
    )
    lasted = (later - index[: len(later)])[jumps] / steps[jumps] > 0.5
    weight = priors.STEP_WEIGHT
    return float((lasted.sum() + weight * prior) / (jumps.sum() + weight))


def _log_density(covariances: Floats, values: Floats) -> Floats:
    """Of centred normals. With the values as a border, one factorisation also whitens them."""
    bordered = np.pad(covariances, ((0, 0), (0, 1), (0, 1)), constant_values=1e30)
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = values
    roots = np.linalg.cholesky(bordered)
    volume = np.log(roots.diagonal(axis1=1, axis2=2)[:, :-1]).sum(axis=1)
    return np.asarray(-volume - (roots[:, -1, :-1] ** 2).sum(axis=1) / 2)
