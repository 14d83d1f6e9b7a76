"""What is known when a forecast is made: the filters' rates, the peers' prior, and features.

A feature is a statistic of the item's history, scaled to about ±1 and bounded or slow-growing, so
that coefficients learnt on ordinary items stay safe on odd ones. The numbers in a feature's own
formula only centre, scale and bound it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from priorcast.arrays import Bools, Floats, Ints
from priorcast.forecasters.pooled import priors
from priorcast.forecasters.pooled.filters import (
    LONGEST,
    QUICK,
    SLOPED,
    YEARLY,
    Summary,
    along_trend,
)
from priorcast.forecasters.pooled.peers import Prior, order_size

_SLOPE_THINNING = 2.0  # a filter that also fits a slope knows the level this much less well
_USUAL_HORIZON, _FARTHEST = 3.0, 18.0  # months; what was learnt is not extrapolated beyond it
_ERRORS_A_SALE = 2.0  # the zeros of a sparse item show little of its noise
_LEAST_DISPERSION = 0.3
_POISSON_SHARE = 0.7  # of a dispersion of 1, which leaves some excess to be scaled
_POISSON_ROOT_ERROR = 0.4  # the mean absolute error of a Poisson count's square root
_NOTHING = 1e-30


@dataclass(frozen=True)
class Window:
    """Future periods start … start + length − 1, counted from 0, and their summed exposure."""

    start: Floats
    length: Floats
    exposure: Floats


@dataclass(frozen=True)
class Evidence:
    """The inputs of `predictive` that do not depend on the coefficients. Rows come last."""

    features: Floats  # in the order of `FEATURES`
    rates: Floats  # filters ×: each one's forecast for a unit of exposure
    inverse_exposure: Floats  # filters ×: 1 / the exposure that it remembers
    regret: Floats  # filters ×: log(1 + its past loss beyond the best one's)
    prior_rate: Floats
    prior_exposure: Floats  # what the prior is worth
    lumpiness: Floats  # the share of periods without a sale
    regularity: Floats  # the share with one, as far as they have shown the item's noise
    excess: Floats  # a first guess at dispersion − 1
    drift: Floats  # a first guess at the relative variance that the level will gain
    start_variance: Floats  # as in `Summary`
    exposure: Floats  # of the window
    periods: Floats  # its length

    def take(self, rows: Ints) -> Evidence:
        return Evidence(**{name: values.take(rows, -1) for name, values in vars(self).items()})


class Estimates:
    """Estimates from each item's history and its peers', which hold for any horizon."""

    def __init__(self, summary: Summary, prior: Prior, pace: float) -> None:
        self.summary, self.prior, self.pace = summary, prior, pace
        # How much history there is.
        self.periods, self.sales = summary.periods[LONGEST], summary.sales
        self.new: Bools = self.periods == 0
        self.selling = summary.seen - summary.waited  # periods since the first sale
        self.youth = 4 / (3 + self.selling) * (self.sales > 0)
        self.exposure = np.where(self.new, _NOTHING, summary.exposure)
        self.usual_exposure = self.exposure[YEARLY] / (summary.periods[YEARLY] + self.new)
        sold_share = (self.sales + self.new / 2) / (self.periods + self.new)
        self.empty_share = 1 - np.minimum(sold_share, 1)

        # Its order size and level, and the peers' rate of orders at that size.
        own_size, peers_weight = order_size(summary), 1 / (1 + self.sales / priors.SIZE_WEIGHT)
        self.size = own_size * (prior.size / own_size) ** peers_weight
        self.prior_rate = np.where(self.new, prior.rate, prior.orders * self.size)
        counts = (summary.demand + self.size / 2) / self.exposure * self.usual_exposure
        guess = prior.rate * prior.exposure
        self.level, self.lasting_level = np.where(self.new, guess, counts[[YEARLY, LONGEST]])
        self.relative_level = self.level / self.usual_exposure / prior.rate  # to the peers' mean
        orders = summary.demand[LONGEST] / self.size
        expected = self.exposure[LONGEST] * prior.orders
        # The squared standard score of its log rate of orders among the peers'.
        self.peer_distance = np.log((orders + 1) / (expected + 1)) ** 2 / prior.order_variance

        # Its noise, as log dispersions.
        errors = np.minimum(summary.checks, _ERRORS_A_SALE * self.sales)
        self.own_share = errors / (errors + priors.NOISE_WEIGHT)
        self.recent_noise, self.own_noise = np.log(summary.dispersions().clip(_LEAST_DISPERSION))
        self.peer_noise = prior.log_dispersion(self.lasting_level)
        self.noise = self.own_share * self.own_noise + (1 - self.own_share) * self.peer_noise
        # −log of a period's squared relative error.
        self.precision = np.clip(np.log(self.level) - self.noise, -5, 9)

        # Its slopes, which count for less in a short history, and the yearly one's squared t.
        self.age, slope = summary.trends(pace)
        counted = 1 / (1 + (priors.SLOPE_HISTORY * pace / (self.selling + 1)) ** 2)
        covariance = summary.demand[YEARLY] * self.age[-1] - summary.aged_demand[-1]
        self.slope = slope * counted
        self.slope_significance = self.slope[-1] * covariance * counted / np.exp(self.noise)

    @cached_property
    def momentum(self) -> Floats:
        """How far the quick filter stands above the slow one, in standard errors."""
        rates = self.summary.rates()[[QUICK, LONGEST]]
        quick, slow = rates * self.usual_exposure + self.lasting_level / 4
        return np.asarray(np.arcsinh(np.log(quick / slow) * np.sqrt(np.exp(self.precision) + 1)))

    @property
    def robust_noise(self) -> Floats:
        """The log dispersion from absolute errors, which a few bursts hardly move."""
        errors = self.summary.root_noise / _POISSON_ROOT_ERROR
        return np.asarray(2 * np.log((errors + 1) / (self.summary.checks + 1)))


_OF_THE_HISTORY = {
    "intercept": lambda item: np.ones_like(item.periods),
    # How much history there is.
    "tenure": lambda item: np.minimum(np.log1p(item.selling / item.pace), 4) - 2.5,
    "young": lambda item: item.youth,
    "late": lambda item: 2 * item.summary.waited / (item.summary.seen + 2) * (item.sales > 0),
    "few_sales": lambda item: 2 / np.sqrt(1 + item.sales) - 1,
    # How it sells.
    "level": lambda item: 2 * np.arcsinh(np.log(item.level) / 4) - 0.5,
    "rank": lambda item: np.log1p(np.minimum(item.relative_level, 100)) - 0.7,
    "headroom": lambda item: (
        (np.log1p(np.minimum(1 / item.relative_level, 100)) / 2 / (1 + np.exp(item.precision)))
        * (item.sales > 0)
    ),
    "young_rank": lambda item: item.youth * np.clip(np.log(item.relative_level) / 2, -2, 2),
    "unusual": lambda item: np.log1p(item.peer_distance),
    "sparse": lambda item: 2 * item.empty_share - 1,
    "size": lambda item: np.minimum(np.log(item.size), 6) / 2 * np.sqrt(item.empty_share),
    # Its noise, and how other measures of it differ.
    "noise": lambda item: np.minimum(item.noise, 8) / 2,
    "precision": lambda item: item.precision / 2,
    "recent_noise": lambda item: item.own_share * (item.recent_noise - item.own_noise).clip(-3, 2),
    "robust_noise": lambda item: (
        item.own_share * (1 - item.empty_share) * (item.robust_noise - item.own_noise).clip(-3, 2)
    ),
    "peer_noise": lambda item: (
        (1 - item.own_share) * (item.peer_noise - item.own_noise).clip(-2, 2)
    ),
    # Where it is heading.
    "momentum": lambda item: item.momentum,
    "swing": lambda item: np.abs(item.momentum),
    "steepness": lambda item: np.minimum(np.log1p(item.slope_significance), 4),
}
FEATURES = (*_OF_THE_HISTORY, "horizon", "lag", "busy")


def gather(item: Estimates, rows: Ints, window: Window) -> Evidence:
    """What is known of each window, which belongs to the item at the same place in `rows`."""
    summary, prior, pace = item.summary, item.prior, item.pace
    ahead = summary.gap[rows] + window.start + (window.length + 1) / 2
    # The mean of min(s, t) over the window: what a random walk adds to the variance of a total.
    lag = (ahead - (window.length - 1 / window.length) / 6) / pace
    horizons = np.log(np.minimum([ahead / pace, lag], _FARTHEST) / _USUAL_HORIZON)
    busy = np.log(window.exposure / window.length / item.usual_exposure[rows] + _NOTHING)
    lasting = np.array([feature(item) for feature in _OF_THE_HISTORY.values()])
    features = np.vstack([lasting.take(rows, -1), horizons, np.clip(busy, -3, 3)])

    # A young trend fades sooner.
    lasts = 1 / (1 / (priors.SLOPE_MONTHS * max(pace, 1)) + 1 / (item.selling[rows] + 1))
    stretch = item.age.take(rows, -1) - lasts * np.expm1(-ahead / lasts)
    growth = along_trend(item.slope.take(rows, -1) * stretch)
    rates = summary.rates().take(rows, -1)

    excess = np.maximum(np.exp(item.noise), item.size) - _POISSON_SHARE
    # The units of demand that the peers' prior is worth.
    worth = item.size / prior.order_variance / (1 + item.peer_distance / priors.PEER_FREEDOM)
    worth = np.where(item.new, (1 + excess) / prior.rate_spread, worth)
    regret = summary.loss - summary.loss.min(axis=0)
    exposure = np.vstack([item.exposure, item.exposure[SLOPED] / _SLOPE_THINNING])
    return Evidence(
        # With no history there is nothing to correct: the item is a draw from its peers.
        features=features * ~item.new[rows],
        rates=np.vstack([rates, rates[SLOPED] * growth]),
        inverse_exposure=(1 / exposure).take(rows, -1),
        regret=np.log1p(regret / np.exp(np.maximum(item.own_noise, 0))).take(rows, -1),
        prior_rate=item.prior_rate[rows],
        prior_exposure=(worth / item.prior_rate)[rows],
        lumpiness=(item.empty_share * ~item.new)[rows],
        regularity=((1 - item.empty_share) * item.own_share)[rows],
        excess=excess[rows],
        drift=lag * (priors.DRIFT / (1 + np.exp(item.precision / 2)))[rows],
        start_variance=summary.start_variance[rows],
        exposure=window.exposure,
        periods=window.length,
    )
