"""What is known when a forecast is made: the filters' rates, the peers' prior, and signs.

A sign is a statistic of the item's history, scaled to about ±1 and bounded or slow-growing, so
that coefficients learnt on ordinary items stay safe on odd ones. docs/pooled.md lists them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.filters import (
    LONGEST,
    QUICK,
    SLOPED,
    YEARLY,
    Summary,
    along_trend,
)
from priorcast.forecasters.pooled.peers import Prior, order_size

_TREND_MONTHS = 30.0  # the longest that a trend is expected to last
_TREND_HISTORY = 6.0  # months of history at which a slope counts by half
_FARTHEST = 18.0  # months; what was learnt about the horizon is not extrapolated beyond it
_PRIOR_FREEDOM = 4.0  # the peers' prior has the tails of Student's t with this many degrees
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

    signs: Mapping[str, Floats]
    rates: Floats  # filters ×: each one's forecast for a unit of exposure
    thinness: Floats  # filters ×: 1 / the exposure that it remembers
    regret: Floats  # records × filters ×: log(1 + its past loss beyond the best one's)
    prior_rate: Floats
    prior_exposure: Floats  # what the prior is worth
    lumpiness: Floats  # the share of periods without a sale
    excess: Floats  # a first guess at dispersion − 1
    drift: Floats  # a first guess at the relative variance that the level will gain
    exposure: Floats

    def take(self, rows: Ints) -> Evidence:
        arrays = {k: v.take(rows, axis=-1) for k, v in vars(self).items() if k != "signs"}
        return Evidence({name: sign[rows] for name, sign in self.signs.items()}, **arrays)


def gather(summary: Summary, prior: Prior, window: Window, pace: float) -> Evidence:
    """Line up what is known for each row."""
    periods, sales = summary.periods[LONGEST], summary.sales[LONGEST]
    new, rates = periods == 0, summary.rates()
    exposure = np.where(new, _NOTHING, summary.exposure)
    coming = window.exposure / window.length + _NOTHING
    usual = np.where(new, coming, exposure[YEARLY] / (summary.periods[YEARLY] + new))

    own_size = order_size(summary)
    size = own_size * (prior.size / own_size) ** (1 / (1 + 3 * sales))
    prior_rate = np.where(new, prior.rate, prior.orders * size)
    counts = (summary.demand + size / 2) / exposure * usual
    level, lasting_level = np.where(new, prior_rate * usual, counts[[YEARLY, LONGEST]])
    orders, expected = summary.demand[LONGEST] / size, exposure[LONGEST] * prior.orders
    surprise = np.log((orders + 1) / (expected + 1)) ** 2 / prior.order_variance

    # Two sales show one difference, and little of the noise.
    trust = np.minimum(summary.checks[-1], 2 * sales)
    trust = trust / (trust + 3)
    recent_noise, own_noise = np.log(np.maximum(summary.dispersions(), 0.3))
    peer_noise = prior.log_dispersion(lasting_level)
    noise = trust * own_noise + (1 - trust) * peer_noise
    root_noise = 2 * np.log((summary.root_noise[-1] / 0.4 + 1) / (summary.checks[-1] + 1))
    precision = np.clip(np.log(level) - noise, -5, 9)  # −log of a period's squared relative error
    drift = (summary.drift[-1] + 0.05 / (1 + np.exp(precision))) / (summary.checks[-1] + 1)
    quick, slow = rates[[QUICK, LONGEST]] * usual + lasting_level / 4
    momentum = np.arcsinh(np.log(quick / slow) * np.sqrt(np.exp(precision) + 1))

    ahead = summary.gap + window.start + (window.length + 1) / 2
    # The mean of min(s, t) over the window: what a random walk adds to the variance of a total.
    lag = (ahead - (window.length - 1 / window.length) / 6) / pace
    sparse = 1 - (sales + 0.5 * new) / (periods + new)
    magnitude = 4 * np.arcsinh(np.log(level) / 4) - 1
    signs = {
        "one": np.ones_like(periods),
        "ahead": np.log(np.minimum(ahead / pace, _FARTHEST) / 3),
        "lag": np.log(np.minimum(lag, _FARTHEST) / 3),
        "busy": np.clip(np.log(coming / usual), -3, 3),
        "young": 4 / (2 + periods / np.sqrt(pace)),
        "unsold": (sales == 0) * 1.0,
        "late": 2 * summary.waited / (summary.seen + 2) * (sales > 0),
        "tenure": np.minimum(np.log1p((summary.seen - summary.waited) / pace), 4) - 2.5,
        "sparse": 2 * sparse - 1,
        "silence": np.log1p(summary.silence * (sales + 0.5) / (periods + 1)),
        "level": magnitude / 2,
        "young_level": (1 - trust) * magnitude,
        "standing": np.tanh(np.log(level / usual / prior_rate) / prior.order_variance**0.5 / 2) * 2,
        "unusual": np.log1p(surprise),
        "size": np.minimum(np.log(size), 6) / 2 * np.sqrt(sparse),
        "regular": np.clip(np.log(size) - noise, -3, 1) * np.sqrt(sparse),
        "noise": np.minimum(noise, 8) / 2,
        "recent_noise": trust * np.clip(recent_noise - own_noise, -3, 2),
        "root_noise": trust * (1 - sparse) * np.clip(root_noise - own_noise, -3, 2),
        "peer_noise": (1 - trust) * np.clip(peer_noise - own_noise, -2, 2),
        "precision": precision / 2,
        "drift": np.clip(np.log(drift + 1e-7) + np.logaddexp(precision, 0) + 3.5, -3, 4),
        "momentum": momentum,
        "swing": np.abs(momentum),
    }
    excess = np.maximum(np.exp(noise), size) - 0.7
    worth = size / prior.order_variance / (1 + surprise / _PRIOR_FREEDOM)
    regret = summary.loss - summary.loss.min(axis=1, keepdims=True)
    return Evidence(
        # With no history there is nothing to correct: the item is a draw from its peers.
        signs={name: sign * ~new for name, sign in signs.items()},
        rates=np.concatenate([rates, rates[SLOPED] * _growth(summary, ahead, pace)]),
        thinness=1 / np.concatenate([exposure, exposure[SLOPED] / 2]),
        regret=np.log1p(np.maximum(regret, 0.0) / np.exp(np.maximum(own_noise, 0))),
        prior_rate=prior_rate,
        prior_exposure=np.where(new, (1 + excess) / prior.rate_spread, worth) / prior_rate,
        lumpiness=sparse * ~new,
        excess=excess,
        drift=lag * 0.01 / (1 + np.exp(precision / 2)),
        exposure=window.exposure,
    )


def _growth(summary: Summary, ahead: Floats, pace: float) -> Floats:
    """The sloped filters' forecasts over their means; a young trend fades sooner."""
    age, slope = summary.trends(pace)
    selling = summary.seen - summary.waited + 1
    lasts = 1 / (1 / (_TREND_MONTHS * pace) + 1 / selling)
    slope = slope / (1 + (_TREND_HISTORY * pace / selling) ** 2)
    return along_trend(slope * (age - lasts * np.expm1(-ahead / lasts)))
