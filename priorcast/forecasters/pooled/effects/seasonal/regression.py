"""The regression of many series on the same harmonics, beside a level with rare jumps."""

from __future__ import annotations

import numpy as np
from scipy import special

from priorcast.arrays import Floats, Ints, ratio
from priorcast.forecasters.pooled.effects import priors
from priorcast.forecasters.pooled.effects.local_level import (
    LocalLevel,
    LocalTrend,
    LogRates,
    Series,
    mean_weight,
)
from priorcast.forecasters.pooled.effects.regression import (
    Regression,
    blocks,
    fitted_variance,
    times,
)
from priorcast.forecasters.pooled.effects.seasonal.shrinkage import ProfilePrior

_PASSES = 3  # linearisations of the counts; under a prior from many series, one fewer will do
_UPDATES = 3  # of the prior in each
_NEGLIGIBLE = 0.3  # a profile's χ² below which it needs no further pass
_PEAKED = 5.0  # times the robust noise, which the plain one seldom reaches by chance
_LARGE = 0.2  # the variance of a log rate that a peak may cause, and a trend does not
_REGULAR = 0.8  # the density below which the median change may be that between two zeros
_SPARSE = 0.5  # and that below which a sale is mostly one order
LARGEST_LOG = 8.0  # of an index, so that a place that never sells stays finite


def regress(
    series: Series, places: Ints, prior: ProfilePrior, *, few: bool, learn: bool
) -> tuple[Floats, Floats, ProfilePrior]:
    """Each series' coefficients of the harmonics, each period's influence, and the prior.

    `places` holds each period's place in the season, and `few` says that the prior comes from few
    series. To `learn` is to update it too, by empirical Bayes from all the series together.

    Each pass linearises the counts around the profiles so far, regresses them on the harmonics,
    shrinks the result by the prior, and looks for one more jump. `used` holds each series' degrees
    of freedom, and `strength` its profile's χ².
    """
    (length, size), (count, periods) = prior.basis.shape, series.weights.shape
    harmonics, density = prior.basis[places].T, _density(series, places)
    bandwidth = priors.SEASON_BANDWIDTH * np.sqrt(max(length / 12, 1))
    # An item gets no slope, which with a season would pass for its jump at New Year.
    kind = LocalTrend if isinstance(series, LogRates) else LocalLevel
    profiles, influence = np.zeros((count, size)), np.zeros((count, periods))
    jumps, used = np.zeros((count, periods - 1)), np.zeros(count)
    strength = _most_strength(series, prior, density)
    passes = _PASSES if few or learn else _PASSES - 1
    for done in range(passes):
        active = np.flatnonzero(strength > _NEGLIGIBLE)
        for rows in [np.arange(count)] if learn else blocks(active, size * max(periods, 4 * size)):
            effect = np.clip(profiles[rows] @ harmonics, -LARGEST_LOG, LARGEST_LOG)
            rates = series.take(rows).linearised(effect, max(length / 2, 6))
            walk = kind(rates.weights, bandwidth, jumps[rows])
            found = Regression.of(harmonics[:, None], rates.values, walk)
            usual = np.tensordot(ratio(1.0, found.information.trace(0, 1, 2)), found.information, 1)
            for _ in range(_UPDATES if learn else 1):
                noise = rates.noise(found.squares(profiles[rows]), used[rows])
                if not done:
                    noise = _robust(noise, rates, density[rows])
                # Until a season is found, most series' information is much like the usual.
                aligned = prior
                if learn or few or done:
                    aligned = prior.aligned(usual if learn else found.information)
                own = aligned.posterior(*found.scaled(noise), density[rows])
                profiles[rows], used[rows] = times(aligned.root, own.mean), own.freedom
                prior = aligned.updated(own).aligned(usual) if learn else prior
            covariance = aligned.root @ own.covariance @ aligned.root.mT
            influence[rows] = found.influence(profiles[rows], covariance, noise)
            strength[rows] = np.einsum("ip,ipq,iq->i", own.mean, own.information, own.mean)
            if done + 1 < passes:
                jumps[rows] += _jumps(found, walk, noise, profiles[rows], covariance)
    return profiles, influence, prior


