"""Estimating the coefficients: the posterior mode under the likelihood of past forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from priorcast.arrays import Floats, Ints
from priorcast.forecasters.pooled.evidence import Evidence
from priorcast.forecasters.pooled.gradient import Traced, Values
from priorcast.forecasters.pooled.orders import hurdle
from priorcast.forecasters.pooled.predictive import TERMS, predictive, quantities

_CONTAMINATION = 1e-4
_BLOCK = 4096  # trials at a time, so that the intermediate arrays stay in the cache


@dataclass(frozen=True)
class Lessons:
    """Trials' evidence, outcomes and weights, and the design of the catalogue-wide shocks."""

    known: Evidence
    outcome: Floats
    weight: Floats
    shocks: Floats

    def take(self, rows: Ints) -> Lessons:
        return Lessons(
            self.known.take(rows), self.outcome[rows], self.weight[rows], self.shocks[:, rows]
        )


def estimate(
    lessons: Lessons,
    centre: Floats,
    spread: Floats,
    *,
    anchor: float = 0.0,
    steps: int = 10,
    tolerance: float = 6e-4,
) -> tuple[Floats, Floats]:
    """The coefficients under independent normal priors, and the shock that each trial met.

    Fisher scoring, with the outer product of the scores as the information, and a
    Levenberg-Marquardt brake. However many the items, a short history shows only a few months:
    `anchor` adds that share of each coefficient's information to its prior precision.
    """
    blocks = [
        lessons.take(rows)
        for kind in (np.flatnonzero(lessons.outcome == 0), np.flatnonzero(lessons.outcome > 0))
        for rows in np.array_split(kind, len(kind) // _BLOCK + 1)
        if len(rows)
    ]
    count, worth = len(centre), lessons.weight.sum()
    best = centre = np.append(centre, np.zeros(len(lessons.shocks)))
    value, slope, information = _assess(best, blocks)
    own = information.diagonal()
    precision = np.append(spread**-2.0 + anchor * own[:count], np.ones(len(lessons.shocks)))
    brake, braked = 0.01, np.append(np.full(count, worth), 10 * own[count:])
    for _ in range(steps):
        uphill = slope - precision * (best - centre)
        step = np.linalg.solve(information + np.diag(precision + brake * braked), uphill)
        if step @ uphill < tolerance * worth + 0.01:
            break
        tried = _assess(best + step, blocks)
        gain = (tried[0] - value - precision @ (step * (best - centre + step / 2))) / (
            step @ uphill
        )
        brake *= 0.5 if gain > 0.4 else 1.0 if gain > 0.2 else 4.0
        if gain > 0:
            best, (value, slope, information) = best + step, tried
    return best[:count], best[count:] @ lessons.shocks


def log_likelihood(free: Mapping[str, Values], known: Evidence, outcome: Floats) -> Values:
    """Of outcomes that are all zero or all positive.

    A trace of a scale-free law is mixed in, so that no single outlier can move the estimates.
    """
    model = predictive(free, known)
    log_zero, beyond, excess = hurdle(
        model.mean * np.exp(free["shock"]), model.size, model.dispersion, model.level_variance
    )
    if outcome.any():
        size, count = beyond / excess, outcome - 1
        log_mass = special.gammaln(size + count) - special.gammaln(size) - special.gammaln(outcome)
        log_mass = log_mass - count * np.log1p(1 / excess) - size * np.log1p(excess)
        mass = -np.expm1(log_zero) * np.exp(np.minimum(log_mass, 0.0))
    else:
        mass = np.exp(log_zero)
    stray = _CONTAMINATION / (outcome + 2) / np.log(outcome + 2) ** 2
    return np.log((model.weight * mass).sum(axis=0) + stray)


def _assess(estimates: Floats, blocks: list[Lessons]) -> tuple[float, Floats, Floats]:
    """The weighted log likelihood, its gradient and the information."""
    value, slope, information = 0.0, np.zeros(len(estimates)), np.zeros((len(estimates),) * 2)
    for block in blocks:
        likelihoods, scores = _scores(estimates, block)
        value += float(likelihoods @ block.weight)
        slope += scores @ np.sqrt(block.weight, dtype=np.float32)
        information += scores @ scores.T
    return value, slope, information


def _scores(estimates: Floats, block: Lessons) -> tuple[Floats, NDArray[np.float32]]:
    """Each trial's log likelihood; and its gradient times √weight, as estimates × trials."""
    count, tape = len(estimates) - len(block.shocks), list[object]()
    values = quantities(estimates, block.known) | {"shock": estimates[count:] @ block.shocks}
    free = {name: Traced(value, tape) for name, value in values.items()}
    result = log_likelihood(free, block.known, block.outcome)
    *gradients, by_shock = np.array(result.gradients([*free.values()])) * np.sqrt(block.weight)
    scores = np.empty((len(estimates), len(block.outcome)), dtype=np.float32)
    rows = iter(scores)
    for signs, gradient in zip(TERMS.values(), gradients, strict=True):
        for sign in signs:
            np.multiply(gradient, block.known.signs[sign], out=next(rows), casting="same_kind")
    scores[count:] = by_shock * block.shocks
    return result.value, scores
