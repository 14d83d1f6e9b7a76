"""Which periods a seasonal profile is taken from, how finely, and what a lone peak counts for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.dated.terms import HARMONICS, indicators, is_long
from priorcast.forecasters.pooled.effects.local_level import Counts, LogRates, Series
from priorcast.forecasters.pooled.effects.seasonal.regression import LARGEST_LOG, regress
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import ProfilePrior
from priorcast.forecasters.pooled.effects.shared import Estimates

_PARTS = 13  # of a long season, which for weeks makes four each
_STEEP = 1.2  # a step of the log index from one part to the next, beyond which parts are too coarse
_FEW, _MOST = 30, 500  # series: so few are fitted with more care, and no more are learnt from


@dataclass(frozen=True)
class Profiles:
    """A `ProfilePrior`, for the season's own places or for coarser parts of it.

    Many items' departures in a long season are fitted to the totals of its parts, which takes a
    fraction of the time. An item whose season begins or ends abruptly is fitted again in full.
    """

    prior: ProfilePrior
    length: int
    few: bool

    @classmethod
    def learn(cls, series: Series, places: Ints, length: int) -> Profiles:
        telling = series.demand if isinstance(series, Counts) else series.weights
        rows = np.flatnonzero(telling[:, recent(length)].any(axis=1))[:_MOST]
        few = len(rows) < _FEW
        parts = _PARTS if isinstance(series, Counts) and is_long(length) and not few else length
        totals, places, _ = _in_parts(series.take(rows), places, length, parts)
        prior = ProfilePrior.default(_harmonics(parts))
        return cls(regress(totals, places, prior, few=few, learn=True)[2], length, few)

    def fit(self, series: Series, places: Ints) -> Estimates:
        """Log indices by place, the variance of any in doubt, and each period's influence."""
        parts = len(self.prior.basis)
        totals, part_places, columns = _in_parts(series, places, self.length, parts)
        profiles, moved, _ = regress(totals, part_places, self.prior, few=self.few, learn=False)
        # The harmonics at each place whose means over the parts are those that were fitted.
        members = indicators(np.arange(self.length) * parts // self.length, parts)
        fine = _harmonics(self.length)[:, : profiles.shape[1]]
        basis = fine @ np.linalg.pinv((members / members.sum(axis=0)).T @ fine) @ self.prior.basis
        indices = np.clip(profiles @ basis.T, -LARGEST_LOG, LARGEST_LOG)
        seen = (series.weights > 0)[:, recent(self.length)]
        once = seen @ indicators(places[recent(self.length)], self.length) == 1
        peaks = _lone_peaks(indices, once, np.linalg.norm(basis @ self.prior.root, axis=1))
        chance = priors.SHARED_RECURS if isinstance(series, LogRates) else priors.ITEM_RECURS
        influence = chance * peaks[:, places]
        influence[:, -len(columns) :] += moved[:, columns]
        variances = chance * (1 - chance) * peaks**2
        found = Estimates(indices - (1 - chance) * peaks, variances, influence)
        by_part = profiles @ self.prior.basis.T
        steep = np.flatnonzero((np.abs(by_part - np.roll(by_part, 1, axis=1)) > _STEEP).any(axis=1))
        if parts < self.length and steep.size:
            finer = Profiles(ProfilePrior.default(_harmonics(self.length)), self.length, few=True)
            for whole, part in zip(found, finer.fit(series.take(steep), places), strict=True):
                whole[steep] = part
        return found


def recent(length: int) -> slice:
    """The periods that a profile is taken from; it may change over longer spans."""
    return slice(-length * (26 if length == 7 else 8 if length <= 12 else 4), None)


def _in_parts(series: Series, places: Ints, length: int, parts: int) -> tuple[Series, Ints, Ints]:
    """The recent periods' totals in each part, each total's part, and each period's total."""
    series = series.take(slice(None), recent(length))
    places = places[recent(length)]
    if isinstance(series, Counts) and parts < length:
        return series.totals(places * parts // length)
    return series, places, np.arange(len(places))


def _harmonics(length: int) -> Floats:
    """Places × columns: orthonormal cosines and sines, the slowest first."""
    cycles = np.repeat(np.arange(1, HARMONICS + 1), 2)[: length - 1]
    phases = np.pi / 2 * (np.arange(len(cycles)) % 2)
    basis = np.cos(2 * np.pi * np.arange(length)[:, None] * cycles / length - phases)
    return np.asarray(basis / np.linalg.norm(basis, axis=0))


def _lone_peaks(indices: Floats, once: Bools, usual: Floats) -> Floats:
    """The height of a place that was seen `once`, and is unlike both the others and the prior."""
    heights = indices - np.median(indices, axis=1, keepdims=True)
    usual = np.maximum(usual, np.median(np.abs(heights), axis=1, keepdims=True))
    lone = once & (np.abs(heights) > priors.LONE_PEAK * usual)
    return np.asarray(heights * (lone & (lone.sum(axis=1, keepdims=True) == 1)))