def _most_strength(series: Series, prior: ProfilePrior, density: Floats) -> Floats:
    """A profile's χ² under the prior's largest scale, if each sale is worth one Poisson count.

    That holds for a sparse item, and spares fitting those that could show no season of their own.
    """
    if isinstance(series, LogRates):
        return np.full(len(density), np.inf)
    variance = priors.SEASON_SCALES[-1] ** density * (prior.root**2).sum() / len(prior.basis)
    return np.where(density < _SPARSE, variance * np.count_nonzero(series.demand, axis=1), np.inf)


def _robust(noise: Floats, rates: LogRates, density: Floats) -> Floats:
    """The noise of the median change where that is far less, or a peak would pass for noise."""
    before, after = np.pad(rates.weights[:, :-1], ((0, 0), (1, 0))), rates.weights
    weights = ratio(before * after, before + after)
    squares = np.sort(weights * np.diff(rates.values, prepend=0) ** 2, axis=1)
    middle = squares[np.arange(len(noise)), -1 - np.count_nonzero(weights, axis=1) // 2]
    robust = np.maximum(middle / special.chdtri(1, 0.5), rates.least_noise)
    peaked = noise > np.maximum(_PEAKED * robust, _LARGE * mean_weight(rates.weights)[:, 0])
    return np.where(peaked & (density > _REGULAR), robust, noise)


def _jumps(
    found: Regression, walk: LocalLevel, noise: Floats, profiles: Floats, covariance: Floats
) -> Floats:
    """The variance that each step of the level gains from the chance that it is one more jump.

    Unheeded, a jump would pass for a season that falls all year and then leaps. A jump is one more
    term, 1 before it and 0 after, whose score and information allow for the level and the profile.
    """
    precision = found.weights / noise[:, None]
    unit = noise[:, None] / walk.mean_weight  # the variance of an average period
    score = (precision * found.residuals(profiles))[:, :-1].cumsum(axis=1)
    explained = fitted_variance((precision * found.terms)[..., :-1].cumsum(axis=2), covariance)
    information = np.maximum(walk.step_information() / unit - explained, 0.0)
    size = priors.JUMP_VARIANCE * unit
    variance = size / (1 + size * information)
    log_ratio = (variance * score**2 - np.log1p(size * information)) / 2
    chance = priors.JUMP_CHANCE * np.exp(np.minimum(log_ratio, 300.0)) * (precision[:, 1:] > 0)
    chance /= 1 + chance.sum(axis=1, keepdims=True)
    return np.asarray(chance * (size + (variance * score) ** 2) / unit)


def _density(series: Series, places: Ints) -> Floats:
    """The share of observed periods with a sale, not counting a clear off-season.

    That is one with sales in fewer places of the season than chance would leave them in.
    """
    if isinstance(series, LogRates):
        return np.ones(len(series.values))
    marks = (places[:, None] == np.unique(places)) * 1.0
    sold, seen = (series.demand > 0) @ marks, (series.exposure > 0) @ marks
    sales, periods, in_season = sold.sum(axis=1), seen.sum(axis=1), np.vecdot(seen, sold > 0)
    log_chance = _log_choose((seen > 0).sum(axis=1), (sold > 0).sum(axis=1))
    log_chance += _log_choose(in_season, sales) - _log_choose(periods, sales)
    seasonal = special.expit(np.log(priors.OFF_SEASON_ODDS) - log_chance)
    return np.asarray(seasonal * ratio(sales, in_season) + (1 - seasonal) * ratio(sales, periods))


def _log_choose(count: Floats, chosen: Floats) -> Floats:
    return np.asarray(-np.log1p(count) - special.betaln(count - chosen + 1, chosen + 1))
