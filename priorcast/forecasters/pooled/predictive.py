"""From an item's summary and its peers to the parameters of its demand in a window of periods.

The model's free quantities are each linear, on a log or logit scale, in a few signs read from
the history. `TERMS` lists which; `learning` estimates the coefficients for a catalogue.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.filters import MEMORIES, SLOPED, Summary, along_trend
from priorcast.forecasters.pooled.gradient import Values
from priorcast.forecasters.pooled.peers import order_size

_NOISE = "one young noise recent_noise root_noise size peer_noise level young_level sparse"
_LEVEL = "one young new precision drift swing sparse silence momentum level"
TERMS = {
    quantity: tuple(signs.split())
    for quantity, signs in {
        "memory": "one ahead young precision drift swing momentum sparse silence",
        "focus": "one ahead precision",
        "trend": "one ahead young precision momentum sparse",
        "record": "one ahead sparse",
        "recent_record": "one ahead sparse",
        "prior_weight": "one ahead young unusual sparse silence drift precision",
        "prior_mean": "one young new new_spread unsold size unusual silence",
        "tilt": "one ahead momentum silence sparse young",
        "dispersion": f"{_NOISE} momentum unsold busy",
        "order_size": "one young regular sparse size",
        "uncertainty": "one young new new_spread unsold sparse precision swing",
        "drift": f"{_LEVEL} lag recent_noise",
        "wild_odds": "one young sparse precision",
        "wild_dispersion": "one young sparse size",
        "wild_drift": "one precision sparse",
        "wild_tilt": "one ahead sparse momentum",
    }.items()
}
_LENGTH = np.linspace(-1, 1, len(MEMORIES))[[*range(len(MEMORIES)), *SLOPED], None]
_HAS_TREND = (np.arange(len(_LENGTH)) >= len(MEMORIES))[:, None] * 1.0
_WILD = np.array([[0.0], [1.0]])
_DAMPING = 0.95  # of a trend, each month
_FARTHEST = 18.0  # months; blends are not extrapolated beyond it


@dataclass(frozen=True)
class Window:
    """Future periods start … start + length − 1, counted from 0, and their summed exposure."""

    start: Floats
    length: Floats
    exposure: Floats


@dataclass(frozen=True)
class Evidence:
    """The inputs of `predictive`, which do not depend on the coefficients. Rows come last."""

    signs: Mapping[str, Floats]
    rates: Floats  # filters ×: each one's forecast for a unit of exposure
    thinness: Floats  # filters ×: 1 / the exposure that it remembers
    regret: Floats  # records × filters ×
    prior_rate: Floats
    prior_exposure: Floats
    excess: Floats
    lag: Floats
    exposure: Floats

    def take(self, rows: Ints) -> Evidence:
        arrays = {k: v.take(rows, axis=-1) for k, v in vars(self).items() if k != "signs"}
        return Evidence({name: sign[rows] for name, sign in self.signs.items()}, **arrays)


@dataclass(frozen=True)
class Predictive:
    """The arguments of `Orders`, scenarios × rows, and what explains them."""

    weight: Values
    mean: Values
    size: Values
    dispersion: Values
    level_variance: Values
    blend: Values
    own_weight: Values


def gather(summary: Summary, peers: tuple[Floats, Floats], window: Window, pace: float) -> Evidence:
    """Line up what is known for each row."""
    (peer_orders, peer_size, peer_noise, peer_rate), spreads = peers
    periods, sales = summary.periods[-1], summary.sales[-1]
    new, unsold = periods == 0, sales == 0
    exposure = np.where(new, 1e-30, summary.exposure)
    usual = np.where(new, window.exposure / window.length, exposure[3] / (summary.periods[3] + new))
    usual = np.maximum(usual, 1e-30)
    size = np.exp(
        np.log(order_size(summary)) + (peer_size - np.log(order_size(summary))) / (1 + 3 * sales)
    )
    prior_rate = np.where(
        new, np.exp(peer_rate + np.minimum(spreads[3], 3) / 2), np.exp(peer_orders) * size
    )
    rates = summary.rates()
    counts = (summary.demand + size / 2) / exposure * usual
    quick, middle, slow = np.where(new, prior_rate * usual, counts[[1, 3, 4]])
    trust = np.minimum(summary.checks[-1], 2 * sales)
    trust = trust / (trust + 3)
    recent, lasting = np.log(np.maximum(summary.dispersions(), 0.3))
    noise = trust * lasting + (1 - trust) * np.minimum(peer_noise, np.log1p(slow) + 2)
    root = np.log((summary.root_noise[-1] + 0.4) / (summary.checks[-1] + 1) / 0.4) * 2
    sparse = 1 - (sales + 0.5 * new) / (periods + new)
    precision = np.log(middle) - noise
    drift = np.log(
        (summary.drift[-1] + 0.05 / (1 + np.exp(precision))) / (summary.checks[-1] + 1) + 1e-7
    )
    change = np.log((rates[1] * usual + slow / 4) / (rates[4] * usual + slow / 4))
    momentum = np.arcsinh(change * np.sqrt(np.exp(np.minimum(precision, 8)) + 1))
    ahead = summary.gap + window.start + (window.length + 1) / 2
    # The mean of min(s, t) over the window: what a random walk adds to the variance of a total.
    lag = (ahead - (window.length - 1 / window.length) / 6) / pace
    young = 2 / (2 + periods / np.sqrt(pace))
    level = np.arcsinh(np.log(middle) / 4) * 4 - 1
    signs = {
        "one": np.ones_like(periods),
        "ahead": np.log(np.minimum(ahead / pace, _FARTHEST) / 3),
        "lag": np.log(np.minimum(lag, _FARTHEST) / 3),
        "young": 2 * young,
        "new": new * 1.0,
        "new_spread": new * np.log(spreads[3]),
        "unsold": unsold * 1.0,
        "sparse": 2 * sparse - 1,
        "silence": np.log1p(summary.silence * (sales + 0.5) / (periods + 1)),
        "level": level / 2,
        "young_level": (1 - trust) * level,
        "size": np.minimum(np.log(size), 6) / 2 * np.sqrt(sparse),
        "regular": np.clip(np.log(size) - noise, -3, 1) * np.sqrt(sparse),
        "noise": np.minimum(noise, 8) / 2,
        "recent_noise": trust * np.clip(recent - lasting, -3, 2),
        "root_noise": trust * (1 - sparse) * np.clip(root - lasting, -3, 2),
        "peer_noise": (1 - trust) * np.clip(peer_noise - lasting, -4, 4),
        "precision": np.clip(precision, -5, 9) / 2,
        "drift": np.clip(drift + np.logaddexp(precision, 0) + 3.5, -3, 4),
        "momentum": momentum,
        "swing": np.abs(momentum),
        "unusual": np.log1p(np.maximum(np.log(slow / usual / prior_rate), 0) ** 2 / spreads[0]),
        "busy": np.clip(np.log(window.exposure / window.length / usual + 1e-9), -3, 3),
    }
    age, slope = summary.trends(pace)
    damped = pace * (1 - _DAMPING ** (ahead / pace)) / -np.log(_DAMPING)
    regret = (summary.loss - summary.loss.min(axis=1, keepdims=True)) / np.exp(
        np.maximum(lasting, 0)
    )
    return Evidence(
        signs=signs,
        rates=np.concatenate([rates, rates[SLOPED] * along_trend(slope * (age + damped))]),
        thinness=1 / np.concatenate([exposure, exposure[SLOPED] / 2]),
        regret=np.log1p(regret),
        prior_rate=prior_rate,
        prior_exposure=size / prior_rate / spreads[0],
        excess=np.maximum(np.exp(noise), size) - 0.7,
        lag=lag * 0.01 / (1 + np.exp(np.minimum(precision, 9) / 2)),
        exposure=window.exposure,
    )


def quantities(coefficients: Floats, evidence: Evidence) -> dict[str, Floats]:
    """Each quantity of `TERMS`: the sum of its signs times their coefficients."""
    remaining = iter(coefficients)
    return {
        name: np.sum([next(remaining) * evidence.signs[sign] for sign in signs], axis=0)
        for name, signs in TERMS.items()
    }


def predictive(free: Mapping[str, Values], known: Evidence) -> Predictive:
    """Blend the filters, update the peers' prior with them, and add noise and drift."""
    odds = _exp(
        free["memory"] * _LENGTH
        + free["focus"] * _LENGTH**2
        + free["trend"] * _HAS_TREND
        - free["record"] * known.regret[1]
        - free["recent_record"] * known.regret[0]
    )
    blend = odds / odds.sum(axis=0)
    own_exposure = 1 / (blend * known.thinness).sum(axis=0)
    prior_exposure = known.prior_exposure * _exp(free["prior_weight"])
    exposure = own_exposure + prior_exposure
    demand = own_exposure * (blend * known.rates).sum(axis=0)
    demand = demand + prior_exposure * known.prior_rate * _exp(free["prior_mean"])

    excess = known.excess * _exp(free["dispersion"])
    uncertainty = (1 + excess) / demand * _exp(free["uncertainty"])
    variance = uncertainty + known.lag * _exp(free["drift"])
    tilt = np.sqrt(variance / (1 + variance)) * (free["tilt"] + _WILD * free["wild_tilt"])
    variance = variance * _exp(_WILD * free["wild_drift"])
    excess = excess * _exp(_WILD * free["wild_dispersion"])
    # An order of 1 + Poisson is the most regular, so the largest that this dispersion allows.
    largest = (excess - 2 + np.sqrt(excess * excess + 4)) / 2
    wild = 1 / (1 + _exp(-free["wild_odds"]))
    return Predictive(
        weight=1 - _WILD + (2 * _WILD - 1) * wild,
        mean=demand / exposure * known.exposure * _exp(tilt),
        size=1 + largest / (1 + _exp(-free["order_size"])),
        dispersion=1 + excess,
        level_variance=variance / (1 + variance / 30) + 1e-7,
        blend=blend,
        own_weight=own_exposure / exposure,
    )


def _exp(values: Values) -> Values:
    return np.exp(np.minimum(np.maximum(values, -25.0), 25.0))
